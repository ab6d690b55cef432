"""What a pair does outside its frames."""

from collections.abc import Iterator

import numpy as np

from canwire.analysis.voltage import limits
from canwire.analysis.voltage.gaps.bursts import Creep, Hold, bursts, creep, hold
from canwire.analysis.voltage.gaps.stirring import Stirring
from canwire.analysis.voltage.measure import Pulses
from canwire.analysis.voltage.tape import Stretch

IDLE_BITS = 2.5
_MOST_BURSTS = 48
_FAINTEST_VOLTS, _FAINT_SMOOTHING_NS = 0.04, 200


class Gaps:
    def __init__(self, tick_ns: float) -> None:
        self._tick_ns = tick_ns
        self._bursts = 0
        self.stirring = Stirring(tick_ns)
        self.faint = Stirring(tick_ns)
        """Of the difference, magnified: what a sender's current makes across a short."""
        self.creep: Creep | None = None
        self.hold: Hold | None = None

    def feed(
        self, stretch: Stretch, time_ns: int, bit_ticks: float, *, has_frames: bool
    ) -> Iterator[tuple[Pulses, Stretch]]:
        """Yields the bursts that are worth measuring, each with the idle bus before it."""
        self.hold = self.hold or hold(stretch, time_ns, bit_ticks, self._tick_ns)
        reach = (stretch.wires.max(axis=1) - stretch.wires.min(axis=1)).max()
        if reach < limits.RECESSIVE_BELOW and has_frames:
            return
        trains = list(bursts(stretch, bit_ticks, self._tick_ns))
        self.stirring.feed(stretch, trains, time_ns)
        self.creep = self.creep or creep(stretch, time_ns, self._tick_ns)
        if self.stirring.is_still and not trains and not has_frames:
            self.faint.feed(self._magnified(stretch), [], time_ns)
        for pulses in trains:
            start, bit = pulses.edges[0], pulses.bit_ticks
            idle = stretch.cut(start - IDLE_BITS * bit, start - 0.5 * bit)
            # A few pulses are a flag or an ACK, of many drivers, or the ringing of a short.
            if self._bursts < _MOST_BURSTS and len(pulses.edges) > 8 and len(idle.ticks):
                self._bursts += 1
                if abs(idle.difference.mean()) < limits.RECESSIVE_BELOW:
                    yield pulses, idle

    def _magnified(self, stretch: Stretch) -> Stretch:
        """The smoothed difference as 0 or 1 V, if it has two levels that stand out of the noise."""
        width = int(_FAINT_SMOOTHING_NS / self._tick_ns / max(1, stretch.step_ticks))
        width = min(max(1, width), len(stretch.ticks) // 8)
        whole = len(stretch.ticks) // width * width
        signal = stretch.difference[:whole].reshape(-1, width).mean(axis=1)
        signal = np.convolve(signal, np.full(3, 1 / 3), "valid")
        low, high = np.percentile(signal, (1, 99))
        wires = np.zeros((2, len(signal)), np.float32)
        if high - low > max(_FAINTEST_VOLTS, 11 * np.median(abs(np.diff(signal)))):
            wires[0] = signal > (low + high) / 2
        return Stretch(stretch.ticks[::width][: len(signal)], wires)
