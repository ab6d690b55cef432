"""One identifier's habits, and whether it came steadily enough to be missed."""

from dataclasses import dataclass

from canwire.analysis.engine.bus import Bus
from canwire.analysis.engine.timeline import NEVER
from canwire.analysis.statistics import Spread
from canwire.analysis.traffic.identifiers import Identifier
from canwire_can.events import Frame
from canwire_can.quantities import MILLISECOND_NS, SECOND_NS

_OVERDUE_GAPS = 3.5
# Loggers stall, and lose frames, for less than this.
_LEAST_ABSENCE_NS = 100 * MILLISECOND_NS
# So many gaps over so long make a habit. One that began after the bus needs the last.
_HABITS = ((6, 3 * SECOND_NS), (20, SECOND_NS // 2))
_LATE_HABIT = (20, 10 * SECOND_NS)
_STEADY_SHARE = 0.75
_LONGEST_GAP_PERIODS = 12


@dataclass
class Absence:
    """`last` is the frame before it. `back_ns` is when it ended, after `frames` frames in all."""

    seen: Identifier
    frames: int
    last: Frame
    period_ns: int
    limit_ns: int
    declared: bool
    back_ns: int = NEVER

    @property
    def due_ns(self) -> int:
        return self.last.time_ns + self.period_ns

    def length_ns(self, now_ns: int) -> int:
        return min(self.back_ns, now_ns) - self.last.time_ns

    def has_slowed(self, now_ns: int) -> bool:
        """It is back at another rate, so its sender varies that."""
        due = (now_ns - self.back_ns) // self.period_ns
        return self.back_ns <= now_ns and 2 * (self.seen.frames - self.frames) < due


class Watch:
    """It is worth a look once it has not come for `limit_ns`. That is NEVER after the look."""

    __slots__ = ("_pause_ns", "_run_ns", "absence", "limit_ns", "seen")

    def __init__(self, seen: Identifier) -> None:
        self.seen = seen
        self.limit_ns = NEVER
        self.absence: Absence | None = None
        self._run_ns = seen.first_ns
        self._pause_ns = 0

    def came(self, gap_ns: int, resolution_ns: int) -> None:
        """After its longest gap so far. That is the new measure, unless it was an absence."""
        seen = self.seen
        if self.absence is None:
            seen.usual_ns = gap_ns
        else:
            self._run_ns = self.absence.back_ns = seen.last.time_ns + gap_ns
            self._pause_ns, self.absence = gap_ns, None
        self.limit_ns = max(round(_OVERDUE_GAPS * seen.usual_ns), _LEAST_ABSENCE_NS) + resolution_ns

    def miss(self, bus: Bus) -> Absence | None:
        """It is overdue. Returns its absence, if it had been steady."""
        seen, limit_ns, self.limit_ns = self.seen, self.limit_ns, NEVER
        last, gaps = seen.last, seen.gaps.spread()
        if gaps is None or seen.polled or not _may_be_cyclic(last):
            return None
        # What pauses as much as it runs is sent on demand.
        if last.time_ns - self._run_ns < min(self._pause_ns, _LATE_HABIT[1]):
            return None
        cycle_ns = getattr(last.meaning, "cycle_ns", 0)
        if cycle_ns and gaps.median_ns <= 1.5 * cycle_ns + bus.resolution_ns:
            if seen.usual_ns < cycle_ns / 1.5 and limit_ns < _OVERDUE_GAPS * cycle_ns:
                self.limit_ns = round(_OVERDUE_GAPS * cycle_ns)  # events have sent it sooner
                return None
            self.absence = Absence(seen, seen.frames, last, cycle_ns, limit_ns, declared=True)
        elif self._is_habit(gaps, bus) and _is_steady(gaps, bus.resolution_ns):
            self.absence = Absence(
                seen, seen.frames, last, gaps.median_ns, limit_ns, declared=False
            )
        return self.absence

    def _is_habit(self, gaps: Spread, bus: Bus) -> bool:
        seen = self.seen
        span_ns = seen.last.time_ns - seen.first_ns
        is_late = seen.first_ns - bus.start_ns > 2 * gaps.median_ns + min(span_ns // 4, SECOND_NS)
        if seen.usual_ns > max(_LONGEST_GAP_PERIODS * gaps.median_ns, span_ns // 100):
            return False
        habits = [_LATE_HABIT] if is_late else _HABITS
        return any(gaps.count >= count and span_ns >= least_ns for count, least_ns in habits)


def _may_be_cyclic(frame: Frame) -> bool:
    """A protocol knows its requests and transport frames. CANopen's are kept, as witnesses."""
    return is_canopen(frame) or getattr(frame.meaning, "cyclic", True)


def is_canopen(frame: Frame) -> bool:
    return frame.meaning is not None and frame.meaning.layer == "canopen"


def _is_steady(gaps: Spread, resolution_ns: int) -> bool:
    period_ns = gaps.median_ns
    jitter_ns = max(period_ns / 8, min(period_ns / 3, 3 * MILLISECOND_NS)) + resolution_ns
    middle_ns = gaps.bin_ns // 2
    near = (
        count
        for start_ns, count in gaps.bins
        if any(abs(start_ns + middle_ns - n * period_ns) <= jitter_ns for n in (1, 2))  # one lost
    )
    return period_ns >= resolution_ns / 2 and sum(near) >= _STEADY_SHARE * gaps.count
