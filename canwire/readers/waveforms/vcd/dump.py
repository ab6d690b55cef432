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

from canwire.readers.base import Block, Waveform
from canwire.readers.source import Source
from canwire.readers.waveforms.collate import Collator, only
from canwire.readers.waveforms.grid import peek_period
from canwire.readers.waveforms.vcd.changes import Batch, Changes
from canwire.readers.waveforms.vcd.header import Header, read_header
from canwire.readers.waveforms.vcd.nets import Survey
from canwire_can.quantities import count_text
from canwire_can.settings import Clock

MOST_CHANNELS_RECEIVED = 64
"""No logic analyzer has more."""
_IN_MEMORY_BYTES = 1 << 23


def read(source: Source) -> Waveform:
    header, pieces = read_header(source, source.whole_lines())
    tick_s = source.options.time_unit or header.tick_s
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
    if simulated and len(offered) > 1 and not source.options.channel and not source.live:
        survey = Survey(len(offered))
        batches = _spooled(source, batches, survey)
        offered, found = _chosen(source, header, survey, Clock(tick_rate, sampled=False))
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

    start_ns = round((changes.origin or 0) * tick_s * 1e9)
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


def _chosen(
    source: Source, header: Header, survey: Survey, clock: Clock
) -> tuple[dict[int, str], bool]:
    """The channels to receive with their names, and whether a bus is among them."""
    paths = [scope + name for (scope, name), *_ in header.paths]
    names = header.names(())
    choice = survey.choose(paths, clock)
    large = len(paths) > MOST_CHANNELS_RECEIVED
    same = {net: choice.copies[net] + choice.parts.get(net, []) for net in choice.likeliest}
    if not large:  # a TXD pin beside its bus is evidence, and other nets cost little
        same = choice.copies if choice.found else {}
    for net, others in sorted(same.items()):
        if others and choice.found:
            source.remark(
                f"{names[net]} is read for {count_text(len(others), 'other net')} of the same "
                f"bus, such as {paths[others[0]]}; --channel reads any"
            )
    left_out = set(chain.from_iterable(same.values()))
    kept = [net for net in range(len(paths)) if net not in left_out]
    if large:
        kept = choice.likeliest or kept[:1]
        if not choice.found:
            source.remark(
                f"none of its {len(paths):,} nets begins like CAN, so only the likeliest "
                "are read; name the bus with --channel"
            )
    return {net: names[net] for net in kept}, choice.found
