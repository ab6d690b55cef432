"""Names the cause of a sick bus. Each module has the rule of one, as `judge(evidence)`."""

from canwire.analysis.statistics import BusStatistics
from canwire.analysis.wire.causes import (
    adapter,
    alone,
    bitrate,
    classic_node,
    data_bitrate,
    delay_compensation,
    disturbance,
    duplicate_id,
    fd_mode,
    given_rate,
    no_loopback,
    probe,
    recorded,
    sample_point,
    stuck,
    termination,
)
from canwire.analysis.wire.causes.evidence import Evidence, most
from canwire.analysis.wire.layer import ErrorCheck
from canwire.analysis.wire.tries import Try, got_through
from canwire_can.events import Finding, Frame

# The most specific comes first, and takes the tries that it explains away from the others.
_ON_THE_WIRE = (
    given_rate.judge,
    no_loopback.judge,
    termination.judge,
    duplicate_id.judge,
    bitrate.judge,
    classic_node.judge,
    fd_mode.judge,
    delay_compensation.judge,
    sample_point.judge,
    data_bitrate.judge,
    classic_node.judge_rest,
    fd_mode.judge_rest,
    data_bitrate.judge_rest,
    alone.judge,
    disturbance.judge,
    probe.judge_rest,
    stuck.judge,
    probe.judge,
)


class Diagnosis(ErrorCheck):
    def on_start(self) -> None:
        self._evidence = Evidence(self.wire)

    def on_frame(self, frame: Frame) -> None:
        if self._evidence.collecting and got_through(frame):
            self._evidence.add_frame(frame)

    def on_finding(self, finding: Finding) -> None:
        if finding.kind == "glitch":
            self._evidence.add_glitch(finding)

    def on_try(self, attempt: Try) -> None:
        if attempt.kind != "truncated-frame":
            self._evidence.add_try(attempt)

    def describe(self, statistics: BusStatistics) -> None:
        self._evidence.begin_judging()
        probe, name = self.wire.probe, self.bus.name
        log = probe.log
        if probe.channel:
            for judge in _ON_THE_WIRE:
                statistics.causes += judge(self._evidence)
        elif log is None or name not in log.wire_buses:
            statistics.causes += adapter.judge(self._evidence)
        elif causes := list(recorded.causes_in(log, name)):
            statistics.causes += causes
        elif most(self._evidence.tries, lambda each: each.kind == "ack-error", 1):
            statistics.causes += adapter.judge(self._evidence)
        elif self._evidence.total:
            statistics.not_checked.append("causes: analyze the waveform that this file came from")
