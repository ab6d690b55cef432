"""The report of `canwire analyze --html`: says what is on the page, as plain data.

To add a section, write a function that takes a `Subject` and yields paragraphs, tables and plots
(see `canwire_export.report.content`), and list it below. One that yields nothing is left out.
The tables that checks put in `BusStatistics.sections` appear by themselves.
"""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from canwire.analysis.statistics import Statistics
from canwire.capture import Capture
from canwire.output import replacing
from canwire.report.sections import (
    drives,
    findings,
    nodes,
    signal,
    timing,
    traffic,
    voltages,
    waveforms,
)
from canwire.report.subject import Row, Subject, table_of
from canwire_can.quantities import duration_text, rate_text
from canwire_can.version import VERSION
from canwire_export.report.content import Item, Page

SECTIONS: tuple[tuple[str, Callable[[Subject], Iterable[Item]]], ...] = (
    ("What matters", findings.what_matters),
    ("On the scope", voltages.behind_causes),
    ("Findings", findings.listing),
    ("On the wire", waveforms.around_faults),
    ("Voltages", voltages.levels),
    ("Nodes", nodes.states),
    ("Drives", drives.timeline),
    ("Load", traffic.load),
    ("PDO slots", timing.pdo_slots),
    ("Jitter", timing.jitter),
    ("Signals", traffic.signals),
    ("Identifiers", traffic.identifiers),
    ("Signal quality", signal.edge_spread),
)


def write_report(
    statistics: Statistics, capture: Capture, target_path: str | os.PathLike[str]
) -> None:
    """The capture must have been read, and may be closed. Its file is opened again."""
    from canwire_export.report.page import render

    page = render(describe(Subject(statistics, capture)))
    with replacing(Path(target_path)) as draft:
        draft.write_bytes(page.encode())  # newlines as they are: the script's digest counts them


def describe(subject: Subject) -> Page:
    listed = vars(sys.modules[__package__]).get("SECTIONS", SECTIONS)  # a program may set its own
    sections = {title: list(items_of(subject)) for title, items_of in listed}
    for title, item in _tables_of_checks(subject):
        sections.setdefault(title, []).append(item)
    if not subject.statistics.timed:
        for items in sections.values():
            items[:] = (i for i in items if getattr(i, "x_label", "") != subject.time_label)
    return Page(
        title=Path(subject.capture.source.name).name,
        verdict=subject.statistics.verdict,
        severity=subject.tone,
        facts=list(_facts(subject)),
        sections=[(title, items) for title, items in sections.items() if items],
        footer=f"Made by canwire {VERSION}. This page is one file, and needs no network.",
    )


def _tables_of_checks(subject: Subject) -> Iterator[tuple[str, Item]]:
    """Each joins the section of its title, or opens one at the end."""
    for bus in subject.buses:
        for section in bus.sections.values():
            if len(subject.buses) > 1:
                yield section.title, f"Bus {bus.name}:"
            if section.rows:
                rows: list[Row] = [dict(zip(section.columns, r, strict=True)) for r in section.rows]
                yield section.title, table_of(rows)
            yield from ((section.title, note) for note in section.notes)


def _facts(subject: Subject) -> Iterator[tuple[str, str]]:
    statistics = subject.statistics
    yield "Input", subject.capture.format.title
    if subject.origin_ns:
        yield "Start", subject.start_text
    if statistics.timed:
        yield "Length", duration_text(statistics.end_ns - statistics.start_ns)
    yield "Frames", f"{statistics.frames:,}"
    for bus in subject.buses:
        parts = [" / ".join(map(rate_text, bus.rates.values())) or "bit rate unknown"]
        if bus.load and bus.load.mean is not None:
            parts.append(f"{bus.load.mean:.1%} load")
        yield f"Bus {bus.name}", ", ".join(parts + ["CANopen"] * bus.canopen + bus.protocols)
    if left_out := len(statistics.buses) - len(subject.buses):
        yield "Quieter buses", f"{left_out:,}, in the findings only; choose with --bus"
