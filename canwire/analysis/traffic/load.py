"""bus-load: wire time in a window that slides in tenths of its length."""

from collections import deque
from dataclasses import replace

from canwire.analysis.configuration import ERROR_LOAD, WARNING_LOAD
from canwire.analysis.statistics import BusStatistics
from canwire.analysis.traffic.layer import TrafficCheck
from canwire_can.events import Finding, Frame
from canwire_can.kinds import ERROR, INFO, WARNING
from canwire_can.quantities import SECOND_NS, duration_text, rate_text

_STEPS = 10
# An overload is over once the load is this far below the limit.
_HYSTERESIS = 0.9
_IMPOSSIBLE_LOAD = 1.05


class Load(TrafficCheck):
    def on_start(self) -> None:
        configuration = self.configuration
        self._step_ns = (configuration.load_window_ns or SECOND_NS) // _STEPS
        self._error = configuration.load_error or max(ERROR_LOAD, configuration.load_warning or 0)
        self._warning = configuration.load_warning or min(WARNING_LOAD, self._error)
        self._steps = deque[tuple[int, int]](maxlen=_STEPS)
        """The time taken by accepted frames, and by all else."""
        self._useful_ns = self._wasted_ns = 0
        self._step_ends = self.bus.alarm(self._step)
        self._stepping = self._measured = False
        self._peak: float | None = None
        self._overload_peak = self._told_peak = 0.0

    def needs_frames(self) -> bool:
        return bool(self.wire.rates) or not self.wire.probe.is_log

    def on_frame(self, frame: Frame) -> None:
        wire_ns = self.wire.wire_ns
        if wire_ns is None:
            return
        if frame.accepted:
            self._useful_ns += wire_ns
        else:
            self._wasted_ns += wire_ns
        if not self._stepping:
            self._stepping, self._measured = True, frame.end_ns is not None
            self._step_ends.set(frame.time_ns + self._step_ns - 1)

    def on_finding(self, finding: Finding) -> None:
        self._wasted_ns += self.wire.wire_ns or 0

    def _step(self, now_ns: int) -> None:
        self._steps.append((self._useful_ns, self._wasted_ns))
        self._useful_ns = self._wasted_ns = 0
        window_ns = _STEPS * self._step_ns
        useful_ns, wasted_ns = map(sum, zip(*self._steps, strict=True))
        self._judge(now_ns, useful_ns / window_ns, (useful_ns + wasted_ns) / window_ns)
        # The window needs its own length to fill with the new load.
        if now_ns - self.bus.holds.get(self, now_ns) >= window_ns:
            self._report(window_ns)
        self._stepping = bool(useful_ns or wasted_ns or self in self.bus.holds)
        if self._stepping:
            self._step_ends.set(now_ns + self._step_ns)

    def _judge(self, now_ns: int, useful: float, load: float) -> None:
        """A bus that is full of failed tries has a finding already."""
        self._peak = max(self._peak or 0, load)
        if useful > self._warning:
            self._overload_peak = max(self._overload_peak, load)
            if not self._told_peak or self._told_peak <= self._error < load:
                self.bus.holds.setdefault(self, now_ns)
        elif useful < _HYSTERESIS * self._warning and self not in self.bus.holds:
            self._overload_peak = self._told_peak = 0

    def on_end(self, end_ns: int) -> None:
        span_ns = max(end_ns, self.wire.busy_until_ns) - self.bus.start_ns
        window_ns = _STEPS * self._step_ns
        if self._stepping and self._step_ns <= span_ns < window_ns:
            steps = [*self._steps, (self._useful_ns, self._wasted_ns)]
            useful_ns, wasted_ns = map(sum, zip(*steps, strict=True))
            self._judge(end_ns, useful_ns / span_ns, (useful_ns + wasted_ns) / span_ns)
        elif span_ns < self._step_ns:
            self._peak = None
        if self in self.bus.holds:
            self._report(min(span_ns, window_ns))

    def _report(self, window_ns: int) -> None:
        bus, load = self.bus, self._overload_peak
        self._told_peak = load
        severity, limit = (ERROR, self._error) if load > self._error else (WARNING, self._warning)
        text = f"the load reaches {load:.1%} over {duration_text(window_ns)}, above {limit:.0%}"
        cause = "frames of low priority will wait"
        # The usual limits leave room for CANopen's bursts. Other buses are planned to run fuller.
        asked_for = self.configuration.load_warning or self.configuration.load_error
        if load > _IMPOSSIBLE_LOAD and not self._measured:
            rate = rate_text(self.wire.rates["bitrate"])
            cause = f"so the bit rate is not {rate}, or the times are off"
        elif not ("canopen" in bus.protocols or asked_for):
            severity = INFO
        at_ns, details = bus.holds.pop(self), {"load": round(load, 4)}
        bus.report("bus-load", at_ns, text, cause=cause, severity=severity, details=details)

    def describe(self, statistics: BusStatistics) -> None:
        assert statistics.load is not None
        statistics.load = replace(
            statistics.load,
            peak=self._peak,
            window_ns=_STEPS * self._step_ns,
            warning=self._warning,
            error=self._error,
        )
