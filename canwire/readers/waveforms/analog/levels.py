"""Finds the two levels of an analog trace, wherever in the capture the traffic is.

Statistics of a whole capture describe its idle noise, and its extremes describe a spike or the
power coming on. So short windows are judged one by one, and those that hold two levels vote. The
bit time is not known yet, so windows are taken at several strides.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

Volts = NDArray[np.float32]

_WINDOW = 256
_STRIDES = (1, 8, 64, 512, 4096)
_RAREST_SHARE = 0.06
# Swing over the scatter around the levels: 2.7 for noise, 3.5 for a ramp, 4.1 for a sine wave.
_LEAST_CONTRAST, _CLEAN_CONTRAST = 3.3, 4.5
# A frame has at least a dozen edges. More than these prove no more.
_ENOUGH_CROSSINGS = 32
_NARROWEST_EYE = 0.3
_FEWEST_MIRRORED_CROSSINGS = 8
# CAN_H makes half of a pair's swing with a 5 V transceiver, and a third with some for 3.3 V.
_LEAST_SHARE = 0.27
# What a vote adds up.
_CROSSINGS, _LOW, _HIGH, _NOISE, _CLEAN, _BALANCED, _COUPLED, _PULSED = range(8)


@dataclass(frozen=True)
class Levels:
    low: float
    high: float
    noise: float
    """The standard deviation around a level."""
    shortest_run: float
    """The mean number of samples between edges, where they are densest."""
    clean_crossings: float
    """Edges in windows that plainly hold two levels."""
    balanced_share: float
    """For a difference: the share of the edges at which both of its sides moved."""
    coupled_share: float = 0
    """The same, if they need not move evenly, or against each other."""
    fold: float | None = None
    """Set if pulses go both ways from this level. `low` and `high` are then distances from it."""
    leaning: float = 0
    """With a fold: how many more edges there are above it than below."""

    @property
    def swing(self) -> float:
        return self.high - self.low

    def negated(self) -> "Levels":
        return replace(self, low=-self.high, high=-self.low)


@dataclass
class _Vote:
    """Windows that agree on their levels. The sums are weighted by crossings."""

    sums: NDArray[np.float64]
    crossings_by_stride: dict[int, float]
    most_crossings: float = 0

    def mean(self, column: int) -> float:
        return float(self.sums[column] / self.sums[_CROSSINGS])

    @property
    def swing(self) -> float:
        return self.mean(_HIGH) - self.mean(_LOW)

    @property
    def crossings(self) -> float:
        return max(self.crossings_by_stride.values())

    @property
    def weight(self) -> float:
        return self.swing * min(self.crossings, _ENOUGH_CROSSINGS) * (0.25 + self.mean(_CLEAN))


class Survey:
    """Is fed a trace, or the two sides of a difference, in pieces of any length."""

    def __init__(self) -> None:
        self._count = 0
        self._waiting: dict[int, Volts] = {}
        self._votes: dict[int, _Vote] = {}

    def feed(self, sides: Volts) -> None:
        for stride in _STRIDES:
            taken = sides[:, -self._count % stride :: stride]
            if stride in self._waiting:
                taken = np.concatenate((self._waiting[stride], taken), axis=1)
            whole = taken.shape[1] // _WINDOW * _WINDOW
            self._waiting[stride] = taken[:, whole:].copy()
            if whole:
                self._judge(taken[:, :whole].reshape(len(sides), -1, _WINDOW), stride)
        self._count += sides.shape[1]

    def finish(self) -> Levels | None:
        """None for a trace that is flat or only noise."""
        for stride, rest in self._waiting.items():
            if rest.shape[1] >= _WINDOW // 8:
                self._judge(rest[:, np.newaxis], stride)
        votes = sorted(self._votes.values(), key=lambda vote: -vote.weight)
        if not votes:
            return None
        best = votes[0]
        low, high = _eye(votes)
        alike = [vote for vote in votes if vote.mean(_LOW) < (low + high) / 2 < vote.mean(_HIGH)]
        alike = [vote for vote in alike if vote.swing > _NARROWEST_EYE * best.swing] or [best]
        sums = np.sum([vote.sums for vote in alike], axis=0)
        shortest_run = _WINDOW / max(1, *(vote.most_crossings for vote in alike))
        shares = sums[[_BALANCED, _COUPLED]] / sums[_CROSSINGS]
        levels = Levels(low, high, best.mean(_NOISE), shortest_run, sums[_CLEAN], *shares)
        return _folded(levels, votes)

    def _judge(self, sides: Volts, stride: int) -> None:
        windows = sides[0] if len(sides) == 1 else sides[0] - sides[1]
        above, low, high, noise = _split(windows)
        kept = np.flatnonzero(high - low > _LEAST_CONTRAST * noise)
        flips = np.diff(above[kept])
        singles = (flips[:, 1:] & flips[:, :-1]).sum(axis=1)
        # A last digit that flickers has two levels too, but mostly for one sample at a time.
        steady = 3 * singles < flips.sum(axis=1)
        kept, crossings = kept[steady], np.maximum(1, flips.sum(axis=1) - 2 * singles)[steady]
        if not len(kept):
            return
        above, low, high, noise = above[kept], low[kept], high[kept], noise[kept]
        clean = high - low > _CLEAN_CONTRAST * noise
        share = _first_sides_share(sides[:, kept], above, high - low)
        balanced = clean & (abs(share - 0.5) < 0.5 - _LEAST_SHARE)
        coupled = clean & (np.minimum(abs(share), abs(share - 1)) > _LEAST_SHARE / 2)
        # A piece of one slope can pass for two levels, but it does not come back.
        pulsed = clean & (np.diff(above[:, ::8]).sum(axis=1) >= 4)
        low, high = _medians(windows[kept], above)
        rows = np.array([np.ones(len(kept)), low, high, noise, clean, balanced, coupled, pulsed])
        self._count_votes(rows * crossings, high - low, (low + high) / 2, stride)

    def _count_votes(
        self, rows: NDArray[np.float64], swing: Volts, middle: Volts, stride: int
    ) -> None:
        size = np.rint(2 * np.log2(swing, dtype=np.float64))
        place = np.rint(3 * middle / 2 ** (size / 2)).clip(-1e9, 1e9)
        keys, groups = np.unique((place * 1024 + size).astype(np.int64), return_inverse=True)
        sums = np.array([np.bincount(groups, row) for row in rows]).T
        most = np.zeros(len(keys))
        if stride == 1:
            np.maximum.at(most, groups, rows[_CROSSINGS])
        for key, total, crossings in zip(keys.tolist(), sums, most.tolist(), strict=True):
            vote = self._votes.setdefault(key, _Vote(np.zeros(len(rows)), {}))
            vote.sums += total
            vote.crossings_by_stride[stride] = (
                vote.crossings_by_stride.get(stride, 0) + total[_CROSSINGS]
            )
            vote.most_crossings = max(vote.most_crossings, crossings)


def _split(windows: Volts) -> tuple[NDArray[np.bool_], Volts, Volts, Volts]:
    """Which samples are high, and each window's levels and noise; NaN if it has but one level."""
    size = windows.shape[1]
    mean = windows.mean(axis=1)
    centred = windows - mean[:, np.newaxis]
    variance = np.einsum("ij,ij->i", centred, centred) / size
    middle = (centred.min(axis=1) + centred.max(axis=1)) / 2
    with np.errstate(all="ignore"):
        for _ in range(2):  # the second round sets overshoot aside
            above = centred > middle[:, np.newaxis]
            count = above.sum(axis=1, dtype=np.int16).astype(np.float32)
            excess = np.einsum("ij,ij->i", centred, above.astype(np.float32))
            low, high = -excess / (size - count), excess / count
            middle = (low + high) / 2
        low[np.minimum(count, size - count) < _RAREST_SHARE * size] = np.nan
        return above, low + mean, high + mean, np.sqrt(np.maximum(variance + low * high, 0))


def _medians(windows: Volts, above: NDArray[np.bool_]) -> tuple[Volts, Volts]:
    """Slopes pull the means of the two levels together, and the rarer level most."""
    ordered, rows = np.sort(windows), np.arange(len(windows))
    lows = (~above).sum(axis=1)
    return ordered[rows, lows // 2], ordered[rows, (lows + windows.shape[1]) // 2]


def _first_sides_share(sides: Volts, above: NDArray[np.bool_], swing: Volts) -> Volts:
    if len(sides) == 1:
        return np.ones(len(swing), np.float32)
    step = sides[0].mean(axis=1, where=above) - sides[0].mean(axis=1, where=~above)
    return np.asarray(step / swing)


def _eye(votes: list[_Vote]) -> tuple[float, float]:
    """The range that every node's signal spans, as a far node is weaker than a near one."""
    best = votes[0]
    low, high = best.mean(_LOW), best.mean(_HIGH)
    for vote in votes[1:]:
        inner_low, inner_high = max(low, vote.mean(_LOW)), min(high, vote.mean(_HIGH))
        credible = vote.mean(_PULSED) > 0.1 and vote.mean(_CLEAN) > 0.5
        if credible and inner_high - inner_low > _NARROWEST_EYE * best.swing:
            low, high = inner_low, inner_high
    return low, high


def _folded(levels: Levels, votes: list[_Vote]) -> Levels:
    """A node with its wires swapped leaves the same idle level in the other direction."""
    credible = [
        vote for vote in votes if vote.mean(_PULSED) > 0.1 and vote.swing > 0.5 * levels.swing
    ]

    def leaving(idle: float, column: int) -> list[_Vote]:
        return [vote for vote in credible if abs(vote.mean(column) - idle) < 0.15 * levels.swing]

    for idle in (levels.low, levels.high):
        above, below = leaving(idle, _LOW), leaving(idle, _HIGH)
        ups, downs = (
            sum(vote.crossings * vote.mean(_CLEAN) for vote in side) for side in (above, below)
        )
        if min(ups, downs) >= _FEWEST_MIRRORED_CROSSINGS:
            swing = min(levels.swing, above[0].swing, below[0].swing)
            return replace(levels, low=0, high=swing, fold=idle, leaning=ups - downs)
    return levels
