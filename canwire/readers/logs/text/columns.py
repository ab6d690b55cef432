"""Gives the columns under one line of headings their roles."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

from canwire.readers.logs.text import notation, stamps
from canwire.readers.logs.text.cells import BLANKS, cells_of, separator_of
from canwire.readers.logs.text.fields import Fields
from canwire.readers.logs.text.headings import Heading, headings_in, is_of_another_bus
from canwire.readers.logs.text.layout import Cells, Layout

_MOST_COLUMNS = 300
_TRIED_ROWS = 60
# Tables that are known by their headings, with what those leave unsaid.
_KNOWN: tuple[tuple[str, str, dict[str, str]], ...] = (
    (
        "timestamp arbitrationid extended remote error dlc data",
        "s",
        {"id": "hex", "data": "base64"},
    ),
    ("id extended len d1", "us", {"id": "hex", "data": "hex"}),
    ("timestamp id extended bus dlc d1", "us", {"id": "hex", "data": "hex"}),
    ("timestampepoch buschannel id ide databytes", "s", {"id": "hex", "data": "hex"}),
    ("time identifierhex format flags datahex", "s", {}),
    ("time addr bus data", "s", {"id": "dec", "data": "hex"}),
)
# A spreadsheet's errors, such as #N/A, are no comments.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|sep=").match
_CLX000_START = re.compile(r"#\s*time:\s*(\d{8})t(\d{6})", re.I)
_AS_JSON = {"'": '"', "True": "true", "False": "false", "None": "null"}
_PYTHON = re.compile("|".join(_AS_JSON))
_KVASER_BITS = {1: "remote", 4: "extended", 0x20: "error", 0x10000: "fd", 0x20000: "brs"}


class Table:
    """A line that may be the headings, and what follows it. Without any, `number` is -1."""

    def __init__(self, lines: Sequence[str], number: int, separator: str = "") -> None:
        self._heading_line = lines[number].strip() if number >= 0 else ""
        self._separator = separator or separator_of(self._heading_line)
        self._preamble = set(map(str.strip, lines[: max(0, number)]))
        self._below = lines[number + 1 :]
        try:
            self.titles = cells_of(lines[number] + "\n", self._separator) if number >= 0 else []
        except ValueError:
            self.titles = []
        if self._separator == BLANKS and self.titles[:1] in (["#"], [";"], ["//"]):
            del self.titles[0]
        self.headings = headings_in(self.titles[:_MOST_COLUMNS])
        self._width = len(self.titles)
        self._filling = [""] * self._width
        self.has_frames = bool(self._of("id") and (self._of("data") or self._of("byte")))

    def layouts(self) -> Iterator[Layout]:
        """Each choice among the columns that have the same role."""
        bytes_ = self._of("byte")
        ways: list[Heading | None] = [None] if len(bytes_) > 1 or not self._of("data") else []
        ways += self._of("data")[:4]
        lengths: list[Heading | None] = [*self._of("length")[:2]]
        for identifier, length, data in product(self._of("id")[:2], lengths or [None], ways):
            chosen = {"id": identifier, "length": length, "data": data}
            yield self.layout({role: each for role, each in chosen.items() if each})

    def layout(self, chosen: dict[str, Heading], without: Sequence[str] = ()) -> Layout:
        self._width = max(self._width, *(each.place + 1 for each in chosen.values()))
        self._filling = [""] * self._width
        rows = self._rows()
        taken = {each.place for each in chosen.values()}
        free = [h for h in self.headings if h.place not in taken and h.role not in without]
        if "time" not in (*chosen, *without) and (time := self._time(free, rows)):
            chosen["time"] = time
        for each in free:
            if each.role not in ("time", "delta", "byte", "data", "flags", "length"):
                chosen.setdefault(each.role, each)
        if "date" in chosen and not _completes(chosen["date"], chosen.get("time"), rows):
            date = chosen.pop("date")
            if all(":" in row[date.place] for row in rows):
                chosen.setdefault("time", date)
        flags = [each for each in (*free, *chosen.values()) if each.role == "flags"]
        chosen.pop("flags", None)
        layout = Layout(
            cells_of=self._cells_of,
            places={role: each.place for role, each in chosen.items()},
            flag_places=[each.place for each in flags],
            notations={role: each.notation for role, each in chosen.items() if each.notation},
        )
        names = {role: repr(each.title) for role, each in chosen.items()}
        if "time" not in chosen and (unread := [each for each in free if each.role == "time"]):
            names["time"] = f"{unread[0].title!r} (not understood)"
        if flags:
            names["flags"] = " and ".join(repr(each.title) for each in flags)
        layout.names = names | self._place_bytes(layout, rows)
        self._add_what_is_known(layout, rows)
        return layout

    def share_read(self, layout: Layout) -> float:
        """Of the rows below. It is 0 if they could as well be any numbers with an `id` column."""
        rows = self._rows()
        if layout.names is None:
            return 1
        fields = Fields(layout, rows)
        read = fields.frames(rows)
        frames = [(cells, frame) for cells, frame in read if frame is not None]
        words = {cells[layout.places["id"]] for cells, _ in frames}
        is_narrow = all(notation.identifier_in(word, notation.HEX)[0] < 0x100 for word in words)
        if (frames and words <= {"0", "1"} and "length" not in layout.places) or (
            is_narrow and is_of_another_bus(self._heading_line)
        ):
            return 0
        is_thin = "length" not in layout.places and all(len(frame.data) < 2 for _, frame in frames)
        if is_thin and (is_narrow or not notation.shows_hex(list(words))):
            return 0
        spills = layout.byte_places or layout.places["data"] == self._width - 1
        too_wide = 5 * sum(any(row[self._width :]) for row in rows) > len(rows)
        if too_wide and not spills and "length" not in layout.places:
            return 0
        share = len(read) / len(rows) if read else 0
        return 0 if self._separator == BLANKS and share < 0.9 else share  # empty cells shift others

    def _of(self, role: str) -> list[Heading]:
        return [each for each in self.headings if each.role == role]

    def _rows(self) -> list[Cells]:
        """The first that are about as wide as the headings."""
        rows = []
        for line in self._below[: 4 * _TRIED_ROWS]:
            try:
                cells = self._cells_of(line + "\n")
            except ValueError:
                continue
            if cells and sum(any(map(str.isdigit, cell)) for cell in cells) > 1:
                rows.append(cells)
        return rows[:_TRIED_ROWS]

    def _cells_of(self, line: str) -> Cells | None:
        text = line.strip()
        if text == self._heading_line or text in self._preamble or _COMMENT(text):
            return None
        if not text.strip('-=_+|:,;" \t'):
            return None
        cells = cells_of(line, self._separator)
        return cells if len(cells) >= self._width else cells + self._filling[len(cells) :]

    def _time(self, free: list[Heading], rows: list[Cells]) -> Heading | None:
        """The first that holds times, unless it has whole seconds and another is finer."""
        fitting = []
        for each in free:
            texts = [stamps.bare(row[each.place]) for row in rows]
            count = sum(map(stamps.is_time, texts))
            if each.role in ("time", "delta") and (self._start() or 2 * count >= len(texts)):
                still = len(set(texts)) == 1 and len(texts) > 1
                coarse = any(texts) and all(map(stamps.is_whole_seconds, texts))
                fitting.append(
                    ((each.role == "delta", still, count < len(texts) * 0.6, coarse), each)
                )
        return min(fitting, key=lambda pair: pair[0])[1] if fitting else None

    def _place_bytes(self, layout: Layout, rows: list[Cells]) -> dict[str, str]:
        """Bytes go on in the columns that have no heading."""
        last = max((n for n, title in enumerate(self.titles) if title.strip(". …")), default=0)
        data = layout.places.get("data")
        if data is None:
            named = sorted(
                self._of("byte"), key=lambda each: int(re.findall(r"\d+", each.title)[-1])
            )
            beyond = range(last + 1, last + 64 if named[-1].place == last or len(named) == 8 else 0)
            more = beyond if "length" in layout.places or named[-1].place == last else ()
            layout.byte_places = [*(each.place for each in named), *more]
            layout.notations |= {"data": named[0].notation} if named[0].notation else {}
            return {"data": f"from {named[0].title!r} on"}
        end = min((p for p in range(data + 1, last + 1) if self.titles[p]), default=data + 64)
        is_last = end > last and data >= max(layout.places.values())
        single = all(len(notation.byte_words(row[data])) < 2 and len(row[data]) < 6 for row in rows)
        wide = is_last or data + 1 < end <= last
        if single and wide and any(any(row[data + 1 : end]) for row in rows):
            layout.byte_places = range(layout.places.pop("data"), end)
        return {}

    def _start(self) -> str:
        match = next(filter(None, map(_CLX000_START.match, self._preamble)), None)
        return match[1] + match[2] if match else ""

    def _add_what_is_known(self, layout: Layout, rows: list[Cells]) -> None:
        titles = {re.sub(r"[\W_]", "", title.lower()) for title in self.titles}
        titles |= {"timestamp"} if "time" in layout.places else set()
        for needed, unit, notations in _KNOWN:
            if titles.issuperset(needed.split()):
                usual = notations | layout.notations
                fields = Fields(replace(layout, notations=usual), rows)
                if 2 * len(fields.frames(rows)) >= len(rows):
                    layout.notations, layout.usual_unit, layout.names = usual, unit, None
                    self._preamble = set()
                    return
        time = layout.places.get("time")
        if time is not None and any(row[time].startswith("0x") for row in rows):
            layout.notations |= {"time": "0.1 ms"} if "时间标识" in titles else {}
        if start := self._start():
            layout.start, layout.notations = start, {"id": "hex", "data": "hex"}
            layout.places |= dict(zip(["extended"], layout.flag_places, strict=False))
        for place in layout.flag_places:
            numbers = [int(row[place]) for row in rows if re.fullmatch(r"\d{1,9}", row[place])]
            is_kvaser = all(number & 6 in (2, 4) or number & 0x20 for number in numbers)
            if (
                rows
                and len(numbers) == len(rows)
                and is_kvaser
                and "flag" in self.titles[place].lower()
            ):
                layout.flag_places, layout.flag_bits = [place], _KVASER_BITS


class Objects(Table):
    """Lines of JSON, whose keys are the headings."""

    def __init__(self, lines: Sequence[str], number: int) -> None:
        try:
            self._first = _object_in(lines[number])
        except ValueError:
            self._first = {}
        super().__init__(["\t".join(self._first), *lines], 0, "\t")

    def layout(self, chosen: dict[str, Heading], without: Sequence[str] = ()) -> Layout:
        layout = super().layout(chosen, without)
        if isinstance(self._first.get(chosen["id"].title), int):
            layout.notations["id"] = notation.DEC
        return layout

    def _cells_of(self, line: str) -> Cells | None:
        if not line.strip():
            return None
        values = _object_in(line)
        return ["" if values.get(key) is None else str(values[key]) for key in self.titles]


def _object_in(line: str) -> dict[str, object]:
    if line.lstrip().startswith("{'"):  # as Python prints a dict
        line = _PYTHON.sub(lambda word: _AS_JSON[word[0]], line)
    try:
        values = json.loads(line, parse_float=str)
    except RecursionError:
        values = None
    if not isinstance(values, dict):
        raise ValueError("not an object")
    return values


def _completes(date: Heading, time: Heading | None, rows: list[Cells]) -> bool:
    return time is not None and all(
        ":" in row[time.place] and stamps.is_time(f"{row[date.place]} {row[time.place]}")
        for row in rows[:3]
    )
