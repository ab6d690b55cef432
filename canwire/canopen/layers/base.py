"""What all layers share, and how one takes the place of a CAN frame's data when it is built."""

# ruff: noqa: RUF012 (scapy wants its field tables as lists)

import re
from typing import Any, ClassVar

from scapy.fields import StrField, XStrField
from scapy.layers.can import CAN, CANFD
from scapy.packet import Packet

from canwire_can.events import CC, FD, FD_LENGTHS, Frame, dlc_for
from canwire_canopen import services
from canwire_canopen.messages import Message
from canwire_canopen.network import Network

CAN_HEADER_BYTES = 8
_LENGTH_OFFSET = 4


def padding_field() -> StrField:
    """The bytes after the last field. They are kept, so that a frame is rebuilt as it came."""
    return XStrField("padding", b"")


class CANopen(Packet):
    """The base of every layer: `CANopen in packet` finds any of them."""

    __slots__ = ("meaning",)
    match_subclass = True

    base_id: ClassVar[int] = 0
    """Its predefined identifier, without the node ID."""
    has_node: ClassVar[bool] = True
    least_bytes: ClassVar[int] = 0
    """Building pads it with zeros to this length."""
    needs_fd: ClassVar[bool] = False

    def __init__(self, *arguments: Any, **fields: Any) -> None:
        self.meaning: Message | None = None
        """What CANopenSession made of the frame, knowing the conversation."""
        super().__init__(*arguments, **fields)

    def __getattr__(self, name: str) -> Any:
        # scapy asks upper layers in this way only, so a property would not serve `frame.node`.
        return self._node() if name == "node" else super().__getattr__(name)

    def _node(self) -> int | None:
        if self.meaning is not None:
            return self.meaning.node
        if not self.has_node or self.identifier is None:
            return None
        return self.identifier & 0x7F

    @property
    def identifier(self) -> int | None:
        return self.underlayer.identifier if isinstance(self.underlayer, CAN) else None

    def copy(self) -> Any:
        clone = super().copy()
        clone.meaning = self.meaning
        return clone

    def frame(self, node: int = 0, *, fd: bool = False) -> Packet:
        """This layer in a CAN frame with its predefined identifier. For USDO, give the sender."""
        if self.has_node and node not in services.NODES:
            raise ValueError(f"{self.name} needs a node ID from 1 to 127")
        kind = CANFD if fd or self.needs_fd or len(self) > 8 else CAN
        return kind(identifier=self.base_id + node * self.has_node) / self

    def post_build(self, pkt: bytes, pay: bytes) -> bytes:
        data = (pkt + pay).ljust(self.least_bytes, b"\0")
        if len(data) > FD_LENGTHS[-1]:
            raise ValueError(f"{self.name} has {len(data)} bytes; a frame holds 64 at most")
        return data.ljust(FD_LENGTHS[dlc_for(len(data), FD)], b"\0")

    def hashret(self) -> bytes:
        return b""

    def answers(self, other: Packet) -> int:
        return False

    def mysummary(self) -> str:
        return self.describe() if self.meaning is None else self.meaning.text

    def describe(self) -> str:
        """What this frame says by itself."""
        if isinstance(self.underlayer, CAN):
            message = Network().read(as_frame(self.underlayer))
        else:  # any node will do, and is left out below
            message = Network().read(Frame(0, "", self.base_id + self.has_node, bytes(self)))
        if message is None:
            return str(self.name)
        return (
            message.text if self.underlayer or not self.has_node else message.text.split(" ", 2)[2]
        )

    def is_from_same_node(self, other: Packet) -> bool:
        """True also where a layer is in no frame, and so has no node."""
        return self.node is None or other.node is None or bool(self.node == other.node)


class Malformed(CANopen):
    """A frame with a CANopen identifier that is too short, or has an unknown command."""

    name = "CANopen, malformed"
    has_node = False
    fields_desc = [XStrField("data", b"")]


def as_frame(packet: Packet) -> Frame:
    """A scapy CAN frame as the model takes it."""
    remote = bool(packet.flags.remote_transmission_request)
    layer = packet.payload
    data = layer.do_build() if isinstance(layer, CANopen) else packet.data
    return Frame(
        round(packet.time * 10**9),
        str(packet.sniffed_on or "can"),
        packet.identifier,
        b"" if remote else bytes(data),
        extended=bool(packet.flags.extended),
        remote=remote,
        format=FD if isinstance(packet, CANFD) else CC,
    )


def _self_build(self: Packet) -> bytes:
    """CAN keeps its bytes in the field `data`. With a CANopen layer on it, the layer gives them."""
    built = Packet.self_build(self)
    if not isinstance(self.payload, CANopen) or self.flags.remote_transmission_request:
        return built
    header = bytearray(built[:CAN_HEADER_BYTES])
    if self.length in (None, len(self.data)):
        header[_LENGTH_OFFSET] = len(self.payload.do_build())
    return bytes(header)


def _answers(self: Packet, other: Packet) -> int:
    """In CANopen FD, a classic frame may answer an FD one."""
    if isinstance(self.payload, CANopen) and isinstance(other, CAN):
        return self.payload.answers(other.payload)
    return Packet.answers(self, other)


# Neither changes a frame that has no CANopen layer, so building needs no `bind()`.
CAN.self_build = _self_build  # type: ignore[method-assign]
CAN.answers = _answers  # type: ignore[method-assign]


def name_after_class(layer: type[CANopen]) -> None:
    """SDOUploadRequest is shown as "SDO upload request", unless it gives a `name`."""
    if "_name" not in vars(layer):
        words = re.sub("[A-Z][a-z]+", lambda word: f" {word[0].lower()}", layer.__name__)
        layer._name = words  # type: ignore[attr-defined]
