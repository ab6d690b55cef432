"""`canwire monitor`"""

import math
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from canwire.cli.flags import FINDINGS_FOUND, GroupedCommand, fail_on_flag, json_flag, option_flags
from canwire.cli.main import BAD_INPUT
from canwire.cli.terminal import remark, wants_colour
from canwire.errors import CanwireError
from canwire.options import GROUPS, Options, pick_options
from canwire.options.analysis import AnalysisOptions
from canwire.options.live import LiveOptions
from canwire.output import is_stream, refuse_own_input

if TYPE_CHECKING:
    from canwire.live.monitor import Output


@click.command("monitor", cls=GroupedCommand)
@click.argument("source")
@json_flag
@click.option("--plain", is_flag=True, help="Print lines, even on a terminal.")
@click.option("--frames", is_flag=True, help="Print lines, with the frames too.")
@click.option("-o", "--output", type=Path, metavar="OUT.pcapng", help="Record, with findings.")
@fail_on_flag
@option_flags(LiveOptions, AnalysisOptions, *GROUPS)
def command(
    source: str,
    as_json: bool,
    plain: bool,
    frames: bool,
    output: Path | None,
    fail_on: str | None,
    **given: Any,
) -> int:
    """Run every check as things happen. It never transmits.

    SOURCE is ADAPTER:CHANNEL for any adapter of python-can, sigrok:DRIVER for a logic analyzer,
    - for standard input, or a file to replay. Ctrl-C ends it.

    \b
    Examples:
      canwire monitor socketcan:can0 -o run.pcapng
      canwire monitor slcan:/dev/ttyACM0 --bitrate 500k
      canwire monitor sigrok:fx2lafw --channel D0
      candump -L can0 | canwire monitor - --json
      canwire monitor capture.sr --speed 0.1
    """
    from canwire.analysis import load_configuration
    from canwire.live.control import Control
    from canwire.live.lines import Lines
    from canwire.live.monitor import Monitor
    from canwire.live.sources import follow

    live, options = pick_options(LiveOptions, given), pick_options(Options, given)
    configuration = load_configuration(pick_options(AnalysisOptions, given), remark)
    control = Control(remark)
    stretches = follow(source, options, live, control)
    recordings = _recordings(output, source, live)
    view: Output = Lines(as_json=as_json, frames=frames, colour=wants_colour())
    speed = math.inf
    if _can_draw() and not (as_json or plain or frames):
        from canwire.live.table import LiveTable

        view, speed = LiveTable(source), math.inf if source == "-" else 1
    monitor = Monitor(control, configuration, [*recordings, view], live.speed or speed)
    monitor.run(stretches)
    if monitor.stretch is not None or not control.failures:
        control.remark("; ".join([monitor.summary(), *map(str, recordings)]))
    for failure in control.failures:
        control.remark(f"canwire: {failure}")
    if control.failures:
        return BAD_INPUT
    failed = fail_on and (monitor.tally.reaches(fail_on) or monitor.statistics().fails(fail_on))
    return FINDINGS_FOUND if failed else 0


def _can_draw() -> bool:
    return sys.stdout.isatty() and os.environ.get("TERM") not in ("dumb", "unknown")


def _recordings(output: Path | None, source: str, live: LiveOptions) -> list["Output"]:
    from canwire.live.recording import Recording
    from canwire.live.stream import PcapngStream

    is_pipe = output is not None and is_stream(output)
    if live.keep and not live.rotate:
        raise CanwireError("--keep counts the files of --rotate; add that, like --rotate 100MB")
    if live.rotate and (output is None or is_pipe):
        raise CanwireError("--rotate needs a name for its files; add -o OUT.pcapng")
    if output is None:
        return []
    if is_pipe:
        return [PcapngStream(output)]
    if output.suffix.lower() != ".pcapng":
        raise CanwireError(
            f"{output}: end the name with .pcapng; convert makes other formats of it"
        )
    refuse_own_input(output, source.removeprefix("sigrok:"))
    return [Recording(output, live.rotate, live.keep)]
