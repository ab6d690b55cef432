"""What a pair does outside its frames: pulses that make no frame, or only a stirring."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from canwire.analysis.voltage.measure import Pulses, Times
from canwire.analysis.voltage.senders import Snapshot
from canwire.analysis.voltage.tape import Stretch

_RATES = (10e3, 20e3, 100e3 / 3, 50e3, 62.5e3, 250e3 / 3, 100e3, 125e3, 250e3, 500e3, 800e3, 1e6)
_LEAST_VOLTS = 0.4
_SHORTEST_PULSE_NS = 600
_PAUSE_BITS = 9
_MOST_MARKS = 4000


def bursts(stretch: Stretch, bit_ticks: float, tick_ns: float) -> Iterator[Pulses]:
    """Trains of flat-topped pulses on the difference. `bit_ticks` is 0 if it is not known.

    Their last edge only ends the recessive run after them.
    """
    difference = stretch.difference
    for signal in (difference, -difference):
        if len(driven := signal[signal > _LEAST_VOLTS]) < 8:
            continue
        above = signal > 0.55 * np.percentile(driven, 75)
        changes = np.flatnonzero(np.diff(above)) + 1
        changes = changes[int(above[0]) :]
        runs = stretch.ticks[changes[: len(changes) & ~1]].astype(float).reshape(-1, 2)
        lengths = np.sort(runs[:, 1] - runs[:, 0])
        if not len(lengths):
            continue
        # Half of the dominant time is in pulses of up to two or three bits.
        usual = lengths[np.searchsorted(lengths.cumsum(), lengths.sum() / 2)]
        if usual * tick_ns < _SHORTEST_PULSE_NS or usual < 4 * stretch.step_ticks:
            continue
        bit = bit_ticks or float(usual) / 2.5
        runs = runs[runs[:, 1] - runs[:, 0] > 0.5 * bit]
        pauses = np.flatnonzero(runs[1:, 0] - runs[:-1, 1] > _PAUSE_BITS * bit) + 1
        for train in filter(len, np.split(runs, pauses)):
            end = min(train[-1, 1] + _PAUSE_BITS * bit, stretch.ticks[-1])
            pulses = Pulses(np.append(train, end), bit, np.zeros(0), np.zeros(0, bool))
            if _is_flat_topped(stretch, pulses):
                yield pulses


def _is_flat_topped(stretch: Stretch, pulses: Pulses) -> bool:
    """A sender that drives into a short makes a spike that dies away."""
    runs = pulses.longest(dominant=True)
    early, late = (
        np.median(abs(np.subtract(*stretch.at(pulses.inside(runs, *shares)))))
        for shares in ((0.2, 0.25, 0.3), (0.55, 0.6, 0.65))
    )
    return bool(late > 0.87 * early)


@dataclass
class Stirring:
    """Moves of either wire away from its rest, with no pulse on the difference to go with them."""

    tick_ns: float
    snapshot: Snapshot | None = None
    rest: float = 0
    """The common mode around the first of them, or without any, at the start."""
    peak: float = 0
    """Of the difference."""
    _marks: list[float] = field(default_factory=list)
    _away_ticks: float = 0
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
        away = abs(stretch.wires - rest).max(axis=0) > max(_LEAST_VOLTS, min(6 * noise, 0.7))
        for pulses in busy:
            slack = _PAUSE_BITS * pulses.bit_ticks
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
            self._away_ticks += min(1, _MOST_MARKS / len(marks)) * away.sum() * self._step_ticks
            self.peak = max(self.peak, float(abs(stretch.difference[away]).max(initial=0)))

    def bitrate(self, known: float) -> float:
        """The rate whose bits the moves keep to, or 0. A power supply's keep to one period."""
        for rate in (known,) if known else _RATES:
            bit = 1e9 / rate / self.tick_ns
            gaps = np.diff(self._onsets(bit)) / bit
            gaps = gaps[gaps < 26.5]
            whole = np.rint(gaps[abs(gaps - np.rint(gaps)) < 0.1 + 0.5 * self._step_ticks / bit])
            enough = len(whole) >= max(8, 0.75 * len(gaps)) and len(set(whole)) >= 3
            if enough and bit > 3.5 * self._step_ticks:
                return rate
        return 0

    def is_held(self, bitrate: float) -> bool:
        """Whether the moves last for bits, and are no spikes."""
        bit = 1e9 / bitrate / self.tick_ns
        return self._away_ticks > 0.45 * bit * len(self._onsets(bit))

    def _onsets(self, bit_ticks: float) -> Times:
        marks = np.array(self._marks, float)
        return marks[np.diff(marks, prepend=-np.inf) > 0.4 * bit_ticks]
