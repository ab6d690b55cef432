"""DSView captures (.dsl) of logic channels, versions 2 and 3.

A ZIP with `header` (INI text) and members `L-<channel>/<block>`, both counted from 0. A byte holds
eight samples of one channel, the earliest in bit 0.
"""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from canwire.options.units import parse_rate
from canwire.readers.base import Block, Waveform
from canwire.readers.source import Source
from canwire.readers.waveforms.archive import Archive
from canwire.readers.waveforms.collate import merge

MOST_CHANNELS = 256
_MEMBER = re.compile(r"L-([0-9]{1,4})/([0-9]{1,9})")
_SLICE_BYTES = 1 << 17
_LATEST_MS = 4 * 10**12


def read(source: Source) -> Waveform:
    archive = Archive(source)
    if (header := archive.section("header", "header")) is None:
        raise source.error("it has no readable header; save it again in DSView")
    members = _members_by_probe(source, archive)
    try:
        samplerate = source.options.samplerate or parse_rate(header.get("samplerate"))
    except ValueError:
        raise source.error(
            "its header has no sample rate; give one, like --samplerate 25M"
        ) from None
    probes = list(members)
    # Where only a range was saved, the header still gives the length of the whole capture.
    held = 8 * max(sum(archive.members[n].file_size for n in names) for names in members.values())
    length = min(held, _number(header, "total samples") or held)
    if not length:
        raise source.error("it holds no samples; record again")

    def blocks(indices: Sequence[int]) -> Iterator[Block]:
        streams = [_edges(archive, members[probes[index]], index, length) for index in indices]
        done = 0
        source.progress = lambda: done / length
        for block in merge(streams):
            done = block.end_tick
            yield block

    return Waveform(
        channels=_names(header, probes),
        tick_rate=samplerate,
        blocks=blocks,
        start_ns=_start_ns(header, samplerate),
    )


def _number(header: Mapping[str, str], key: str) -> int:
    text = header.get(key, "")
    return int(text) if re.fullmatch("[0-9]{1,18}", text) else 0


def _start_ns(header: Mapping[str, str], samplerate: float) -> int:
    trigger_ms = _number(header, "trigger time")
    before_ns = round(_number(header, "trigger pos") * 1e9 / samplerate)
    return max(0, trigger_ms * 10**6 - before_ns) if trigger_ms < _LATEST_MS else 0


def _members_by_probe(source: Source, archive: Archive) -> dict[int, list[str]]:
    found: dict[int, dict[int, str]] = {}
    for match in filter(None, map(_MEMBER.fullmatch, archive.members)):
        found.setdefault(int(match[1]), {})[int(match[2])] = match[0]
    if not found:
        raise source.error(
            "it holds no logic channels that canwire can read (it is from oscilloscope mode, or "
            "from an early DSView); export it from DSView as CSV or VCD"
        )
    if len(found) > MOST_CHANNELS:
        raise source.error(f"it has more than {MOST_CHANNELS} channels; save fewer")
    members = {}
    for probe, names in sorted(found.items()):
        numbers = range(min(names), min(names) + len(names))
        if lost := [number for number in numbers if number not in names]:
            raise source.error(f"its member 'L-{probe}/{lost[0]}' is missing; save it again")
        members[probe] = [names[number] for number in numbers]
    return members


def _names(header: Mapping[str, str], probes: list[int]) -> list[str]:
    keys = [f"probe{probe}" for probe in probes]
    in_order = [f"probe{place}" for place in range(len(probes))]
    if not all(key in header for key in keys) and all(key in header for key in in_order):
        keys = in_order
    return [header.get(key) or str(probe) for key, probe in zip(keys, probes, strict=True)]


def _edges(archive: Archive, names: list[str], index: int, length: int) -> Iterator[Block]:
    tick, last_byte = 0, np.array([0xFF], np.uint8)
    for piece in (piece for name in names for piece in archive.pieces(name)):
        for start in range(0, len(piece), _SLICE_BYTES):
            packed = np.frombuffer(piece, np.uint8)[start : start + _SLICE_BYTES]
            before = np.concatenate((last_byte, packed[:-1]))
            changed = packed ^ (packed + packed) ^ (before >> 7)
            places = np.flatnonzero(changed != 0)
            bits = np.flatnonzero(np.unpackbits(changed[places], bitorder="little"))
            ticks = tick + 8 * places[bits >> 3].astype(np.int64) + (bits & 7)
            tick, last_byte = tick + 8 * len(packed), packed[-1:]
            yield Block(min(tick, length), {index: ticks[ticks < length]})
