"""USDO frames (CiA 1301). The identifier names the sender: 600h + client, 580h + server.

Every frame starts: destination node | command | session ID. Then, by layout:

ADDRESS   sub-index | index (2)
VALUE     ADDRESS | data type | size | data
SIZE      ADDRESS | data type | reserved | total size (4)
PACE      ADDRESS | time that the server needs for a segment (2)
CODE      ADDRESS | abort code
COUNTER   counter
SEGMENT   counter | 60 bytes of data
LAST      size | data
NOTHING

Only the expedited commands and the abort were seen on real devices.
"""

from .sdo_commands import ABORT, DOWNLOAD, INITIATE, UPLOAD
from .sdo_commands import SEGMENT as SEGMENT_STEP

BROADCAST = 0
FIRST_GROUP = 0x80
ROUTED = 0x80  # in the command; the layout of such frames is not public
UNKNOWN_SIZES = (0, 0xFFFFFFFF)
SEGMENT_BYTES = 60

ADDRESS, VALUE, SIZE, PACE, CODE = "address", "value", "size", "pace", "code"
COUNTER, SEGMENT, LAST, NOTHING = "counter", "segment", "last", "nothing"
ADDRESSED = (ADDRESS, VALUE, SIZE, PACE, CODE)
_HEAD_BYTES = {
    ADDRESS: 6,
    VALUE: 8,
    SIZE: 12,
    PACE: 8,
    CODE: 7,
    COUNTER: 4,
    SEGMENT: 4,
    LAST: 4,
    NOTHING: 3,
}

BULK_INITIATE = "bulk-initiate"
BULK_SEGMENT = "bulk-segment"
BULK_END = "bulk-end"
END = "end"

# Each with its name, step, direction and layout. A response is its request plus RESPONSE.
RESPONSE = 0x20
COMMANDS = {
    0x01: ("expedited download request", INITIATE, DOWNLOAD, VALUE),
    0x21: ("expedited download response", INITIATE, DOWNLOAD, ADDRESS),
    0x02: ("segmented download request", INITIATE, DOWNLOAD, SIZE),
    0x22: ("segmented download response", INITIATE, DOWNLOAD, ADDRESS),
    0x03: ("download segment", SEGMENT_STEP, DOWNLOAD, SEGMENT),
    0x23: ("download segment response", SEGMENT_STEP, DOWNLOAD, COUNTER),
    0x04: ("last download segment", END, DOWNLOAD, LAST),
    0x24: ("last download segment response", END, DOWNLOAD, NOTHING),
    0x06: ("bulk download request", BULK_INITIATE, DOWNLOAD, SIZE),
    0x26: ("bulk download response", BULK_INITIATE, DOWNLOAD, PACE),
    0x07: ("bulk segment", BULK_SEGMENT, DOWNLOAD, SEGMENT),
    0x08: ("last bulk segment", BULK_END, DOWNLOAD, LAST),
    0x28: ("last bulk segment response", BULK_END, DOWNLOAD, NOTHING),
    0x11: ("upload request", INITIATE, UPLOAD, ADDRESS),
    0x31: ("expedited upload response", INITIATE, UPLOAD, VALUE),
    0x32: ("segmented upload response", INITIATE, UPLOAD, SIZE),
    0x13: ("upload segment request", SEGMENT_STEP, UPLOAD, COUNTER),
    0x33: ("upload segment", SEGMENT_STEP, UPLOAD, SEGMENT),
    0x34: ("last upload segment", END, UPLOAD, LAST),
    0x7F: ("abort", ABORT, "", CODE),
}


def needed_bytes(data: bytes, layout: str) -> int:
    head = _HEAD_BYTES[layout]
    return head + data[head - 1] if layout in (VALUE, LAST) and len(data) >= head else head


def address_in(data: bytes) -> "tuple[int, int]":
    return data[4] | data[5] << 8, data[3]


def is_usdo(data: bytes, *, request: bool) -> bool:
    """Tells USDO from SDO in a CAN FD frame. Only with 8 bytes can it be either."""
    if len(data) != 8:
        return len(data) >= 3
    command = COMMANDS.get(data[1])
    if command is None or (command[1] != ABORT and request == bool(data[1] & RESPONSE)):
        return False
    if command[3] in ADDRESSED and address_in(data)[0] < 0x1000:
        return False
    return command[3] != SEGMENT and needed_bytes(data, command[3]) <= 8
