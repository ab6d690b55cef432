"""Turns analog channels into logic ones, in two passes: one finds levels and pairs, one edges."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise, permutations

import numpy as np

from canwire.readers.base import Block, Waveform
from canwire.readers.source import Source
from canwire.readers.waveforms.analog.levels import Levels, Survey, Volts
from canwire.readers.waveforms.analog.slicer import Slicer
from canwire.readers.waveforms.analog.spool import Samples
from canwire.readers.waveforms.collate import Collator, changes

TICKS_PER_SAMPLE = 64
MOST_ANALOG_CHANNELS = 64
_MOST_CHANNELS_PAIRED_FREELY = 8
_LARGEST_VOLTS = 1e12
_AS_GOOD = 0.95

Replay = Callable[[], Iterator[Samples]]
"""Streams all samples from the start, with their times in ticks."""
_Sides = tuple[int, ...]
"""One channel, or the two of a difference."""


@dataclass
class _Trace:
    """A channel that is offered to the receiver."""

    name: str
    sides: _Sides
    slicer: Slicer | None = None
    """None for a trace with no signal, or with logic levels."""
    logic_level: bool | None = None


def sliced(
    source: Source,
    names: Sequence[str],
    replay: Replay,
    tick_rate: float,
    logic: Collection[int] = (),
) -> Waveform:
    """`logic` are channels that hold 0 and 1 already."""
    analog = [channel for channel in range(len(names)) if channel not in logic]
    if len(analog) > MOST_ANALOG_CHANNELS:
        raise source.error(f"it has more than {MOST_ANALOG_CHANNELS} analog channels; save fewer")
    asked = {form + name.casefold() for name in source.options.channel for form in ("", "channel ")}
    free = [channel for channel in analog if names[channel].casefold() not in asked]
    forced = [pair for pair in permutations(analog, 2) if _name(names, pair).casefold() in asked]
    tried = combinations(free, 2) if len(free) <= _MOST_CHANNELS_PAIRED_FREELY else pairwise(free)
    levels = _survey(replay, [*((channel,) for channel in analog), *tried, *forced])
    pairs = forced + _pairs(levels, {channel for pair in forced for channel in pair})
    paired = {channel for pair in pairs for channel in pair if channel in free}
    traces = [_Trace(names[channel], (channel,), logic_level=True) for channel in logic]
    for sides in [*pairs, *((channel,) for channel in analog if channel not in paired)]:
        traces.append(_trace(source, names, sides, levels[sides], named=sides in forced))
    if not logic and not any(trace.slicer for trace in traces):
        source.remark(
            "no analog channel switches between two levels; if one does, give --threshold"
        )
    traces.sort(key=lambda trace: min(trace.sides))
    return Waveform(
        channels=[trace.name for trace in traces],
        tick_rate=tick_rate,
        blocks=lambda indices: _blocks(replay, {index: traces[index] for index in indices}),
        ticks_per_sample=TICKS_PER_SAMPLE,
    )


def _name(names: Sequence[str], sides: _Sides) -> str:
    return "-".join(names[channel] for channel in sides)


def _finite(volts: Volts) -> Volts:
    """A sample that is no number, or an impossible one, repeats the one before."""
    if volts.min() > -_LARGEST_VOLTS and volts.max() < _LARGEST_VOLTS:
        return volts
    with np.errstate(invalid="ignore"):
        good = abs(volts) < _LARGEST_VOLTS
    places = np.where(good, np.arange(volts.shape[1]), good.argmax(axis=1)[:, np.newaxis])
    places = np.maximum.accumulate(places, axis=1)
    return np.take_along_axis(np.where(good, volts, np.float32(0)), places, axis=1)


def _survey(replay: Replay, wanted: list[_Sides]) -> dict[_Sides, Levels | None]:
    surveys = {sides: Survey() for sides in wanted}
    for samples in replay() if surveys else ():
        volts = _finite(samples.volts)
        for sides, survey in surveys.items():
            survey.feed(volts[list(sides)])
    return {sides: survey.finish() for sides, survey in surveys.items()}


def _pairs(levels: dict[_Sides, Levels | None], taken: set[int]) -> list[_Sides]:
    """Two channels are a bus if they move against each other, or only their difference is clean."""
    candidates = []
    for sides, found in levels.items():
        if len(sides) == 2 and found is not None and found.clean_crossings:
            alone = sum(side.clean_crossings for c in sides if (side := levels[c,]) is not None)
            if found.balanced_share > 0.35 or found.clean_crossings > 1.3 * alone + 8:
                candidates.append((found.balanced_share, sides))
    # A scope's math channel moves against a wire as well as the other wire does, but comes later.
    best = max((share for share, _ in candidates), default=0)
    candidates.sort(key=lambda candidate: (-min(candidate[0], _AS_GOOD * best), candidate[1]))
    pairs: list[_Sides] = []
    for _, sides in candidates:
        if taken.isdisjoint(sides):
            taken = taken.union(sides)
            pairs.append(sides)
    return pairs


def _trace(
    source: Source, names: Sequence[str], sides: _Sides, levels: Levels | None, *, named: bool
) -> _Trace:
    name, threshold = _name(names, sides), source.options.threshold
    if levels is None:
        return _Trace(name, sides, None if threshold is None else Slicer(threshold))
    sign = 1
    if len(sides) == 2:
        high_first = abs(levels.high) > abs(levels.low)
        if not high_first:
            sides, levels = sides[::-1], levels.negated()
        name = name if named else _name(names, sides)
        # The receiver takes low for dominant, unless it is told otherwise.
        sign = 1 if source.options.invert else -1
    if threshold is not None and not levels.low < threshold < levels.high:
        source.remark(
            f"--threshold {threshold:g} V is not between the levels of {name}, which are "
            f"{levels.low:.2f} and {levels.high:.2f} V"
        )
    if sign < 0:
        sides, levels = sides[::-1], levels.negated()
    return _Trace(name, sides, Slicer.between(levels, threshold and sign * threshold))


def _blocks(replay: Replay, traces: dict[int, _Trace]) -> Iterator[Block]:
    collator = Collator()
    slicers = [trace.slicer for trace in traces.values() if trace.slicer is not None]
    last_tick = -1
    for ticks, raw_volts, after_gap in replay():
        if after_gap:
            yield collator.finish(last_tick + 1)
            yield collator.release(int(ticks[0]), resume_tick=int(ticks[0]))
            for slicer in slicers:
                slicer.restart()
        volts, last_tick = _finite(raw_volts), int(ticks[-1])
        for index, trace in traces.items():
            first, *second = (volts[side] for side in trace.sides)
            if trace.slicer is not None:
                collator.add(
                    {index: trace.slicer.edges(ticks, first - second[0] if second else first)}
                )
            elif trace.logic_level is not None:
                collator.add({index: ticks[changes(first > 0.5, before=trace.logic_level)]})
                trace.logic_level = bool(first[-1] > 0.5)
        yield collator.release(min([last_tick, *(slicer.settled_tick for slicer in slicers)]))
    yield collator.finish(last_tick + TICKS_PER_SAMPLE)
