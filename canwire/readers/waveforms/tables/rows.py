"""Parses the rows of a table of samples: a piece at a time, or line by line if one is odd."""

import math
import re
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from canwire.readers.logs.times import SECOND_NS, clock_ns, wall_clock_ns
from canwire.readers.source import Piece, Source
from canwire.readers.unread import Unread
from canwire.readers.waveforms.analog.levels import Volts
from canwire.readers.waveforms.tables.cells import CLOCK, is_value, split
from canwire.readers.waveforms.tables.layout import Layout

_DAY_S = 86_400
_EARLIEST_EPOCH_S = 1e8
_LARGEST_TIME = 1e19
_SPELLINGS = str.maketrans({"\u2212": "-", "∞": "inf"} | dict.fromkeys("' \xa0\u202f", ""))


class Rows(NamedTuple):
    times: NDArray[np.float64]
    """In the unit of the file, after `RowParser.origin_s`; row numbers if it has no times."""
    values: Volts
    """A row for each channel. NaN where a cell is empty or X."""


class RowParser:
    def __init__(self, source: Source, layout: Layout) -> None:
        self._source, self._layout = source, layout
        self._unread = Unread(source)
        self._timed = layout.time_column is not None
        self._columns = [] if layout.time_column is None else [layout.time_column]
        self._columns += layout.channel_columns
        self._only_bits = not self._timed and len(self._columns) == layout.cells.width
        self._count = 0
        self._latest = -math.inf
        self._days = 0
        self.origin_s = 0
        """Whole seconds taken off clock times, which a float cannot hold to the nanosecond."""
        first = layout.cells.rows[0][layout.cells.columns.index(self._columns[0])]
        self.on_clock = self._timed and self._set_origin(first)

    def rows(self, pieces: Iterator[Piece]) -> Iterator[Rows]:
        for piece in pieces:
            table = self._at_once(piece.text)
            if table is None or not self._in_order(table):
                table = self._line_by_line(piece)
            if len(table):
                counted = np.arange(self._count, self._count + len(table), dtype=np.float64)
                times = table[:, 0] if self._timed else counted
                self._count, self._latest = self._count + len(table), float(times[-1])
                with np.errstate(over="ignore"):
                    values = np.ascontiguousarray(
                        self._unpacked(table[:, self._timed :].T), np.float32
                    )
                yield Rows(times, values)
        self._unread.finish()

    def _unpacked(self, columns: NDArray[np.float64]) -> NDArray[np.float64]:
        if not any(self._layout.packed_bits):
            return columns
        with np.errstate(invalid="ignore"):
            return np.vstack(
                [
                    words // 2.0 ** np.arange(bits)[:, np.newaxis] % 2 if bits else words
                    for words, bits in zip(columns, self._layout.packed_bits, strict=True)
                ]
            )

    def _set_origin(self, cell: str) -> bool:
        try:
            if match := CLOCK.fullmatch(cell):
                self.origin_s = _whole_seconds(*match.group(1, 2, 4))
                return True
            in_seconds = (self._source.options.time_unit or self._layout.time_unit_s or 1) == 1
            seconds = float(self._plain(cell))
        except ValueError:
            return False
        if in_seconds and not self._layout.counts_samples and _EARLIEST_EPOCH_S < seconds < 4e9:
            self.origin_s = int(seconds)
        return self.origin_s > 0

    def _in_order(self, table: NDArray[np.float64]) -> bool:
        if not self._timed:
            return True
        times = table[:, 0]
        in_range = max(self._latest, -_LARGEST_TIME) <= times[0] and times[-1] < _LARGEST_TIME
        return bool(in_range and (times[1:] >= times[:-1]).all())

    def _at_once(self, text: str) -> NDArray[np.float64] | None:
        separator = self._layout.cells.separator
        if self.on_clock or not text.endswith("\n") or not text.strip():
            return None
        if self._only_bits and (bits := _bit_rows(text, len(self._columns))) is not None:
            return bits
        if self._layout.decimal == ",":
            if separator == ",":
                return None
            text = text.replace(".", "").replace(",", ".")
        # loadtxt skips the columns it is not asked for, so it would pass rows that ran together.
        lines = text.splitlines()
        if separator and text.count(separator) != lines[0].count(separator) * len(lines):
            return None
        try:
            return np.loadtxt(
                lines,
                delimiter=separator,
                usecols=self._columns,
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None

    def _line_by_line(self, piece: Piece) -> NDArray[np.float64]:
        rows, latest = [], self._latest
        for number, line in enumerate(piece.text.split("\n"), piece.first_line):
            cells = split(line, self._layout.cells.separator)
            if not any(cells):
                continue
            try:
                row = self._row(cells, latest)
            except (ValueError, IndexError, ArithmeticError):
                row = None
            if piece.text.endswith("\n") or (row and not math.isnan(row[-1])):
                if row is None:
                    self._unread.add(number, line + "\n")
                    continue
            else:
                self._source.remark("the last row is cut off and was left out", line=number)
                continue
            if self._timed:
                if row[0] < latest:
                    raise self._source.error(
                        f"time runs backwards at {line[:60]!r}; save one acquisition a file, "
                        "and do not sort its rows",
                        line=number,
                    )
                latest = row[0]
            rows.append(row)
        return np.array(rows, np.float64).reshape(-1, len(self._columns))

    def _row(self, cells: list[str], latest: float) -> list[float]:
        if any(map(is_value, cells[self._layout.cells.width :])):  # two rows ran together
            raise ValueError
        row = [self._value(cells[column]) for column in self._layout.channel_columns]
        if not self._timed:
            return row
        time = self._time(cells[self._columns[0]], latest)
        if not abs(time) < _LARGEST_TIME:
            raise ValueError
        return [time, *row]

    def _value(self, cell: str) -> float:
        if cell in ("0", "1"):
            return float(cell)
        return math.nan if cell in ("", "X", "x") else float(self._plain(cell))

    def _time(self, cell: str, latest: float) -> float:
        if not self.on_clock:
            return float(self._plain(cell))
        if (match := CLOCK.fullmatch(cell)) is None:
            return float(Decimal(self._plain(cell)) - self.origin_s)
        whole_s = _whole_seconds(*match.group(1, 2, 4)) - self.origin_s
        if not match[1] and whole_s + self._days * _DAY_S < latest - _DAY_S / 2:
            self._days += 1
        return whole_s + self._days * _DAY_S + float(f"0.{match[3] or 0}")

    def _plain(self, cell: str) -> str:
        cell = cell.translate(_SPELLINGS)
        if self._layout.decimal == ",":
            return cell.replace(".", "").replace(",", ".")
        return cell.replace(",", "")


@lru_cache(16)
def _whole_seconds(day: str | None, time_of_day: str, zone: str | None) -> int:
    if day is None:
        return clock_ns(time_of_day) // SECOND_NS
    moment = datetime.fromisoformat(f"{day}T{time_of_day:0>8}{zone or ''}".upper())
    return wall_clock_ns(moment) // SECOND_NS


def _bit_rows(text: str, columns: int) -> NDArray[np.float64] | None:
    """sigrok writes a row like `1,0,1` for every sample, so these come by the million."""
    if len(text) % (2 * columns) or not text.isascii():
        return None
    table = np.frombuffer(text.encode(), np.uint8).reshape(-1, 2 * columns)
    level_bits = np.tile(np.array([1, 0], np.uint8), columns)
    pattern = table[0] | level_bits
    if re.fullmatch(rb"(1[,;\t ])*1\n", pattern.tobytes()) is None:
        return None
    if not ((table | level_bits) == pattern).all():
        return None
    return (table[:, ::2] & 1).astype(np.float64)
