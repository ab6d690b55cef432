"""Writes a file so that a failed run leaves the earlier one intact."""

import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from canwire.errors import CanwireError
from canwire.readers.source import Remark
from canwire_can.events import Event
from canwire_export import WRITERS, find_writer


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yields a path to write to, with the target's suffixes. On success it becomes the target."""
    try:
        if target.exists() and not target.is_file():  # a device or a pipe cannot be replaced
            yield target
            return
        real = target.resolve()
        draft = real.with_name(f".canwire-{os.getpid()}{''.join(target.suffixes[-2:])}")
        try:
            draft.touch()
            yield draft
            if real.exists():
                shutil.copymode(real, draft)
            draft.replace(real)
        finally:
            draft.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise CanwireError(
            f"{target}: cannot write it ({error.strerror}); check the folder and its free space"
        ) from None


def write_events(events: Iterable[Event], target: Path, remark: Remark) -> None:
    """Writes the format that the target's suffix names."""
    write = find_writer(target)
    if write is None:
        raise CanwireError(f"{target}: unknown suffix; end the name with {', '.join(WRITERS)}")
    with replacing(target) as draft:
        write(events, draft, lambda text: remark(f"{target}: {text}"))


def refuse_own_input(target: Path, path: str, flag: str = "-o") -> None:
    """Under any name: through a link, or as the file that standard input comes from."""
    with suppress(OSError):
        source = os.fstat(sys.stdin.fileno()) if path == "-" else os.stat(path)
        if target.is_file() and os.path.samestat(source, target.stat()):
            raise CanwireError(
                f"{target}: the output would replace its own input; "
                f"give {flag} another name or folder"
            )


def discard_standard_output() -> None:
    """After a write has failed, so that later ones, and the flush at exit, do not fail again."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())
