"""Samples a waveform into a sigrok session file, version 2."""

import heapq
import math
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import repeat
from pathlib import Path

from canwire.synth.scenario import Scenario

_CHUNK_SAMPLES = 1 << 22


@contextmanager
def session(path: Path, metadata: str) -> Iterator[Callable[[str, str | bytes | bytearray], None]]:
    """Gives a function that adds a member."""
    with zipfile.ZipFile(path, "w") as archive:

        def add(name: str, content: str | bytes | bytearray) -> None:
            # A ZipInfo has a fixed date, so the same scenario gives the same file.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)

        add("version", "2")
        add("metadata", metadata)
        yield add


def write_session(channels: Mapping[str, Iterable[float]], scenario: Scenario, path: Path) -> int:
    """Up to eight channels, each with times like those of `simulate`. Returns the sample count."""
    probes = "".join(f"probe{number}={name}\n" for number, name in enumerate(channels, 1))
    metadata = (
        "[global]\nsigrok version=0.5.2\n\n[device 1]\ncapturefile=logic-1\n"
        f"total probes={len(channels)}\nsamplerate={scenario.samplerate:.0f} Hz\n"
        f"total analog=0\n{probes}unitsize=1\n"
    )
    samples = 0
    with session(path, metadata) as add:
        for number, chunk in enumerate(_chunks(channels, scenario), 1):
            add(f"logic-1-{number}", chunk)
            samples += len(chunk)
    return samples


def _chunks(channels: Mapping[str, Iterable[float]], scenario: Scenario) -> Iterator[bytearray]:
    flips = [zip(times_ns, repeat(1 << n)) for n, times_ns in enumerate(channels.values())]
    chunk, start = bytearray(), 0
    levels = 0 if scenario.invert else (1 << len(channels)) - 1
    for time_ns, mask in heapq.merge(*flips):
        end = math.ceil(round(time_ns * scenario.samplerate / 1e9, 4))
        sample, left = bytes([levels]), end - start
        while len(chunk) + left >= _CHUNK_SAMPLES:
            room = _CHUNK_SAMPLES - len(chunk)
            yield chunk + sample * room
            chunk, left = bytearray(), left - room
        chunk += sample * left
        levels, start = levels ^ mask, end
    if chunk:
        yield chunk
