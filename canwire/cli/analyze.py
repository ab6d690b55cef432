"""`canwire analyze`"""

import json
import os
import shutil
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import nullcontext
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from canwire.capture import Capture
from canwire.cli.flags import FINDINGS_FOUND, GroupedCommand, fail_on_flag, json_flag, option_flags
from canwire.cli.terminal import progress, remark, wants_colour
from canwire.errors import CanwireError
from canwire.options import GROUPS, Options, pick_options
from canwire.options.analysis import AnalysisOptions
from canwire.output import (
    discard_standard_output,
    refuse_locked,
    refuse_own_input,
    replacing,
    write_events,
)
from canwire_can.events import Event, Frame
from canwire_export.jsonl import json_line

if TYPE_CHECKING:
    from canwire.analysis import Analyzer, Configuration, Statistics

_WIDEST_SUMMARY = 100
_LINES_FOR_REMARKS = 4


@click.command("analyze", cls=GroupedCommand)
@click.argument("path", metavar="IN")
@json_flag
@click.option("--all", "everything", is_flag=True, help="Show every finding and table.")
@click.option(
    "-o",
    "--output",
    type=Path,
    metavar="OUT.pcapng",
    help="Write pcapng, with causes and findings.",
)
@click.option("--html", type=Path, metavar="OUT.html", help="Write a report for the browser.")
@click.option("--write-config", type=Path, metavar="OUT.toml", help="Save what was learned.")
@fail_on_flag
@option_flags(AnalysisOptions, *GROUPS)
def command(
    path: str,
    as_json: bool,
    everything: bool,
    output: Path | None,
    html: Path | None,
    write_config: Path | None,
    fail_on: str | None,
    **given: Any,
) -> int:
    """Run every check, and name the cause.

    IN is a logic capture, a scope trace or a frame log; - is standard input. With --fail-on, a
    cause counts too, and so does a capture without frames.

    \b
    Examples:
      canwire analyze capture.sr
      canwire analyze good.log --write-config machine.toml
      canwire analyze today.log --config machine.toml --fail-on warning
    """
    from canwire.analysis import Analyzer, load_configuration

    configuration = load_configuration(pick_options(AnalysisOptions, given), remark)
    options = pick_options(Options, given)
    _check_targets({"-o": output, "--html": html, "--write-config": write_config}, path)
    with Capture(path, options, remark) as capture:
        analyzer = Analyzer.for_capture(capture, configuration)
        events = analyzer.events_of(capture)
        printing = as_json and sys.stdout.isatty()
        with nullcontext() if printing else progress(path, lambda: capture.source.progress()):
            events = _listing(events) if as_json else events
            if output and output.suffix.lower() == ".pcapng":
                events = chain(events, _causes(analyzer, capture))
            if output:
                write_events(events, output, remark)
            else:
                deque(events, maxlen=0)
        statistics = analyzer.statistics().of_buses(capture.options.bus)
        _print(_summary(statistics, as_json=as_json, everything=everything))
        for text in _unused_expectations(statistics, configuration):
            remark(f"{capture.source.name}: {text}")
        if write_config:
            _write_config(statistics, configuration, write_config)
        if html:
            from canwire.report import write_report

            write_report(statistics, capture, html)
    return FINDINGS_FOUND if fail_on and statistics.fails(fail_on) else 0


def _print(text: str) -> None:
    """A reader that leaves early, as `head` does, stops neither the files nor `--fail-on`."""
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except BrokenPipeError:
        discard_standard_output()


def _listing(events: Iterator[Event]) -> Iterator[Event]:
    for event in events:
        if not isinstance(event, Frame):
            _print(json_line(event))
        yield event


def _causes(analyzer: "Analyzer", capture: Capture) -> Iterator[Event]:
    from canwire.report.result import CauseNote

    yield from map(CauseNote, analyzer.statistics().of_buses(capture.options.bus).causes)


def _check_targets(targets: dict[str, Path | None], path: str) -> None:
    """Most of these files are written last, which is late to learn that they cannot be."""
    flags: dict[str, str] = {}
    for flag, target in targets.items():
        if target is None:
            continue
        if not target.parent.is_dir() or target.is_dir():
            raise CanwireError(f"{target}: cannot write it; name a file in a folder that exists")
        if flags.setdefault(os.path.realpath(target), flag) != flag:
            raise CanwireError(f"{target}: two outputs have this name; give {flag} another")
        refuse_own_input(target, path, flag)
        refuse_locked(target)


def _summary(statistics: "Statistics", *, as_json: bool, everything: bool) -> str:
    from canwire.report.summary import SCREEN_LINES, Summary
    from canwire.report.summary_json import summary_json

    if as_json:
        return json.dumps(summary_json(statistics), separators=(",", ":")) + "\n"
    columns, lines = shutil.get_terminal_size((_WIDEST_SUMMARY, 0))
    summary = Summary(
        statistics,
        width=max(40, min(_WIDEST_SUMMARY, columns)),
        height=max(SCREEN_LINES, lines - _LINES_FOR_REMARKS),
        colour=wants_colour(),
        everything=everything,
    )
    return f"{summary}\n"


def _unused_expectations(statistics: "Statistics", given: "Configuration") -> Iterator[str]:
    """A clean verdict must not rest on checks that never ran."""
    buses = [bus for bus in statistics.buses if given.bus in (None, bus.name)]
    if statistics.buses and not buses:
        names = ", ".join(bus.name for bus in statistics.buses)
        yield f"the configuration is for bus {given.bus!r}, and was not used; set bus to {names}"
    elif given.is_canopen and not any(bus.canopen for bus in buses):
        yield "no bus is evidently CANopen, so no timing was checked; add --canopen if one is"
    elif (given.sync_period_ns or given.sync_window_ns) and not any(bus.sync for bus in buses):
        yield "there is no SYNC, so its period and window were not checked"
    seen = {(signal.id, signal.name) for bus in buses for signal in bus.signals if signal.count}
    for signal in given.signals if buses else ():
        if (signal.id, signal.field.name) not in seen:
            yield f"no frame holds signal {signal.field.name!r}; check its id, byte and name"


def _write_config(statistics: "Statistics", given: "Configuration", target: Path) -> None:
    from canwire.analysis.configuration.writer import as_toml, learned_configuration

    with replacing(target) as draft:
        draft.write_text(as_toml(learned_configuration(statistics, given)), encoding="utf-8")
    if statistics.reaches("warning"):
        remark(f"{target}: learned from a capture with {statistics.verdict}; look it over")
