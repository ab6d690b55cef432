"""Makes frames from the fields of a record. What no bus could carry raises ValueError."""

import re

from canwire_can import socketcan
from canwire_can.events import FD, FD_LENGTHS, XL, Frame, XlHeader

UNNAMED_BUS = "can"
LAST_BASE_ID = 0x7FF
LAST_EXTENDED_ID = 0x1FFFFFFF
LONGEST_XL_DATA = 2048
_is_byte = re.compile(r"(0x)?[0-9a-f]{1,2}", re.I).fullmatch


def before_note(words: list[str], length: int) -> list[str]:
    """The words of the data, without what someone wrote after them. More bytes are no note."""
    if len(words) <= length or all(map(_is_byte, words[length:])):
        return words
    if re.search(r"\d[.,:]\d+\)?\s.*\s[0-9a-f]{3,8}[#\s]", " ".join(words[length:]), re.I):
        raise ValueError("two records have run together")
    return words[:length]


def _check_id(identifier: int, *, extended: bool) -> None:
    if not 0 <= identifier <= (LAST_EXTENDED_ID if extended else LAST_BASE_ID):
        raise ValueError("the identifier is out of range")


def cc_frame(
    time_ns: int,
    bus: str,
    identifier: int,
    data: bytes,
    dlc: int,
    *,
    extended: bool,
    remote: bool = False,
) -> Frame:
    _check_id(identifier, extended=extended)
    if not 0 <= dlc <= 15 or len(data) != (0 if remote else min(dlc, 8)):
        raise ValueError("the data does not match the DLC")
    return Frame(time_ns, bus, identifier, data, extended=extended, remote=remote, dlc=dlc)


def fd_frame(
    time_ns: int,
    bus: str,
    identifier: int,
    data: bytes,
    *,
    extended: bool,
    brs: bool = False,
    esi: bool = False,
) -> Frame:
    """A length between two DLCs is kept: virtual buses carry such frames unpadded."""
    _check_id(identifier, extended=extended)
    if len(data) > FD_LENGTHS[-1]:
        raise ValueError("too much data")
    return Frame(time_ns, bus, identifier, data, extended=extended, format=FD, brs=brs, esi=esi)


def xl_frame(
    time_ns: int, bus: str, word: int, data: bytes, flags: int, sdt: int, af: int
) -> Frame:
    """`word` and `flags` are SocketCAN's: the VCID in bits 23-16, the priority in bits 10-0."""
    if word & ~0xFF07FF or not 1 <= len(data) <= LONGEST_XL_DATA:
        raise ValueError("the priority or the length is out of range")
    if not (0 <= sdt <= 0xFF and 0 <= af <= 0xFFFFFFFF):
        raise ValueError("the SDT or the AF is out of range")
    sec, rrs = bool(flags & socketcan.XL_SEC), bool(flags & socketcan.XL_RRS)
    header = XlHeader(sdt=sdt, sec=sec, vcid=word >> 16, af=af, rrs=rrs)
    return Frame(time_ns, bus, word & LAST_BASE_ID, data, format=XL, xl=header)


def plain_frame(
    time_ns: int, bus: str, identifier: int, data: bytes, length: int, *, extended: bool
) -> Frame:
    """For formats without an FD flag, whose length column holds a count of bytes or a DLC."""
    if len(data) <= 8:
        if length > 8 and length in FD_LENGTHS:
            raise ValueError("the data does not match the length")
        return cc_frame(time_ns, bus, identifier, data, length, extended=extended)
    frame = fd_frame(time_ns, bus, identifier, data, extended=extended)
    if len(data) != length and (frame.dlc != length or len(data) not in FD_LENGTHS):
        raise ValueError("the data does not match the length")
    return frame
