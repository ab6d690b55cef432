"""Frames and errors as LINKTYPE_CAN_SOCKETCAN records (tcpdump.org; linux/can/error.h)."""

import struct

from .events import FD, Frame

LINKTYPE = 227

# Flags in the identifier word.
ERR_FLAG = 0x20000000
RTR_FLAG = 0x40000000
EFF_FLAG = 0x80000000

# Flags in byte 5 of an FD record, and in byte 4 of an XL record.
FD_BRS = 0x01
FD_ESI = 0x02
FD_FDF = 0x04
XL_SEC = 0x01
XL_RRS = 0x02
XL_XLF = 0x80

# Error classes, in the identifier word.
CLASS_PROTOCOL = 0x008
CLASS_NO_ACK = 0x020
CLASS_BUS_ERROR = 0x080

# Protocol error types, in data[2]. There is none for a CRC error: its location says it.
TYPE_UNSPECIFIED = 0x00
TYPE_FORM = 0x02
TYPE_STUFF = 0x04
TYPE_NO_RECESSIVE = 0x10
TYPE_OVERLOAD = 0x20
TYPE_ACTIVE_FLAG = 0x40

# Protocol error locations, in data[3].
AT_UNSPECIFIED = 0x00
AT_SOF = 0x03
AT_ID_28_21 = 0x02
AT_ID_20_18 = 0x06
AT_SRR = 0x04
AT_IDE = 0x05
AT_ID_17_13 = 0x07
AT_ID_12_5 = 0x0F
AT_ID_4_0 = 0x0E
AT_RTR = 0x0C
AT_R1 = 0x0D
AT_R0 = 0x09
AT_DLC = 0x0B
AT_DATA = 0x0A
AT_CRC = 0x08
AT_CRC_DELIMITER = 0x18
AT_ACK = 0x19
AT_ACK_DELIMITER = 0x1B
AT_EOF = 0x1A
AT_INTERMISSION = 0x12

# identifier word (big-endian) | length | FD flags | 0 | raw DLC above 8 | data, padded
_CC_RECORD = struct.Struct(">IBxxB8s")
_FD_RECORD = struct.Struct(">IBBxx64s")


def protocol_error(error_type: int, location: int, classes: int = 0) -> "tuple[int, bytes]":
    """The class bits and data of an error frame, as `Finding.record` holds them."""
    if error_type != TYPE_OVERLOAD:
        classes |= CLASS_BUS_ERROR
    return CLASS_PROTOCOL | classes, bytes((0, 0, error_type, location, 0, 0, 0, 0))


def pack_error(record: "tuple[int, bytes]") -> bytes:
    return _CC_RECORD.pack(ERR_FLAG | record[0], 8, 0, record[1])


def pack_frame(frame: Frame) -> bytes:
    data = frame.data
    xl = frame.xl
    if xl is not None:
        flags = XL_XLF | XL_SEC * xl.sec | XL_RRS * xl.rrs
        head = struct.pack(">IBB", xl.vcid << 16 | frame.id, flags, xl.sdt)
        return head + struct.pack("<HI", len(data), xl.af) + data
    word = frame.id | EFF_FLAG if frame.extended else frame.id
    if frame.format == FD:
        flags = FD_FDF | FD_BRS * frame.brs | FD_ESI * frame.esi
        return _FD_RECORD.pack(word, len(data), flags, data)
    long_dlc = frame.dlc if frame.dlc > 8 else 0
    if frame.remote:
        return _CC_RECORD.pack(word | RTR_FLAG, min(frame.dlc, 8), long_dlc, b"")
    return _CC_RECORD.pack(word, len(data), long_dlc, data)
