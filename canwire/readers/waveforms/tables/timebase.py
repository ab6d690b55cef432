"""What the numbers in the time column of a table stand for."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from canwire.options.files import TIME_UNITS_S
from canwire.readers.source import Source
from canwire.readers.waveforms.collate import LAST_TICK, Ticks
from canwire.readers.waveforms.tables.layout import Layout
from canwire_can.quantities import duration_text

Times = NDArray[np.float64]

# Rows this far apart are too few for the slowest CAN bus, and for most buses.
_HOPELESS_STEP_S, _DOUBTFUL_STEP_S = 1e-3, 2e-5
_FEWEST_EVEN_ROWS = 64


@dataclass(frozen=True)
class Timebase:
    source: Source
    first: float
    unit_s: float
    samplerate: float | None
    """Given by the user, or stated by the file."""
    counts_samples: bool = False
    start_ns: int = 0
    even_step: float | None = None
    """The step between the first rows, if it is constant."""

    def ticks(self, times: Times, tick_rate: float) -> Ticks:
        ticks = np.rint((times - self.first) * (self.unit_s * tick_rate))
        if not ticks[-1] < LAST_TICK:
            raise self.source.error(
                "its times span months; if they are not in seconds, give --time-unit"
            )
        return ticks.astype(np.int64)


def find_timebase(source: Source, layout: Layout, times: Times, *, on_clock: bool) -> Timebase:
    """From the header and the first times."""
    options = source.options
    samplerate = options.samplerate or layout.samplerate
    first, steps = float(times[0]), np.diff(times)
    unit_s = 1.0 if on_clock else options.time_unit or layout.time_unit_s
    numbered = unit_s is None and not layout.from_sigrok and len(steps) and (steps == 1).all()
    if layout.time_column is None or layout.counts_samples or (numbered and samplerate):
        if not samplerate:
            raise source.error(
                "it has no times and no sample rate; give one, like --samplerate 24M"
            )
        return Timebase(source, first, 1 / samplerate, samplerate, counts_samples=True)
    if samplerate and layout.from_sigrok and not options.time_unit:
        units_per_s = next(1000**power for power in range(7) if 1000**power >= samplerate)
        unit_s = unit_s or 1 / units_per_s
        if first == units_per_s // samplerate:
            # libsigrok 0.5 adds up a period that it has rounded down: 41 ns at 24 MHz.
            return Timebase(source, first, 1 / samplerate / first, samplerate)
    if unit_s is None:
        unit_s = _unstated_unit_s(source, steps, samplerate)
    even = len(times) >= _FEWEST_EVEN_ROWS and steps.max() < 1.5 * steps.min()
    even_step = float(steps.mean()) if even else None
    start_ns = round(first * unit_s * 1e9)
    return Timebase(source, first, unit_s, samplerate, start_ns=start_ns, even_step=even_step)


def _unstated_unit_s(source: Source, steps: Times, samplerate: float | None) -> float:
    if not (steps > 0).any():
        return 1
    step = float(steps[steps > 0].min())
    for unit_s in TIME_UNITS_S.values():
        if samplerate and 0.5 < step * unit_s * samplerate < 2:
            return unit_s
    doubt = (
        f"its times have no unit, and as seconds they are at least {duration_text(step * 1e9)} "
        "apart, which is {} for CAN; give their unit, like --time-unit us"
    )
    if step >= _HOPELESS_STEP_S:
        raise source.error(doubt.format("too slow") + ", or for sample numbers --samplerate")
    if step >= _DOUBTFUL_STEP_S and steps.max() < 1.5 * step:
        source.remark(doubt.format("slow"))
    return 1
