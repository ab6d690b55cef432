"""Finds the reader for an input, by its content."""

from dataclasses import replace
from importlib import import_module

from canwire.options import flag_for
from canwire.readers import logs, refusal, waveforms
from canwire.readers.base import Format, Log, Waveform
from canwire.readers.source import Source

# These are known by weak signs, such as a suffix or columns of numbers, so they are tried last.
_LOOSE = ("raw", "table", "python-can")
FORMATS = tuple(sorted(waveforms.FORMATS + logs.FORMATS, key=lambda known: known.name in _LOOSE))
# Which formats heed the options that most have no use for.
_HEEDED_BY = {
    "timestamps": ("asc", "busmaster", "candump", *logs.BY_LAYOUT),
    "time_unit": ("candump", "table", "vcd", *logs.BY_LAYOUT),
    "columns": logs.BY_LAYOUT,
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
    if not source.head:
        raise source.error("it is empty; record or save the capture again")
    if (name := source.options.format) is not None:
        return _named(source, name)
    while True:
        for known in FORMATS:
            # From here on formats are guessed, so a foreign mark is the better evidence.
            if known.name == "frame-lines" and (foreign := refusal.by_mark(source)):
                raise source.error(foreign)
            if known.recognise(source):
                return known
        if not source.extend_head():
            raise source.error(refusal.why_unknown(source))


def _named(source: Source, name: str) -> Format:
    for known in FORMATS:
        if known.name == name.lower():
            return known
    names = ", ".join(dict.fromkeys(known.name for known in FORMATS))
    raise source.error(f"there is no --format {name}; choose from {names}")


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
