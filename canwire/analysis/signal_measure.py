"""Measures a transmitter's bit timing from the edges of its frames.

Only one node drives the bus from the end of arbitration to the end of the CRC, so only those edges
count; in a frame with a rate switch, those of the data phase. Each edge is known to one sample.
That error averages out only if edges fall at varying places between samples, so an uncertainty
shrinks below it only where the measurements show such variation.
"""

import math
from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from operator import mul
from typing import NamedTuple

from canwire_can.edges import FrameEdges

SPREAD_BINS_PER_BIT = 50
_FRAMES_FOR_AVERAGING = 8
_PAIRS_FOR_OFFSET = 50_000


class Estimate(NamedTuple):
    value: float
    uncertainty: float

    def overlaps(self, other: "Estimate", *, slack: float = 0) -> bool:
        return abs(self.value - other.value) <= self.uncertainty + other.uncertainty + slack

    @property
    def likely(self) -> "Estimate":
        """Without the outer half, which takes the worst luck with the sample grid."""
        return Estimate(self.value, self.uncertainty / 2)

    def is_outside(self, lowest: float, highest: float) -> bool:
        """Whether it is so for certain."""
        return self.value + self.uncertainty < lowest or self.value - self.uncertainty > highest


@dataclass(frozen=True, kw_only=True)
class Quality:
    """`bitrate` is the bus's rate in the measured phase, which `clock_ppm` compares with."""

    frames: int
    bitrate: float
    true_bitrate: float
    clock_ppm: Estimate
    asymmetry_ns: Estimate
    """How much too long dominant pulses are, and so how much too short recessive ones."""
    glitches: int
    sample_points: tuple[float, float]
    """The shares of a bit between which no edge was seen."""
    samples_per_bit: float


class Pulses:
    """One frame: how many ticks late each edge is, counted from the dominant edge before it."""

    __slots__ = ("bit_ticks", "dominant_bits", "falls", "gaps", "rises", "span_bits")

    def __init__(self, edges: FrameEdges) -> None:
        fast = edges.fast_bit <= edges.bits[-1]
        first = (bisect_left(edges.bits, edges.fast_bit if fast else edges.control_bit) + 1) & ~1
        self.bit_ticks = bit_ticks = edges.fast_ticks if fast else edges.nominal_ticks
        bits, origin = edges.bits[first:], edges.ticks[0]
        off = [
            tick - origin - bit * bit_ticks
            for tick, bit in zip(edges.ticks[first:], bits, strict=True)
        ]
        starts = off[::2]
        self.rises = [rise - fall for fall, rise in zip(starts, off[1::2], strict=False)]
        self.falls = [fall - before for before, fall in pairwise(starts)]
        self.gaps = [bit - before for before, bit in pairwise(bits[::2])]
        """The bits between dominant edges."""
        self.span_bits = sum(self.gaps)
        self.dominant_bits = sum(bits[1::2]) - sum(bits[: 2 * len(self.rises) : 2])


class PulseOffset:
    """Finds out whether every pulse is too long by the same time, whatever its number of bits.

    No clock does that. A recorder does, if it stores pulse lengths and miscounts each by one, and
    over a frame that would add up to look like a fast or slow clock. This is a least-squares fit
    of one offset, with a clock of its own for each frame. It counts pairs of pulses, in ticks.
    """

    def __init__(self, sample_ticks: float) -> None:
        self._sample_ticks = sample_ticks
        self._pairs = 0
        self._drift = self._sum = self._weight = self._squares = 0.0

    def add(self, pulses: Pulses) -> None:
        if self._pairs > _PAIRS_FOR_OFFSET:
            return
        gaps, falls = pulses.gaps, pulses.falls
        drift, cross, gap_squares = (
            sum(falls),
            sum(map(mul, gaps, falls)),
            sum(map(mul, gaps, gaps)),
        )
        self._pairs += len(gaps)
        self._drift += drift
        self._sum += drift - pulses.span_bits * cross / gap_squares
        self._weight += len(gaps) - pulses.span_bits**2 / gap_squares
        self._squares += sum(map(mul, falls, falls)) - cross * cross / gap_squares

    def could_be(self, ticks: float) -> bool:
        if abs(ticks) > 2.5 * self._sample_ticks:
            return False
        return self._fit().overlaps(Estimate(ticks, 0.3 * abs(ticks)))

    @property
    def ticks(self) -> float:
        """0 unless it is certain, and accounts for the drift of the whole bus."""
        fit, per_pair = self._fit(), self._drift / max(1, self._pairs)
        agrees = abs(fit.value - per_pair) + fit.uncertainty < 0.4 * abs(per_pair)
        return per_pair if agrees and self.could_be(per_pair) else 0

    def _fit(self) -> Estimate:
        if self._weight < 1e-6:
            return Estimate(0, math.inf)
        offset = self._sum / self._weight
        noise = math.sqrt(max(0, self._squares - offset * self._sum) / self._pairs)
        return Estimate(offset, 4 * max(noise, 0.3 * self._sample_ticks) / self._weight**0.5)


class Measure:
    """Sums over the frames of one identifier or node, at one bit rate."""

    def __init__(self, bit_ticks: float, sample_ticks: float, tick_ns: float) -> None:
        self.bit_ticks, self.sample_ticks, self.tick_ns = bit_ticks, sample_ticks, tick_ns
        self.frames = self.glitches = self.bits = self.pairs = self.pulses = self.dominant_bits = 0
        self.drift = self.slopes = self.slope_squares = self.excess = self.excess_squares = 0.0
        self.latest = self.earliest = 0.0

    def add(self, pulses: Pulses, glitches: int) -> None:
        rises, falls = pulses.rises, pulses.falls
        drift = sum(falls)
        slope = drift / pulses.span_bits
        self.frames += 1
        self.glitches += glitches
        self.bits += pulses.span_bits
        self.pairs += len(falls)
        self.drift += drift
        self.slopes += slope
        self.slope_squares += slope * slope
        self.pulses += len(rises)
        self.dominant_bits += pulses.dominant_bits
        self.excess += sum(rises)
        self.excess_squares += sum(map(mul, rises, rises))
        self.latest = max(self.latest, *rises, *falls)
        self.earliest = min(self.earliest, *rises, *falls)

    @classmethod
    def joined(cls, parts: list["Measure"]) -> "Measure":
        whole = cls(parts[0].bit_ticks, parts[0].sample_ticks, parts[0].tick_ns)
        for name in vars(whole).keys() - {"bit_ticks", "sample_ticks", "tick_ns"}:
            setattr(whole, name, sum(getattr(part, name) for part in parts))
        whole.latest = max(part.latest for part in parts)
        whole.earliest = min(part.earliest for part in parts)
        return whole

    def quality(self, offset_ticks: float) -> Quality:
        """`offset_ticks` is that of `PulseOffset`."""
        bit_ticks, sample_ticks = self.bit_ticks, self.sample_ticks
        slope = (self.drift - offset_ticks * self.pairs) / self.bits
        scatter = _deviation(self.excess, self.excess_squares, self.pulses)
        dithered = scatter > 0.35 * sample_ticks
        asymmetry = (self.excess - slope * self.dominant_bits) / self.pulses - offset_ticks / 2
        asymmetry_error = sample_ticks * (0.5 if dithered else 1) + 3 * scatter / self.pulses**0.5

        slope_error = max(sample_ticks, 2 * scatter) * self.frames / self.bits
        between_frames = _deviation(self.slopes, self.slope_squares, self.frames)
        if self.frames >= _FRAMES_FOR_AVERAGING and between_frames > 0.2 * slope_error:
            slope_error = max(4 * between_frames, 2 * slope_error) / self.frames**0.5
        slope_error += 0.25 * abs(offset_ticks) * self.pairs / self.bits
        bitrate = 1e9 / (bit_ticks * self.tick_ns)
        speed = bit_ticks / (bit_ticks + slope)
        return Quality(
            frames=self.frames,
            bitrate=round(bitrate, 3),
            true_bitrate=round(bitrate * speed, 3),
            clock_ppm=Estimate(1e6 * (speed - 1), 1e6 * speed**2 * slope_error / bit_ticks),
            asymmetry_ns=Estimate(asymmetry * self.tick_ns, asymmetry_error * self.tick_ns),
            glitches=self.glitches,
            sample_points=(self.latest / bit_ticks, 1 + self.earliest / bit_ticks),
            samples_per_bit=bit_ticks / sample_ticks,
        )


def _deviation(total: float, squares: float, count: int) -> float:
    return math.sqrt(max(0, squares / count - (total / count) ** 2))


class Phase:
    """All frames at one bit rate: their edges by place in the bit, for each direction."""

    def __init__(self, sample_ticks: float) -> None:
        self.to_recessive = Counter[int]()
        self.to_dominant = Counter[int]()
        self.offset = PulseOffset(sample_ticks)

    def add(self, pulses: Pulses) -> None:
        self.offset.add(pulses)
        scale = SPREAD_BINS_PER_BIT / pulses.bit_ticks
        self.to_recessive.update([round(late * scale) for late in pulses.rises])
        self.to_dominant.update([round(late * scale) for late in pulses.falls])
