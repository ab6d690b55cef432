"""`canwire install`"""

from pathlib import Path

import click

from canwire.cli.main import BAD_INPUT
from canwire.cli.terminal import remark
from canwire.errors import CanwireError
from canwire.hosts import PARTS
from canwire.hosts.archive import DIRECTIONS, pack_decoders
from canwire.hosts.installation import Installation
from canwire.hosts.part import chosen
from canwire_export.text import printable

TITLE_WIDTH = max(len(part.title) for part in PARTS)

dest_flag = click.option(
    "--dest",
    type=lambda text: Path(text).expanduser().absolute(),
    metavar="FOLDER",
    help="Only the decoders, in this folder: DSView's decoders folder, for example.",
)


@click.command("install")
@dest_flag
@click.option("--uninstall", is_flag=True, help="Remove what an earlier run installed.")
@click.option("--force", is_flag=True, help="Also replace or remove settings that you changed.")
@click.option(
    "--zip",
    "archive",
    type=lambda text: Path(text).expanduser(),
    metavar="FILE",
    help="Install nothing, but pack the decoders for someone with PulseView and no Python.",
)
def command(dest: Path | None, uninstall: bool, force: bool, archive: Path | None = None) -> int:
    """Add canwire to PulseView, sigrok-cli and Wireshark.

    It needs no administrator rights. Run it again after an upgrade.

    \b
    Example:
      canwire install
    """
    if archive is not None:
        if dest or uninstall:
            raise CanwireError("--zip only packs the decoders; leave out --dest and --uninstall")
        pack_decoders(archive)
        print(printable(f"Both decoders are in {archive}.\n") + DIRECTIONS, end="")
        return 0
    parts, status = chosen(PARTS, dest), 0
    # In reverse, so that the part which made a shared folder is the last to leave it.
    for part in reversed(parts) if uninstall else parts:
        installation = Installation(part, part.place(dest))
        try:
            outcome = (installation.uninstall if uninstall else installation.install)(force=force)
        except CanwireError as error:
            remark(f"canwire: {error}")
            status = BAD_INPUT
            continue
        print(printable(f"{part.title:{TITLE_WIDTH}}  {outcome}: {installation.folder}"))
        if installation.kept:
            names = ", ".join(installation.kept)
            print(printable(f"{'':{TITLE_WIDTH}}  kept your changes to {names}; --force does not"))
    if not uninstall and not status:
        remark(_next_steps(dest))
    return status


def _next_steps(dest: Path | None) -> str:
    if dest:
        return "Restart the program that reads this folder, and add the decoder CAN (canwire)."
    return (
        "Restart PulseView and Wireshark. In Wireshark, choose canwire under "
        "Edit > Configuration Profiles. canwire doctor checks the set-up."
    )
