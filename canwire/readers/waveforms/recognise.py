"""Tells waveform formats by their first bytes. These run first, so none may claim a frame log."""

import re

from canwire.readers.source import Source

SALEAE_MAGIC = b"<SALEAE>"
RAW_PREAMBLE = re.compile(rb"(?:META samplerate: (\d{1,15})\r?\n|FRAME-BEGIN\r?\n)+")
"""What sigrok-cli prints before the samples, for some inputs and drivers."""

_ZIP_MAGICS = (b"PK\x03\x04", b"PK\x05\x06")
_FIRST_ZIP_NAME = slice(30, 40)
_BINARY_LOG_MAGICS = (
    b"\x0a\x0d\x0d\x0a",  # pcapng
    b"\xa1\xb2",  # big-endian pcap, of any resolution
    b"\xd4\xc3\xb2\xa1",
    b"\x4d\x3c\xb2\xa1",
    b"\x34\xcd\xb2\xa1",
    b"LOGG",  # BLF
    b"MDF ",
    b"UnFinMF",
    b"SQLite format",
)
_VCD_KEYWORD = re.compile(r"\s*\$(date|version|comment|timescale|scope|var)(\s|$)", re.I)


def is_zip(source: Source) -> bool:
    return source.head.startswith(_ZIP_MAGICS)


def is_sal(source: Source) -> bool:
    return _is_zip_with(source, "meta.json", ".sal")


def is_dsl(source: Source) -> bool:
    return _is_zip_with(source, "header", ".dsl")


def _is_zip_with(source: Source, member: str, suffix: str) -> bool:
    if not is_zip(source) or source.head[_FIRST_ZIP_NAME].startswith(b"version"):
        return False
    import zipfile

    try:
        with zipfile.ZipFile(source.file) as directory:
            return member in directory.namelist()
    except (zipfile.BadZipFile, NotImplementedError, OSError, ValueError, OverflowError):
        return source.suffix == suffix


def is_saleae(source: Source) -> bool:
    return source.head.startswith(SALEAE_MAGIC)


def is_vcd(source: Source) -> bool:
    return any(_VCD_KEYWORD.match(line) for line in source.head_lines[:8])


def is_raw(source: Source) -> bool:
    """Raw samples have no mark, so it takes a hint from the user, and content that is no text."""
    if source.head.startswith(_BINARY_LOG_MAGICS):
        return False
    if preamble := RAW_PREAMBLE.match(source.head):
        return not source.head[preamble.end() :].startswith(b"; CSV")
    hinted = source.options.samplerate or source.options.unitsize or source.size is None
    return bool(hinted or source.suffix in (".bin", ".raw")) and not _is_text(source)


def _is_text(source: Source) -> bool:
    lines = source.head_lines[:200]
    text = "".join(lines)[:4096]
    letters = sum(" " <= letter <= "~" or letter == "\t" for letter in text)
    varied = len(set(text)) > 6 or (len(lines) > 4 and set(text) <= set("01,;\t "))
    return varied and letters > 0.8 * len(text) and (b"\n" in source.head or len(set(text)) > 12)


def is_table(source: Source) -> bool:
    from canwire.readers.waveforms.tables.layout import holds_samples

    return holds_samples(source)
