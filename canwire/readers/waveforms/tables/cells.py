"""How a table of samples is written: its separator, its decimal mark, and where its numbers are."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

CLOCK = re.compile(
    r"(?:(\d{4}-\d\d-\d\d)[T ])?(\d\d?:\d\d:\d\d)(?:[.,](\d+))? ?(Z|[-+]\d\d(?::?\d\d)?)?",
    re.I | re.A,
)
_NUMBER = re.compile(
    r"[-+\u2212]?(?:\d(?:[\d.,]|['\xa0\u202f ]\d{3}\b)*|[.,]\d+)(?:e[-+]?\d+)?", re.I | re.A
)
_NO_NUMBER = re.compile(r"[-+]?(?:inf|infinity|∞|nan)|x", re.I)
# What a logic analyzer writes for a decoder or a bus: X while it is idle, or a word such as h1F.
_DECODED = re.compile(r"X|[hH][0-9A-Fa-f]+|[bB][01]+")
_LEVEL_DIGITS = re.compile(r"(?<=\b[01])(?:\.0+|(?:\.0+)?[eE]\+0+)\b")
_NO_PIN = re.compile(r".*\[\d+:\d+\]|sample in window|trigger", re.I)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+")
_SEPARATORS = ("\t", ";", ",", "|", None)
_ROWS_JUDGED = 40


def split(line: str, separator: str | None) -> list[str]:
    """None stands for white space."""
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator or " ", skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _NO_NUMBER.fullmatch(cell) or CLOCK.fullmatch(cell))


@dataclass(frozen=True)
class Cells:
    separator: str | None
    columns: tuple[int, ...]
    """Those that hold values. Some scopes write their settings to the left of them."""
    width: int
    """The number of cells in a row, with the empty ones and any note."""
    has_notes: bool
    first_row: int
    """An index into the lines that were judged."""
    rows: list[list[str]]
    """Some of the first and last rows, with these columns only."""
    decoded: frozenset[int]
    """The columns of a logic analyzer's decoders and buses, which are not among `columns`."""


def find_cells(lines: Sequence[str]) -> Cells | None:
    """Judges by the last of the lines, as any number of titles and settings may come first."""
    filled = [line for line in lines[-10 * _ROWS_JUDGED :] if line.strip(' \t,;"')][-_ROWS_JUDGED:]
    last = [line for line in filled[len(filled) // 2 :] if len(line) < 1 << 16]
    found = []
    for separator in _SEPARATORS:
        decoded = _decoded_columns(lines, separator)
        shapes = Counter(_value_columns(split(line, separator), decoded) for line in last)
        columns, count = shapes.most_common(1)[0] if shapes else ((), 0)
        if columns and count > len(last) / 2:
            found.append(_cells(lines, last, separator, columns, decoded))
    return min(
        found,
        key=lambda cells: (len(cells.columns) < 2, cells.has_notes, cells.width < 2),
        default=None,
    )


def _decoded_columns(lines: Sequence[str], separator: str | None) -> frozenset[int]:
    """Those that hold more than levels, beside one that holds nothing else."""
    for line in lines[:4]:
        if line.lower().lstrip('"').startswith("sample in buffer"):  # Vivado's analyzer
            names = split(line, separator)
            return frozenset(place for place, name in enumerate(names) if _NO_PIN.fullmatch(name))
    some = [*lines[:: 1 + len(lines) // (3 * _ROWS_JUDGED)], *lines[-_ROWS_JUDGED:]]
    if not _DECODED.search("\n".join(some)):
        return frozenset()
    texts = (_LEVEL_DIGITS.sub("", line) for line in some if len(line) < 1 << 12)
    rows = [split(text, separator) for text in texts]
    rows = [
        row for row in rows if len(row) > 2 and {"0", "1"} & {*row} and sum(map(is_value, row)) > 1
    ]
    columns = [set(cells) - {""} for cells in zip_longest(*rows, fillvalue="")]
    if not any(cells and cells <= {"0", "1"} for cells in columns):
        return frozenset()
    return frozenset(
        place
        for place, cells in enumerate(columns)
        if any(map(_DECODED.fullmatch, cells)) and not {"X"} < cells <= {"X", "0", "1"}
    )


def _value_columns(cells: list[str], decoded: frozenset[int]) -> tuple[int, ...]:
    """Beside a time and a level there may be one note."""
    filled = [place for place, cell in enumerate(cells) if cell and place not in decoded]
    columns = tuple(place for place in filled if is_value(cells[place]))
    return columns if len(filled) - len(columns) <= (len(columns) > 1) else ()


def _cells(
    lines: Sequence[str],
    last: list[str],
    separator: str | None,
    columns: tuple[int, ...],
    decoded: frozenset[int],
) -> Cells:
    def values(line: str) -> list[str]:
        cells = split(line, separator)
        row = [cells[column] for column in columns if column < len(cells)]
        whole = len(row) == len(columns) and all(map(is_value, row))
        return row if whole and row[0].lower() != "x" else []

    # A row of numbers with words soon after it is a heading, or one of the settings.
    first = next((place for place, line in enumerate(lines) if values(line)), 0)
    for place in range(first + 1, min(first + 3, len(lines))):
        cells = split(lines[place], separator)
        if len(cells) > columns[0] and re.match(r"[(\[]?[^\W\d]", cells[columns[0]]):
            first = next((p for p in range(place, len(lines)) if values(lines[p])), first)
    if names_traces(lines):  # some of its settings look like samples
        first = next(
            (
                p
                for p in range(first, len(lines))
                if not lines[p].lstrip(' "')[:1].isalpha() and values(lines[p])
            ),
            first,
        )
    step = max(1, (len(lines) - first) // (2 * _ROWS_JUDGED))
    chosen = [*lines[first : first + _ROWS_JUDGED], *lines[first + _ROWS_JUDGED :: step]]
    usual = [
        row for line in last if _value_columns(row := split(line, separator), decoded) == columns
    ]
    has_notes = all(sum(map(bool, row)) > len(columns) + len(decoded) for row in usual)
    rows = list(filter(None, map(values, chosen)))
    return Cells(separator, columns, max(map(len, usual)), has_notes, first, rows, decoded)


def names_traces(lines: Sequence[str]) -> bool:
    """Yokogawa has no headings. Each setting is a row, with a value above each channel."""
    return any(line.lstrip('"').lower().startswith("tracename") for line in lines[:_ROWS_JUDGED])


def decimal_mark(cells: Cells) -> str | None:
    """None where a comma could as well separate thousands."""
    numbers = [cell for row in cells.rows for cell in row if _NUMBER.fullmatch(cell)]
    with_comma = [number for number in numbers if "," in number]
    for number in with_comma:
        if "." in number:
            return max(".,", key=number.rindex)
    if not with_comma or any(number.count(",") > 1 for number in with_comma):
        return "."
    if not all(map(_GROUPED.fullmatch, with_comma)):
        return ","
    if any("." in number for number in numbers):
        return "."
    # The unit of the volts does not matter, that of the times does.
    return None if any("," in row[0] for row in cells.rows) else ","
