"""CiA 425-2: contrast media injectors.

The bits of the control word and status word are not public, so they are shown raw. Nor are the
types of most arrays: those take the length that the bus gives them.
"""

from ..datatypes import U8, U16, U32, signed
from ..objects import HEX32, Array, Bits, Entry, Names, Profile, Record, Written
from ..services import RX, TX
from .cia301 import IDENTITY_MEMBERS

# Unit codes and prefixes of CiA 303-2. A prefix is a signed power of ten.
_UNITS = {
    0x01: "m",
    0x02: "kg",
    0x03: "s",
    0x21: "N",
    0x22: "Pa",
    0x44: "l",
    0x47: "min",
    0x48: "h",
    0x4B: "g",
    0x4E: "bar",
    0x59: "m³",
}
_PREFIXES = {6: "M", 3: "k", 2: "h", 0: "", -1: "d", -2: "c", -3: "m", -6: "µ", -9: "n"}
_TAKE_A_PREFIX = ("m", "s", "N", "Pa", "l", "g", "bar")


def unit_text(word: int) -> str:
    """From the top byte: numerator | denominator | prefix | increment. CiA 303-2 differs."""
    numerator, denominator = (
        _UNITS.get(code) or ("unit %02Xh" % code if code else "")
        for code in (word >> 24 & 0xFF, word >> 16 & 0xFF)
    )
    power = signed(word >> 8 & 0xFF, 8)
    unit = "%s/%s" % (numerator or "1", denominator) if denominator else numerator
    if not power or (power in _PREFIXES and numerator in _TAKE_A_PREFIX):
        return _PREFIXES[power] + unit
    return ("× 10^%d %s" % (power, unit)).rstrip()


def _unit_word(word: int) -> str:
    increment = ", increment %d" % (word & 0xFF) if word & 0xFF else ""
    return "0x%08X (%s%s)" % (word, unit_text(word) or "no unit", increment)


def _unit_record(name: str) -> Entry:
    return Record(name, Entry(name, U32, _UNIT), Entry(name + " low"), Entry(name + " high"))


_UNIT = Written(_unit_word)
_TIME, _FLOW, _PRESSURE, _VOLUME = (0x6041, 0), (0x6042, 1), (0x6043, 1), (0x6044, 1)

_FUNCTIONS = {
    0: "remote arming",
    2: "ECG",
    4: "skip phase",
    5: "hold configuration",
    6: "ready configuration",
    7: "resume delay after hold",
    8: "mixed flow",
}
_ATTRIBUTES = {
    3: "XDS",
    4: "KVO",
    5: "lock arm",
    6: "lock start",
    7: "lock hold-resume",
    8: "lock configuration",
    9: "automatic transition 8",
    10: "phase number",
    11: "examination delay status",
    12: "reconfiguration status",
    13: "configuration check status",
}
_PHASES = Names({1: "injection", 2: "delay", 3: "wait", 4: "test bolus"})

_OBJECTS = {
    0x6000: Entry("Control word", U32, HEX32),
    0x6001: Entry("Status word", U32, HEX32),
    0x6002: Entry("Injection mode", U8),
    0x6005: Record(
        "Examination delay",
        Entry("Examination delay", unit_from=_TIME),
        Entry("Minimum examination delay", unit_from=_TIME),
        Entry("Maximum examination delay", unit_from=_TIME),
    ),
    0x6006: Entry("Communication lost", U8),
    0x6007: Entry("Functions supported", U32, Bits(8, _FUNCTIONS)),
    0x6008: Record(
        "Global attributes support",
        Entry("Global attributes implemented", U16, Bits(4, _ATTRIBUTES, active=0)),
        Entry("Global attributes under remote control", U16, Bits(4, _ATTRIBUTES)),
    ),
    0x6009: Entry("Current injected total volume", U16, unit_from=_VOLUME),
    0x600A: Entry("Current pressure", U16, unit_from=_PRESSURE),
    0x600B: Entry("Current total flow rate", U16, unit_from=_FLOW),
    0x600C: Array("Current volume remaining", unit_from=_VOLUME),
    0x600D: Array("Maximum configurable volume", unit_from=_VOLUME),
    0x6019: Entry("Configured pressure limit", U16, unit_from=_PRESSURE),
    0x601A: Entry("Maximum configurable pressure", U16, unit_from=_PRESSURE),
    0x6020: Array("Configured phase type", style=_PHASES),
    0x6021: Array("Achieved average total flow rate", unit_from=_FLOW),
    0x6022: Array("Achieved total volume", unit_from=_VOLUME),
    0x6023: Array("Achieved duration", unit_from=_TIME),
    0x6024: Array("Configured total flow rate", unit_from=_FLOW),
    0x6025: Array("Configured total volume", unit_from=_VOLUME),
    0x6027: Array("Configured delay duration", unit_from=_TIME),
    0x6028: Array("Maximum configurable total flow rate", unit_from=_FLOW),
    0x6029: Array("Achieved peak flow rate", unit_from=_FLOW),
    0x6039: Array("Start phase timestamp"),
    0x603A: Array("End phase timestamp"),
    0x603E: Entry("Configuration check command", U8),
    0x603F: Array("Configuration error list"),
    0x6041: Entry("Time unit", U32, _UNIT),
    0x6042: _unit_record("Flow rate unit"),
    0x6043: _unit_record("Pressure limit unit"),
    0x6044: _unit_record("Volume unit"),
    0x6045: Array("Piston ratio unit"),
    0x604A: Array("Display increment unit"),
    0x6050: Array("Configured piston content"),
    0x6051: Array("Injector capabilities"),
    0x6070: Record(
        "Scanner identity", *[entry.named("Scanner " + entry.name) for entry in IDENTITY_MEMBERS]
    ),
    0x6073: Entry("Profile version", U32, HEX32),
}
_OBJECTS.update(
    (0x6030 + piston, Array("Configured piston %d ratio" % piston)) for piston in range(1, 9)
)

PROFILE = Profile(
    425,
    "injector",
    _OBJECTS,
    mappings={
        (RX, 1): [0x60000020],
        (TX, 1): [0x60010020],
        (TX, 2): [0x60090010, 0x600A0010, 0x600B0010],
        (TX, 3): [0x600C0110, 0x600C0210, 0x600C0310, 0x600C0410],
        (TX, 4): [0x600C0510, 0x600C0610, 0x600C0710, 0x600C0810],
    },
    partial_mappings=((TX, 3), (TX, 4)),
    unit_text=unit_text,
)
