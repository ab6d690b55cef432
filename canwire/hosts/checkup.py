"""What `canwire doctor` does with one part."""

from pathlib import Path

from canwire.hosts.installation import Installation
from canwire.hosts.part import Part, Trouble
from canwire_can.quantities import count_text


def examine(part: Part, dest: Path | None) -> str:
    """Says how the part proved itself, or raises `Trouble`."""
    installation = Installation(part, part.place(dest))
    remedy = "run canwire install" + (" with the same --dest" if dest else "")
    if not installation.is_present():
        raise Trouble(f"it is not in {installation.folder}", remedy)
    if outdated := installation.outdated():
        raise Trouble(
            f"it differs from this version in {count_text(len(outdated), 'file')}, "
            f"such as {installation.folder / outdated[0]}",
            remedy,
        )
    return part.prove(installation.folder)
