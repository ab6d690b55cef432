"""Makes blocks from edges that arrive channel by channel, each at its own pace."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from canwire.readers.base import Block, Edges

Ticks = NDArray[np.int64]
LAST_TICK = 2**62


class Collator:
    """Holds edges until every channel has come as far."""

    def __init__(self) -> None:
        self._held: dict[int, Ticks] = {}
        self._end_tick = 0

    def add(self, edges: Mapping[int, Edges] | Mapping[int, ArrayLike]) -> None:
        for channel, new in edges.items():
            ticks = np.asarray(new, np.int64)
            if channel in self._held:
                ticks = np.concatenate((self._held[channel], ticks))
            self._held[channel] = ticks

    def release(self, end_tick: int, resume_tick: int | None = None) -> Block:
        """The edges before `end_tick`. No edge that is added later may lie before it."""
        self._end_tick = max(self._end_tick, end_tick)
        edges: dict[int, Edges] = {}
        for channel, ticks in list(self._held.items()):
            count = int(np.searchsorted(ticks, self._end_tick))
            if len(ready := _without_pairs(ticks[:count])):
                edges[channel] = ready
            if count == len(ticks):
                del self._held[channel]
            else:
                self._held[channel] = ticks[count:]
        return Block(self._end_tick, edges, resume_tick)

    def finish(self, end_tick: int) -> Block:
        """Everything that is left."""
        ends = [int(ticks[-1]) + 1 for ticks in self._held.values() if len(ticks)]
        return self.release(max([end_tick, *ends]))


def _without_pairs(ticks: Ticks) -> Ticks:
    """Two changes on one tick are none."""
    if not (ticks[1:] == ticks[:-1]).any():
        return ticks
    unique, counts = np.unique(ticks, return_counts=True)
    return np.asarray(unique[counts % 2 == 1])


def merge(streams: Sequence[Iterator[Block]]) -> Iterator[Block]:
    """Joins streams of different channels. One that ends early keeps its last level."""
    collator = Collator()
    reached = dict.fromkeys(range(len(streams)), 0)
    released = furthest = 0
    while reached:
        slowest = min(reached, key=reached.__getitem__)
        if reached[slowest] > released:
            released = reached[slowest]
            yield collator.release(released)
        if (block := next(streams[slowest], None)) is None:
            del reached[slowest]
        else:
            collator.add(block.edges)
            reached[slowest] = block.end_tick
            furthest = max(furthest, block.end_tick)
    yield collator.finish(furthest)


def only(blocks: Iterator[Block], indices: Sequence[int]) -> Iterator[Block]:
    wanted = set(indices)
    for block in blocks:
        edges = {index: ticks for index, ticks in block.edges.items() if index in wanted}
        yield Block(block.end_tick, edges, block.resume_tick)


def changes(levels: NDArray[np.bool_], *, before: bool) -> NDArray[np.intp]:
    """The places where `levels` differs from the level before."""
    return np.flatnonzero(levels != np.concatenate(([before], levels))[:-1])
