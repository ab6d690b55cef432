"""disturbance: the nodes flag and retry, at places that follow the rule of no other cause."""

from collections import Counter
from collections.abc import Iterator

from canwire.analysis.statistics import LIKELY, POSSIBLE, Cause
from canwire.analysis.wire.causes.evidence import Evidence, ids_text
from canwire.analysis.wire.tries import Try
from canwire_can import fields
from canwire_can.quantities import duration_text

_REPEATS, _TRIES_OF_A_RECEIVER = 4, 15
_REMEDY = (
    "See what switches at these moments, such as a drive or a relay. Check shield, ground and "
    "connectors{}."
)


def _is_local(attempt: Try) -> bool:
    """The others had a right CRC and acknowledged, and then one receiver flagged its wrong one."""
    at_eof = attempt.field == fields.EOF and attempt.details["field_bit"] == 0
    return at_eof and attempt.frame is not None and attempt.flag_bits > 6.6


def _may_be_a_faster_node(tries: list[Try]) -> bool:
    """It meets errors that no other node sees, and so may be passive after as few as four."""
    prompt = all(each.pauses_as_active and not each.is_fd for each in tries)
    alike = max(Counter(each.place for each in tries).values()) >= max(3, len(tries) / 2)
    return prompt and alike and _REPEATS <= len(tries) <= _TRIES_OF_A_RECEIVER


def judge(evidence: Evidence) -> Iterator[Cause]:
    tries = [
        each
        for each in evidence.tries
        if each.findings[-1].kind != "stuck-dominant" and (each.flag_bits or each.is_retried)
    ]
    if not tries or (evidence.has_claims and 4 * len(tries) < evidence.total):
        return
    places = Counter(each.place for each in tries)
    (key, field, *_), repeats = places.most_common(1)[0]
    local = sum(map(_is_local, tries))
    first = sum(each.findings[-1].details.get("txd") == "first" for each in tries)
    hurried = next(filter(_may_be_a_faster_node, (each.tries for each in evidence.streaks)), None)
    span = duration_text(tries[-1].start_ns - tries[0].start_ns)
    ids = ids_text(tries)
    yield evidence.cause(
        "disturbance",
        POSSIBLE if evidence.has_claims else LIKELY,
        tries,
        "something disturbs bits on the bus, and the nodes see it too",
        [
            f"{evidence.count_text(tries, ('fault', 'faults'))} that nodes answered"
            + f" in {span}" * (len(tries) > 1)
            + f", hitting {ids}" * bool(ids),
            f"{repeats} of them at one bit of the {fields.TITLES[field]}: whatever it is keeps "
            "step with that frame"
            if key and repeats >= _REPEATS and field in fields.TITLES
            else "",
            f"in {local}, one receiver alone had a wrong CRC, so the trouble is near that node"
            * bool(local),
            f"the node on TXD flagged first in {first}, so it saw the fault before the others"
            * bool(first),
        ],
        _REMEDY.format(", first at the probed node" * (2 * first > len(tries))),
    )
    if hurried:
        yield evidence.hint(
            "bitrate-mismatch",
            hurried,
            "a node at a higher bit rate also destroys a few tries alike, and then falls silent",
            "Check that every node receives, and that all have the same bit rate.",
        )
