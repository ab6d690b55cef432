"""Streams pcapng into a pipe, where nothing can be taken back: for Wireshark, as it happens."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from canwire.errors import CanwireError
from canwire.live.blocks import LiveEncoder
from canwire.live.lines import check_reader
from canwire.live.monitor import Monitor, Output
from canwire.windows import Writer
from canwire_can.events import Event

# How long a finding waits for a packet to carry it.
_PATIENCE_S = 0.5


class PcapngStream(Output):
    def __init__(self, path: Path) -> None:
        self._path = path
        self._encoder = LiveEncoder()
        self._placed_s = time.monotonic()
        self._failed = False
        with self._explaining():
            self._file = Writer(path, "w")
        self._write(self._encoder.take())

    def __str__(self) -> str:
        return f"written to {self._path}"

    def add(self, event: Event) -> None:
        if not self._encoder.unplaced:
            self._placed_s = time.monotonic()
        self._encoder.add(event)

    def refresh(self, monitor: Monitor) -> None:
        with self._explaining():
            check_reader(self._file.fileno())
        self._write(self._encoder.flush())
        if time.monotonic() - self._placed_s > _PATIENCE_S:
            self._write_notes()

    def close(self, monitor: Monitor) -> None:
        with self._file:
            if not self._failed:
                self._write(self._encoder.finish())
                self._write_notes()

    def _write_notes(self) -> None:
        """On a bus that has fallen silent, no packet comes to say so."""
        findings, self._encoder.unplaced = self._encoder.unplaced, []
        self._write(b"".join(map(self._encoder.note, findings)))

    def _write(self, data: bytes) -> None:
        rest = memoryview(data)
        with self._explaining():
            while rest:
                rest = rest[self._file.write(rest) :]

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._failed = True
            if isinstance(error, BrokenPipeError):
                raise
            raise CanwireError(
                f"{self._path}: cannot write it ({error.strerror}); record somewhere else"
            ) from None
