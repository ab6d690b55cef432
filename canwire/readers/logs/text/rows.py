"""Reads a log by its layout, and says how."""

import re
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from canwire.readers.logs.lines import LineParser
from canwire.readers.logs.text.arrays import objects_in
from canwire.readers.logs.text.fields import Fields, NoFrame
from canwire.readers.logs.text.layout import LONGEST_ROW, Cells, Layout
from canwire.readers.logs.text.notation import DEC, HEX, byte_words
from canwire.readers.logs.text.stamps import Stamps, bare
from canwire.readers.source import Piece, Source
from canwire_can.events import Event
from canwire_can.quantities import count_text

_TITLES = {"id": "ID", "fd": "FD", "brs": "BRS", "esi": "ESI"}
_NO_TIME = ("", "-", "无")
_TOLD_FIRST = ("date", "time", "bus", "id", "length", "data")


def _zeros_among_dates(stamps: list[str]) -> tuple[str, ...]:
    """python-can gives the frames that it sends no time, and prints that as 0."""
    zeros = {stamp for stamp in stamps if not stamp.strip("0.")}
    others = [stamp for stamp in stamps if stamp not in zeros]
    dated = others and all(re.fullmatch(r"1\d{9}\.\d+", stamp) for stamp in others)
    return tuple(zeros) if dated else ()


class Rows(LineParser):
    heeds_time_unit = True

    def __init__(self, source: Source, layout: Layout) -> None:
        super().__init__(source)
        for column in source.options.columns or ():
            if column.notation:
                layout.notations[column.role] = column.notation
        self._layout = layout
        self._time, self._date = layout.places.get("time"), layout.places.get("date")
        self._left_out = Counter[str]()
        self._untimed = self._last_ns = 0
        self._is_untimed = False
        sample = layout.sample(source)
        self._fields = fields = Fields(layout, sample)
        rows = [(cells, frame) for cells, frame in fields.frames(sample) if frame is not None]
        if fields.unknown and rows:
            raise source.error(self._question([cells for cells, _ in rows]))
        self._stamps: Stamps | None = None
        self.resolution_ns = 1000 if source.live else 0
        timed = [(self._stamp(cells), frame) for cells, frame in rows if self._time is not None]
        self._no_time = _NO_TIME + _zeros_among_dates([text for text, _ in timed])
        timed = [(text, frame) for text, frame in timed if text not in self._no_time]
        if self._time is not None and (timed or not rows):
            self._stamps = Stamps(source, layout, timed)
            self.resolution_ns = self._stamps.resolution_ns
            with suppress(ValueError, LookupError):  # for rows without a time at the start
                self._last_ns = Stamps(source, layout, timed).time_ns(timed[0][0])
        words = [word for cells, _ in rows[:-1] for word in self._data_words(cells)]
        self._is_padded = fields.notations["data"] == HEX and all(len(w) > 1 for w in words)
        if layout.names is not None and rows:
            source.remark(f"columns read: {self._account()}; --columns changes that")
        if self._stamps and self._stamps.doubt:
            source.remark(self._stamps.doubt)

    def parse(self, line: str) -> Event | None:
        if len(line) > LONGEST_ROW:
            raise ValueError("too long for a frame")
        cells = self._layout.cells_of(line)
        if cells is None:
            return None
        if line[-1] != "\n":
            self._check_end(line, cells)
        try:
            event = self._fields.event(cells, self.time_of(cells))
        except NoFrame as reason:
            self._left_out[str(reason)] += 1
            return None
        self._untimed += self._is_untimed
        return event

    def pieces(self) -> Iterator[Piece]:
        source = self.source
        return (
            objects_in(source.texts(source.pieces())) if self._layout.objects else super().pieces()
        )

    def time_of(self, cells: Cells) -> int:
        if self._stamps is None:
            return time.time_ns() if self.source.live else 0
        stamp = self._stamp(cells)
        self._is_untimed = stamp in self._no_time
        if not self._is_untimed:
            self._last_ns = self._stamps.time_ns(stamp)
        return self._last_ns

    def finish(self) -> None:
        if self._layout.begun:
            self.source.remark("the last record is cut off, and left out")
        if self._untimed:
            rows = count_text(self._untimed, "row")
            self.source.remark(f"{rows} without a time got that of the row before")
        for reason, count in self._left_out.items():
            self.source.remark(f"left out {count_text(count, 'row')} {reason}")

    def _stamp(self, cells: Cells) -> str:
        assert self._time is not None
        stamp = bare(cells[self._time])
        return stamp if self._date is None else f"{cells[self._date]} {stamp}"

    def _data_words(self, cells: Cells) -> list[str]:
        layout = self._layout
        places = layout.byte_places or [layout.places["data"]]
        return byte_words(" ".join(cells[place] for place in places if place < len(cells)))

    def _check_end(self, line: str, cells: Cells) -> None:
        """The last line lacks its end, and perhaps more."""
        if self._stamps and self._stamp(cells) in _NO_TIME:
            raise ValueError("cut off before its time")
        words = self._data_words(cells)
        last = words[-1].lower().removeprefix("0x") if words else ""
        digits = {HEX: 2, DEC: 3}.get(self._fields.notations["data"], 0)
        if words and len(last) < digits and line.endswith(words[-1]):
            if self._is_padded:
                raise ValueError("cut off within a byte")
            self.source.remark("its last line has no end, so the last byte may lack a digit")
        uncounted = "length" not in self._layout.places
        self.ambiguous_end = (uncounted or not words) and not line.endswith('"')
        if uncounted and not words:
            raise ValueError("cut off before its data")

    def _account(self) -> str:
        names, fields = self._layout.names or {}, self._fields
        ways = {role: fields.notations[role] for role in ("id", "data")}
        ways |= {role: f"taken as {ways[role]}" for role in fields.guessed}
        ways["time"] = self._stamps.description if self._stamps else ""
        parts = []
        for role in sorted(names, key=lambda role: (*_TOLD_FIRST, role).index(role)):
            way = f" ({ways[role]})" if ways.get(role) else ""
            parts.append(f"{_TITLES.get(role, role)} {names[role]}{way}")
        return ", ".join(parts)

    def _question(self, rows: list[Cells]) -> str:
        roles, places = self._fields.unknown, self._layout.places
        examples = []
        if "id" in roles:
            examples.append(f"the ID {max((cells[places['id']] for cells in rows), key=len)}")
        if "data" in roles:
            words = (word for cells in rows for word in self._data_words(cells))
            examples.append(f"the byte {max(words, key=len, default='')}")
        choices = (",".join(f"{role}:{way}" for role in roles) for way in ("hex", "dec"))
        return (
            f"{' and '.join(examples)} may be hexadecimal or decimal; "
            f"give --columns {' or --columns '.join(choices)}"
        )
