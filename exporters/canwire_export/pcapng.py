"""pcapng files. The blocks come from the encoder that the sigrok decoder uses too."""

import os
import shutil
import struct
import tempfile
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import cast

from canwire_can.events import Event, Finding
from canwire_can.pcapng import (
    OPT_COMMENT,
    PACKET_BLOCK,
    PcapngEncoder,
    pack_block,
    pack_option,
    pack_text_option,
)
from canwire_export import Remark

_EVENTS_PER_WRITE = 256
# block type | length | interface | time, high and low
_HEAD = struct.Struct("<5I")

XL_REMARK = (
    "it holds CAN XL frames (experimental). Wireshark 4.0 misreads their records, "
    "so each has its fields in a packet comment"
)


def write(events: Iterable[Event], path: Path, remark: Remark) -> None:
    encoder = PcapngEncoder()
    causes: list[Finding] = []
    stream = iter(events)
    with path.open("wb") as file:
        while batch := list(islice(stream, _EVENTS_PER_WRITE)):
            while batch and batch[-1].type == "cause":  # they come last
                causes.insert(0, cast(Finding, batch.pop()))
            encoder.add_all(batch)
            file.write(encoder.take())
        if not (encoder.packets and path.is_file()):
            encoder.add_all(causes)
            causes = []
        file.write(encoder.finish())
    if causes:
        _insert_comments(path, causes)
    if encoder.holds_xl:
        remark(XL_REMARK)
    if encoder.unplaced:
        remark(_left_out(encoder.unplaced))


def _insert_comments(path: Path, causes: list[Finding]) -> None:
    """Causes are known only at the end, but belong on the packet with their first sign."""
    with path.open("r+b") as file, tempfile.TemporaryFile(dir=path.parent) as rest:
        start = size = 0
        first_ns = min(cause.time_ns for cause in causes)
        while len(head := file.read(_HEAD.size)) == _HEAD.size:
            kind, length, _, high, low = _HEAD.unpack(head)
            place = file.seek(length - _HEAD.size, os.SEEK_CUR) - length
            if kind == PACKET_BLOCK:
                start, size = place, length
                if high << 32 | low >= first_ns:
                    break
        file.seek(start)
        body = file.read(size)[8:-4]
        shutil.copyfileobj(file, rest)
        options_at = 20 + (int.from_bytes(body[12:16], "little") + 3) // 4 * 4
        options = body[options_at:] or pack_option(0, b"")
        comments = (pack_text_option(OPT_COMMENT, f"cause: {cause.message}") for cause in causes)
        added = b"".join(comment for comment in comments if comment not in options)
        file.seek(start)
        file.write(pack_block(PACKET_BLOCK, body[:options_at] + added + options))
        rest.seek(0)
        shutil.copyfileobj(rest, file)


def _left_out(findings: list[Finding]) -> str:
    kinds = ", ".join(sorted({finding.kind for finding in findings}))
    return f"there is no packet to carry the findings ({kinds}); canwire decode lists them"
