"""Turns packed logic samples into edges. Channel N is bit N of a little-endian sample."""

from collections.abc import Sequence

from canwire.readers.base import Block, Edges


def find_edges_with_numpy(
    samples: memoryview, previous: bytes, channels: Sequence[int], first_tick: int
) -> dict[int, Edges]:
    import numpy as np

    table = np.frombuffer(samples, np.uint8).reshape(-1, len(previous))
    edges: dict[int, Edges] = {}
    for lane in {channel >> 3 for channel in channels}:
        column = table[:, lane]
        places = np.concatenate(([0], np.flatnonzero(column[1:] != column[:-1]) + 1))
        values = column[places]
        changes = values ^ np.concatenate((np.array([previous[lane]], np.uint8), values[:-1]))
        for channel in channels:
            if channel >> 3 == lane:
                ticks = places[changes & (1 << (channel & 7)) != 0]
                if len(ticks):
                    edges[channel] = ticks.astype(np.int64) + first_tick
    return edges


try:
    from canwire.readers.waveforms._scan import find_edges
except ImportError:
    find_edges = find_edges_with_numpy


class EdgeScanner:
    """Is fed samples in pieces of any length, even ones that split a sample.

    `bits` has the place of each channel in a sample, where some are left out.
    """

    def __init__(self, unitsize: int, channels: Sequence[int], bits: Sequence[int] = ()) -> None:
        self._unitsize = unitsize
        self._channel_of = {bits[channel] if bits else channel: channel for channel in channels}
        self._previous = b"\xff" * unitsize
        self._tick = 0
        self.leftover = b""
        """The first bytes of a sample whose rest has not come."""

    def scan(self, samples: bytes) -> Block:
        view = memoryview(self.leftover + samples if self.leftover else samples)
        count = len(view) // self._unitsize
        whole = view[: count * self._unitsize]
        self.leftover = bytes(view[len(whole) :])
        if not count:
            return Block(self._tick, {})
        edges = find_edges(whole, self._previous, list(self._channel_of), self._tick)
        self._previous = bytes(whole[-self._unitsize :])
        self._tick += count
        return Block(self._tick, {self._channel_of[bit]: ticks for bit, ticks in edges.items()})
