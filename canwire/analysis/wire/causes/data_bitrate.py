"""data-bitrate-mismatch: only the frames that switch their rate fail."""

from collections.abc import Iterator

from canwire.analysis.statistics import CERTAIN, LIKELY, Cause
from canwire.analysis.wire.causes import fast_phase
from canwire.analysis.wire.causes.evidence import Evidence, ids_text, is_fd, is_regular, most
from canwire.analysis.wire.tries import Try
from canwire_can.quantities import rate_text

_TRIES_OF_A_RECEIVER = 17


def _two_rates(evidence: Evidence) -> Iterator[Cause]:
    rates: dict[int, list[Try]] = {}
    for attempt in evidence.tries:
        if attempt.frame and attempt.frame.rates and "data_bitrate" in attempt.frame.rates:
            rates.setdefault(attempt.frame.rates["data_bitrate"], []).append(attempt)
    own = evidence.wire.rates.get("data_bitrate", 0)
    if other := next((rate for rate in rates if abs(own / rate - 1) > 0.05), None):
        yield evidence.cause(
            "data-bitrate-mismatch",
            CERTAIN,
            [each for each in evidence.tries if each.brs],
            f"nodes send FD data at {rate_text(own)} and at {rate_text(other)}",
            [
                f"{ids_text(each)} at {rate_text(rate)}: {evidence.count_text(each)} with the "
                "right CRC, and not accepted"
                for rate, each in list(rates.items())[:3]
            ],
            "Set every node to the same data rate.",
        )


def _of_a_sender(evidence: Evidence) -> Iterator[Cause]:
    for tries in fast_phase.failing_senders(evidence):
        early = most(tries, lambda each: 0 < len(fast_phase.runs_ns(each)) < 12)
        if early and fast_phase.others_pass(evidence, tries):
            ids, own = ids_text(tries), rate_text(evidence.wire.rates["data_bitrate"])
            yield evidence.cause(
                "data-bitrate-mismatch",
                LIKELY,
                [each for each in evidence.tries if each.brs],
                f"the sender of {ids} has another data rate than the bus's {own}",
                [
                    f"{evidence.count_text(tries)} died in their first fast bits, while other "
                    "frames switch their rate without trouble"
                ],
                f"Set the data rate of the sender of {ids} to {own}.",
            )
            yield _or_sample_point(evidence, tries)
            return


def judge_rest(evidence: Evidence) -> Iterator[Cause]:
    """A receiver, which shows nothing of its own rate."""
    mixed = any(not is_fd(frame) for streak in evidence.streaks for frame in streak.after)
    silenced = evidence.wire.history.silenced
    for series in evidence.series(
        lambda each: each.brs and each.kind != "ack-error" and each.destroys, lambda f: f.brs
    ):
        tries = series.tries
        # A receiver gives up in time. What goes on striking one frame far in is something else.
        alike = tries if silenced else [each for each in evidence.tries if each.brs]
        endless = len(alike) >= _TRIES_OF_A_RECEIVER + silenced
        endless = endless and len({each.key for each in alike}) == 1
        early = most(tries, lambda each: 0 < len(fast_phase.runs_ns(each)) < 6)
        if len(tries) < fast_phase.FEWEST_TRIES or (endless and not early) or not is_regular(tries):
            continue
        yield evidence.cause(
            "data-bitrate-mismatch",
            LIKELY,
            [each for each in evidence.tries if each.brs],
            "a node cannot follow the data phase, most likely as it has another data rate",
            [
                f"{evidence.count_text(tries)} in a row of {ids_text(tries)} died after BRS",
                evidence.silent_node,
            ],
            "Set every node to the same data rate. Begin with the one that was added or changed "
            "last.",
        )
        hints = [_or_sample_point(evidence, tries), _or_classic_node(evidence, tries)]
        yield from reversed(hints) if mixed else hints
        return


def _or_classic_node(evidence: Evidence, tries: list[Try]) -> Cause:
    return evidence.hint(
        "classic-node-on-fd",
        tries,
        "a controller without FD that overlooks the FDF bit looks the same on the wire",
        "Send an FD frame without BRS: only such a node destroys it too.",
    )


def _or_sample_point(evidence: Evidence, tries: list[Try]) -> Cause:
    return evidence.hint(
        "sample-point-mismatch",
        tries,
        "a node with the right data rate and another sample point looks the same on the wire",
        "If the data rates agree, compare the nominal sample points: they must be equal.",
    )


def judge(evidence: Evidence) -> Iterator[Cause]:
    yield from list(_two_rates(evidence)) or _of_a_sender(evidence)
