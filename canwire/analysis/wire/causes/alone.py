"""alone-on-bus: whole frames, never an ACK, and no flag but the sender's own."""

from collections.abc import Iterator

from canwire.analysis.statistics import CERTAIN, LIKELY, POSSIBLE, Cause
from canwire.analysis.wire.causes.evidence import Evidence, ids_text
from canwire.analysis.wire.tries import Try
from canwire_can.quantities import duration_text

_FEWEST_TRIES, _TRIES_TO_PASSIVE = 3, 16
REMEDY = (
    "Check that a second node is powered, connected and started, at this bit rate, and not "
    "listen-only."
)


def _is_unanswered(attempt: Try) -> bool:
    return attempt.kind == "ack-error" and attempt.flag_bits < 6.9


def judge(evidence: Evidence) -> Iterator[Cause]:
    channel = evidence.wire.probe.channel
    ever = channel is not None and channel.has_acks
    for streak in evidence.streaks:
        tries = list(filter(_is_unanswered, streak.tries))
        if len(tries) < (_FEWEST_TRIES if ever else 1) or len(tries) < 0.8 * len(streak.tries):
            continue
        before = sum(each.start_ns < tries[0].start_ns for each in evidence.tries)
        if evidence.wire.history.bus_offs and before >= _TRIES_TO_PASSIVE:
            return  # its partner has been driven off the bus, and that has another cause
        ids, flags = ids_text(tries), sum(bool(each.flag_bits) for each in tries)
        if not flags and not any(each.is_retried for each in tries):
            yield from _or_txd(evidence, tries, ever=ever)
            return
        joined = ""
        if streak.after:
            delay = duration_text(streak.after[0].time_ns - tries[0].start_ns)
            joined = f"the first ACK came {delay} later, as when a bus wakes up or a plug is put in"
        whole = flags >= _TRIES_TO_PASSIVE and evidence.total == len(tries)
        yield evidence.cause(
            "alone-on-bus",
            CERTAIN if whole else LIKELY,
            [each for each in evidence.tries if _is_unanswered(each)],
            f"no other node {'answered at first' if joined else 'answers'}: the sender of {ids} "
            f"{'was' if joined else 'is'} alone",
            [
                f"{evidence.count_text(tries)} in a row were whole and got no ACK",
                f"it flagged {flags} of them itself, and no other node did" * bool(flags),
                "a node with wrong settings is just as silent, once it is error-passive"
                * (not flags and not joined),
                joined,
            ],
            "Nothing, if the other nodes were still starting. Otherwise check their supply and "
            "connectors."
            if joined
            else REMEDY,
        )
        return


def _or_txd(evidence: Evidence, tries: list[Try], *, ever: bool) -> Iterator[Cause]:
    line = f"{evidence.count_text(tries)} got no ACK, and had no flag and no retry"
    if not ever:
        yield evidence.cause(
            "probe-on-txd",
            LIKELY if len(tries) >= _FEWEST_TRIES else POSSIBLE,
            tries,
            "the probe may be on a TXD pin, where the ACKs of other nodes do not show",
            [line],
            "Move the probe to RXD. If there is no ACK there either, the node is alone.",
        )
    message = "the sender may be alone, error-passive, and set not to retry"
    yield evidence.cause("alone-on-bus", POSSIBLE, tries, message, [line * ever], REMEDY)
