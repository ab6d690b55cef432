"""nmt-ignored: a node's own word shows that it has not obeyed a command."""

from functools import partial

from canwire.analysis.canopen.layer import CanopenCheck
from canwire.analysis.canopen.nodes.states import STATE_AFTER, addressed
from canwire.analysis.canopen.participants import Node
from canwire.analysis.canopen.suspicion import Suspicion
from canwire_can.events import Frame
from canwire_can.kinds import INFO
from canwire_can.quantities import SECOND_NS, count_text
from canwire_canopen import services
from canwire_canopen.messages import Nmt, NodeState, Sdo

_BEATS_OF_PROOF = 2
_TIME_TO_CHANGE_NS = SECOND_NS // 4
_TIME_TO_RESET_NS = 2 * SECOND_NS
_WORTH_A_NOTE_NS = 5 * SECOND_NS


class _Order:
    """Commands of one kind that a node has not yet followed. `wanted` is None for a reset."""

    suspicion: Suspicion

    def __init__(self, wanted: int | None, state: int | None, tpdo_frames: int) -> None:
        self.wanted, self.state, self.tpdo_frames = wanted, state, tpdo_frames
        self.commands = self.proven_commands = self.beats = self.last_ns = 0
        self.by_name = self.obeyed = False


class Commands(CanopenCheck):
    def on_start(self) -> None:
        self._orders: dict[Node, _Order] = {}
        self._states: dict[Node, int] = {}
        self._servers: set[Node] = set()
        """A manager does not obey its own broadcast. These nodes are none."""

    def on_sdo(self, frame: Frame, message: Sdo, node: Node) -> None:
        if not message.request:
            self._servers.add(node)

    def on_nmt(self, frame: Frame, message: Nmt) -> None:
        wanted = STATE_AFTER.get(message.command)
        for node in addressed(self.network, message):
            order = self._orders.get(node)
            if order is not None and order.wanted != wanted:
                self._close(node)
                order = None
            if order is None:
                if wanted is not None and self._states.get(node) == wanted:
                    continue
                state = self._states.get(node) if wanted is None else None
                order = self._orders[node] = _Order(wanted, state, self.network.tpdo_frames(node))
                order.suspicion = Suspicion(self.bus, frame, partial(self._judge, node, order))
                if node.first_ns is None:
                    self.bus.holds.pop(order.suspicion, None)
            order.commands += 1
            order.by_name |= message.node is not None

    def on_state(self, frame: Frame, message: NodeState, node: Node) -> None:
        state = message.state
        self._states[node] = services.PRE_OPERATIONAL if state == services.INITIALISING else state
        order = self._orders.get(node)
        if order is None:
            return
        # A reset shows in the state too, where the log or the node leaves out the boot-up.
        restarted = order.wanted is None and order.state not in (None, state)
        if state in (order.wanted, services.INITIALISING) or restarted:
            order.obeyed = True
            self._close(node)
        else:
            order.state, order.last_ns, order.proven_commands = state, frame.time_ns, order.commands
            order.beats += 1

    def on_end(self, end_ns: int) -> None:
        for node in list(self._orders):
            self._close(node)

    def _close(self, node: Node) -> None:
        self._orders.pop(node).suspicion.settle()

    def _judge(self, node: Node, order: _Order) -> None:
        start_ns, is_reset = order.suspicion.start_ns, order.wanted is None
        least_ns = _TIME_TO_RESET_NS if is_reset else _TIME_TO_CHANGE_NS
        lasted = self.network.lasted(
            start_ns, order.last_ns, _WORTH_A_NOTE_NS if order.obeyed else least_ns
        )
        started = self.network.tpdo_frames(node) > order.tpdo_frames
        if (
            order.beats < _BEATS_OF_PROOF
            or not (lasted or (lasted is None and not order.obeyed))
            or not (order.by_name or node in self._servers)
            or (started and order.wanted == services.OPERATIONAL)
            or node.duplicate
        ):
            return
        count, span = order.proven_commands, self.network.span_text(start_ns, order.last_ns)
        if is_reset:
            resets = "does not answer an NMT reset"
            if count > 1:
                resets = f"answers none of {count} NMT resets"
            text = f"{node} {resets} with a boot-up, and its heartbeat runs on{span}"
        else:
            name = next(
                services.NMT_COMMANDS[c] for c, s in STATE_AFTER.items() if s == order.wanted
            )
            noun = f"NMT {name}" + " command" * (" " in name)
            state = services.NMT_STATES.get(order.state or 0, "in an unknown state")
            text = f"{node} stays {state}{span} after {count_text(count, noun)}"
        text += ". It obeys in the end" * order.obeyed
        reason = {"reason": "reset" if is_reset else "state"}
        order.suspicion.report("nmt-ignored", text, node, INFO if order.obeyed else None, reason)
