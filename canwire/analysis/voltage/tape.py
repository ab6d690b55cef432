"""Hands out the samples of a tap in order, stretch by stretch."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from canwire.readers.base import Tap
from canwire.readers.waveforms.analog.levels import Volts
from canwire.readers.waveforms.collate import Ticks


class Stretch(NamedTuple):
    """It always has two wires. Beside one that was probed alone, the second is ground."""

    ticks: Ticks
    wires: Volts

    @property
    def difference(self) -> Volts:
        difference: Volts = self.wires[0] - self.wires[1]
        return difference

    @property
    def step_ticks(self) -> float:
        return float(self.ticks[-1] - self.ticks[0]) / max(1, len(self.ticks) - 1)

    def exchanged(self) -> "Stretch":
        return Stretch(self.ticks, self.wires[::-1])

    def at(self, ticks: ArrayLike) -> NDArray[np.float64]:
        """A row for each wire."""
        return np.array([np.interp(np.asarray(ticks), self.ticks, wire) for wire in self.wires])

    def cut(self, start_tick: float, end_tick: float) -> "Stretch":
        start, end = np.searchsorted(self.ticks, (int(start_tick), int(end_tick)))
        return Stretch(self.ticks[start:end], self.wires[:, start:end])


class Tape:
    """Plays a tap once, from its start, and holds one piece of it at a time."""

    def __init__(self, tap: Tap) -> None:
        self._pieces = tap.replay()
        self._held: Stretch | None = None

    def until(self, end_tick: float, finest_ticks: float, size: int) -> Iterator[Stretch]:
        """What is left before a tick, in stretches of about `size` samples.

        Samples that are closer together than `finest_ticks` are thinned out.
        """
        parts: list[Stretch] = []
        count = 0
        for ticks, wires in self._until(int(end_tick)):
            stride = max(1, int(finest_ticks * (len(ticks) - 1) / max(1, ticks[-1] - ticks[0])))
            parts.append(Stretch(ticks[::stride], wires[:, ::stride]))
            count += len(parts[-1].ticks)
            if count >= size:
                yield _joined(parts)
                parts, count = [], 0
        if parts:
            yield _joined(parts)

    def _until(self, end_tick: int) -> Iterator[Stretch]:
        while True:
            if self._held is None:
                if (samples := next(self._pieces, None)) is None:
                    return
                ground = np.zeros((2 - len(samples.volts), len(samples.times)), np.float32)
                self._held = Stretch(samples.times, np.concatenate((samples.volts, ground)))
            ticks, wires = self._held
            count = int(ticks.searchsorted(end_tick))
            self._held = Stretch(ticks[count:], wires[:, count:]) if count < len(ticks) else None
            if count:
                yield Stretch(ticks[:count], wires[:, :count])
            if count < len(ticks):
                return


def _joined(parts: list[Stretch]) -> Stretch:
    if len(parts) == 1:
        return parts[0]
    ticks, wires = zip(*parts, strict=True)
    return Stretch(np.concatenate(ticks), np.concatenate(wires, axis=1))
