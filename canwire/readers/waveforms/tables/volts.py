"""Tables of volts. They are parsed once and spooled, as levels must be known before edges."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from canwire.readers.base import Waveform
from canwire.readers.source import Source
from canwire.readers.waveforms.analog.digitise import TICKS_PER_SAMPLE, sliced
from canwire.readers.waveforms.analog.levels import Volts
from canwire.readers.waveforms.analog.spool import Samples, Spool
from canwire.readers.waveforms.grid import PICOSECONDS
from canwire.readers.waveforms.tables.layout import Layout
from canwire.readers.waveforms.tables.rows import Rows
from canwire.readers.waveforms.tables.timebase import Timebase, Times

_ROWS_AT_ONCE = 1 << 16
_GAP_SAMPLES = 16
_SHORTEST_PERIOD_S, _LONGEST_PERIOD_S = 1e-13, 1e6


class _Summary:
    """What only the whole table tells."""

    def __init__(self, channels: int) -> None:
        self.count = self.repeated_times = 0
        self.last_time = math.nan
        self.longest_step = 0.0
        self.typical_step = 0.0
        self.is_logic = np.ones(channels, bool)
        self.lowest = np.full(channels, np.inf, np.float32)
        self.highest = -self.lowest

    def add(self, times: Times, values: Volts) -> None:
        steps = np.diff(times, prepend=self.last_time) if self.count else np.diff(times)
        self.count, self.last_time = self.count + len(times), float(times[-1])
        self.repeated_times += int((steps == 0).sum())
        self.longest_step = max(self.longest_step, steps.max(initial=0))
        if not self.typical_step and steps.any():
            usual = steps[steps > 0]
            self.typical_step = float(usual[usual < 1.9 * np.median(usual)].mean())
        finite = np.isfinite(values)
        self.is_logic &= ((values == 0) | (values == 1)).all(axis=1, where=finite)
        self.lowest = np.minimum(self.lowest, values.min(axis=1, where=finite, initial=np.inf))
        self.highest = np.maximum(self.highest, values.max(axis=1, where=finite, initial=-np.inf))

    def in_range(self, volts: Volts) -> Volts:
        """PicoScope and Tektronix write infinity for a sample beyond the screen."""
        if not np.isinf(volts).any():
            return volts
        with np.errstate(all="ignore"):
            margin = (self.highest - self.lowest)[:, np.newaxis] / 4
            lowest, highest = self.lowest[:, np.newaxis], self.highest[:, np.newaxis]
            return np.clip(volts, lowest - margin, highest + margin)


def analog_table(
    source: Source, layout: Layout, timebase: Timebase, batches: Iterator[Rows]
) -> Waveform:
    spool, summary = Spool(source), _Summary(len(layout.names))
    scales = np.array(layout.volts_per_unit, np.float32)[:, np.newaxis]
    for times, values in _joined(batches):
        volts = values * scales
        summary.add(times, volts)
        spool.append(Samples(times, volts))
    period_s, by_count = _sampling(source, spool, summary, timebase)
    steady = period_s is not None
    tick_rate = (
        TICKS_PER_SAMPLE * _rounded(1 / period_s, summary.count) if period_s else PICOSECONDS
    )

    def replay() -> Iterator[Samples]:
        done, last_tick = 0, 0
        source.progress = lambda: done / summary.count
        for times, volts, _ in spool.replay():
            counted = np.arange(done, done + len(times), dtype=np.int64) * TICKS_PER_SAMPLE
            ticks = counted if by_count else timebase.ticks(times, tick_rate)
            gaps = np.diff(ticks, prepend=last_tick) > _GAP_SAMPLES * TICKS_PER_SAMPLE
            bounds = sorted({0, len(ticks), *(np.flatnonzero(gaps).tolist() if steady else ())})
            volts = summary.in_range(volts)
            for start, stop in pairwise(bounds):
                yield Samples(ticks[start:stop], volts[:, start:stop], steady and bool(gaps[start]))
            done, last_tick = done + len(times), int(ticks[-1])

    logic = np.flatnonzero(summary.is_logic).tolist()
    waveform = sliced(source, layout.names, replay, tick_rate, logic)
    return waveform if steady else replace(waveform, ticks_per_sample=1, sampled=False)


def _sampling(
    source: Source, spool: Spool, summary: _Summary, timebase: Timebase
) -> tuple[float | None, bool]:
    """The sample period if there is one, and whether row numbers are truer than the times."""
    mean_step = (summary.last_time - timebase.first) / max(1, summary.count - 1)
    if min(mean_step, summary.typical_step) * timebase.unit_s < _SHORTEST_PERIOD_S:
        raise source.error("its times do not advance; save more rows, or more digits")
    if mean_step * timebase.unit_s > _LONGEST_PERIOD_S:
        raise source.error("its rows are days apart; if not in seconds, give --time-unit")
    if _on_line(spool, timebase, mean_step):
        return mean_step * timebase.unit_s, True
    if (
        summary.repeated_times > summary.count / 20
        and summary.longest_step < summary.count * mean_step / 20
    ):
        source.remark("its times have too few digits to tell rows apart; taken as evenly spaced")
        return 1 / timebase.samplerate if timebase.samplerate else mean_step * timebase.unit_s, True
    return summary.typical_step * timebase.unit_s if _is_steady(spool, summary) else None, False


def _rounded(rate: float, count: int) -> float:
    """The roundest rate that moves the last sample by less than a twentieth of a period."""
    candidates = (float(f"{rate:.{digits}g}") for digits in range(1, 18))
    return next(rounded for rounded in candidates if abs(rounded - rate) * count <= rate / 20)


def _joined(batches: Iterator[Rows]) -> Iterator[Rows]:
    held: list[Rows] = []
    count = 0
    for rows in chain(batches, [None]):
        if rows is not None:
            held.append(rows)
            count += len(rows.times)
        if held and (rows is None or count >= _ROWS_AT_ONCE):
            times, values = zip(*held, strict=True)
            yield Rows(np.concatenate(times), np.concatenate(values, axis=1))
            held, count = [], 0


def _on_line(spool: Spool, timebase: Timebase, step: float) -> bool:
    """Whether every time is within rounding of where an even step puts it."""
    done = 0
    for times, _, _ in spool.replay():
        expected = timebase.first + np.arange(done, done + len(times)) * step
        if abs(times - expected).max() > 0.55 * step:
            return False
        done += len(times)
    return True


def _is_steady(spool: Spool, summary: _Summary) -> bool:
    """Whether it was sampled evenly, but for gaps. A circuit simulator's steps vary throughout."""
    usual = 0
    for times, _, _ in spool.replay():
        usual += int((abs(np.diff(times) / summary.typical_step - 1) < 0.5).sum())
    return usual > 0.98 * summary.count
