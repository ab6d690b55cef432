"""Ranks the bit rates that the edges of a burst could be at, before any is tried as a frame."""

from .bits import Line, Starved
from .readings import COMMON_RATES, OTHER_RATES
from .settings import Clock

# The clock of an FD Light responder may be this far off.
SAME_RATE_LIGHT = 0.08
_FEWEST_SAMPLES = 1.9
_SLOWEST_NEW_RATE = 9000


class Candidates:
    def __init__(self, line: Line, clock: Clock) -> None:
        self._line = line
        self._clock = clock

    def fast(self, index: int, nominal_ticks: float, *, xl: bool) -> "list[tuple[float, float]]":
        rates = self._rates_up_from(1.03 * nominal_ticks, odd=True)
        return self._rank(index, rates, 22.5 if xl else 10.5, 10.6 * nominal_ticks)[:4]

    def nominal(
        self, index: int, pause_ticks: float, starved: "list[Starved]", locked_ticks: float
    ) -> "list[tuple[float, float]]":
        """`locked_ticks` is the bit time of a bus that has one, and otherwise 0."""
        line, locked = self._line, bool(locked_ticks)
        ranked = []  # type: list[tuple[float, float]]
        slowest_ticks = self._ticks(_SLOWEST_NEW_RATE if locked else OTHER_RATES[0])
        for rate in self._rates_up_from(min(slowest_ticks, pause_ticks / 7), odd=not locked):
            bit_ticks = self._ticks(rate)
            if locked and abs(bit_ticks / locked_ticks - 1) < SAME_RATE_LIGHT:
                continue
            try:  # SOF begins a pulse of one to five bits
                if (0.7 if locked else 0.4) < line.pulse_bits(index, bit_ticks, 6) < 5.8:
                    ranked += self._rank(index, [rate], 10.6, 11 * bit_ticks)
            except Starved as hunger:
                if locked:
                    raise
                starved.append(hunger)
        ranked.sort(reverse=True)
        if locked:
            return [candidate for candidate in ranked[:2] if candidate[0] > 0.3]
        return ranked[:8]

    def _rank(
        self, index: int, rates: "list[float]", longest_bits: float, limit_ticks: float
    ) -> "list[tuple[float, float]]":
        """Scores and bit times, best first. In a tie, the common and then the slower rate wins."""
        ranked = []
        for rate in rates:
            bit_ticks = self._ticks(rate)
            score = self._line.fit(index, bit_ticks, min(longest_bits * bit_ticks, limit_ticks), 16)
            if score > 0:
                ranked.append((round(score * (1.15 if rate in COMMON_RATES else 1), 6), bit_ticks))
        return sorted(ranked, reverse=True)

    def _rates_up_from(self, most_ticks: float, *, odd: bool) -> "list[float]":
        # A simulation's edges are exact, so there one tick a bit is enough.
        least_ticks = (
            _FEWEST_SAMPLES if self._clock.sampled else 0.99
        ) * self._clock.ticks_per_sample
        slowest, fastest = self._clock.tick_rate / most_ticks, self._clock.tick_rate / least_ticks
        rates = COMMON_RATES + OTHER_RATES if odd else COMMON_RATES
        return [rate for rate in rates if slowest <= rate <= fastest]

    def _ticks(self, rate: float) -> float:
        return self._clock.tick_rate / rate
