"""Chooses the layer for a frame, and hooks that into scapy's CAN and CANFD."""

import struct
from typing import Any

from scapy.layers.can import CAN
from scapy.packet import Packet

from canwire.canopen.layers import sdo, simple, usdo
from canwire.canopen.layers.base import CANopen, Malformed, as_frame
from canwire.canopen.layers.lss import LSSNibble, LSSRequest, LSSResponse
from canwire_can.events import FD, Frame
from canwire_canopen import lss, messages, sdo_commands, services, usdo_commands

Layer = type[CANopen]

# Each with the fewest bytes that fill its fields.
_PLAIN: dict[str, tuple[Layer, int]] = {
    services.NMT: (simple.NMT, 2),
    services.SYNC: (simple.SYNC, 0),
    services.TIME: (simple.TIME, 6),
    services.EMCY: (simple.EMCY, 2),
    services.PDO: (simple.PDO, 0),
}
_REMOTE: dict[str, Layer] = {
    services.PDO: simple.PDORequest,
    services.HEARTBEAT: simple.GuardRequest,
}


def bind() -> None:
    """Makes CAN and CANFD dissect their data as CANopen, by the predefined identifiers.

    The field `data` stays as it is. Setting it dissects the frame anew.
    """
    CAN.do_dissect_payload = _dissect_payload  # type: ignore[method-assign]
    CAN.setfieldval = _set_field  # type: ignore[method-assign]


def unbind() -> None:
    for name in ("do_dissect_payload", "setfieldval"):
        if name in vars(CAN):
            delattr(CAN, name)


def _dissect_payload(self: Packet, s: bytes) -> None:
    if self.flags.error or self.flags.extended:
        return
    frame = as_frame(self)
    role = services.predefined_role(frame.id) if frame.id <= 0x7FF else None
    if role is not None:
        attach(self, layer_for(frame, role.service, request=role.direction == services.RX))
    elif services.is_lss_nibble(frame.id) and not frame.data and not frame.remote:
        attach(self, LSSNibble)


def _set_field(self: Packet, attr: str, val: Any) -> None:
    Packet.setfieldval(self, attr, val)
    if attr == "data" and isinstance(self.payload, CANopen):
        self.remove_payload()
        self.length = None
        _dissect_payload(self, b"")


def attach(packet: Packet, kind: Layer) -> CANopen:
    """Makes the frame's data its one upper layer."""
    data = as_frame(packet).data
    try:
        layer = kind(data)
    except struct.error:  # it ends within a field
        layer = Malformed(data)
    packet.remove_payload()
    packet.add_payload(layer)
    return layer


def layer_for(frame: Frame, service: str, *, request: bool) -> Layer:
    """What a frame of this service is, judged by itself."""
    data = frame.data
    if frame.remote:
        return _REMOTE.get(service, Malformed)
    if service == services.EMCY and len(data) >= services.LONG_EMCY_BYTES:
        return simple.LongEMCY
    if service in _PLAIN:
        layer, least_bytes = _PLAIN[service]
        return layer if len(data) >= least_bytes else Malformed
    if not data:
        return Malformed
    if service == services.HEARTBEAT:
        if data[0] & services.GUARD_TOGGLE:
            return simple.GuardResponse
        return simple.BootUp if data[0] == services.INITIALISING else simple.Heartbeat
    if service == services.LSS:
        if isinstance(lss.read(data, request=request), messages.Malformed):
            return Malformed
        return LSSRequest if request else LSSResponse
    if frame.format == FD and usdo_commands.is_usdo(data, request=request):
        return usdo_layer_for(data)
    step, direction = sdo_commands.classify(data[0], request=request)
    sender = sdo_commands.sends_data(direction, request=request)
    if len(data) < sdo_commands.needed_bytes(data[0], step, sender=sender):
        return Malformed
    return sdo.LAYERS.get((request, step, direction), Malformed)


def usdo_layer_for(data: bytes) -> Layer:
    command = usdo_commands.COMMANDS.get(data[1])
    if command is None:
        return usdo.USDOUnknown
    fits = len(data) >= usdo_commands.needed_bytes(data, command[3])
    return usdo.USDO_LAYERS[data[1]] if fits else Malformed
