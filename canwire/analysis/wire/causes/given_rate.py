"""A rate that the user gave is wrong. Then the errors are canwire's own, and the bus has none."""

from collections.abc import Iterator

from canwire.analysis.statistics import CERTAIN, Cause
from canwire.analysis.wire.causes.evidence import Evidence
from canwire_can.quantities import rate_text


def judge(evidence: Evidence) -> Iterator[Cause]:
    channel, tries = evidence.wire.probe.channel, evidence.tries
    wrong = channel.wrong_rate() if channel and tries else None
    if wrong is not None:
        yield evidence.cause(
            f"{wrong.flag.removeprefix('--')}-mismatch",
            CERTAIN,
            tries,
            f"{wrong.flag} {rate_text(wrong.given)} is wrong for this capture, so its errors are "
            "not the bus's",
            [f"at {rate_text(wrong.found)}, frames have the right CRC and are acknowledged"],
            f"Run canwire again without {wrong.flag}.",
        )
