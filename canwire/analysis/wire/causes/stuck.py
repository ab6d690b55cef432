"""wiring-fault, as a logic analyzer shows it: the line is held dominant."""

from collections.abc import Iterator

from canwire.analysis.statistics import POSSIBLE, Cause
from canwire.analysis.wire.causes.evidence import Evidence
from canwire_can.quantities import count_text, duration_text


def judge(evidence: Evidence) -> Iterator[Cause]:
    holds = [each for each in evidence.tries if each.findings[-1].kind == "stuck-dominant"]
    if holds and not evidence.wire.probe.is_analog:
        longest = duration_text(max(each.flag_bits * each.bit_ns for each in holds))
        yield Cause(
            cause="wiring-fault",
            confidence=POSSIBLE,
            bus=evidence.wire.bus.name,
            time_ns=holds[0].start_ns,
            message="a short, a failed transceiver or a loose probe holds the line dominant",
            evidence=[f"{count_text(len(holds), 'time')}, for up to {longest}"],
            remedy="Measure CAN_H and CAN_L against ground, and unplug nodes one by one until "
            "the bus is free.",
            explains=("stuck-dominant",),
        )
