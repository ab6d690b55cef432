"""How long a frame occupies the bus: measured on the wire, or rebuilt with its stuff bits."""

from collections.abc import Mapping

from canwire_can.checksums import crc_of, fd_crc_width
from canwire_can.events import CC, FD, Frame

INTERMISSION_BITS = 3
# CRC delimiter | ACK | ACK delimiter | EOF | intermission
_TAIL_BITS = 1 + 1 + 1 + 7 + INTERMISSION_BITS

Rates = Mapping[str, float]
"""`bitrate`, and where they are known `data_bitrate` and `xl_bitrate`."""

_CRC_15 = [crc_of(byte, 8, 15, 0) for byte in range(256)]


def _stuff(state: int, value: int, length_bits: int) -> int:
    """A state is: stuff bits so far | equal bits in a row (3 bits) | their level (1 bit)."""
    count, run, level = state >> 4, state >> 1 & 7, state & 1
    for place in reversed(range(length_bits)):
        bit = value >> place & 1
        level, run = bit, run + 1 if bit == level else 1
        if run == 5:
            count, level, run = count + 1, 1 - level, 1
    return count << 4 | run << 1 | level


# For each state and byte: the stuff bits that it adds, and the state after it.
_STUFF_BYTE = [[divmod(_stuff(state, byte, 8), 16) for byte in range(256)] for state in range(10)]
_AFTER_IDLE = 1
# For each header that was met: its CRC, the stuffing state after it, and its bits on the wire.
_headers: dict[tuple[int, bool, bool, int], tuple[int, int, int]] = {}
_MOST_HEADERS = 8192


def wire_time_ns(frame: Frame, rates: Rates) -> int | None:
    """From SOF to the end of intermission. None for a log's frame with no `bitrate`."""
    bitrate = rates.get("bitrate")
    if frame.end_ns is not None:
        return frame.end_ns - frame.time_ns + round(INTERMISSION_BITS * 1e9 / (bitrate or 1e18))
    if not bitrate:
        return None
    if frame.format == CC:
        return round(_cc_bits(frame) * 1e9 / bitrate)
    slow, fast = wire_bits(frame)
    fast_rate = rates.get("data_bitrate" if frame.format == FD else "xl_bitrate")
    if fast and not fast_rate:
        return None
    return round(slow * 1e9 / bitrate + fast * 1e9 / (fast_rate or bitrate))


def wire_bits(frame: Frame) -> tuple[int, int]:
    """Bits at the nominal rate and at the data rate, with stuff bits and intermission."""
    if frame.format == CC:
        return _cc_bits(frame), 0
    return _fd_bits(frame) if frame.format == FD else _xl_bits(frame)


def _arbitration(frame: Frame) -> tuple[int, int]:
    """The bits from SOF up to FDF, without it, and how many they are."""
    if frame.extended:  # SOF | ID | SRR | IDE | ID | RTR
        return ((frame.id >> 18 << 2 | 3) << 18 | frame.id & 0x3FFFF) << 1 | frame.remote, 33
    return frame.id << 2 | frame.remote << 1, 14  # SOF | ID | RTR | IDE


def _add_header(key: tuple[int, bool, bool, int], frame: Frame) -> tuple[int, int, int]:
    value, length = _arbitration(frame)
    more = 6 if frame.extended else 5  # FDF | r0, if extended | DLC
    value, length = value << more | frame.dlc, length + more
    stuffed, state = divmod(_stuff(_AFTER_IDLE, value, length), 16)
    if len(_headers) >= _MOST_HEADERS:
        _headers.clear()
    return _headers.setdefault(key, (crc_of(value, length, 15, 0), state, length + stuffed))


def _cc_bits(frame: Frame) -> int:
    key = (frame.id, frame.extended, frame.remote, frame.dlc)
    crc, state, bits = _headers.get(key) or _add_header(key, frame)
    for byte in frame.data:
        crc = (crc & 0x7F) << 8 ^ _CRC_15[crc >> 7 ^ byte]
        stuffed, state = _STUFF_BYTE[state][byte]
        bits += stuffed
    stuffed, state = _STUFF_BYTE[state][crc >> 7]
    # The byte is filled up with a bit unlike the one before it, which can complete no run.
    stuffed += _STUFF_BYTE[state][(crc & 0x7F) << 1 | ~crc & 1][0]
    return bits + stuffed + 8 * len(frame.data) + 15 + _TAIL_BITS


def _fd_bits(frame: Frame) -> tuple[int, int]:
    value, length = _arbitration(frame)
    state = _stuff(_AFTER_IDLE, value << 2 | 0b10, length + 2)  # FDF | res
    slow = length + 3 + (state >> 4) + _TAIL_BITS - 1  # the CRC delimiter counts as fast
    stuffed, state = divmod(_stuff(state & 15, frame.brs << 5 | frame.esi << 4 | frame.dlc, 6), 16)
    for byte in frame.data:
        more, state = _STUFF_BYTE[state][byte]
        stuffed += more
    last_bit = (frame.data[-1] if frame.data else frame.dlc) & 1
    stuffed -= state & 1 != last_bit  # a fixed stuff bit stands in for the last
    checked = 4 + fd_crc_width(len(frame.data))
    fast = 5 + 8 * len(frame.data) + stuffed + checked + (checked + 3) // 4 + 1
    return (slow, fast) if frame.brs else (slow + fast, 0)


def _xl_bits(frame: Frame) -> tuple[int, int]:
    rrs = frame.xl is not None and frame.xl.rrs
    stuffed = _stuff(_AFTER_IDLE, frame.id << 2 | rrs << 1, 14) >> 4
    # SOF to IDE | FDF, XLF, resXL, ADH | DAS | ACK, its delimiter, EOF and intermission
    slow = 14 + stuffed + 4 + 4 + _TAIL_BITS - 1
    # DL1 | SDT | SEC | DLC | SBC | PCRC | VCID | AF | data | FCRC
    covered = 1 + 8 + 1 + 11 + 3 + 13 + 8 + 32 + 8 * len(frame.data) + 32
    return slow, 2 + covered + (covered - 1) // 10 + 4
