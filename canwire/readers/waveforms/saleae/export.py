"""Saleae Logic 2 binary exports, versions 0 and 1: one channel a file, all little-endian.

    file        "<SALEAE>", i32 version, i32 type; in version 1 a u64 count of parts; the parts
    v0 digital  u32 level, f64 begin, f64 end, u64 count, f64 times
    v1 digital  u32 level, f64 sample rate, f64 begin, f64 end, u64 count, f64 times
    v0 analog   f64 begin, u64 sample rate, u64 downsampling, u64 count, f32 volts
    v1 analog   f64 begin, f64 trigger, f64 sample rate, i64 downsampling, u64 count, f32 volts

Times are in seconds. Nothing was recorded between two parts.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from canwire.readers.base import Block, Waveform
from canwire.readers.source import Source
from canwire.readers.waveforms.analog.digitise import TICKS_PER_SAMPLE, sliced
from canwire.readers.waveforms.analog.spool import Samples, Spool
from canwire.readers.waveforms.collate import LAST_TICK, Collator, Ticks
from canwire.readers.waveforms.grid import PICOSECONDS, peek_period
from canwire.readers.waveforms.recognise import SALEAE_MAGIC

_DIGITAL, _ANALOG = 0, 1
_LAYOUTS = {
    (0, _DIGITAL): ("<IddQ", "level begin_s end_s count"),
    (1, _DIGITAL): ("<IdddQ", "level samplerate begin_s end_s count"),
    (0, _ANALOG): ("<dQQQ", "begin_s samplerate downsampling count"),
    (1, _ANALOG): ("<d8xdqQ", "begin_s samplerate downsampling count"),
}
_VALUES_AT_ONCE = 1 << 17
_REMEDY = "export it again from Logic 2"


@dataclass(frozen=True)
class _Part:
    begin_s: float
    count: int
    end_s: float = 0
    level: int = 0
    samplerate: float = 0
    downsampling: int = 1


class _Export:
    """One pass over the file. The values of a part must be read before the next part."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._stream = source.stream()
        self.cut_off = False
        magic, self._version, self.kind = self._unpack("<8sii") or (b"", 0, 0)
        if magic != SALEAE_MAGIC:
            raise source.error(f"it has no Saleae header; {_REMEDY}")
        if (self._version, self.kind) not in _LAYOUTS:
            raise source.error(
                f"an unknown Saleae layout (version {self._version}, type {self.kind}); if it "
                "was unpacked from a .sal file, give that instead, or else export as CSV"
            )
        parts = self._parts()
        if (first := next(parts, None)) is None:
            raise source.error(f"it holds no samples; {_REMEDY}")
        self.first = first
        self.parts = chain([first], parts)

    def _parts(self) -> Iterator[_Part]:
        layout, names = _LAYOUTS[self._version, self.kind]
        (count,) = (self._unpack("<Q") or (0,)) if self._version else (1,)
        for _ in range(count):
            if (fields := self._unpack(layout)) is None:
                return
            part = _Part(**dict(zip(names.split(), fields, strict=True)))
            rated = 1 <= part.samplerate <= 1e12 or "samplerate" not in names
            if not (rated and part.level <= 1 and 1 <= part.downsampling <= 1e9):
                raise self.source.error(f"its header is damaged; {_REMEDY}")
            yield part

    def values(self, part: _Part, dtype: str) -> Iterator[NDArray[Any]]:
        size = np.dtype(dtype).itemsize
        for done in range(0, part.count, _VALUES_AT_ONCE):
            data = self._read(size * min(_VALUES_AT_ONCE, part.count - done))
            if len(data) >= size:
                yield np.frombuffer(data, dtype, len(data) // size)
            if self.cut_off:
                return

    def ticks(self, times_s: Any, tick_rate: float, earliest: int) -> Ticks:
        with np.errstate(all="ignore"):
            ticks = np.rint((np.atleast_1d(times_s) - self.first.begin_s) * tick_rate)
            in_order = (np.diff(ticks, prepend=earliest) >= 0).all() and ticks[-1] < LAST_TICK
        if not in_order:
            raise self.source.error(f"its times run backwards or are out of range; {_REMEDY}")
        return np.asarray(ticks, np.int64)

    def remark_if_cut_off(self) -> None:
        if self.cut_off:
            self.source.remark("it is cut off; what comes before the cut was read")

    def _unpack(self, layout: str) -> tuple[Any, ...] | None:
        data = self._read(struct.calcsize(layout))
        return None if self.cut_off else struct.unpack(layout, data)

    def _read(self, size: int) -> bytes:
        data = self._stream.read(size)
        self.cut_off |= len(data) < size
        return data


def read(source: Source) -> Waveform:
    export = _Export(source)
    stem = PurePath(source.name.removesuffix(".gz")).stem
    number = re.match(r"(?:digital|analog)_([0-9]+)", stem, re.I)
    name = f"Channel {number[1] if number else 0}"
    return _digital(export, name) if export.kind == _DIGITAL else _analog(export, name)


def _start_ns(export: _Export) -> int:
    return round(export.first.begin_s * 1e9) if 0 < export.first.begin_s < 4e9 else 0


def _digital(export: _Export, name: str) -> Waveform:
    period, blocks = peek_period(_digital_blocks(export), PICOSECONDS, live=False)
    if samplerate := export.source.options.samplerate or export.first.samplerate:
        period = max(1, PICOSECONDS / samplerate)
    return Waveform(
        channels=[name],
        tick_rate=PICOSECONDS,
        blocks=lambda _: blocks,
        ticks_per_sample=period or 1,
        sampled=period is not None,
        start_ns=_start_ns(export),
    )


def _digital_blocks(export: _Export) -> Iterator[Block]:
    collator = Collator()
    level, reached = 1, 0
    for part in export.parts:
        begin = int(export.ticks(part.begin_s, PICOSECONDS, reached)[0])
        if begin > reached:
            yield collator.finish(reached)
            yield collator.release(begin, resume_tick=begin)
        if part.level != level:
            collator.add({0: [begin]})
        level, reached = part.level ^ part.count & 1, begin
        for times_s in export.values(part, "<f8"):
            ticks = export.ticks(times_s, PICOSECONDS, reached)
            collator.add({0: ticks})
            reached = int(ticks[-1])
            yield collator.release(reached)
        if not export.cut_off:
            reached = max(reached, int(export.ticks(part.end_s, PICOSECONDS, 0)[0]))
    yield collator.finish(reached)
    export.remark_if_cut_off()


def _analog(export: _Export, name: str) -> Waveform:
    source = export.source
    tick_rate = export.first.samplerate / export.first.downsampling * TICKS_PER_SAMPLE
    if source.size is None:
        spool = Spool(source)
        for samples in _analog_samples(export, tick_rate):
            spool.append(samples)
        waveform = sliced(source, [name], spool.replay, tick_rate)
    else:
        passes = chain([export], iter(lambda: _Export(source), None))
        waveform = sliced(
            source, [name], lambda: _analog_samples(next(passes), tick_rate), tick_rate
        )
    export.remark_if_cut_off()
    return replace(waveform, start_ns=_start_ns(export))


def _analog_samples(export: _Export, tick_rate: float) -> Iterator[Samples]:
    reached = 0
    for part in export.parts:
        period_s, done = part.downsampling / part.samplerate, 0
        for volts in export.values(part, "<f4"):
            times_s = part.begin_s + np.arange(done, done + len(volts)) * period_s
            ticks = export.ticks(times_s, tick_rate, reached)
            gap = not done and ticks[0] - reached > 2 * period_s * tick_rate
            yield Samples(ticks, volts[np.newaxis], after_gap=bool(gap))
            done, reached = done + len(volts), int(ticks[-1])
