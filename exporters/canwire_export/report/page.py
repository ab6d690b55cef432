"""Sets a `Page` as HTML. Every piece of text passes through `_text`."""

import base64
import hashlib
import html
from collections.abc import Iterable, Iterator, Sequence
from importlib.resources import files
from itertools import groupby

from canwire_export.report import plots
from canwire_export.report.content import Callout, Cell, Item, Page, Plot, SmallPlot, Table
from canwire_export.text import printable


def _text(text: str) -> str:
    return html.escape(printable(text))


def render(page: Page) -> str:
    style, script = (
        (files(__package__) / name).read_text("utf-8") for name in ("page.css", "page.js")
    )
    # Should any markup ever slip through, the browser neither runs it nor fetches for it.
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    sections = list(enumerate(page.sections, 1))
    links = (f'<a href="#s{number}">{_text(title)}</a>' for number, (title, _) in sections)
    facts = (f"<div><dt>{_text(key)}</dt><dd>{_text(fact)}</dd></div>" for key, fact in page.facts)
    lines = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{_text(page.title)}: {_text(page.verdict)}</title>",
        f"<style>{style}</style></head><body>",
        f'<header class="{_text(page.severity)}"><p>{_text(page.title)}</p>',
        f"<h1>{_text(page.verdict)}</h1><dl>{''.join(facts)}</dl></header>",
        f"<nav>{''.join(links)}</nav><main>",
        *(_section(number, title, items) for number, (title, items) in sections),
        f"</main><footer>{_text(page.footer)}</footer><script>{script}</script></body></html>\n",
    ]
    return "\n".join(lines)


def _section(number: int, title: str, items: Iterable[Item]) -> str:
    parts = []
    for small, run in groupby(items, key=lambda item: isinstance(item, SmallPlot)):
        content = "\n".join(map(_item, run))
        parts.append(f'<div class="grid">{content}</div>' if small else content)
    return f'<section id="s{number}"><h2>{_text(title)}</h2>\n{"".join(parts)}</section>'


def _item(item: Item) -> str:
    if isinstance(item, Table):
        return "\n".join(_table(item))
    if isinstance(item, Callout):
        return _callout(item)
    if isinstance(item, Plot):
        return _figure(item)
    return f"<p>{_text(item)}</p>"


def _callout(callout: Callout) -> str:
    points = "".join(f"<li>{_text(point)}</li>" for point in callout.points)
    return (
        f'<article class="{_text(callout.severity)}"><h3>{_text(callout.title)}</h3>'
        f"<small>{_text(callout.place)}</small><p>{_text(callout.text)}</p>"
        f"{points and f'<ul>{points}</ul>'}"
        f'<p class="advice">{_text(callout.advice)}</p></article>'
    )


def _figure(plot: Plot) -> str:
    keys = "".join(
        f'<li><i style="background:{colour}"></i>{_text(label)}</li>'
        for label, colour in plots.legend_of(plot)
    )
    caption = f"<h3>{_text(plot.title)}</h3><small>{_text(plot.caption)}</small>"
    legend = keys and f'<ul class="legend">{keys}</ul>'
    return f"<figure><figcaption>{caption}</figcaption>{plots.svg(plot)}{legend}</figure>"


def _table(table: Table) -> Iterator[str]:
    rows = [[Cell(cell) if isinstance(cell, str) else cell for cell in row] for row in table.rows]
    classes = [_class_of(column) for column in zip(*rows, strict=True)]
    yield '<div class="table">'
    if table.choices:
        yield from _filters(table, rows)
    yield '<div class="scroll"><table><thead><tr>'
    for name, kind in zip(table.columns, classes, strict=False):
        yield f"<th{kind}><button>{_text(name)}</button></th>"
    yield "</tr></thead><tbody>"
    for row in rows:
        yield f"<tr>{''.join(map(_cell, row, classes))}</tr>"
    yield "</tbody></table></div></div>"


def _class_of(column: Sequence[Cell]) -> str:
    if any(cell.order is not None and not cell.severity for cell in column):
        return ' class="n"'
    return ' class="prose"' if any(len(cell.text) > 40 for cell in column) else ""


def _cell(cell: Cell, kind: str) -> str:
    content = _text(cell.text)
    if cell.severity:
        content = f'<b class="{_text(cell.severity)}">{content}</b>'
    order = "" if cell.order is None else f' data-order="{cell.order:.15g}"'
    return f"<td{kind}{order}>{content}</td>"


def _filters(table: Table, rows: Sequence[Sequence[Cell]]) -> Iterator[str]:
    yield '<div class="filters"><input type="search" placeholder="Search" aria-label="Search">'
    for name in table.choices:
        index = table.columns.index(name)
        cells = sorted({row[index] for row in rows}, key=lambda cell: (cell.order or 0, cell.text))
        options = "".join(f"<option>{_text(cell.text)}</option>" for cell in cells if cell.text)
        yield (
            f'<select data-column="{index}" aria-label="{_text(name)}">'
            f'<option value="">Any {_text(name.lower())}</option>{options}</select>'
        )
    yield "<output></output></div>"
