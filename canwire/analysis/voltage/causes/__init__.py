"""A module for each cause. Its `judge` yields verdicts, of which one can hide another."""

from canwire.analysis.voltage.causes import ground_shift, reflection, termination, wiring_fault
from canwire.analysis.voltage.evidence import Evidence, Verdict

_JUDGES = (wiring_fault.judge, ground_shift.judge, reflection.judge, termination.judge)


def verdicts(evidence: Evidence) -> list[Verdict]:
    found = [verdict for judge in _JUDGES for verdict in judge(evidence)]
    hidden = {cause for verdict in found for cause in verdict.hides}
    return [verdict for verdict in found if verdict.cause not in hidden]
