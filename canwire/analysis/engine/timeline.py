"""The analyzer's clock and output queue: alarms, holds, and the folding of repeats.

Much is known only afterwards: whether a PDO was late or never came, or whether its node died. A
check that may yet report about some moment puts a hold there, and nothing later leaves the queue.
Every decision depends on bus time and frame counts alone, so ticks cannot change a finding.
"""

from bisect import bisect_left, insort
from collections import deque
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count
from operator import attrgetter

from canwire.analysis.statistics import FindingRecord
from canwire_can.events import Event, Finding
from canwire_can.quantities import SECOND_NS, duration_text

NEVER = 1 << 80
LONG_AGO = -(1 << 62)

LONGEST_HOLD_NS = 10 * SECOND_NS
FRAMES_PER_MARK = 1024
_HELD_MARKS = 32

_LISTED_PER_RUN = 5
_RUN_ENDS_NS = 10 * SECOND_NS
_REMINDER_NS = 60 * SECOND_NS
_MOST_RUNS = 4096

_time_ns = attrgetter("time_ns")


@dataclass
class Run:
    """Findings that say the same thing again and again."""

    last_ns: int
    listed_ns: int
    listed: int = 0
    folded: int = 0
    record: FindingRecord | None = None


class RunFinding(Finding):
    """What a check reports. A `repeat` is only counted, on the last listed finding of its run."""

    __slots__ = ("repeat", "run")
    repeat: bool
    run: Run


class Alarm:
    """Calls back with its time, once the clock has passed that. Putting it off is cheap."""

    __slots__ = ("_timeline", "due_ns", "queued_ns", "ring")

    def __init__(self, timeline: "Timeline", ring: Callable[[int], None]) -> None:
        self._timeline = timeline
        self.ring = ring
        self.due_ns = self.queued_ns = NEVER

    def set(self, due_ns: int) -> None:
        self.due_ns = due_ns
        if due_ns < self.queued_ns:
            self._timeline.schedule(self)

    def cancel(self) -> None:
        self.due_ns = NEVER


class Timeline:
    def __init__(self, *, live: bool = False) -> None:
        self.live = live
        self.now_ns = 0
        self.gap_ns = 0, 0
        """While alarms ring: the times of the event before them, and of the one after."""
        self.next_alarm_ns = NEVER
        self.queue: list[Event] = []
        self.holds: dict[object, int] = {}
        """By whoever holds: the earliest time that it may yet report about."""
        self._floor_ns = 0
        self._marks = deque[int](maxlen=_HELD_MARKS)
        self._alarms: list[tuple[int, int, Alarm]] = []
        self._order = count()
        self._runs: dict[Hashable, Run] = {}

    def schedule(self, alarm: Alarm) -> None:
        alarm.queued_ns = alarm.due_ns
        heappush(self._alarms, (alarm.due_ns, next(self._order), alarm))
        self.next_alarm_ns = self._alarms[0][0]

    def ring_before(self, time_ns: int) -> None:
        alarms, self.gap_ns = self._alarms, (self.now_ns, time_ns)
        while alarms and alarms[0][0] < time_ns:
            queued_ns, _, alarm = heappop(alarms)
            if queued_ns != alarm.queued_ns:
                continue
            alarm.queued_ns = NEVER
            if alarm.due_ns == queued_ns:
                alarm.cancel()
                self.now_ns = max(self.now_ns, queued_ns)
                alarm.ring(self.now_ns)
            elif alarm.due_ns != NEVER:
                self.schedule(alarm)
        self.next_alarm_ns = alarms[0][0] if alarms else NEVER

    def mark(self) -> None:
        """Is called every `FRAMES_PER_MARK` events, which bounds the queue on a busy bus."""
        if len(self._marks) == _HELD_MARKS:
            self._floor_ns = max(self._floor_ns, self._marks[0])
        self._marks.append(self.now_ns)

    def hurry(self) -> None:
        """Lets everything up to now go, whoever holds it."""
        self._floor_ns = self.now_ns

    @property
    def _earliest_ns(self) -> int:
        return max(self._floor_ns, self.now_ns - LONGEST_HOLD_NS)

    @property
    def settled_ns(self) -> int:
        """No finding can come before this time any more."""
        return max(min(self.now_ns, min(self.holds.values(), default=NEVER)), self._earliest_ns)

    def release(self) -> list[Event]:
        settled_ns, queue = self.settled_ns, self.queue
        ready = len(queue)
        if settled_ns < self.now_ns and settled_ns > self._earliest_ns:
            ready = bisect_left(queue, settled_ns, key=_time_ns)
        elif settled_ns < self.now_ns:
            ready = bisect_left(queue, settled_ns + 1, key=_time_ns)
        released = queue[:ready]
        del queue[:ready]
        return released

    def add(self, finding: RunFinding, key: Hashable, cycle_ns: int) -> None:
        """Findings with one `key` in successive cycles are folded, as are many in a short time."""
        time_ns, run = finding.time_ns, self._runs.get(key)
        if run is None or time_ns - run.last_ns > max(_RUN_ENDS_NS, 5 * cycle_ns):
            if len(self._runs) >= _MOST_RUNS:
                self._runs.clear()
            run = self._runs[key] = Run(time_ns, time_ns)
        successive = abs(time_ns - run.last_ns) < 2.5 * cycle_ns
        finding.run, run.last_ns = run, time_ns
        finding.repeat = (
            run.listed >= (1 if successive else _LISTED_PER_RUN)
            and time_ns - run.listed_ns < _REMINDER_NS
        )
        if finding.repeat:
            run.folded += 1
        else:
            if run.folded:
                span = duration_text(time_ns - run.listed_ns)
                finding.message += f". Not listed: {run.folded:,} more like it in the last {span}"
                finding.details["repeats"] = run.folded
            run.listed, run.listed_ns, run.folded = run.listed + 1, time_ns, 0
        self.insert(finding)

    def retract(self, is_wrong: Callable[[Finding], bool]) -> None:
        """Takes back what checks have reported, as far as a hold has kept it here."""
        settled_ns = self.settled_ns
        self.queue[:] = [
            event
            for event in self.queue
            if not (type(event) is RunFinding and event.time_ns >= settled_ns and is_wrong(event))
        ]

    def insert(self, finding: Finding) -> None:
        earliest_ns = self._earliest_ns
        if finding.time_ns < earliest_ns:  # its place has left the queue
            ago = duration_text(earliest_ns - finding.time_ns)
            finding.message += f". This was {ago} earlier, but could be told only now"
            finding.details["happened_ns"] = finding.time_ns
            finding.time_ns, finding.frame = earliest_ns, None
        insort(self.queue, finding, key=_time_ns)
