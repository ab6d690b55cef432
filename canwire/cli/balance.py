"""`canwire balance`"""

import json
from collections import deque
from pathlib import Path
from typing import Any

import click

from canwire.analysis import Analyzer, Configuration, load_configuration
from canwire.analysis.balancing import text as balance_text
from canwire.analysis.balancing.proposal import Schedule, find_schedule
from canwire.capture import Capture
from canwire.cli.flags import GroupedCommand, json_flag, option_flags
from canwire.cli.terminal import progress, remark
from canwire.errors import CanwireError
from canwire.options import GROUPS, Options, pick_options
from canwire.options.analysis import AnalysisOptions

_CONFIGURATIONS = (".toml", ".conf")


@click.command("balance", cls=GroupedCommand)
@click.argument("paths", metavar="[IN]...", nargs=-1)
@json_flag
@option_flags(AnalysisOptions, *GROUPS)
def command(paths: tuple[str, ...], as_json: bool, **given: Any) -> None:
    """Propose start slots that spread synchronous PDOs over the SYNCs.

    IN is a capture or log, a configuration (.toml, .conf), or both.

    \b
    Example:
      canwire balance capture.sr
      canwire balance SystemConfig.conf SyncGap.conf --bitrate 500k
    """
    captures = [path for path in paths if Path(path).suffix.lower() not in _CONFIGURATIONS]
    given["config"] += tuple(path for path in paths if path not in captures)
    if len(captures) > 1 or not (captures or given["config"]):
        raise click.UsageError("Give one capture, or a configuration, or both.")
    configuration = load_configuration(pick_options(AnalysisOptions, given), remark)
    options = pick_options(Options, given)
    name = ", ".join(captures or given["config"])
    if captures:
        schedules = _from_capture(name, options, configuration)
    else:
        rates = {"bitrate": options.bitrate, "data_bitrate": options.data_bitrate}
        schedules = [find_schedule(configuration, {k: v for k, v in rates.items() if v})]
    _show([schedule for schedule in schedules if schedule.pdos], name, as_json=as_json)


def _from_capture(path: str, options: Options, configuration: Configuration) -> list[Schedule]:
    with (
        Capture(path, options, remark) as capture,
        progress(path, lambda: capture.source.progress()),
    ):
        analyzer = Analyzer.for_capture(capture, configuration)
        deque(analyzer.events_of(capture), maxlen=0)
        buses = analyzer.statistics().of_buses(options.bus).buses
    return [find_schedule(configuration, bus.rates, bus) for bus in buses if bus.canopen]


def _show(schedules: list[Schedule], name: str, *, as_json: bool) -> None:
    if not schedules:
        raise CanwireError(
            f"{name}: no PDO is known to follow SYNC in a fixed cycle; record more cycles, "
            "or give each PDO its `every` in a configuration"
        )
    for number, schedule in enumerate(schedules):
        if as_json:
            print(json.dumps(balance_text.as_json(schedule)))
        else:
            print("\n" * bool(number) + "\n".join(balance_text.lines(schedule)), flush=True)
        for caveat in schedule.caveats():
            remark(f"{name}: {caveat}")
    for schedule in schedules:
        if schedule.overfull:
            raise CanwireError(f"{name}: {balance_text.why_overfull(schedule)}")
