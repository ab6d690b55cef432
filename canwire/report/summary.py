"""The summary of `canwire analyze`: verdict, causes, findings, and what was not checked.

It is fitted to one screen. What must be said is placed first, and the rest as far as there is room.
"""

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
from canwire.report.result import Result, count_kinds, kinds_text, share_text
from canwire_can.events import id_text
from canwire_can.kinds import ERROR, INFO, WARNING
from canwire_can.quantities import count_text, duration_text, rate_text
from canwire_export.listing import time_text
from canwire_export.text import aligned, printable

SCREEN_LINES = 24
_MOST_GROUPS = 8
_MOST_BUSES = 3
_MOST_ROWS = 6
_MOST_NODES = 12
_INDENT = " " * 9
_BOLD, _DIM, _PLAIN = "\x1b[1m", "\x1b[2m", "\x1b[0m"
_COLOURS = {ERROR: "\x1b[1;31m", WARNING: "\x1b[1;33m", INFO: _DIM, "ok": "\x1b[1;32m"}
_Tables = list[tuple[BusStatistics, Section]]


class Summary(Result):
    """With `everything`, no list is cut short, and the tables are added."""

    def __init__(
        self,
        statistics: Statistics,
        *,
        width: int,
        colour: bool,
        everything: bool = False,
        height: int = SCREEN_LINES,
    ) -> None:
        super().__init__(statistics)
        self._width, self._colour, self._everything = width, colour, everything
        self._height = height

    def __str__(self) -> str:
        if self._everything:
            return self._text(len(self.causes), self.statistics.groups, [])
        leading = self.leading(_MOST_GROUPS)
        tables = [
            (bus, section)
            for bus in self.statistics.buses
            for section in bus.sections.values()
            if not section.minor
        ]
        # Whole causes, findings and tables that are shown; then which of them is to have one more.
        counts = [1, 1 if self.causes else 2, 0]
        for part in (1, 0, 1, 2, 1, 2, 0, *[1] * _MOST_GROUPS, *[2] * len(tables)):
            counts[part] += 1
            too_soon = part == 2 and counts[1] < min(2, len(leading))
            if too_soon or self._fitted(counts, leading, tables).count("\n") >= self._height:
                counts[part] -= 1
        return self._fitted(counts, leading, tables)

    def _fitted(self, counts: list[int], groups: list[FindingGroup], tables: _Tables) -> str:
        return self._text(counts[0], groups[: counts[1]], tables[: counts[2]])

    def _text(self, whole_causes: int, groups: list[FindingGroup], tables: _Tables) -> str:
        causes = [self._cause(cause, whole=n < whole_causes) for n, cause in enumerate(self.causes)]
        findings = list(self._findings(groups))
        if not self._everything:
            findings = [[line for lines in findings for line in lines]]
        blocks = [[self._verdict()], *causes, *findings]
        lines = self.statistics.not_checked
        ending = self._wrapped(f"Not checked: {'; '.join(lines)}.", "") if lines else []
        if self._everything:
            blocks += [ending, *(b for bus in self.statistics.buses for b in self._whole_bus(bus))]
        else:
            blocks.append([*ending, *self._buses_in_brief(tables), *self._rest(groups)])
        return "\n\n".join("\n".join(block) for block in blocks if block)

    def _buses_in_brief(self, tables: _Tables) -> Iterator[str]:
        for bus in self.statistics.buses[:_MOST_BUSES]:
            facts = [_headline(bus), _load_text(bus, brief=True) * self.statistics.timed]
            yield from self._wrapped(". ".join(filter(None, [*facts, _nodes_text(bus)])), "", "  ")
            for owner, section in tables:
                yield from self._table(section, _MOST_ROWS) if owner is bus else ()

    def _rest(self, shown: list[FindingGroup]) -> list[str]:
        parts = [kinds_text(count_kinds(self.besides(shown)))]
        if (buses := len(self.statistics.buses) - _MOST_BUSES) > 0:
            parts.append(f"{buses} more {'bus' if buses == 1 else 'buses'}")
        if also := ", ".join(filter(None, parts)):
            return self._wrapped(f"Also: {also}. Add --all for details and tables.", "")
        return [self._painted("Add --all for the tables.", _DIM)] * bool(self.statistics.frames)

    def _whole_bus(self, bus: BusStatistics) -> Iterator[list[str]]:
        notes = filter(None, (_load_text(bus), _sync_text(bus)) if self.statistics.timed else ())
        lines = [line for note in notes for line in self._wrapped(note, "  ")]
        yield [self._painted(printable(_headline(bus)), _BOLD), *lines]
        tables = [table for table in _tables(bus, self.statistics.resolution_ns) if table.rows]
        for section in (*tables, *bus.sections.values()):
            yield list(self._table(section, len(section.rows)))

    def _verdict(self) -> str:
        statistics = self.statistics
        colour = _COLOURS[self.tone]
        span = duration_text(statistics.end_ns - statistics.start_ns)
        extent = (
            f" in {count_text(statistics.frames, 'frame')}" + f" over {span}" * statistics.timed
        )
        return self._painted(statistics.verdict, colour) + (extent if statistics.frames else "")

    def _cause(self, cause: Cause, *, whole: bool) -> list[str]:
        title = self._painted(f"{'cause':8} {cause.cause}", _COLOURS[cause.severity])
        bus = f" on {printable(cause.bus)}" * (len(self.statistics.buses) > 1)
        since = f", from {_moment(cause.time_ns)}" * self.statistics.timed
        lines = [f"{title}  {cause.confidence}{bus}{since}"]
        lines += self._wrapped(cause.message, _INDENT)
        symptoms = self.symptoms_of(cause)
        points = [*cause.evidence, symptoms and f"symptoms: {symptoms}"] if whole else []
        for text in filter(None, points):
            first, *rest = self._wrapped(text, _INDENT + "  ")
            lines += [f"{_INDENT}- {first.lstrip()}", *rest]
        return lines + [self._painted(line, _BOLD) for line in self._wrapped(cause.remedy, _INDENT)]

    def _findings(self, shown: list[FindingGroup]) -> Iterator[list[str]]:
        advised = {""}
        for group in shown:
            finding = group.first.finding
            lines = [self._heading(group), *self._wrapped(finding.message, _INDENT)]
            if (remedy := self.remedy_for(finding)) not in advised:
                advised.add(remedy)
                lines += [self._painted(line, _DIM) for line in self._wrapped(remedy, _INDENT)]
            yield lines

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

    def _table(self, section: Section, most_rows: int) -> Iterator[str]:
        rows = section.rows[:most_rows]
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

    def _wrapped(self, text: str, indent: str, hanging: str = "") -> list[str]:
        return textwrap.wrap(
            printable(text),
            self._width,
            initial_indent=indent,
            subsequent_indent=indent + hanging,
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


def _nodes_text(bus: BusStatistics) -> str:
    """Such as "Nodes 1, 2 (Drive): operational; 5: lost"."""
    by_state: dict[str, list[str]] = {}
    for node in bus.nodes.values():
        name = f" ({node.name})" * bool(node.name and len(bus.nodes) <= _MOST_ROWS)
        by_state.setdefault(node.last_state, []).append(f"{node.node}{name}")
    parts = []
    for state, names in sorted(by_state.items(), key=lambda item: len(item[1])):
        more = f" and {len(names) - _MOST_NODES} more" * (len(names) > _MOST_NODES)
        parts.append(f"{', '.join(names[:_MOST_NODES])}{more}: {state}")
    return f"Node{'s' * (len(bus.nodes) > 1)} {'; '.join(parts)}" * bool(parts)


def _load_text(bus: BusStatistics, *, brief: bool = False) -> str:
    load = bus.load
    if brief:
        return "" if load is None or load.mean is None else f"Load {load.mean:.0%}"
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


def _tables(bus: BusStatistics, resolution_ns: int) -> Iterator[Section]:
    columns: tuple[str, ...] = ("node", "name", "last state", "heartbeat", "SDO answer", "boots")
    rows = [_node_row(node, resolution_ns) for node in bus.nodes.values()]
    yield Section(title="Nodes", columns=(*columns, "EMCY", "load"), rows=rows)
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
    yield Section(title="Identifiers, the busiest first", columns=columns, rows=rows)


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
