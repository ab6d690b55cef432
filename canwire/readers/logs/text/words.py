"""Finds frames in lines that have no headings: serial prints, debug logs and pasted traces.

I (1849) can: ID=0x1A1 DLC=3 Data=0A 00 F0
17  13:44:51.684  Rx  1A1  0A 00 F0
"""

import re
from functools import lru_cache
from itertools import zip_longest

from canwire.readers.base import Log
from canwire.readers.logs.text import stamps
from canwire.readers.logs.text.headings import is_of_another_bus
from canwire.readers.logs.text.layout import Cells, Layout, first_lines
from canwire.readers.logs.text.rows import Rows
from canwire.readers.logs.text.shapes import Line, Shape
from canwire.readers.logs.text.voting import find_shape
from canwire.readers.source import Source

# A comma is a decimal mark only where no other stands beside the number.
_CLOCK = (
    r"\d{1,4}:\d\d?:\d\d?(?:(?:[.:]|,(?!\d++,)|\t(?=\d{3}\.\d{3}\b))\d+(?:[.:]\d{3})?)?(?: ?[ap]m)?"
)
_tokens = re.compile(
    r"\x1b\[[\d;]*m|([0-9a-f]{2}(?=\s)|"
    rf"(?:{stamps.DATE}[t _]+(?:: )?)?(?<!:){_CLOCK}(?:z|[-+]\d\d:\d\d)?(?!:\w)"
    r"|\d\d:\d\d\.\d+|-?\d++\.\d++(?:e-?\d+)?(?:[mu]?s)?|\d++[mu]s"
    r"|(?<!,)(?:\d++,\d{3,}+|\d{3,}+,\d++)(?![,.])"
    r"|(?!eff\b|[a-f][:=]|(?<=\w@))(?:0x|\$)?[0-9a-f]++h?x?)(?!\w)|(\w+)",
    re.I,
).findall
_BUS = re.compile(r"(v|sl|fd)?can\d+|ch\d+", re.I).fullmatch
_SWITCH = re.compile(r"\b(rtr|ext|xtd|ide|eff|fdf|brs|esi) ?[:=] ?([01])(?![\w.])", re.I)
_COMMENTS = ("#", "//", ";")
_SPLIT_ID = re.compile(r"\bpgn\b.*\b(sa|src|source)\b", re.I).search
"""Headings of J1939's parts of an identifier, none of which is one."""
_PLACES = {"time": 0, "bus": 1, "id": 2, "length": 3, "data": 4}


def read(source: Source) -> Log:
    layout = find_layout(source)
    if layout is None:
        raise source.error("no frames could be made out in its lines; name its --columns")
    return Rows(source, layout).log()


def find_layout(source: Source) -> Layout | None:
    texts = first_lines(source)
    if "\0" in "".join(texts[:-1]):
        return None
    found = find_shape([line for line in map(_cut, texts) if len(line.numbers) > 1], texts)
    if found is None:
        return None
    shape, lines = found
    if len(lines) == 1 and len(shape.data_of(lines[0]) or ()) < 3:  # as well a date, or a version
        return None
    words = (line.numbers[shape.id].lower().removeprefix("0x") for line in lines)
    if is_of_another_bus(texts[0]) and all(len(word) <= 2 for word in words):
        return None
    # Where every frame stands in a comment, as beside a script, those are what is wanted.
    plain = (text for text in texts if not text.lstrip().startswith(_COMMENTS))
    comments = _COMMENTS if any(shape.data_of(_cut(text)) for text in plain) else ()
    titles = [text for text in texts[:40] if len(_cut(text).numbers) < 3]
    split = any(_SPLIT_ID(text) for text in titles)
    if split and not any(len(line.numbers[shape.id]) >= 7 for line in lines):
        return None
    reader = _Reader(shape, lines, comments)
    absent = {"time": shape.time is None, "length": shape.length is None}
    places = {role: place for role, place in _PLACES.items() if not absent.get(role)}
    longest = max(lines[:20], key=lambda line: len(shape.data_of(line) or ()))
    example = _cells(shape, longest, shape.data_of(longest) or [])
    names = {role: f"as in {example[place]!r}" for role, place in places.items() if example[place]}
    layout = Layout(cells_of=reader.cells_of, places=places, flag_places=[5], names=names)
    if unit := re.search(r"time\w* ?[(\[_]([mu]?s)\b", " ".join(titles), re.I):
        layout.notations["time"] = unit[1].lower()
    if f"{example[2]}#" in "".join(texts):
        layout.notations |= {"id": "hex", "data": "hex"}
    return layout


def _as_word(switch: re.Match[str]) -> str:
    """So that `rtr=0` may stand anywhere, even between the length and the data."""
    return "off" if switch[2] == "0" else {"eff": "ext"}.get(switch[1].lower(), switch[1])


def _cut(text: str) -> Line:
    numbers: list[str] = []
    words: list[list[str]] = [[]]
    for number, word in _tokens(_SWITCH.sub(_as_word, text)):
        if number:
            numbers.append(number)
            words.append([])
        elif word:
            words[-1].append(word)
    return Line(numbers, words)


class _Reader:
    """Without a length or without data, any few numbers fit. So such lines must be like others."""

    def __init__(self, shape: Shape, lines: list[Line], comments: tuple[str, ...]) -> None:
        self._shape = shape
        self._comments = comments
        self._word_counts = set(map(self._count_words, lines))
        lengths = [len(word) for line in lines for word in shape.data_of(line) or ()]
        self._is_padded = not shape.counted and 20 * lengths.count(1) <= len(lengths)

    def cells_of(self, text: str) -> Cells | None:
        if text.lstrip().startswith(self._comments) or not any(map(str.isalnum, text)):
            return None
        line = _cut(text)
        data = self._shape.data_of(line)
        if data is None or (self._is_padded and any(len(word) == 1 for word in data)):
            raise ValueError("not a frame")
        is_sure = self._shape.counted and (data or line.is_remote())
        if not is_sure and self._count_words(line) not in self._word_counts:
            raise ValueError("not like the other frames")
        return _cells(self._shape, line, data)

    def _count_words(self, line: Line) -> int:
        return sum(map(len, line.words[: self._shape.id + 1]))


def _cells(shape: Shape, line: Line, data: list[str]) -> Cells:
    numbers = line.numbers
    length = "" if shape.length is None else numbers[shape.length]
    bus, flags = _meaning_of(
        tuple(map(tuple, line.words[: shape.data + 1])),
        tuple(number in ("0", "00") for number in numbers[: shape.data - shape.counted]),
    )
    if not data and shape.counted and length != "0":
        flags += " rtr"
    time = "" if shape.time is None else numbers[shape.time]
    bus = bus if shape.bus is None else numbers[shape.bus]
    return time, bus, numbers[shape.id], length, " ".join(data), flags


@lru_cache(maxsize=256)
def _meaning_of(groups: tuple[tuple[str, ...], ...], zeros: tuple[bool, ...]) -> tuple[str, str]:
    """The bus and the flags. A word that labels a 0, as in `RTR: 0`, denies its flag."""
    words = [
        word
        for group, zero in zip_longest(groups, zeros)
        for word in (group[:-1] if zero and group and not _BUS(group[-1]) else group)
    ]
    text = " ".join(words).lower().replace("error frame", "errorframe")
    # "error" alone is the level of a debug log.
    flags = re.sub(r"\w+ (false|no)\b|\b(s|standard|std|err|error)\b", "", text)
    return next(filter(_BUS, words), ""), flags
