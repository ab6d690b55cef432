"""CANopen: keeps a bus's nodes and PDOs, and hands each message to the checks that want it."""

from canwire.analysis.canopen.participants import Cycle, Node, PdoStream, Sighting, rules_for
from canwire.analysis.canopen.pdo.first_turns import FirstTurns
from canwire.analysis.configuration import Configuration, NodeSetting, key_of
from canwire.analysis.engine.bus import Bus, Key, Layer
from canwire.analysis.engine.timeline import LONG_AGO, NEVER
from canwire.analysis.statistics import BusStatistics
from canwire.analysis.traffic.layer import TrafficCheck
from canwire.analysis.wire.layer import Wire
from canwire_can.events import Event, Frame
from canwire_can.quantities import MILLISECOND_NS, duration_text
from canwire_canopen import services
from canwire_canopen.device import Device, PdoConfig
from canwire_canopen.messages import (
    Emcy,
    GuardRequest,
    Malformed,
    Message,
    Nmt,
    NodeState,
    Pdo,
    Sdo,
    Sync,
    Transfer,
)
from canwire_canopen.profiles import cia301

CANOPEN = "canopen"
_PDO_OBJECTS = range(cia301.PDO_PARAMETERS[services.RX][0], cia301.PDO_MAPPINGS[services.TX].stop)
_DEVICE_NAME, _LONGEST_NAME = 0x1008, 24
_SPOKEN_BY_NODE = (services.EMCY, services.HEARTBEAT)
_LONGEST_SLACK_NS = 10 * MILLISECOND_NS
_NAMES = {
    services.BOOT_UP: "heartbeat",
    services.HEARTBEAT: "heartbeat",
    services.GUARD_REQUEST: "guarding",
    services.GUARD_RESPONSE: "guarding",
}


class Network(Layer):
    def __init__(self, bus: Bus) -> None:
        super().__init__(bus)
        self.configuration = bus.part(Configuration)
        self.devices: dict[int, Device] = {}
        self.cycle = Cycle()
        self.nodes: dict[int, Node] = {}
        self.pdos: dict[int, PdoStream] = {}
        self._manager = Node(0, NodeSetting(node=0))
        self._pdo_settings = {key_of(setting): setting for setting in self.configuration.pdos}
        self._history = bus.part(Wire).history
        self._pdo_hooks = bus.hooks("on_pdo")

    @property
    def canopen(self) -> bool:
        return CANOPEN in self.bus.protocols

    def describe(self, statistics: BusStatistics) -> None:
        statistics.canopen = self.canopen

    def node(self, number: int) -> Node:
        node = self.nodes.get(number)
        if node is None:
            setting = self.configuration.nodes.get(number) or NodeSetting(node=number)
            name = setting.name or self.device(number).dictionary.node_name
            node = self.nodes[number] = Node(number, setting, name)
        return node

    def sender_of(self, about: Key | Frame) -> int | None:
        if isinstance(about, Frame):
            return _sending_node(about)
        pdo = self.pdos.get(about[0] | services.COB_EXTENDED * about[1])
        if pdo is not None:
            return pdo.node.number if pdo.sender is pdo.node else None
        role = None if about[1] else services.predefined_role(about[0])
        return (
            role.node
            if role and role.direction == services.TX and role.node in self.nodes
            else None
        )

    def role_of(self, frame: Frame) -> tuple[str, int | None] | None:
        message = frame.meaning
        pdo = self.pdos.get(frame.id | services.COB_EXTENDED * frame.extended)
        if pdo is not None:
            return pdo.name, pdo.node.number
        if not isinstance(message, Message):
            return None
        if isinstance(message, Pdo):
            return message.config.name, message.node
        name = _NAMES.get(message.service) or message.service.upper()
        if isinstance(message, Sdo):
            name += " request" if message.request else " response"
        return name, None if message.service == services.NMT else message.node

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
        self.wake(pdo)
        rules = rules_for(setting, self.device(node.number).pdo(*place))
        if rules != pdo.rules:
            pdo.rules = rules
            self._restart(pdo)
        return pdo

    def pulses(self, before_ns: int = NEVER) -> list[tuple[Node | None, int, int]]:
        """The senders of periodic frames that are overdue before then: when due, and overdue.

        None sends SYNC.
        """
        cycle, senders = self.cycle, list[tuple[Node | None, int, int]]()
        for node in self.nodes.values():
            if node.beat_ns != LONG_AGO and node.reset_ns is None:
                period_ns = node.beat_period_ns or self._first_period_ns(
                    services.HEARTBEAT_BASE + node.number
                )
                if node.beat_ns + period_ns < before_ns:
                    senders.append((node, node.beat_ns, period_ns))
        if cycle.slot:
            period_ns = cycle.period_ns or self._first_period_ns(services.SYNC_ID)
            senders.append((None, cycle.start_ns, period_ns))
        for pdo in self.pdos.values():
            if pdo.timer_ns and pdo.sender is pdo.node and not self.follows_sync(pdo):
                senders.append((pdo.node, pdo.previous_ns, pdo.timer_ns))
        pulses = []
        for sender, last_ns, period_ns in senders:
            slack_ns = min(period_ns // 4, _LONGEST_SLACK_NS) + self.bus.resolution_ns
            if period_ns and last_ns + period_ns + slack_ns < before_ns:
                due_ns = last_ns + period_ns
                pulses.append((sender, due_ns + slack_ns // 2, due_ns + slack_ns))
        return pulses

    def _first_period_ns(self, identifier: int) -> int:
        return round(self.bus.trust.first_periods.get((self.bus.name, identifier), 0))

    def follows_sync(self, pdo: PdoStream) -> bool:
        """Whether it may. A timer's period can be a whole number of cycles, too."""
        if not self.cycle.slot or pdo.timed_by_rule:
            return False
        period_ns = self.cycle.period_ns or pdo.timer_ns
        turns = max(1, round(pdo.timer_ns / period_ns))
        return abs(pdo.timer_ns - turns * period_ns) <= period_ns / 10 + self.bus.resolution_ns

    def tpdo_frames(self, node: Node) -> int:
        return sum(pdo.frames for pdo in self.pdos.values() if pdo.sender is node)

    def lasted(self, start_ns: int, end_ns: int, least_ns: int) -> bool | None:
        """None where the log's times cannot tell."""
        return end_ns - start_ns >= least_ns if self.bus.trust.between(start_ns, end_ns) else None

    def span_text(self, start_ns: int, end_ns: int) -> str:
        """Such as " for 2 s", if that is known."""
        known = self.lasted(start_ns, end_ns, self.bus.resolution_ns)
        return f" for {duration_text(end_ns - start_ns)}" if known else ""

    def restart_pdos(self, node: Node) -> None:
        node.changed_slot = self.cycle.slot
        for pdo in list(self.pdos.values()):
            if pdo.node is node:
                self._restart(self.pdo(pdo.key, pdo.config))

    def wake(self, *pdos: PdoStream) -> None:
        for pdo in pdos:
            pdo.hooks = self._pdo_hooks

    def node_gone(self, node: Node) -> None:
        self.bus.call("on_node_gone", node)
        self.restart_pdos(node)

    def after_frame(self, frame: Frame) -> None:
        if not frame.accepted or self._history.repeat_of is not None:
            return
        message = frame.meaning
        if type(message) is Pdo:
            self.devices = message.devices
            self._add_pdo(frame, message.config)
        elif isinstance(message, Message):
            self._add_message(frame, message)
        elif self.canopen and self._pdo_settings:
            self._add_pdo(frame, None)

    def _add_pdo(self, frame: Frame, config: PdoConfig | None) -> None:
        key = frame.id | services.COB_EXTENDED if frame.extended else frame.id
        pdo = self.pdos.get(key)
        if frame.remote or (config is None and key not in self._pdo_settings):
            return
        if pdo is None or pdo.config is not config:
            self.bus.protocols.add(CANOPEN)
            pdo = self.pdo(key, config)
        sender, time_ns = pdo.sender, frame.time_ns
        if sender.first_ns is None and sender.number:
            self._heard(frame, sender)
        pdo.frames += 1
        bus = self.bus
        pdo.last_frame = bus.frames
        if len(frame.data) != pdo.length:
            self.wake(pdo)
        for hook in pdo.hooks:
            hook(frame, pdo)
        pdo.previous_ns = sender.last_ns = sender.last_pdo_ns = sender.operational_ns = time_ns

    def _add_message(self, frame: Frame, message: Message) -> None:
        self.bus.protocols.add(CANOPEN)
        self.devices = message.devices
        if isinstance(message, Sync):
            self.bus.call("on_sync", frame, message)
        elif isinstance(message, Nmt):
            if message.command in services.NMT_COMMANDS:
                self.bus.call("on_nmt", frame, message)
                self.wake(*self.pdos.values())
        elif message.node in services.NODES:
            assert message.node is not None
            self._add_from_node(frame, message, self.node(message.node))
        if _is_malformed(frame, message):
            self.bus.call("on_malformed", frame, message)

    def _add_from_node(self, frame: Frame, message: Message, node: Node) -> None:
        node.guessed = False
        if isinstance(message, GuardRequest):
            self.bus.call("on_guard_request", frame, node)
        elif isinstance(message, Sdo):
            if not message.request:
                self._heard(frame, node)
            self.bus.call("on_sdo", frame, message, node)
        elif isinstance(message, NodeState):
            self._heard(frame, node)
            before = node.state, node.told_state
            self.bus.call("on_state", frame, message, node)
            if before != (node.state, node.told_state):
                self.wake(*self.pdos.values())
        elif message.service in _SPOKEN_BY_NODE and not frame.remote:
            self._heard(frame, node)
            if isinstance(message, Emcy):
                self.bus.call("on_emcy", frame, message, node)

    def _heard(self, frame: Frame, node: Node) -> None:
        node.last_ns = frame.time_ns
        if node.first_ns is None:
            node.first_ns = frame.time_ns
            self.bus.call("on_new_node", frame, node)

    def on_event(self, event: Event) -> None:
        if not isinstance(event, Transfer):
            return
        node = self.node(event.node)
        if event.index == _DEVICE_NAME and isinstance(event.value, str) and event.abort is None:
            node.name = node.name or event.value.strip()[:_LONGEST_NAME]
        if event.is_written and event.index in _PDO_OBJECTS:
            self.restart_pdos(node)
        self.bus.call("on_transfer", event, node)

    def _restart(self, pdo: PdoStream) -> None:
        pdo.previous_ns = LONG_AGO
        self.bus.call("on_pdo_restart", pdo)


def _is_malformed(frame: Frame, message: Message) -> bool:
    if isinstance(message, Sync):
        return len(frame.data) > 1
    if isinstance(message, Nmt):
        return len(frame.data) != 2 or message.command not in services.NMT_COMMANDS
    if isinstance(message, NodeState):
        return message.state not in services.NMT_STATES
    return isinstance(message, Malformed)


def _sending_node(frame: Frame) -> int | None:
    message = frame.meaning
    if isinstance(message, Pdo):
        return (
            message.node if message.config.direction == services.TX and not frame.remote else None
        )
    if isinstance(message, Sdo):
        return None if message.request else message.node
    return message.node if isinstance(message, Emcy | NodeState) else None


class CanopenCheck(TrafficCheck):
    """These hooks get accepted frames only, and not the second copy after a double receive."""

    def __init__(self, bus: Bus) -> None:
        super().__init__(bus)
        self.network = bus.part(Network)

    def sight(self, frame: Frame) -> Sighting:
        cycle, since_ns = self.network.cycle, frame.time_ns - self.traffic.previous_frame_ns
        destroyed = self.wire.history.tries is not None
        return Sighting(
            cycle.slot, frame, frame.time_ns - cycle.start_ns, "", "", since_ns, destroyed
        )

    def on_sync(self, frame: Frame, message: Sync) -> None: ...

    def on_pdo(self, frame: Frame, pdo: PdoStream) -> None: ...

    def on_nmt(self, frame: Frame, message: Nmt) -> None: ...

    def on_state(self, frame: Frame, message: NodeState, node: Node) -> None:
        """A boot-up, a heartbeat or a guard response."""

    def on_guard_request(self, frame: Frame, node: Node) -> None: ...

    def on_emcy(self, frame: Frame, message: Emcy, node: Node) -> None: ...

    def on_sdo(self, frame: Frame, message: Sdo, node: Node) -> None: ...

    def on_malformed(self, frame: Frame, message: Message) -> None:
        """It comes after the service's own hook, if the frame could be read all the same."""

    def on_transfer(self, transfer: Transfer, node: Node) -> None: ...

    def on_new_node(self, frame: Frame, node: Node) -> None:
        """The node's first frame."""

    def on_node_gone(self, node: Node) -> None:
        """It was lost, told to reset, or has booted. That explains all it leaves undone."""

    def on_pdo_restart(self, pdo: PdoStream) -> None:
        """Its rules changed, or its node stopped. What went before says nothing of what follows."""

    def on_pdo_learned(self, pdo: PdoStream, first: FirstTurns) -> None:
        """It has proved to be cyclic, so its frames up to now can be judged."""
