"""Judges the gaps of something periodic, against a period that is declared or learned.

While little is known, doubtful beats wait, and are judged once more gaps have been seen. So a
fault among the very first beats is found, and is not taken for the rule.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean, median

from canwire.analysis.configuration.expectations import DEFAULT, LEARNED, is_given, with_origin
from canwire.analysis.engine.spread import Durations
from canwire.analysis.engine.timeline import LONGEST_HOLD_NS
from canwire.analysis.statistics import Expected
from canwire.analysis.wire.layer import WireCheck
from canwire_can.events import Frame
from canwire_can.quantities import SECOND_NS, duration_text

_WINDOW_GAPS = 128
_GAPS_TO_EXPECT = 3
_GAPS_TO_JUDGE = 4
_GAPS_TO_BE_SURE = 32
_PATIENCE_NS = 4 * SECOND_NS
_GAPS_TO_RELEARN = 4
# The tolerance is so many times the usual scatter. The fewer gaps there are, the more it must be.
_MARGINS = ((64, 2.5), (16, 3.5), (8, 5), (0, 8))
# So many strays within so many beats are the machine's own spread.
_STRAYS_OF_A_HABIT, _BEATS_OF_A_HABIT = 3, 1000
_WIDEST_JITTER = 0.75


@dataclass
class Beat:
    frame: Frame
    gap_ns: int
    cause: str = ""
    """What the wire says of its delay."""


class Rhythm:
    """`least_jitter_ns` gives, for a period, what is always allowed unless a jitter is declared.

    `on_stray` is told each beat that is early or late, and by how much.
    """

    def __init__(
        self,
        check: WireCheck,
        least_jitter_ns: Callable[[int], float],
        on_stray: Callable[[Beat, int], None],
    ) -> None:
        self.period: Expected | None = None
        self.jitter: Expected | None = None
        self.limit_ns = 0
        """A gap that is off by this much is off by more than the jitter, whatever the rounding."""
        self.last_ns: int | None = None
        self.gaps = Durations()
        self.last_known: tuple[Expected | None, Expected | None] = None, None
        """Period and jitter, which a restart does not wipe."""
        self._bus = bus = check.bus
        self._why_late = check.wire.why_late
        self._least_jitter_ns = least_jitter_ns
        self._on_stray = on_stray
        self._declared: tuple[Expected | None, Expected | None] = None, None
        self._window = deque[int](maxlen=_WINDOW_GAPS)
        self._waiting = deque[Beat]()
        self._patience = bus.alarm(self._lose_patience)
        self._sure = self._in_doubt = False
        self._owed_ns = self._strays = self._until_review = self._habit_ns = 0
        self._recent_strays = deque[tuple[int, int]](maxlen=_STRAYS_OF_A_HABIT)

    def __str__(self) -> str:
        assert self.period is not None and self.jitter is not None
        if self.jitter.origin == self.period.origin:
            return f"{duration_text(self.period.value)} ± {with_origin(self.jitter)}"
        return f"{with_origin(self.period)} ± {with_origin(self.jitter)}"

    @property
    def is_demanded(self) -> bool:
        """Whether the user has asked for this timing. Else a little jitter breaks no rule."""
        return any(map(is_given, self._declared))

    @property
    def overruled_default(self) -> Expected | None:
        """A default period, if the traffic plainly has another."""
        declared = self._declared[0]
        plain = self.period not in (None, declared) and len(self._window) >= _GAPS_TO_JUDGE
        return declared if plain and not self._strays else None

    def last_gaps(self) -> list[int]:
        """Up to two. None where so many have shown no period, or it may have changed."""
        erratic = self.period is None and len(self._window) > _GAPS_TO_EXPECT
        return [] if erratic or self._in_doubt else list(self._window)[-2:]

    def declare(self, period: Expected | None, jitter: Expected | None) -> None:
        before = self._declared[0]
        if (period, jitter) != self._declared:
            if period and before and period.value != before.value:
                self.restart()
            self._declared = period, jitter
            self._calibrate()

    def restart(self) -> None:
        """The next beat is the first, and the period after it must prove itself."""
        self.conclude()
        self.last_ns, self._owed_ns = None, 0
        self._in_doubt = True
        self._calibrate()

    def skip(self, time_ns: int) -> None:
        """A beat whose gap has been dealt with otherwise. It may still show a new period."""
        if self.last_ns is not None:
            self._window.append(time_ns - self.last_ns)
            self._count_stray()
        self.conclude()
        self.last_ns, self._owed_ns = time_ns, 0

    def extra(self, time_ns: int) -> None:
        """A beat out of turn for a good reason. The next may keep to it, or to the one before."""
        self.conclude()
        if self.last_ns is not None:
            self._owed_ns = time_ns - self.last_ns
        self.last_ns = time_ns

    def beat(self, frame: Frame) -> None:
        last_ns, self.last_ns = self.last_ns, frame.time_ns
        if last_ns is None:
            return
        gap_ns = frame.time_ns - last_ns
        usual = self.period is not None and abs(gap_ns - self.period.value) < self.limit_ns
        if not usual and self._is_the_loggers(last_ns, frame.time_ns):
            self._owed_ns = 0
            return
        self.gaps.add(gap_ns)
        if self._in_doubt:
            self._resolve_doubt(gap_ns)
        self._window.append(gap_ns)
        self._until_review -= 1
        if usual and self._sure and self._until_review > 0:
            self._owed_ns = self._strays = 0
            return
        self._calibrate()
        beat = Beat(frame, gap_ns)
        if self.period is not None and gap_ns > self.period.value:
            beat.cause = self._why_late(frame, last_ns + self.period.value)
        self._waiting.append(beat)
        if self._sure:
            self.conclude()
        else:
            self._pass_plain_beats()

    def _is_the_loggers(self, last_ns: int, time_ns: int) -> bool:
        """Whether a step of the clock, a pause or the rush after one accounts for this gap."""
        between = self._bus.trust.between
        if self.period is None:
            return not between(last_ns - min(time_ns - last_ns, SECOND_NS // 4), time_ns)
        if time_ns - last_ns < self.period.value:
            return not between(last_ns - SECOND_NS, time_ns)
        turn_ns = self.period.value + self.limit_ns
        return not (between(last_ns, last_ns + turn_ns) or between(time_ns - turn_ns, time_ns))

    def conclude(self) -> None:
        """Judges the waiting beats by what is known now."""
        waiting, self._waiting = self._waiting, deque()
        for beat in waiting:
            if self._can_judge:
                self._judge(beat)
        self._hold()

    @property
    def _can_judge(self) -> bool:
        if self.period is None:
            return False
        return self.period.origin != LEARNED or len(self._window) >= _GAPS_TO_JUDGE

    def _resolve_doubt(self, gap_ns: int) -> None:
        self._in_doubt = False
        if self._window and abs(gap_ns - median(self._window)) > gap_ns / 20:
            self._window.clear()
        self._calibrate()

    def _pass_plain_beats(self) -> None:
        window, waiting = self._window, self._waiting
        period_ns = self.period.value if self.period else window[0]
        least_ns = (
            self._declared[1].value if self._declared[1] else self._least_jitter_ns(period_ns)
        )
        alike = len(window) > 1 and max(window) - min(window) <= least_ns / 2
        while waiting and (alike or self.period) and abs(waiting[0].gap_ns - period_ns) <= least_ns:
            waiting.popleft()
            self._owed_ns = 0
        self._hold()

    def _hold(self) -> None:
        if self._waiting:
            self._bus.holds[self] = self._waiting[0].frame.time_ns
            self._patience.set(self._waiting[0].frame.time_ns + _PATIENCE_NS)
        else:
            self._bus.holds.pop(self, None)
            self._patience.cancel()

    def _lose_patience(self, now_ns: int) -> None:
        if self._can_judge:
            self.conclude()
        elif now_ns + SECOND_NS < self._waiting[0].frame.time_ns + LONGEST_HOLD_NS:
            self._patience.set(now_ns + SECOND_NS)
        else:
            self._waiting.popleft()
            self._hold()

    def _judge(self, beat: Beat) -> None:
        """`_owed_ns` is how far the beats before have left the grid. Going back is no fault."""
        assert self.period is not None
        off_ns, owed_ns = beat.gap_ns - self.period.value, self._owed_ns
        if abs(off_ns) < self.limit_ns:
            self._owed_ns = self._strays = 0
            return
        if min(0, -owed_ns) - self.limit_ns < off_ns < max(0, -owed_ns) + self.limit_ns:
            self._owed_ns += off_ns
        elif owed_ns < 0 and abs(beat.gap_ns + owed_ns) < self.limit_ns:  # after an extra beat
            self._owed_ns = 0
        else:
            self._owed_ns = off_ns
            self._on_stray(beat, off_ns)
            if not (self._strays or self.is_demanded):
                self._learn_habit(beat, abs(off_ns), self.period.value)
        self._count_stray()

    def _learn_habit(self, beat: Beat, off_ns: int, period_ns: int) -> None:
        if off_ns >= _WIDEST_JITTER * period_ns:
            return
        strays, time_ns = self._recent_strays, beat.frame.time_ns
        strays.append((time_ns, off_ns))
        if len(strays) == strays.maxlen and time_ns - strays[0][0] < _BEATS_OF_A_HABIT * period_ns:
            self._habit_ns = round(1.25 * max(off_ns for _, off_ns in strays))
            self._calibrate()

    def _count_stray(self) -> None:
        """A few gaps that agree with each other, but not with the old period, are the new one."""
        self._strays += 1
        recent = list(self._window)[-_GAPS_TO_RELEARN:]
        if self._strays >= _GAPS_TO_RELEARN and max(recent) - min(recent) < min(recent) / 10:
            self._window = deque(recent, _WINDOW_GAPS)
            self._strays = self._habit_ns = 0
            self._calibrate()

    def _calibrate(self) -> None:
        (period, jitter), resolution_ns = self._declared, self._bus.resolution_ns
        gaps = [] if self._in_doubt else list(self._window)
        fixed = period is not None and period.origin != DEFAULT
        self._sure = len(gaps) >= _GAPS_TO_BE_SURE or (fixed and jitter is not None)
        self._until_review = max(len(gaps), _GAPS_TO_BE_SURE)
        learned_ns, scatter_ns = _learn(gaps, resolution_ns)
        if period is not None and not fixed:  # a default holds only until someone configures
            usual_ns = learned_ns or (median(gaps) if gaps else 0)
            if abs(usual_ns - period.value) > period.value / 20 + resolution_ns:
                period = None
        if period is None and learned_ns:
            period = Expected(learned_ns, LEARNED)
        if jitter is None and period is not None:
            margin = next(margin for least, margin in _MARGINS if len(gaps) >= least)
            seen_ns = margin * (scatter_ns - resolution_ns / 2) if learned_ns else 0
            seen_ns = max(seen_ns, min(self._habit_ns, _WIDEST_JITTER * period.value))
            jitter = Expected(round(max(seen_ns, self._least_jitter_ns(period.value))), LEARNED)
        self.period, self.jitter = period, jitter
        if period is not None and jitter is not None:
            self.limit_ns = jitter.value + resolution_ns
            self.last_known = period, jitter


def _learn_between_steps(gaps: list[int], middle_ns: float, resolution_ns: int) -> int:
    """Stamps that step almost as slowly as the beats show the period only in the mean."""
    near = [gap_ns for gap_ns in gaps if abs(gap_ns - middle_ns) <= 1.1 * resolution_ns]
    plain = len(near) >= max(_GAPS_TO_BE_SURE, 0.9 * len(gaps))
    return round(fmean(near)) if plain and fmean(near) > resolution_ns else 0


def _learn(gaps: list[int], resolution_ns: int) -> tuple[int, float]:
    """The period, or 0 unless there plainly is one, and how far gaps usually stray from it."""
    if len(gaps) < _GAPS_TO_EXPECT:
        return 0, 0
    middle_ns = median(gaps)
    offsets = sorted(abs(gap_ns - middle_ns) for gap_ns in gaps)
    # One late beat spoils two gaps.
    scatter_ns = offsets[-3 - len(gaps) // 20]
    agreeing = sum(offset <= middle_ns / 10 + resolution_ns for offset in offsets)
    if middle_ns <= 2 * resolution_ns:
        return _learn_between_steps(gaps, middle_ns, resolution_ns), 0
    in_bursts = sum(gap_ns > 1.5 * middle_ns for gap_ns in gaps) >= max(2, len(gaps) / 3)
    if in_bursts or agreeing < max(_GAPS_TO_EXPECT, 0.6 * len(gaps)):
        return 0, 0
    near_ns = min(scatter_ns, middle_ns / 10 + resolution_ns)
    mean_ns = fmean(
        gap_ns for gap_ns in gaps if abs(gap_ns - middle_ns) <= max(near_ns, offsets[0])
    )
    period_ns = middle_ns if abs(mean_ns - middle_ns) < resolution_ns / 4 else mean_ns
    # Gaps that are far off are faults, however many they are.
    return round(period_ns), min(scatter_ns, 2 * offsets[agreeing - 1])
