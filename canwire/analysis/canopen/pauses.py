"""Finds the pauses of a logger, so that no node is blamed for them.

One sender can stall. Where a log has nothing from several that were due, and they then go on as
before, the log cannot tell whether the bus or the logger stood still. That is one note.
"""

from canwire.analysis.canopen.layer import CanopenCheck
from canwire.analysis.canopen.participants import Node
from canwire.analysis.engine.timeline import LONGEST_HOLD_NS
from canwire.analysis.statistics import BusStatistics
from canwire_can.events import Frame
from canwire_can.kinds import INFO
from canwire_can.quantities import MILLISECOND_NS, count_text, duration_text
from canwire_canopen.messages import NodeState, Sync

_LOOK_EVERY_NS = 10 * MILLISECOND_NS
_LEAST_SENDERS = 2


class Pauses(CanopenCheck):
    def on_start(self) -> None:
        self._look = self.bus.alarm(self._examine)
        self._looking = False
        self._last: tuple[int, int, set[Node | None]] | None = None
        """Start, end and overdue senders of the last pause, until they are back."""
        self._count = 0
        self._second_look = self.bus.alarm(self._examine_again)
        self._doubtful = 0, 0
        """A silence in which only SYNC was overdue, and a node had just fallen due."""

    def on_sync(self, frame: Frame, message: Sync) -> None:
        if self._last is not None or not self._looking:
            self._go_on(frame)

    def on_state(self, frame: Frame, message: NodeState, node: Node) -> None:
        if self._last is not None or not self._looking:
            self._go_on(frame)

    def _go_on(self, frame: Frame) -> None:
        if not self._looking and self.bus.trust.is_recorded:
            self._look.set(frame.time_ns + _LOOK_EVERY_NS)
        self._looking = True
        self._confirm()

    def _examine(self, now_ns: int) -> None:
        start_ns, end_ns = self.bus.timeline.gap_ns
        self._look.set(end_ns + _LOOK_EVERY_NS)
        if end_ns - start_ns < _LOOK_EVERY_NS:
            return
        cycle = self.network.cycle
        cycle.hole_ns = max(cycle.hole_ns, end_ns - start_ns)
        if not self.bus.trust.between(start_ns, end_ns):  # a leap to another clock is no silence
            self.bus.trust.pause(start_ns, end_ns)
            return
        overdue = {
            sender for sender, due_ns, _ in self.network.pulses(end_ns) if start_ns <= due_ns
        }
        if len(overdue) >= _LEAST_SENDERS:
            self._begin(start_ns, end_ns, overdue)
        elif overdue == {None} and (due := self._due_within(start_ns, end_ns)):
            self._doubtful = start_ns, end_ns
            self.bus.holds[self, "doubt"] = start_ns
            self._second_look.set(max(end_ns + 1, min(due.values())))

    def _due_within(self, start_ns: int, end_ns: int) -> dict[Node | None, int]:
        """The nodes that still owe a frame from then, and when each is overdue."""
        return {
            sender: overdue_ns
            for sender, late_ns, overdue_ns in self.network.pulses()
            if sender is not None and start_ns <= late_ns and 2 * late_ns - overdue_ns < end_ns
        }

    def _examine_again(self, now_ns: int) -> None:
        start_ns, end_ns = self._doubtful
        if due := self._due_within(start_ns, end_ns):
            self.bus.timeline.retract(
                lambda finding: (
                    finding.bus == self.bus.name
                    and finding.kind in ("sync-missing", "pdo-missing")
                    and start_ns <= finding.time_ns <= end_ns
                )
            )
            self._begin(start_ns, end_ns, {None, *due})
        del self.bus.holds[self, "doubt"]

    def _begin(self, start_ns: int, end_ns: int, overdue: set[Node | None]) -> None:
        self._confirm()
        self.bus.trust.pause(start_ns, end_ns)
        self._last = start_ns, end_ns, overdue
        self.bus.holds[self] = end_ns

    def _confirm(self) -> None:
        if self._last is None:
            return
        start_ns, end_ns, overdue = self._last
        back = {
            sender
            for sender, due_ns, _ in self.network.pulses()
            if sender in overdue and due_ns > end_ns
        }
        if len(back) >= _LEAST_SENDERS:
            self._count += 1
            self.bus.report(
                "sync-missing" if None in overdue else "heartbeat-late",
                end_ns,
                f"the log has no frame for {duration_text(end_ns - start_ns)}, though "
                f"{len(overdue)} senders were due: the logger paused, or the whole bus did",
                severity=INFO,
                about="pause",
                details={"measured_ns": end_ns - start_ns},
                proven=True,
            )
        elif self.bus.timeline.now_ns - end_ns < LONGEST_HOLD_NS:
            return
        self._last = None
        del self.bus.holds[self]

    def on_end(self, end_ns: int) -> None:
        self._confirm()

    def describe(self, statistics: BusStatistics) -> None:
        if self._count:
            statistics.not_checked.append(
                f"timing: in {count_text(self._count, 'pause')} of the log"
            )
