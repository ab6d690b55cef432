"""pdo-inhibit; and pdo-late and pdo-missing for an event timer. Both are as declared."""

from functools import partial

from canwire.analysis.canopen.layer import CanopenCheck
from canwire.analysis.canopen.participants import PdoStream
from canwire.analysis.configuration.expectations import is_given, with_origin
from canwire.analysis.engine.timeline import LONG_AGO, Alarm
from canwire.analysis.statistics import Expected
from canwire_can.events import Frame
from canwire_can.kinds import INFO
from canwire_can.quantities import MILLISECOND_NS, duration_text
from canwire_canopen.settings import FROM_EDS

# Timers run in the node. On the bus, a frame that had to wait stretches one gap and cuts the next.
_SLACK = 0.1
_LEAST_TIMER_SLACK_NS = 5 * MILLISECOND_NS
_STOPPED_AFTER_PERIODS = 2.5


class PdoTimers(CanopenCheck):
    def on_start(self) -> None:
        self._deadlines: dict[PdoStream, Alarm] = {}
        self._held_up: set[PdoStream] = set()
        self._other_inhibit_time: set[PdoStream] = set()
        self._stopped: set[PdoStream] = set()

    def on_pdo_restart(self, pdo: PdoStream) -> None:
        self.bus.holds.pop((self, pdo), None)
        if pdo in self._deadlines:
            self._deadlines[pdo].cancel()

    def on_pdo(self, frame: Frame, pdo: PdoStream) -> None:
        rules = pdo.rules
        if rules.inhibit is None and rules.event_timer is None:
            pdo.spare(self.on_pdo)
        if rules.inhibit is not None and pdo not in self._other_inhibit_time:
            self._check_inhibit_time(frame, pdo, rules.inhibit)
        if rules.event_timer is not None and not pdo.node.is_halted(frame.time_ns):
            self._check_event_timer(frame, pdo, rules.event_timer)

    def _check_inhibit_time(self, frame: Frame, pdo: PdoStream, inhibit: Expected) -> None:
        bus, gap_ns = self.bus, frame.time_ns - pdo.previous_ns
        if gap_ns + bus.resolution_ns <= (1 - _SLACK) * inhibit.value and pdo not in self._held_up:
            if inhibit.origin == FROM_EDS:
                self._other_inhibit_time.add(pdo)
            bus.report(
                "pdo-inhibit",
                frame,
                f"{pdo} came {duration_text(gap_ns)} after the one before, "
                f"but its inhibit time is {with_origin(inhibit)}",
                node=pdo.node,
                severity=INFO if inhibit.origin == FROM_EDS else None,
                cycle_ns=inhibit.value,
                details={"measured_ns": gap_ns, "expected_ns": inhibit.value},
            )
        self._held_up.discard(pdo)
        waited = frame.end_ns and self.wire.history.ahead_of(
            frame, frame.time_ns - 1, self.wire.bit_ns
        )
        if self.wire.history.tries is not None or (
            waited and inhibit.value < 1000 * self.wire.bit_ns
        ):
            self._held_up.add(pdo)

    def _check_event_timer(self, frame: Frame, pdo: PdoStream, timer: Expected) -> None:
        bus, gap_ns = self.bus, frame.time_ns - pdo.previous_ns
        period_ns = max(timer.value, pdo.rules.inhibit.value if pdo.rules.inhibit else 0)
        slack_ns = round(max(_SLACK * period_ns, _LEAST_TIMER_SLACK_NS)) + bus.resolution_ns
        if timer.origin != FROM_EDS or abs(gap_ns - period_ns) < _SLACK * period_ns:
            pdo.timed_by_rule = True
        if not pdo.timed_by_rule:
            return
        fresh = pdo.previous_ns == LONG_AGO or pdo in self._stopped
        overdue = gap_ns >= period_ns + slack_ns and not fresh
        if overdue and not self.traffic.end_of_silence(pdo.previous_ns + period_ns + slack_ns):
            bus.report(
                "pdo-late",
                frame,
                f"{pdo} came {duration_text(gap_ns)} after the one before, "
                f"but its event timer is {with_origin(timer)}",
                cause=self.wire.why_late(frame, pdo.previous_ns + period_ns),
                node=pdo.node,
                severity=None if is_given(timer) or 2 * gap_ns >= 3 * period_ns else INFO,
                cycle_ns=period_ns,
                about=pdo.sender.number,
                details={"measured_ns": gap_ns, "expected_ns": timer.value},
            )
        self._stopped.discard(pdo)
        bus.holds[self, pdo] = frame.time_ns + period_ns + slack_ns
        if pdo not in self._deadlines:
            self._deadlines[pdo] = bus.alarm(partial(self._report_stop, pdo))
        silence_ns = round(_STOPPED_AFTER_PERIODS * period_ns) + slack_ns
        self._deadlines[pdo].set(frame.time_ns + silence_ns)

    def _report_stop(self, pdo: PdoStream, now_ns: int) -> None:
        bus, sender, timer = self.bus, pdo.sender, pdo.rules.event_timer
        assert timer is not None
        due_ns = bus.holds[self, pdo]
        in_doubt = not bus.trust.between(now_ns - 3 * timer.value, now_ns)
        if in_doubt or pdo.node.may_have_died(due_ns):
            after_ns = bus.timeline.gap_ns[1] if in_doubt else now_ns
            self._deadlines[pdo].set(after_ns + timer.value)
            return
        del bus.holds[self, pdo]
        self._stopped.add(pdo)
        silence = self.traffic.is_silent or self.traffic.end_of_silence(due_ns)
        if sender.silence_told_ns <= sender.last_pdo_ns and not silence:
            bus.report(
                "pdo-missing",
                due_ns,
                f"{pdo} stops: none for {duration_text(now_ns - pdo.previous_ns)}, "
                f"but its event timer is {with_origin(timer)}",
                node=pdo.node,
                id=pdo.id,
                proven=True,
            )
        if sender.last_pdo_ns < due_ns:
            sender.silence_told_ns = now_ns
