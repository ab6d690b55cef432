"""Tells waveform formats by their first bytes. These run first, so none may claim a frame log."""

import re
import struct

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
_SCOPE_MARKS = {
    "Keysight": rb"AG(01|03|10)....[\0-\xff]\0\0\0",
    "Rigol": rb"RG0[13]....[\0-\xff]\0\0\0|\xa5\xa5(\xa4\x01|\x38\0|\0\0)|\xa1\xa5\0\0"
    rb"|\x01\xff\xff\xff.\xa5",
    "Tektronix": rb"(\x0f\x0f|\xf0\xf0):WFM#|.{0,3}LLWFM|:?(WFMP|WFMO|BYT_N).{0,4000}:CURVE? ?#",
    "LeCroy": rb".{0,64}WAVEDESC\0",
    "Rohde & Schwarz": rb"<\?xml.{0,400}<Database.{0,400}SaveItemType=.Data",
    "Yokogawa": rb".{0,200}\$PublicInfo|(?=.{0,999}NR_PT:)(?=.{0,999}YMU:)",
    "Siglent": rb"\x06\0\0\0....[A-Z]{3}\d",
}
# Siglent's older files have no mark. Each revision has the sample rate at one of these places.
_SIGLENT_RATE_PLACES = (0xF8, 0x1EC, 0x1F0, 0xAA8, 0xDDC, 0x1B78)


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


def is_logic1(source: Source) -> bool:
    return source.head.startswith(b"Data save", 5) and source.head[0] == 0x7F


def is_scope(source: Source) -> bool:
    return scope_maker(source) is not None


def scope_maker(source: Source) -> str | None:
    head = source.head
    if head.startswith(_BINARY_LOG_MAGICS):
        return None
    if source.suffix == ".wfm" and head.startswith(b"\x02\0\0\0"):
        return "Rigol DHO"
    if source.suffix == ".bin" and not (source.options.samplerate or source.options.unitsize):
        for place in _SIGLENT_RATE_PLACES:
            rate, thousands = struct.unpack("<dI", head[place : place + 12].ljust(12, b"\0"))
            if 1 <= rate <= 1e11 and 8 <= thousands <= 11 and not head.startswith((b"AG", b"RG")):
                return "Siglent"
    if b"\0" not in head and not re.search(rb"CURV|<Database|\$PublicInfo|YMU:", head[:8192]):
        return None  # and a text log is spared the compiling of the patterns
    return next((maker for maker, mark in _SCOPE_MARKS.items() if re.match(mark, head, re.S)), None)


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
    if len(lines) > 2 and len(set(text)) > 16 and not re.search("[\0-\x08\x0e-\x1f]", text):
        return letters > 0.4 * len(text)  # the rest may be Chinese
    varied = len(set(text)) > 6 or (len(lines) > 4 and set(text) <= set("01,;\t "))
    return varied and letters > 0.8 * len(text) and (b"\n" in source.head or len(set(text)) > 12)


def is_table(source: Source) -> bool:
    from canwire.readers.waveforms.tables.layout import holds_samples

    return holds_samples(source)
