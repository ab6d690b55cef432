"""Makes a `Log` of any reader's events, by one rule: on each bus, the file's order stands.

Buses are merged by time. A stamp that disagrees with the order is moved, and the step is told:

- Back by up to a second: frames keep the time before the step until the clock has caught up.
- Back by more: time goes on from where it was. If the clock returns, its stamps count again.
- Far ahead and back again: the frames between are put between their neighbours.
"""

from bisect import bisect_right, insort
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice, pairwise
from math import gcd
from operator import attrgetter

from canwire.readers.base import Clock, Log
from canwire.readers.logs.times import DAY_NS, LATEST_NS, MILLISECOND_NS, SECOND_NS
from canwire.readers.source import Source
from canwire_can.events import CC, Event, Frame
from canwire_can.quantities import count_text, duration_text

MOST_BUSES = 1024
HELD_EVENTS = 4096
_BATCH_EVENTS = 256
# Drivers stamp their own frames, and those of several queues, about this far out of turn.
_BLUR_NS = MILLISECOND_NS
_LONGEST_WAIT_NS = SECOND_NS
_LEAST_STRAY_NS = 60 * SECOND_NS
_TOLD_STEPS = 5
_SHORTEST_BIT_NS = 1000
_FRAMES_BEYOND_A_BACKLOG = 200

_time_ns, _bus = attrgetter("time_ns"), attrgetter("bus")


def as_log(
    source: Source, events: Iterator[Event], written_step_ns: Callable[[], int], advice: str = ""
) -> Log:
    """`written_step_ns` is asked after the first events were read; 0 means that they have no times.

    A live source waits for none. `advice` goes with a remark on times that cannot be.
    """
    order = _Order(source)
    clock = order.clock
    ordered: Iterator[Event] = chain.from_iterable(order.batches(events))
    if source.live:
        return Log(events=_from_zero(source, ordered), resolution_ns=written_step_ns(), clock=clock)
    first = list(islice(ordered, HELD_EVENTS))
    ordered = chain(first, ordered)
    written_ns = written_step_ns()
    frames = [event for event in first if isinstance(event, Frame)]
    all_zero = len(frames) > 2 and not any(map(_time_ns, first)) and not clock.steps
    if not written_ns or all_zero:
        clock.timed = False
        source.remark("it has no times, so only the order of its frames is known")
        return Log(events=ordered, resolution_ns=DAY_NS, clock=clock)
    resolution_ns = max(_true_step_ns(frames, written_ns), order.blur_ns)
    if len(frames) >= _FRAMES_BEYOND_A_BACKLOG and not clock.steps:
        span_ns = frames[-1].time_ns - frames[0].time_ns
        if is_too_dense(frames, span_ns + resolution_ns):
            source.remark(
                f"no CAN bus could carry {len(frames):,} frames in {duration_text(span_ns)}; "
                f"{advice or 'its times are not those of a wire'}"
            )
    if first and first[0].time_ns < 0:
        ordered = _from_zero(source, ordered)
    return Log(events=ordered, resolution_ns=resolution_ns, clock=clock)


def is_too_dense(frames: Sequence[Frame], span_ns: int) -> bool:
    """Whether a bus would need twice the time for them, even at the highest bit rate."""
    bits = Counter[str]()
    for frame in frames[1:]:
        bits[frame.bus] += 47 + 8 * len(frame.data) if frame.format == CC else 30
    return max(bits.values(), default=0) * _SHORTEST_BIT_NS > 2 * span_ns


def _true_step_ns(frames: Sequence[Frame], written_ns: int) -> int:
    """Loggers pad a coarse clock with zeros.

    Round times alone do not show that, since a simulation has them too. Frames that share a time
    on one bus do: a few for a step of up to 1 ms, and most of them for more.
    """
    common_ns = gcd(*(late.time_ns - early.time_ns for early, late in pairwise(frames)))
    if not common_ns:
        return written_ns
    step_ns: int = max(10**power for power in range(10) if common_ns % 10**power == 0)
    ties = len(frames) - len({(frame.bus, frame.time_ns) for frame in frames})
    credible_ns = SECOND_NS if 2 * ties > len(frames) else MILLISECOND_NS if ties else 1
    return min(step_ns, max(written_ns, credible_ns))


def _from_zero(source: Source, events: Iterator[Event]) -> Iterator[Event]:
    shift_ns = None
    for event in events:
        if shift_ns is None:
            shift_ns = max(0, -event.time_ns)
            if shift_ns:
                source.remark(f"it starts at -{duration_text(shift_ns)}; times count from there")
        event.time_ns += shift_ns
        if event.time_ns > LATEST_NS:
            raise source.error("its times span centuries; check the first and the last of them")
        yield event


class _Order:
    """Holds the latest events, whose times may still change.

    The clock is in step, or `_behind` (frames wait at `_latest_ns`), or `_away` (they are shifted).
    """

    def __init__(self, source: Source) -> None:
        self.clock = Clock()
        self.blur_ns = 0
        """The longest of the steps that are too short to put any timing in doubt."""
        self._source = source
        self._held: list[Event] = []
        self._count = self._shift_ns = self._blurs = 0
        self._latest_ns = self._released_ns = -LATEST_NS
        self._last_ns: dict[str, int] = {}
        self._behind = False
        self._away: tuple[int, int, int] | None = None
        """The time at which the clock went back, by how much, and the count of events then."""
        self._told: list[int] = []

    def batches(self, events: Iterator[Event]) -> Iterator[list[Event]]:
        room = 0 if self._source.live else HELD_EVENTS
        held = self._held
        while batch := list(islice(events, _BATCH_EVENTS if room else 1)):
            self._take(batch)
            if len(self._last_ns) > MOST_BUSES:
                raise self._source.error(
                    f"it names more than {MOST_BUSES:,} buses; is it a frame log?"
                )
            if len(held) > room:
                yield self._release(len(held) - room)
        if held:
            yield self._release(len(held))
        if self.clock.steps > len(self._told):
            self._source.remark(f"its clock steps {count_text(self.clock.steps, 'time')} in all")
        if self._blurs:
            self._source.remark(
                f"its clock goes back {count_text(self._blurs, 'time')}, by up to "
                f"{duration_text(self.blur_ns)}; those frames keep their place, "
                "and get the time of the one before"
            )

    def _release(self, count: int) -> list[Event]:
        released = self._held[:count]
        del self._held[:count]
        if self._released_ns == -LATEST_NS:
            self.clock.start_ns = released[0].time_ns
        self._released_ns = released[-1].time_ns
        if self._released_ns > LATEST_NS:
            raise self._source.error("it has a time after the year 2262; check its date and unit")
        return released

    def _take(self, batch: list[Event]) -> None:
        times = list(map(_time_ns, batch))
        before_ns = self._latest_ns if self._count else times[0]
        in_step = not (self._shift_ns or self._behind) and times == sorted(times)
        if in_step and before_ns <= times[0] and times[-1] - before_ns < DAY_NS:
            self._held += batch
            self._count += len(batch)
            self._latest_ns = times[-1]
            self._last_ns.update(zip(map(_bus, batch), times, strict=True))
            return
        self._latest_ns = before_ns
        for event in batch:
            self._count += 1
            self._place(event)

    def _place(self, event: Event) -> None:
        time_ns = event.time_ns + self._shift_ns
        if time_ns >= self._latest_ns:
            time_ns = self._ahead(time_ns)
        elif time_ns >= max(self._last_ns.get(event.bus, time_ns), self._released_ns):
            event.time_ns = self._last_ns[event.bus] = time_ns
            insort(self._held, event, key=_time_ns)
            return
        elif not self._was_astray(time_ns):
            time_ns = self._back(time_ns, event.bus)
            if time_ns < self._latest_ns:
                event.time_ns = self._last_ns[event.bus] = time_ns
                insort(self._held, event, key=_time_ns)
                return
        event.time_ns = self._latest_ns = self._last_ns[event.bus] = time_ns
        self._held.append(event)

    def _ahead(self, time_ns: int) -> int:
        gap_ns = time_ns - self._latest_ns
        if self._behind:
            self._behind = False
            self.clock.doubt(self._latest_ns, time_ns)
        if self._away is not None:
            left_ns, step_ns, count = self._away
            if gap_ns > 0.9 * step_ns and time_ns - step_ns >= left_ns:
                self._away = None
                back_ns = max(time_ns - step_ns, self._released_ns)
                self._shift_ns -= time_ns - back_ns
                if back_ns < self._latest_ns:
                    self._spread(self._count - count, max(left_ns, self._released_ns), back_ns)
                self.clock.doubt(left_ns, back_ns)
                return back_ns
        if gap_ns >= DAY_NS:
            self._step(self._latest_ns, time_ns, gap_ns, "jumps ahead", "")
        return time_ns

    def _back(self, time_ns: int, bus: str) -> int:
        waits_ns = max(self._last_ns.get(bus, time_ns), self._released_ns)
        if waits_ns - time_ns <= _BLUR_NS and not self._behind:
            self._blurs += 1
            self.blur_ns = max(self.blur_ns, waits_ns - time_ns)
            return waits_ns
        latest_ns = self._latest_ns
        step_ns = latest_ns - time_ns
        if step_ns > _LONGEST_WAIT_NS or not self._behind:
            self._step(latest_ns, latest_ns, step_ns, "goes back", "the file's order is kept, and ")
        self._behind = step_ns <= _LONGEST_WAIT_NS
        if not self._behind:
            self._away = latest_ns, step_ns, self._count
            self._shift_ns += step_ns
        return latest_ns

    def _was_astray(self, time_ns: int) -> bool:
        """Mends the latest events if they leapt ahead, and this one goes on from before them."""
        held = self._held
        if self._latest_ns - time_ns < _LEAST_STRAY_NS:
            return False
        first = bisect_right(held, time_ns, key=_time_ns)
        if not 0 < first < len(held):
            return False
        left_ns, leap_ns = held[first - 1].time_ns, held[first].time_ns - time_ns
        if leap_ns < max(_LEAST_STRAY_NS, 10 * (time_ns - left_ns)):
            return False
        if leap_ns < 10 * (self._latest_ns - held[first].time_ns):
            return False
        self._spread(len(held) - first, left_ns, time_ns)
        self._away, self._behind = None, False
        if leap_ns >= DAY_NS:  # the leap was told
            self.clock.doubt(left_ns, time_ns)
        else:
            self._step(left_ns, time_ns, leap_ns, "goes back", "the file's order is kept, and ")
        return True

    def _spread(self, count: int, start_ns: int, end_ns: int) -> None:
        """Puts the last events at even distances."""
        events = self._held[-count:]
        for place, event in enumerate(events):
            event.time_ns = start_ns + (end_ns - start_ns) * place // len(events)
            self._last_ns[event.bus] = event.time_ns

    def _step(self, start_ns: int, end_ns: int, step_ns: int, way: str, kept: str) -> None:
        """Two clocks make the same step again and again. That is told once."""
        self.clock.steps += 1
        self.clock.doubt(start_ns, end_ns)
        is_new = all(abs(step_ns - told_ns) > told_ns / 4 for told_ns in self._told)
        if is_new and len(self._told) < _TOLD_STEPS:
            self._told.append(step_ns)
            self._source.remark(
                f"its clock {way} by {duration_text(step_ns)} at record {self._count:,}; "
                f"{kept}no timing is judged across the step"
            )
