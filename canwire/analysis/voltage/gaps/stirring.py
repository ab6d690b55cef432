"""Signs that a node is sending, where it cannot make a pulse on the difference."""

from dataclasses import dataclass, field
from itertools import product

import numpy as np

from canwire.analysis.voltage import limits
from canwire.analysis.voltage.gaps.bursts import LEAST_VOLTS, PAUSE_BITS
from canwire.analysis.voltage.measure import Pulses, Times
from canwire.analysis.voltage.senders import Snapshot
from canwire.analysis.voltage.tape import Stretch

_RATES = (10e3, 20e3, 100e3 / 3, 50e3, 62.5e3, 250e3 / 3, 100e3, 125e3, 250e3, 500e3, 800e3, 1e6)
_MOST_MARKS = 4000


@dataclass
class Stirring:
    """Moves of either wire away from its rest, with no pulse on the difference to go with them."""

    tick_ns: float
    snapshot: Snapshot | None = None
    rest: float = 0
    """The common mode around the first of them, or without any, at the start."""
    peak: float = 0
    """Of the difference."""
    moves_both: bool = False
    """Whether they reach both wires, as they do through a terminator."""
    _marks: list[float] = field(default_factory=list)
    _together_ticks: float = 0
    _apart_ticks: float = 0
    _step_ticks: float = 0

    @property
    def is_still(self) -> bool:
        return not self._marks

    def feed(self, stretch: Stretch, busy: list[Pulses], time_ns: int) -> None:
        if len(self._marks) >= _MOST_MARKS:
            return
        sparse = stretch.wires[:, :: 1 + len(stretch.ticks) // 512]
        rest = np.median(sparse, axis=1, keepdims=True)
        noise = 1.5 * float(np.median(abs(sparse - rest)))
        moves = abs(stretch.wires - rest)
        away = moves.max(axis=0) > max(LEAST_VOLTS, min(6 * noise, 0.7))
        for pulses in busy:
            slack = PAUSE_BITS * pulses.bit_ticks
            start, end = stretch.ticks.searchsorted(pulses.edges[[0, -1]] + (-slack, slack))
            away[start:end] = False
        marks = stretch.ticks[1:][np.diff(away)]
        if self.is_still and (len(marks) or self.snapshot is None):
            self.rest = float(rest.mean())
            first, last = marks[:24][[0, -1]] if len(marks) else stretch.ticks[[0, -1]]
            slack = max(0.1 * (last - first), 50 * stretch.step_ticks)
            shown = stretch.cut(first - slack, last + slack)
            time_ns += round((shown.ticks[0] - stretch.ticks[0]) * self.tick_ns)
            self.snapshot = Snapshot.of(shown, time_ns, self.tick_ns)
        if len(marks):
            self._marks += marks[:_MOST_MARKS].tolist()
            self._step_ticks = stretch.step_ticks
            apart, peaks = abs(stretch.difference[away]), moves[:, away].max(axis=1, initial=0)
            weight = min(1, _MOST_MARKS / len(marks)) * self._step_ticks
            self._together_ticks += weight * (apart < limits.RECESSIVE_BELOW).sum()
            self._apart_ticks += weight * (apart >= limits.RECESSIVE_BELOW).sum()
            self.peak = max(self.peak, float(apart.max(initial=0)))
            self.moves_both |= bool(peaks.min() > 0.25 * peaks.max())

    def bitrate(self, known: float) -> float:
        """The rate whose bits the moves keep to, or 0. A power supply's keep to one period."""
        # Where edges one way are slower than the other, each kind alone still keeps to the bits.
        kinds = slice(None), slice(0, None, 2), slice(1, None, 2)
        for kind, rate in product(kinds, (known,) if known else _RATES):
            bit = 1e9 / rate / self.tick_ns
            gaps = np.diff(self._onsets(bit, kind)) / bit
            gaps = gaps[gaps < 26.5]
            whole = np.rint(gaps[abs(gaps - np.rint(gaps)) < 0.1 + 0.5 * self._step_ticks / bit])
            enough = len(whole) >= max(8, 0.75 * len(gaps)) and len(set(whole)) >= 3
            if enough and bit > 3.5 * self._step_ticks:
                return float(rate)
        return 0

    def is_held(self, bitrate: float) -> bool:
        """Whether the wires stay away together for bits on end."""
        return self._lasts(self._together_ticks, bitrate)

    def is_driven(self, bitrate: float) -> bool:
        """Whether they stay apart so."""
        return self._lasts(self._apart_ticks, bitrate)

    def _lasts(self, ticks: float, bitrate: float) -> bool:
        bit = 1e9 / bitrate / self.tick_ns
        return ticks > 0.55 * bit * len(self._onsets(bit))

    def _onsets(self, bit_ticks: float, kind: slice = slice(None)) -> Times:
        marks = np.array(self._marks[kind], float)
        return marks[np.diff(marks, prepend=-np.inf) > 0.4 * bit_ticks]
