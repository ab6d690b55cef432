"""Sums up the edges of one frame. The wheel compiles this, since it touches every edge."""

from bisect import bisect_left

from canwire_can.edges import FrameEdges

# Edges are counted in bins from one bit early to one bit late.
BINS_PER_BIT = 50
BINS = 2 * BINS_PER_BIT + 1


class Pulses:
    """An edge is so many ticks late, counted from the dominant edge before it.

    `excess` sums that for edges to recessive, and `drift` for edges to dominant. Each of the latter
    ends a pair of pulses, whose number of bits is its gap.
    """

    def __init__(self, edges: FrameEdges, to_recessive: list[int], to_dominant: list[int]) -> None:
        """Also counts each edge in the bins of its direction."""
        self.pulses = self.dominant_bits = self.pairs = self.span_bits = self.gap_squares = 0
        self.excess = self.excess_squares = self.latest = self.earliest = 0.0
        self.drift = self.drift_squares = self.drift_by_gap = 0.0
        fast = edges.fast_bit <= edges.bits[-1]
        first = bisect_left(edges.bits, edges.fast_bit if fast else edges.control_bit)
        self._add(
            edges.ticks, edges.bits, (first + 1) & ~1, edges.fast_ticks, to_recessive, to_dominant
        )

    def _add(
        self,
        ticks: list[int],
        bits: list[int],
        first: int,
        bit_ticks: float,
        to_recessive: list[int],
        to_dominant: list[int],
    ) -> None:
        scale, middle, last = BINS_PER_BIT / bit_ticks, BINS_PER_BIT + 0.5, BINS - 1
        for index in range(first + 1, len(ticks)):
            fall = (index - 1) & ~1
            bit, fall_bit, tick, fall_tick = bits[index], bits[fall], ticks[index], ticks[fall]
            gap, length = bit - fall_bit, tick - fall_tick
            late = length - gap * bit_ticks
            place = min(max(int(late * scale + middle), 0), last)
            if late > self.latest:
                self.latest = late
            elif late < self.earliest:
                self.earliest = late
            if index & 1:
                to_recessive[place] += 1
                self.pulses += 1
                self.dominant_bits += gap
                self.excess += late
                self.excess_squares += late * late
            else:
                to_dominant[place] += 1
                self.pairs += 1
                self.span_bits += gap
                self.gap_squares += gap * gap
                self.drift += late
                self.drift_squares += late * late
                self.drift_by_gap += late * gap
