"""Puts events on the wall clock."""

from collections import OrderedDict
from collections.abc import Iterator
from copy import copy

from canwire.errors import CanwireError
from canwire.options import Options
from canwire.options.selection import Moment
from canwire.readers.logs.times import wall_clock_ns
from canwire_can.events import Event, Finding, Frame
from canwire_can.pcapng import HELD_PACKETS

_TIMES_IN_DETAILS = ("sof_ns", "end_ns", "repeat_of_ns")


def moment_ns(moment: Moment, options: Options) -> int:
    try:
        return wall_clock_ns(moment.date, options.timezone) + moment.extra_ns
    except ValueError:
        raise CanwireError(f"{moment.date} is before 1970 in UTC; give a later date") from None


def set_clock(events: Iterator[Event], options: Options, start_ns: int | None) -> Iterator[Event]:
    """`start_ns` is the time of a waveform's first sample, and None for a log."""
    if options.start_time is None:
        return events
    return _moved(events, start_ns, moment_ns(options.start_time, options))


def _moved(events: Iterator[Event], old_start_ns: int | None, start_ns: int) -> Iterator[Event]:
    """Yields copies, since the receiver still compares new frames with those it has yielded."""
    copies = OrderedDict[Frame, Frame]()
    for event in events:
        if old_start_ns is None:
            old_start_ns = event.time_ns
        moved = copy(event)
        moved.time_ns += start_ns - old_start_ns
        if isinstance(event, Frame) and isinstance(moved, Frame):
            if moved.end_ns is not None:
                moved.end_ns += start_ns - old_start_ns
            copies[event] = moved
            if len(copies) > HELD_PACKETS:
                copies.popitem(last=False)
        elif isinstance(moved, Finding):
            moved.frame = moved.frame and copies.get(moved.frame)
            moved.details = moved.details | {
                key: time_ns + start_ns - old_start_ns
                for key in _TIMES_IN_DETAILS
                if isinstance(time_ns := moved.details.get(key), int)
            }
        yield moved
