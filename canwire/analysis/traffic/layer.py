"""Frames of any protocol: when the last ones came, and whether the whole bus is silent."""

from collections import deque

from canwire.analysis.configuration import Configuration
from canwire.analysis.engine.bus import Bus, Layer
from canwire.analysis.engine.timeline import LONG_AGO, NEVER
from canwire.analysis.wire.layer import WireCheck
from canwire_can.events import Frame
from canwire_can.quantities import MILLISECOND_NS

_LULL_NS = 50 * MILLISECOND_NS


class Traffic(Layer):
    def __init__(self, bus: Bus) -> None:
        super().__init__(bus)
        self.last_frame_ns = self.previous_frame_ns = LONG_AGO
        self.longest_pause_ns = NEVER
        self._silence_ns = LONG_AGO, LONG_AGO
        self.lulls = deque[tuple[int, int]](maxlen=256)
        """Start and end of the latest spells without any frame."""
        self._notable_ns = _LULL_NS

    def allow_pause(self, longest_ns: int) -> None:
        """A longer one between two frames is a silence. One finding tells of it, for all."""
        self.longest_pause_ns = longest_ns
        self._notable_ns = min(longest_ns, _LULL_NS)

    @property
    def is_silent(self) -> bool:
        return self.bus.timeline.now_ns - self.last_frame_ns > self.longest_pause_ns

    def end_of_silence(self, time_ns: int) -> int | None:
        """If that time lies in the last silence of the whole bus."""
        start_ns, end_ns = self._silence_ns
        return end_ns if start_ns < time_ns < end_ns else None

    def on_frame(self, frame: Frame) -> None:
        if frame.time_ns - self.last_frame_ns > self._notable_ns:
            self._end_lull(frame)
        self.previous_frame_ns, self.last_frame_ns = self.last_frame_ns, frame.time_ns

    def _end_lull(self, frame: Frame) -> None:
        lull = self.last_frame_ns, frame.time_ns
        if self.last_frame_ns != LONG_AGO:
            self.lulls.append(lull)
        if frame.time_ns - self.last_frame_ns > self.longest_pause_ns:
            self._silence_ns = lull
            self.allow_pause(NEVER)
            self.bus.call("on_silence_ends", frame)


class TrafficCheck(WireCheck):
    def __init__(self, bus: Bus) -> None:
        super().__init__(bus)
        self.traffic = bus.part(Traffic)
        self.configuration = bus.part(Configuration)

    def on_silence_ends(self, frame: Frame) -> None:
        """The first frame after a silence of the whole bus that a finding tells of."""
