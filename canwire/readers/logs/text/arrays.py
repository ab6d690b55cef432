"""Turns the first JSON array of objects into one object a line, however the file is laid out."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from canwire.readers.source import Piece, Source

_START = re.compile(r"\[\s*(?=\{)").search
_IS_DOCUMENT = re.compile(r'\s*(\[\s*\{|\{\s*\n|\{\s*"[^\n]*?:\s*\[\s*(\{|\n))').match
_BETWEEN = re.compile(r"[\s,]*")
_LONGEST_OBJECT = 1 << 16
_decode = json.JSONDecoder(parse_float=str).raw_decode


def first_objects(source: Source) -> list[str]:
    """Empty if the file is no such document."""
    head = "\n".join(source.head_lines)
    if not _IS_DOCUMENT(head):
        return []
    return [piece.text.strip() for piece in objects_in([head]) if piece.text.endswith("}\n")]


def objects_in(texts: Iterable[str]) -> Iterator[Piece]:
    """What cannot be read, or is another array, comes last and as it stands."""
    text, place, line, begun = "", 0, 1, False
    for more in chain(texts, [None]):
        text, place = text[place:] + (more or ""), 0
        if not begun and (start := _START(text)):
            place, begun = start.end(), True
            line += text.count("\n", 0, place)
        while begun:
            gap = _BETWEEN.match(text, place)
            assert gap is not None
            line, place = line + gap[0].count("\n"), gap.end()
            try:
                value, end = _decode(text, place)
            except (ValueError, RecursionError):
                break
            yield Piece(line, json.dumps(value) + "\n")
            line, place = line + text.count("\n", place, end), end
        if len(text) - place > _LONGEST_OBJECT:
            break
    rest = " ".join(text[place : place + _LONGEST_OBJECT].split())
    if rest and (not rest.startswith("]") or _START(rest)):
        yield Piece(line, f"from here on: {rest[:100]}\n")
