"""Measures a transmitter's bit timing from the edges of its frames.

Only one node drives the bus from the end of arbitration to the end of the CRC, so only those edges
count; in a frame with a rate switch, those of the data phase. Each edge is known to one sample.
That error averages out only if edges fall at varying places between samples, so an uncertainty
shrinks below it only where the measurements show such variation.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from canwire.analysis.wire.signal.pulses import BINS, Pulses
from canwire_can.edges import FrameEdges

_FRAMES_FOR_AVERAGING = 8
_SUMS = (
    *("frames", "glitches", "bits", "pairs", "pulses", "dominant_bits"),
    *("drift", "slopes", "slope_squares", "excess", "excess_squares"),
)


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
        cross, gap_squares = pulses.drift_by_gap, pulses.gap_squares
        self._pairs += pulses.pairs
        self._drift += pulses.drift
        self._sum += pulses.drift - pulses.span_bits * cross / gap_squares
        self._weight += pulses.pairs - pulses.span_bits * pulses.span_bits / gap_squares
        self._squares += pulses.drift_squares - cross * cross / gap_squares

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
        slope = pulses.drift / pulses.span_bits
        self.frames += 1
        self.glitches += glitches
        self.bits += pulses.span_bits
        self.pairs += pulses.pairs
        self.drift += pulses.drift
        self.slopes += slope
        self.slope_squares += slope * slope
        self.pulses += pulses.pulses
        self.dominant_bits += pulses.dominant_bits
        self.excess += pulses.excess
        self.excess_squares += pulses.excess_squares
        if pulses.latest > self.latest:
            self.latest = pulses.latest
        if pulses.earliest < self.earliest:
            self.earliest = pulses.earliest

    @classmethod
    def joined(cls, parts: list["Measure"]) -> "Measure":
        whole = cls(parts[0].bit_ticks, parts[0].sample_ticks, parts[0].tick_ns)
        for name in _SUMS:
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
        self.to_recessive, self.to_dominant = [0] * BINS, [0] * BINS
        self.offset = PulseOffset(sample_ticks)

    def add(self, edges: FrameEdges) -> Pulses:
        pulses = Pulses(edges, self.to_recessive, self.to_dominant)
        if pulses.pairs:
            self.offset.add(pulses)
        return pulses
