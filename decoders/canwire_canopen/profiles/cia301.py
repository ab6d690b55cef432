"""CiA 301: the communication objects, which every node has. From 1F00h: CiA 302."""

from ..codes import ERROR_REGISTER_BITS, emcy_name
from ..datatypes import DOMAIN, STRING, U8, U16, U32
from ..objects import (
    HEX32,
    MICROSECONDS,
    MILLISECONDS,
    Array,
    Bits,
    Entry,
    Record,
    Written,
    address_text,
    split_mapping,
)
from ..services import COB_INVALID, RX, TX

DEVICE_TYPE = 0x1000
SYNC_COB_ID = 0x1005
SYNC_PERIOD_US = 0x1006
SYNC_WINDOW_US = 0x1007
DEVICE_NAME = 0x1008
GUARD_TIME_MS = 0x100C
LIFE_TIME_FACTOR = 0x100D
STORE = 0x1010
RESTORE = 0x1011
TIME_COB_ID = 0x1012
TIME_STAMP = 0x1013
EMCY_COB_ID = 0x1014
CONSUMER_HEARTBEAT = 0x1016
PRODUCER_HEARTBEAT_MS = 0x1017
IDENTITY = 0x1018
SYNC_OVERFLOW = 0x1019
OS_COMMAND = 0x1023
SDO_SERVERS = range(0x1200, 0x1280)
SDO_CLIENTS = range(0x1280, 0x1300)
SRDO_PARAMETERS, SRDO_MAPPINGS = range(0x1301, 0x1341), range(0x1381, 0x13C1)  # EN 50325-5
PDO_PARAMETERS = {RX: range(0x1400, 0x1600), TX: range(0x1800, 0x1A00)}
PDO_MAPPINGS = {RX: range(0x1600, 0x1800), TX: range(0x1A00, 0x1C00)}
PDO_NAMES = {RX: "RPDO", TX: "TPDO"}

# Sub-indices of a PDO's communication record.
COB_ID, TRANSMISSION_TYPE, INHIBIT_TIME_100US, EVENT_TIMER_MS, SYNC_START = 1, 2, 3, 5, 6

# Mapping counts that make a PDO multiplexed: the address in it is its source, or its destination.
SOURCE_MPDO, DESTINATION_MPDO = 254, 255

SAVE = 0x65766173  # "save"
LOAD = 0x64616F6C  # "load"


def _device_type(word: int) -> str:
    return "0x%08X (CiA %d)" % (word, word & 0xFFFF) if word & 0xFFFF else "0x%08X" % word


def _cob_id(word: int) -> str:
    return "0x%08X (disabled)" % word if word & COB_INVALID else "0x%08X" % word


def _consumer(word: int) -> str:
    node, time_ms = word >> 16 & 0xFF, word & 0xFFFF
    return "0x%08X (%s)" % (word, "node %d, %d ms" % (node, time_ms) if node and time_ms else "off")


def _signature(word: int) -> str:
    return {SAVE: '"save"', LOAD: '"load"'}.get(word) or "0x%08X" % word


def _mapping(word: int) -> str:
    index, subindex, length_bits = split_mapping(word)
    return "0x%08X (%s, %d bits)" % (word, address_text(index, subindex), length_bits)


def transmission_name(kind: int) -> str:
    names = {
        0: "on SYNC after an event",
        1: "every SYNC",
        252: "on request, sampled at SYNC",
        253: "on request",
        254: "event-driven",
        255: "event-driven",
    }
    return names.get(kind) or ("every %d SYNCs" % kind if kind <= 240 else "reserved")


def _transmission(kind: int) -> str:
    return "%d (%s)" % (kind, transmission_name(kind))


_COB_ID = Written(_cob_id)
_INHIBIT_TIME = Written(lambda steps: "%d (%g ms)" % (steps, steps / 10))
_PAST_ERROR = Written(lambda word: "0x%08X (%s)" % (word, emcy_name(word & 0xFFFF)))

IDENTITY_MEMBERS = (
    Entry("Vendor-ID", U32, HEX32),
    Entry("Product code", U32, HEX32),
    Entry("Revision number", U32, HEX32),
    Entry("Serial number", U32, HEX32),
)

_OBJECTS = {
    DEVICE_TYPE: Entry("Device type", U32, Written(_device_type)),
    0x1001: Entry("Error register", U8, Bits(2, dict(enumerate(ERROR_REGISTER_BITS)))),
    0x1002: Entry("Manufacturer status register", U32, HEX32),
    0x1003: Array("Pre-defined error field", U32, _PAST_ERROR),
    SYNC_COB_ID: Entry("COB-ID SYNC", U32, HEX32),
    SYNC_PERIOD_US: Entry("Communication cycle period", U32, MICROSECONDS),
    SYNC_WINDOW_US: Entry("Synchronous window length", U32, MICROSECONDS),
    DEVICE_NAME: Entry("Manufacturer device name", STRING),
    0x1009: Entry("Manufacturer hardware version", STRING),
    0x100A: Entry("Manufacturer software version", STRING),
    GUARD_TIME_MS: Entry("Guard time", U16, MILLISECONDS),
    LIFE_TIME_FACTOR: Entry("Life time factor", U8),
    STORE: Array("Store parameters", U32, Written(_signature)),
    RESTORE: Array("Restore default parameters", U32, Written(_signature)),
    TIME_COB_ID: Entry("COB-ID TIME", U32, HEX32),
    TIME_STAMP: Entry("High resolution time stamp", U32, MICROSECONDS),
    EMCY_COB_ID: Entry("COB-ID EMCY", U32, _COB_ID),
    0x1015: Entry("Inhibit time EMCY", U16, _INHIBIT_TIME),
    CONSUMER_HEARTBEAT: Array("Consumer heartbeat time", U32, Written(_consumer)),
    PRODUCER_HEARTBEAT_MS: Entry("Producer heartbeat time", U16, MILLISECONDS),
    IDENTITY: Record("Identity", *IDENTITY_MEMBERS),
    SYNC_OVERFLOW: Entry("Synchronous counter overflow value", U8),
    0x1020: Record(
        "Verify configuration", Entry("Configuration date", U32), Entry("Configuration time", U32)
    ),
    0x1021: Entry("Store EDS", DOMAIN),
    0x1022: Entry("Store format", U8),
    OS_COMMAND: Record(
        "OS command", Entry("OS command"), Entry("OS command status", U8), Entry("OS command reply")
    ),
    0x1024: Entry("OS command mode", U8),
    0x1025: Record(
        "OS debugger", Entry("Debugger command"), Entry("Debugger status", U8), Entry("Reply")
    ),
    0x1026: Record("OS prompt", Entry("StdIn", U8), Entry("StdOut", U8), Entry("StdErr", U8)),
    0x1027: Array("Module list", U16),
    0x1028: Array("Emergency consumer", U32, _COB_ID),
    0x1029: Array("Error behaviour", U8),
    0x1F22: Array("Concise DCF", DOMAIN),
    0x1F50: Array("Program data", DOMAIN),
    0x1F51: Array("Program control", U8),
    0x1F56: Array("Program software identification", U32, HEX32),
    0x1F57: Array("Flash status", U32, HEX32),
    0x1F80: Entry("NMT start-up", U32, HEX32),
    0x1F81: Array("NMT node assignment", U32, HEX32),
    0x1F82: Array("Request NMT", U8),
    0x1F89: Entry("Boot time", U32, MILLISECONDS),
}


def _pdo_parameters(name: str) -> Entry:
    return Record(
        name,
        Entry(name + " COB-ID", U32, _COB_ID),
        Entry(name + " transmission type", U8, Written(_transmission)),
        Entry(name + " inhibit time", U16, _INHIBIT_TIME),
        None,
        Entry(name + " event timer", U16, MILLISECONDS),
        Entry(name + " SYNC start value", U8),
    )


def _sdo_parameters(name: str) -> Entry:
    return Record(
        name,
        Entry(name + " request COB-ID", U32, _COB_ID),
        Entry(name + " response COB-ID", U32, _COB_ID),
        Entry(name + " peer node", U8),
    )


def _srdo_parameters(name: str) -> Entry:
    return Record(
        name,
        Entry(name + " direction", U8),
        Entry(name + " cycle time", U16, MILLISECONDS),
        Entry(name + " validation time", U8, MILLISECONDS),
        Entry(name + " transmission type", U8),
        Entry(name + " COB-ID", U32, HEX32),
        Entry(name + " inverted COB-ID", U32, HEX32),
    )


def _numbered_object(index: int) -> "Entry | None":
    if index in SRDO_PARAMETERS:
        return _srdo_parameters("SRDO%d" % (SRDO_PARAMETERS.index(index) + 1))
    if index in SRDO_MAPPINGS:
        return Array("SRDO%d mapping" % (SRDO_MAPPINGS.index(index) + 1), U32, Written(_mapping))
    for direction, name in PDO_NAMES.items():
        if index in PDO_PARAMETERS[direction]:
            return _pdo_parameters("%s%d" % (name, PDO_PARAMETERS[direction].index(index) + 1))
        if index in PDO_MAPPINGS[direction]:
            number = PDO_MAPPINGS[direction].index(index) + 1
            return Array("%s%d mapping" % (name, number), U32, Written(_mapping))
    for indices, name in ((SDO_SERVERS, "SDO server"), (SDO_CLIENTS, "SDO client")):
        if index in indices:
            return _sdo_parameters("%s %d" % (name, indices.index(index) + 1))
    return None


def entry(index: int, subindex: int) -> "Entry | None":
    found = _OBJECTS.get(index) or _numbered_object(index)
    return found and found.at(subindex)
