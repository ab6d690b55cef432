"""Turns analog channels into logic ones, in two passes: one finds levels and pairs, one edges."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations, pairwise, permutations

import numpy as np

from canwire.readers.base import Block, Tap, Waveform
from canwire.readers.source import Source
from canwire.readers.waveforms.analog import pairing
from canwire.readers.waveforms.analog.levels import Survey, Volts
from canwire.readers.waveforms.analog.pairing import Sides, Sketch, Surveyed
from canwire.readers.waveforms.analog.slicer import Slicer
from canwire.readers.waveforms.analog.spool import Replay, Samples
from canwire.readers.waveforms.collate import Collator, changes

TICKS_PER_SAMPLE = 64
MOST_ANALOG_CHANNELS = 64
_MOST_CHANNELS_PAIRED_FREELY = 8
_LARGEST_VOLTS = 1e12
_DOMINANT_VOLTS = 0.9
_FAINTEST_SHARE = 0.05


@dataclass
class _Trace:
    """A channel that is offered to the receiver."""

    name: str
    sides: Sides
    slicer: Slicer | None = None
    """None for a trace with no signal, or with logic levels."""
    logic_level: bool | None = None
    fold: tuple[float, int] | None = None
    """With pulses of both polarities: the idle level, and the sign that all of them are given."""

    def signal(self, volts: Volts) -> Volts:
        first, *second = (volts[side] for side in self.sides)
        signal: Volts = first - second[0] if second else first
        return signal if self.fold is None else self.fold[1] * abs(signal - self.fold[0])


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

    def finite() -> Iterator[Samples]:
        return (samples._replace(volts=_finite(samples.volts)) for samples in replay())

    sketch = Sketch(len(names))
    levels = _survey(finite, [*((channel,) for channel in analog), *tried, *forced], sketch)
    pairs = forced + pairing.pairs(levels, sketch, {channel for pair in forced for channel in pair})
    lone = [channel for channel in free if not any(channel in pair for pair in pairs)]
    twins = pairing.twins(levels, lone, finite)
    for first, second in twins.items():
        source.remark(
            f"{names[second]} only repeats {names[first]}, and is left out; CAN_H and CAN_L "
            "should move against each other"
        )
    offered = [c for c in analog if c not in free or (c in lone and c not in twins.values())]
    traces = [_Trace(names[channel], (channel,), logic_level=True) for channel in logic]
    for sides in [*pairs, *((channel,) for channel in offered)]:
        traces.append(_trace(source, names, sides, levels, named=sides in forced))
    if not logic and not any(trace.slicer for trace in traces):
        source.remark(
            "no analog channel switches between two levels; if one does, give --threshold, and "
            "if it is a dead bus, try canwire analyze"
        )
    traces.sort(key=lambda trace: min(trace.sides))
    single = [channel for channel in lone if channel not in (*twins, *twins.values())]
    partners = twins | dict(pairing.mates(levels, single, sketch))

    for channel, partner in partners.items():
        strong, faint = levels[channel,], levels[partner,]
        if strong and faint and faint.swing < _FAINTEST_SHARE * strong.swing:
            # What the bus's current makes across a short is no second bus.
            traces = [_Trace(t.name, t.sides) if t.sides == (partner,) else t for t in traces]

    def tap(trace: _Trace) -> Tap:
        partner = [partners[side] for side in trace.sides if side in partners]
        wires = tuple(sorted([*trace.sides, *partner]))
        switching = len(trace.sides) == 2 or pairing.has_signal(levels, trace.sides[0], sketch)
        return Tap(
            names=tuple(names[wire] for wire in wires),
            replay=partial(_aside, source, finite, wires),
            rest=sketch.rest(wires),
            tied=sketch.tied(wires) or sketch.mirrored(wires) or sketch.stuck(wires),
            switching=switching and trace.slicer is not None,
            reach=sketch.reach(wires),
        )

    return Waveform(
        channels=[trace.name for trace in traces],
        tick_rate=tick_rate,
        blocks=lambda indices: _blocks(finite, {index: traces[index] for index in indices}),
        ticks_per_sample=TICKS_PER_SAMPLE,
        taps={index: tap(trace) for index, trace in enumerate(traces) if not trace.logic_level},
    )


def _name(names: Sequence[str], sides: Sides) -> str:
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


def _survey(replay: Replay, wanted: list[Sides], sketch: Sketch) -> Surveyed:
    surveys = {sides: Survey() for sides in wanted}
    for samples in replay() if surveys else ():
        sketch.feed(samples.volts)
        for sides, survey in surveys.items():
            survey.feed(samples.volts[list(sides)])
    return {sides: survey.finish() for sides, survey in surveys.items()}


def _trace(
    source: Source, names: Sequence[str], sides: Sides, surveyed: Surveyed, *, named: bool
) -> _Trace:
    name, threshold, levels = _name(names, sides), source.options.threshold, surveyed[sides]
    if levels is None:
        return _Trace(name, sides, None if threshold is None else Slicer(threshold))
    # The receiver takes low for dominant, unless it is told otherwise.
    sign = 1 if source.options.invert else -1
    if levels.fold is not None:
        name = name if named or levels.leaning >= 0 else _name(names, sides[::-1])
        source.remark(
            f"{name} has pulses of both polarities, and all are read, though no receiver could; "
            "canwire analyze says whose wires are swapped"
        )
        distance = threshold and abs(threshold - levels.fold)
        slicer = Slicer.between(
            levels if sign > 0 else levels.negated(), distance and sign * distance
        )
        return _Trace(name, sides, slicer, fold=(levels.fold, sign))
    if len(sides) == 1:
        sign = 1
    else:
        if not pairing.is_high_first(surveyed, sides, levels):
            sides, levels = sides[::-1], levels.negated()
        name = name if named else _name(names, sides)
        if threshold is None and 0.7 * levels.high < levels.swing and levels.high < _DOMINANT_VOLTS:
            source.remark(
                f"{name} reaches only {levels.high:.2f} V. Its frames are read, but a receiver "
                f"needs {_DOMINANT_VOLTS} V; check the probe factor, and see canwire analyze"
            )
    if threshold is not None and not levels.low < threshold < levels.high:
        source.remark(
            f"--threshold {threshold:g} V is not between the levels of {name}, which are "
            f"{levels.low:.2f} and {levels.high:.2f} V"
        )
    if sign < 0:
        sides, levels = sides[::-1], levels.negated()
    return _Trace(name, sides, Slicer.between(levels, threshold and sign * threshold))


def _aside(source: Source, replay: Replay, wires: Sides) -> Iterator[Samples]:
    """A pass that leaves the file's position, and the progress shown, to the one for edges."""
    pieces, place = None, 0
    while True:
        progress = source.progress
        if source.size is not None:
            theirs = source.file.tell()
            source.file.seek(place)
        pieces = pieces or replay()
        samples = next(pieces, None)
        if source.size is not None:
            place = source.file.tell()
            source.file.seek(theirs)
        source.progress = progress
        if samples is None:
            return
        yield samples._replace(volts=samples.volts[list(wires)])


def _blocks(replay: Replay, traces: dict[int, _Trace]) -> Iterator[Block]:
    collator = Collator()
    slicers = [trace.slicer for trace in traces.values() if trace.slicer is not None]
    last_tick = -1
    for ticks, volts, after_gap in replay():
        if after_gap:
            yield collator.finish(last_tick + 1)
            yield collator.release(int(ticks[0]), resume_tick=int(ticks[0]))
            for slicer in slicers:
                slicer.restart()
        last_tick = int(ticks[-1])
        for index, trace in traces.items():
            signal = trace.signal(volts)
            if trace.slicer is not None:
                collator.add({index: trace.slicer.edges(ticks, signal)})
            elif trace.logic_level is not None:
                collator.add({index: ticks[changes(signal > 0.5, before=trace.logic_level)]})
                trace.logic_level = bool(signal[-1] > 0.5)
        yield collator.release(min([last_tick, *(slicer.settled_tick for slicer in slicers)]))
    yield collator.finish(last_tick + TICKS_PER_SAMPLE)
