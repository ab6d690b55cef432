"""Records to pcapng files that are whole at any moment.

The checks hold events back for seconds, and the encoder holds packets for their comments. So a
file is its settled blocks, and then an ending of all that is still held, as it stands. Mostly the
next write only adds to that ending; where a packet has gained a comment since, it is replaced.
"""

import os
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from canwire.errors import CanwireError
from canwire.live.blocks import LiveEncoder, whole_blocks
from canwire.live.monitor import Monitor, Output
from canwire.options.live import Rotation
from canwire.output import remedy_for
from canwire_can.events import Event, Frame
from canwire_can.quantities import count_text

_WRITE_EVERY_S = 0.25
_USUAL_PACKET_BYTES = 80


class _File:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._file = path.open("wb", buffering=0)
        self._settled_bytes = 0
        self._ending = b""

    def write(self, settled: bytes, ending: bytes) -> None:
        data, file = settled + ending, self._file
        done = len(self._ending)
        if not data.startswith(self._ending):
            done = 0
            file.seek(file.truncate(self._settled_bytes))
        try:
            while done < len(data):
                done += file.write(data[done:])
        except OSError:
            with suppress(OSError):
                file.truncate(self._settled_bytes + whole_blocks(data, done))
            raise
        self._settled_bytes += len(settled)
        self._ending = ending

    def close(self) -> None:
        self._file.close()


class Recording(Output):
    """An earlier file of the same name stays until there is something to replace it with."""

    def __init__(self, path: Path, rotation: Rotation | None, keep: int | None) -> None:
        self._path = path
        self._rotation = rotation
        self._keep = keep
        self._file: _File | None = None
        self._kept = deque[Path]()
        self._overdue: dict[Path, bool] = {}
        """Old files that could not be deleted, and whether that was said."""
        self._files = 0
        self._failed = False
        self._due_s = 0.0
        self._first_ns: int | None = None
        self._packet_bytes: float = _USUAL_PACKET_BYTES
        self._start_file()
        with self._explaining():
            if rotation is None and path.exists():
                path.open("ab").close()
            else:
                self._write(self._encoder.ending(()))

    def __str__(self) -> str:
        if not self._kept:
            return f"{self._path} was left as it was"
        if len(self._kept) == 1:
            return f"recorded in {self._kept[0]}"
        return f"recorded in {count_text(len(self._kept), 'file')}, up to {self._kept[-1]}"

    def add(self, event: Event) -> None:
        if self._rotation is not None and isinstance(event, Frame) and self._is_full(event):
            with self._explaining():
                self._rotate()
            self._first_ns = event.time_ns
        self._encoder.add(event)
        if blocks := self._encoder.take():
            self._settled.append(blocks)
            self._size_bytes += len(blocks)

    def refresh(self, monitor: Monitor) -> None:
        if time.monotonic() >= self._due_s:
            self._save(monitor.waiting())
            self._tell_overdue(monitor)
            self._due_s = time.monotonic() + _WRITE_EVERY_S

    def close(self, monitor: Monitor) -> None:
        try:
            if not self._failed:
                self._save(monitor.waiting(), even_empty=not monitor.control.failures)
                self._delete_oldest()
                self._tell_overdue(monitor)
        finally:
            if self._file is not None:
                self._file.close()

    def _start_file(self) -> None:
        self._encoder = LiveEncoder()
        self._settled = [self._encoder.take()]
        self._size_bytes = 0
        self._first_ns = None

    def _save(self, waiting: list[Event], *, even_empty: bool = False) -> None:
        if self._encoder.packets or waiting or even_empty:
            with self._explaining():
                self._write(self._encoder.ending(waiting))

    def _is_full(self, frame: Frame) -> bool:
        assert self._rotation is not None
        if self._first_ns is None:
            self._first_ns = frame.time_ns
        size_bytes = self._size_bytes + self._encoder.held_packets * self._packet_bytes
        return (
            size_bytes >= self._rotation.size_bytes
            or frame.time_ns - self._first_ns >= self._rotation.span_ns
        )

    def _rotate(self) -> None:
        """Findings that wait for their packet get it in the next file."""
        unplaced, self._encoder.unplaced = self._encoder.unplaced, []
        rest = self._encoder.finish()
        self._packet_bytes = (self._size_bytes + len(rest)) / self._encoder.packets
        self._write(rest)
        assert self._file is not None
        self._file.close()
        self._file = None
        self._start_file()
        self._encoder.unplaced = unplaced
        self._due_s = 0  # the packets that were the old file's ending are in no file now
        self._write(self._encoder.ending(()))

    def _write(self, ending: bytes) -> None:
        if self._file is None:
            self._file = _File(self._next_path())
            self._kept.append(self._file.path)
            self._delete_oldest()
        settled, self._settled = self._settled, []
        self._file.write(b"".join(settled), ending)

    def _delete_oldest(self) -> None:
        """Windows keeps a file that is open elsewhere. It is tried again with each new file."""
        while self._keep and len(self._kept) > self._keep:
            self._overdue[self._kept.popleft()] = False
        for path in list(self._overdue):
            with suppress(OSError):
                path.unlink(missing_ok=True)
                del self._overdue[path]

    def _tell_overdue(self, monitor: Monitor) -> None:
        for path, told in self._overdue.items():
            if not told:
                self._overdue[path] = True
                monitor.control.remark(
                    f"{path}: cannot delete it for now; it may be open in another program"
                )

    def _next_path(self) -> Path:
        """Named as Wireshark names a file set, so that it can step through them."""
        if self._rotation is None:
            return self._path
        while True:
            self._files += 1
            stamp = time.strftime("%Y%m%d%H%M%S")
            path = self._path.with_stem(f"{self._path.stem}_{self._files:05}_{stamp}")
            if not os.path.lexists(path):
                return path

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt:  # it is not known how far the write got, so none may follow
            self._failed = True
            raise
        except OSError as error:
            self._failed = True
            remedy = remedy_for(error)
            if self._kept and not isinstance(error, PermissionError):
                remedy = "the recording ends here. Free some space, or use --rotate with --keep"
            place = self._file.path if self._file else self._path
            raise CanwireError(f"{place}: cannot write it ({error.strerror}); {remedy}") from None
