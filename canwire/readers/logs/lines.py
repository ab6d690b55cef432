"""What all text logs share: one record a line, and an account of the lines that are none."""

from collections import deque
from collections.abc import Iterator

from canwire.readers.base import Log
from canwire.readers.logs.timeline import as_log
from canwire.readers.source import Source
from canwire_can.events import CC, FD, FD_LENGTHS, Event, Frame
from canwire_can.quantities import count_text

MOST_LINES_BEFORE_A_RECORD = 10_000
_SHOWN_CHARACTERS = 80
_RECENT_EVENTS = 4096
_FRAMES_FOR_A_HABIT = 20
# What is left of an empty row of a spreadsheet, and DOS's end of file.
_FILLING = ' \t\n,;"\x1a\ufeff'


class LineParser:
    """Reads the lines of one log, in order."""

    resolution_ns = 1000
    """What the last digit of a time is worth."""
    ambiguous_end = False
    """Whether the line just parsed would still be a record with bytes missing from its end."""

    def __init__(self, source: Source) -> None:
        self.source = source

    def parse(self, line: str) -> Event | None:
        """None for a header or a comment. Raises ValueError or LookupError for anything else."""
        raise NotImplementedError

    def finish(self) -> None:
        """Makes the remarks that had to wait for the end."""

    def log(self) -> Log:
        return as_log(self.source, self._events(), lambda: self.resolution_ns)

    def _events(self) -> Iterator[Event]:
        parse = self.parse
        recent = deque[Event](maxlen=_RECENT_EVENTS)
        unread = _Unread(self.source)
        for number, line in enumerate(self.source.lines(), 1):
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
        unread.finish(after_records=bool(recent))
        self.finish()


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


class _Unread:
    """Counts the lines that could not be read, and keeps the first."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._count = 0
        self._first = (0, "")

    def add(self, number: int, line: str, *, after_records: bool) -> None:
        if not line.strip(_FILLING):
            return
        text = line.strip()
        shown = repr(text[:_SHOWN_CHARACTERS]) + ("..." if len(text) > _SHOWN_CHARACTERS else "")
        if after_records and not line.endswith("\n"):
            self._source.remark(f"the last record is cut off, and left out: {shown}", line=number)
            return
        self._count += 1
        if self._count == 1:
            self._first = number, shown
            if self._source.live:
                self._source.remark(f"this line could not be read: {shown}", line=number)
        if not after_records and self._count >= MOST_LINES_BEFORE_A_RECORD:
            self.finish(after_records=False)

    def finish(self, *, after_records: bool) -> None:
        number, shown = self._first
        if self._count and not after_records:
            raise self._source.error(
                f"no record could be read, starting with {shown}; check the file, or give --format",
                line=number,
            )
        if self._count > (1 if self._source.live else 0):
            lines = count_text(self._count, "line")
            self._source.remark(f"{lines} could not be read; the first is line {number}: {shown}")
