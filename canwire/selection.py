"""Filters, and the wall clock."""

from collections.abc import Iterator

from canwire.options import Options
from canwire_can.events import Event


def set_clock(events: Iterator[Event], options: Options, start_ns: int | None) -> Iterator[Event]:
    """`start_ns` is the time of a waveform's first sample, and None for a log."""
    return events


def select(events: Iterator[Event], options: Options) -> Iterator[Event]:
    return events
