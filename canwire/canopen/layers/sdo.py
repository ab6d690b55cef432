"""SDO: expedited, segmented and block transfers, and the abort."""

from typing import Any, ClassVar

from scapy.fields import ByteField
from scapy.packet import Packet

from canwire.canopen.layers import sdo_fields
from canwire.canopen.layers.base import CANopen, name_after_class
from canwire.canopen.layers.sdo_fields import Command
from canwire_canopen import sdo_commands, services
from canwire_canopen.device import Device
from canwire_canopen.objects import address_text
from canwire_canopen.sdo_commands import (
    ABORT,
    BLOCK_ACK,
    BLOCK_END,
    BLOCK_INITIATE,
    BLOCK_SEGMENT,
    BLOCK_START,
    DOWNLOAD,
    INITIATE,
    SEGMENT,
    UPLOAD,
)

LAYERS: dict[Command, type["SDO"]] = {}


def object_text(index: int, subindex: int, value: bytes | None) -> str:
    """Such as "1018:01 Vendor-ID = 0x000001A4"."""
    entry = Device(0).entry(index, subindex)
    text = f"{address_text(index, subindex)} {entry.name}".rstrip()
    return text if value is None else f"{text} = {entry.text(value)}"


class SDO(CANopen):
    """The base of the SDO layers. Only the first frames of a transfer and its abort carry `index`
    and `subindex`; in the others both are None, unless a CANopenSession has filled them in."""

    kind: ClassVar[Command]
    answered: ClassVar[tuple[str, ...]] = ()
    """The steps of the other side that it follows."""
    least_bytes = sdo_commands.FRAME_BYTES

    def __init_subclass__(cls) -> None:
        name_after_class(cls)
        if "kind" in vars(cls):
            LAYERS[cls.kind] = cls
            cls.base_id = services.SDO_REQUEST_BASE if cls.kind[0] else services.SDO_RESPONSE_BASE

    def __getattr__(self, name: str) -> Any:
        if name in ("index", "subindex") and name not in self.fieldtype:
            return getattr(self.meaning, name, None)
        return super().__getattr__(name)

    def answers(self, other: Packet) -> int:
        if not isinstance(other, SDO) or not self.is_from_same_node(other):
            return False
        if self.kind[0] == other.kind[0] or other.kind[1] == ABORT:
            return False
        addresses = [(layer.index, layer.subindex) for layer in (self, other)]
        if self.kind[1] == ABORT:
            return not self.index or other.index is None or addresses[0] == addresses[1]
        if self.kind[2] != other.kind[2] or other.kind[1] not in self.answered:
            return False
        if self.kind[1] == SEGMENT:
            return bool(self.toggle == other.toggle)
        return self.index is None or other.index is None or addresses[0] == addresses[1]

    def describe(self) -> str:
        words = [f"{self.name}" if self.node is None else f"node {self.node} {self.name}"]
        if self.index is not None:
            expedited = "expedited" in self.fieldtype and self.expedited
            words.append(object_text(self.index, self.subindex, self.data if expedited else None))
        shown = ("toggle", "sequence", "acknowledged", "block_size", "size", "crc", "code")
        details = [
            f"{name.replace('_', ' ')} {self.sprintf(f'%{name}%')}"
            for name in shown
            if name in self.fieldtype and getattr(self, name) is not None
        ]
        return ", ".join([" ".join(words), *details])


class SDODownloadRequest(SDO):
    kind = (True, INITIATE, DOWNLOAD)
    fields_desc = sdo_fields.with_value(kind)


class SDODownloadResponse(SDO):
    kind = (False, INITIATE, DOWNLOAD)
    answered = (INITIATE,)
    fields_desc = sdo_fields.without_value(kind)


class SDODownloadSegment(SDO):
    kind = (True, SEGMENT, DOWNLOAD)
    fields_desc = sdo_fields.segment(kind)


class SDODownloadSegmentResponse(SDO):
    kind = (False, SEGMENT, DOWNLOAD)
    answered = (SEGMENT,)
    fields_desc = sdo_fields.toggle(kind)


class SDOUploadRequest(SDO):
    kind = (True, INITIATE, UPLOAD)
    fields_desc = sdo_fields.without_value(kind)


class SDOUploadResponse(SDO):
    kind = (False, INITIATE, UPLOAD)
    answered = (INITIATE, BLOCK_INITIATE)
    fields_desc = sdo_fields.with_value(kind)


class SDOUploadSegmentRequest(SDO):
    kind = (True, SEGMENT, UPLOAD)
    fields_desc = sdo_fields.toggle(kind)


class SDOUploadSegment(SDO):
    kind = (False, SEGMENT, UPLOAD)
    answered = (SEGMENT,)
    fields_desc = sdo_fields.segment(kind)


class SDOAbort(SDO):
    kind = (False, ABORT, "")
    fields_desc = sdo_fields.abort(kind)


class SDOClientAbort(SDO):
    name = "SDO abort by the client"
    kind = (True, ABORT, "")
    fields_desc = sdo_fields.abort(kind)


class SDOBlockDownloadRequest(SDO):
    kind = (True, BLOCK_INITIATE, DOWNLOAD)
    fields_desc = sdo_fields.block_offer(kind)


class SDOBlockDownloadResponse(SDO):
    kind = (False, BLOCK_INITIATE, DOWNLOAD)
    answered = (BLOCK_INITIATE,)
    fields_desc = sdo_fields.block_terms(kind)


class SDOBlockDownloadSegment(SDO):
    kind = (True, BLOCK_SEGMENT, DOWNLOAD)
    fields_desc = sdo_fields.block_segment()


class SDOBlockDownloadAck(SDO):
    name = "SDO block download acknowledgement"
    kind = (False, BLOCK_ACK, DOWNLOAD)
    answered = (BLOCK_SEGMENT,)
    fields_desc = sdo_fields.block_ack(kind)


class SDOBlockDownloadEnd(SDO):
    kind = (True, BLOCK_END, DOWNLOAD)
    fields_desc = sdo_fields.block_end(kind)


class SDOBlockDownloadEndResponse(SDO):
    kind = (False, BLOCK_END, DOWNLOAD)
    answered = (BLOCK_END,)
    fields_desc = sdo_fields.block_step(kind)


class SDOBlockUploadRequest(SDO):
    kind = (True, BLOCK_INITIATE, UPLOAD)
    fields_desc = sdo_fields.block_terms(kind, ByteField("switch_threshold", 0))


class SDOBlockUploadResponse(SDO):
    kind = (False, BLOCK_INITIATE, UPLOAD)
    answered = (BLOCK_INITIATE,)
    fields_desc = sdo_fields.block_offer(kind)


class SDOBlockUploadStart(SDO):
    kind = (True, BLOCK_START, UPLOAD)
    fields_desc = sdo_fields.block_step(kind)


class SDOBlockUploadSegment(SDO):
    kind = (False, BLOCK_SEGMENT, UPLOAD)
    answered = (BLOCK_START, BLOCK_ACK)
    fields_desc = sdo_fields.block_segment()


class SDOBlockUploadAck(SDO):
    name = "SDO block upload acknowledgement"
    kind = (True, BLOCK_ACK, UPLOAD)
    fields_desc = sdo_fields.block_ack(kind)


class SDOBlockUploadEnd(SDO):
    kind = (False, BLOCK_END, UPLOAD)
    answered = (BLOCK_ACK,)
    fields_desc = sdo_fields.block_end(kind)


class SDOBlockUploadEndResponse(SDO):
    kind = (True, BLOCK_END, UPLOAD)
    answered = (BLOCK_END,)
    fields_desc = sdo_fields.block_step(kind)
