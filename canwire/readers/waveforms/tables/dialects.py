"""Rewrites the few tables that are not one time and some numbers a row, keeping their line numbers.

Saleae Logic 1   Time[s], Data[Hex]                    all channels in one word
                 Time [s],A-Analog, Time [s],B-Digital a column of times for each digital channel
Hantek, LTspice  #CHANNEL:CH2 / Step Information:      another record below the first
"""

import re
from collections.abc import Iterator
from itertools import pairwise

from canwire.readers.source import Piece, Source
from canwire.readers.waveforms.tables.cells import split

_TITLE_LINES = 20
_HEX_HEADING = re.compile(
    r'\W*(?:time ?\[s\]|sample)"? *([,;\t])\W*data ?\[hex\](\W+(remarks?|notes?|comments?))?\W*',
    re.I,
)
_HEX_ROW = r'(?im)^((?:"[^"\n]*"|[^{0}"\n]*){0})[" ]*(?:0x)?([0-9a-f]{{1,8}})[" ]*(?={0}|$)'
_OWN_TIMES = re.compile(r'\W*time ?\[s\]"? *([,;\t]).*\1\W*time ?\[s\]', re.I)
_RECORD = re.compile(r'(?im)^"?(?:#channel:|step information:)')


def is_logic1_export(source: Source) -> bool:
    lines = source.head_lines[:_TITLE_LINES]
    return any(_HEX_HEADING.fullmatch(line) or _OWN_TIMES.match(line) for line in lines)


def plain_pieces(source: Source) -> Iterator[Piece]:
    pieces = source.whole_lines()
    for number, line in enumerate(source.head_lines[:_TITLE_LINES]):
        if match := _HEX_HEADING.fullmatch(line):
            row = re.compile(_HEX_ROW.format(match[1]))
            return (Piece(first, row.sub(_in_decimal, text)) for first, text in pieces)
        if match := _OWN_TIMES.match(line):
            span = _chosen_columns(source, source.head_lines[number:], match[1])
            return (Piece(first, _cut(text, match[1], span)) for first, text in pieces)
        if _RECORD.match(line):
            return _first_record(source, pieces)
    return pieces


def _in_decimal(match: re.Match[str]) -> str:
    return f"{match[1]}{int(match[2], 16)}"


def _chosen_columns(source: Source, lines: list[str], separator: str) -> slice:
    """Those that were asked for, else those named like a bus, else the busiest digital channel."""
    headings, *rows = (split(line, separator) for line in lines)
    starts = [
        place for place, name in enumerate(headings) if re.fullmatch(r"(?i)\W*time ?\[s\]", name)
    ]
    spans = [slice(start, stop) for start, stop in pairwise([*starts, len(headings)])]
    asked = {form + name.casefold() for name in source.options.channel for form in ("", "channel ")}

    def rank(span: slice) -> tuple[bool, bool, bool, int]:
        names = [name.casefold() for name in headings[span][1:]]
        return (
            any(name in wanted for name in names for wanted in asked),
            any("can" in name or "rx" in name for name in names),
            not any(name.endswith("analog") for name in names),
            sum(any(row[span]) for row in rows),
        )

    chosen = max(spans, key=rank, default=slice(None))
    others = [name for span in spans if span != chosen for name in headings[span][1:] if name]
    if others and not asked:
        source.remark(
            f"its channels have times of their own, so only {', '.join(headings[chosen][1:])} "
            f"is read; --channel reads another, such as {others[0]!r}"
        )
    return chosen


def _cut(text: str, separator: str, span: slice) -> str:
    rows = (
        line.split(separator)[span]
        if '"' not in line
        else [f'"{cell}"' for cell in split(line, separator)[span]]
        for line in text.split("\n")
    )
    return "\n".join(map(separator.join, rows))


def _first_record(source: Source, pieces: Iterator[Piece]) -> Iterator[Piece]:
    count = 0
    for first, text in pieces:
        for match in _RECORD.finditer(text):
            if (count := count + 1) > 1:
                yield Piece(first, text[: match.start()])
                source.remark(
                    "another channel or run begins here, and was left out; save it by itself",
                    line=first + text.count("\n", 0, match.start()),
                )
                return
        yield Piece(first, text)
