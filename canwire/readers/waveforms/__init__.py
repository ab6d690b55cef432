"""The table of waveform formats, in the order in which they are tried."""

from canwire.readers.base import Format

FORMATS: tuple[Format, ...] = (
    Format(
        "sr",
        "sigrok session",
        lambda source: source.head.startswith(b"PK"),
        "canwire.readers.waveforms.sigrok",
    ),
)
