"""Finds the reader for an input, by its content."""

from importlib import import_module

from canwire.readers import logs, waveforms
from canwire.readers.base import Format, Log, Waveform
from canwire.readers.source import Source

# These are known by weak signs, such as a suffix or columns of numbers, so they are tried last.
_LOOSE = ("raw", "table", "python-can")
FORMATS = tuple(sorted(waveforms.FORMATS + logs.FORMATS, key=lambda known: known.name in _LOOSE))


def find_format(source: Source) -> Format:
    names = ", ".join(known.name for known in FORMATS)
    if not source.head:
        raise source.error("it is empty; record or save the capture again")
    if source.options.format is not None:
        for known in FORMATS:
            if known.name == source.options.format.lower():
                return known
        raise source.error(f"there is no --format {source.options.format}; choose from {names}")
    while True:
        for known in FORMATS:
            if known.recognise(source):
                return known
        if not source.extend_head():
            raise source.error(
                f"not a capture or log that canwire knows; if it is one, give --format ({names})"
            )


def read_as(known: Format, source: Source) -> Waveform | Log:
    content: Waveform | Log = import_module(known.module).read(source)
    return content
