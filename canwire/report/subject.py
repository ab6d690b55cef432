"""What every section is given, and the ways in which all of them write times and names."""

from collections.abc import Sequence
from typing import TypeVar

from canwire.analysis.statistics import BusStatistics, Statistics
from canwire.capture import Capture
from canwire.report.result import Result
from canwire_can.quantities import duration_text
from canwire_export.listing import time_text
from canwire_export.report.content import Cell, Table

_Thing = TypeVar("_Thing")
Row = dict[str, Cell | str]

_MOST_BUSES = 8
_MOST_LANES = 64


class Subject(Result):
    def __init__(self, statistics: Statistics, capture: Capture) -> None:
        super().__init__(statistics)
        self.capture = capture
        busiest = sorted(statistics.buses, key=lambda bus: -bus.frames)[:_MOST_BUSES]
        self.buses = sorted(busiest, key=lambda bus: bus.name)
        self.origin_ns = statistics.start_ns if ":" in time_text(statistics.start_ns) else 0
        """Times are shown as in the listing; where that has dates, from the start."""
        self.start_text = f"{time_text(statistics.start_ns)} UTC"
        self.time_label = "Time from the start (s)" if self.origin_ns else "Time (s)"
        self.time_range = self.seconds(statistics.start_ns), self.seconds(statistics.end_ns)
        self._buses = {bus.name: bus for bus in statistics.buses}

    def seconds(self, time_ns: int) -> float:
        return (time_ns - self.origin_ns) / 1e9

    def seconds_text(self, time_ns: int) -> str:
        """Cut to the microsecond and not rounded, so that it agrees with the summary."""
        return f"{(time_ns - self.origin_ns) // 1000 / 1e6:.6f}"

    def moment(self, word: str, time_ns: int) -> str:
        """Such as "at 1.500000 s", and nothing in a log without times."""
        return f"{word} {self.seconds_text(time_ns)} s" * self.statistics.timed

    def titled(self, title: str, bus: BusStatistics) -> str:
        return f"{title}, bus {bus.name}" if len(self._buses) > 1 else title

    def node_text(self, bus: str, node: int | None) -> str:
        """Such as "5 Drive"."""
        known = self._buses[bus].nodes.get(node or 0) if bus in self._buses else None
        return "" if node is None else f"{node} {known.name if known else ''}".strip()

    def node_name(self, bus: BusStatistics, node: int) -> str:
        """Such as "node 5 Drive", for where no heading says that it is a node."""
        return f"node {self.node_text(bus.name, node)}"


def first_lanes(things: Sequence[_Thing]) -> tuple[Sequence[_Thing], str]:
    """As many as a plot can show, and a sentence on the rest."""
    note = f" The first {_MOST_LANES} of {len(things):,} are drawn."
    return things[:_MOST_LANES], note * (len(things) > _MOST_LANES)


def count_cell(count: int | None) -> Cell:
    return Cell("") if count is None else Cell(f"{count:,}", count)


def duration_cell(duration_ns: float | None) -> Cell:
    return Cell("") if duration_ns is None else Cell(duration_text(duration_ns), duration_ns)


def share_cell(share: float | None) -> Cell:
    if share is None:
        return Cell("")
    return Cell("<0.01%" if 0 < share < 1e-4 else f"{share:.2%}", round(share, 9))


def unit_for(duration_ns: float) -> tuple[float, str]:
    """The nanoseconds in the unit that suits an axis of this length, and its name."""
    return (1e9, "s") if duration_ns >= 5e9 else (1e6, "ms") if duration_ns >= 2e6 else (1e3, "µs")


def table_of(rows: Sequence[Row], choices: Sequence[str] = ()) -> Table:
    """Rows are by column name. A column with nothing in it is left out."""
    columns = [name for name in rows[0] if any(row[name] not in ("", Cell("")) for row in rows)]
    return Table(
        columns=columns,
        rows=[[row[name] for name in columns] for row in rows],
        choices=[name for name in choices if name in columns],
    )
