"""The wire: its bit rates, how long each event occupies it, and what has just happened on it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from canwire.analysis.engine.bus import Bus, Layer, Listener
from canwire.analysis.statistics import BusStatistics
from canwire.analysis.wire.history import Incident, WireHistory, span_ns
from canwire.analysis.wire.occupancy import Rates, wire_time_ns
from canwire.analysis.wire.screen import NOISE, TXD, ProbeScreen, Watch
from canwire.analysis.wire.tries import Try, TryReader
from canwire.capture import Capture
from canwire.readers.base import Log
from canwire_can.events import Finding, Frame
from canwire_can.kinds import PATTERN_KINDS, WIRE_KINDS

if TYPE_CHECKING:
    from canwire.reception.channel import Channel

_FRAMES_PER_RATE_CHECK = 64
_WIRE_KINDS = dict(WIRE_KINDS + PATTERN_KINDS)


@dataclass(frozen=True)
class Probe:
    """What the input knows of a bus, besides its events."""

    find_rates: Callable[[], Rates]
    capture: Capture | None = None
    """None where the analyzer is given bare events."""
    name: str = ""
    screen: ProbeScreen | None = None

    @property
    def channel(self) -> "Channel | None":
        """None unless the input is a waveform."""
        buses = self.capture and self.capture.buses
        return buses.channel_of(self.name) if buses else None

    @property
    def is_analog(self) -> bool:
        return self.channel is not None and self.channel.is_analog

    @property
    def watch(self) -> Watch | None:
        """None while the bus has had no fault."""
        return self.screen.watches.get(self.name) if self.screen else None

    @property
    def verdict(self) -> str | None:
        """What is wrong with the probe, if anything."""
        return self.watch.verdict if self.watch else None

    @property
    def log(self) -> Log | None:
        content = self.capture and self.capture.content
        return content if isinstance(content, Log) else None

    @property
    def is_log(self) -> bool:
        return self.log is not None


class Wire(Layer):
    def __init__(self, bus: Bus) -> None:
        super().__init__(bus)
        self.probe = bus.part(Probe)
        self.rates = self.probe.find_rates()
        self.wire_ns: int | None = None
        """The wire time of the frame, or of the broken frame or flag, that is being checked."""
        self.busy_until_ns = 0
        self.history = WireHistory()
        self.tries = TryReader(self._take_try)
        self.troubled = False
        """Whether anything has been amiss. Until then, the checks of errors need no frames."""
        self._begun: Incident | None = None
        self._measures = self.probe.channel is not None
        self._close_try = bus.alarm(lambda now_ns: self.tries.close())

    @property
    def bit_ns(self) -> float:
        """0 where the bit rate is unknown."""
        return 1e9 / self.rates["bitrate"] if "bitrate" in self.rates else 0

    def why_late(self, frame: Frame, due_ns: int) -> str:
        return self.history.why_late(frame, due_ns, self.bit_ns)

    def on_frame(self, frame: Frame) -> None:
        if self.troubled:
            if self.tries.open is not None:
                self.tries.add_frame(frame)
        elif frame.esi:
            self._note_trouble()
        if frame.end_ns is not None and self.bus.frames % _FRAMES_PER_RATE_CHECK == 1:
            self.rates = self.probe.find_rates()
        self.wire_ns = wire_time_ns(frame, self.rates) if self.rates else None
        self.busy_until_ns = frame.time_ns + (self.wire_ns or 0)
        self.history.add_frame(frame)

    def _note_trouble(self) -> None:
        self.troubled = True
        self.bus.review()

    def on_finding(self, finding: Finding) -> None:
        if not self.troubled and (finding.kind in _WIRE_KINDS or finding.record is not None):
            self._note_trouble()
        if self.troubled:
            self._read_try(finding)
        self._occupy(finding)

    def _read_try(self, finding: Finding) -> None:
        self.tries.add_finding(finding, self.bit_ns * self._measures)
        if (attempt := self.tries.open) is not None:
            self.bus.holds[self.tries] = attempt.start_ns
            self._close_try.set(attempt.due_ns)

    def _occupy(self, finding: Finding) -> None:
        start_ns, end_ns = span_ns(finding)
        self.wire_ns = None
        if finding.kind != "stuck-dominant" and end_ns > max(start_ns, self.busy_until_ns):
            self.wire_ns = end_ns - max(start_ns, self.busy_until_ns)
            self.busy_until_ns = end_ns
        self._begun = self.history.add_finding(finding)

    def after_finding(self, finding: Finding) -> None:
        if self._begun is not None:
            self.bus.call("on_incident", self._begun)

    def on_end(self, end_ns: int) -> None:
        self.tries.close()

    def _take_try(self, attempt: Try) -> None:
        self.bus.call("on_try", attempt)
        self.bus.holds.pop(self.tries, None)

    def describe(self, statistics: BusStatistics) -> None:
        self.rates = statistics.rates = dict(self.probe.find_rates())
        verdict = self.probe.verdict
        if verdict == TXD:
            statistics.not_checked.append(
                "the bus: TXD shows one node, and no ACK or flag of others"
            )
        elif verdict == NOISE:
            statistics.not_checked.append(
                "signal quality and lost frames: the probe's signal is bad"
            )
        log = self.probe.log
        if log is not None and self.bus.name in log.wire_buses:
            statistics.not_checked.append("signal quality: it needs the waveform")
        elif log is not None:
            statistics.not_checked.append("the wire: a log has only the errors its adapter reports")


class WireCheck(Listener):
    def __init__(self, bus: Bus) -> None:
        super().__init__(bus)
        self.wire = bus.part(Wire)

    def on_incident(self, incident: Incident) -> None:
        """A try at a frame was destroyed."""

    def on_try(self, attempt: Try) -> None:
        """The same a little later, when it is known how the nodes answered, and what came next."""


class ErrorCheck(WireCheck):
    def needs_frames(self) -> bool:
        return self.wire.troubled
