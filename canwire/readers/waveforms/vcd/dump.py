"""Value change dumps, from logic analyzers and HDL simulators.

Every wire, and every bit of a vector, is a channel. A simulator's dump is parsed once, into a
temporary file, so that its buses can be chosen before they are received.
"""

import tempfile
import weakref
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from canwire.options.files import TIME_UNITS_S
from canwire.readers.base import Block, Waveform
from canwire.readers.source import Source
from canwire.readers.waveforms.collate import Collator, only
from canwire.readers.waveforms.grid import peek_period
from canwire.readers.waveforms.vcd.changes import Batch, Changes
from canwire.readers.waveforms.vcd.header import read_header
from canwire.readers.waveforms.vcd.nets import Choice, Survey
from canwire_can.quantities import count_text

MOST_CHANNELS_RECEIVED = 64
"""No logic analyzer has more."""
_IN_MEMORY_BYTES = 1 << 23


def read(source: Source) -> Waveform:
    header, pieces = read_header(source, source.whole_lines())
    tick_s = source.options.time_unit or header.tick_s
    if header.counts_samples and source.options.samplerate:
        tick_s = 1 / source.options.samplerate
    if not tick_s:
        raise source.error("it has no readable $timescale; give the unit, like --time-unit ns")
    if not header.paths:
        raise source.error(
            "it declares no single wire; name a bit of a vector, like --channel 'gpio[3]', "
            "or dump the RX line of the CAN controller"
        )
    tick_rate = float(f"{1 / tick_s:.12g}")
    changes = Changes(source, header)
    batches = changes.batches(pieces)
    batches = chain(list(islice(batches, 1)), batches)  # the first time stamp is now known
    offered = dict(enumerate(header.names(source.options.channel)))
    simulated = header.simulated or len(offered) > MOST_CHANNELS_RECEIVED
    found = False
    if simulated and not source.live:
        asked = {name.casefold() for name in source.options.channel}
        paths = {
            net: scope + leaf
            for net, ((scope, leaf), *_) in enumerate(header.paths)
            if not asked or offered[net].casefold() in asked
        }
        if asked and asked == {offered[net].casefold() for net in paths}:  # not by number
            batches = _among(batches, np.isin(range(len(offered)), list(paths)))
        survey = Survey(len(offered))
        batches = _spooled(source, batches, survey)
        ranked = survey.ranked(paths)
        if not source.options.time_unit:
            tick_rate = _stretched(source, survey.stretch(ranked, tick_rate), tick_rate)
        if not asked:
            choice = survey.choose(ranked, paths, tick_rate)
            offered, found = _kept(source, choice, offered, paths), choice.found
    if header.skipped and not source.options.channel and not found:
        source.remark(
            f"left out {count_text(len(header.skipped), 'variable')}, such as "
            f"{next(iter(header.skipped.values()))!r}; numbers are never read, and the vectors "
            "of a large design only if --channel names a bit"
        )
    channels, period, peeked = list(offered), None, None
    if samplerate := source.options.samplerate or header.samplerate:
        period = max(1, tick_rate / samplerate)
    elif not simulated:
        everything = _blocks(batches, dict(enumerate(channels)))
        period, peeked = peek_period(everything, tick_rate, live=source.live)

    def blocks(indices: Sequence[int]) -> Iterator[Block]:
        if peeked is not None:
            return only(peeked, indices)
        return _blocks(batches, {index: channels[index] for index in indices})

    start_ns = round((changes.origin or 0) * 1e9 / tick_rate)
    return Waveform(
        channels=list(offered.values()),
        tick_rate=tick_rate,
        blocks=blocks,
        ticks_per_sample=period or 1,
        sampled=period is not None,
        start_ns=start_ns if start_ns < 4e18 else 0,
    )


def _blocks(batches: Iterable[Batch], channel_at: Mapping[int, int]) -> Iterator[Block]:
    collator, end_tick = Collator(), 0
    wanted = list(channel_at.values())
    for channels, ticks, until_tick, resume_tick in batches:
        if resume_tick is not None:
            yield (
                collator.finish(end_tick) if resume_tick > end_tick else collator.release(end_tick)
            )
        starts, stops = (
            np.searchsorted(channels, wanted, side).tolist() for side in ("left", "right")
        )
        spans = zip(channel_at, starts, stops, strict=True)
        collator.add({index: ticks[start:stop] for index, start, stop in spans if start < stop})
        yield collator.release(end_tick := until_tick, resume_tick)
    yield collator.finish(end_tick)


def _among(batches: Iterator[Batch], wanted: NDArray[np.bool_]) -> Iterator[Batch]:
    for batch in batches:
        kept = wanted[batch.channels]
        yield batch._replace(channels=batch.channels[kept], ticks=batch.ticks[kept])


def _spooled(source: Source, batches: Iterator[Batch], survey: Survey) -> Iterator[Batch]:
    """Shows them all to the survey, and gives them again."""
    file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
    shapes: list[tuple[np.dtype[Any], int, int, int | None]] = []

    def replay() -> Iterator[Batch]:
        file.seek(0)
        for done, (dtype, count, end_tick, resume_tick) in enumerate(shapes):
            source.progress = lambda done=done: done / len(shapes)  # type: ignore[misc]
            channels = np.frombuffer(file.read(count * dtype.itemsize), dtype)
            ticks = np.frombuffer(file.read(8 * count), np.int64)
            yield Batch(channels, ticks, end_tick, resume_tick)

    weakref.finalize(again := replay(), file.close)
    for batch in batches:
        survey.add(batch)
        shapes.append((batch.channels.dtype, len(batch.ticks), batch.end_tick, batch.resume_tick))
        try:
            file.write(batch.channels.tobytes() + batch.ticks.tobytes())
        except OSError as error:
            raise source.error(
                f"cannot keep its edges in a temporary file ({error.strerror}); "
                "name the bus with --channel"
            ) from None
    return again


def _stretched(source: Source, factor: float, tick_rate: float) -> float:
    if factor != 1:
        source.remark(
            f"by its $timescale no CAN bus is that {'fast' if factor > 1 else 'slow'}, so each "
            f"step of {_step_text(tick_rate)} is read as {_step_text(tick_rate / factor)}; "
            "its times and bit rates are not real"
        )
    return float(f"{tick_rate / factor:.12g}")


def _step_text(tick_rate: float) -> str:
    unit = next((name for name, unit_s in TIME_UNITS_S.items() if unit_s * tick_rate < 1.001), "fs")
    return f"{1 / (tick_rate * TIME_UNITS_S[unit]):g} {unit}"


def _kept(
    source: Source, choice: Choice, names: Mapping[int, str], paths: Mapping[int, str]
) -> dict[int, str]:
    """In a small dump only copies go: a TXD pin is evidence, and other nets cost little."""
    large = len(names) > MOST_CHANNELS_RECEIVED
    same = choice.copies if choice.found else {}
    if same and large:
        same = {net: same[net] + choice.pins.get(net, []) for net in choice.likeliest}
    for net, others in sorted(same.items()):
        if others:
            source.remark(
                f"{names[net]} is read for {count_text(len(others), 'other net')} of the same "
                f"bus, such as {paths[others[0]]}; --channel reads any"
            )
    if large and not choice.found:
        source.remark(
            f"none of its {len(names):,} nets begins like CAN, so only the likeliest are read; "
            "name the bus with --channel"
        )
    left_out = set(chain.from_iterable(same.values()))
    kept = (choice.likeliest or [0]) if large else (net for net in names if net not in left_out)
    return {net: names[net] for net in kept}
