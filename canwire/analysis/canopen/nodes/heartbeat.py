"""heartbeat-early, heartbeat-late and heartbeat-lost."""

from collections.abc import Iterable
from itertools import chain

from canwire.analysis.canopen.layer import CanopenCheck
from canwire.analysis.canopen.nodes.consumers import consumers_of
from canwire.analysis.canopen.participants import TIME_TO_RESET_NS, Node
from canwire.analysis.configuration import expectations
from canwire.analysis.configuration.expectations import best, configured, from_object, given, in_use
from canwire.analysis.statistics import BusStatistics, Expected
from canwire.analysis.traffic.rhythm import Beat, Rhythm
from canwire_can.events import Frame
from canwire_can.kinds import INFO
from canwire_can.quantities import MILLISECOND_NS, SECOND_NS, count_text, duration_text
from canwire_canopen import services
from canwire_canopen.device import Device
from canwire_canopen.messages import NodeState, Transfer
from canwire_canopen.profiles import cia301
from canwire_canopen.settings import FROM_EDS

LOST_AFTER_PERIODS = 2.5
_TIME_TO_BOOT_NS = 10 * SECOND_NS
_SHORTEST_PERIOD_NS = 10 * MILLISECOND_NS
_LEAST_JITTER = 0.04
# Consumers are commonly given one and a half periods.
_USUAL_TIMEOUT_PERIODS = 1.5
_NEAR_THE_TIMEOUT = 0.9
_WAIT_FOR_A_SECOND_BEAT_NS = 10 * SECOND_NS
# A heartbeat has the lowest priority, so it waits for all the PDOs that follow a SYNC.
_WAITING_NS = 20 * MILLISECOND_NS


def _least_jitter_ns(period_ns: int) -> float:
    return max(_LEAST_JITTER * period_ns, min(_WAITING_NS, period_ns / 5))


class _Producer:
    """One node's heartbeat."""

    def __init__(self, check: CanopenCheck, node: Node, peers: Iterable["_Producer"]) -> None:
        self.rhythm = Rhythm(check, _least_jitter_ns, self._report_stray)
        self._bus = bus = check.bus
        self._wire, self._traffic, self._network = check.wire, check.traffic, check.network
        self._node = node
        self._peers = peers
        self._id = services.HEARTBEAT_BASE + node.number
        self._deadline = bus.alarm(self._report_lost)
        self._boot_deadline = bus.alarm(self._report_no_boot_up)
        self._devices: dict[int, Device] | None = None
        self._timeout: Expected | None = None
        self._state: int | None = None
        self._watched_from_ns = self.beats = 0
        self._has_beaten = self._was_lost = self._fell_silent = self._told_of_default = False

    def _look_up(self) -> None:
        own, whole = self._node.setting, self._network.configuration
        self._devices = self._network.devices
        stored = self._network.device(own.node).setting(cia301.PRODUCER_HEARTBEAT_MS)
        own_period = best(
            configured(own.heartbeat_period_ns), in_use(from_object(stored, MILLISECOND_NS))
        )
        self.rhythm.declare(
            best(own_period, given(whole, "heartbeat_period_ns")),
            best(configured(own.heartbeat_jitter_ns), given(whole, "heartbeat_jitter_ns")),
        )
        self._timeout = best(
            configured(own.heartbeat_timeout_ns),
            given(whole, "heartbeat_timeout_ns"),
            *(time for _, time in consumers_of(self._network, own.node)),
        )

    def boot_up(self, frame: Frame) -> None:
        """It counts as the first heartbeat, but only against a period that holds from the start."""
        self._look_up()
        period = self.rhythm.period
        self._state, self._was_lost = None, False
        self.beats = self.beats or 1
        if period is not None and period.origin not in (expectations.LEARNED, FROM_EDS):
            self.rhythm.beat(frame)
            if self._has_beaten or self._node.setting.heartbeat_period_ns:
                self._watch(frame.time_ns)

    def beat(self, frame: Frame, state: int) -> None:
        rhythm, time_ns = self.rhythm, frame.time_ns
        self.beats += 1
        if self._network.devices is not self._devices:
            self._look_up()
        if self._was_lost or self._end_of_silence() is not None:
            rhythm.skip(time_ns)
        elif state != self._state and self._announces_state(time_ns):
            rhythm.extra(time_ns)
        else:
            rhythm.beat(frame)
        self._state, self._was_lost, self._has_beaten = state, False, True
        self._fell_silent = False
        self._node.beat_ns = time_ns
        self._watch(time_ns)
        if not self._told_of_default and (default := rhythm.overruled_default):
            self._report_default(frame, default)

    def _end_of_silence(self) -> int | None:
        """If the whole bus was silent when its heartbeat became overdue."""
        rhythm, period = self.rhythm, self._period
        if rhythm.last_ns is None or period is None:
            return None
        return self._traffic.end_of_silence(rhythm.last_ns + period.value + rhythm.limit_ns)

    def resume(self, time_ns: int) -> None:
        """The bus is back after a silence. A node that does not come back with it is lost."""
        if self._fell_silent or (self._node.watched and self._end_of_silence() is not None):
            self._fell_silent = False
            self._watch(time_ns)

    def _announces_state(self, time_ns: int) -> bool:
        """Many stacks send a heartbeat at once when they have booted, or their state changes."""
        rhythm = self.rhythm
        if rhythm.last_ns is None:
            return False
        gap_ns = time_ns - rhythm.last_ns
        if rhythm.period is None:
            return self._state is not None
        if self._state is None and not self._has_beaten:
            return gap_ns < rhythm.period.value / 2
        return gap_ns <= rhythm.period.value - rhythm.limit_ns

    def stop(self) -> None:
        node = self._node
        self.rhythm.restart()
        self._deadline.cancel()
        if node.reset_ns is None:
            self._boot_deadline.cancel()
        elif node.watched:
            self._boot_deadline.set(node.reset_ns + _TIME_TO_BOOT_NS)
        node.watched = self._was_lost = self._fell_silent = False
        node.beat_period_ns = 0

    def _report_no_boot_up(self, now_ns: int) -> None:
        """Some nodes take long, and LSS gives a node another ID. So only a listed one is lost."""
        bus, node = self._bus, self._node
        if node.last_ns < now_ns - _TIME_TO_BOOT_NS + TIME_TO_RESET_NS:
            listed = node.number in self._network.configuration.nodes and not node.setting.optional
            text = f"{node} has not come back, {duration_text(_TIME_TO_BOOT_NS)} after an NMT reset"
            severity = None if listed else INFO
            bus.report("heartbeat-lost", now_ns, text, node=node, id=self._id, severity=severity)
            node.lost = True
            self._network.node_gone(node)

    @property
    def _period(self) -> Expected | None:
        """Two like gaps, or one like another node's, show that a next beat must come."""
        if self.rhythm.period is not None:
            return self.rhythm.period
        *earlier, last_ns = self.rhythm.last_gaps() or [0]
        others = (peer.rhythm.last_gaps() for peer in self._peers if peer is not self)
        like = earlier or chain.from_iterable(others)
        agrees = any(20 * abs(last_ns - gap_ns) < gap_ns for gap_ns in like)
        return (
            Expected(last_ns, expectations.LEARNED)
            if agrees and last_ns >= _SHORTEST_PERIOD_NS
            else None
        )

    def _watch(self, time_ns: int) -> None:
        period, timeout = self._period, self._timeout
        if (
            timeout
            and period
            and timeout.value <= period.value
            and timeout.origin != expectations.FROM_OPTION
        ):
            timeout = None
        self._node.watched = bool(timeout or period)
        self._node.beat_period_ns, self._watched_from_ns = period.value if period else 0, time_ns
        if timeout is not None and period is None and not expectations.is_given(timeout):
            # It may just be slower than its consumer allows, which is another finding.
            self._deadline.set(time_ns + max(timeout.value, _WAIT_FOR_A_SECOND_BEAT_NS))
        elif timeout is not None:
            self._deadline.set(time_ns + timeout.value + self._bus.resolution_ns)
        elif period is not None:
            silence_ns = max(LOST_AFTER_PERIODS * period.value, period.value + self.rhythm.limit_ns)
            self._deadline.set(time_ns + round(silence_ns))
        else:
            self._deadline.cancel()

    def _report_lost(self, now_ns: int) -> None:
        bus, node, rhythm = self._bus, self._node, self.rhythm
        assert rhythm.last_ns is not None
        if not bus.trust.between(self._watched_from_ns, now_ns):
            self._watch(max(now_ns, bus.timeline.gap_ns[1]))
            return
        rhythm.conclude()
        text = f"{node} is lost: no heartbeat for {duration_text(now_ns - rhythm.last_ns)}"
        if period := self._period:
            text += f", expected every {expectations.with_origin(period)}"
        due_ns = rhythm.last_ns + (period.value if period else 0)
        self._fell_silent = self._traffic.is_silent and self._traffic.last_frame_ns <= due_ns
        if trouble := self._wire.history.last_trouble((self._id, False), rhythm.last_ns):
            text += f". On the wire, {trouble}"
        elif node.last_ns > due_ns:
            text += ". It did send other frames in that time"
        elif self._traffic.last_frame_ns <= due_ns and self._all_are_overdue:
            text += ". The whole bus is silent"
            if not self._fell_silent:
                self._traffic.allow_pause(0)
        elif self._fell_silent:
            text += ". No other frame has come since, either"
        bus.report(
            "heartbeat-lost",
            now_ns,
            text,
            node=node,
            id=self._id,
            severity=INFO if self._fell_silent else None,
            details={"last_ns": rhythm.last_ns},
            proven=True,
        )
        node.beat_period_ns = 0
        node.lost = self._was_lost = True
        node.watched = False
        self._network.node_gone(node)
        bus.timeline.hurry()

    @property
    def _all_are_overdue(self) -> bool:
        """A log always goes on after a gap, so it shows no silence but that of a pause."""
        now_ns = self._bus.timeline.now_ns
        others = [
            end_ns for sender, _, end_ns in self._network.pulses() if sender is not self._node
        ]
        return bool(others) and max(others) < now_ns and not self._bus.trust.is_recorded

    def _matters(self, gap_ns: int, period_ns: int) -> bool:
        """Whether it breaks the user's limit, leaves out a beat, or endangers a consumer."""
        if self.rhythm.is_demanded:
            return True
        if self._timeout is None:
            return gap_ns >= _USUAL_TIMEOUT_PERIODS * period_ns + self._bus.resolution_ns
        limit_ns = _NEAR_THE_TIMEOUT * min(self._timeout.value, 2 * period_ns)
        return gap_ns >= limit_ns > period_ns

    def _report_stray(self, beat: Beat, off_ns: int) -> None:
        period_ns = beat.gap_ns - off_ns
        if self._node.duplicate:
            return
        self._bus.report(
            "heartbeat-late" if off_ns > 0 else "heartbeat-early",
            beat.frame,
            f"the heartbeat of {self._node} came after {duration_text(beat.gap_ns)}, "
            f"expected {self.rhythm}",
            cause=beat.cause,
            node=self._node,
            severity=None if self._matters(beat.gap_ns, period_ns) else INFO,
            cycle_ns=period_ns,
            details={"measured_ns": beat.gap_ns, "expected_ns": period_ns},
            proven=self._bus.trust.between(beat.frame.time_ns - beat.gap_ns, beat.frame.time_ns),
        )

    def _report_default(self, frame: Frame, default: Expected) -> None:
        assert self.rhythm.period is not None
        period_ns, self._told_of_default = self.rhythm.period.value, True
        self._bus.report(
            "heartbeat-late" if period_ns > default.value else "heartbeat-early",
            frame,
            f"the heartbeat of {self._node} comes every {duration_text(period_ns)}, "
            f"not {expectations.with_origin(default)}",
            node=self._node,
            severity=INFO,
        )


class Heartbeat(CanopenCheck):
    def on_start(self) -> None:
        self._producers: dict[Node, _Producer] = {}

    def on_state(self, frame: Frame, message: NodeState, node: Node) -> None:
        producer = self._producers.get(node)
        if producer is None:
            producer = self._producers[node] = _Producer(self, node, self._producers.values())
        if message.service == services.HEARTBEAT:
            if not node.is_resetting(frame.time_ns):
                producer.beat(frame, message.state)
        elif message.service == services.BOOT_UP:
            producer.boot_up(frame)
        else:
            producer.stop()

    def on_transfer(self, transfer: Transfer, node: Node) -> None:
        if (
            transfer.is_written
            and transfer.index == cia301.PRODUCER_HEARTBEAT_MS
            and node in self._producers
        ):
            self._producers[node].stop()

    def on_node_gone(self, node: Node) -> None:
        if node in self._producers and not node.lost:
            self._producers[node].stop()

    def on_silence_ends(self, frame: Frame) -> None:
        for producer in self._producers.values():
            producer.resume(frame.time_ns)

    def on_end(self, end_ns: int) -> None:
        for producer in self._producers.values():
            producer.rhythm.conclude()

    def describe(self, statistics: BusStatistics) -> None:
        unjudged = 0
        for node, producer in self._producers.items():
            row = statistics.node(node.number)
            row.heartbeat_gaps = producer.rhythm.gaps.spread()
            if row.heartbeat_gaps is not None:
                row.heartbeat_period, row.heartbeat_jitter = producer.rhythm.last_known
            unjudged += producer.beats > 1 and not (row.heartbeat_period or node.duplicate)
        if unjudged and self.bus.trust.between(self.bus.timeline.now_ns, self.bus.timeline.now_ns):
            statistics.not_checked.append(
                f"heartbeats of {count_text(unjudged, 'node')}: too few steady ones, "
                "give --heartbeat-period"
            )
