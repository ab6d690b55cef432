"""classic-node-on-fd: a controller without FD objects to the bit that marks an FD frame."""

from collections.abc import Iterator

from canwire.analysis.statistics import CERTAIN, LIKELY, Cause
from canwire.analysis.wire.causes.evidence import Evidence, ids_text, is_fd
from canwire.analysis.wire.tries import Try
from canwire_can import fields

_FEWEST_TRIES, _PLENTY = 3, 10
_MESSAGE = "a node that knows only classic CAN destroys the FD frames"
_REMEDY = (
    "Find the node whose controller has no FD, or has it switched off. Enable FD there, or send "
    "only classic frames on this bus."
)


def _dies_after_fdf(attempt: Try) -> bool:
    """The flag covers res, BRS and ESI, so it reads as an FD frame without a rate switch."""
    return (
        attempt.is_fd
        and not attempt.brs
        and bool(attempt.flag_bits)
        and attempt.field in (fields.BRS, fields.ESI, fields.DLC)
        and not attempt.stops
    )


def judge(evidence: Evidence) -> Iterator[Cause]:
    series = list(evidence.series(_dies_after_fdf, is_fd))
    longest = max((len(each.tries) for each in series), default=0)
    if longest < max(_FEWEST_TRIES, min(_PLENTY, evidence.total / 2)):
        return
    tries = [attempt for each in series for attempt in each.tries]
    silenced = evidence.wire.history.silenced
    yield evidence.cause(
        "classic-node-on-fd",
        CERTAIN if longest >= _PLENTY and silenced else LIKELY,
        tries,
        _MESSAGE,
        [
            f"{evidence.count_text(tries)} of {ids_text(tries)} met an error flag right after FDF",
            evidence.silent_node,
        ],
        _REMEDY,
    )
    evidence.claim(each for each in evidence.tries if each.is_fd)


def _dies_in_eof(attempt: Try) -> bool:
    """A node that reads on as if the frame were classic finds a stuff error in its EOF."""
    late = attempt.field == fields.EOF and attempt.details["field_bit"] >= 3
    return attempt.is_fd and late and bool(attempt.flag_bits)


def judge_rest(evidence: Evidence) -> Iterator[Cause]:
    """A controller that overlooks FDF, which is a reserved bit to it."""
    fd_tries = [each for each in evidence.tries if each.is_fd]
    tries = list(filter(_dies_in_eof, fd_tries))
    if any(len(each.tries) > _FEWEST_TRIES for each in evidence.series(_dies_in_eof, is_fd)):
        line = (
            f"{evidence.count_text(tries)} of {ids_text(tries)} were acknowledged, and then "
            "flagged at the sixth recessive bit, by a node that has lost its place"
        )
        lines = [line, evidence.silent_node]
        yield evidence.cause("classic-node-on-fd", LIKELY, fd_tries, _MESSAGE, lines, _REMEDY)
