"""Finds the two wires of a bus among analog channels, also where a fault has undone the pair."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, combinations

import numpy as np

from canwire.readers.waveforms.analog.levels import Levels, Volts
from canwire.readers.waveforms.analog.spool import Replay

Sides = tuple[int, ...]
"""One channel, or the two of a difference."""
Surveyed = Mapping[Sides, Levels | None]

_AS_GOOD = 0.95
_SKETCH_SAMPLES = 1 << 12
# Two probes differ by this much on one voltage: an offset, and a share of the reading.
_OFFSET_VOLTS, _GAIN_ERROR = 0.25, 0.04


class Sketch:
    """A few thousand samples from all over the capture, and each channel's extremes."""

    def __init__(self, channels: int) -> None:
        self._volts = np.zeros((channels, 0), np.float32)
        self._count, self._stride = 0, 1
        self._lowest = np.full(channels, np.inf, np.float32)
        self._highest = -self._lowest

    def feed(self, volts: Volts) -> None:
        taken = volts[:, -self._count % self._stride :: self._stride]
        self._volts = np.concatenate((self._volts, taken), axis=1)
        self._count += volts.shape[1]
        while self._volts.shape[1] > 2 * _SKETCH_SAMPLES:
            self._volts, self._stride = self._volts[:, ::2], 2 * self._stride
        self._lowest = np.minimum(self._lowest, volts.min(axis=1))
        self._highest = np.maximum(self._highest, volts.max(axis=1))

    def reach(self, sides: Sides) -> float:
        return max(float(self._highest[side] - self._lowest[side]) for side in sides)

    def tied(self, sides: Sides) -> bool:
        return len(sides) == 2 and self._meetings(sides).shape[1] > self._volts.shape[1] / 8

    def mirrored(self, sides: Sides) -> bool:
        """Whether two wires part evenly from a bus's middle, whatever the shape of their pulses."""
        if len(sides) != 2 or self._volts.shape[1] < 200:
            return False
        first, second = self._volts[list(sides)]
        apart, middle = abs(first - second), (first + second) / 2
        near, far = np.percentile(apart, (1, 96))
        centre = float(np.median(middle[apart <= near]))
        if far - near <= 1 or not _is_mid_supply(centre):
            return False
        parted = apart > near + 0.35 * (far - near)
        return bool(np.percentile(abs(middle[parted] - centre) / apart[parted], 80) < 0.22)

    def stuck(self, sides: Sides) -> bool:
        """Whether two wires, with no other channel, stay where a dominant bit puts them."""
        if len(sides) != 2 or len(self._volts) != 2 or not self._volts.size:
            return False
        first, second = np.median(self._volts, axis=1)
        is_flat = self._volts.std(axis=1).max() < _OFFSET_VOLTS / 2
        parted = 1.4 < abs(first - second) < 4.5
        return bool(is_flat and parted and _is_mid_supply((first + second) / 2))

    def rest(self, sides: Sides) -> tuple[float, ...]:
        volts = self._meetings(sides) if self.tied(sides) else self._volts[list(sides)]
        return tuple(np.median(volts, axis=1).tolist() if volts.size else [0.0] * len(sides))

    def _meetings(self, sides: Sides) -> Volts:
        first, second = both = self._volts[list(sides)]
        return both[:, abs(first - second) < _OFFSET_VOLTS + _GAIN_ERROR * abs(first)]


def _is_mid_supply(volts: float) -> bool:
    return 1.5 < volts < 3.1


def pairs(levels: Surveyed, sketch: Sketch, taken: set[int]) -> list[Sides]:
    """Two channels are a bus if they move against each other, or only their difference is clean."""
    candidates = []
    for sides, found in levels.items():
        if len(sides) == 2 and found is not None and found.clean_crossings:
            alone = sum(_crossings(levels, channel) for channel in sides)
            cleaner = found.clean_crossings > 1.3 * alone + 8
            if found.balanced_share > 0.35 or cleaner or _rides_common_mode(levels, sides, found):
                candidates.append((found.balanced_share, sides))
    # A scope's math channel moves against a wire as well as the other wire does, but comes later.
    best = max((share for share, _ in candidates), default=0)
    candidates.sort(key=lambda candidate: (-min(candidate[0], _AS_GOOD * best), candidate[1]))
    chosen: list[Sides] = []
    # Without a terminator, a pair may never settle on two levels.
    shapeless = (sides for sides in levels if taken.isdisjoint(sides) and sketch.mirrored(sides))
    for sides in chain((sides for _, sides in candidates), shapeless):
        if taken.isdisjoint(sides):
            taken = taken.union(sides)
            chosen.append(sides)
    return chosen


def _rides_common_mode(levels: Surveyed, sides: Sides, difference: Levels) -> bool:
    """With a ground shift or a leak, both wires can go one way, and still part as a bus does."""
    wires = [levels[side,] for side in sides]
    is_logic = all(wire and abs(wire.low) < 0.5 and wire.high > 2.5 for wire in wires)
    meets = min(abs(difference.low), abs(difference.high)) < 0.08 * difference.swing
    return difference.coupled_share > 0.12 and meets and 1 < difference.swing < 4 and not is_logic


def is_high_first(levels: Surveyed, sides: Sides, difference: Levels) -> bool:
    """Dominant is the level further from 0 V, but on fault-tolerant CAN, whose CAN_H rests at 0."""
    first, second = (levels[side,] for side in sides)
    near = 0.15 * difference.swing
    if first and second and min(difference.high, -difference.low) > near:
        lows = sorted((abs(first.low), abs(second.low)))
        if lows[0] < near / 3 and lows[1] > near:
            return abs(first.low) < abs(second.low)
    return abs(difference.high) > abs(difference.low)


def twins(levels: Surveyed, lone: Sequence[int], replay: Replay) -> dict[int, int]:
    """For a channel, a later one that only repeats it, as an open wire repeats the other."""
    found: dict[int, int] = {}
    for first, second in combinations(lone, 2):
        one, other = levels[first,], levels[second,]
        if one is None or other is None or {first, second} & {*found, *found.values()}:
            continue
        # A logic pin goes from ground to its supply. A bus keeps off ground, unless shorted to it.
        is_bus = one.low > max(0.5, 0.2 * one.high) or max(-one.low, one.high) < _OFFSET_VOLTS
        alike = max(abs(one.low - other.low), abs(one.high - other.high)) < 0.3 * one.swing
        if alike and is_bus and _move_together(replay, (first, second), one):
            found[first] = second
    return found


def _move_together(replay: Replay, sides: Sides, levels: Levels) -> bool:
    counts = np.zeros(4, np.int64)
    for samples in replay():
        first, second = samples.volts[list(sides)] > (levels.low + levels.high) / 2
        counts += np.bincount(first + 2 * second, minlength=4)
    return bool(counts[1] + counts[2] < 0.15 * min(counts[0], counts[3]))


def has_signal(levels: Surveyed, channel: int, sketch: Sketch) -> bool:
    """The ringing of a shorted pair can pass for two levels too."""
    found, (rest,) = levels[channel,], sketch.rest((channel,))
    if found is None or not found.clean_crossings:
        return False
    if abs(rest - (found.low + found.high) / 2) < 0.25 * found.swing:
        return False
    return sketch.reach((channel,)) < 2 * found.swing or _is_mid_supply(rest)


def mates(levels: Surveyed, lone: Sequence[int], sketch: Sketch) -> Iterator[tuple[int, int]]:
    """A channel, and one without a signal that rests where it does, as on a shorted pair."""

    def strength(channel: int) -> float:
        found = levels[channel,]
        return found.swing * found.clean_crossings if found else 0

    def is_faint(channel: int, beside: int) -> bool:
        own, other = levels[channel,], levels[beside,]
        return bool(own and other and own.swing < 0.3 * other.swing)

    left = sorted(lone, key=lambda channel: -strength(channel))
    while left:
        channel = left.pop(0)
        still = [
            other
            for other in left
            if (not has_signal(levels, other, sketch) or is_faint(other, channel))
            and (sketch.tied((channel, other)) or sketch.stuck((channel, other)))
        ]
        if still:
            mate = min(still, key=lambda other: (-sketch.reach((other,)), abs(other - channel)))
            left.remove(mate)
            yield channel, mate


def _crossings(levels: Surveyed, channel: int) -> float:
    found = levels[channel,]
    return found.clean_crossings if found else 0
