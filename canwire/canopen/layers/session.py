"""A scapy session that dissects frames with what the conversation so far has shown."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields
from typing import Any

from scapy.layers.can import CAN
from scapy.packet import Packet
from scapy.sessions import DefaultSession
from scapy.supersocket import IterSocket
from scapy.utils import RawPcapReader

from canwire.analysis import Statistics, load_configuration
from canwire.canopen.layers import sdo
from canwire.canopen.layers.base import CANopen, Malformed, as_frame
from canwire.canopen.layers.binding import Layer, attach, layer_for, usdo_layer_for
from canwire.canopen.layers.comments import Commenter
from canwire.canopen.layers.lss import LSSNibble
from canwire.canopen.layers.simple import GuardRequest, GuardResponse, Heartbeat
from canwire.meaning.eds import load_setup
from canwire.options import parse_options
from canwire.options.analysis import AnalysisOptions
from canwire.options.meaning import MeaningOptions
from canwire.readers.logs.error_frames import error_finding
from canwire_can.events import Event, Finding, Frame
from canwire_canopen import messages, sdo_commands, services
from canwire_canopen.network import Network

_BY_SERVICE: dict[str, Layer] = {
    services.GUARD_REQUEST: GuardRequest,
    services.GUARD_RESPONSE: GuardResponse,
    services.HEARTBEAT: Heartbeat,
}


class CANopenSession(DefaultSession):
    """For `sniff(session=...)`. It knows block segments, guarding, moved COB-IDs and PDO values.

    Each layer gets its `meaning`, and unless `analyze` is false each packet gets the comments of
    `canwire analyze -o`. `eds`, `profile`, `config`, `sync_period` and so on are that command's
    options. `transfers` and `findings` grow until the caller clears them. It needs no `bind()`.
    """

    def __init__(
        self, *, eds: Any = None, profile: Any = None, analyze: bool = True, **keywords: Any
    ) -> None:
        names = [field.name for field in fields(AnalysisOptions) if field.name in keywords]
        limits = parse_options(AnalysisOptions, {name: keywords.pop(name) for name in names})
        super().__init__(**keywords)
        self._setup = load_setup(parse_options(MeaningOptions, {"eds": eds, "profile": profile}))
        self._configuration = load_configuration(limits) if analyze else None
        self._networks: dict[str, Network] = {}
        self._commenter: Commenter | None = None
        self._reads_a_file = False
        self.transfers: list[messages.Transfer] = []
        self.findings: list[Finding] = []
        self.statistics: Statistics | None = None
        """The analyzer's result, at the end of a file or after `finish`."""

    def recv(self, sock: Any) -> Iterator[Packet]:
        """A file is read ahead, so that each packet has all its comments when it comes out."""
        if self._configuration is None or not isinstance(sock, RawPcapReader | IterSocket):
            yield from super().recv(sock)
            return
        commenter = self._commenter = Commenter(self._configuration, self.findings)
        self._reads_a_file = True
        try:
            yield from commenter.read(self._all_of(sock))
        finally:
            self.statistics = commenter.analyzer.statistics()
            self._commenter, self._reads_a_file = None, False
        raise EOFError

    def _all_of(self, sock: Any) -> Iterator[Packet]:
        with suppress(EOFError):
            while True:
                yield from super().recv(sock)

    def finish(self) -> None:
        """Ends the analysis of a live bus: what was held back gets its comments."""
        if self._commenter is not None:
            self._commenter.finish()
            self.statistics, self._commenter = self._commenter.analyzer.statistics(), None

    def process(self, pkt: Packet) -> Packet | None:
        can = pkt.getlayer(CAN, _subclass=True)
        if can is not None:
            frame = as_frame(can)
            frame.time_ns, frame.bus = round(pkt.time * 10**9), str(pkt.sniffed_on or frame.bus)
            if can.flags.error:
                record = frame.id, frame.data.ljust(8, b"\0")
                self._analyze(pkt, [error_finding(frame.time_ns, frame.bus, record)])
            else:
                self._analyze(pkt, [frame, *self._follow(can, frame)])
        return super().process(pkt)

    def _follow(self, can: Packet, frame: Frame) -> list[Event]:
        if frame.bus not in self._networks:
            self._networks[frame.bus] = Network(self._setup)
        network = self._networks[frame.bus]
        message = frame.meaning = network.read(frame)
        if message is not None:
            attach(can, _layer_for(frame, message)).meaning = message
        elif isinstance(can.payload, CANopen):
            can.remove_payload()
        events = network.events[:]
        network.events.clear()
        self.transfers += [event for event in events if isinstance(event, messages.Transfer)]
        self.findings += [event for event in events if isinstance(event, Finding)]
        return events

    def _analyze(self, packet: Packet, events: list[Event]) -> None:
        if self._configuration is None:
            return
        self._commenter = self._commenter or Commenter(self._configuration, self.findings)
        self._commenter.add(packet, events)
        if not self._reads_a_file:
            self._commenter.catch_up(events[0].time_ns)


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
