"""The analog channels of a sigrok session. They are apart because they need numpy."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from canwire.readers.base import Block, Waveform
from canwire.readers.source import Source
from canwire.readers.waveforms.analog.digitise import TICKS_PER_SAMPLE, sliced
from canwire.readers.waveforms.analog.levels import Volts
from canwire.readers.waveforms.analog.spool import Samples
from canwire.readers.waveforms.archive import Archive
from canwire.readers.waveforms.collate import merge

_FLOAT = np.dtype("<f4")
_BYTES_AT_ONCE = 1 << 19


def with_analog(
    source: Source,
    archive: Archive,
    channels: Sequence[tuple[str, list[str]]],
    logic: Waveform | None,
    samplerate: float,
) -> Waveform:
    """The logic channels, then the analog ones, each given as its name and its members."""
    sizes = [sum(archive.members[chunk].file_size for chunk in chunks) for _, chunks in channels]
    done = 0

    def replay() -> Iterator[Samples]:
        nonlocal done
        done = 0
        last = np.zeros((len(channels), 1), np.float32)
        streams = [_volts(archive, chunks) for _, chunks in channels]
        for parts in zip_longest(*streams, fillvalue=np.zeros(0, np.float32)):
            # A recording that was stopped has channels of unequal length. They keep their level.
            volts = last.repeat(max(map(len, parts)), axis=1)
            for row, part in zip(volts, parts, strict=True):
                if len(part):
                    row[: len(part)], row[len(part) :] = part, part[-1]
            first, done, last = done, done + volts.shape[1], volts[:, -1:]
            yield Samples(np.arange(first, done, dtype=np.int64) * TICKS_PER_SAMPLE, volts)

    analog = sliced(source, [name for name, _ in channels], replay, samplerate * TICKS_PER_SAMPLE)
    count = len(logic.channels) if logic else 0

    def blocks(indices: Sequence[int]) -> Iterator[Block]:
        streams: list[Iterator[Block]] = []
        if logic and (chosen := [index for index in indices if index < count]):
            streams.append(map(_in_finer_ticks, logic.blocks(chosen)))
        if chosen := [index - count for index in indices if index >= count]:
            source.progress = lambda: done * _FLOAT.itemsize / max(sizes)
            streams.append(_renumbered(block, count) for block in analog.blocks(chosen))
        return merge(streams)

    names = [*(logic.channels if logic else ()), *analog.channels]
    taps = {count + index: tap for index, tap in analog.taps.items()}
    return replace(analog, channels=names, blocks=blocks, taps=taps)


def _in_finer_ticks(block: Block) -> Block:
    edges = {index: np.asarray(ticks) * TICKS_PER_SAMPLE for index, ticks in block.edges.items()}
    return Block(block.end_tick * TICKS_PER_SAMPLE, edges)


def _renumbered(block: Block, first: int) -> Block:
    return Block(block.end_tick, {first + index: ticks for index, ticks in block.edges.items()})


def _volts(archive: Archive, chunks: list[str]) -> Iterator[Volts]:
    """In parts of one size, whatever the size of the chunks, so that channels keep in step."""
    held = bytearray()
    for piece in (piece for chunk in chunks for piece in archive.pieces(chunk)):
        held += piece
        while len(held) >= _BYTES_AT_ONCE:
            yield np.frombuffer(held[:_BYTES_AT_ONCE], _FLOAT)
            del held[:_BYTES_AT_ONCE]
    if count := len(held) // _FLOAT.itemsize:
        yield np.frombuffer(held, _FLOAT, count)
