"""What a report is made of. All text is plain: whatever it holds is shown, and never obeyed.

A tone is a key of `plots.TONES`: a severity, an NMT state, "data", "second", "ink" or "pale".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


class Cell(NamedTuple):
    """A table cell that is more than text: it sorts by `order`, or is a badge of some severity."""

    text: str
    order: float | None = None
    severity: str = ""


@dataclass(frozen=True, kw_only=True)
class Table:
    """Every column sorts. The columns named in `choices` get a filter, and the table a search."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Cell | str]]
    choices: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Callout:
    severity: str
    title: str
    place: str
    text: str
    points: Sequence[str] = ()
    advice: str


class Mark(NamedTuple):
    """A line across a plot, at one value."""

    at: float
    tone: str
    label: str = ""


class Span(NamedTuple):
    start: float
    end: float
    tone: str


@dataclass(frozen=True, kw_only=True)
class Plot:
    """`marks` and `shades` lie on the x axis, `limits` on the y axis."""

    title: str
    caption: str = ""
    x_label: str
    y_label: str = ""
    x_range: tuple[float, float] | None = None
    marks: Sequence[Mark] = ()
    shades: Sequence[Span] = ()
    limits: Sequence[Mark] = ()
    legend: Sequence[tuple[str, str]] = ()
    """Labels and their tones."""


@dataclass(frozen=True, kw_only=True)
class Stack(Plot):
    """Named layers on top of each other. Each has a value between every two `edges`."""

    edges: Sequence[float]
    layers: Sequence[tuple[str, Sequence[float]]]


@dataclass(frozen=True, kw_only=True)
class SmallPlot(Plot):
    """Several share a row."""


@dataclass(frozen=True, kw_only=True)
class Histogram(SmallPlot):
    """Counts are logarithmic, so that one outlier shows."""

    bins: Sequence[tuple[float, int]]
    """Start and count."""
    bin_width: float


@dataclass(frozen=True, kw_only=True)
class Lanes(Plot):
    """A named row for each thing, with its spans. One of no length is drawn as a stroke."""

    lanes: Sequence[tuple[str, Sequence[Span]]]
    whole_numbers: bool = False


@dataclass(frozen=True, kw_only=True)
class Envelope(Plot):
    points: Sequence[tuple[float, float, float]]
    """x, and the lowest and highest value from there on."""


@dataclass(frozen=True, kw_only=True)
class Levels(Plot):
    """A logic signal over `x_range`, which changes at each of `edges`."""

    starts_recessive: bool
    edges: Sequence[float]


class Line(NamedTuple):
    xs: Sequence[float]
    ys: Sequence[float]
    tone: str


@dataclass(frozen=True, kw_only=True)
class Traces(Plot):
    """Panels above each other, over one x axis. `limits` go in the last."""

    panels: Sequence[tuple[str, Sequence[Line], tuple[float, float]]]
    """Name, lines and y range."""


@dataclass(frozen=True, kw_only=True)
class Eye(SmallPlot):
    """Many faint lines, which are darker where they agree."""

    lines: Sequence[Line]
    y_range: tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Gauge(SmallPlot):
    """Named rows with a dot and a ring. Each is red outside its own of the two `shades`."""

    rows: Sequence[tuple[str, float, float]]


Item = str | Table | Callout | Plot
"""A string is a paragraph."""


@dataclass(frozen=True, kw_only=True)
class Page:
    title: str
    verdict: str
    severity: str
    """The worst one, or "ok", or "info" if there is nothing to judge."""
    facts: Sequence[tuple[str, str]]
    sections: Sequence[tuple[str, Sequence[Item]]]
    footer: str
