"""Names the cause of a sick bus. Each module has the rule of one, as `judge(evidence)`."""

from canwire.analysis.statistics import BusStatistics, Cause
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
    no_loopback,
    probe,
    sample_point,
    stuck,
    termination,
)
from canwire.analysis.wire.causes.evidence import Evidence
from canwire.analysis.wire.layer import ErrorCheck
from canwire.analysis.wire.tries import Try, got_through
from canwire_can.events import Finding, Frame

# The most specific comes first, and takes the tries that it explains away from the others.
_ON_THE_WIRE = (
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
_IN_A_LOG = (adapter.judge,)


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
        causes: list[Cause] = []
        for judge in _ON_THE_WIRE if self.wire.probe.channel else _IN_A_LOG:
            causes += judge(self._evidence)
        statistics.causes += causes
