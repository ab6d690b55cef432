"""What the first frames of a log show of its time stamps, before anything is judged by them."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import accumulate, pairwise
from statistics import median

from canwire_can.events import Frame
from canwire_can.quantities import SECOND_NS

FIRST_EVENTS = 8192
_LONGEST_BACKLOG_NS = 5 * SECOND_NS
# A logger that has frames waiting does not wait for longer than this.
_LONGEST_WAIT_NS = SECOND_NS // 8
_LEAST_SHORT_GAPS = 2
_WINDOWS_TICK_NS = 15_625_000
_OFF_THE_TICK_NS = 1_200_000
_LEAST_TICKS = 8


Key = tuple[str, int]
"""A bus, and an identifier on it."""


def later_periods(frames: Sequence[Frame]) -> dict[Key, float]:
    """Of the identifiers that keep one once the log is under way."""
    periods = {key: _later_period_ns(own) for key, own in _times(frames).items()}
    return {key: period_ns for key, period_ns in periods.items() if period_ns}


def _times(frames: Sequence[Frame]) -> dict[Key, list[int]]:
    times = defaultdict[Key, list[int]](list)
    for frame in frames:
        times[frame.bus, frame.id].append(frame.time_ns)
    return times


def backlog_end_ns(frames: Sequence[Frame], periods: dict[Key, float]) -> int | None:
    """A logger stamps what waited in its adapter as fast as it reads it.

    So most of the identifiers that later keep a period begin with gaps of less than half of it.
    """
    waits = (a.time_ns + 1 for a, b in pairwise(frames) if b.time_ns - a.time_ns > _LONGEST_WAIT_NS)
    latest_ns = min(frames[0].time_ns + _LONGEST_BACKLOG_NS, next(waits, frames[-1].time_ns))
    votes = sorted(
        (late, 1 if 2 * (late - early) < period_ns else -1, key)
        for key, own in _times(frames).items()
        if (period_ns := periods.get(key))
        for early, late in pairwise(own[: bisect_left(own, latest_ns)])
    )
    totals = list(accumulate(vote for _, vote, _ in votes))
    if max(totals, default=0) < _LEAST_SHORT_GAPS:
        return None
    count = totals.index(max(totals)) + 1
    scores = Counter[Key]()
    for _, vote, key in votes[:count]:
        scores[key] += vote
    most = 2 * sum(score > 0 for score in scores.values()) > len(scores)
    return votes[count - 1][0] if most and max(scores.values()) >= _LEAST_SHORT_GAPS else None


def _later_period_ns(times: list[int]) -> float:
    """Of the last three quarters of the time. 0 unless most gaps there agree."""
    from_ns = times[0] + (times[-1] - times[0]) // 4
    gaps = [late - early for early, late in pairwise(times) if late > from_ns]
    if len(gaps) < 3:
        return 0
    middle_ns = median(gaps)
    agreeing = sum(4 * abs(gap_ns - middle_ns) <= middle_ns for gap_ns in gaps)
    return middle_ns if 3 * agreeing >= 2 * len(gaps) else 0


def coarse_step_ns(frames: Sequence[Frame]) -> int:
    """The clock of Windows ticks 64 times a second, however many digits a log has. Else 0."""
    ticks, strays = [], 0
    for early, late in pairwise(frames):
        gap_ns = late.time_ns - early.time_ns
        count = round(gap_ns / _WINDOWS_TICK_NS)
        if count < _LEAST_TICKS and abs(gap_ns - count * _WINDOWS_TICK_NS) > _OFF_THE_TICK_NS:
            strays += 1
            if 50 * strays > len(frames):
                return 0
        elif 0 < count < _LEAST_TICKS:
            ticks.append(count)
    # A cycle of about one tick looks the same, but then no identifier has gaps that differ.
    if len(ticks) < _LEAST_TICKS or 20 * strays > len(ticks) or _keeps_step(frames):
        return 0
    return _WINDOWS_TICK_NS + _OFF_THE_TICK_NS // 2


def _keeps_step(frames: Sequence[Frame]) -> bool:
    last: dict[int, tuple[int, int]] = {}
    changes = 0
    for frame in frames:
        time_ns, count = last.get(frame.id, (frame.time_ns, -1))
        now = round((frame.time_ns - time_ns) / _WINDOWS_TICK_NS) if frame.id in last else -1
        changes += count >= 0 and abs(now - count) == 1
        last[frame.id] = frame.time_ns, now
    return changes < _LEAST_TICKS // 2
