"""Standard input, or a named pipe, in any format that canwire reads. The writer is made to wait."""

import io
import os
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

from canwire.errors import CanwireError
from canwire.live.clocks import with_ticks
from canwire.live.control import Control
from canwire.live.inlet import Inlet
from canwire.live.stretch import Stretch, Stretches, source_named
from canwire.options import Options
from canwire.readers import find_format, read_as
from canwire.readers.base import Log
from canwire.readers.logs.times import DAY_NS
from canwire.readers.source import GZIP_MAGIC, Source
from canwire_can.events import Event

PIECE_BYTES = 1 << 20
_ROOM_BYTES = 4 * PIECE_BYTES
_ROOM_EVENTS = 4096
# What ends within this time, or keeps coming at this rate until it ends, was a whole file.
_FILE_WITHIN_S = 0.25
_FILE_BYTES_PER_S = 4e6
_LARGEST_FILE_BYTES = 32 << 20
_CATCHING_UP_NS = 250_000_000
# On Windows before Python 3.13, the clock that stamps lines steps by 15.6 ms.
_ARRIVAL_ERROR_NS = 10_000_000 + round(time.get_clock_info("time").resolution * 1e3) * 1_000_000


def widen(descriptor: int) -> None:
    """A pipe's usual 64 KiB last for less than 3 ms at 24 MS/s."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, PIECE_BYTES)


def follow(path: str, options: Options, control: Control, *, replay: bool) -> Stretches:
    source = source_named("standard input" if path == "-" else path, options, control.remark)
    source.suffix = Path(path.lower().removesuffix(".gz")).suffix
    inlet = Inlet(_read(path, source.name), control, _ROOM_BYTES, len)
    try:
        arrivals = inlet.until_gap()
        start, ended = _first_pieces(arrivals, control)
        if control.stopped:
            return
        if not start:
            control.remark(f"{source.name}: it ended before anything came")
            return
        source.compressed = start.startswith(GZIP_MAGIC)
        source.file = io.BufferedReader(_Arriving(chain([start], arrivals), control))
        del start
        source.read_head(live=not (ended or replay))
        content = read_as(find_format(source), source)
        if source.live and isinstance(content, Log):
            yield from _follow_log(content, source, control)
        else:
            yield Stretch(source, content, control.remark)
    finally:
        inlet.close()


def _follow_log(log: Log, source: Source, control: Control) -> Stretches:
    """A parser that waits for its next line cannot tick, so it gets a thread of its own."""
    began_ns = time.time_ns()
    parsed = Inlet(log.events, control, _ROOM_EVENTS)
    try:
        arrivals = parsed.until_gap()
        start: list[Event] = list(islice(filter(None, arrivals), 1))
        if start and began_ns <= start[0].time_ns <= time.time_ns():
            # It was written before we began, so the time is our own. So is that of every line
            # that waited for our start-up, and to judge their timing would be a false alarm.
            source.remark("lines without times get those of their arrival; candump -ta is exact")
            for event in arrivals:
                start += [event] if event else []
                if event is None or event.time_ns > start[0].time_ns + _CATCHING_UP_NS:
                    break
            yield Stretch(source, Log(events=iter(start), resolution_ns=DAY_NS), control.remark)
            start, log = [], replace(log, resolution_ns=_ARRIVAL_ERROR_NS)
        events = with_ticks(chain(start, arrivals), source)
        yield Stretch(source, replace(log, events=events), control.remark)
    finally:
        parsed.close()


def _read(path: str, name: str) -> Iterator[bytes]:
    """Unbuffered, since a thread that waits in a buffered file keeps Python from exiting."""
    try:
        with open(0 if path == "-" else path, "rb", buffering=0, closefd=path != "-") as file:
            widen(file.fileno())
            while piece := os.read(file.fileno(), PIECE_BYTES):
                yield piece
    except OSError as error:
        raise CanwireError(
            f"{name}: cannot read it ({error.strerror}); check what writes to it"
        ) from None


def _first_pieces(arrivals: Iterator[bytes | None], control: Control) -> tuple[bytes, bool]:
    """Tells `cat log |` from a live writer. Only a whole file is read as `analyze` reads it."""
    pieces: list[bytes] = []
    size, start_s = 0, time.monotonic()
    for piece in arrivals:
        if not size:
            start_s = time.monotonic()
        if piece:
            pieces.append(piece)
            size += len(piece)
        slow = time.monotonic() - start_s > _FILE_WITHIN_S + size / _FILE_BYTES_PER_S
        if slow or size > _LARGEST_FILE_BYTES or control.stopped:
            return b"".join(pieces), False
    return b"".join(pieces), True


class _Arriving(io.RawIOBase):
    """A stream that ends when the run is stopped."""

    def __init__(self, arrivals: Iterator[bytes | None], control: Control) -> None:
        self._arrivals = arrivals
        self._control = control
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._control.pulse()
        while not self._rest and not self._control.stopped:
            piece = next(self._arrivals, b"")
            if piece == b"":
                return 0
            self._rest = memoryview(piece or b"")
        size = 0 if self._control.stopped else min(len(buffer), len(self._rest))
        buffer[:size], self._rest = self._rest[:size], self._rest[size:]
        return size
