"""bitrate-mismatch: a node at another nominal rate, which shows in its frames or in its flags."""

from collections import Counter
from collections.abc import Iterator
from statistics import median, mode

from canwire.analysis.statistics import CERTAIN, LIKELY, Cause
from canwire.analysis.wire.causes.evidence import Evidence, ids_text, is_regular, most
from canwire.analysis.wire.tries import HEADER, Try
from canwire_can import fields
from canwire_can.quantities import duration_text, rate_text

_FEWEST_TRIES, _PLENTY = 4, 6
_TRIES_OF_A_RECEIVER = (14, 15)


def _alike(values: list[float], share: float) -> bool:
    middle = median(values)
    return sum(abs(value - middle) <= share * middle for value in values) >= 0.6 * len(values)


def _slower(tries: list[Try]) -> str:
    long = [each for each in tries if each.has_slow_flags and each.pause_bits]
    if len(long) < max(_FEWEST_TRIES, len(tries) / 3):
        return ""
    lengths = [each.flag_bits for each in long]
    prompt = most(long, lambda each: (each.pause_bits or 0) < 2 * each.flag_bits)
    if not (prompt and _alike(lengths, 0.08)):
        return ""
    return (
        f"error flags last {median(lengths):.1f} bits, {len(long):,} times, where nodes at this "
        "rate make 6 to 12"
    )


def _faster(tries: list[Try]) -> str:
    hasty = [each for each in tries if each.field == fields.DELIMITER and 0 < each.flag_bits < 7.6]
    gaps = [each.details["field_bit"] for each in hasty]
    gap = mode(gaps) if gaps else 0
    if sum(abs(each - gap) <= 1 for each in gaps) >= max(_PLENTY, 0.8 * len(gaps), len(tries) / 2):
        return f"a node starts again {gap} bits after a flag, {len(hasty):,} times, and not 11"
    return ""


def _early(tries: list[Try]) -> str:
    early = [each for each in tries if each.field in HEADER and each.flag_bits and not each.is_fd]
    prompt = most(early, lambda each: each.pauses_as_active or each.pauses_as_passive)
    if len(early) >= max(_FEWEST_TRIES, min(_PLENTY, 0.75 * len(tries))) and prompt:
        delay = duration_text(median(each.quiet_ns - each.start_ns for each in early))
        text = f"{len(early):,} tries in a row were flagged alike, within {delay} of SOF"
        return text * is_regular(early)
    return ""


def _endless(tries: list[Try]) -> str:
    """A struck bit takes one sender off the bus in 32 tries, and spares the other senders."""
    broken = [each for each in tries if each.kind != "ack-error" and not each.is_fd]
    victims = sum(count >= _PLENTY for count in Counter(each.key for each in broken).values())
    usual = sum(count for _, count in Counter(each.place for each in broken).most_common(4))
    if len(broken) >= (20 if victims > 1 else 48) and usual >= 0.75 * len(broken):
        return f"{len(broken):,} tries in a row failed, again and again at the same few places"
    return ""


def _each_alike(tries: list[Try]) -> str:
    """A struck bit has one place, and noise none twice. A wrong rate has one for each frame."""
    by_active = most(tries, lambda each: each.pauses_as_active and not each.is_fd, 0.9)
    places = Counter(each.place for each in tries if each.broke_off and each.key)
    repeated = [count for count in places.values() if count > 2]
    if by_active and len(repeated) > 1 and sum(repeated) >= max(8, 0.7 * len(tries)):
        return f"{len(tries):,} tries in a row failed, again and again at the same few places"
    return ""


def _one_receiver(tries: list[Try]) -> str:
    """Of the settings, only the bit rate can make a receiver reject classic frames."""
    by_active = most(tries, lambda each: each.pauses_as_active and not each.is_fd, 0.9)
    if by_active and len(tries) in _TRIES_OF_A_RECEIVER and is_regular(tries):
        return f"{len(tries)} tries in a row were destroyed alike, as one wrong receiver does it"
    return ""


def judge(evidence: Evidence) -> Iterator[Cause]:
    wire, tries = evidence.wire, evidence.tries
    if "bitrate" not in wire.rates:
        return
    own = rate_text(wire.rates["bitrate"])
    acknowledged = wire.probe.channel is not None and wire.probe.channel.has_acks
    target = own if acknowledged else "the same bit rate"
    remedy = f"Set every node to {target}. Begin with the one that was added or changed last."
    rates: dict[float, list[Try]] = {}
    for attempt in tries:
        if attempt.kind == "ack-error" and attempt.frame and attempt.frame.rates:
            rates.setdefault(attempt.frame.rates.get("bitrate", 0), []).append(attempt)
    rates.pop(0, None)
    others = [rate for rate in rates if abs(rate / wire.rates["bitrate"] - 1) > 0.05]
    if others:
        lines = [
            f"{ids_text(each)} at {rate_text(rate)}: {evidence.count_text(each)} with the right "
            "CRC and no ACK"
            for rate, each in list(rates.items())[:3]
        ]
        yield evidence.cause(
            "bitrate-mismatch",
            CERTAIN,
            tries,
            f"a node sends at {rate_text(others[0])}, and "
            + (f"the bus runs at {own}" if acknowledged else f"another at {own}"),
            lines,
            f"Set the sender of {ids_text(rates[others[0]])} to {own}."
            if acknowledged
            else "Set both to the same bit rate.",
        )
        return
    # At another nominal rate, few tries get as far as their data phase.
    streaks = [s.tries for s in evidence.streaks if not most(s.tries, lambda each: each.brs, 0.5)]
    silenced = wire.history.silenced
    for sign in (_slower, _faster, _early, _endless, _each_alike) + (_one_receiver,) * silenced:
        if line := next(filter(None, map(sign, streaks)), ""):
            which = {_slower: "slower", _faster: "faster"}.get(sign, "at another rate")
            message = f"a node runs {which} than the bus's {own}, and destroys its frames"
            if not acknowledged:  # then the wire does not say whose rate is the right one
                message = f"a node runs {which} than another at {own}, and no frame gets through"
            lines = [line, evidence.silent_node]
            yield evidence.cause("bitrate-mismatch", LIKELY, tries, message, lines, remedy)
            if most(tries, lambda each: each.stops and each.field == fields.ID):
                yield evidence.hint(
                    "termination",
                    tries,
                    "a bus that is too slow to return to recessive also ends tries this early",
                    "Switch off and measure between CAN_H and CAN_L: it should be 60 ohms.",
                )
            elif sign in (_each_alike, _one_receiver) or not (
                silenced or sign in (_slower, _faster)
            ):
                yield evidence.hint(
                    "disturbance",
                    tries,
                    "something that strikes each try at the same bit looks the same on the wire",
                    "If all rates agree, see what switches in step with these frames.",
                )
            return
