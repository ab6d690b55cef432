"""node-reboot: a boot-up that nobody asked for."""

from collections import Counter

from canwire.analysis.canopen.layer import CanopenCheck
from canwire.analysis.canopen.participants import Node
from canwire.analysis.engine.timeline import LONG_AGO
from canwire.analysis.statistics import BusStatistics
from canwire_can.events import Frame
from canwire_can.kinds import INFO
from canwire_can.quantities import SECOND_NS
from canwire_canopen import services
from canwire_canopen.messages import NodeState, Sdo

_PROGRAM_CONTROL = 0x1F51
# A boot loader and its application each send a boot-up.
_BOOT_UPS_PER_START = 2
_LONGEST_START_NS = 5 * SECOND_NS


class Reboot(CanopenCheck):
    """It comes before `NodeStates`, to see what the node was before."""

    def on_start(self) -> None:
        self._boot_ups = Counter[Node]()
        self._in_a_row = Counter[Node]()
        self._booted_ns: dict[Node, int] = {}
        self._running: set[Node] = set()

    def on_sdo(self, frame: Frame, message: Sdo, node: Node) -> None:
        if not message.request:
            self._running.add(node)
        elif (message.index, message.direction) == (_PROGRAM_CONTROL, "download"):
            node.reset_ns = frame.time_ns

    def on_state(self, frame: Frame, message: NodeState, node: Node) -> None:
        if message.service != services.BOOT_UP:
            self._running.add(node)
            return
        fields = self.configuration.heartbeat_fields
        told = ", ".join(filter(None, (field.text(frame.data) for field in fields)))
        if told:
            message.text += ", " + told
        booted_ns = self._booted_ns.get(node, LONG_AGO)
        ran = node in self._running or node.last_pdo_ns > booted_ns
        if ran or node.reset_ns is not None:
            self._in_a_row[node] = 0
        self._in_a_row[node] += 1
        again = self._in_a_row[node] > _BOOT_UPS_PER_START or (
            self._in_a_row[node] > 1 and frame.time_ns - booted_ns > _LONGEST_START_NS
        )
        if node.reset_ns is None and (ran or again):
            self._report(frame, node, told)
        self._running.discard(node)
        self._boot_ups[node] += 1
        self._booted_ns[node] = frame.time_ns

    def _report(self, frame: Frame, node: Node, told: str) -> None:
        if node.lost:
            text = f"{node}, which was lost, is back with a boot-up"
            self.bus.report("node-reboot", frame, text, cause=told, node=node, severity=INFO)
            return
        state = services.NMT_STATES.get(node.state or -1)
        text = f"{node} booted again{f' while {state}' if state else ''}, with no NMT reset"
        self.bus.report("node-reboot", frame, text, cause=told, node=node)

    def describe(self, statistics: BusStatistics) -> None:
        for node, count in self._boot_ups.items():
            statistics.node(node.number).boot_ups = count
