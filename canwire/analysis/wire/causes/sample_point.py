"""sample-point-mismatch: the rate switches at the sample point of BRS, so all must agree on it."""

from collections.abc import Iterator

from canwire.analysis.statistics import LIKELY, Cause
from canwire.analysis.wire.causes import fast_phase
from canwire.analysis.wire.causes.evidence import Evidence, ids_text, most
from canwire.analysis.wire.causes.fd_mode import dies_late
from canwire.analysis.wire.tries import Try
from canwire_can.events import Frame
from canwire_can.quantities import duration_text, rate_text


def _keeps_data_rate(attempt: Try, bit_ns: float) -> bool:
    """Whole bits, and an odd number of them somewhere, which half the rate cannot make."""
    if attempt.frame is not None:
        return not attempt.frame.rates
    bits = [run / bit_ns for run in fast_phase.runs_ns(attempt)[1:]]
    bits = bits[:-1] or bits  # the flag may have cut the last one short
    whole = all(run > 0.7 and abs(run - round(run)) < 0.3 for run in bits)
    return whole and any(round(run) in (1, 3, 5) for run in bits)


def _may_be_other_flavour(attempt: Try) -> bool:
    whole_and_iso = attempt.frame is not None and attempt.details.get("iso", True)
    return dies_late(attempt) and not whole_and_iso


def _brs_ns(frame: Frame | None) -> float | None:
    """Of a frame whose ESI is dominant, so that an edge ends BRS."""
    edges = frame.signal if frame and frame.brs else None
    if edges is None or edges.fast_bit not in edges.bits:
        return None
    place = edges.bits.index(edges.fast_bit)
    return (edges.ticks[place] - edges.ticks[place - 1]) * edges.tick_ns


def _brs_text(evidence: Evidence, tries: list[Try], bit_ns: float) -> str:
    """In a broken frame, recessive bits after BRS may add to it. So only a short one counts."""
    accepted = (frame for streak in evidence.streaks for frame in streak.after)
    usual = next(filter(None, map(_brs_ns, accepted)), None)
    exact = next(filter(None, (_brs_ns(each.frame) for each in tries)), None)
    own = exact or min((runs[0] for runs in map(fast_phase.runs_ns, tries) if runs), default=None)
    if not usual or not own or (abs(usual - own) if exact else usual - own) < 0.4 * bit_ns:
        return ""
    return f"its BRS bit lasts {duration_text(own)}, and that of the others {duration_text(usual)}"


def judge(evidence: Evidence) -> Iterator[Cause]:
    bit_ns = fast_phase.data_bit_ns(evidence)
    for tries in fast_phase.failing_senders(evidence) if bit_ns else ():
        if not fast_phase.others_pass(evidence, tries):
            continue
        brs_text = _brs_text(evidence, tries, bit_ns)
        # A bit that is struck again and again would not have silenced a receiver before.
        deaf = evidence.wire.history.silenced and not most(tries, _may_be_other_flavour)
        if most(tries, lambda each: _keeps_data_rate(each, bit_ns)) and (deaf or brs_text):
            ids = ids_text(tries)
            yield evidence.cause(
                "sample-point-mismatch",
                LIKELY,
                [each for each in evidence.tries if each.brs],
                f"the sender of {ids} switches to the data rate at another moment than the others",
                [
                    f"{evidence.count_text(tries)} died after BRS, though its bits are at the "
                    f"bus's {rate_text(1e9 / bit_ns)}",
                    brs_text,
                ],
                f"Give the sender of {ids} the same sample points as the other nodes.",
            )
            return
