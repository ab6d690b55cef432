"""Any table of frames, by its headings or by `--columns`. Its cells must bear the headings out."""

import re
from dataclasses import replace
from itertools import islice

from canwire.readers.base import Log
from canwire.readers.logs.text.arrays import first_objects
from canwire.readers.logs.text.cells import separator_of
from canwire.readers.logs.text.columns import Objects, Table
from canwire.readers.logs.text.headings import Heading
from canwire.readers.logs.text.layout import SAMPLED_LINES, Layout, first_lines
from canwire.readers.logs.text.rows import Rows
from canwire.readers.source import Source

_MAY_BE_HEADINGS = re.compile(r"id|addr|arbitration|header|kennung|标识符", re.I).search
_MOST_HEADING_LINES = 8
_CLEARLY_BETTER = 0.3


def read(source: Source) -> Log:
    layout = find_layout(source, insist=True)
    if layout is None:
        raise source.error(_complaint(source))
    return Rows(source, layout).log()


def find_layout(source: Source, *, insist: bool = False) -> Layout | None:
    """With `insist`, headings are believed even if few rows fit them."""
    lines = first_lines(source)
    if any(column.place is not None for column in source.options.columns or ()):
        return _as_given(source, lines)
    if objects := first_objects(source)[:SAMPLED_LINES]:
        layout = _best(objects, insist=insist)
        if layout is not None:
            return replace(layout, objects=objects)
    return _best(lines, insist=insist)


def _best(lines: list[str], *, insist: bool) -> Layout | None:
    best, best_share = None, -1.0
    numbers = (n for n, line in enumerate(lines) if _MAY_BE_HEADINGS(line))
    kind = Objects if lines and lines[0].startswith("{") else Table
    tables = filter(lambda table: table.has_frames, (kind(lines, n) for n in numbers))
    for table in islice(tables, _MOST_HEADING_LINES):
        for layout in table.layouts():
            share = table.share_read(layout)
            if share > best_share + _CLEARLY_BETTER * (best_share > 0.5):
                best, best_share = layout, share
            if best_share > 0.9:
                return best
    return best if insist or best_share > 0.5 else None


def _as_given(source: Source, lines: list[str]) -> Layout:
    columns = source.options.columns or ()
    wanted = {str(column.place).lower() for column in columns if isinstance(column.place, str)}
    tables = (Table(lines, n) for n, line in enumerate(lines) if wanted or _MAY_BE_HEADINGS(line))
    fitting = (t for t in tables if wanted <= set(map(str.lower, t.titles)))
    table = next((t for t in fitting if wanted or len(t.headings) > 1), None)
    if table is None and wanted:
        raise source.error(f"no line has the headings {', '.join(sorted(wanted))}; check --columns")
    table = table or Table(lines, -1, separator_of("".join(lines[len(lines) // 2 :][:1])))
    titles, chosen = [title.lower() for title in table.titles], {}
    for role, place, _ in columns:
        if place:
            index = titles.index(place.lower()) if isinstance(place, str) else place - 1
            title = table.titles[index] if index < len(titles) else str(place)
            told = (each.notation for each in table.headings if each[::2][:2] == (index, role))
            chosen[role] = Heading(index, title, role, 0, next(told, ""))
    for each in table.headings:
        if each.role in ("id", "length", "data") and each.place not in {
            h.place for h in chosen.values()
        }:
            chosen.setdefault(each.role, each)
    without = [column.role for column in columns if column.place == 0]
    chosen = {role: each for role, each in chosen.items() if role not in without}
    named_bytes = [each.place for each in table.headings if each.role == "byte"]
    if "data" in chosen and chosen["data"].place in named_bytes:
        del chosen["data"]
    for role in ("id", "data"):
        if role not in chosen and not (role == "data" and named_bytes):
            raise source.error(f"it has no {role} column; add {role}=NUMBER to --columns")
    return table.layout(chosen, without)


def _complaint(source: Source) -> str:
    tables = (Table([line], 0) for line in first_lines(source)[:50])
    roles = max(({each.role for each in table.headings} for table in tables), key=len, default=())
    missing = "data" if "id" in roles else "id"
    return f"it has no {missing} column; save it with all its columns, or name them with --columns"
