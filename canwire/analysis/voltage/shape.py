"""What the edges of one frame look like. Each figure is the median over its longest pulses."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from canwire.analysis.voltage import limits
from canwire.analysis.voltage.measure import Levels, Pulses, Times
from canwire.analysis.voltage.tape import Stretch

_SETTLED = 0.1
_QUIET = 0.05
# The highest of some hundred samples of noise, in standard deviations.
_NOISE_PEAK = 2.5
_LONGEST_TAIL_BITS = 12


class Shape(NamedTuple):
    """Edge times are from 10% to 90%. Shares are of the swing."""

    rise_ns: float
    overshoot: float
    settling_ns: float
    """From the edge to dominant, until it stays within 10% of the swing."""
    fall_ns: float
    undershoot: float
    rebound: float
    """How far it comes back towards dominant, after the edge to recessive."""
    ringing_ns: float
    """From that edge, until it no longer comes back above 0.5 V."""
    shelf_ns: float
    """How long it halts halfway down, waiting for the echo from an open end."""
    period_ns: float
    """Of the ringing."""
    flat_ripple: float
    """The peak of the wire that moves less."""
    sample_ns: float


def measure_shape(
    stretch: Stretch, pulses: Pulses, levels: Levels, volt: float, tick_ns: float
) -> Shape:
    """The stretch has the sender's CAN_H first. `volt` is a true volt, in the trace's volts."""
    swing, edges = levels.swing, pulses.edges
    noise = _NOISE_PEAK * levels.noise / swing

    # Noise must not pass for an edge. Averaging n samples divides it by the root of n.
    needed = (levels.noise / swing / _QUIET) ** 2
    width = max(1, int(min(needed, pulses.bit_ticks / max(1, stretch.step_ticks) / 8)))

    def part(start: float, end: float) -> tuple[Times, NDArray[np.float64]]:
        cut = stretch.cut(start, end)
        signal = (cut.difference.astype(float) - levels.rest) / swing
        if 1 < width < len(signal):
            signal = np.convolve(signal, np.full(width, 1 / width), "valid")
        return cut.ticks[: len(signal)].astype(float) * tick_ns, signal

    lead = max(0.4 * pulses.bit_ticks, 2 * stretch.step_ticks)
    rises = [
        _rise(*part(edges[n] - lead, edges[n] + 0.65 * (edges[n + 1] - edges[n])), noise)
        for n in pulses.longest(dominant=True)
    ]
    threshold = limits.RECESSIVE_BELOW * volt / swing
    margin = max(0.3 * pulses.bit_ticks, 1.5 * stretch.step_ticks)
    longest = _LONGEST_TAIL_BITS * pulses.bit_ticks
    falls = [
        _fall(
            *part((edges[n - 1] + edges[n]) / 2, min(edges[n + 1] - margin, edges[n] + longest)),
            noise,
            threshold,
        )
        for n in pulses.longest(dominant=False)
    ]
    flat = stretch.cut(edges[0], edges[-1]).wires[levels.flatter_wire]
    ripple = float(np.percentile(abs(flat - np.median(flat)), 99.8)) / swing - 1.5 * noise
    figures = *medians(rises, 3), *medians(falls, 6), ripple, stretch.step_ticks * tick_ns
    return Shape(*figures)


def medians(rows: list[tuple[float, ...]], width: int) -> list[float]:
    """Of each column, without its NaNs. Empty rows do not count."""
    columns = ([row[n] for row in rows if row and not math.isnan(row[n])] for n in range(width))
    return [_median(sorted(column)) if column else math.nan for column in columns]


def _median(ordered: list[float]) -> float:
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def _rise(times: Times, signal: NDArray[np.float64], noise: float) -> tuple[float, ...]:
    if len(signal) < 4:
        return ()
    top = float(np.median(signal[-max(1, len(signal) // 4) :]))
    lows = np.flatnonzero(signal < (top + signal[0]) / 2)
    if top - signal[0] < 0.3 or not len(lows):
        return ()
    edge = int(np.argmax(signal > (top + signal[0]) / 2))
    floor = max(0.0, float(signal[:edge].min()))
    start = _crossing(times, -signal, -floor - 0.1 * (top - floor), edge, backwards=True)
    end = _crossing(times, signal, top - 0.1 * (top - floor), edge)
    astray = np.flatnonzero(abs(signal[edge:] - top) > _SETTLED + noise)
    settling = times[edge + astray[-1]] - times[edge] if len(astray) else 0.0
    return end - start, max(0.0, signal[edge:].max() - top - noise), settling


def _fall(
    times: Times, signal: NDArray[np.float64], noise: float, threshold: float
) -> tuple[float, ...]:
    if len(signal) < 4 or (top := float(np.median(signal[:3]))) < 0.5 or signal.min() > 0.5 * top:
        return ()
    edge = int(np.argmax(signal <= 0.5 * top))
    start = _crossing(times, signal, 0.9 * top, edge, backwards=True)
    after = signal[edge:]
    # A tail that the next pulse cuts short is taken to go on as an RC's does.
    reached = max(0.1, float(after.min()) / top)
    fall = _crossing(times, -signal, -reached * top * 1.0001, edge) - start
    shelf = _shelf(times, signal / top, start, fall)
    fall *= math.log(9) / math.log(0.9 / reached)
    # It has come back only where it is well above the lowest that it has been.
    back = after - np.minimum.accumulate(after) > 0.1 + 2 * noise
    rebound = max(0.0, float(after[back].max(initial=0)) - noise)
    above = np.flatnonzero(back & (after > threshold + noise))
    ringing = times[edge + above[-1]] - times[edge] if len(above) else 0.0
    undershoot = max(0.0, -float(after.min()) - noise)
    return fall, undershoot, rebound, ringing, shelf, _period(times[edge:], after, 0.05 + noise)


def _crossing(
    times: Times, signal: NDArray[np.float64], level: float, edge: int, *, backwards: bool = False
) -> float:
    """When the signal first reaches a level from `edge` on, or last had it before."""
    found = np.flatnonzero(signal[:edge] >= level if backwards else signal[edge:] >= level)
    if not len(found):
        return math.nan
    before = found[-1] if backwards else edge + found[0] - 1
    if before < 0 or signal[before + 1] == signal[before]:
        return float(times[before + 1])
    share = (level - signal[before]) / (signal[before + 1] - signal[before])
    return float(times[before] + np.clip(share, 0, 1) * (times[before + 1] - times[before]))


def _shelf(times: Times, signal: NDArray[np.float64], start: float, length: float) -> float:
    """No 15% of the swing holds half of the time of a ramp, or of an RC's tail."""
    falling = signal[(times > start) & (times < start + length)]
    halfway = np.sort(falling[(falling > 0.2) & (falling < 0.8)])
    count = (halfway.searchsorted(halfway + 0.15) - np.arange(len(halfway))).max(initial=0)
    return length * count / len(falling) if count >= max(2, 0.5 * len(falling)) else 0.0


def _period(times: Times, signal: NDArray[np.float64], band: float) -> float:
    clear = np.flatnonzero(abs(signal) > band)
    turns = times[clear[1:][np.diff(signal[clear] > 0)]][:7]
    return float(np.median(turns[2:] - turns[:-2])) if len(turns) > 2 else math.nan
