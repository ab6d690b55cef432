"""A logic analyzer, through sigrok-cli as a child process."""

import os
import subprocess
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import IO

from canwire.live.control import PULSE_S, Control
from canwire.live.inlet import Inlet
from canwire.live.pipe import PIECE_BYTES, widen
from canwire.live.sigrok_device import Stream, prepare
from canwire.live.stretch import Lost, Stretch, Stretches, source_named
from canwire.options import Options
from canwire.readers.base import Block, Waveform
from canwire.readers.source import Source
from canwire.readers.waveforms.recognise import RAW_PREAMBLE
from canwire.readers.waveforms.scan import EdgeScanner
from canwire_can.quantities import rate_text

# Nearly 3 s at 24 MS/s.
ROOM_BYTES = 64 << 20
# Even noise on every channel gets through a piece of this size without a long freeze.
_READ_BYTES = 1 << 18
_LONGEST_STALL_S = 10
_PATIENCE_S = 2
_LONGEST_FRAME_NS = 100_000_000
_LAST_WORDS_BYTES = 400


def follow(
    device: str, options: Options, settings: Mapping[str, str], control: Control
) -> Stretches:
    source = source_named(f"sigrok:{device}", options, control.remark)
    stream = prepare(device, settings, source)
    with tempfile.TemporaryFile() as complaints:
        recorder = _Recorder(stream, complaints, source, control)
        try:
            source.remark(f"sampling at {rate_text(stream.samplerate, 'S/s')}")
            while not recorder.inlet.ended:
                yield Stretch(source, recorder.waveform(), control.remark)
                lost = recorder.skip_gap()
                if lost is None:
                    return
                yield lost
        finally:
            recorder.close()


class _Recorder:
    def __init__(
        self, stream: Stream, complaints: IO[bytes], source: Source, control: Control
    ) -> None:
        self._stream = stream
        self._complaints = complaints
        self._source = source
        self._control = control
        self._samples = 0
        self._complete = False
        self._start_ns = 0 if stream.is_file else time.time_ns()
        # sigrok-cli stops at a key press or the end of its input, so it cannot outlive us. In a
        # session of its own, Ctrl-C reaches it through us, and does not look like a pulled plug.
        self._child = subprocess.Popen(
            stream.command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=complaints,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        room_bytes = 4 * PIECE_BYTES if stream.is_file else ROOM_BYTES
        self.inlet = Inlet(self._pieces(), control, room_bytes, len, lossy=not stream.is_file)

    def waveform(self) -> Waveform:
        """From here to the next gap."""
        return Waveform(
            channels=list(self._stream.names.values()),
            tick_rate=self._stream.samplerate,
            blocks=self._blocks,
            start_ns=self._start_ns + self._duration_ns(self._samples),
        )

    def skip_gap(self) -> Lost | None:
        samples = self.inlet.dropped // self._stream.unitsize
        self._samples += samples
        return Lost(samples, "sample", self._duration_ns(samples)) if samples else None

    def close(self) -> None:
        self._child.terminate()
        self.inlet.close(patience_s=PULSE_S)
        with suppress(subprocess.TimeoutExpired):  # it takes a moment to let go of the device
            self._child.communicate(timeout=_PATIENCE_S)
        self._child.kill()
        self._child.wait()

    def _duration_ns(self, samples: int) -> int:
        return samples * 10**9 // round(self._stream.samplerate)

    def _blocks(self, indices: Sequence[int]) -> Iterator[Block]:
        scanner = EdgeScanner(self._stream.unitsize, indices, list(self._stream.names))
        stalled_s = 0.0
        for piece in self.inlet.until_gap():
            stalled_s = 0 if piece else stalled_s + PULSE_S
            if piece:
                self._samples += len(piece) // self._stream.unitsize
                yield scanner.scan(piece)
                self._control.pulse()
            elif self._control.stopped:
                return
            elif stalled_s > _LONGEST_STALL_S:
                self._fail(f"it has sent no samples for {_LONGEST_STALL_S} s")
        if self.inlet.ended and not (self._complete or self._control.stopped):
            self._check_end()

    def _pieces(self) -> Iterator[bytes]:
        """Whole samples only, so that a gap cannot shift the channels."""
        assert self._child.stdout is not None
        descriptor = self._child.stdout.fileno()
        widen(descriptor)
        rest, size = b"", 0
        while not self._control.stopped and (piece := os.read(descriptor, _READ_BYTES)):
            if not size and (preamble := RAW_PREAMBLE.match(piece)):
                piece = piece[preamble.end() :]
            piece = rest + piece
            whole = len(piece) - len(piece) % self._stream.unitsize
            rest = piece[whole:]
            if whole:
                size += whole
                yield piece[:whole]
            if self._passes_until(size // self._stream.unitsize):
                self._complete = True
                return

    def _passes_until(self, samples: int) -> bool:
        """Before the first frame nothing ticks, so nothing else would see `--until` pass."""
        until = self._source.options.until
        beyond_ns = self._start_ns + self._duration_ns(samples) - _LONGEST_FRAME_NS
        return isinstance(until, int) and beyond_ns >= until

    def _fail(self, cause: str) -> None:
        remedy = "check its cable, or give a lower --samplerate"
        self._control.fail(self._source.error(f"{cause}; {remedy}"))

    def _check_end(self) -> None:
        """A device has no end of its own."""
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(_PATIENCE_S)
        if self._stream.is_file and not self._child.returncode:
            return
        self._complaints.seek(max(0, self._complaints.seek(0, os.SEEK_END) - _LAST_WORDS_BYTES))
        lines = self._complaints.read().decode(errors="replace").strip().splitlines()
        said = lines[-1].rstrip(".") if lines else f"status {self._child.returncode}"
        self._fail(f"sigrok-cli has stopped ({said})")
