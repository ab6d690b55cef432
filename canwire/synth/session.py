"""Samples a waveform into a sigrok session file, version 2."""

import math
import zipfile
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

from canwire.synth.scenario import Scenario

_CHUNK_SAMPLES = 1 << 22


def write_session(times_ns: Iterable[float], scenario: Scenario, path: Path) -> int:
    """The times are those of `simulate`. Returns the number of samples."""
    metadata = (
        "[global]\nsigrok version=0.5.2\n\n[device 1]\ncapturefile=logic-1\ntotal probes=1\n"
        f"samplerate={scenario.samplerate:.0f} Hz\ntotal analog=0\n"
        f"probe1={scenario.channel}\nunitsize=1\n"
    )
    samples = 0
    with zipfile.ZipFile(path, "w") as archive:

        def add(name: str, content: str | bytearray) -> None:
            # A ZipInfo has a fixed date, so the same scenario gives the same file.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)

        add("version", "2")
        add("metadata", metadata)
        for number, chunk in enumerate(_chunks(times_ns, scenario), 1):
            add(f"logic-1-{number}", chunk)
            samples += len(chunk)
    return samples


def _chunks(times_ns: Iterable[float], scenario: Scenario) -> Iterator[bytearray]:
    def ticks() -> Iterator[int]:
        yield 0
        for time_ns in times_ns:
            yield math.ceil(round(time_ns * scenario.samplerate / 1e9, 4))

    chunk = bytearray()
    level = not scenario.invert
    for start, end in pairwise(ticks()):
        sample, left = b"\1" if level else b"\0", end - start
        while len(chunk) + left >= _CHUNK_SAMPLES:
            room = _CHUNK_SAMPLES - len(chunk)
            yield chunk + sample * room
            chunk, left = bytearray(), left - room
        chunk += sample * left
        level = not level
    if chunk:
        yield chunk
