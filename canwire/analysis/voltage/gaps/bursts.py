"""Pulses on the difference that make no frame."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from canwire.analysis.voltage import limits
from canwire.analysis.voltage.measure import Pulses
from canwire.analysis.voltage.senders import Snapshot
from canwire.analysis.voltage.tape import Stretch

LEAST_VOLTS = 0.4
PAUSE_BITS = 9
_SHORTEST_PULSE_NS = 600
_CREEP_NS = 3000
# Error flags that follow each other make up to 18 bits.
_HOLD_BITS, _HOLD_NS = 30, 3e6
_UPPER, _LOWER = 0.8, 0.55


def bursts(stretch: Stretch, bit_ticks: float, tick_ns: float) -> Iterator[Pulses]:
    """Trains of flat-topped pulses on the difference. `bit_ticks` is 0 if it is not known.

    Their last edge only ends the recessive run after them.
    """
    difference = stretch.difference
    for signal in (difference, -difference):
        if len(driven := signal[signal > LEAST_VOLTS]) < 8:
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
        pauses = np.flatnonzero(runs[1:, 0] - runs[:-1, 1] > PAUSE_BITS * bit) + 1
        for train in filter(len, np.split(runs, pauses)):
            end = min(train[-1, 1] + PAUSE_BITS * bit, stretch.ticks[-1])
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


class Creep(NamedTuple):
    top: float
    fall_ns: float
    """From 90% to 10%, were it left alone for so long."""
    snapshot: Snapshot


def creep(stretch: Stretch, time_ns: int, tick_ns: float) -> Creep | None:
    """A large difference that comes at once, stays, and sinks away slowly."""
    signal = stretch.difference
    signal = signal if signal.sum() > 0 else -signal
    driven = signal[signal > limits.DOMINANT_ABOVE]
    top = float(np.percentile(driven, 80)) if len(driven) > 8 else 0
    if top < limits.LIGHT_LOAD_SWING or signal.min() < -0.3 * top:
        return None
    outside = np.flatnonzero((signal > _UPPER * top) | (signal < _LOWER * top))
    is_up, spans = signal[outside] > _UPPER * top, np.diff(stretch.ticks[outside])
    falls, rises = (is_up[:-1] & ~is_up[1:]), (~is_up[:-1] & is_up[1:])
    if not falls.any() or not rises.any():
        return None
    fall = float(np.percentile(spans[falls], 75))
    fall_ns = fall * tick_ns * math.log(9) / math.log(_UPPER / _LOWER)
    stays = is_up.sum() * stretch.step_ticks > spans[falls].sum()
    if fall_ns < _CREEP_NS or fall < 4 * np.median(spans[rises]) or not stays:
        return None
    start = stretch.ticks[outside[1:][rises][0]]
    shown = stretch.cut(start - fall, start + 30 * fall)
    time_ns += round((shown.ticks[0] - stretch.ticks[0]) * tick_ns)
    return Creep(top, fall_ns, Snapshot.of(shown, time_ns, tick_ns))


class Hold(NamedTuple):
    volts: tuple[float, float]
    snapshot: Snapshot


def hold(stretch: Stretch, time_ns: int, bit_ticks: float, tick_ns: float) -> Hold | None:
    """A difference that stays dominant for longer than any node may."""
    driven = abs(stretch.difference) > limits.DOMINANT_ABOVE
    if not driven.any():
        return None
    bounds = np.flatnonzero(np.diff(driven, prepend=False, append=False)).reshape(-1, 2)
    first, end = bounds[np.argmax(bounds[:, 1] - bounds[:, 0])]
    length = (end - first) * stretch.step_ticks
    # A capture may well be shorter than the slowest bus's flags, but not than a usual bus's.
    least_ns = _HOLD_NS / 10 if driven.all() else _HOLD_NS
    if length < (_HOLD_BITS * bit_ticks or least_ns / tick_ns):
        return None
    high, low = np.median(stretch.wires[:, first:end], axis=1).tolist()
    shown = stretch.cut(stretch.ticks[first] - length / 10, stretch.ticks[end - 1] + 1)
    time_ns += round((shown.ticks[0] - stretch.ticks[0]) * tick_ns)
    return Hold((high, low), Snapshot.of(shown, time_ns, tick_ns))
