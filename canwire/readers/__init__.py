"""Finds the reader for an input, by its content."""

from dataclasses import replace
from importlib import import_module

from canwire.options import flag_for
from canwire.readers import logs, waveforms
from canwire.readers.base import Format, Log, Waveform
from canwire.readers.source import Source

# These are known by weak signs, such as a suffix or columns of numbers, so they are tried last.
_LOOSE = ("raw", "table", "python-can")
FORMATS = tuple(sorted(waveforms.FORMATS + logs.FORMATS, key=lambda known: known.name in _LOOSE))
_PACKINGS = {
    b"\xfd7zXZ": "xz",
    b"BZh": "bzip2",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"7z\xbc\xaf": "7-Zip",
    b"Rar!": "RAR",
}
_DESCRIPTIONS = {".dbc": "--dbc FILE", ".eds": "--eds NODE=FILE", ".dcf": "--eds NODE=FILE"}
_SHOWN_CHARACTERS = 40
# Which formats heed the options that most have no use for.
_HEEDED_BY = {
    "timestamps": ("asc", "busmaster", "candump"),
    "time_unit": ("python-can-csv", "savvycan", "table", "vcd"),
}
_FOR_WAVEFORMS = (
    "samplerate",
    "unitsize",
    "threshold",
    "invert",
    "sample_point",
    "data_sample_point",
)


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
            raise source.error(_unknown_text(source, names))


def _unknown_text(source: Source, names: str) -> str:
    for magic, packing in _PACKINGS.items():
        if source.head.startswith(magic):
            return f"it is packed with {packing}; unpack it first"
    if flag := _DESCRIPTIONS.get(source.suffix):
        return f"this is a description, not a capture; give it beside one, with {flag}"
    if not source.head_lines:
        return "it has only blank lines; record or save the capture again"
    start = source.head_lines[0].strip()[:_SHOWN_CHARACTERS]
    return (
        f"not a capture or log that canwire knows, as it begins {start!r}; "
        f"save it in one of these formats, or name its own with --format: {names}"
    )


def read_as(known: Format, source: Source) -> Waveform | Log:
    content: Waveform | Log = import_module(known.module).read(source)
    unused = [name for name, formats in _HEEDED_BY.items() if known.name not in formats]
    if isinstance(content, Log):
        unused += _FOR_WAVEFORMS
        if channels := source.options.channel:  # which is what most loggers call a bus
            source.options = replace(source.options, bus=source.options.bus + channels, channel=())
    if flags := [flag_for(name) for name in unused if getattr(source.options, name) is not None]:
        source.remark(f"this format ({known.title}) has no use for {', '.join(flags)}")
    return content
