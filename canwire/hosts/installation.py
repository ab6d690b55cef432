"""Copies a part into its folder and takes it out again.

A receipt in the folder lists every file that was written, with its digest. Nothing else is ever
removed, and the digest tells a file of an older version from one that the user has changed.
"""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path, PureWindowsPath

from canwire.errors import CanwireError
from canwire.hosts.part import Part
from canwire.output import replacing
from canwire_can.version import VERSION


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _stays_inside(name: str) -> bool:
    path = PureWindowsPath(name)  # it knows both separators, and drives
    return bool(path.parts) and not path.anchor and ".." not in path.parts


class Installation:
    """One part in one folder. `kept` names the changed settings that a step left alone."""

    def __init__(self, part: Part, folder: Path) -> None:
        self.part = part
        self.folder = folder
        self.kept: list[str] = []
        self._receipt = folder / f".{part.name}-receipt.json"
        self._written: dict[str, str] = {}
        self._folders_made = 0
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            receipt = json.loads(self._receipt.read_bytes())
            self._written = {name: d for name, d in receipt["files"].items() if _stays_inside(name)}
            self._folders_made = max(0, int(receipt["folders_made"]))

    @property
    def is_source(self) -> bool:
        """Whether the folder is canwire's own package, or a link to it."""
        return self.part.source is not None and self.folder.resolve() == self.part.source.resolve()

    def is_present(self) -> bool:
        with self._explaining():
            return any((self.folder / name).is_file() for name in self.part.files())

    def outdated(self) -> list[str]:
        """The files that `install` would write or remove."""
        files = self.part.files()
        with self._explaining():
            stale = [name for name in self._written if name not in files and self._found(name)]
            other = [name for name in files if self._found(name) != _digest(files[name])]
            return [name for name in other + stale if not self._is_edited(name)]

    def install(self, *, force: bool = False) -> str:
        """Returns what happened, in a word or two."""
        if self.is_source:
            return "in place"
        files, was_present = self.part.files(), self.is_present()
        changed = False
        with self._explaining():
            ancestry = (self.folder, *self.folder.parents)
            missing = list(takewhile(lambda folder: not folder.exists(), ancestry))
            self._folders_made = len(missing) or self._folders_made
            self.folder.mkdir(parents=True, exist_ok=True)
            try:
                for name in [name for name in self._written if name not in files]:
                    changed |= self._remove(name, force=force)
                for name, content in files.items():
                    changed |= self._write(name, content, force=force)
            finally:
                self._write_receipt()
        return "installed" if not was_present else "updated" if changed else "up to date"

    def uninstall(self, *, force: bool = False) -> str:
        if self.is_source or not self._written:
            return "left, not installed by canwire" if self.is_present() else "not installed"
        with self._explaining():
            for name in list(self._written):
                self._remove(name, force=force)
            if self.kept:
                self._write_receipt()
                return "partly removed"
            self._receipt.unlink()
            _remove_empty([self.folder, *self.folder.parents][: self._folders_made])
        return "removed"

    def _found(self, name: str) -> str | None:
        path = self.folder / name
        return _digest(path.read_bytes()) if path.is_file() else None

    def _is_edited(self, name: str) -> bool:
        return self.part.editable and self._found(name) not in (None, self._written.get(name))

    def _write(self, name: str, content: bytes, *, force: bool) -> bool:
        path, differs = self.folder / name, self._found(name) != _digest(content)
        if differs and self._is_edited(name) and not force:
            if name not in self.part.volatile:
                self.kept.append(name)
            return False
        if differs:
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.is_symlink():  # what it points to is not ours
                path.unlink()
            with replacing(path) as draft:
                draft.write_bytes(content)
            _remove_byte_code(path)
        if self.part.executable:
            path.chmod(0o755)
        self._written[name] = _digest(content)
        return differs

    def _remove(self, name: str, *, force: bool) -> bool:
        if self._is_edited(name) and not force and name not in self.part.volatile:
            self.kept.append(name)
            return False
        path = self.folder / name
        path.unlink(missing_ok=True)
        _remove_byte_code(path)
        _remove_empty(list(takewhile(lambda folder: folder != self.folder, path.parents)))
        del self._written[name]
        return True

    def _write_receipt(self) -> None:
        receipt = {"canwire": VERSION, "folders_made": self._folders_made, "files": self._written}
        with replacing(self._receipt) as draft:
            draft.write_text(json.dumps(receipt, indent=1, sort_keys=True) + "\n", "utf-8")

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise CanwireError(
                f"{error.filename or self.folder}: cannot use it ({error.strerror}); "
                "check that the path names a folder, and that you may write there"
            ) from None


def _remove_byte_code(path: Path) -> None:
    """sigrok compiles what it loads, and complains of a folder that holds nothing else."""
    cache = path.parent / "__pycache__"
    if path.suffix == ".py":
        for compiled in cache.glob(f"{path.stem}.*.pyc"):
            compiled.unlink()
        _remove_empty([cache])


def _remove_empty(folders: list[Path]) -> None:
    """Innermost first, as far as they are empty."""
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()
