"""A scapy session that dissects frames with what the conversation so far has shown."""

from typing import Any

from scapy.layers.can import CAN
from scapy.packet import Packet
from scapy.sessions import DefaultSession

from canwire.canopen.layers import sdo
from canwire.canopen.layers.base import CANopen, Malformed, as_frame
from canwire.canopen.layers.binding import Layer, attach, layer_for, usdo_layer_for
from canwire.canopen.layers.lss import LSSNibble
from canwire.canopen.layers.simple import GuardRequest, GuardResponse, Heartbeat
from canwire.meaning.eds import load_setup
from canwire.options import parse_options
from canwire.options.meaning import MeaningOptions
from canwire_can.events import Finding, Frame
from canwire_canopen import messages, sdo_commands, services
from canwire_canopen.network import Network

_BY_SERVICE: dict[str, Layer] = {
    services.GUARD_REQUEST: GuardRequest,
    services.GUARD_RESPONSE: GuardResponse,
    services.HEARTBEAT: Heartbeat,
}


class CANopenSession(DefaultSession):
    """For `sniff(session=...)`. It knows block segments, guarding, moved COB-IDs and PDO values.

    Each layer gets its `meaning`. `eds` and `profile` are as in `canwire.read`. `transfers` and
    `findings` grow until the caller clears them. It needs no `bind()`.
    """

    def __init__(self, *, eds: Any = None, profile: Any = None, **keywords: Any) -> None:
        super().__init__(**keywords)
        self._setup = load_setup(parse_options(MeaningOptions, {"eds": eds, "profile": profile}))
        self._networks: dict[str, Network] = {}
        self.transfers: list[messages.Transfer] = []
        self.findings: list[Finding] = []

    def process(self, pkt: Packet) -> Packet | None:
        can = pkt.getlayer(CAN, _subclass=True)
        if can is not None and not can.flags.error:
            frame = as_frame(can)
            frame.time_ns, frame.bus = round(pkt.time * 10**9), str(pkt.sniffed_on or frame.bus)
            self._follow(can, frame)
        return super().process(pkt)

    def _follow(self, can: Packet, frame: Frame) -> None:
        if frame.bus not in self._networks:
            self._networks[frame.bus] = Network(self._setup)
        network = self._networks[frame.bus]
        message = network.read(frame)
        if message is not None:
            attach(can, _layer_for(frame, message)).meaning = message
        elif isinstance(can.payload, CANopen):
            can.remove_payload()
        self.transfers += [
            event for event in network.events if isinstance(event, messages.Transfer)
        ]
        self.findings += [event for event in network.events if isinstance(event, Finding)]
        network.events.clear()


def _layer_for(frame: Frame, message: messages.Message) -> Layer:
    if isinstance(message, messages.Malformed):
        return Malformed
    if message.service == services.USDO:
        return usdo_layer_for(frame.data)
    if isinstance(message, messages.Sdo):
        direction = "" if message.step == sdo_commands.ABORT else message.direction or ""
        return sdo.LAYERS.get((message.request, message.step, direction), Malformed)
    if isinstance(message, messages.Lss):
        if message.command is None:
            return LSSNibble
        return layer_for(frame, services.LSS, request=message.request)
    service = services.HEARTBEAT if message.service == services.BOOT_UP else message.service
    return _BY_SERVICE.get(message.service) or layer_for(frame, service, request=False)
