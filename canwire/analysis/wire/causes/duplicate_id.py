"""duplicate-id: two nodes win arbitration together, and collide where their payloads differ.

They retry together until they are error-passive. Then one gives way, and both frames come.
"""

from collections.abc import Iterator
from itertools import groupby

from canwire.analysis.statistics import CERTAIN, LIKELY, Cause
from canwire.analysis.wire.causes.evidence import Evidence, ids_text, key_of
from canwire.analysis.wire.tries import Try
from canwire_can import fields
from canwire_can.events import Frame

_TRIES_TO_PASSIVE = 16
# We notice at the sixth dominant bit. With delay compensation the sender itself is some bits late.
_LATEST_BITS, _LATEST_FAST_BITS = 7, 16
_REMEDY = "Find the second node that sends {}, and give one of them another identifier or node ID."


def _place(attempt: Try) -> int | None:
    """Bits from the start of the DLC."""
    bit = attempt.details.get("field_bit", 0)
    if attempt.field == fields.DLC:
        return int(bit)
    if attempt.field in (fields.DATA, fields.CRC, fields.STUFF_COUNT):
        return int(4 + 4 * len(attempt.details.get("data", "")) + bit)
    return None


def _first_difference(one: Frame, other: Frame) -> int | None:
    if one.dlc != other.dlc:
        return 4 - (one.dlc ^ other.dlc).bit_length()
    difference = int.from_bytes(one.data) ^ int.from_bytes(other.data)
    return 4 + 8 * len(one.data) - difference.bit_length() if difference else None


def _collision(tries: list[Try], place: int, after: list[Frame]) -> int | None:
    """The first bit in which the next frame and its twin differ, if the tries died there.

    While the loser holds back, the winner may send more of this identifier.
    """
    last = tries[-1]
    same = [frame for frame in after if key_of(frame) == last.key]
    for twin in same[1 : 2 if last.is_retried and last.pauses_as_active else None]:
        between = after[: after.index(twin)]
        busy_ns = sum((frame.end_ns or 0) - frame.time_ns + 40 * last.bit_ns for frame in between)
        bit = _first_difference(same[0], twin)
        passive = same[0].esi or twin.esi or not last.is_fd
        if bit is None or not passive or twin.time_ns - last.quiet_ns > busy_ns:
            continue
        if 0 <= place - bit <= (_LATEST_FAST_BITS if last.brs else _LATEST_BITS):
            return bit
    return None


def _outlasts_a_collision(tries: list[Try]) -> bool:
    """Once a sender is passive, it gives way to its twin. A struck bit goes on killing it."""
    waited = any(each.pauses_as_passive for each in tries[:-1])
    return waited or len(tries) > _TRIES_TO_PASSIVE or tries[-1].stops


def judge(evidence: Evidence) -> Iterator[Cause]:
    proven: list[Try] = []
    unsettled: list[Try] = []
    first_bit = 0
    for streak in evidence.streaks:
        for (key, place), group in groupby(streak.tries, lambda each: (each.key, _place(each))):
            tries = list(group)
            if key is None or place is None or not all(each.flag_bits for each in tries):
                continue
            if _outlasts_a_collision(tries):
                continue
            bit = _collision(tries, place, streak.after) if tries[-1] is streak.tries[-1] else None
            gave_way = tries[-1].pauses_as_passive or tries[-1].is_fd
            if bit is not None and (len(tries) >= 3 or gave_way):
                first_bit = first_bit if proven else bit
                proven += tries
            elif 3 <= len(tries) <= _TRIES_TO_PASSIVE and not tries[0].is_fd:
                cut = len(streak.after) < 2 or (len(tries) == _TRIES_TO_PASSIVE and gave_way)
                unsettled += tries if cut and len(tries) == len(streak.tries) else []
    if proven:
        ids, (byte, bit) = ids_text(proven), divmod(first_bit - 4, 8)
        place_text = "their DLC" if byte < 0 else f"bit {7 - bit} of data byte {byte}"
        sure = len(proven) >= 8 and any(each.pauses_as_passive for each in proven)
        yield evidence.cause(
            "duplicate-id",
            CERTAIN if sure else LIKELY,
            proven,
            f"two nodes send {ids} at the same time, with different data",
            [
                f"{evidence.count_text(proven)} died at the same bit",
                f"then the identifier came twice, first differing in {place_text}",
            ],
            _REMEDY.format(ids),
        )
    elif unsettled:
        ids = ids_text(unsettled)
        yield evidence.hint(
            "duplicate-id",
            unsettled,
            f"two nodes that send {ids} at the same time would also collide at one bit like this",
            f"Unplug the sender of {ids}. If that identifier still comes, a second node has it.",
        )
