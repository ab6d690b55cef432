"""Filters by bus, time and ID. They come after meaning, so an excerpt loses none of it."""

from collections.abc import Iterator, Sequence
from itertools import chain

from canwire.errors import CanwireError
from canwire.options import Options
from canwire.options.selection import Moment
from canwire.selection.clock import moment_ns
from canwire_can.events import Event, Finding, Frame, Tick
from canwire_export.listing import WALL_CLOCK_NS

_NAMED_BUSES = 10


def select(events: Iterator[Event], options: Options) -> Iterator[Event]:
    if options.display_filter is not None:  # first, so that frame numbers are the whole file's
        from canwire.selection.display_filter import matching

        events = matching(events, options.display_filter)
    if options.since is not None or options.until is not None:
        events = _in_time(events, options)
    if options.bus:
        events = _on_buses(events, options.bus, whole=options.since is options.until is None)
    if options.id or options.exclude_id:
        events = _with_ids(events, list(chain(*options.id)), list(chain(*options.exclude_id)))
    return events


def _on_buses(events: Iterator[Event], buses: Sequence[str], *, whole: bool) -> Iterator[Event]:
    seen = set[str]()
    for event in events:
        if isinstance(event, Tick):
            yield event
            continue
        seen.add(event.bus)
        if event.bus in buses:
            yield event
    if whole and seen and seen.isdisjoint(buses):
        names = ", ".join(sorted(seen)[:_NAMED_BUSES])
        raise CanwireError(f"--bus: nothing is on {' or '.join(buses)}; choose from {names}")


def _in_time(events: Iterator[Event], options: Options) -> Iterator[Event]:
    first = next(events, None)
    if first is None:
        return
    since_ns = _bound_ns(options.since, first, options) if options.since else 0
    until_ns = None if options.until is None else _bound_ns(options.until, first, options)
    if until_ns is not None and until_ns <= since_ns:
        raise CanwireError("--until must be later than --since")
    for event in chain([first], events):
        if until_ns is not None and event.time_ns >= until_ns:
            return
        if event.time_ns >= since_ns:
            yield event


def _bound_ns(bound: int | Moment, first: Event, options: Options) -> int:
    """A duration is a time as the listing shows it; if that shows dates, one from the start."""
    dated = first.time_ns >= WALL_CLOCK_NS
    if isinstance(bound, Moment):
        if not dated and options.start_time is None:
            raise CanwireError("the input has no dates; give a time like 1.5s, or add --start-time")
        return moment_ns(bound, options)
    if bound >= WALL_CLOCK_NS:
        return bound
    if options.start_time is not None:
        return moment_ns(options.start_time, options) + bound
    return first.time_ns + bound if dated else bound


def _with_ids(
    events: Iterator[Event], wanted: Sequence[range], unwanted: Sequence[range]
) -> Iterator[Event]:
    """A finding goes by its ID or its frame. A transfer goes with the frame that ended it."""

    def passes(identifier: int | None) -> bool:
        if identifier is None:
            return not wanted
        if any(identifier in ids for ids in unwanted):
            return False
        return not wanted or any(identifier in ids for ids in wanted)

    frame_passed = False
    for event in events:
        if isinstance(event, Frame):
            passed = frame_passed = passes(event.id)
        elif isinstance(event, Finding):
            passed = passes(event.frame.id if event.id is None and event.frame else event.id)
        else:
            passed = frame_passed or isinstance(event, Tick)
        if passed:
            yield event
