"""node-duplicate: two trains of heartbeats on one identifier, or two answers to each request."""

from collections import Counter, defaultdict, deque
from itertools import pairwise

from canwire.analysis.canopen.layer import CanopenCheck
from canwire.analysis.canopen.nodes.states import addressed
from canwire.analysis.canopen.participants import Node
from canwire.analysis.engine.timeline import LONGEST_HOLD_NS
from canwire_can.events import Frame
from canwire_can.quantities import MILLISECOND_NS, duration_text
from canwire_canopen import services
from canwire_canopen.messages import Nmt, NodeState, Sdo
from canwire_canopen.sdo_commands import INITIATE

_KEPT_BEATS = 9
_CHANGES_OF_TWO_TRAINS = 5
_DOUBLE_ANSWERS = 3
_ECHO_NS = 2 * MILLISECOND_NS
# What the first few beats of two trains look like, taken for one.
_SYMPTOMS = ("pdo-state", "heartbeat-early", "heartbeat-late")


class _Beats:
    """One identifier's heartbeats since the last NMT command or boot-up."""

    def __init__(self) -> None:
        self.times = deque[int](maxlen=_KEPT_BEATS)
        self.entered = deque[tuple[int, int]](maxlen=_CHANGES_OF_TWO_TRAINS)
        """Time and state of each change."""
        self.state: int | None = None


class Duplicate(CanopenCheck):
    """It comes before the checks that would report the symptoms."""

    def on_start(self) -> None:
        self._beats = defaultdict[Node, _Beats](_Beats)
        self._answers: dict[Node, tuple[bytes, int]] = {}
        """The address of the last request, and its answers beyond one for each time it was sent."""
        self._doubled = Counter[Node]()

    def on_nmt(self, frame: Frame, message: Nmt) -> None:
        for node in addressed(self.network, message):
            self._forget(node)

    def on_node_gone(self, node: Node) -> None:
        self._forget(node)

    def _forget(self, node: Node) -> None:
        self._beats.pop(node, None)
        self.bus.holds.pop((self, node), None)

    def on_state(self, frame: Frame, message: NodeState, node: Node) -> None:
        if message.service != services.HEARTBEAT or node.duplicate:
            return
        beats = self._beats[node]
        beats.times.append(frame.time_ns)
        changed, beats.state = beats.state not in (None, message.state), message.state
        if changed:
            beats.entered.append((frame.time_ns, message.state))
            self._hold(node, frame.time_ns)
            self._judge_states(frame, node, beats)
        elif not beats.entered:
            self._judge_gaps(frame, node, beats)
        elif beats.entered[-1][0] < beats.times[0] - LONGEST_HOLD_NS * (len(beats.entered) > 1):
            self._forget(node)

    def _hold(self, node: Node, time_ns: int) -> None:
        if not self.bus.timeline.live:
            self.bus.holds.setdefault((self, node), time_ns)

    def _judge_states(self, frame: Frame, node: Node, beats: _Beats) -> None:
        """A node that falls back and starts itself again does not do so like a clock."""
        states = {state for _, state in beats.entered}
        if len(beats.entered) < _CHANGES_OF_TWO_TRAINS or len(states) != 2:
            return
        times = [time_ns for time_ns, _ in beats.entered]
        single = times[-2] == beats.times[-2]  # the state before lasted for one beat
        if single and self._agree([times[2] - times[0], times[4] - times[2]]):
            names = " and one ".join(services.NMT_STATES.get(s, "unknown") for s in sorted(states))
            self._report(frame, node, f"two trains of heartbeats, one {names}")

    def _judge_gaps(self, frame: Frame, node: Node, beats: _Beats) -> None:
        """One node's coarse timer alternates too, between gaps such as two and three ticks."""
        times = beats.times
        if len(times) < 3 or self._agree([times[-1] - times[-2], times[-2] - times[-3]]):
            self.bus.holds.pop((self, node), None)
            return
        self._hold(node, times[-2])
        if len(times) < _KEPT_BEATS:
            return
        gaps = [late - early for early, late in pairwise(times)]
        short_ns, long_ns = sorted(gaps[-2:])
        ticks = short_ns / (long_ns - short_ns)
        like_a_timer = ticks > 0.9 and abs(ticks - round(ticks)) < 0.1
        scatter_ns = max(max(own) - min(own) for own in (gaps[::2], gaps[1::2]))
        alternates = long_ns - short_ns > max(long_ns / 4, 8 * scatter_ns)
        apart = short_ns > _ECHO_NS + self.bus.resolution_ns
        if (
            alternates
            and apart
            and not like_a_timer
            and self.bus.trust.between(times[0], times[-1])
        ):
            period, offset = duration_text(short_ns + long_ns), duration_text(short_ns)
            self._report(frame, node, f"two trains of heartbeats every {period}, {offset} apart")

    def _agree(self, gaps: list[int]) -> bool:
        return max(gaps) - min(gaps) <= max(gaps) / 10 + 2 * self.bus.resolution_ns

    def on_sdo(self, frame: Frame, message: Sdo, node: Node) -> None:
        if message.step != INITIATE or message.service != services.SDO or node.duplicate:
            return
        address, surplus = self._answers.get(node, (b"", 0))
        if message.request:
            if surplus < 1:
                self._doubled[node] = 0
            same = address == frame.data[1:4] and surplus < 0
            self._answers[node] = frame.data[1:4], surplus - 1 if same else -1
        elif address == frame.data[1:4]:
            self._answers[node] = address, surplus + 1
            self._doubled[node] += surplus == 0
            if self._doubled[node] >= _DOUBLE_ANSWERS:
                self._report(frame, node, f"{_DOUBLE_ANSWERS} SDO requests got two answers each")

    def _report(self, frame: Frame, node: Node, evidence: str) -> None:
        node.duplicate = True
        self.bus.timeline.retract(
            lambda found: (
                (found.bus, found.node) == (frame.bus, node.number) and found.kind in _SYMPTOMS
            )
        )
        self._forget(node)
        self.bus.report(
            "node-duplicate", frame, f"two nodes have ID {node.number}: {evidence}", node=node
        )
