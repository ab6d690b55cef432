"""A module for each cause. Its `judge` yields verdicts, and an earlier one can hide a later."""

from canwire.analysis.voltage.causes import ground_shift, reflection, termination, wiring_fault
from canwire.analysis.voltage.evidence import Evidence, Verdict

_JUDGES = (wiring_fault.judge, ground_shift.judge, reflection.judge, termination.judge)


def verdicts(evidence: Evidence) -> list[Verdict]:
    found: list[Verdict] = []
    for judge in _JUDGES:
        hidden = {cause for verdict in found for cause in verdict.hides}
        found += [verdict for verdict in judge(evidence) if verdict.cause not in hidden]
    return found
