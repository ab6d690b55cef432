"""What all text logs share: one record a line, and an account of the lines that are none."""

import io
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import chain

from canwire.readers.base import Log
from canwire.readers.logs.ordering import as_log
from canwire.readers.source import Piece, Source
from canwire.readers.unread import Unread
from canwire_can.events import CC, FD, FD_LENGTHS, Event, Frame

_RECENT_EVENTS = 4096
_FRAMES_FOR_A_HABIT = 20
# Larger batches leave the processor's cache, and keep the garbage collector busy.
_PART_CHARACTERS = 6000


class LineParser:
    """Reads the lines of one log, in order."""

    resolution_ns = 1000
    """What the last digit of a time is worth, or 0 in a log without times."""
    ambiguous_end = False
    """Whether the line just parsed would still be a record with bytes missing from its end."""
    heeds_time_unit = False

    def __init__(self, source: Source) -> None:
        self.source = source

    def parse(self, line: str) -> Event | None:
        """None for a header or a comment. Raises ValueError or LookupError for anything else."""
        raise NotImplementedError

    def parse_all(self, text: str) -> Sequence[Event] | None:
        """A faster way for many lines that are all alike. None leaves them to `parse`."""
        return None

    def pieces(self) -> Iterator[Piece]:
        return self.source.whole_lines()

    def finish(self) -> None:
        """Makes the remarks that had to wait for the end."""

    def log(self) -> Log:
        advice = "if its times are in another unit, give --time-unit" * self.heeds_time_unit
        events = chain.from_iterable(self._batches())
        return as_log(self.source, events, lambda: self.resolution_ns, advice)

    def _batches(self) -> Iterator[Sequence[Event]]:
        recent = deque[Event](maxlen=_RECENT_EVENTS)
        unread = Unread(self.source)
        for piece in chain.from_iterable(map(_in_parts, self.pieces())):
            if (events := self.parse_all(piece.text)) is None:
                events = list(self._events(piece, recent, unread))
            else:
                recent.extend(events)
            yield events
        unread.finish(after_records=bool(recent))
        self.finish()

    def _events(self, piece: Piece, recent: deque[Event], unread: Unread) -> Iterator[Event]:
        parse = self.parse
        for number, line in enumerate(io.StringIO(piece.text, newline="\n"), piece.first_line):
            try:
                event = parse(line)
            except (ValueError, LookupError):
                unread.add(number, line, after_records=bool(recent))
                continue
            if event is None:
                continue
            if line[-1] != "\n" and self.ambiguous_end and isinstance(event, Frame):
                whole = False if self.source.cut_off else _is_whole(event, recent)
                if whole is None:
                    self.source.remark("no line end, so this frame may lack data", line=number)
                elif not whole:
                    unread.add(number, line, after_records=True)
                    continue
            recent.append(event)
            yield event


def _in_parts(piece: Piece) -> Iterator[Piece]:
    number, text, start = *piece, 0
    while start < len(text):
        end = text.find("\n", start + _PART_CHARACTERS) + 1 or len(text)
        yield Piece(number, text[start:end])
        number, start = number + text.count("\n", start, end), end


def _is_whole(last: Frame, earlier: deque[Event]) -> bool | None:
    """Tells a file that was cut off from one that lacks its last line end. None if nothing does."""
    if len(last.data) == (8 if last.format == CC else FD_LENGTHS[-1]) and last.xl is None:
        return True
    frames = [event for event in earlier if isinstance(event, Frame)]
    alike = [frame for frame in frames if (frame.bus, frame.id) == (last.bus, last.id)]
    if any((frame.dlc, frame.remote) == (last.dlc, last.remote) for frame in alike):
        return True
    if last.format == FD and len(last.data) not in FD_LENGTHS:
        return False
    if not alike and len(frames) >= _FRAMES_FOR_A_HABIT:
        alike = frames
    return False if alike and all(frame.dlc > last.dlc for frame in alike) else None
