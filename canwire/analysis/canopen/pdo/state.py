"""pdo-state: a node sends PDOs while it is not operational, or leaves that state by itself.

A node may start itself, and a manager need not obey its own broadcast. So unless the node was
stopped by name, its PDO counts only if the next heartbeat confirms the state.
"""

from functools import partial

from canwire.analysis.canopen.layer import CanopenCheck
from canwire.analysis.canopen.nodes.states import addressed
from canwire.analysis.canopen.participants import TIME_TO_OBEY_NS, Node, PdoStream
from canwire.analysis.engine.timeline import LONG_AGO, LONGEST_HOLD_NS, Alarm
from canwire_can.events import Frame
from canwire_can.quantities import SECOND_NS, duration_text
from canwire_canopen import services
from canwire_canopen.messages import Emcy, Nmt, NodeState

_RECENT_NS = 3 * SECOND_NS


class PdoState(CanopenCheck):
    def on_start(self) -> None:
        self._suspects: dict[Node, tuple[Frame, PdoStream, Alarm]] = {}
        self._beating: set[Node] = set()
        self._running: set[Node] = set()
        """Operational by their own word, with no command since."""
        self._halted: set[Node] = set()
        self._told: set[Node] = set()
        self._emergencies: dict[Node, tuple[int, Emcy]] = {}

    def on_pdo(self, frame: Frame, pdo: PdoStream) -> None:
        node = pdo.sender
        if node.state not in services.STATES_WITHOUT_PDOS:
            pdo.spare(self.on_pdo)
            return
        if node in self._told or node in self._suspects:
            return
        if frame.time_ns - node.commanded_ns < TIME_TO_OBEY_NS + self.bus.resolution_ns:
            return
        if node in self._halted:
            self._report(frame, pdo)
        elif node in self._beating:
            patience = self.bus.alarm(partial(self._acquit, node))
            patience.set(frame.time_ns + LONGEST_HOLD_NS)
            self._suspects[node] = frame, pdo, patience
            self.bus.holds[self, node] = frame.time_ns

    def on_nmt(self, frame: Frame, message: Nmt) -> None:
        for node in addressed(self.network, message):
            if message.command == services.NMT_START:
                self._forget(node)
            else:
                self._running.discard(node)
                self._acquit(node)
                if message.node and node.state in services.STATES_WITHOUT_PDOS:
                    self._halted.add(node)

    def on_emcy(self, frame: Frame, message: Emcy, node: Node) -> None:
        self._emergencies[node] = frame.time_ns, message

    def on_state(self, frame: Frame, message: NodeState, node: Node) -> None:
        if message.service == services.BOOT_UP or message.state != node.state or node.duplicate:
            return
        self._beating.add(node)
        if message.state == services.OPERATIONAL:
            self._forget(node)
            self._running.add(node)
        elif node in self._suspects:
            self._report(*self._suspects[node][:2])
            self._acquit(node)
        elif node in self._running and node.last_pdo_ns != LONG_AGO:
            self._running.discard(node)
            self._report_fall(frame, message, node)

    def on_node_gone(self, node: Node) -> None:
        self._forget(node)
        self._running.discard(node)

    def _forget(self, node: Node) -> None:
        self._halted.discard(node)
        self._told.discard(node)
        self._acquit(node)

    def _acquit(self, node: Node, now_ns: int = 0) -> None:
        if node in self._suspects:
            self._suspects.pop(node)[2].cancel()
            del self.bus.holds[self, node]
        if now_ns:  # its heartbeat has ceased, so there is no point in waiting for it again
            self._beating.discard(node)

    def _report(self, frame: Frame, pdo: PdoStream) -> None:
        state = services.NMT_STATES.get(pdo.node.state or 0)
        self._told.add(pdo.node)
        text = f"{pdo} is sent while the node is {state}, but PDOs are for the operational state"
        self.bus.report("pdo-state", frame, text, node=pdo.node)

    def _report_fall(self, frame: Frame, message: NodeState, node: Node) -> None:
        self._told.add(node)
        cause = ""
        time_ns, emergency = self._emergencies.get(node, (LONG_AGO, None))
        if emergency is not None and frame.time_ns - time_ns < _RECENT_NS:
            ago = duration_text(frame.time_ns - time_ns) + " " if self.bus.trust.timed else ""
            cause = f"{ago}before, it sent EMCY 0x{emergency.code:04X} {emergency.name}"
        text = f"{node} went from operational to {message.state_name} with no NMT command"
        self.bus.report("pdo-state", frame, f"{text}, and may send no PDOs", cause=cause, node=node)
