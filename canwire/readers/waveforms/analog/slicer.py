"""A comparator with hysteresis, which places each edge between two samples."""

import numpy as np
from numpy.typing import NDArray

from canwire.readers.waveforms.analog.levels import Levels, Volts
from canwire.readers.waveforms.collate import Ticks, changes

# Half the width of the hysteresis band, as a share of the swing.
_NARROWEST_BAND, _WIDEST_BAND = 0.12, 0.25
_QUIET_CONTRAST = 16
_MOST_SMOOTHING = 32
_LONGEST_WAIT_TICKS = 1 << 24


class Slicer:
    """A level counts once it clears the band, but dates from its crossing of the threshold."""

    def __init__(self, threshold: float, band: float = 0, smoothing: int = 1) -> None:
        self.threshold = threshold
        self._band = band
        self._smoothing = smoothing
        self._level = True
        self._last: tuple[int, float] | None = None
        self._recent = np.zeros(0)
        self._crossed_tick = 0
        self.settled_tick = 0
        """No edge before this tick is still to come."""

    @classmethod
    def between(cls, levels: Levels, threshold: float | None) -> "Slicer":
        swing = levels.high - levels.low
        band = min(max(2 * levels.noise, _NARROWEST_BAND * swing), _WIDEST_BAND * swing)
        if threshold is None:
            threshold = (levels.low + levels.high) / 2
        elif levels.low < threshold < levels.high:
            band = min(band, (threshold - levels.low) / 2, (levels.high - threshold) / 2)
        # Averaging n samples divides noise by the root of n. It must stay well below a bit.
        needed = (_QUIET_CONTRAST * levels.noise / swing) ** 2
        smoothing = min(needed, levels.shortest_run / 5, _MOST_SMOOTHING)
        return cls(threshold, band, max(1, int(smoothing)))

    def restart(self) -> None:
        """After a gap in the recording."""
        self._last, self._recent = None, np.zeros(0)

    def edges(self, ticks: Ticks, volts: Volts) -> Ticks:
        excess = self._smoothed(volts) - np.float32(self.threshold)
        if self._last is None:
            self._crossed_tick = self.settled_tick = int(ticks[0])
            self._last = int(ticks[0]), float(excess[0])
            opening = np.array([ticks[0]] if (excess[0] > 0) != self._level else [], np.int64)
            self._level = bool(excess[0] > 0)
            return np.concatenate((opening, self._follow(ticks, excess, self._last)))
        return self._follow(ticks, excess, self._last)

    def _follow(self, ticks: Ticks, excess: Volts, last: tuple[int, float]) -> Ticks:
        ticks = np.concatenate(([last[0]], ticks))
        excess = np.concatenate((np.array([last[1]], np.float32), excess))
        above = excess > 0
        after = np.flatnonzero(above[1:] != above[:-1]) + 1
        before = after - 1
        share = excess[before] / (excess[before] - excess[after].astype(np.float64))
        spacing = ticks[after] - ticks[before]
        delay = (self._smoothing - 1) / 2
        crossed = ticks[before] + np.rint((share - delay) * spacing).astype(np.int64)
        # A stretch is the samples from one crossing to the next. The first began earlier.
        starts = np.concatenate(([0], after))
        begun = np.concatenate(([self._crossed_tick], crossed))
        begun = np.maximum.accumulate(np.maximum(begun, self.settled_tick))
        cleared: NDArray[np.bool_] = np.maximum.reduceat(abs(excess), starts) >= self._band
        levels = above[starts][cleared]
        edges: Ticks = begun[cleared][changes(levels, before=self._level)]
        self._level = bool(levels[-1]) if len(levels) else self._level
        self._last, self._crossed_tick = (int(ticks[-1]), float(excess[-1])), int(begun[-1])
        settled = int(ticks[-1] - (self._smoothing - 1) * (ticks[-1] - ticks[-2]))
        if above[-1] != self._level:
            settled = min(settled, self._crossed_tick)
        # A trace that lingers in the band must not hold up the other channels for ever.
        self.settled_tick = max(self.settled_tick, settled, int(ticks[0]) - _LONGEST_WAIT_TICKS)
        return edges

    def _smoothed(self, volts: Volts) -> Volts:
        if self._smoothing == 1:
            return volts
        earlier = self._recent if len(self._recent) else np.full(self._smoothing - 1, volts[0])
        joined = np.concatenate((earlier, volts), dtype=np.float64)
        self._recent = joined[1 - self._smoothing :]
        weights = np.full(self._smoothing, 1 / self._smoothing)
        return np.convolve(joined, weights, "valid").astype(np.float32)
