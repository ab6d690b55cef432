"""guard-timeout and guard-toggle."""

from canwire.analysis.canopen.layer import CanopenCheck
from canwire.analysis.canopen.participants import Node
from canwire.analysis.configuration.expectations import (
    best,
    configured,
    from_object,
    in_use,
    with_origin,
)
from canwire.analysis.engine.timeline import LONGEST_HOLD_NS
from canwire.analysis.statistics import Expected
from canwire_can.events import Frame
from canwire_can.quantities import MILLISECOND_NS, SECOND_NS, count_text
from canwire_canopen import services
from canwire_canopen.messages import NodeState
from canwire_canopen.profiles import cia301

_USUAL_LIFE_FACTOR = 3


class _Guard:
    """One guarded node."""

    def __init__(self, check: CanopenCheck, node: Node) -> None:
        self._bus = bus = check.bus
        self._network = check.network
        self._node = node
        self._deadline = bus.alarm(self._report_timeout)
        self._lapse = bus.alarm(self._end_watch)
        self._toggle_seen = False
        self._life_time: Expected | None = None
        self._unanswered = self._asked_ns = self._answered_ns = 0
        self._toggle: int | None = None

    def ask(self, frame: Frame) -> None:
        node = self._node
        if node.lost or node.is_resetting(frame.time_ns):
            return
        self._unanswered += 1
        if self._unanswered > _USUAL_LIFE_FACTOR and not self._bus.trust.timed:
            self._report_timeout(frame.time_ns)
        elif self._unanswered == 1:
            self._asked_ns, self._life_time = frame.time_ns, self._look_up_life_time()
            if self._life_time is not None:
                self._deadline.set(frame.time_ns + self._life_time.value)
        elif self._life_time is None and self._unanswered == _USUAL_LIFE_FACTOR:
            # The last request gets half as long as the others had.
            self._deadline.set(frame.time_ns + (frame.time_ns - self._asked_ns) // 4)

    def answer(self, frame: Frame, toggle: int | None) -> None:
        # After an unanswered request, the node may have sent a response that got lost.
        repeated = toggle is not None and toggle == self._toggle and self._unanswered <= 1
        trust = self._bus.trust
        if repeated and (trust.between(self._answered_ns, frame.time_ns) or not trust.timed):
            self._bus.report(
                "guard-toggle",
                frame,
                f"{self._node} answers guarding with toggle bit {toggle} twice in a row",
                node=self._node,
                cycle_ns=frame.time_ns - self._answered_ns,
            )
        self.forget()
        if toggle is not None and self._toggle_seen:
            self._node.watched = True
            self._lapse.set(frame.time_ns + 2 * (frame.time_ns - self._answered_ns))
        self._toggle, self._answered_ns = toggle, frame.time_ns
        self._toggle_seen = toggle is not None

    def _end_watch(self, now_ns: int) -> None:
        """The manager has stopped asking, so guarding would no longer tell if the node died."""
        if self._unanswered and now_ns - self._asked_ns < LONGEST_HOLD_NS:
            self._lapse.set(now_ns + SECOND_NS)
        else:
            self._node.watched = False

    def forget(self) -> None:
        self._unanswered, self._toggle = 0, None
        self._deadline.cancel()
        self._lapse.cancel()

    def _look_up_life_time(self) -> Expected | None:
        device = self._network.device(self._node.number)
        factor = device.number(cia301.LIFE_TIME_FACTOR) or 0
        stored = from_object(device.setting(cia301.GUARD_TIME_MS), factor * MILLISECOND_NS)
        return best(configured(self._node.setting.life_time_ns), in_use(stored))

    def _report_timeout(self, now_ns: int) -> None:
        node = self._node
        if self._unanswered < _USUAL_LIFE_FACTOR and not self._bus.trust.between(
            self._asked_ns, now_ns
        ):
            self.forget()
            return
        text = (
            f"{node} has left {count_text(self._unanswered, 'guard request')} unanswered"
            + self._network.span_text(self._asked_ns, now_ns)
        )
        if self._life_time is not None:
            text += f", and its life time is {with_origin(self._life_time)}"
        cause = "it has sent nothing at all" if node.first_ns is None else ""
        identifier = services.HEARTBEAT_BASE + node.number
        self._bus.report(
            "guard-timeout", now_ns, text, cause=cause, node=node, id=identifier, proven=True
        )
        node.lost, node.watched = True, False
        self._network.node_gone(node)
        self._bus.timeline.hurry()


class Guarding(CanopenCheck):
    def on_start(self) -> None:
        self._guards: dict[Node, _Guard] = {}

    def _guard(self, node: Node) -> _Guard:
        if node not in self._guards:
            self._guards[node] = _Guard(self, node)
        return self._guards[node]

    def on_guard_request(self, frame: Frame, node: Node) -> None:
        self._guard(node).ask(frame)

    def on_state(self, frame: Frame, message: NodeState, node: Node) -> None:
        if message.toggle is not None or node in self._guards:
            self._guard(node).answer(frame, message.toggle)

    def on_node_gone(self, node: Node) -> None:
        if node in self._guards:
            self._guards[node].forget()
