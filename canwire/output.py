"""Writes a file so that a failed run leaves the earlier one intact."""

import errno
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from canwire.errors import CanwireError
from canwire.readers.source import Remark
from canwire.windows import is_pipe_name
from canwire_can.events import Event
from canwire_export import WRITERS, find_writer

_SHARING_VIOLATION = 32


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yields a path to write to, with the target's suffixes. On success it becomes the target."""
    try:
        if is_stream(target):
            yield target
            return
        refuse_locked(target)
        real = target.resolve()
        draft = real.with_name(f".canwire-{os.getpid()}{''.join(target.suffixes[-2:])}")
        try:
            draft.touch()
            yield draft
            if real.exists():
                shutil.copymode(real, draft)
            try:
                draft.replace(real)
            except PermissionError:
                refuse_locked(target)  # it may have been opened meanwhile
                raise
        finally:
            draft.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        if is_pipe_name(target) and error.errno == errno.EINVAL:
            raise BrokenPipeError from None
        raise CanwireError(
            f"{target}: cannot write it ({error.strerror}); {remedy_for(error)}"
        ) from None


def is_stream(target: Path) -> bool:
    """A device or a pipe, which can be written but not replaced."""
    return is_pipe_name(target) or (os.path.exists(target) and not os.path.isfile(target))


def remedy_for(error: OSError) -> str:
    if isinstance(error, PermissionError):
        return "check that you may write there, and that no other program has it open"
    return "check the folder and its free space"


def refuse_locked(target: Path) -> None:
    """Windows lets nobody replace a file that is open, nor give it the name that it has."""
    if sys.platform == "win32" and not is_pipe_name(target) and os.path.isfile(target):
        try:
            os.rename(target, target)
        except OSError as error:
            if error.winerror == _SHARING_VIOLATION:
                raise CanwireError(
                    f"{target}: another program has it open; close it there "
                    "(in Wireshark: File > Close), or name another output"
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
    if is_pipe_name(path) or is_pipe_name(target):
        return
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
