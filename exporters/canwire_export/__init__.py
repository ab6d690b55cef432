"""Writes events for other tools. The suffix of a file names its writer."""

from collections.abc import Callable, Iterable
from functools import partial
from importlib import import_module
from pathlib import Path

from canwire_can.events import Event

Remark = Callable[[str], None]
Writer = Callable[[Iterable[Event], Path, Remark], None]

# Each module has a `write` function of type Writer, and is imported when needed.
WRITERS = {
    ".pcapng": "canwire_export.pcapng",
    ".jsonl": "canwire_export.jsonl",
    ".json": "canwire_export.jsonl",
    ".log": "canwire_export.candump",
    ".asc": "canwire_export.asc",
    ".blf": "canwire_export.blf",
    ".trc": "canwire_export.trc",
    ".csv": "canwire_export.table",
}


def find_writer(path: Path) -> Writer | None:
    """Any of the suffixes may be followed by `.gz`."""
    packed = path.suffix.lower() == ".gz"
    module = WRITERS.get(Path(path.stem if packed else path).suffix.lower())
    if module is None:
        return None
    write: Writer = import_module(module).write
    return partial(_write_packed, write) if packed else write


def _write_packed(write: Writer, events: Iterable[Event], path: Path, remark: Remark) -> None:
    import gzip
    import shutil
    import tempfile

    # Some writers go back to their header at the end, which gzip does not allow.
    with tempfile.TemporaryDirectory(prefix=".canwire-", dir=path.parent) as folder:
        plain = Path(folder, "plain")
        write(events, plain, remark)
        with (
            plain.open("rb") as source,
            path.open("wb") as file,
            gzip.GzipFile("", "wb", compresslevel=6, fileobj=file) as packed,
        ):
            shutil.copyfileobj(source, packed)
