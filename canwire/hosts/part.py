"""A part is a set of files that one program loads from one folder."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path


class Trouble(Exception):
    """Why a part does not work, and what to do about it."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause)
        self.cause = cause
        self.remedy = remedy


@dataclass(frozen=True, kw_only=True)
class Part:
    """One line of the table `PARTS`."""

    name: str
    title: str
    folder: Callable[[], Path]
    """Where the host looks, for this user on this system."""
    files: Callable[[], Mapping[str, bytes]]
    """Content by path within the folder, written with forward slashes."""
    prove: Callable[[Path], str]
    """Runs the real host on the part in this folder. Says what it saw, or raises `Trouble`."""
    source: Path | None = None
    """The folder that the files are copied from, which must never be taken for a copy."""
    is_decoder: bool = False
    """Whether `--dest` moves it."""
    executable: bool = False
    editable: bool = False
    """Whether it holds settings, so that the user's changes are kept."""
    volatile: frozenset[str] = frozenset()
    """Files that the host rewrites by itself. A change there is nothing to keep or report."""

    def place(self, dest: Path | None) -> Path:
        return dest / self.name if dest else self.folder()


def chosen(parts: Iterable[Part], dest: Path | None) -> list[Part]:
    return [part for part in parts if part.is_decoder or dest is None]


def read_files(folder: Path, pattern: str) -> dict[str, bytes]:
    paths = (path for path in sorted(folder.glob(pattern)) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
