"""NMT, SYNC, TIME, EMCY, PDO, heartbeat and guarding."""

# ruff: noqa: RUF012 (scapy wants its field tables as lists)

from typing import Any, Self

from scapy.fields import (
    BitEnumField,
    BitField,
    ByteEnumField,
    ByteField,
    FlagsField,
    LEIntField,
    LEShortField,
    XByteField,
    XLEShortField,
    XStrField,
    XStrFixedLenField,
)
from scapy.layers.can import CAN
from scapy.packet import Packet

from canwire.canopen.layers.base import CANopen
from canwire_canopen import codes, services
from canwire_canopen.mapping import Mapping

_REMOTE = CAN(flags="remote_transmission_request").flags


class NMT(CANopen):
    """A command to the node `target`; 0 is all nodes."""

    name = "NMT"
    base_id, has_node = services.NMT_ID, False
    fields_desc = [
        ByteEnumField("cmd", services.NMT_START, services.NMT_COMMANDS),
        ByteField("target", 0),
    ]

    def _node(self) -> int | None:
        return self.target or None


class _OptionalByteField(ByteField):
    """None stands for no byte at all."""

    def addfield(self, pkt: Packet, s: bytes, val: int | None) -> bytes:
        return s if val is None else super().addfield(pkt, s, val)


class SYNC(CANopen):
    name = "SYNC"
    base_id, has_node = services.SYNC_ID, False
    fields_desc = [_OptionalByteField("counter", None)]


class TIME(CANopen):
    """Milliseconds since midnight, in the low 28 bits, and days since 1 January 1984."""

    name = "TIME"
    base_id, has_node = services.TIME_ID, False
    fields_desc = [LEIntField("milliseconds", 0), LEShortField("days", 0)]


class _EmcyCodeField(XLEShortField):
    def i2repr(self, pkt: Packet | None, x: int | None) -> str:
        return f"0x{x or 0:04X} ({codes.emcy_name(x or 0)})"


def _register_field() -> FlagsField:
    return FlagsField("register", 0, 8, list(codes.ERROR_REGISTER_BITS))


class EMCY(CANopen):
    name = "EMCY"
    base_id = services.EMCY_BASE
    fields_desc = [
        _EmcyCodeField("code", 0),
        _register_field(),
        XStrFixedLenField("extra", bytes(5), 5),
    ]


class LongEMCY(CANopen):
    """The 20 bytes of CANopen FD. The bits of `status` are unconfirmed, so it stays a number."""

    name = "EMCY (FD)"
    base_id = services.EMCY_BASE
    fields_desc = [
        ByteField("logical_device", 0),
        XByteField("reserved1", 0),
        LEShortField("specification", 301),
        _EmcyCodeField("code", 0),
        _register_field(),
        XStrFixedLenField("extra", bytes(5), 5),
        XByteField("status", 0),
        XByteField("reserved2", 0),
        LEIntField("milliseconds", 0),
        LEShortField("days", 0),
    ]


class PDO(CANopen):
    """Up to 64 bytes. Its values are in `meaning.values`, once a CANopenSession has seen it."""

    name = "PDO"
    base_id = services.PDO_BASES[services.TX][0]
    fields_desc = [XStrField("data", b"")]

    @classmethod
    def from_values(cls, mapping: Mapping, values: dict[str, int | float]) -> Self:
        return cls(data=mapping.pack(values))

    def frame(
        self, node: int = 0, *, fd: bool = False, direction: str = services.TX, number: int = 1
    ) -> Packet:
        """TPDO ("tx") or RPDO ("rx") 1 to 4 of a node."""
        if number not in range(1, len(services.PDO_BASES[direction]) + 1):
            raise ValueError(f"PDO {number} has no predefined identifier; build CAN(...) / PDO()")
        packet = super().frame(node, fd=fd)
        packet.identifier = services.PDO_BASES[direction][number - 1] + node
        return packet

    def describe(self) -> str:
        return super().describe() if self.underlayer else f"PDO {self.data.hex(' ').upper()}"

    def answers(self, other: Packet) -> int:
        return isinstance(other, PDORequest) and self.identifier == other.identifier


class _Remote(CANopen):
    """It stands for a remote frame, and so has no bytes."""

    _overload_fields: Any = {CAN: {"flags": _REMOTE}}

    def describe(self) -> str:
        return super().describe() if self.underlayer else str(self.name)


class PDORequest(_Remote):
    name = "PDO request"
    base_id = PDO.base_id


class GuardRequest(_Remote):
    name = "guard request"
    base_id = services.HEARTBEAT_BASE
    _overload_fields: Any = {CAN: {"flags": _REMOTE, "length": 1}}


class _State(CANopen):
    base_id = services.HEARTBEAT_BASE


def _state_fields(toggle: int, state: int) -> list[Any]:
    return [
        BitField("toggle", toggle, 1),
        BitEnumField("state", state, 7, services.NMT_STATES),
        XStrField("extra", b""),
    ]


class Heartbeat(_State):
    """Also an answer to guarding with toggle 0: only a CANopenSession can tell the two apart."""

    name = "heartbeat"
    fields_desc = _state_fields(0, services.OPERATIONAL)

    def answers(self, other: Packet) -> int:
        return isinstance(other, GuardRequest) and self.is_from_same_node(other)


class GuardResponse(_State):
    name = "guard response"
    fields_desc = _state_fields(0, services.OPERATIONAL)
    answers = Heartbeat.answers

    def describe(self) -> str:
        node = "" if self.node is None else f"node {self.node} "
        return node + self.sprintf("guard response %state%, toggle %toggle%")


class BootUp(_State):
    name = "boot-up"
    fields_desc = _state_fields(0, services.INITIALISING)

    def answers(self, other: Packet) -> int:
        return (
            isinstance(other, NMT)
            and other.cmd in services.NMT_RESETS
            and self.is_from_same_node(other)
        )
