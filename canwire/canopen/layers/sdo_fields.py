"""The field tables of SDO frames. Those of a download and an upload mirror each other.

`unused`, the count of bytes that hold no data, is worked out unless it is given.
"""

from typing import Any

from scapy.fields import (
    BitField,
    BitFieldLenField,
    ByteField,
    ConditionalField,
    LEIntEnumField,
    LEIntField,
    XByteField,
    XLEShortField,
    XStrFixedLenField,
    XStrLenField,
)
from scapy.packet import Packet

from canwire.canopen.layers.base import padding_field
from canwire_canopen import sdo_commands
from canwire_canopen.codes import SDO_ABORTS
from canwire_canopen.sdo_commands import EXPEDITED_BYTES, SEGMENT_BYTES

Command = tuple[bool, str, str]
"""Whether the client sends it, the step and the direction."""

_BITS = {(request, step, way): bits for request, step, way, bits, _ in sdo_commands.COMMANDS}


def _specifier(command: Command) -> BitField:
    return BitField("specifier", _BITS[command] >> 5, 3)


def _address() -> list[Any]:
    return [XLEShortField("index", 0), XByteField("subindex", 0)]


def _unused(room: int, length: int) -> int:
    if length > room:
        raise ValueError(f"{length} bytes of data, but this SDO frame holds {room} at most")
    return room - length


def with_value(command: Command) -> list[Any]:
    def is_sized(pkt: Packet) -> bool:
        return bool(pkt.expedited and pkt.size_indicated)

    def count_unused(pkt: Any, length: int) -> int:
        if is_sized(pkt) and not length:
            raise ValueError("an expedited SDO needs 1 to 4 bytes of data")
        return _unused(EXPEDITED_BYTES, length) * is_sized(pkt)

    def data_length(pkt: Packet) -> int:
        return EXPEDITED_BYTES - (pkt.unused if is_sized(pkt) else 0)

    data = XStrLenField("data", bytes(EXPEDITED_BYTES), length_from=data_length)
    return [
        _specifier(command),
        BitField("reserved", 0, 1),
        BitFieldLenField("unused", None, 2, length_of="data", adjust=count_unused),
        BitField("expedited", 1, 1),
        BitField("size_indicated", 1, 1),
        *_address(),
        ConditionalField(data, lambda pkt: pkt.expedited),
        ConditionalField(LEIntField("size", 0), lambda p: p.size_indicated and not p.expedited),
        padding_field(),
    ]


def without_value(command: Command) -> list[Any]:
    return [_specifier(command), BitField("reserved", 0, 5), *_address(), padding_field()]


def segment(command: Command) -> list[Any]:
    return [
        _specifier(command),
        BitField("toggle", 0, 1),
        BitFieldLenField(
            "unused", None, 3, length_of="data", adjust=lambda _, n: _unused(SEGMENT_BYTES, n)
        ),
        BitField("last", 0, 1),
        XStrLenField("data", b"", length_from=lambda pkt: SEGMENT_BYTES - pkt.unused),
        padding_field(),
    ]


def toggle(command: Command) -> list[Any]:
    return [
        _specifier(command),
        BitField("toggle", 0, 1),
        BitField("reserved", 0, 4),
        padding_field(),
    ]


def abort(command: Command) -> list[Any]:
    code = LEIntEnumField("code", 0x08000000, SDO_ABORTS)
    return [_specifier(command), BitField("reserved", 0, 5), *_address(), code]


def block_offer(command: Command) -> list[Any]:
    return [
        _specifier(command),
        BitField("reserved", 0, 2),
        BitField("crc_supported", 1, 1),
        BitField("size_indicated", 1, 1),
        BitField("subcommand", 0, 1),
        *_address(),
        ConditionalField(LEIntField("size", 0), lambda pkt: pkt.size_indicated),
        padding_field(),
    ]


def block_terms(command: Command, *more: Any) -> list[Any]:
    return [
        _specifier(command),
        BitField("reserved", 0, 2),
        BitField("crc_supported", 1, 1),
        BitField("subcommand", 0, 2),
        *_address(),
        ByteField("block_size", 127),
        *more,
        padding_field(),
    ]


def block_segment() -> list[Any]:
    data = XStrFixedLenField("data", bytes(SEGMENT_BYTES), SEGMENT_BYTES)
    return [BitField("last", 0, 1), BitField("sequence", 1, 7), data]


def block_step(command: Command, *more: Any) -> list[Any]:
    subcommand = BitField("subcommand", _BITS[command] & 3, 2)
    return [_specifier(command), BitField("reserved", 0, 3), subcommand, *more, padding_field()]


def block_ack(command: Command) -> list[Any]:
    return block_step(command, ByteField("acknowledged", 0), ByteField("block_size", 127))


def block_end(command: Command) -> list[Any]:
    return [
        _specifier(command),
        BitField("unused", 0, 3),
        BitField("reserved", 0, 1),
        BitField("subcommand", 1, 1),
        XLEShortField("crc", 0),
        padding_field(),
    ]
