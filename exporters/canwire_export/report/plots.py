"""Draws each kind of plot with matplotlib, as SVG to go inside a page."""

import io
import re
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from canwire_export.report.content import (
    Envelope,
    Eye,
    Gauge,
    Histogram,
    Lanes,
    Levels,
    Plot,
    SmallPlot,
    Stack,
    Traces,
)
from canwire_export.text import printable

TONES = {
    "error": "#c62f26",
    "warning": "#d98a00",
    "info": "#7a8696",
    "data": "#2b6cb0",
    "second": "#b0559f",
    "ink": "#1c2430",
    "pale": "#a9c7e8",
    "allowed": "#3f9b62",
    "boot-up": "#7a4fc0",
    "pre-operational": "#f0c65a",
    "operational": "#6dbb8a",
    "stopped": "#7a8696",
    "lost": "#c62f26",
}
# Red and amber are kept for findings.
_LAYER_COLOURS = ("#2b6cb0", "#6fb1e0", "#2a9d8f", "#9bd3ae", "#7a4fc0", "#c3a9e8", "#b9c1cc")

_INK, _RULE = "#4a5565", "#c9d0d9"
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "canwire",  # the same input gives the same page
    "text.parse_math": False,  # a $ in a name is a dollar sign
    "font.size": 12,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-7, 10),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e9edf2",
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor"), _INK),
    **dict.fromkeys(("axes.edgecolor", "xtick.color", "ytick.color"), _RULE),
    "ytick.labelcolor": _INK,
}

# Sizes are in points, which the page shows at about one pixel each. Margins are fixed, since
# fitting them would draw everything twice, and plots over time would not line up.
_WIDE, _NARROW = 1080, 340
_LEFT, _NARROW_LEFT, _RIGHT, _TOP, _BOTTOM = 204, 52, 22, 20, 42
_LANE = 20
_LONGEST_LABEL, _LONGEST_ROW_NAME = 26, 20


def legend_of(plot: Plot) -> list[tuple[str, str]]:
    """Labels and colours. The page sets them as text, which wraps however long a name is."""
    names = [name for name, _ in plot.layers] if isinstance(plot, Stack) else []
    layers = list(zip(names, _LAYER_COLOURS, strict=False)) if len(names) > 1 else []
    return layers + [(label, TONES[tone]) for label, tone in plot.legend]


def svg(plot: Plot) -> str:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # the browser has the fonts
        figure, axes = _frame(plot)
        _PAINTERS[type(plot)](axes, plot)
        _annotate(axes, plot)
        text = io.StringIO()
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(text, format="svg", transparent=True, metadata=metadata)
    return _inlined(text.getvalue())


def _inlined(document: str) -> str:
    """Without the prologue, and the names that would clash between plots. Text is left as it is."""
    start = re.search(r'<svg [^>]*(viewBox="[^"]*")[^>]*>', document)
    assert start is not None
    body = re.sub(r'<g id="[^"]*"', "<g", document[start.end() :])
    body = re.sub(r"<style.*?</style>", "", body, flags=re.S)
    body = re.sub(r"<[^>]*>\s*", lambda tag: _compact(tag[0]), body)
    return f'<svg role="img" {start[1]}>{body}'


def _compact(tag: str) -> str:
    tag = re.sub(r"(\.\d\d)\d+", r"\1", " ".join(tag.split()))
    return re.sub(r" ?font-family: [^;\"]*;?", "", tag)


def _frame(plot: Plot) -> tuple[Figure, Axes]:
    width, left = (_NARROW, _NARROW_LEFT) if isinstance(plot, SmallPlot) else (_WIDE, _LEFT)
    rows = plot.lanes if isinstance(plot, Lanes) else plot.rows if isinstance(plot, Gauge) else ()
    inner = _HEIGHTS.get(type(plot), _LANE * len(rows) + 4)
    if isinstance(plot, Levels | Traces):
        left = 80
    elif isinstance(plot, Gauge):
        left = 14 + 7 * max(len(_label(name, _LONGEST_ROW_NAME)) for name, *_ in plot.rows)
    height = inner + _TOP + _BOTTOM
    figure = Figure(figsize=(width / 72, height / 72))
    box = left / width, _BOTTOM / height, (width - left - _RIGHT) / width, inner / height
    return figure, figure.add_axes(box)


def _annotate(axes: Axes, plot: Plot) -> None:
    axes.set_xlabel(_label(plot.x_label, 80))
    axes.set_ylabel(_label(plot.y_label) or axes.get_ylabel())
    if plot.x_range and plot.x_range[0] < plot.x_range[1]:
        axes.set_xlim(*plot.x_range)
    for shade in plot.shades:
        axes.axvspan(shade.start, shade.end, color=TONES[shade.tone], alpha=0.14, lw=0, zorder=0)
    across, along = axes.get_xaxis_transform(), axes.get_yaxis_transform()
    for at, tone, label in plot.marks:
        axes.axvline(at, color=TONES[tone], lw=1.1, ls=(0, (4, 2)))
        if label:
            axes.text(at, 1.03, _label(label), transform=across, ha="center", color=TONES[tone])
    for at, tone, label in plot.limits:
        axes.axhline(at, color=TONES[tone], lw=1.1, ls=(0, (4, 2)))
        if label:
            text = axes.text(1, at, _label(label), transform=along, ha="right", va="center")
            text.set(color=TONES[tone], backgroundcolor="white")


def _label(text: str, longest: int = _LONGEST_LABEL) -> str:
    text = printable(text)
    return text if len(text) <= longest else text[: longest - 1] + "…"


def _stack(axes: Axes, plot: Stack) -> None:
    floor = [0.0] * (len(plot.edges) - 1)
    for (_, values), colour in zip(plot.layers, _LAYER_COLOURS, strict=False):
        top = [below + value for below, value in zip(floor, values, strict=True)]
        axes.stairs(top, plot.edges, baseline=floor, fill=True, color=colour, lw=0)
        floor = top
    axes.set_ylim(0, 1.15 * max([*floor, *(limit.at for limit in plot.limits)]) or 1)
    axes.grid(axis="y")


def _histogram(axes: Axes, plot: Histogram) -> None:
    starts, counts = zip(*plot.bins, strict=True)
    axes.bar(starts, counts, plot.bin_width, align="edge", color=TONES["data"], lw=0, log=True)
    axes.set_ylim(0.5, max(12, 1.5 * max(counts)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda count, _: _short_count(count)))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.grid(axis="y")


def _short_count(count: float) -> str:
    factor, suffix = (1e6, "M") if count >= 1e6 else (1e3, "k") if count >= 1e3 else (1, "")
    return f"{count / factor:g}{suffix}"


def _lanes(axes: Axes, plot: Lanes) -> None:
    nan = float("nan")
    spans = [(row, span) for row, (_, lane) in enumerate(plot.lanes) for span in lane]
    # One path for each tone, broken by NaN, is a fraction of the size of one for each span.
    for tone in dict.fromkeys(span.tone for _, span in spans):
        own = [(row, span) for row, span in spans if span.tone == tone]
        xs = [x for _, span in own if span.start < span.end for x in (span.start, span.end, nan)]
        ys = [y for row, span in own if span.start < span.end for y in (row, row, nan)]
        axes.plot(xs, ys, color=TONES[tone], lw=0.62 * _LANE, solid_capstyle="butt")
        xs = [x for _, span in own if span.start == span.end for x in (span.start, span.end, nan)]
        ys = [y for row, s in own if s.start == s.end for y in (row - 0.36, row + 0.36, nan)]
        axes.plot(xs, ys, color=TONES[tone], lw=2.5, zorder=3, clip_on=False)
    axes.set_yticks(range(len(plot.lanes)), [_label(name) for name, _ in plot.lanes])
    axes.set_ylim(len(plot.lanes) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0, pad=8)
    if plot.whole_numbers:
        axes.xaxis.set_major_locator(MaxNLocator(20, integer=True, steps=[1, 2, 5, 10]))
    axes.grid()


def _envelope(axes: Axes, plot: Envelope) -> None:
    # Stray bits read as a REAL64 can span more than a float holds.
    xs, lows, highs = np.clip(plot.points, -1e300, 1e300).T
    axes.fill_between(xs, lows, highs, color=TONES["pale"], edgecolor=TONES["data"], lw=1.3)
    if len(xs) == 1:
        axes.plot([*xs, *xs], [*lows, *highs], "o", color=TONES["data"])
    axes.margins(y=0.16)
    axes.grid(axis="y")


def _levels(axes: Axes, plot: Levels) -> None:
    assert plot.x_range is not None
    xs = [plot.x_range[0], *plot.edges, plot.x_range[1]]
    ys = [(plot.starts_recessive + count) % 2 for count in range(len(xs) - 1)]
    axes.step(xs, [*ys, ys[-1]], where="post", color="#1c2430", lw=1.3)
    axes.set_yticks([0, 1], ["dominant", "recessive"])
    axes.set_ylim(-0.25, 1.25)


def _traces(axes: Axes, plot: Traces) -> None:
    """The given axes shrink to the last panel."""
    left, bottom, width, height = axes.get_position().bounds
    step = height / (len(plot.panels) - 0.1)
    axes.set_position((left, bottom, width, 0.9 * step))
    for row, (name, lines, y_range) in enumerate(reversed(plot.panels)):
        panel = axes
        if row:
            panel = axes.figure.add_axes(
                (left, bottom + row * step, width, 0.9 * step), sharex=axes
            )
            panel.tick_params(labelbottom=False)
        for xs, ys, tone in lines:
            panel.plot(xs, ys, color=TONES[tone], lw=1.2)
        panel.set_ylim(*y_range)
        panel.set_ylabel(_label(name))
        panel.yaxis.set_label_coords(-0.05, 0.5)
        panel.grid()


def _eye(axes: Axes, plot: Eye) -> None:
    for xs, ys, tone in plot.lines:
        axes.plot(xs, ys, color=TONES[tone], lw=0.9, alpha=0.35)
    axes.set_ylim(*plot.y_range)
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[5, 10]))
    axes.grid(axis="y")


def _gauge(axes: Axes, plot: Gauge) -> None:
    names, *columns = zip(*plot.rows, strict=True)
    for values, shade, filled in zip(columns, plot.shades, (True, False), strict=True):
        slack = 0.03  # a scope is no better
        inside = (shade.start - slack <= value <= shade.end + slack for value in values)
        colours = [TONES["data" if good else "error"] for good in inside]
        fills = colours if filled else "none"
        axes.scatter(values, range(len(names)), 56, edgecolors=colours, facecolors=fills, lw=1.5)
    axes.set_yticks(range(len(names)), [_label(name, _LONGEST_ROW_NAME) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0, pad=6)
    axes.margins(x=0.08)
    axes.grid()


_PAINTERS: dict[type[Plot], Callable[[Axes, Any], None]] = {
    Stack: _stack,
    Histogram: _histogram,
    Lanes: _lanes,
    Envelope: _envelope,
    Levels: _levels,
    Traces: _traces,
    Eye: _eye,
    Gauge: _gauge,
}
_HEIGHTS: dict[type[Plot], int] = {
    Stack: 190,
    Histogram: 104,
    Envelope: 130,
    Levels: 62,
    Traces: 240,
    Eye: 160,
}
