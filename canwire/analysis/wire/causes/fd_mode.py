"""fd-mode-mismatch: ISO and non-ISO CAN FD differ only from the end of the data on."""

from collections.abc import Iterator

from canwire.analysis.statistics import CERTAIN, LIKELY, Cause
from canwire.analysis.wire.causes.evidence import Evidence, ids_text, is_fd, most
from canwire.analysis.wire.tries import Try
from canwire_can import fields

_FEWEST_TRIES, _TRIES_OF_A_RECEIVER = 4, 15
_REMEDY = "Set every FD controller to ISO mode. Old controllers and some adapters are non-ISO."


def dies_late(attempt: Try) -> bool:
    late_in_crc = attempt.field == fields.CRC and attempt.details["field_bit"] >= 10
    # A wrong CRC is flagged in the first bits of EOF. What comes later is something else.
    too_late = attempt.field == fields.EOF and attempt.details["field_bit"] > 1
    return late_in_crc or (attempt.frame is not None and not too_late)


def judge(evidence: Evidence) -> Iterator[Cause]:
    tries = [each for each in evidence.tries if each.is_fd]
    unanswered = [each for each in tries if each.kind == "ack-error"]
    refused = [each for each in unanswered if each.details.get("iso") is False]
    iso_frames = len(unanswered) - len(refused)
    acknowledged = any(map(is_fd, (f for streak in evidence.streaks for f in streak.after)))
    if len(refused) >= 2 and (acknowledged or iso_frames):
        yield evidence.cause(
            "fd-mode-mismatch",
            CERTAIN if len(refused) >= _FEWEST_TRIES and iso_frames else LIKELY,
            tries,
            f"the sender of {ids_text(refused)} uses non-ISO CAN FD, and other nodes do not",
            [f"{evidence.count_text(refused)} without a stuff count got no ACK"],
            f"Set the sender of {ids_text(refused)} to ISO CAN FD.",
        )


def judge_rest(evidence: Evidence) -> Iterator[Cause]:
    """A receiver in the other mode, which sends nothing itself."""
    tries = [each for each in evidence.tries if each.is_fd]
    flagged = evidence.series(lambda each: each.is_fd and each.kind != "ack-error", is_fd)
    for series in flagged:
        first = series.tries[:_TRIES_OF_A_RECEIVER]  # later, passive nodes die in other ways
        if len(series.tries) >= _FEWEST_TRIES and most(first, dies_late, 0.9):
            yield evidence.cause(
                "fd-mode-mismatch",
                LIKELY,
                tries,
                "a receiver expects the other flavour of CAN FD, ISO or non-ISO",
                [
                    f"{evidence.count_text(first)} in a row of {ids_text(first)} "
                    "died at the end of the CRC field, where only these two differ",
                    evidence.silent_node,
                ],
                _REMEDY,
            )
            if most(series.tries, lambda each: each.brs):
                yield evidence.hint(
                    "data-bitrate-mismatch",
                    series.tries,
                    "a receiver at another data rate may also get as far as a wrong CRC",
                    "Send an FD frame without BRS. If that gets through, compare the data rates.",
                )
            return
