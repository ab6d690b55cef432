"""The wire: its bit rates, how long each event occupies it, and what has just happened on it."""

from collections.abc import Callable
from dataclasses import dataclass

from canwire.analysis.engine.bus import Bus, Layer, Listener
from canwire.analysis.statistics import BusStatistics
from canwire.analysis.wire.history import Incident, WireHistory, span_ns
from canwire.analysis.wire.occupancy import Rates, wire_time_ns
from canwire.capture import Capture
from canwire.readers.base import Log
from canwire_can.events import Finding, Frame

_FRAMES_PER_RATE_CHECK = 64


@dataclass(frozen=True)
class Probe:
    """What the input knows of a bus, besides its events."""

    find_rates: Callable[[], Rates]
    capture: Capture | None = None
    """None where the analyzer is given bare events."""

    @property
    def is_log(self) -> bool:
        return self.capture is not None and isinstance(self.capture.content, Log)


class Wire(Layer):
    def __init__(self, bus: Bus) -> None:
        super().__init__(bus)
        self.probe = bus.part(Probe)
        self.rates = self.probe.find_rates()
        self.wire_ns: int | None = None
        """The wire time of the frame, or of the broken frame or flag, that is being checked."""
        self.busy_until_ns = 0
        self.history = WireHistory()
        self._begun: Incident | None = None

    @property
    def bit_ns(self) -> float:
        """0 where the bit rate is unknown."""
        return 1e9 / self.rates["bitrate"] if "bitrate" in self.rates else 0

    def why_late(self, frame: Frame, due_ns: int) -> str:
        return self.history.why_late(frame, due_ns, self.bit_ns)

    def on_frame(self, frame: Frame) -> None:
        if frame.end_ns is not None and self.bus.frames % _FRAMES_PER_RATE_CHECK == 1:
            self.rates = self.probe.find_rates()
        self.wire_ns = wire_time_ns(frame, self.rates) if self.rates else None
        self.busy_until_ns = frame.time_ns + (self.wire_ns or 0)
        self.history.add_frame(frame)

    def on_finding(self, finding: Finding) -> None:
        start_ns, end_ns = span_ns(finding)
        self.wire_ns = None
        if finding.kind != "stuck-dominant" and end_ns > max(start_ns, self.busy_until_ns):
            self.wire_ns = end_ns - max(start_ns, self.busy_until_ns)
            self.busy_until_ns = end_ns
        self._begun = self.history.add_finding(finding)

    def after_finding(self, finding: Finding) -> None:
        if self._begun is not None:
            self.bus.call("on_incident", self._begun)

    def describe(self, statistics: BusStatistics) -> None:
        statistics.rates = dict(self.probe.find_rates())
        if self.probe.is_log:
            statistics.not_checked.append("the wire: a log has only the errors its adapter reports")


class WireCheck(Listener):
    def __init__(self, bus: Bus) -> None:
        super().__init__(bus)
        self.wire = bus.part(Wire)

    def on_incident(self, incident: Incident) -> None:
        """A try at a frame was destroyed."""
