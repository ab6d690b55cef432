"""CiA 406: encoders."""

from ..datatypes import I16, I32, U8, U16, U32, U64, signed
from ..objects import HEX8, HEX32, MILLISECONDS, Array, Bits, Entry, Profile, Written
from ..services import TX

_OPERATING = Bits(4, {0: "counter-clockwise", 1: "diagnostics", 2: "scaling", 3: "reversed"})
_ALARMS = Bits(4, {0: "position error", 1: "diagnostics error"})
_WARNINGS = Bits(
    4,
    {
        0: "frequency exceeded",
        1: "light reserve",
        2: "CPU watchdog",
        3: "operating time limit",
        4: "battery low",
        5: "reference point",
    },
)

_OBJECTS = {
    0x6000: Entry("Operating parameters", U16, _OPERATING),
    0x6001: Entry("Measuring units per revolution", U32),
    0x6002: Entry("Total measuring range", U32),
    # Linear and incremental encoders count below zero.
    0x6003: Entry("Preset value", I32),
    0x6004: Entry("Position value", I32),
    0x6005: Array("Linear measuring step", U32),
    0x6008: Entry("High precision position value", U64),
    0x6009: Entry("High precision preset value", U64),
    0x6010: Array("Preset value, channel", I32),
    0x6020: Array("Position value, channel", I32),
    0x6030: Array("Speed value", I16),
    0x6040: Array("Acceleration value", I16),
    0x6200: Entry("Cyclic timer", U16, MILLISECONDS),
    0x6300: Array("Cam state", U8, HEX8),
    0x6301: Array("Cam enable", U8, HEX8),
    0x6302: Array("Cam polarity", U8, HEX8),
    0x6400: Array("Area state", U8, HEX8),
    0x6401: Array("Work area low limit", I32),
    0x6402: Array("Work area high limit", I32),
    0x6500: Entry("Operating status", U16, _OPERATING),
    0x6501: Entry("Single-turn resolution", U32),
    0x6502: Entry("Distinguishable revolutions", U16),
    0x6503: Entry("Alarms", U16, _ALARMS),
    0x6504: Entry("Supported alarms", U16, _ALARMS),
    0x6505: Entry("Warnings", U16, _WARNINGS),
    0x6506: Entry("Supported warnings", U16, _WARNINGS),
    0x6507: Entry("Profile and software version", U32, HEX32),
    0x6508: Entry("Operating time", U32),
    0x6509: Entry("Offset value", I32),
    0x650A: Array("Module identification", I32),
    0x650B: Entry("Serial number", U32),
}

_MAPPINGS = {(TX, 1): [0x60040020], (TX, 2): [0x60040020]}
_ABSOLUTE_ROTARY_TYPES = (1, 2, 3)


def _unsigned_position(number: int) -> str:
    return "%d (%d if signed)" % (number, signed(number, 32)) if number >> 31 == 1 else str(number)


def _absolute_rotary() -> Profile:
    objects = dict(_OBJECTS)
    for index in (0x6003, 0x6004):
        objects[index] = Entry(objects[index].name, U32, Written(_unsigned_position))
    return Profile(406, "encoder", objects, mappings=_MAPPINGS)


PROFILE = Profile(
    406,
    "encoder",
    _OBJECTS,
    mappings=_MAPPINGS,
    variants=dict.fromkeys(_ABSOLUTE_ROTARY_TYPES, _absolute_rotary()),
)
