"""The four frames of ISO-TP, in nibbles.

single        0 | length | data           above 8 bytes: 0 | 0 | length (2) | data
first         1 | length (3) | data       above 4,095:   1 | 000 | length (8) | data
consecutive   2 | number | data
flow control  3 | status | block size (2) | separation time (2)
"""

SINGLE, FIRST, CONSECUTIVE, FLOW_CONTROL = range(4)
_CC_BYTES = 8
_LONGEST_SHORT = 4095


def parse(data: bytes) -> tuple[int, int, bytes] | None:
    """The type; the length, number or status; and the data. None if it is no ISO-TP frame."""
    if len(data) < 2:
        return None
    kind, low = data[0] >> 4, data[0] & 15
    if kind == CONSECUTIVE:
        return kind, low, data[1:]
    if kind == SINGLE:
        start, size = (2, data[1]) if len(data) > _CC_BYTES and not low else (1, low)
        return (kind, size, data[start : start + size]) if 0 < size <= len(data) - start else None
    if kind == FIRST and len(data) >= _CC_BYTES:
        if size := low << 8 | data[1]:
            return (kind, size, data[2:]) if size >= len(data) - (len(data) > _CC_BYTES) else None
        size = int.from_bytes(data[2:6], "big")
        return (kind, size, data[6:]) if size > _LONGEST_SHORT else None
    return (kind, low, b"") if kind == FLOW_CONTROL and low <= 2 and len(data) >= 3 else None


def is_padded(data: bytes, used: int) -> bool:
    """Whether one value fills the rest."""
    return len(set(data[used:])) <= 1


def pace(data: bytes) -> str:
    """What a flow control frame asks for."""
    block, gap = data[1], data[2]
    text = f"send {block}" if block else "send all"
    if 0xF1 <= gap <= 0xF9:
        return f"{text}, {gap - 0xF0}00 µs apart"
    return f"{text}, {min(gap, 0x7F)} ms apart" if gap else text
