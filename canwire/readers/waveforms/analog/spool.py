"""Keeps analog samples for a second pass, where the input is a pipe or slow to parse."""

import tempfile
import weakref
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from canwire.readers.source import Source

_IN_MEMORY_BYTES = 1 << 25


class Samples(NamedTuple):
    """Some consecutive samples, at least one."""

    times: NDArray[Any]
    volts: NDArray[np.float32]
    """A row for each channel."""
    after_gap: bool = False


Replay = Callable[[], Iterator[Samples]]
"""Streams all samples from the start, with their times in ticks."""


class Spool:
    """In memory while it is small, then in a temporary file."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._shapes: list[tuple[np.dtype[Any], tuple[int, ...], bool]] = []

    def append(self, samples: Samples) -> None:
        try:
            self._file.write(samples.times.tobytes() + samples.volts.tobytes())
        except OSError as error:
            raise self._source.error(
                f"cannot keep its samples in a temporary file ({error.strerror}); "
                "set TMPDIR to a folder with room"
            ) from None
        self._shapes.append((samples.times.dtype, samples.volts.shape, samples.after_gap))

    def replay(self) -> Iterator[Samples]:
        """Several may run side by side."""
        place = 0
        for dtype, (channels, count), after_gap in self._shapes:
            self._file.seek(place)
            times = np.frombuffer(self._file.read(dtype.itemsize * count), dtype)
            volts = np.frombuffer(self._file.read(4 * channels * count), np.float32)
            place = self._file.tell()
            yield Samples(times, volts.reshape(channels, count), after_gap)
