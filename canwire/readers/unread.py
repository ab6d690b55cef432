"""Counts the lines of a text file that could not be read, to say so once."""

from canwire.readers.source import Source
from canwire_can.quantities import count_text

MOST_LINES_BEFORE_A_RECORD = 10_000
_SHOWN_CHARACTERS = 80
# What is left of an empty row of a spreadsheet, and DOS's end of file.
_FILLING = ' \t\n,;"\x1a\ufeff'


class Unread:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._count = self._last = 0
        self._first = (0, "")

    def add(self, number: int, line: str, *, after_records: bool = True) -> None:
        if not line.strip(_FILLING):
            return
        text = line.strip()
        shown = repr(text[:_SHOWN_CHARACTERS]) + ("..." if len(text) > _SHOWN_CHARACTERS else "")
        if after_records and not line.endswith("\n"):
            self._source.remark(f"the last record is cut off, and left out: {shown}", line=number)
            return
        self._count += number != self._last
        self._last = number
        if not self._first[0]:
            self._first = number, shown
            if self._source.live:
                self._source.remark(f"this line could not be read: {shown}", line=number)
        if not after_records and self._count >= MOST_LINES_BEFORE_A_RECORD:
            self.finish(after_records=False)

    def finish(self, *, after_records: bool = True) -> None:
        number, shown = self._first
        if self._count and not after_records:
            raise self._source.error(
                f"no record could be read, starting with {shown}; check the file, or give --format",
                line=number,
            )
        if self._count > (1 if self._source.live else 0):
            lines = count_text(self._count, "line")
            self._source.remark(f"{lines} could not be read; the first is line {number}: {shown}")
