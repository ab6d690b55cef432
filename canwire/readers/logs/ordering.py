"""Makes a `Log` of any reader's events: in time order, from zero, with the clock's true step."""

from bisect import insort
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice, pairwise
from math import gcd
from operator import attrgetter

from canwire.readers.base import Log
from canwire.readers.logs.times import LATEST_NS, MILLISECOND_NS, SECOND_NS
from canwire.readers.source import Source
from canwire_can.events import Event, Frame
from canwire_can.quantities import count_text, duration_text

MOST_BUSES = 1024
HELD_EVENTS = 4096
# Adapters hand over their channels, and their own frames, a little out of turn.
LONGEST_DISORDER_NS = SECOND_NS
_STRAY_EVENTS = 16


def as_log(source: Source, events: Iterator[Event], written_step_ns: Callable[[], int]) -> Log:
    """`written_step_ns` is asked after the first events were read. A live source waits for none."""
    ordered = _in_order(source, events, 0 if source.live else HELD_EVENTS)
    if source.live:
        return Log(events=_from_zero(source, ordered), resolution_ns=written_step_ns())
    first = list(islice(ordered, HELD_EVENTS))
    resolution_ns = _true_step_ns(first, written_step_ns())
    ordered = chain(first, ordered)
    if first and first[0].time_ns < 0:
        ordered = _from_zero(source, ordered)
    return Log(events=ordered, resolution_ns=resolution_ns)


def _true_step_ns(events: Sequence[Event], written_ns: int) -> int:
    """Loggers pad a coarse clock with zeros.

    Round times alone do not show that, since a simulation has them too. Frames that share a time
    on one bus do: a few for a step of up to 1 ms, and most of them for more.
    """
    frames = [event for event in events if isinstance(event, Frame)]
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


def _in_order(source: Source, events: Iterator[Event], room: int) -> Iterator[Event]:
    """Sorts what is a little late. Where the clock was set back, time goes on from where it was."""
    held = deque[Event]()
    buses = set[str]()
    latest_ns = -LATEST_NS
    shift_ns = setbacks = 0
    for event in events:
        time_ns = event.time_ns
        if event.bus not in buses:
            buses.add(event.bus)
            if len(buses) > MOST_BUSES:
                raise source.error(f"it names more than {MOST_BUSES:,} buses; is it a frame log?")
        if time_ns >= latest_ns:
            shift_ns = 0
        elif shift_ns:
            time_ns = event.time_ns = time_ns + shift_ns
        if time_ns >= latest_ns:
            if time_ns > LATEST_NS:
                raise source.error("it has a time after the year 2262; check its date and unit")
            latest_ns = time_ns
            held.append(event)
        elif _can_be_sorted(event, held, room):
            insort(held, event, key=attrgetter("time_ns"))
        else:
            step_ns = latest_ns - time_ns
            if step_ns > LONGEST_DISORDER_NS:
                shift_ns += step_ns
            if step_ns > LONGEST_DISORDER_NS or room:
                setbacks += 1
                if setbacks == 1:
                    source.remark(
                        f"its clock goes back by {duration_text(step_ns)}; "
                        "what follows was moved later, to stay in order"
                    )
            event.time_ns = latest_ns
            held.append(event)
        if len(held) > room:
            yield held.popleft()
    yield from held
    if setbacks > 1:
        source.remark(f"its clock goes back {count_text(setbacks, 'time')} in all")


def _can_be_sorted(event: Event, held: deque[Event], room: int) -> bool:
    if len(held) >= room and (not held or event.time_ns < held[0].time_ns):
        return False  # a later one has been yielded
    if len(held) <= _STRAY_EVENTS or held[-1].bus != event.bus:
        return True
    return held[-_STRAY_EVENTS].time_ns - event.time_ns <= LONGEST_DISORDER_NS
