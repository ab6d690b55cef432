"""`canwire convert`"""

from pathlib import Path
from typing import Any

import click

from canwire.capture import Capture
from canwire.cli.flags import FINDINGS_FOUND, GroupedCommand, fail_on_flag, option_flags
from canwire.cli.terminal import progress, remark
from canwire.options import GROUPS, Options, parse_options
from canwire.output import write_events
from canwire_export.listing import Tally


@click.command("convert", cls=GroupedCommand)
@click.argument("path", metavar="IN")
@click.option("-o", "--output", type=Path, metavar="OUT", help="Its suffix names the format.")
@fail_on_flag
@option_flags(*GROUPS)
def command(path: str, output: Path | None, fail_on: str | None, **options: Any) -> int:
    """Write a capture or log as pcapng, or in another format.

    \b
    Example:
      canwire convert capture.sr
    """
    tally = Tally()
    output = output or Path(path).with_suffix(".pcapng")
    with (
        Capture(path, parse_options(Options, options), remark) as capture,
        progress(path, lambda: capture.source.progress()),
    ):
        write_events(tally.counting(capture.events()), output, remark)
    remark(f"{output}: {tally}")
    return FINDINGS_FOUND if fail_on and tally.reaches(fail_on) else 0
