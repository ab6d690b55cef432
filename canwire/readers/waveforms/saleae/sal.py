"""The digital channels of Saleae Logic 2 captures (.sal). Saleae does not document this format.

A ZIP with `meta.json` and a member `digital-N.bin` for each channel, all little-endian:

    member    "<SALEAE>", u32 version, u32 type 100, u8, f64 sample rate, u64 start in Unix ms,
              f64 fraction of a ms, optional first and last sample kept, u64 blocks
    optional  u8 flag, and a u64 if the flag is set
    v1 block  u64 first sample, u64 end, 3 x u64, u64 size, runs, u64 entries, entries
    entry     u64 sample, u64 byte, u32 level; the first gives the level of the first run
    v2 and 3  u64 first sample, u64 end, u16 level of the first run, u64 size, runs
    run       length - 1, high digits first: 6 bits and "more" in bit 6, then 7 and "more" in bit 7
"""

import json
import math
import re
import struct
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from canwire.errors import CanwireError
from canwire.readers.base import Block, Waveform
from canwire.readers.source import Source
from canwire.readers.waveforms.archive import Archive
from canwire.readers.waveforms.collate import LAST_TICK, Ticks, merge
from canwire.readers.waveforms.recognise import SALEAE_MAGIC

MOST_CHANNELS = 256
LARGEST_BLOCK_BYTES = 1 << 24
_MEMBER = re.compile(r"digital-([0-9]{1,4})\.bin")
_RUN = re.compile(rb"[\x00-\x3f]|[\x40-\x7f][\x80-\xff]{0,7}[\x00-\x7f]")
_DIGITAL = 100
_ENTRY_BYTES = 20
_LEFT_OVER_S = 1e-4
_LATEST_MS = 4 * 10**12
_REMEDY = "in Logic 2, use File > Export Data, as binary or CSV"


def read(source: Source) -> Waveform:
    archive = Archive(source)
    found = filter(None, map(_MEMBER.fullmatch, archive.members))
    names = dict(sorted((int(match[1]), match[0]) for match in found))
    if not names:
        raise source.error(f"it has no digital channel, and analog ones need exporting; {_REMEDY}")
    if len(names) > MOST_CHANNELS:
        raise source.error(f"it has more than {MOST_CHANNELS} channels; save fewer")
    if any(name.startswith("analog-") for name in archive.members):
        source.remark(f"only its digital channels are read; for the analog ones, {_REMEDY}")
    members = [_Member(source, archive, name) for name in names.values()]
    first = members[0]
    if any(member.samplerate != first.samplerate for member in members):
        raise source.error(f"its channels differ in sample rate; {_REMEDY}")
    origin = min(member.first_sample for member in members)
    start_ns = first.start_ns + round(origin * 1e9 / first.samplerate)

    labels, shown_until_s = _meta(archive)

    def blocks(indices: Sequence[int]) -> Iterator[Block]:
        chosen = [members[index] for index in indices]
        total_bytes = sum(member.size for member in chosen) or 1
        source.progress = lambda: sum(member.done_bytes for member in chosen) / total_bytes
        return merge([members[index].edges(index, origin, shown_until_s) for index in indices])

    return Waveform(
        channels=[labels.get(number) or f"Channel {number}" for number in names],
        tick_rate=source.options.samplerate or first.samplerate,
        blocks=blocks,
        start_ns=start_ns if start_ns < _LATEST_MS * 10**6 else 0,
    )


def _meta(archive: Archive) -> tuple[dict[int, str], float]:
    """The channel names and the end time. Their places vary by release, and we can do without."""
    labels, end_s = {}, math.inf
    with suppress(AttributeError, KeyError, OverflowError, RecursionError, TypeError, ValueError):
        data = json.loads(archive.text("meta.json"))["data"]
        for row in data["rowsSettings"]:
            channel = row.get("channel", row)
            if channel.get("type") == "Digital":
                labels[channel.get("deviceChannel", channel.get("index"))] = str(row["name"])
        end_s = float(data["captureProgress"]["processedInterval"]["end"])
    return labels, end_s


@lru_cache(1 << 16)
def _run_length(code: bytes) -> int:
    value = code[0] & 0x3F
    for byte in code[1:]:
        value = value << 7 | byte & 0x7F
    return value + 1


class _Member:
    """One digital channel. Opening it reads the header and the first block."""

    def __init__(self, source: Source, archive: Archive, name: str) -> None:
        self._source, self._name = source, name
        self._pieces = archive.pieces(name)
        self._buffer = bytearray()
        self.size = archive.members[name].file_size
        self.done_bytes = 0
        magic, self._version, kind = self._unpack("<8sII")
        if magic != SALEAE_MAGIC or kind != _DIGITAL or self._version not in (1, 2, 3):
            raise self._error(f"has an unknown layout (version {self._version}, type {kind})")
        self.samplerate, start_ms, fraction_ms = self._unpack("<xdQd")
        if not (1 <= self.samplerate <= 1e12 and abs(fraction_ms) <= 1):
            raise self._error("has an impossible sample rate or start time")
        self.start_ns = max(0, start_ms * 10**6 + round(fraction_ms * 1e6))
        self._kept_from = self._optional(0)
        self._kept_until = self._optional(LAST_TICK) + 1
        (count,) = self._unpack("<Q")
        self._blocks = (self._block() for _ in range(count))
        self._first_block = next(self._blocks, None)
        begins = int(self._first_block[1][0]) if self._first_block else LAST_TICK
        self.first_sample = max(self._kept_from, begins)

    def edges(self, index: int, origin: int, shown_until_s: float) -> Iterator[Block]:
        level, reached, block = 1, None, self._first_block
        while block is not None:
            first_level, bounds = block
            if reached is not None and bounds[0] != reached:
                raise self._error(f"has a break after sample {reached}")
            samples = bounds[int(first_level == level) : -1]
            level, reached = level ^ len(samples) & 1, int(bounds[-1])
            block = next(self._blocks, None)
            # Logic shows and exports only what every channel has, so a little may be left over.
            if block is None and 0 < reached / self.samplerate - shown_until_s < _LEFT_OVER_S:
                self._kept_until = min(self._kept_until, math.ceil(shown_until_s * self.samplerate))
            # Edges in a part that was trimmed off land on its end, where all but one cancel.
            ticks = np.maximum(samples[samples < self._kept_until], self.first_sample) - origin
            yield Block(max(0, min(reached, self._kept_until) - origin), {index: ticks})
        for _ in self._pieces:  # the checksum comes at the end
            pass

    def _block(self) -> tuple[int, Ticks]:
        """The level of the first run, and the samples at which runs begin and the last ends."""
        if self._version == 1:
            first, end, size = self._unpack("<QQ24xQ")
            runs = self._take(size)
            entries = self._take(_ENTRY_BYTES * self._unpack("<Q")[0])
            level = int.from_bytes(entries[16:_ENTRY_BYTES], "little")
        else:
            first, end, level, size = self._unpack("<QQHQ")
            runs = self._take(size)
        lengths = list(map(_run_length, _RUN.findall(runs)))
        if level > 1 or end >= LAST_TICK or sum(lengths) != end - first:
            raise self._error(f"is damaged in the block that begins at sample {first}")
        return level, np.cumsum([first, *lengths], dtype=np.int64)

    def _optional(self, default: int) -> int:
        return min(int(self._unpack("<Q")[0]), LAST_TICK) if self._take(1)[0] else default

    def _unpack(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack(layout, self._take(struct.calcsize(layout)))

    def _take(self, size: int) -> bytes:
        if size > min(LARGEST_BLOCK_BYTES, self.size - self.done_bytes):
            raise self._error(f"is cut off, or claims an impossible {size:,} bytes")
        while len(self._buffer) < size:
            self._buffer += next(self._pieces)
        taken = bytes(self._buffer[:size])
        del self._buffer[:size]
        self.done_bytes += size
        return taken

    def _error(self, fault: str) -> CanwireError:
        return self._source.error(f"its member {self._name!r} {fault}; {_REMEDY}")
