"""The data types of CiA 301, by their index in the object dictionary."""

import math
import struct
from datetime import datetime, timedelta

from canwire_can.events import hex_text

BOOLEAN = 0x01
I8, I16, I32, I64 = 0x02, 0x03, 0x04, 0x15
U8, U16, U32, U64 = 0x05, 0x06, 0x07, 0x1B
REAL32, REAL64 = 0x08, 0x11
STRING, OCTETS, UNICODE, DOMAIN = 0x09, 0x0A, 0x0B, 0x0F
TIME_OF_DAY, TIME_DIFFERENCE = 0x0C, 0x0D

# Each with its length in bits.
SIGNED = {I8: 8, I16: 16, 0x10: 24, I32: 32, 0x12: 40, 0x13: 48, 0x14: 56, I64: 64}
UNSIGNED = {BOOLEAN: 1, U8: 8, U16: 16, 0x16: 24, U32: 32, 0x18: 40, 0x19: 48, 0x1A: 56, U64: 64}
REALS = {REAL32: 32, REAL64: 64}
INTEGERS = dict(list(SIGNED.items()) + list(UNSIGNED.items()))
OTHERS = (STRING, OCTETS, UNICODE, DOMAIN, TIME_OF_DAY, TIME_DIFFERENCE)

_EPOCH = datetime(1984, 1, 1)
_SHOWN_BYTES = 32
_SHOWN_CHARACTERS = 120


def unsigned(data: bytes) -> int:
    return int.from_bytes(data, "little")


def signed(number: int, length_bits: int) -> int:
    return number - (1 << length_bits) if number >> (length_bits - 1) else number


def time_of_day_text(milliseconds: int, days: int) -> str:
    moment = _EPOCH + timedelta(days=days, milliseconds=milliseconds)
    return "%s.%03d" % (moment.strftime("%Y-%m-%d %H:%M:%S"), moment.microsecond // 1000)


def split_time(data: bytes) -> "tuple[int, int]":
    """28 bits of milliseconds since midnight | 4 reserved | 16 bits of days since 1984."""
    return unsigned(data[:4]) & 0x0FFFFFFF, unsigned(data[4:6])


def decode(data_type: "int | None", data: bytes) -> "int | float | str | bytes":
    """A value of this type. Data that does not fit the type stays as it is."""
    if data_type in INTEGERS and data:
        size = (INTEGERS[data_type] + 7) // 8
        padding = data[size:]
        if len(data) <= 8 and (not any(padding) or all(byte == 0xFF for byte in padding)):
            return int.from_bytes(data[:size], "little", signed=data_type in SIGNED)
    elif data_type in REALS and len(data) * 8 == REALS[data_type]:
        return real(data)
    elif data_type == STRING:
        return _text(data.partition(b"\0")[0])
    elif data_type == UNICODE:
        return data.decode("utf-16-le", "replace").partition("\0")[0]
    elif data_type == TIME_OF_DAY and len(data) == 6:
        return time_of_day_text(*split_time(data))
    return data


def guess(data: bytes) -> "int | float | str | bytes":
    """The likely value of an object whose type nobody gave."""
    if 1 <= len(data) <= 4:
        return unsigned(data)
    text = data.rstrip(b"\0")
    return text.decode("ascii") if len(text) > 3 and all(32 <= c < 127 for c in text) else data


def plain_text(value: "int | float | str | bytes") -> str:
    if isinstance(value, bytes):
        more = " ... (%d bytes)" % len(value) if len(value) > _SHOWN_BYTES else ""
        return hex_text(value[:_SHOWN_BYTES]) + more or "(empty)"
    if isinstance(value, str):
        more = "... (%d characters)" % len(value) if len(value) > _SHOWN_CHARACTERS else ""
        return '"%s"%s' % (one_line(value[:_SHOWN_CHARACTERS]), more)
    return repr(value)


def one_line(text: str) -> str:
    """Spells out control characters: a device's string or a name ends up in packet comments."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def json_value(value: object) -> object:
    """JSON has no bytes, no NaN and no infinity."""
    if isinstance(value, bytes):
        return hex_text(value, "").lower()
    if isinstance(value, float) and not math.isfinite(value):
        return repr(value)
    return value


def _text(data: bytes) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("latin-1")


def real(data: bytes) -> float:
    if len(data) == 8:
        return float(struct.unpack("<d", data)[0])
    exact = float(struct.unpack("<f", data)[0])
    if abs(exact) < 3.4e38:  # rounding up from beyond this would not pack
        for digits in (6, 7, 8, 9):  # the shortest that is the same REAL32: 0.1, not 0.100000001
            short = float("%.*g" % (digits, exact))
            if struct.pack("<f", short) == data:
                return short
    return exact
