"""CiA 402: drives and motion control."""

from ..codes import emcy_name
from ..datatypes import I8, I16, I32, STRING, U8, U16, U32
from ..objects import (
    HEX8,
    HEX32,
    MILLISECONDS,
    Array,
    Bits,
    Entry,
    Names,
    Profile,
    Record,
    StateWord,
    Written,
)
from ..services import RX, TX

ERROR_CODE, CONTROLWORD, STATUSWORD, MODE, MODE_DISPLAY = 0x603F, 0x6040, 0x6041, 0x6060, 0x6061

FAULT_RESET = "Fault reset"
SHUTDOWN = "Shutdown"
SWITCH_ON = "Switch on"
ENABLE_OPERATION = "Enable operation"

NOT_READY = "Not ready to switch on"
DISABLED = "Switch on disabled"
READY = "Ready to switch on"
SWITCHED_ON = "Switched on"
ENABLED = "Operation enabled"
QUICK_STOP_ACTIVE = "Quick stop active"
FAULT_REACTION = "Fault reaction active"
FAULT = "Fault"

# Bits: 0 switch on | 1 enable voltage | 2 no quick stop | 3 enable operation | 7 fault reset
COMMANDS = StateWord(
    (
        (0x80, 0x80, FAULT_RESET),
        (0x02, 0x00, "Disable voltage"),
        (0x06, 0x02, "Quick stop"),
        (0x07, 0x06, SHUTDOWN),
        (0x0F, 0x07, SWITCH_ON),
        (0x0F, 0x0F, ENABLE_OPERATION),
    ),
    # What bits 4 to 6 ask for depends on the mode: a new set-point, the start of homing, ...
    {4: "bit 4", 5: "bit 5", 6: "bit 6", 8: "halt"},
    urgent=0x0170,
)

# Bits: 0 ready | 1 switched on | 2 operation enabled | 3 fault | 5 no quick stop | 6 disabled
STATES = StateWord(
    (
        (0x4F, 0x00, NOT_READY),
        (0x4F, 0x40, DISABLED),
        (0x6F, 0x21, READY),
        (0x6F, 0x23, SWITCHED_ON),
        (0x6F, 0x27, ENABLED),
        (0x6F, 0x07, QUICK_STOP_ACTIVE),
        (0x4F, 0x0F, FAULT_REACTION),
        (0x4F, 0x08, FAULT),
    ),
    {
        4: "voltage enabled",
        7: "warning",
        9: "remote",
        10: "target reached",
        11: "internal limit",
        12: "bit 12",
        13: "bit 13",
    },
    urgent=0x2880,  # in most modes bit 13 is a following error or a homing error
)

_MODES = {
    1: "Profile position",
    2: "Velocity",
    3: "Profile velocity",
    4: "Profile torque",
    6: "Homing",
    7: "Interpolated position",
    8: "Cyclic synchronous position",
    9: "Cyclic synchronous velocity",
    10: "Cyclic synchronous torque",
}
MODES = Names(dict([(0, "No mode")] + list(_MODES.items())))
_SUPPORTED_MODES = Bits(8, {mode - 1: name for mode, name in _MODES.items()})
_INPUTS = Bits(8, {0: "negative limit", 1: "positive limit", 2: "home switch", 3: "interlock"})

_EMCY_CODES = {
    0x2310: "continuous over-current",
    0x2320: "short circuit or earth leakage",
    0x2330: "earth leakage",
    0x2340: "short circuit",
    0x3110: "mains over-voltage",
    0x3120: "mains under-voltage",
    0x3130: "phase failure",
    0x3210: "DC link over-voltage",
    0x3220: "DC link under-voltage",
    0x4210: "device too hot",
    0x4300: "drive temperature",
    0x4310: "drive too hot",
    0x5100: "supply",
    0x5400: "power section",
    0x5500: "data storage",
    0x6320: "parameter error",
    0x7110: "brake chopper",
    0x7120: "motor",
    0x7121: "motor blocked",
    0x7300: "sensor",
    0x7305: "incremental sensor 1 fault",
    0x7310: "speed sensor",
    0x7320: "position sensor",
    0x8300: "torque control",
    0x8400: "velocity control",
    0x8500: "position control",
    0x8600: "positioning control",
    0x8611: "following error",
    0x8612: "reference limit",
}


def error_text(code: int) -> str:
    return "0x%04X (%s)" % (code, emcy_name(code, _EMCY_CODES) if code else "no error")


_OBJECTS = {
    0x6007: Entry("Abort connection option code", I16),
    ERROR_CODE: Entry("Error code", U16, Written(error_text)),
    CONTROLWORD: Entry("Controlword", U16, COMMANDS),
    STATUSWORD: Entry("Statusword", U16, STATES),
    0x6042: Entry("vl target velocity", I16),
    0x6043: Entry("vl velocity demand", I16),
    0x6044: Entry("vl velocity", I16),
    0x605A: Entry("Quick stop option code", I16),
    0x605B: Entry("Shutdown option code", I16),
    0x605C: Entry("Disable operation option code", I16),
    0x605D: Entry("Halt option code", I16),
    0x605E: Entry("Fault reaction option code", I16),
    MODE: Entry("Modes of operation", I8, MODES),
    MODE_DISPLAY: Entry("Modes of operation display", I8, MODES),
    0x6062: Entry("Position demand", I32),
    0x6063: Entry("Internal position", I32),
    0x6064: Entry("Position", I32),
    0x6065: Entry("Following error window", U32),
    0x6066: Entry("Following error time-out", U16, MILLISECONDS),
    0x6067: Entry("Position window", U32),
    0x6068: Entry("Position window time", U16, MILLISECONDS),
    0x6069: Entry("Velocity sensor value", I32),
    0x606B: Entry("Velocity demand", I32),
    0x606C: Entry("Velocity", I32),
    0x606D: Entry("Velocity window", U16),
    0x606E: Entry("Velocity window time", U16, MILLISECONDS),
    0x606F: Entry("Velocity threshold", U16),
    0x6070: Entry("Velocity threshold time", U16, MILLISECONDS),
    0x6071: Entry("Target torque", I16),
    0x6072: Entry("Max torque", U16),
    0x6073: Entry("Max current", U16),
    0x6074: Entry("Torque demand", I16),
    0x6075: Entry("Motor rated current", U32),
    0x6076: Entry("Motor rated torque", U32),
    0x6077: Entry("Torque", I16),
    0x6078: Entry("Current", I16),
    0x6079: Entry("DC link voltage", U32),
    0x607A: Entry("Target position", I32),
    0x607B: Array("Position range limit", I32),
    0x607C: Entry("Home offset", I32),
    0x607D: Array("Software position limit", I32),
    0x607E: Entry("Polarity", U8, HEX8),
    0x607F: Entry("Max profile velocity", U32),
    0x6080: Entry("Max motor speed", U32),
    0x6081: Entry("Profile velocity", U32),
    0x6082: Entry("End velocity", U32),
    0x6083: Entry("Profile acceleration", U32),
    0x6084: Entry("Profile deceleration", U32),
    0x6085: Entry("Quick stop deceleration", U32),
    0x6086: Entry("Motion profile type", I16),
    0x6087: Entry("Torque slope", U32),
    0x608F: Array("Position encoder resolution", U32),
    0x6091: Array("Gear ratio", U32),
    0x6092: Array("Feed constant", U32),
    0x6098: Entry("Homing method", I8),
    0x6099: Array("Homing speed", U32),
    0x609A: Entry("Homing acceleration", U32),
    0x60B0: Entry("Position offset", I32),
    0x60B1: Entry("Velocity offset", I32),
    0x60B2: Entry("Torque offset", I16),
    0x60C0: Entry("Interpolation sub mode", I16),
    0x60C1: Array("Interpolation data", I32),
    0x60C2: Record(
        "Interpolation time period",
        Entry("Interpolation time value", U8),
        Entry("Interpolation time exponent", I8),
    ),
    0x60C5: Entry("Max acceleration", U32),
    0x60C6: Entry("Max deceleration", U32),
    0x60F4: Entry("Following error", I32),
    0x60FD: Entry("Digital inputs", U32, _INPUTS),
    0x60FE: Array("Digital outputs", U32, HEX32),
    0x60FF: Entry("Target velocity", I32),
    0x6402: Entry("Motor type", U16),
    0x6404: Entry("Motor manufacturer", STRING),
    0x6502: Entry("Supported drive modes", U32, _SUPPORTED_MODES),
}

# The other common profiles have nothing of the same size at these indices.
_TELLING = {ERROR_CODE, CONTROLWORD, STATUSWORD, MODE, MODE_DISPLAY}
_TELLING |= {0x6064, 0x606C, 0x6071, 0x607A, 0x6081, 0x6083, 0x6084, 0x6098, 0x60FF, 0x6502}


def is_sign(index: int, subindex: int, size: "int | None") -> bool:
    """Whether an object of this many bytes shows its node to be a drive."""
    return index in _TELLING and not subindex and size == _OBJECTS[index].size


PROFILE = Profile(
    402,
    "drive",
    _OBJECTS,
    # Drives differ too much in PDOs 3 and 4 for a default to be worth a guess.
    mappings={
        (RX, 1): [0x60400010],
        (RX, 2): [0x60400010, 0x60600008],
        (TX, 1): [0x60410010],
        (TX, 2): [0x60410010, 0x60610008],
    },
    emcy_codes=_EMCY_CODES,
)
