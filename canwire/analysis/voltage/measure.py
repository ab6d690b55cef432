"""The levels of one frame, where only its sender drives the bus."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from canwire.analysis.voltage.tape import Stretch
from canwire_can.edges import FrameEdges

Times = NDArray[np.float64]


class Pulses(NamedTuple):
    """Edges, of which the first and then every other one go to dominant."""

    edges: Times
    bit_ticks: float
    bit_starts: Times
    """As a receiver times them. Empty where the bits are not known."""
    is_dominant: NDArray[np.bool_]

    @classmethod
    def of_frame(cls, frame: FrameEdges) -> "Pulses":
        """From the end of arbitration, or from the rate switch, to the end of the CRC."""
        fast = frame.fast_bit <= frame.bits[-1]
        first = (bisect_left(frame.bits, frame.fast_bit if fast else frame.control_bit) + 1) & ~1
        ticks, bits = np.array(frame.ticks[first:], float), np.array(frame.bits[first:], int)
        runs = np.repeat(np.arange(len(bits[1:])), np.diff(bits))
        synced = runs & ~1
        since = np.arange(len(runs)) + bits[:1] - bits[synced] if len(runs) else runs
        return cls(ticks, frame.fast_ticks, ticks[synced] + since * frame.fast_ticks, runs % 2 == 0)

    def longest(self, *, dominant: bool, most: int = 8) -> list[int]:
        """The edges that begin the longer half of the runs at one level."""
        runs = np.arange(not dominant, len(self.edges) - 1, 2)
        ordered = runs[np.argsort(self.edges[runs] - self.edges[runs + 1], kind="stable")]
        return list(ordered[: min(most, (len(runs) + 1) // 2)])

    def inside(self, runs: list[int], *shares: float) -> Times:
        starts, ends = self.edges[runs], self.edges[np.add(runs, 1)]
        return np.asarray(starts + np.outer(shares, ends - starts)).ravel()


class Levels(NamedTuple):
    """In the trace's volts. `high` is the wire that this sender takes for CAN_H."""

    high: float
    low: float
    recessive_high: float
    recessive_low: float
    rest_high: float
    """On the idle bus before the frame."""
    rest_low: float
    noise: float
    """The standard deviation of the difference there."""
    weakest: float
    """The lowest difference at the sample point of a dominant bit; NaN if there is no telling."""
    strongest: float
    """The highest at that of a recessive bit."""

    @property
    def dominant(self) -> float:
        return self.high - self.low

    @property
    def recessive(self) -> float:
        return self.recessive_high - self.recessive_low

    @property
    def rest(self) -> float:
        return self.rest_high - self.rest_low

    @property
    def swing(self) -> float:
        return self.dominant - self.rest

    @property
    def common(self) -> float:
        return (self.high + self.low) / 2

    @property
    def rest_common(self) -> float:
        return (self.rest_high + self.rest_low) / 2

    @property
    def steps(self) -> tuple[float, float]:
        """How far each wire moves, from the idle bus or within the frame."""
        return (
            max(abs(self.high - self.recessive_high), abs(self.high - self.rest_high)),
            max(abs(self.low - self.recessive_low), abs(self.low - self.rest_low)),
        )

    @property
    def flatter_wire(self) -> int:
        """0 for `high`, and 1 for `low`."""
        return int(self.steps[1] < self.steps[0])

    def exchanged(self) -> "Levels":
        high, low, recessive_high, recessive_low, rest_high, rest_low = self[:6]
        return Levels(low, high, recessive_low, recessive_high, rest_low, rest_high, *self[6:])


def measure_levels(
    stretch: Stretch, pulses: Pulses, idle: Stretch, sample_point: float
) -> tuple[Levels, bool]:
    """Also says whether the second wire is the sender's CAN_H. It needs three edges."""
    tops = pulses.inside(pulses.longest(dominant=True), 0.45, 0.5, 0.55, 0.6, 0.65)
    floors = pulses.inside(pulses.longest(dominant=False), 0.6, 0.65, 0.7)
    settled = stretch.at(np.concatenate((tops, floors)))
    dominant, recessive = (middle(part) for part in np.split(settled, [len(tops)], axis=1))
    rest, noise = recessive, 0.0
    if len(idle.ticks):
        rest, noise = middle(idle.wires), float(idle.difference.std())
    levels = Levels(*dominant, *recessive, *rest, noise, np.nan, np.nan)  # type: ignore[call-arg]
    second = levels.swing < 0
    levels = levels.exchanged() if second else levels
    # Between the last sample of a bit and the first of the next, the trace is only a guess.
    point = min(sample_point, 1 - 1.5 * stretch.step_ticks / pulses.bit_ticks)
    if len(pulses.bit_starts) and point >= 0.6:
        high, low = stretch.at(pulses.bit_starts + point * pulses.bit_ticks)
        sampled = low - high if second else high - low
        levels = levels._replace(
            weakest=float(sampled[pulses.is_dominant].min(initial=np.inf)),
            strongest=float(sampled[~pulses.is_dominant].max(initial=-np.inf)),
        )
    return levels, second


def middle(rows: NDArray[np.floating]) -> list[float]:
    """The mean of each row's middle half: blind to spikes, and finer than the scope's steps."""
    quarter = rows.shape[1] // 4
    return list(map(float, np.sort(rows)[:, quarter : rows.shape[1] - quarter].mean(axis=1)))
