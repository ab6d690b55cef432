"""`canwire info`"""

import json
from typing import Any

import click

from canwire.capture import Capture
from canwire.cli.flags import GroupedCommand, option_flags
from canwire.cli.overview import Overview
from canwire.cli.terminal import progress, remark
from canwire.options import GROUPS, Options, parse_options


@click.command("info", cls=GroupedCommand)
@click.argument("path", metavar="IN")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@option_flags(*GROUPS)
def command(path: str, as_json: bool, **options: Any) -> None:
    """Show a file's channels and length, and what was detected.

    \b
    Example:
      canwire info capture.sr
    """
    with (
        Capture(path, parse_options(Options, options), remark) as capture,
        progress(path, lambda: capture.source.progress()),
    ):
        overview = Overview(capture)
    print(json.dumps(overview.as_json()) if as_json else overview)
