"""delay-compensation: a sender reads its own fast bits back too early, and takes them for errors.

It fails at its first dominant fast bit. While error-active it flags there; once passive, it just
stops after that bit, and the receivers flag.
"""

from collections.abc import Iterator

from canwire.analysis.statistics import CERTAIN, LIKELY, Cause
from canwire.analysis.wire.causes import fast_phase
from canwire.analysis.wire.causes.evidence import Evidence, ids_text, most
from canwire.analysis.wire.tries import Try

_PLENTY = 12


def _flags_at_once(attempt: Try) -> bool:
    return len(fast_phase.runs_ns(attempt)) <= 1 and attempt.pauses_as_active


def _stops_at_once(attempt: Try, bit_ns: float, most_bits: float) -> bool:
    runs = fast_phase.runs_ns(attempt)
    short = len(runs) >= 2 and runs[1] < (most_bits * bit_ns or 0.6 * attempt.bit_ns)
    silence_ns = 5.5 * bit_ns if bit_ns and most_bits > 2 else 4.2 * sum(runs[1:2])
    return short and (len(runs) == 2 or (len(runs) < 5 and runs[2] > silence_ns))


def judge(evidence: Evidence) -> Iterator[Cause]:
    bit_ns = fast_phase.data_bit_ns(evidence)
    for tries in fast_phase.failing_senders(evidence):
        flags = [each for each in tries if _flags_at_once(each)]
        # A delay of more than a bit lets a second one out. Half the data rate makes two bits too.
        most_bits = 2.4 if len(flags) >= _PLENTY else 1.85
        stops = [each for each in tries if _stops_at_once(each, bit_ns, most_bits)]
        single = any(_stops_at_once(each, bit_ns, 1.85) for each in stops)
        if len(stops) + len(flags) < 0.75 * len(tries) or any(each.frame for each in tries):
            continue
        if not stops and not most(tries, lambda each: each.pauses_as_active):
            continue
        channel, ids = evidence.wire.probe.channel, ids_text(tries)
        delay = channel.loop_delay if channel else ""
        yield evidence.cause(
            "delay-compensation",
            CERTAIN if len(flags) >= _PLENTY and len(stops) >= 4 and single else LIKELY,
            tries,
            f"the sender of {ids} fails on its own first fast bit",
            [
                f"{evidence.count_text(tries)} ended at the first dominant bit after BRS",
                f"{len(stops)} of them just stopped there, as only the sender itself can make them"
                * bool(stops),
                "other frames switch their rate without trouble"
                * fast_phase.others_pass(evidence, tries),
                f"the loop delay at TXD is {delay}" * bool(delay),
            ],
            f"Switch on transmitter delay compensation (TDC) in the sender of {ids}, or lower the "
            "data rate.",
        )
        if not single:
            yield evidence.hint(
                "data-bitrate-mismatch",
                tries,
                "a node at another data rate would destroy these frames as early",
                "Record for longer: a receiver gives up after 15 tries, and a sender does not.",
            )
        return
