"""Recovers the sample period of a capture that was saved as the times of its edges."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from canwire.readers.base import Block
from canwire.readers.waveforms.collate import Ticks

PICOSECONDS = 10**12
_FEWEST_EDGES = 12
_ENOUGH_EDGES = 2000
_MOST_BLOCKS = 16
# The leading digits of the rates that analyzers offer.
_RATE_DIGITS = (1, 1.2, 1.25, 1.5, 1.6, 2, 2.4, 2.5, 3, 3.125, 3.2, 4, 4.8, 5, 6, 6.25, 6.4, 7.5, 8)
_RATES = [digits * 10**power for power in range(4, 10) for digits in _RATE_DIGITS]


def peek_period(
    blocks: Iterator[Block], tick_rate: float, *, live: bool
) -> tuple[float | None, Iterator[Block]]:
    """The ticks per sample that the first edges show, if they do, and all the blocks again."""
    seen: list[Block] = []
    parts: dict[int, list[Ticks]] = {}
    count = 0
    for block in blocks:
        seen.append(block)
        for channel, edges in block.edges.items():
            ticks = np.asarray(edges, np.int64)[:_ENOUGH_EDGES]
            parts.setdefault(channel, []).append(ticks[ticks > 0])
            count += len(ticks)
        if live or count >= _ENOUGH_EDGES or len(seen) >= _MOST_BLOCKS:
            break
    channels = [np.concatenate(part) for part in parts.values()]
    return _period([ticks for ticks in channels if len(ticks)], tick_rate), chain(seen, blocks)


def _period(channels: list[Ticks], tick_rate: float) -> float | None:
    busy = [ticks for ticks in channels if len(ticks) >= _FEWEST_EDGES]
    if not busy:
        return None
    ticks = np.unique(np.concatenate(channels))
    offsets = ticks - ticks[0]
    divisor = int(np.gcd.reduce(offsets))
    period = _rounded_period(offsets, divisor, tick_rate)
    if period is None and divisor > tick_rate / 1e9:
        period = divisor
    # An ideal signal has all its edges on the grid of its bits, and that is no sample rate.
    if period is None or all(np.mean(np.diff(ticks) < 1.5 * period) > 0.1 for ticks in busy):
        return None
    return period


def _rounded_period(offsets: Ticks, divisor: int, tick_rate: float) -> float | None:
    """Finds 41.667 ns, say, in times that were rounded to whole nanoseconds."""
    step = 10 ** (len(str(divisor)) - len(str(divisor).rstrip("0")))
    for rate in _RATES:
        period = tick_rate / rate
        if period < 4 * step or period < divisor:
            break
        if (abs(offsets - np.rint(offsets / period) * period) <= 1.01 * step).all():
            return float(period)
    return None
