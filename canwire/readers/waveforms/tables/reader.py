"""Tables of samples (CSV and its relatives) from logic analyzers and oscilloscopes."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from canwire.readers.base import Block, Waveform
from canwire.readers.source import HEAD_BYTES, Piece, Source
from canwire.readers.waveforms.collate import Collator, changes, only
from canwire.readers.waveforms.grid import PICOSECONDS, peek_period
from canwire.readers.waveforms.tables.dialects import plain_pieces
from canwire.readers.waveforms.tables.layout import Layout, find_layout
from canwire.readers.waveforms.tables.rows import RowParser, Rows
from canwire.readers.waveforms.tables.timebase import Timebase, find_timebase
from canwire.readers.waveforms.tables.volts import analog_table

LONGEST_HEADER = 1 << 22
_FEWEST_LIVE_ROWS = 4


def read(source: Source) -> Waveform:
    layout, pieces = _after_header(source)
    if layout.decoders:
        source.remark(
            f"left out the columns that hold no pin's levels: {', '.join(layout.decoders)}"
        )
    parser = RowParser(source, layout)
    batches = parser.rows(pieces)
    if (first := next(batches, None)) is None:
        raise source.error("none of its rows can be read; check --decimal, or save it again")
    timebase = find_timebase(source, layout, first.times, on_clock=parser.on_clock)
    batches = chain([first], batches)
    if np.diff(first.values > 0).any(axis=0).all():  # a row for each change, not each sample
        timebase = replace(timebase, even_step=None)
    if layout.is_logic and source.options.threshold is None:
        waveform = _logic_table(source, layout, timebase, batches)
    else:
        waveform = analog_table(source, layout, timebase, batches)
    start_ns = parser.origin_s * 10**9 + timebase.start_ns
    return replace(waveform, start_ns=start_ns if 0 < start_ns < 4e18 else 0)


def _after_header(source: Source) -> tuple[Layout, Iterator[Piece]]:
    pieces = plain_pieces(source)
    text, layout, tried = "", None, 0
    for piece in pieces:
        text += piece.text
        if len(text) >= max(2 * tried, 0 if source.live else HEAD_BYTES):
            layout, tried = find_layout(source, text.split("\n")), len(text)
            if layout and len(layout.cells.rows) >= _FEWEST_LIVE_ROWS:
                break
        if len(text) > LONGEST_HEADER:
            break
    if layout is None or tried < len(text):
        layout = find_layout(source, text.split("\n"))
    if layout is None:
        raise source.error(
            "found no rows of samples in it; they need a time or a sample rate, and a column of "
            "numbers for each channel"
        )
    skipped = layout.cells.first_row
    rest = text.split("\n", skipped)[-1]
    whole, newline, cut = rest.rpartition("\n")
    first = [Piece(skipped + 1, whole + newline), Piece(skipped + 1 + rest.count("\n"), cut)]
    return layout, chain(first, pieces)


def _logic_table(
    source: Source, layout: Layout, timebase: Timebase, batches: Iterator[Rows]
) -> Waveform:
    tick_rate = (timebase.counts_samples and timebase.samplerate) or PICOSECONDS
    blocks = _logic_blocks(source, timebase, tick_rate, batches)
    period: float | None
    if timebase.samplerate:
        period = max(1, tick_rate / timebase.samplerate)
    elif timebase.even_step:
        period = max(1, timebase.even_step * timebase.unit_s * tick_rate)
    else:
        period, blocks = peek_period(blocks, tick_rate, live=source.live)
    return Waveform(
        channels=layout.names,
        tick_rate=tick_rate,
        blocks=lambda indices: only(blocks, indices),
        ticks_per_sample=period or 1,
        sampled=period is not None,
    )


def _logic_blocks(
    source: Source, timebase: Timebase, tick_rate: float, batches: Iterator[Rows]
) -> Iterator[Block]:
    collator = Collator()
    levels: dict[int, bool] = {}
    reached, in_gap = 0, False
    for times, values in batches:
        if ((values != 0) & (values != 1) & (values == values)).any():
            raise source.error(
                "it begins with logic levels, but goes on with other values than 0 and 1; "
                "if they are volts, give --threshold"
            )
        ticks = timebase.ticks(times, tick_rate)
        # Saleae writes a row of X where the recording pauses.
        missing = np.asarray(np.isnan(values).all(axis=0))
        bounds = sorted({0, len(ticks), *changes(missing, before=in_gap).tolist()})
        for start, stop in pairwise(bounds):
            if in_gap != missing[start]:
                in_gap = not in_gap
                begins = int(ticks[start])
                yield collator.release(begins, resume_tick=None if in_gap else begins)
            for channel, row in enumerate(values[:, start:stop]):
                known = np.flatnonzero(row == row) if np.isnan(row).any() else slice(None)
                if len(high := row[known] > 0):
                    places = changes(high, before=levels.get(channel, True))
                    collator.add({channel: ticks[start:stop][known][places]})
                    levels[channel] = bool(high[-1])
        reached = int(ticks[-1])
        if not in_gap:
            yield collator.release(reached)
    yield collator.finish(reached + timebase.counts_samples)
