"""Text in large pieces of whole lines, which is faster than line by line and as prompt."""

from collections.abc import Iterator
from typing import NamedTuple

from canwire.readers.source import LONGEST_LINE, Source


class Piece(NamedTuple):
    first_line: int
    text: str
    """Every line ends in a line feed, except perhaps the last of the file."""


def text_pieces(source: Source) -> Iterator[Piece]:
    number, rest = 1, ""
    for decoded in source.texts(source.pieces()):
        text = rest + decoded
        if len(text) >= LONGEST_LINE and "\n" not in text[:LONGEST_LINE]:
            raise source.error(
                f"a line of more than {LONGEST_LINE:,} characters; is this a text file?",
                line=number,
            )
        end = text.rfind("\n") + 1
        whole, rest = text[:end], text[end:]
        if whole:
            yield Piece(number, whole)
            number += whole.count("\n")
    if rest.strip("\0\x1a \t"):
        yield Piece(number, rest)


class Unread:
    """Counts what could not be read, to say so once."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._count = self._last_line = 0
        self._first = (0, "")

    def add(self, line: int, text: str) -> None:
        if not self._count:
            self._first = line, text.strip()[:60]
        self._count += line != self._last_line
        self._last_line = line

    def report(self) -> None:
        line, text = self._first
        if self._count == 1:
            self._source.remark(f"1 line could not be read and was left out: {text!r}", line=line)
        elif self._count:
            self._source.remark(
                f"{self._count:,} lines could not be read and were left out; the first is {text!r}",
                line=line,
            )
