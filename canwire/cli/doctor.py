"""`canwire doctor`"""

from pathlib import Path

import click

from canwire.cli.install import TITLE_WIDTH, dest_flag
from canwire.cli.main import BAD_INPUT
from canwire.hosts import PARTS
from canwire.hosts.checkup import examine
from canwire.hosts.part import Trouble, chosen
from canwire_can.version import VERSION
from canwire_export.text import printable


@click.command("doctor")
@dest_flag
def command(dest: Path | None) -> int:
    """Try the set-up in the real sigrok-cli and tshark.

    Each failure comes with its remedy. The status is 0 if every part works, and 2 if not.

    \b
    Example:
      canwire doctor
    """
    from canwire_can.receiver import COMPILED

    _line("ok", "canwire", f"{VERSION}, {'compiled' if COMPILED else 'interpreted'} receiver")
    if not COMPILED:
        _line("", "", "it runs faster if installed again where there is a C compiler")
    status = 0
    for part in chosen(PARTS, dest):
        try:
            _line("ok", part.title, examine(part, dest))
        except Trouble as trouble:
            _line("FAIL", part.title, trouble.cause)
            _line("", "", f"remedy: {trouble.remedy}")
            status = BAD_INPUT
    return status


def _line(mark: str, title: str, text: str) -> None:
    print(printable(f"{mark:4}  {title:{TITLE_WIDTH}}  {text}"), flush=True)
