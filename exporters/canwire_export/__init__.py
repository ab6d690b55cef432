"""Writes events for other tools. The suffix of a file names its writer."""

from collections.abc import Callable, Iterable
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
}


def find_writer(path: Path) -> Writer | None:
    module = WRITERS.get(path.suffix.lower())
    return None if module is None else import_module(module).write
