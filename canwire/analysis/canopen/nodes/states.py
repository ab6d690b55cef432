"""Follows each node's NMT state, for the other checks and the statistics. It judges nothing."""

from collections import defaultdict

from canwire.analysis.canopen.layer import CanopenCheck, Network
from canwire.analysis.canopen.participants import TIME_TO_OBEY_NS, Node
from canwire.analysis.engine.timeline import LONG_AGO
from canwire.analysis.statistics import BusStatistics
from canwire_can.events import Frame
from canwire_can.quantities import SECOND_NS
from canwire_canopen import services
from canwire_canopen.messages import Nmt, NodeState

LOST = "lost"

_RESET_IGNORED_NS = 5 * SECOND_NS
_MOST_CHANGES = 512
STATE_AFTER = {
    services.NMT_START: services.OPERATIONAL,
    services.NMT_STOP: services.STOPPED,
    services.NMT_PRE_OPERATIONAL: services.PRE_OPERATIONAL,
}


def addressed(network: Network, message: Nmt) -> list[Node]:
    return [network.node(message.node)] if message.node else list(network.nodes.values())


class NodeStates(CanopenCheck):
    def on_start(self) -> None:
        self._changes = defaultdict[Node, list[tuple[int, str]]](list)

    def on_nmt(self, frame: Frame, message: Nmt) -> None:
        for node in addressed(self.network, message):
            node.guessed &= not message.node
            if STATE_AFTER.get(message.command) != node.told_state:
                node.told_state = None
            if message.command in services.NMT_RESETS:
                node.reset_ns, node.state = frame.time_ns, None
                self.network.node_gone(node)
            elif (state := STATE_AFTER.get(message.command, node.state)) != node.state:
                assert state is not None
                node.commanded_ns = frame.time_ns
                self._enter(node, state, frame.time_ns)

    def on_state(self, frame: Frame, message: NodeState, node: Node) -> None:
        time_ns, state = frame.time_ns, message.state
        node.lost = False
        if message.service == services.BOOT_UP:
            node.reset_ns = None
            self._note(node, time_ns, message.state_name)
            self.network.node_gone(node)
            state = services.PRE_OPERATIONAL
        elif state != node.state and time_ns - node.commanded_ns < TIME_TO_OBEY_NS:
            if not self.bus.trust.timed:
                node.commanded_ns = LONG_AGO
            return  # it was on its way when the command came
        elif node.reset_ns is not None and time_ns - node.reset_ns > _RESET_IGNORED_NS:
            node.reset_ns = None
        node.commanded_ns, node.told_state = LONG_AGO, state
        if state == services.OPERATIONAL:
            node.operational_ns = time_ns
        self._enter(node, state, time_ns)

    def on_node_gone(self, node: Node) -> None:
        if node.lost:
            node.state = node.told_state = None
            self._note(node, self.bus.timeline.now_ns, LOST)

    def _enter(self, node: Node, state: int, time_ns: int) -> None:
        before, node.state = node.state, state
        if not node.lost:
            self._note(node, time_ns, services.NMT_STATES.get(state) or f"0x{state:02X}")
        if state != before and (before is not None or state != services.OPERATIONAL):
            self.network.restart_pdos(node)

    def _note(self, node: Node, time_ns: int, name: str) -> None:
        if node.first_ns is not None:
            note_change(self._changes[node], time_ns, name)

    def describe(self, statistics: BusStatistics) -> None:
        for number in self.configuration.nodes if self.network.canopen else ():
            statistics.node(number).name = self.configuration.nodes[number].name
        for number, node in self.network.nodes.items():
            if node.first_ns is not None or number in statistics.nodes:
                row = statistics.node(number)
                row.name, row.states = node.name, list(self._changes.get(node, ()))
                known = number in self.configuration.nodes or number in self.network.devices
                row.guessed = node.guessed and not known
                if node.first_ns is not None:
                    row.first_ns, row.last_ns = node.first_ns, node.last_ns


def note_change(changes: list[tuple[int, str]], time_ns: int, name: str) -> None:
    if not changes or changes[-1][1] != name:
        changes.append((time_ns, name))
        if len(changes) > _MOST_CHANGES:
            changes[:] = _without_the_briefest(changes)


def _without_the_briefest(changes: list[tuple[int, str]]) -> list[tuple[int, str]]:
    places = sorted(range(1, len(changes) - 1), key=lambda n: changes[n + 1][0] - changes[n][0])
    dropped = set(places[: len(places) // 2])
    return [change for place, change in enumerate(changes) if place not in dropped]
