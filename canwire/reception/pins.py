"""A controller's TXD pin beside the bus: how to tell one, and what it adds.

Whenever TXD is dominant, the bus and RXD are too, one loop delay later.
"""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from statistics import fmean

from canwire_can.bits import FLAG_BITS

_REMEMBERED_EDGES = 4096
_COMPARED_PULSES = 256
_LONGEST_DELAY_BITS = 0.8
_IDLE_BITS = 9.5
FIRST, WITH_OTHERS, LATER, SILENT = "first", "with-others", "later", "silent"


class Recent:
    """The latest edges of a channel. It is high before an edge with an even index."""

    def __init__(self) -> None:
        self.edges = array("q")
        self.start_tick = 0

    def add(self, edges: "array[int]") -> None:
        drop = max(0, len(self.edges) - _REMEMBERED_EDGES) & ~1
        if drop and edges:
            self.start_tick = self.edges[drop]
            del self.edges[:drop]
        self.edges += edges

    def pulses(self, inverted: bool, since_tick: float) -> Iterator[tuple[int, int]]:
        """The whole dominant ones."""
        edges, first = self.edges, bisect_right(self.edges, since_tick)
        for index in range(first + (first + inverted & 1), len(edges) - 1, 2):
            yield edges[index], edges[index + 1]

    def pulse_at(self, inverted: bool, tick: float) -> tuple[int, int] | None:
        index = bisect_right(self.edges, tick)
        if index + inverted & 1 and 0 < index < len(self.edges):
            return self.edges[index - 1], self.edges[index]
        return None


@dataclass(frozen=True)
class TxdPin:
    """`stretch_ticks` is how much longer a pulse of this node alone is on the bus than on TXD."""

    edges: Recent
    inverted: bool
    pulses: int
    delay_ticks: float | None
    stretch_ticks: float

    def part_in_flag(self, start_tick: float, end_tick: float, bit_ticks: float) -> str | None:
        """Whose flag ends first began first. None if the edges are no longer known."""
        if start_tick < self.edges.start_tick:
            return None
        for fall, rise in self.edges.pulses(self.inverted, start_tick - 6 * bit_ticks):
            if fall > end_tick:
                break
            if rise - fall >= FLAG_BITS * bit_ticks and rise > start_tick:
                if end_tick - rise - (self.delay_ticks or 0) - self.stretch_ticks > 0.6 * bit_ticks:
                    return FIRST
                return LATER if rise - start_tick > 7.5 * bit_ticks else WITH_OTHERS
        return SILENT


def find_pin(
    pin: Recent, inverted: bool, bus: Recent, bus_inverted: bool, bit_ticks: float, fewest: int
) -> TxdPin | bool:
    """False if it is no TXD pin of that bus, and True while there are too few pulses to tell."""
    since_tick = max(pin.start_tick, bus.start_tick)
    known_tick = bus.edges[-1] if bus.edges else 0
    delays, stretches = [], []
    covered = stray = 0
    quiet_tick = since_tick
    for fall, rise in islice(pin.pulses(inverted, since_tick), _COMPARED_PULSES):
        idle, quiet_tick = fall - quiet_tick > _IDLE_BITS * bit_ticks, rise
        if rise - fall < 0.7 * bit_ticks:
            continue
        echo = bus.pulse_at(bus_inverted, rise - 0.15 * bit_ticks)
        if echo is None or echo[0] - fall > _LONGEST_DELAY_BITS * bit_ticks:
            stray += rise < known_tick or bisect_left(bus.edges, fall) == len(bus.edges)
            if stray > 1 + covered // 16:
                return False
            continue
        covered += 1
        if echo[0] - fall > -0.3 * bit_ticks:
            stretches.append(echo[1] - echo[0] - (rise - fall))
            if idle and echo[0] >= fall:
                delays.append(echo[0] - fall)
    if covered < fewest or stray > covered // 16 or 2 * len(stretches) < covered:
        return covered < _COMPARED_PULSES // 2
    # Other nodes can only make a pulse begin earlier or end later.
    delays.sort()
    delay = fmean(delays[len(delays) // 4 :]) if delays else None
    return TxdPin(pin, inverted, len(stretches), delay, min(stretches))
