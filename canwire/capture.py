"""Joins the stages: reader, receiver, clock, meaning, filters."""

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Self

from canwire.meaning import explain
from canwire.options import Options, parse_options
from canwire.readers import find_format, read_as
from canwire.readers.base import Waveform
from canwire.readers.source import Remark, Source
from canwire.selection import select, set_clock
from canwire_can.events import Event, Finding, Frame

if TYPE_CHECKING:
    from canwire.reception.receivers import Buses

_OWN_FORMATS = ("pcapng", "jsonl")


def _log_remark(text: str) -> None:
    import logging

    logging.getLogger("canwire").warning("%s", text)


class Capture:
    """An opened capture or log. Its events can be streamed once."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        options: Options,
        remark: Remark = _log_remark,
        *,
        live: bool = False,
    ) -> None:
        self.remark = remark
        self.live = live
        self.source = Source(path, options, remark)
        self.buses: Buses | None = None
        """For a waveform, once it is being read: what was detected on each channel."""
        try:
            self.source.read_head(live=live)
            self.format = find_format(self.source)
            self.content = read_as(self.format, self.source)
        except BaseException:
            self.source.close()
            raise

    @property
    def options(self) -> Options:
        return self.source.options

    @property
    def timed(self) -> bool:
        """False for a log without times."""
        return isinstance(self.content, Waveform) or self.content.clock.timed

    @property
    def is_dead(self) -> bool:
        """Whether it is a waveform that has shown no CAN on any channel."""
        return self.buses is not None and not any(c.is_can for c in self.buses.channels.values())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.source.close()

    def received(self, *, measure: bool = False) -> Iterator[Event]:
        """Every frame and wire finding, with no meaning and no filter.

        With `measure`, frames from a waveform carry their edges, as `Frame.signal`.
        """
        if not isinstance(self.content, Waveform):
            return set_clock(self.content.events, self.options, None)
        from canwire.reception.receivers import Buses

        self.buses = Buses(self.content, self.options, self.source, measure=measure, live=self.live)
        return set_clock(self.buses.events(), self.options, self.content.start_ns)

    def explained(self, events: Iterator[Event]) -> Iterator[Event]:
        """What `received` gave, with meanings, and the protocols' messages and findings."""
        log = None if isinstance(self.content, Waveform) else self.content
        return explain(events, self.options, self.remark, log)

    def events(self) -> Iterator[Event]:
        """What `decode` lists."""
        events = self.explained(self.received())
        if self.format.name in _OWN_FORMATS:
            events = _without_doubles(events)
        return select(events, self.options)


def _without_doubles(events: Iterator[Event]) -> Iterator[Event]:
    """A file that canwire wrote already has the findings that its frames give again."""
    seen: set[tuple[int, str, str, str]] = set()
    for event in events:
        if not isinstance(event, Finding):
            if seen and isinstance(event, Frame):
                seen.clear()
        elif event.record is None and (event.frame is not None or event.id is not None):
            key = (event.time_ns, event.bus, event.kind, event.message)
            if key in seen:
                continue
            seen.add(key)
        yield event


def read(
    path: str | os.PathLike[str], *, transfers: bool = False, messages: bool = False, **options: Any
) -> Iterator[Event]:
    """Yields the frames and findings of a capture or log, in time order.

    Options are named like the flags of `canwire decode`: `read("a.sr", data_bitrate="2M")`.
    With `transfers`, finished SDO and USDO exchanges are yielded too, and with `messages`, what the
    transport protocols of J1939, ISO-TP, NMEA 2000 and CAN XL delivered. Remarks go to the logger
    `canwire`. Raises `CanwireError` for misuse and unreadable input.
    """
    asked_for = {"transfer": transfers, "message": messages}
    with Capture(path, parse_options(Options, options)) as capture:
        for event in capture.events():
            if isinstance(event, Frame | Finding) or asked_for.get(event.type):
                yield event
