"""`canwire decode`"""

import sys
from contextlib import nullcontext, suppress
from typing import Any

import click

from canwire.capture import Capture
from canwire.cli.flags import FINDINGS_FOUND, GroupedCommand, fail_on_flag, json_flag, option_flags
from canwire.cli.terminal import progress, remark, wants_colour
from canwire.options import GROUPS, Options, parse_options
from canwire_can.events import Tick
from canwire_export.jsonl import json_line
from canwire_export.listing import Listing, Tally


@click.command("decode", cls=GroupedCommand)
@click.argument("path", metavar="IN")
@json_flag
@fail_on_flag
@option_flags(*GROUPS)
def command(path: str, as_json: bool, fail_on: str | None, **options: Any) -> int:
    """List the frames and findings of a capture or log.

    \b
    Example:
      canwire decode capture.sr
    """
    tally = Tally()
    # What comes from a pipe may be live, and is listed as it comes. A display filter must wait.
    live = path == "-" and sys.stdout.isatty() and not options["display_filter"]
    with (
        Capture(path, parse_options(Options, options), remark, live=live) as capture,
        nullcontext() if sys.stdout.isatty() else progress(path, lambda: capture.source.progress()),
        suppress(BrokenPipeError),  # as after `| head`, which is no failure
    ):
        listing = Listing(colour=wants_colour(), timed=capture.timed)
        line_for = json_line if as_json else listing.lines
        for event in map(tally.count, capture.events()):
            if not isinstance(event, Tick):
                sys.stdout.write(line_for(event))
        if not as_json:
            print(f"\n{tally}")
    tally.dead = capture.is_dead
    return FINDINGS_FOUND if fail_on and tally.reaches(fail_on) else 0
