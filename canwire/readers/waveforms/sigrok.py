"""sigrok session files (.sr), versions 1 and 2, as libsigrok's srzip writes them.

A ZIP with `metadata` (INI text) and the samples, in one member `logic-1` or in chunks
`logic-1-1`, `logic-1-2` and so on. Analog channel N has chunks `analog-1-N-1` and so on, of floats.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

from canwire.options.units import parse_rate
from canwire.options.waveforms import LARGEST_UNITSIZE
from canwire.readers import refusal
from canwire.readers.base import Block, Waveform
from canwire.readers.source import Source
from canwire.readers.waveforms.archive import Archive
from canwire.readers.waveforms.scan import EdgeScanner


def read(source: Source) -> Waveform:
    archive = Archive(source)
    device = _device_section(source, archive)
    logic = _logic(source, archive, device)
    asked = set(source.options.channel)
    only_logic = logic is not None and bool(asked) and asked <= set(logic.channels)
    if not only_logic and (analog := _analog_chunks(source, archive, device)):
        from canwire.readers.waveforms.analog.sigrok import with_analog

        return with_analog(source, archive, analog, logic, _samplerate(source, device))
    if logic is None:
        raise source.error("it holds no samples; enable a channel and record again")
    return logic


def _logic(source: Source, archive: Archive, device: Mapping[str, str]) -> Waveform | None:
    unitsize = _unitsize(source, device)
    names = _probe_names(device, unitsize)
    chunks = _chunk_names(source, archive, device.get("capturefile", "logic-1"))
    total_bytes = sum(archive.members[chunk].file_size for chunk in chunks)
    if not names or total_bytes < unitsize:
        return None
    done_bytes = 0
    source.progress = lambda: done_bytes / total_bytes

    def blocks(indices: Sequence[int]) -> Iterator[Block]:
        nonlocal done_bytes
        scanner = EdgeScanner(unitsize, indices, list(names))
        for piece in chain.from_iterable(map(archive.pieces, chunks)):
            done_bytes += len(piece)
            yield scanner.scan(piece)
        if scanner.leftover:
            source.remark("the last sample is incomplete and was left out")

    return Waveform(
        channels=list(names.values()), tick_rate=_samplerate(source, device), blocks=blocks
    )


def _device_section(source: Source, archive: Archive) -> Mapping[str, str]:
    if "metadata" not in archive.members:
        unknown = "a ZIP file, but no capture; unpack it, or save as .sr in PulseView"
        raise source.error(refusal.by_suffix(source) or unknown)
    version = archive.text("version").strip() if "version" in archive.members else "1"
    if version not in ("1", "2"):
        raise source.error(f".sr version {version[:20]!r} is unknown; export VCD from PulseView")
    if (device := archive.section("metadata", "device 1")) is None:
        raise source.error("its metadata has no readable [device 1]; save it again")
    return device


def _unitsize(source: Source, device: Mapping[str, str]) -> int:
    text = device.get("unitsize", "1")
    if not re.fullmatch("[0-9]{1,3}", text) or not 1 <= int(text) <= LARGEST_UNITSIZE:
        raise source.error(
            f"its metadata gives unitsize {text[:20]!r}, not 1 to {LARGEST_UNITSIZE}; save it again"
        )
    return int(text)


def _samplerate(source: Source, device: Mapping[str, str]) -> float:
    try:
        return source.options.samplerate or parse_rate(device.get("samplerate"))
    except ValueError:
        raise source.error(
            "its metadata has no sample rate; give one, like --samplerate 24M"
        ) from None


def _probe_names(device: Mapping[str, str], unitsize: int) -> dict[int, str]:
    """By bit of the sample. A probe without a key was disabled."""
    keys = {bit: f"probe{bit + 1}" for bit in range(8 * unitsize)}
    return {bit: device[key] or f"D{bit}" for bit, key in keys.items() if key in device}


def _analog_chunks(
    source: Source, archive: Archive, device: Mapping[str, str]
) -> list[tuple[str, list[str]]]:
    """The name and the members of each analog channel that has samples."""
    numbers = sorted(int(key[6:]) for key in device if re.fullmatch("analog[1-9][0-9]{0,2}", key))
    channels = []
    for number in numbers:
        chunks = _chunk_names(source, archive, f"analog-1-{number}")
        if any(archive.members[chunk].file_size for chunk in chunks):
            channels.append((device[f"analog{number}"] or f"A{number}", chunks))
    return channels


def _chunk_names(source: Source, archive: Archive, stem: str) -> list[str]:
    if stem in archive.members:
        return [stem]
    pattern = re.compile(re.escape(stem) + "-[0-9]+")
    count = sum(1 for name in archive.members if pattern.fullmatch(name))
    chunks = [f"{stem}-{number}" for number in range(1, count + 1)]
    for chunk in chunks:
        if chunk not in archive.members:
            raise source.error(f"its member {chunk!r} is missing; copy or save the capture again")
    return chunks
