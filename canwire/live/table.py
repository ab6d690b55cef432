"""The live table: buses, nodes or identifiers, and the latest findings, fitted to the terminal."""

import sys
import time
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from canwire.analysis.statistics import BusStatistics, NodeStatistics, Statistics
from canwire.live.lines import writing_standard_output
from canwire.live.monitor import Monitor, Output
from canwire.live.stretch import Stretch
from canwire.report.result import CauseNote, Result, share_text
from canwire_can.events import Event, Finding, id_text
from canwire_can.quantities import count_text, duration_text, rate_text
from canwire_export.listing import time_text
from canwire_export.text import printable

_DRAW_EVERY_S = 0.5
_MOST_TIME_DRAWING = 0.05
_MOST_FINDINGS = 30
_MOST_BUSES = 4
_MOST_CAUSES = 2
_LOAD_OVER_LOOKS = 4
_COLOURS = {"error": "bold red", "warning": "yellow", "info": "dim"}
_STATE_COLOURS = {"operational": "green", "lost": "bold red", "never heard": "bold red"}
_NODE_COLUMNS = ("node", "name", "state", "last heard", "heartbeat", "frames", "load", "EMCY")
_ID_COLUMNS = ("ID", "name", "period", "bytes", "frames", "load")
_TEXT_COLUMNS = ("bus", "name", "state")

_Row = Sequence[str]


class LiveTable(Output):
    def __init__(self, name: str) -> None:
        self._name = name
        self._findings = deque[Finding](maxlen=_MOST_FINDINGS)
        self._looks: dict[str, deque[tuple[int, int, float]]] = {}
        self._due_s, self._timed = 0.0, True
        self._live = Live(
            console=Console(highlight=False),
            auto_refresh=False,
            redirect_stderr=sys.stderr.isatty(),  # remarks then scroll above the table
        )

    def begin(self, stretch: Stretch) -> None:
        self._timed = stretch.timed

    def add(self, event: Event) -> None:
        if isinstance(event, Finding) and not isinstance(event, CauseNote):
            self._findings.append(event)

    def refresh(self, monitor: Monitor) -> None:
        start_s = time.monotonic()
        if start_s >= self._due_s:
            self._draw(monitor, "Ctrl-C ends")
            spent_s = time.monotonic() - start_s
            self._due_s = start_s + max(_DRAW_EVERY_S, spent_s / _MOST_TIME_DRAWING)

    def close(self, monitor: Monitor) -> None:
        if monitor.stretch is not None:
            self._draw(monitor, "ended")
        with writing_standard_output():
            self._live.stop()

    def _draw(self, monitor: Monitor, status: str) -> None:
        statistics = monitor.statistics()
        span = duration_text(statistics.end_ns - statistics.start_ns)
        facts = [self._name, *([span, statistics.verdict] if statistics.buses else ["waiting"])]
        head = [_line("   ".join([*facts, status]), "bold")]
        if monitor.lost:
            head.append(_line(f"{monitor.lost} lost; the figures count from there", "bold red"))
        head += [_line(self._bus_text(bus, statistics)) for bus in statistics.buses[:_MOST_BUSES]]
        result = Result(statistics)
        for cause in result.causes[:_MOST_CAUSES]:
            text = Text(printable(f"cause {CauseNote(cause).message}"), _COLOURS[cause.severity])
            head += text.wrap(self._live.console, self._live.console.width)
        room = max(4, self._live.console.height - len(head) - 5)
        columns, rows = _listing(statistics)
        findings = self._finding_lines(max(room // 2, room - len(rows)), result)
        body = _table(columns, rows, room - len(findings))
        with writing_standard_output():
            self._live.update(Group(*head, *body, *[Text()][: len(findings)], *findings))
            self._live.start()
            self._live.refresh()

    def _bus_text(self, bus: BusStatistics, statistics: Statistics) -> str:
        facts = [" / ".join(map(rate_text, bus.rates.values())), count_text(bus.frames, "frame")]
        if bus.load is not None:
            busy_ns = (bus.load.mean or 0) * (statistics.end_ns - bus.load.start_ns)
            looks = self._looks.setdefault(bus.name, deque(maxlen=_LOAD_OVER_LOOKS))
            if not looks or looks[-1][1] > bus.frames:
                looks.extend([(bus.load.start_ns, 0, 0)] * _LOAD_OVER_LOOKS)
            then_ns, frames_then, busy_then_ns = looks[0]
            looks.append((statistics.end_ns, bus.frames, busy_ns))
            span_ns = max(1_000_000, statistics.end_ns - then_ns)
            facts.append(f"{(bus.frames - frames_then) * 1e9 / span_ns:,.0f} a second")
            if bus.load.mean is None:
                facts.append("load needs --bitrate")
            else:
                load = min(1, max(0, busy_ns - busy_then_ns) / span_ns)
                facts.append(f"load {load:.0%}")
                # Until its window has filled, the measured peak lies below the load.
                facts.append(f"peak {max(load, bus.load.peak):.0%}" if bus.load.peak else "")
        return f"{bus.name}: {', '.join(filter(None, facts))}"

    def _finding_lines(self, room: int, result: Result) -> list[Text]:
        """The newest, the leading one, and earlier ones as far as they fit whole."""
        console, statistics = self._live.console, result.statistics
        leading = [group.first.finding for group in result.leading(1)]
        newest = [finding for finding in reversed(self._findings) if finding not in leading]
        shown: list[tuple[int, list[Text]]] = []
        for finding in newest[:1] + leading + newest[1:]:
            *date, clock = time_text(finding.time_ns).split()
            text = Text((clock[:-3] + (" UTC " if date else " s ")) * self._timed)
            text.append(printable(f"{finding.bus} ") if len(statistics.buses) > 1 else "")
            text.append(finding.kind, _COLOURS[finding.severity])
            text.append(f": {printable(finding.message)}")
            first, *rest = text.wrap(console, max(20, console.width - 2))
            wrapped = [first, *(Text("  ") + line for line in rest)]
            if shown and len(wrapped) > room:
                break
            shown.insert(0, (finding.time_ns, wrapped[:room]))
            room -= len(shown[0][1])
        return [line for _, lines in sorted(shown, key=lambda pair: pair[0]) for line in lines]


def _line(text: str, style: str = "") -> Text:
    return Text(printable(text), style, no_wrap=True, overflow="ellipsis")


def _listing(statistics: Statistics) -> tuple[_Row, list[_Row]]:
    """The nodes if there are any, or else the identifiers. Each row starts with its bus."""
    buses = statistics.buses
    rows: list[_Row] = [
        (bus.name, *_node_row(node, statistics.end_ns))
        for bus in buses
        for node in bus.nodes.values()
    ]
    if rows:
        return ("bus", *_NODE_COLUMNS), rows
    return ("bus", *_ID_COLUMNS), [(bus.name, *row) for bus in buses for row in _id_rows(bus)]


def _node_row(node: NodeStatistics, now_ns: int) -> _Row:
    return (
        str(node.node),
        node.name,
        node.last_state,
        "" if node.last_ns is None else f"{max(0, now_ns - node.last_ns) / 1e9:.1f} s ago",
        duration_text(node.heartbeat_period.value) if node.heartbeat_period else "",
        f"{node.frames:,}",
        share_text(node.load),
        f"{node.emergencies:,}" if node.emergencies else "",
    )


def _id_rows(bus: BusStatistics) -> Iterator[_Row]:
    for row in bus.ids:
        period = duration_text(row.period.median_ns) if row.period else ""
        number = id_text(row.id, extended=row.extended)
        yield (
            number,
            row.name,
            period,
            str(row.length_bytes),
            f"{row.frames:,}",
            share_text(row.load),
        )


def _table(columns: _Row, rows: list[_Row], room: int) -> Iterable[RenderableType]:
    """Leaves out empty columns and, where not all rows fit, healthy nodes first."""
    if not rows:
        return []
    shown = rows
    if len(rows) > room:
        urgent = sorted(rows, key=lambda row: (row[3] != "lost", row[3] == "operational"))
        chosen = set(urgent[: max(1, room - 1)])
        shown = [row for row in rows if row in chosen]
    used = [n for n in range(len(columns)) if any(row[n] for row in shown)]
    if len({row[0] for row in rows}) == 1:
        used = [n for n in used if n]
    table = Table(box=None, pad_edge=False, header_style="underline")
    for n in used:
        table.add_column(columns[n], justify="left" if columns[n] in _TEXT_COLUMNS else "right")
    for row in shown:
        styles = {n: _STATE_COLOURS.get(row[n], "") for n in used if columns[n] == "state"}
        table.add_row(*(_line(row[n], styles.get(n, "")) for n in used))
    more = [_line(f"and {len(rows) - len(shown):,} more", "dim")] * (len(shown) < len(rows))
    return [Text(), table, *more]
