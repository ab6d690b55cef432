"""A line of text as numbers and words, and one way in which those may be a frame."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from canwire.readers.logs.text import notation
from canwire_can.events import FD_LENGTHS

is_byte = re.compile(r"(0x)?[0-9a-f]{1,2}h?|[01]\d\d|2[0-4]\d|25[0-5]", re.I).fullmatch
packed_bytes = re.compile(r"(?:0x)?((?:[0-9a-f]{2}){2,64})", re.I).fullmatch
is_length = re.compile(r"\d\d?|0x0?[0-8]", re.I).fullmatch
is_id = re.compile(r"(0x|\$)?[0-9a-f]{1,10}h?x?", re.I).fullmatch


class Line(NamedTuple):
    numbers: list[str]
    words: list[list[str]]
    """Those before each number, and those after the last."""

    def label(self, place: int) -> str:
        return "".join(self.words[place][-1:])

    def run(self, start: int) -> int:
        """How many bytes stand together from here."""
        end = start
        while end < len(self.numbers) and is_byte(self.numbers[end]):
            if end > start and self.words[end]:
                break
            end += 1
        return end - start

    def adjoining(self, start: int) -> int:
        """How many numbers stand together from here."""
        ends = (place for place in range(start + 1, len(self.numbers)) if self.words[place])
        return next(ends, len(self.numbers)) - start

    def is_remote(self) -> bool:
        flags = notation.flags_in(" ".join(word for words in self.words for word in words))
        return not flags.isdisjoint(("remote", "request"))


@dataclass(frozen=True, kw_only=True)
class Shape:
    """Places are among a line's numbers. A negative `time` counts from the last."""

    data: int
    counted: bool
    """The number before the data is its length."""
    packed: bool = False
    """The data is one number."""
    after: int = 0
    """How many numbers follow the data with no word between, or -1 if it is filled up to 8."""
    label: str = ""
    """The word before data that has no length just before it."""
    id: int = 0
    length: int | None = None
    spare: int | None = None
    """How many numbers follow the data in all, where one of them is the time."""
    time: int | None = None
    bus: int | None = None

    def data_of(self, line: Line) -> list[str] | None:
        """None if the line has another shape."""
        data = self._data_of(line)
        if data is None or self.spare is None:
            return data
        return data if len(line.numbers) - self.data - len(data) == self.spare else None

    def _data_of(self, line: Line) -> list[str] | None:
        numbers, start = line.numbers, self.data
        if len(numbers) < start:
            return None
        run, rest = line.run(start), line.adjoining(start)
        if not self.counted:
            if line.label(start) != self.label:
                return None
            size = min(1, rest - self.after) if self.packed else rest - self.after
            if size > 0 and self.packed:
                return [numbers[start]] if packed_bytes(numbers[start]) or run else None
            fits = 0 <= size <= run and size in FD_LENGTHS and bool(is_id(numbers[start - 1]))
            return numbers[start : start + size] if fits else None

        if not is_length(numbers[start - 1]):
            return None
        length = notation.length_in(numbers[start - 1])
        if length and (not rest or rest == self.after) and line.is_remote():
            return []
        if self.packed and length:
            match = packed_bytes(numbers[start]) if rest else None
            fits = len(match[1]) == 2 * length if match else length == 1 == min(1, run)
            return [numbers[start]] if fits else None
        size = FD_LENGTHS[length] if 8 < length < 16 and run >= FD_LENGTHS[length] else length
        # A column of ASCII after the data may look like numbers, but not like as many bytes.
        fits = run == 8 if self.after < 0 else size <= run <= size + self.after + (rest > run)
        return numbers[start : start + size] if fits and size <= run else None
