"""One bus under analysis: hands each event to the checks that want it, and takes their findings."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

from canwire.analysis.check import Check
from canwire.analysis.configuration import Configuration, NodeSetting
from canwire.analysis.first_turns import FirstTurns
from canwire.analysis.network import LONG_AGO, Cycle, Node, PdoStream, key_of, rules_for
from canwire.analysis.statistics import BusStatistics
from canwire.analysis.timeline import NEVER, Alarm, RunFinding, Timeline
from canwire.analysis.wire_history import Key, WireHistory, span_ns
from canwire.analysis.wire_time import Rates, wire_time_ns
from canwire_can.events import Finding, Frame
from canwire_canopen import services
from canwire_canopen.device import Device
from canwire_canopen.mapping import PdoConfig
from canwire_canopen.messages import (
    Emcy,
    GuardRequest,
    Message,
    Nmt,
    NodeState,
    Pdo,
    Sdo,
    Sync,
    Transfer,
)
from canwire_canopen.profiles import cia301

_HOOKS = [name for name in vars(Check) if name.startswith("on_")]
_PDO_OBJECTS = range(cia301.PDO_PARAMETERS[services.RX][0], cia301.PDO_MAPPINGS[services.TX].stop)
_FRAMES_PER_RATE_CHECK = 64
_SPOKEN_BY_NODE = (services.EMCY, services.HEARTBEAT)


class Bus:
    def __init__(
        self,
        name: str,
        configuration: Configuration,
        timeline: Timeline,
        resolution_ns: int,
        find_rates: Callable[[], Rates],
        checks: Sequence[type[Check]],
    ) -> None:
        self.name = name
        self.configuration = configuration
        self.timeline = timeline
        self.holds = timeline.holds
        self.resolution_ns = resolution_ns
        """The step of the time stamps. A measured gap is off by less than this."""
        self.rates = find_rates()
        self.start_ns = timeline.now_ns
        self.frames = 0
        self.last_frame_ns = self.previous_frame_ns = LONG_AGO
        self.longest_pause_ns = NEVER
        """A longer one between two frames is a silence. One finding tells of it, for all."""
        self._silence_ns = LONG_AGO, LONG_AGO
        self.wire_ns: int | None = None
        """The wire time of the frame, or of the broken frame or flag, that is being checked."""
        self.busy_until_ns = 0
        self.history = WireHistory()
        self.canopen = False
        self.devices: dict[int, Device] = {}
        self.cycle = Cycle()
        self.nodes: dict[int, Node] = {}
        self.pdos: dict[int, PdoStream] = {}
        self._manager = Node(0, NodeSetting(node=0))
        self._pdo_settings = {key_of(setting): setting for setting in configuration.pdos}
        self._find_rates = find_rates
        self._checks = [check(self) for check in checks]
        self._hooks: dict[str, list[Callable[..., None]]] = {
            hook: [
                getattr(check, hook)
                for check in self._checks
                if getattr(type(check), hook) is not getattr(Check, hook)
            ]
            for hook in _HOOKS
        }
        self._frame_hooks, self._pdo_hooks = self._hooks["on_frame"], self._hooks["on_pdo"]

    @property
    def bit_ns(self) -> float:
        """0 where the bit rate is unknown."""
        return 1e9 / self.rates["bitrate"] if "bitrate" in self.rates else 0

    @property
    def is_silent(self) -> bool:
        return self.timeline.now_ns - self.last_frame_ns > self.longest_pause_ns

    def end_of_silence(self, time_ns: int) -> int | None:
        """If that time lies in the last silence of the whole bus."""
        start_ns, end_ns = self._silence_ns
        return end_ns if start_ns < time_ns < end_ns else None

    def alarm(self, ring: Callable[[int], None]) -> Alarm:
        return Alarm(self.timeline, ring)

    def report(
        self,
        kind: str,
        at: Frame | int,
        message: str,
        *,
        cause: str = "",
        node: Node | None = None,
        id: int | None = None,
        severity: str | None = None,
        cycle_ns: int = 0,
        about: Hashable = None,
        details: Mapping[str, object] | None = None,
    ) -> None:
        """Reports on a frame or at a time. One in the past needs an entry in `holds` till now.

        Findings of one kind `about` the same thing (by default, node and identifier) are folded
        when they come in successive cycles, or often.
        """
        frame, time_ns = (at, at.time_ns) if isinstance(at, Frame) else (None, at)
        finding = RunFinding(
            time_ns,
            self.name,
            kind,
            f"{message}: {cause}" if cause else message,
            severity=severity,
            id=id,
            node=node.number if node else None,
            frame=frame,
            details=dict(details or {}),
        )
        subject = (finding.node, finding.id) if about is None else about
        self.timeline.add(finding, (self.name, kind, finding.severity, subject), cycle_ns)

    def why_late(self, frame: Frame, due_ns: int) -> str:
        return self.history.why_late(frame, due_ns, self.bit_ns)

    def node(self, number: int) -> Node:
        node = self.nodes.get(number)
        if node is None:
            setting = self.configuration.nodes.get(number) or NodeSetting(node=number)
            name = setting.name or self.device(number).dictionary.node_name
            node = self.nodes[number] = Node(number, setting, name)
        return node

    def sender_of(self, key: Key) -> Node | None:
        """Who sends this identifier, if its frames have told."""
        pdo = self.pdos.get(key[0] | services.COB_EXTENDED * key[1])
        if pdo is not None:
            return pdo.node if pdo.sender is pdo.node else None
        role = None if key[1] else services.predefined_role(key[0])
        return self.nodes.get(role.node) if role and role.direction == services.TX else None

    def device(self, number: int) -> Device:
        return self.devices.get(number) or Device(number)

    def pdo(self, key: int, config: PdoConfig | None) -> PdoStream:
        """The stream on an identifier, with its rules brought up to date."""
        setting, pdo = self._pdo_settings.get(key), self.pdos.get(key)
        owner = setting or config
        assert owner is not None
        node, place = self.node(owner.node), (owner.direction, owner.number)
        if pdo is None or pdo.node is not node or (pdo.direction, pdo.number) != place:
            if pdo is not None:
                self._restart(pdo)
            sender = node if owner.direction == services.TX else self._manager
            pdo = self.pdos[key] = PdoStream(key, node, sender, *place)
        pdo.config = config
        rules = rules_for(setting, self.device(node.number).pdo(*place))
        if rules != pdo.rules:
            pdo.rules = rules
            self._restart(pdo)
        return pdo

    def restart_pdos(self, node: Node) -> None:
        node.changed_slot = self.cycle.slot
        for pdo in list(self.pdos.values()):
            if pdo.node is node:
                self._restart(self.pdo(pdo.key, pdo.config))

    def pdo_learned(self, pdo: PdoStream, first: FirstTurns) -> None:
        self._call("on_pdo_learned", pdo, first)

    def node_gone(self, node: Node) -> None:
        self._call("on_node_gone", node)
        self.restart_pdos(node)

    def add_frame(self, frame: Frame) -> None:
        if frame.end_ns is not None and not self.frames % _FRAMES_PER_RATE_CHECK:
            self.rates = self._find_rates()
        if frame.time_ns - self.last_frame_ns > self.longest_pause_ns:
            self._end_silence(frame)
        self.frames += 1
        self.previous_frame_ns, self.last_frame_ns = self.last_frame_ns, frame.time_ns
        self.wire_ns = wire_time_ns(frame, self.rates) if self.rates else None
        self.busy_until_ns = frame.time_ns + (self.wire_ns or 0)
        history = self.history
        history.add_frame(frame)
        for hook in self._frame_hooks:
            hook(frame)
        if not frame.accepted or history.repeat_of is not None:
            return
        message = frame.meaning
        if type(message) is Pdo:
            self.devices = message.devices
            self._add_pdo(frame, message.config)
        elif isinstance(message, Message):
            self._add_message(frame, message)
        elif self.canopen and self._pdo_settings:
            self._add_pdo(frame, None)

    def _end_silence(self, frame: Frame) -> None:
        self._silence_ns, self.longest_pause_ns = (self.last_frame_ns, frame.time_ns), NEVER
        self._call("on_silence_ends", frame)

    def _add_pdo(self, frame: Frame, config: PdoConfig | None) -> None:
        key = frame.id | services.COB_EXTENDED if frame.extended else frame.id
        pdo = self.pdos.get(key)
        if frame.remote or (config is None and key not in self._pdo_settings):
            return
        if pdo is None or pdo.config is not config:
            self.canopen = True
            pdo = self.pdo(key, config)
        sender, time_ns = pdo.sender, frame.time_ns
        if sender.first_ns is None and sender.number:
            self._heard(frame, sender)
        pdo.frames += 1
        for hook in self._pdo_hooks:
            hook(frame, pdo)
        pdo.previous_ns = sender.last_ns = sender.last_pdo_ns = sender.operational_ns = time_ns

    def _add_message(self, frame: Frame, message: Message) -> None:
        self.canopen, self.devices = True, message.devices
        if isinstance(message, Sync):
            self._call("on_sync", frame, message)
        elif isinstance(message, Nmt):
            self._call("on_nmt", frame, message)
        elif message.node in services.NODES:
            assert message.node is not None
            self._add_from_node(frame, message, self.node(message.node))

    def _add_from_node(self, frame: Frame, message: Message, node: Node) -> None:
        if isinstance(message, GuardRequest):
            self._call("on_guard_request", frame, node)
        elif isinstance(message, Sdo):
            if not message.request:
                self._heard(frame, node)
            self._call("on_sdo", frame, message, node)
        elif isinstance(message, NodeState):
            self._heard(frame, node)
            self._call("on_state", frame, message, node)
        elif message.service in _SPOKEN_BY_NODE and not frame.remote:
            self._heard(frame, node)
            if isinstance(message, Emcy):
                self._call("on_emcy", frame, message, node)

    def _heard(self, frame: Frame, node: Node) -> None:
        node.last_ns = frame.time_ns
        if node.first_ns is None:
            node.first_ns = frame.time_ns
            self._call("on_new_node", frame, node)

    def add_finding(self, finding: Finding) -> None:
        start_ns, end_ns = span_ns(finding)
        self.wire_ns = None
        if finding.kind != "stuck-dominant" and end_ns > max(start_ns, self.busy_until_ns):
            self.wire_ns = end_ns - max(start_ns, self.busy_until_ns)
            self.busy_until_ns = end_ns
        incident = self.history.add_finding(finding)
        self._call("on_finding", finding)
        if incident is not None:
            self._call("on_incident", incident)

    def add_transfer(self, transfer: Transfer) -> None:
        node = self.node(transfer.node)
        written = transfer.direction == "download" and transfer.abort is None
        if written and transfer.index in _PDO_OBJECTS:
            self.restart_pdos(node)
        self._call("on_transfer", transfer, node)

    def finish(self, end_ns: int) -> None:
        self._call("on_end", end_ns)

    def statistics(self) -> BusStatistics:
        statistics = BusStatistics(
            name=self.name, canopen=self.canopen, rates=dict(self._find_rates()), frames=self.frames
        )
        for check in self._checks:
            check.describe(statistics)
            statistics.sections.update(check.sections())
        statistics.nodes = dict(sorted(statistics.nodes.items()))
        return statistics

    def _restart(self, pdo: PdoStream) -> None:
        pdo.previous_ns = LONG_AGO
        self._call("on_pdo_restart", pdo)

    def _call(self, hook: str, *arguments: Any) -> None:
        for call in self._hooks[hook]:
            call(*arguments)
