"""LSS, with Fastscan and the nibble scan of CANopen FD. `cmd` decides which fields exist."""

from typing import Any

from scapy.fields import (
    ByteEnumField,
    ByteField,
    ConditionalField,
    LEShortField,
    ThreeBytesField,
    XByteEnumField,
    XLEIntField,
)
from scapy.packet import Packet

from canwire.canopen.layers.base import CANopen, padding_field
from canwire_canopen import lss, services
from canwire_canopen import lss_commands as commands

_Table = dict[int, tuple[str, tuple[tuple[str, int], ...]]]
_FIELD_TYPES: dict[int, Any] = {1: ByteField, 2: LEShortField, 3: ThreeBytesField, 4: XLEIntField}
_NAMED_VALUES = {"mode": commands.MODES, "table_index": commands.BIT_RATES}


def _fields(table: _Table, default: int) -> list[Any]:
    # Longest first, so that one order of the fields suits every command.
    layouts = sorted((layout for _, layout in table.values()), key=len, reverse=True)
    sizes = {name: size for layout in layouts for name, size in layout}
    fields: list[Any] = [
        XByteEnumField("cmd", default, {code: name for code, (name, _) in table.items()})
    ]
    for name, size in sizes.items():
        users = {code for code, (_, layout) in table.items() if name in dict(layout)}
        names = _NAMED_VALUES.get(name)
        field = ByteEnumField(name, 0, names) if names else _FIELD_TYPES[size](name, 0)
        fields.append(ConditionalField(field, lambda pkt, users=users: pkt.cmd in users))  # type: ignore[misc]
    return [*fields, padding_field()]


class LSS(CANopen):
    """The base of the LSS layers."""

    has_node = False


class LSSRequest(LSS):
    name = "LSS request"
    base_id, least_bytes = services.LSS_REQUEST_ID, 8
    fields_desc = _fields(commands.REQUESTS, commands.FASTSCAN)


class LSSResponse(LSS):
    name = "LSS response"
    base_id, least_bytes = services.LSS_RESPONSE_ID, 8
    fields_desc = _fields(commands.RESPONSES, commands.IDENTIFIED)

    def answers(self, other: Packet) -> int:
        if not isinstance(other, LSSRequest):
            return False
        return bool(self.cmd == commands.ANSWERS.get(other.cmd, other.cmd))


class LSSNibble(LSS):
    """A server's answer to a nibble scan: no data, and its next nibble in the identifier."""

    name = "LSS nibble"
    base_id = services.LSS_NIBBLE_ID

    def __getattr__(self, name: str) -> Any:
        if name == "nibble":
            return None if self.identifier is None else self.identifier - self.base_id
        return super().__getattr__(name)

    def frame(self, node: int = 0, *, fd: bool = False, nibble: int = 0) -> Packet:
        if nibble not in range(16):
            raise ValueError(f"{nibble} is no nibble; give 0 to 15")
        packet = super().frame(fd=fd)
        packet.identifier += nibble
        return packet

    def describe(self) -> str:
        return str(self.name) if self.identifier is None else lss.read_nibble(self.identifier).text

    def answers(self, other: Packet) -> int:
        scans = isinstance(other, LSSRequest) and other.cmd in commands.NIBBLE_SCANS
        return bool(scans and other.nibbles < commands.ADDRESS_NIBBLES)
