"""CiA 401: generic I/O modules."""

from ..datatypes import BOOLEAN, I8, I16, I32, REAL32, U8, U16, U32
from ..objects import HEX8, HEX16, HEX32, Array, Entry, Profile
from ..services import RX, TX

_OBJECTS = {
    0x6000: Array("Digital inputs", U8, HEX8),
    0x6002: Array("Input polarity", U8, HEX8),
    0x6003: Array("Input filter", U8, HEX8),
    0x6005: Entry("Digital interrupt enable", BOOLEAN),
    0x6006: Array("Interrupt mask, any change", U8, HEX8),
    0x6007: Array("Interrupt mask, low to high", U8, HEX8),
    0x6008: Array("Interrupt mask, high to low", U8, HEX8),
    0x6020: Array("Input bit", BOOLEAN),
    0x6100: Array("Digital inputs 16-bit", U16, HEX16),
    0x6120: Array("Digital inputs 32-bit", U32, HEX32),
    0x6200: Array("Digital outputs", U8, HEX8),
    0x6202: Array("Output polarity", U8, HEX8),
    0x6206: Array("Output error mode", U8, HEX8),
    0x6207: Array("Output error value", U8, HEX8),
    0x6208: Array("Output filter mask", U8, HEX8),
    0x6220: Array("Output bit", BOOLEAN),
    0x6300: Array("Digital outputs 16-bit", U16, HEX16),
    0x6320: Array("Digital outputs 32-bit", U32, HEX32),
    0x6400: Array("Analog input 8-bit", I8),
    0x6401: Array("Analog input", I16),
    0x6402: Array("Analog input 32-bit", I32),
    0x6403: Array("Analog input float", REAL32),
    0x6410: Array("Analog output 8-bit", I8),
    0x6411: Array("Analog output", I16),
    0x6412: Array("Analog output 32-bit", I32),
    0x6413: Array("Analog output float", REAL32),
    0x6421: Array("Analog interrupt trigger", U8, HEX8),
    0x6422: Array("Analog interrupt source", U32, HEX32),
    0x6423: Entry("Analog interrupt enable", BOOLEAN),
    0x6424: Array("Analog interrupt upper limit", I32),
    0x6425: Array("Analog interrupt lower limit", I32),
    0x6426: Array("Analog interrupt delta", U32),
    0x6431: Array("Analog input offset", I32),
    0x6432: Array("Analog input pre-scaling", I32),
    0x6443: Array("Analog output error mode", U8),
    0x6444: Array("Analog output error value", I32),
}


def _words(index: int, first: int, count: int, length_bits: int) -> "list[int]":
    return [index << 16 | subindex << 8 | length_bits for subindex in range(first, first + count)]


_MAPPINGS = {
    (TX, 1): _words(0x6000, 1, 8, 8),
    (TX, 2): _words(0x6401, 1, 4, 16),
    (TX, 3): _words(0x6401, 5, 4, 16),
    (TX, 4): _words(0x6401, 9, 4, 16),
    (RX, 1): _words(0x6200, 1, 8, 8),
    (RX, 2): _words(0x6411, 1, 4, 16),
    (RX, 3): _words(0x6411, 5, 4, 16),
    (RX, 4): _words(0x6411, 9, 4, 16),
}

PROFILE = Profile(
    401,
    "I/O module",
    _OBJECTS,
    mappings=_MAPPINGS,
    partial_mappings=tuple(_MAPPINGS),
    emcy_codes={
        0x2310: "output current too high",
        0x2320: "short circuit at outputs",
        0x2330: "load dump at outputs",
        0x3110: "input voltage too high",
        0x3120: "input voltage too low",
        0x3210: "internal voltage too high",
        0x3220: "internal voltage too low",
        0x3310: "output voltage too high",
        0x3320: "output voltage too low",
    },
)
