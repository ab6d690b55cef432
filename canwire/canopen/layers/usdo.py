"""USDO of CANopen FD. canwire_canopen/usdo_commands.py has the layouts, and how sure they are."""

# ruff: noqa: RUF012 (scapy wants its field tables as lists)

from typing import Any

from scapy.fields import (
    ByteEnumField,
    ByteField,
    FieldLenField,
    LEIntField,
    LEShortField,
    XByteField,
    XLEShortField,
    XStrField,
    XStrFixedLenField,
    XStrLenField,
)
from scapy.packet import Packet

from canwire.canopen.layers.base import CANopen, padding_field
from canwire.canopen.layers.sdo import object_text
from canwire_canopen import services
from canwire_canopen import usdo_commands as codes
from canwire_canopen.codes import USDO_ABORTS

_ABORT = 0x7F
_NAMES = {code: command[0] for code, command in codes.COMMANDS.items()}
# The responses that a request may get besides its own number plus RESPONSE.
_OTHER_RESPONSES = {0x11: 0x32, 0x13: 0x34}


def _head(command: int) -> list[Any]:
    return [
        ByteField("destination", codes.BROADCAST),
        ByteEnumField("cmd", command, _NAMES),
        ByteField("session", 1),
    ]


def _fields(command: int) -> list[Any]:
    address = [XByteField("subindex", 0), XLEShortField("index", 0)]
    data_type = XByteField("data_type", 0)
    sized_data = [
        FieldLenField("size", None, length_of="data", fmt="B"),
        XStrLenField("data", b"", length_from=lambda pkt: pkt.size),
    ]
    segment = XStrFixedLenField("data", bytes(codes.SEGMENT_BYTES), codes.SEGMENT_BYTES)
    layouts: dict[str, list[Any]] = {
        codes.ADDRESS: address,
        codes.VALUE: [*address, data_type, *sized_data],
        codes.SIZE: [*address, data_type, XByteField("reserved", 0), LEIntField("size", 0)],
        codes.PACE: [*address, LEShortField("processing_time", 0)],
        codes.CODE: [*address, ByteEnumField("code", 0x10, USDO_ABORTS)],
        codes.COUNTER: [ByteField("counter", 0)],
        codes.SEGMENT: [ByteField("counter", 0), segment],
        codes.LAST: sized_data,
        codes.NOTHING: [],
    }
    return [*_head(command), *layouts[codes.COMMANDS[command][3]], padding_field()]


class USDO(CANopen):
    """The base of the USDO layers. `node` is the server, None in a request to several.

    `destination` is a node, 0 for all nodes, or a group from 0x80.
    """

    needs_fd = True

    @property
    def is_request(self) -> bool:
        """An abort is a response, unless its identifier says otherwise."""
        if self.identifier is not None:
            return self.identifier & ~0x7F == services.SDO_REQUEST_BASE
        return not self.cmd & codes.RESPONSE

    @property
    def sender(self) -> int | None:
        return None if self.identifier is None else self.identifier & 0x7F

    def _node(self) -> int | None:
        if not self.is_request:
            return self.sender
        return self.destination if self.destination in services.NODES else None

    def frame(self, node: int = 0, *, fd: bool = True) -> Packet:
        """`node` is the sender."""
        packet = super().frame(node, fd=fd)
        base = services.SDO_REQUEST_BASE if self.is_request else services.SDO_RESPONSE_BASE
        packet.identifier = base + node
        return packet

    def hashret(self) -> bytes:
        return bytes([self.session])

    def answers(self, other: Packet) -> int:
        if not isinstance(other, USDO) or self.is_request or not other.is_request:
            return False
        if self.session != other.session or other.sender not in (None, self.destination):
            return False
        expected = (other.cmd | codes.RESPONSE, _OTHER_RESPONSES.get(other.cmd), _ABORT)
        shared = {"index", "subindex", "counter"} & set(self.fieldtype) & set(other.fieldtype)
        same = all(getattr(self, name) == getattr(other, name) for name in shared)
        return same and self.cmd in expected and self.is_from_same_node(other)

    def describe(self) -> str:
        text = "USDO " + _NAMES.get(self.cmd, f"command 0x{self.cmd:02X}")
        if "index" in self.fieldtype:
            value = self.data if "data" in self.fieldtype else None
            text += " " + object_text(self.index, self.subindex, value)
        if "code" in self.fieldtype:
            text += self.sprintf(", %code%")
        route = f"from {self.sender} " if self.sender else ""
        return f"{text} ({route}to {self.destination or 'all'}, session {self.session})"


class USDOUnknown(USDO):
    """A routed frame, or another command whose layout is not public."""

    name = "USDO, unknown layout"
    fields_desc = [*_head(codes.ROUTED | 0x11), XStrField("data", b"")]


class USDODownloadRequest(USDO):
    fields_desc = _fields(0x01)


class USDODownloadResponse(USDO):
    fields_desc = _fields(0x21)


class USDOSegmentedDownloadRequest(USDO):
    fields_desc = _fields(0x02)


class USDOSegmentedDownloadResponse(USDO):
    fields_desc = _fields(0x22)


class USDODownloadSegment(USDO):
    fields_desc = _fields(0x03)


class USDODownloadSegmentResponse(USDO):
    fields_desc = _fields(0x23)


class USDODownloadEnd(USDO):
    fields_desc = _fields(0x04)


class USDODownloadEndResponse(USDO):
    fields_desc = _fields(0x24)


class USDOBulkRequest(USDO):
    fields_desc = _fields(0x06)


class USDOBulkResponse(USDO):
    fields_desc = _fields(0x26)


class USDOBulkSegment(USDO):
    fields_desc = _fields(0x07)


class USDOBulkEnd(USDO):
    fields_desc = _fields(0x08)


class USDOBulkEndResponse(USDO):
    fields_desc = _fields(0x28)


class USDOUploadRequest(USDO):
    fields_desc = _fields(0x11)


class USDOUploadResponse(USDO):
    fields_desc = _fields(0x31)


class USDOSegmentedUploadResponse(USDO):
    fields_desc = _fields(0x32)


class USDOUploadSegmentRequest(USDO):
    fields_desc = _fields(0x13)


class USDOUploadSegment(USDO):
    fields_desc = _fields(0x33)


class USDOUploadEnd(USDO):
    fields_desc = _fields(0x34)


class USDOAbort(USDO):
    fields_desc = _fields(_ABORT)


USDO_LAYERS: dict[int, type[USDO]] = {
    layer.cmd.default: layer for layer in USDO.__subclasses__() if layer is not USDOUnknown
}
