"""The digital channels of Saleae Logic 1 captures (.logicdata). Saleae does not document them.

A portable Boost archive. An integer is a length byte and that many bytes, low first. A class says
`0, version` where it is first used, and those numbers vary by release. So a channel is found by
what must hold within it, and its runs are checked against its index.

    file     7F, version, "Data save" (older) or "Data save2", ..., sample rate, ..., channels
    channel  ..., end, 1, last edge, samples after it, their level, array, then six arrays:
             one unknown, runs of 1, 2, 4 and 8 bytes, and the index
    array    length, 0, length, chunks of 32,768 elements, further elements; then the elements
    run      its length in samples, and its level in the top bit
    index    32 bytes for a stretch of runs in one array: i64 first sample, i64 first place in that
             array, i64 last place of the stretch before, the array (1 to 4), and stray padding
"""

import re
import shutil
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from canwire.errors import CanwireError
from canwire.readers.base import Block, Waveform
from canwire.readers.source import Source
from canwire.readers.waveforms.collate import LAST_TICK, changes, merge

MOST_CHANNELS = 16
_ELEMENT_BYTES = (1, 1, 2, 4, 8, 32)
_STRETCHES_AT_ONCE = 1 << 14
_SEARCHED_BYTES, _OVERLAP_BYTES = 1 << 20, 64
_LOWEST_RATE, _HIGHEST_RATE = 1000, 10**10
_REMEDY = "in Logic 1, use Options > Export Data, as VCD or CSV"

_MARK = re.compile(rb"\x7f\x01.\x01.Data save(2?)", re.S)
_BYTE = rb"(?:\0|\x01.)"
_INTEGER = rb"(?:\0|%b)" % b"|".join(rb"\x0%d.{%d}" % (size, size) for size in range(1, 9))
_CHANNEL = re.compile(
    rb"\x01(?=\x01(%b%b(?:\0|\x01\x01)(?:\0|\x01[\1-\5])))" % (_INTEGER, _INTEGER), re.S
)
# The device, the channel's number, its kind and class, its colour, its row, and its name's length.
_NAMED = re.compile(
    rb"\x08.{8}(%b)(?:\x01\x01)?(?:\0\x01.)?%b{3}\x01\xff%b\x01(.)" % (_BYTE, _BYTE, _BYTE), re.S
)
_SWITCHED_ON = re.compile(rb"(\x08.{8})(?:%b%b\1)*%b%b" % ((_BYTE,) * 4), re.S)


class _Array(NamedTuple):
    offset: int
    length: int


class _Channel(NamedTuple):
    offset: int
    last_edge: int
    end: int
    last_level: bool
    arrays: list[_Array]
    """Empty if they cannot be read."""


def read(source: Source) -> Waveform:
    if (mark := _MARK.match(source.head)) is None:
        raise source.error(f"it has no Logic 1 header; {_REMEDY}")
    settings = source.head[mark.end() :]
    rates = (number for number in _integers(settings, 4)[0] if number >= _LOWEST_RATE)
    samplerate = source.options.samplerate or next(rates, 0)
    file = _File(source)
    found = list(file.channels())
    if not found or not _LOWEST_RATE <= samplerate <= _HIGHEST_RATE:
        raise source.error(f"found no digital channel in this Logic 1 capture; {_REMEDY}")
    names = _names(settings[: found[0].offset], len(found), older=not mark[1])
    kept = [place for place, channel in enumerate(found) if channel.arrays]
    if lost := ", ".join(name for place, name in enumerate(names) if place not in kept):
        why = f"cut off, damaged or stored in an unknown way; {_REMEDY}"
        if not kept:
            raise source.error(f"its samples are {why}")
        source.remark(f"left out {lost}, as {why}")

    def blocks(indices: Sequence[int]) -> Iterator[Block]:
        end = max(channel.end for channel in found)
        for block in merge([file.edges(found[kept[index]], index) for index in indices]):
            source.progress = lambda done=block.end_tick: done / end  # type: ignore[misc]
            yield block

    return Waveform(channels=[names[index] for index in kept], tick_rate=samplerate, blocks=blocks)


def _integers(data: bytes, count: int) -> tuple[list[int], int]:
    """Up to `count` of them, and the bytes that they take."""
    numbers: list[int] = []
    place = 0
    while len(numbers) < count and place < len(data) and data[place] < min(9, len(data) - place):
        numbers.append(int.from_bytes(data[place + 1 : place + 1 + data[place]], "little"))
        place += 1 + data[place]
    return numbers, place


def _encoded(number: int) -> bytes:
    size = (number.bit_length() + 7) // 8
    return bytes([size]) + number.to_bytes(size, "little")


def _names(settings: bytes, count: int, *, older: bool) -> list[str]:
    """Every input of the device has a name, but only those that were switched on have samples."""
    labels: dict[int, str] = {}
    for match in _NAMED.finditer(settings):
        label = settings[match.end() : match.end() + match[2][0]].decode("utf-8", "canwire-cp1252")
        labels.setdefault(match[1][-1], label if label.isprintable() else "")
    numbers = []
    if older:  # sample rate, length, pre-trigger length, count, 0, and the inputs
        fields = _integers(settings, 5 + MOST_CHANNELS)[0]
        numbers = fields[5 : 5 + sum(fields[3:4])]
    elif listed := _SWITCHED_ON.search(settings):  # device, input, and 1 for digital
        fields = _integers(listed[0], 6 * MOST_CHANNELS)[0]
        numbers = [
            number for number, kind in zip(fields[1::3], fields[2::3], strict=False) if kind == 1
        ]
    if len(set(numbers)) < max(count, len(numbers)) or max(numbers) >= MOST_CHANNELS:
        numbers, labels = list(range(count)), labels if len(labels) == count else {}
    return [labels.get(number) or f"Channel {number}" for number in numbers]


class _File:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._file: IO[bytes] = source.file
        if source.size is None or source.compressed:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._file.close)
            shutil.copyfileobj(source.stream(), self._file)
        self._size = self._file.seek(0, 2)

    def channels(self) -> Iterator[_Channel]:
        start = count = 0
        while start < self._size and count < MOST_CHANNELS:
            data = self._read(start, _SEARCHED_BYTES + _OVERLAP_BYTES)
            following = start + _SEARCHED_BYTES
            for match in _CHANNEL.finditer(data):
                last_edge, rest, level, _ = _integers(match[1], 4)[0]
                end = last_edge + rest
                if 0xFF < end < LAST_TICK and data.endswith(_encoded(end), 0, match.start()):
                    following = start + match.end(1)
                    arrays = self._arrays(following)
                    yield _Channel(following, last_edge, end, bool(level), arrays)
                    if arrays:
                        following = arrays[-1].offset + arrays[-1].length * _ELEMENT_BYTES[-1]
                    count += 1
                    break
            start = following

    def _arrays(self, place: int) -> list[_Array]:
        arrays = []
        for element_bytes in _ELEMENT_BYTES:
            data = self._read(place, _OVERLAP_BYTES)
            skipped = 3 if data.startswith(b"\0\x01") else 0
            fields, size = _integers(data[skipped:], 5)
            length = fields[0] if fields else 0
            arrays.append(_Array(place + skipped + size, length))
            place = arrays[-1].offset + length * element_bytes
            if len(fields) < 5 or fields[1:3] != [0, length] or place > self._size:
                return []
        return [] if arrays[0].length else arrays

    def edges(self, channel: _Channel, index: int) -> Iterator[Block]:
        level, reached = True, 0
        places = [0] * len(_ELEMENT_BYTES)
        for samples, kinds, counts in self._stretches(channel):
            kind_of_run = np.repeat(kinds, counts)
            lengths, levels = np.empty(len(kind_of_run), np.int64), np.empty(len(kind_of_run), bool)
            for kind in np.unique(kinds).tolist():
                chosen, size = kind_of_run == kind, _ELEMENT_BYTES[kind]
                count, array = int(chosen.sum()), channel.arrays[kind]
                if places[kind] + count > array.length:
                    raise self._damaged(reached)
                data = self._read(array.offset + places[kind] * size, count * size)
                runs = np.frombuffer(data, f"<i{size}")
                lengths[chosen], levels[chosen] = runs & np.iinfo(runs.dtype).max, runs < 0
                places[kind] += count
            starts = np.cumsum(np.concatenate(([reached], lengths)))
            indexed = starts[np.cumsum(counts) - counts]
            if (indexed != samples).any() or starts.min() < 0 or starts.max() > channel.last_edge:
                raise self._damaged(reached)
            ticks = starts[changes(levels, before=level)]
            level, reached = bool(levels[-1]), int(starts[-1])
            yield Block(reached, {index: ticks})
        if reached != channel.last_edge:
            raise self._damaged(reached)
        yield Block(
            channel.end, {index: np.array([reached] * (level != channel.last_level), np.int64)}
        )

    def _stretches(self, channel: _Channel) -> Iterator[tuple[NDArray[np.int64], ...]]:
        """The first sample, the array and the number of runs of each, some at a time."""
        offset, length = channel.arrays[-1]
        most_runs = sum(array.length for array in channel.arrays[1:-1])
        for done in range(0, length, _STRETCHES_AT_ONCE):
            data = self._read(offset + 32 * done, 32 * min(_STRETCHES_AT_ONCE + 1, length - done))
            samples, firsts, lasts, kinds = np.frombuffer(data, "<i8").reshape(-1, 4).T
            kinds = kinds & 0xFF
            if kinds.min() < 1 or kinds.max() > 4:
                raise self._damaged(0)
            final = channel.arrays[kinds[-1]].length - 1
            counts = (np.append(lasts[1:], final) - firsts + 1)[:_STRETCHES_AT_ONCE]
            if counts.min() < 1 or max(counts.max(), counts.sum()) > most_runs:
                raise self._damaged(0)
            yield samples[:_STRETCHES_AT_ONCE], kinds[:_STRETCHES_AT_ONCE], counts

    def _read(self, place: int, size: int) -> bytes:
        self._file.seek(place)
        return self._file.read(size)

    def _damaged(self, sample: int) -> CanwireError:
        return self._source.error(f"a channel is damaged after sample {sample:,}; {_REMEDY}")
