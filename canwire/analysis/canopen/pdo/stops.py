"""pdo-missing for a PDO that kept a pace of its own, with no timer declared, and then stops."""

from functools import partial

from canwire.analysis.canopen.layer import CanopenCheck
from canwire.analysis.canopen.participants import PdoStream
from canwire.analysis.engine.timeline import LONG_AGO, NEVER, Alarm
from canwire_can.events import Frame
from canwire_can.kinds import INFO, WARNING
from canwire_can.quantities import MILLISECOND_NS, SECOND_NS, duration_text
from canwire_canopen import services

_GAPS_OF_A_TIMER = 8
# A value that is sent on change keeps to its inhibit time for as long as it moves.
_GAPS_TO_BE_SURE = 16
_GAPS_PER_HARMLESS_SKIP = 25
_STOPPED_AFTER_PERIODS = 5
_LEAST_SLACK_NS = 2 * MILLISECOND_NS


class _Run:
    """Gaps in a row that agree. `skips` counts the longer ones that have broken any run."""

    __slots__ = ("alarm", "data", "gaps", "period_ns", "repeats", "skips", "slack_ns", "span_ns")

    def __init__(self, alarm: Alarm) -> None:
        self.alarm = alarm
        self.gaps = self.period_ns = self.slack_ns = self.span_ns = self.skips = 0
        self.data: bytes | None = None
        self.repeats = False


class PdoStops(CanopenCheck):
    """It comes after `PdoSlots` and `PdoTimers`, and leaves them the PDOs that they judge."""

    def on_start(self) -> None:
        self._runs: dict[PdoStream, _Run] = {}

    def on_pdo_restart(self, pdo: PdoStream) -> None:
        pdo.timer_ns = 0
        if (run := self._runs.pop(pdo, None)) is not None:
            run.alarm.cancel()

    def on_pdo(self, frame: Frame, pdo: PdoStream) -> None:
        if pdo.pace.in_turn:
            if pdo.rules.synchronous:
                pdo.spare(self.on_pdo)
            return
        run = self._runs.get(pdo)
        if run is None:
            run = self._runs[pdo] = _Run(self.bus.alarm(partial(self._review, pdo)))
        gap_ns = frame.time_ns - pdo.previous_ns
        if abs(gap_ns - run.period_ns) > run.slack_ns:
            self._break(pdo, run, frame.time_ns)
            return
        run.gaps += 1
        run.span_ns += gap_ns
        if not run.repeats:
            run.repeats, run.data = frame.data == run.data, frame.data
        if not pdo.timer_ns and run.gaps >= self._gaps_of_proof(run):
            pdo.timer_ns = run.period_ns = run.span_ns // run.gaps
            run.alarm.set(frame.time_ns + _patience_ns(pdo))

    def _gaps_of_proof(self, run: _Run) -> int:
        if run.period_ns <= _LEAST_SLACK_NS:
            return NEVER
        least = _GAPS_OF_A_TIMER if run.repeats else _GAPS_TO_BE_SURE
        return max(least, _GAPS_PER_HARMLESS_SKIP * run.skips)

    def _break(self, pdo: PdoStream, run: _Run, time_ns: int) -> None:
        """A timer that is known stays so through a short gap, which an event makes."""
        gap_ns = time_ns - pdo.previous_ns
        if pdo.previous_ns == LONG_AGO or not self.bus.trust.between(pdo.previous_ns, time_ns):
            return
        run.skips += run.gaps > 1 and 2 * gap_ns > 3 * run.period_ns
        if not pdo.timer_ns or run.gaps < self._gaps_of_proof(run):
            pdo.timer_ns, run.gaps, run.period_ns, run.span_ns = 0, 1, gap_ns, gap_ns
            run.slack_ns = max(gap_ns // 10, _LEAST_SLACK_NS) + self.bus.resolution_ns
            run.repeats, run.data = False, None

    def _review(self, pdo: PdoStream, now_ns: int) -> None:
        run, last_ns = self._runs[pdo], pdo.previous_ns
        if not pdo.timer_ns:
            return
        due_ns, patience_ns = last_ns + 2 * pdo.timer_ns, _patience_ns(pdo)
        in_doubt = not self.bus.trust.between(now_ns - patience_ns, now_ns)
        if now_ns < last_ns + patience_ns:
            run.alarm.set(last_ns + patience_ns)
        elif in_doubt or pdo.node.may_have_died(last_ns + patience_ns // 2):
            run.alarm.set((self.bus.timeline.gap_ns[1] if in_doubt else now_ns) + pdo.timer_ns)
        else:
            if not self._is_explained(pdo, due_ns):
                self._report(pdo, run, now_ns)
            pdo.timer_ns = run.gaps = run.period_ns = run.slack_ns = 0
            run.skips += 2

    def _is_explained(self, pdo: PdoStream, due_ns: int) -> bool:
        cycle, rules, sender = self.network.cycle, pdo.rules, pdo.sender
        sync_stopped = cycle.slot and 0 <= due_ns - cycle.start_ns < 4 * pdo.timer_ns
        return bool(
            pdo.every_syncs
            or pdo.timed_by_rule
            or rules.synchronous
            or sync_stopped
            or sender.silence_told_ns > pdo.previous_ns
            or pdo.node.is_halted(due_ns)
            or pdo.node.lost
            or self.traffic.is_silent
        )

    def _report(self, pdo: PdoStream, run: _Run, now_ns: int) -> None:
        node, lasted_ns = pdo.node, run.span_ns
        if lasted_ns < SECOND_NS or (not run.repeats and self.network.follows_sync(pdo)):
            return
        sure = run.repeats and run.gaps >= _GAPS_TO_BE_SURE and pdo.direction == services.TX
        text = (
            f"{pdo} stops: none for {duration_text(now_ns - pdo.previous_ns)}, after "
            f"{duration_text(lasted_ns)} "
            f"of one every {duration_text(pdo.timer_ns)} (learned)"
        )
        if node.watched:
            text += ". The node stays operational"
        elif pdo.sender is node and node.last_ns < pdo.previous_ns + 2 * pdo.timer_ns:
            text += ". The node has sent nothing else since"
        if not run.repeats:
            text += ". It may be sent only on change"
        severity = WARNING if sure else INFO
        self.bus.report(
            "pdo-missing", now_ns, text, node=node, id=pdo.id, severity=severity, proven=True
        )
        if sure and node.last_pdo_ns < pdo.previous_ns + 2 * pdo.timer_ns:
            node.silence_told_ns = now_ns


def _patience_ns(pdo: PdoStream) -> int:
    return max(_STOPPED_AFTER_PERIODS * pdo.timer_ns, SECOND_NS)
