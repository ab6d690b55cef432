"""The summary of `canwire analyze`: the verdict, the findings that matter, then the statistics."""

import textwrap
from collections.abc import Iterator

from canwire.analysis import Statistics
from canwire.analysis.configuration.expectations import with_origin
from canwire.analysis.statistics import (
    BusStatistics,
    Cause,
    FindingGroup,
    NodeStatistics,
    Section,
    Spread,
)
from canwire.report.result import Result, count_kinds, kinds_text, remedy_for, share_text
from canwire_can.events import id_text
from canwire_can.kinds import ERROR, INFO, WARNING
from canwire_can.quantities import count_text, duration_text, rate_text
from canwire_export.listing import time_text
from canwire_export.text import aligned, printable

_SHOWN_GROUPS = 8
_SHOWN_ROWS = 12
_SHOWN_NODES = 32
_INDENT = " " * 9
_BOLD, _DIM, _PLAIN = "\x1b[1m", "\x1b[2m", "\x1b[0m"
_COLOURS = {ERROR: "\x1b[1;31m", WARNING: "\x1b[1;33m", INFO: _DIM, "ok": "\x1b[1;32m"}


class Summary(Result):
    """With `everything`, no list is cut short."""

    def __init__(
        self, statistics: Statistics, *, width: int, colour: bool, everything: bool = False
    ) -> None:
        super().__init__(statistics)
        self._width, self._colour, self._everything = width, colour, everything

    def __str__(self) -> str:
        blocks = [[self._verdict()], *map(self._cause, self.causes), *self._findings()]
        if lines := self.statistics.not_checked:
            blocks.append(self._wrapped(f"Not checked: {'. '.join(lines)}.", ""))
        for bus in self.statistics.buses:
            blocks.append([self._painted(printable(_headline(bus)), _BOLD), *self._notes(bus)])
            tables = _tables(bus, self.statistics.resolution_ns)
            blocks += [list(self._table(*table)) for table in tables if table[0].rows]
            blocks += [
                list(self._table(section, _SHOWN_ROWS))
                for section in bus.sections.values()
                if self._everything or not section.minor
            ]
        return "\n\n".join("\n".join(block) for block in blocks)

    def _verdict(self) -> str:
        statistics = self.statistics
        colour = _COLOURS[self.tone]
        span = duration_text(statistics.end_ns - statistics.start_ns)
        extent = (
            f" in {count_text(statistics.frames, 'frame')}" + f" over {span}" * statistics.timed
        )
        return self._painted(statistics.verdict, colour) + (extent if statistics.frames else "")

    def _cause(self, cause: Cause) -> list[str]:
        title = self._painted(f"{'cause':8} {cause.cause}", _COLOURS[cause.severity])
        bus = f" on {printable(cause.bus)}" * (len(self.statistics.buses) > 1)
        since = f", from {_moment(cause.time_ns)}" * self.statistics.timed
        lines = [f"{title}  {cause.confidence}{bus}{since}"]
        lines += self._wrapped(cause.message, _INDENT)
        symptoms = self.symptoms_of(cause)
        for text in filter(None, [*cause.evidence, symptoms and f"symptoms: {symptoms}"]):
            first, *rest = self._wrapped(text, _INDENT + "  ")
            lines += [f"{_INDENT}- {first.lstrip()}", *rest]
        return lines + [self._painted(line, _BOLD) for line in self._wrapped(cause.remedy, _INDENT)]

    def _findings(self) -> Iterator[list[str]]:
        shown = self.statistics.groups if self._everything else self.leading(_SHOWN_GROUPS)
        advised = {""}
        for group in shown:
            finding = group.first.finding
            lines = [self._heading(group), *self._wrapped(finding.message, _INDENT)]
            if (remedy := remedy_for(finding)) not in advised:
                advised.add(remedy)
                lines += [self._painted(line, _DIM) for line in self._wrapped(remedy, _INDENT)]
            yield lines
        if kinds := kinds_text(count_kinds(self.besides(shown))):
            yield self._wrapped(f"Also: {kinds}. Add --all to see them.", "")

    def _heading(self, group: FindingGroup) -> str:
        finding = group.first.finding
        timed = self.statistics.timed
        place = f"at {_moment(finding.time_ns)}" * timed
        if len(self.statistics.buses) > 1:
            place = f"on {printable(finding.bus)} {place}".rstrip()
        if group.first.packet is not None:
            place += f", packet {group.first.packet}"
        if group.count > 1:
            later = duration_text(group.last_ns - finding.time_ns)
            place += f"; first of {group.count:,}" + f" in {later}" * timed
        title = self._painted(f"{finding.severity:8} {finding.kind}", _COLOURS[finding.severity])
        return f"{title}  {place.lstrip(',; ')}"

    def _notes(self, bus: BusStatistics) -> Iterator[str]:
        notes = (_load_text(bus), _sync_text(bus))
        for note in filter(None, notes if self.statistics.timed else ()):
            yield from self._wrapped(note, "  ")

    def _table(self, section: Section, most_rows: int) -> Iterator[str]:
        rows = section.rows if self._everything else section.rows[:most_rows]
        yield "  " + self._painted(printable(section.title), _BOLD)
        if rows:
            cells = [[printable(cell) for cell in row] for row in (section.columns, *rows)]
            columns = [column for column in zip(*cells, strict=True) if any(column[1:])]
            lines = [
                "  " + line for line in aligned([*zip(*columns, strict=True)], range(len(cells[0])))
            ]
            yield from (self._painted(lines[0], _DIM), *lines[1:])
        if len(rows) < len(section.rows):
            yield f"  and {len(section.rows) - len(rows):,} more; add --all to see them"
        for note in section.notes:
            yield from self._wrapped(note, "  ")

    def _wrapped(self, text: str, indent: str) -> list[str]:
        return textwrap.wrap(
            printable(text),
            self._width,
            initial_indent=indent,
            subsequent_indent=indent,
            break_on_hyphens=False,
        )

    def _painted(self, text: str, colour: str) -> str:
        return colour + text + _PLAIN if self._colour else text


def _moment(time_ns: int) -> str:
    text = time_text(time_ns).strip()
    return text if ":" in text else text + " s"


def _headline(bus: BusStatistics) -> str:
    parts = ["CANopen"] * bus.canopen + bus.protocols
    if bus.rates:
        parts.append(" and ".join(dict.fromkeys(map(rate_text, bus.rates.values()))))
    parts += [count_text(bus.frames, "frame"), count_text(len(bus.ids), "identifier")]
    if bus.unlisted_frames:
        parts[-1] = "more than " + parts[-1]
    return f"Bus {bus.name}: {', '.join(parts)}"


def _load_text(bus: BusStatistics) -> str:
    load = bus.load
    if load is None or load.mean is None:
        return "Load: not known; give the bit rate with --bitrate." if bus.frames else ""
    text = f"Load: {load.mean:.1%} on average"
    if load.peak is not None and load.peak > load.mean + 0.001:
        text += f", {load.peak:.1%} in the busiest {duration_text(load.window_ns)}"
    return text + "."


def _sync_text(bus: BusStatistics) -> str:
    sync = bus.sync
    if sync is None:
        return ""
    parts = [f"every {with_origin(sync.period)}" if sync.period else "no steady period"]
    if sync.gaps is not None:
        parts.append(f"gaps of {_range_text(sync.gaps)}")
    if sync.window is not None:
        parts.append(f"window {with_origin(sync.window)}")
    if sync.overflow is not None:
        parts.append(f"counter up to {sync.overflow.value}")
    return f"SYNC: {', '.join(parts)}."


def _tables(bus: BusStatistics, resolution_ns: int) -> Iterator[tuple[Section, int]]:
    columns: tuple[str, ...] = ("node", "name", "last state", "heartbeat", "SDO answer", "boots")
    rows = [_node_row(node, resolution_ns) for node in bus.nodes.values()]
    yield Section(title="Nodes", columns=(*columns, "EMCY", "load"), rows=rows), _SHOWN_NODES
    delays = {(pdo.id, pdo.extended): pdo for pdo in bus.pdos}
    rows = []
    for row in sorted(bus.ids, key=lambda row: -(row.load or row.frames)):
        pdo = delays.get((row.id, row.extended))
        period = row.period if row.period and _is_steady(row.period) else None
        rows.append(
            (
                id_text(row.id, extended=row.extended),
                f"node {row.node} {row.name}" if row.node else row.name,
                f"{row.frames:,}",
                duration_text(period.median_ns) if period else "",
                duration_text(period.deviation_ns) if period else "",
                _range_text(pdo.delay) if pdo else "",
                share_text(row.load),
            )
        )
    columns = ("ID", "use", "frames", "period", "jitter (rms)", "after SYNC", "load")
    yield Section(title="Identifiers, the busiest first", columns=columns, rows=rows), _SHOWN_ROWS


def _is_steady(gaps: Spread) -> bool:
    return gaps.count > 1 and 2 * gaps.deviation_ns < gaps.median_ns


def _node_row(node: NodeStatistics, resolution_ns: int) -> tuple[str, ...]:
    too_fast = node.sdo_response and node.sdo_response.max_ns < resolution_ns
    return (
        str(node.node),
        node.name,
        node.last_state,
        _range_text(node.heartbeat_gaps),
        f"under {duration_text(resolution_ns)}" if too_fast else _range_text(node.sdo_response),
        str(node.boot_ups or ""),
        str(node.emergencies or ""),
        share_text(node.load),
    )


def _range_text(spread: Spread | None) -> str:
    if spread is None:
        return ""
    low, high = duration_text(spread.min_ns), duration_text(spread.max_ns)
    if low == high:
        return high
    same_unit = low.split()[1] == high.split()[1] or not spread.min_ns
    return f"{low.split()[0] if same_unit else low} to {high}"
