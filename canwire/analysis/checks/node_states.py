"""Follows each node's NMT state, for the other checks and the statistics. It judges nothing."""

from collections import defaultdict

from canwire.analysis.bus import Bus
from canwire.analysis.check import Check
from canwire.analysis.network import LONG_AGO, TIME_TO_OBEY_NS, Node
from canwire.analysis.statistics import BusStatistics
from canwire.analysis.timeline import SECOND_NS
from canwire_can.events import Frame
from canwire_canopen import services
from canwire_canopen.messages import Nmt, NodeState

LOST = "lost"
_RESETS = (services.NMT_RESET_NODE, services.NMT_RESET_COMMUNICATION)

_RESET_IGNORED_NS = 5 * SECOND_NS
_MOST_CHANGES = 512
_STATE_AFTER = {
    services.NMT_START: services.OPERATIONAL,
    services.NMT_STOP: services.STOPPED,
    services.NMT_PRE_OPERATIONAL: services.PRE_OPERATIONAL,
}


def addressed(bus: Bus, message: Nmt) -> list[Node]:
    return [bus.node(message.node)] if message.node else list(bus.nodes.values())


class NodeStates(Check):
    def __init__(self, bus: Bus) -> None:
        super().__init__(bus)
        self._changes = defaultdict[Node, list[tuple[int, str]]](list)

    def on_nmt(self, frame: Frame, message: Nmt) -> None:
        for node in addressed(self.bus, message):
            if message.command in _RESETS:
                node.reset_ns, node.state = frame.time_ns, None
                self.bus.node_gone(node)
            elif (state := _STATE_AFTER.get(message.command, node.state)) != node.state:
                assert state is not None
                node.commanded_ns = frame.time_ns
                self._enter(node, state, frame.time_ns)

    def on_state(self, frame: Frame, message: NodeState, node: Node) -> None:
        time_ns, state = frame.time_ns, message.state
        node.lost = False
        if message.service == services.BOOT_UP:
            node.reset_ns = None
            self._note(node, time_ns, message.state_name)
            self.bus.node_gone(node)
            state = services.PRE_OPERATIONAL
        elif state != node.state and time_ns - node.commanded_ns < TIME_TO_OBEY_NS:
            return  # it was on its way when the command came
        elif node.reset_ns is not None and time_ns - node.reset_ns > _RESET_IGNORED_NS:
            node.reset_ns = None
        node.commanded_ns = LONG_AGO
        if state == services.OPERATIONAL:
            node.operational_ns = time_ns
        self._enter(node, state, time_ns)

    def on_node_gone(self, node: Node) -> None:
        if node.lost:
            node.state = None
            self._note(node, self.bus.timeline.now_ns, LOST)

    def _enter(self, node: Node, state: int, time_ns: int) -> None:
        before, node.state = node.state, state
        if not node.lost:
            self._note(node, time_ns, services.NMT_STATES.get(state) or f"0x{state:02X}")
        if state != before and (before is not None or state != services.OPERATIONAL):
            self.bus.restart_pdos(node)

    def _note(self, node: Node, time_ns: int, name: str) -> None:
        changes = self._changes[node]
        if node.first_ns is not None and (not changes or changes[-1][1] != name):
            changes.append((time_ns, name))
            if len(changes) > _MOST_CHANGES:
                changes[:] = _without_the_briefest(changes)

    def describe(self, statistics: BusStatistics) -> None:
        for number in self.bus.configuration.nodes if self.bus.canopen else ():
            statistics.node(number).name = self.bus.configuration.nodes[number].name
        for number, node in self.bus.nodes.items():
            if node.first_ns is not None or number in statistics.nodes:
                row = statistics.node(number)
                row.name, row.states = node.name, list(self._changes.get(node, ()))
                if node.first_ns is not None:
                    row.first_ns, row.last_ns = node.first_ns, node.last_ns


def _without_the_briefest(changes: list[tuple[int, str]]) -> list[tuple[int, str]]:
    places = sorted(range(1, len(changes) - 1), key=lambda n: changes[n + 1][0] - changes[n][0])
    dropped = set(places[: len(places) // 2])
    return [change for place, change in enumerate(changes) if place not in dropped]
