"""Plain lines or JSON Lines on standard output."""

import errno
import os
import select
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from canwire.errors import CanwireError
from canwire.live.monitor import Monitor, Output
from canwire.live.stretch import Stretch
from canwire.output import discard_standard_output
from canwire.windows import reader_has_left
from canwire_can.events import Event, Finding, Frame
from canwire_canopen.messages import NodeState
from canwire_export.jsonl import json_line
from canwire_export.listing import Listing, time_text
from canwire_export.text import printable


def check_reader(descriptor: int) -> None:
    """Raises BrokenPipeError if a pipe's reader has left, which no write shows on a healthy bus."""
    if reader_has_left(descriptor):
        raise BrokenPipeError
    if sys.platform != "win32" and stat.S_ISFIFO(os.fstat(descriptor).st_mode):
        poll = select.poll()
        poll.register(descriptor, select.POLLOUT)
        if any(flags & (select.POLLERR | select.POLLHUP) for _, flags in poll.poll(0)):
            raise BrokenPipeError


@contextmanager
def writing_standard_output() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        discard_standard_output()
        if isinstance(error, BrokenPipeError) or error.errno == errno.EIO:
            raise BrokenPipeError from None  # as a closed terminal calls it
        raise CanwireError(
            f"standard output: cannot write it ({error.strerror}); free some space"
        ) from None


class Lines(Output):
    """Findings, and in plain text each change of a node's state. Frames only if asked for."""

    def __init__(self, *, as_json: bool, frames: bool, colour: bool) -> None:
        self._as_json = as_json
        self._frames = frames
        self._colour, self._timed = colour, True
        self._listing = Listing(colour=colour)
        self._states: dict[tuple[str, int | None], int] = {}

    def begin(self, stretch: Stretch) -> None:
        if not stretch.timed:
            self._listing, self._timed = Listing(colour=self._colour, timed=False), False

    def add(self, event: Event) -> None:
        if text := self._text_for(event):
            with writing_standard_output():
                sys.stdout.write(text)

    def refresh(self, monitor: Monitor) -> None:
        with writing_standard_output():
            sys.stdout.flush()
            check_reader(sys.stdout.fileno())

    def close(self, monitor: Monitor) -> None:
        with writing_standard_output():
            sys.stdout.flush()

    def _text_for(self, event: Event) -> str:
        if isinstance(event, Frame) and not self._frames:
            return "" if self._as_json else self._state_change(event)
        if self._as_json:
            return json_line(event)
        if self._frames:
            return self._listing.lines(event)
        if not isinstance(event, Finding):
            return ""
        if event.kind in ("heartbeat-lost", "guard-timeout"):
            self._states.pop((event.bus, event.node), None)
        return self._listing.lines(event).splitlines(keepends=True)[-1]  # without a frame's header

    def _state_change(self, frame: Frame) -> str:
        message = frame.meaning
        if not isinstance(message, NodeState):
            return ""
        if self._states.get((frame.bus, message.node)) == message.state:
            return ""
        self._states[frame.bus, message.node] = message.state
        place = f"{time_text(frame.time_ns)}  " * self._timed + f"{printable(frame.bus):3}"
        return f"{place}     node {message.node}: {message.state_name}\n"
