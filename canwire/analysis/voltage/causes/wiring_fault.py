"""A wire that is shorted, open or swapped.

The terminators tie the wires together, so both rest wherever a short puts one of them. With CAN_L
on ground or CAN_H on a supply, the other wire still makes a difference. The other shorts leave
only spikes, from the inductance of the cable between the probe and the short.
"""

from collections.abc import Iterator
from functools import partial

from canwire.analysis.statistics import CERTAIN, LIKELY, POSSIBLE
from canwire.analysis.voltage import limits
from canwire.analysis.voltage.evidence import Evidence, Shown, Verdict, shown
from canwire.analysis.voltage.probing import Kind
from canwire.analysis.voltage.senders import Sender, names_text, volts_text
from canwire_can.quantities import rate_text

_verdict = partial(Verdict, "wiring-fault")
_ALL_OTHERS = ("ground-shift", "reflection", "termination")
_GROUND_VOLTS, _SUPPLY_VOLTS = 0.7, 4.0
_SHORTED_VOLTS = 0.45
_FIND_SHORT = "Switch off, measure the resistance from {}, and unplug sections until it is gone."
_FIND_BREAK = "Switch off, and check both wires for continuity: 120 ohms across them means a break."


def judge(evidence: Evidence) -> Iterator[Verdict]:
    yield from _one_sided(evidence)
    yield from _swapped(evidence)
    found = [*_alike(evidence), *_faint(evidence), *_dead(evidence), *_leaking(evidence)]
    yield from [*found, *_stuck(evidence)][:1]


def _one_sided(evidence: Evidence) -> Iterator[Verdict]:
    senders = evidence.of_kind(Kind.ONE_SIDED)
    if not senders:
        return
    first = max(senders, key=lambda sender: sender.frames)
    levels, names = first.levels, evidence.tap.names[:: -1 if first.is_reversed else 1]
    # An unused channel or a supply rail is flat too, but has no spikes at the bus's edges.
    coupled = any(sender.shape.flat_ripple > 0.08 for sender in senders)
    high_is_flat = levels.flatter_wire == 0
    if not high_is_flat and abs(levels.low) < _GROUND_VOLTS and levels.swing > 1:
        # A differential probe beside an unused channel looks alike, but swings less.
        plausible = (
            max(one.levels.swing for one in senders) > 2.6
            and "single-wire" not in first.probing.doubt
        )
        wire, other, place, flat = "CAN_L", "CAN_H", "ground", levels.low
    elif high_is_flat and levels.high > 3.1 and levels.low > 0.12 * levels.high:
        plausible = levels.high > 5.5 or (levels.high > _SUPPLY_VOLTS and evidence.bitrate > 130e3)
        wire, other, flat = "CAN_H", "CAN_L", levels.high
        place = f"a supply of {volts_text([flat])}"
        if flat < _SUPPLY_VOLTS and len(senders) < len(evidence.framed):
            return  # a ground shift can put the idle bus right where one sender's CAN_H is
    else:
        return
    if coupled or (plausible and first.key):
        confidence = CERTAIN if coupled and not 1 < flat < _SUPPLY_VOLTS else LIKELY
        flat_name, moving_name = names if high_is_flat else names[::-1]
        moved = volts_text(one.levels.low if high_is_flat else one.levels.high for one in senders)
        yield _verdict(
            confidence if first.key else POSSIBLE,
            f"{wire} is shorted to {place}; frames can still pass, with no immunity to noise",
            [
                f"{flat_name} stays at {volts_text([flat])} during {names_text(senders)}",
                f"{moving_name} ({other}) rests there too, and goes to {moved} when dominant",
            ],
            _FIND_SHORT.format(f"{wire} to {'the supply' if high_is_flat else 'ground'}"),
            shown(first, among=senders),
            _ALL_OTHERS,
        )


def _swapped(evidence: Evidence) -> Iterator[Verdict]:
    senders = evidence.of_kind(Kind.PAIR, Kind.OFFSET_PAIR, Kind.DIFFERENCE, Kind.WIRE)
    swings = [sender.swing for sender in senders if sender.key]
    senders += [
        sender
        for sender in evidence.on_pair
        if not sender.key and swings and 0.6 * min(swings) < sender.swing < 1.3 * max(swings)
    ]
    sides = [[one for one in senders if one.is_reversed == side] for side in (False, True)]
    if not all(sides):
        return

    def heard(side: list[Sender]) -> bool:
        return any(one.is_heard for one in side)

    usual, odd = sides[::-1] if evidence.second_side_leads else sides
    facts = [
        f"{names_text(odd)} drive{'s' * (len(odd) == 1)} the difference to "
        f"{volts_text(-one.levels.swing for one in odd)}, and {names_text(usual)} to "
        f"{volts_text(one.levels.swing for one in usual)}"
    ]
    if odd[0].key:
        facts.append("its frames are listed, though no receiver takes a negative difference")
    if heard(usual) == heard(odd) and odd[0].key:
        facts.append("the larger group was taken to be right; it may be the other way round")
    # On one wire, a sender with a shifted ground can also go the other way.
    confidence = {Kind.WIRE: POSSIBLE, Kind.DIFFERENCE: LIKELY}.get(odd[0].probing.kind, CERTAIN)
    yield _verdict(
        confidence if odd[0].key else POSSIBLE,
        f"CAN_H and CAN_L are swapped at the sender of {names_text(odd)}; the other nodes cannot "
        "hear it, nor it them",
        facts,
        "Exchange the two wires at that node, or in the cable that leads to it.",
        shown(odd[0], usual[0]),
    )


def _alike(evidence: Evidence) -> Iterator[Verdict]:
    senders = evidence.of_kind(Kind.ALIKE)
    if not senders:
        return
    levels = senders[0].levels
    facts = [
        f"during {names_text(senders)}, both wires go from {volts_text([levels.rest_common])} to "
        f"{volts_text([levels.common])}, and their difference stays below 0.5 V"
    ]
    step = levels.common - levels.rest_common
    if abs(step) < 0.3 or not 1 < levels.rest_common < _SUPPLY_VOLTS:
        yield _shorted(LIKELY, levels.rest_common, facts, shown(senders[0]))
        return
    heard = any(one.is_heard for one in senders) and len(senders) == len(evidence.framed)
    wire, other = ("CAN_L", "CAN_H") if step > 0 else ("CAN_H", "CAN_L")
    yield _verdict(
        POSSIBLE if heard else LIKELY,
        f"{wire} is open between the sender and the probe, and only follows {other}",
        [*facts, f"two probes on {other} would look the same"],
        _FIND_BREAK,
        shown(senders[0]),
        _ALL_OTHERS,
    )


def _faint(evidence: Evidence) -> Iterator[Verdict]:
    senders = [sender for sender in evidence.framed if sender.probing.is_true]
    faint = [sender for sender in senders if sender.swing < limits.DOMINANT_ABOVE]
    if not faint:
        return
    facts = [f"{names_text(faint)}: {volts_text(one.swing for one in faint)}, where 1.5 V is due"]
    strong = [sender for sender in senders if sender.swing >= limits.DOMINANT[0]]
    # Far from a short, the cable's resistance leaves some difference, after a tall spike.
    collapses = not strong and any(sender.shape.overshoot > 1 for sender in faint)
    if collapses or all(sender.swing < _SHORTED_VOLTS for sender in senders):
        yield _shorted(LIKELY, faint[0].levels.rest_common, facts, shown(faint[0]))
    elif strong:
        yield _verdict(
            POSSIBLE,
            f"the signal of {names_text(faint)} is too weak for a receiver: a bad contact on the "
            "way, or a failing transceiver",
            [*facts, f"{names_text(strong)}: {volts_text(one.swing for one in strong)}"],
            "Probe at that node: if its signal is strong there, check the cable and connectors.",
            shown(faint[0], strong[0]),
        )


def _dead(evidence: Evidence) -> Iterator[Verdict]:
    stirring, faint = evidence.gaps.stirring, evidence.gaps.faint
    if stirring.snapshot is None or evidence.gaps.creep:
        return
    rest, pictures = (
        stirring.rest,
        [Shown("no frame", stirring.snapshot.time_ns, stirring.snapshot)],
    )
    at_rest = f"both wires rest at {volts_text([rest])}"
    usual = _GROUND_VOLTS < rest < _SUPPLY_VOLTS
    plausible = stirring.moves_both or not evidence.tap.switching
    rate = stirring.bitrate(evidence.bitrate) if plausible else 0
    if rate and usual and stirring.moves_both and stirring.is_held(rate):
        yield _verdict(
            LIKELY,
            "one wire is open between a sender and the probe; its frames make no difference "
            "between the wires, and are not listed",
            [
                f"both wires move together, in bits of {rate_text(rate)}",
                f"--channel {evidence.tap.names[0]} reads one wire, and may list them",
            ],
            _FIND_BREAK,
            pictures,
            _ALL_OTHERS,
        )
    elif rate and not stirring.is_driven(rate):
        spikes = f"a node is sending at {rate_text(rate)}, but its edges make only spikes"
        yield _shorted(LIKELY, rest, [at_rest, spikes], pictures)
    elif evidence.senders or not (plausible or stirring.is_still):
        return
    elif (rate := faint.bitrate(evidence.bitrate)) and (
        faint.is_driven(rate) or faint.is_held(rate)
    ):
        traces = f"a node is sending at {rate_text(rate)}, but makes less than 0.4 V of difference"
        yield _shorted(LIKELY, rest, [at_rest, traces], pictures)
    elif usual and evidence.tap.switching:
        return  # another kind of differential bus
    elif stirring.peak > limits.DOMINANT_ABOVE and (stirring.moves_both or not usual):
        spikes = f"the difference has spikes of {volts_text([stirring.peak])}, but no pulse"
        yield _shorted(LIKELY if rest > 7 else POSSIBLE, rest, [at_rest, spikes], pictures)
    elif not (usual or evidence.tap.switching) and (stirring.is_still or rest > _SUPPLY_VOLTS):
        also = "; a bus that is asleep or has no power looks the same" * (rest < _GROUND_VOLTS)
        yield _shorted(POSSIBLE, rest, [f"{at_rest}, and nothing is sent{also}"], pictures)


def _shorted(confidence: str, rest: float, facts: list[str], pictures: list[Shown]) -> Verdict:
    if rest < _GROUND_VOLTS:
        fault, between = "CAN_H is shorted to ground", "CAN_H to ground"
    elif rest > _SUPPLY_VOLTS:
        fault = f"CAN_L is shorted to a supply of {volts_text([rest])}"
        between = "each wire to the supply"
    else:
        fault, between = "CAN_H and CAN_L are shorted together", "CAN_H to CAN_L (60 ohms is right)"
    message = f"{fault}, so that no node can make a dominant bit"
    if confidence == POSSIBLE:
        message = f"the bus is dead, as it is when {fault}"
    return _verdict(confidence, message, facts, _FIND_SHORT.format(between), pictures, _ALL_OTHERS)


def _stuck(evidence: Evidence) -> Iterator[Verdict]:
    hold = evidence.gaps.hold
    if hold is None or evidence.gaps.creep or len(evidence.on_pair) < len(evidence.senders):
        return
    is_bus = any(sender.key for sender in evidence.senders)
    if is_bus or not evidence.tap.switching:
        first, second = (volts_text([volts]) for volts in hold.volts)
        yield _verdict(
            LIKELY if is_bus else POSSIBLE,
            "the bus is held dominant: by a failed node, or by both wires being shorted",
            [f"the wires stay at {first} and {second}, for longer than any frame or flag allows"],
            "Unplug nodes one by one until the bus is free. If none frees it, check the cable.",
            [Shown("no frame", hold.snapshot.time_ns, hold.snapshot)],
        )


def _leaking(evidence: Evidence) -> Iterator[Verdict]:
    """The weak bias of the idle bus gives way to a leak that the drivers still overcome."""
    senders = [one for one in evidence.of_kind(Kind.PAIR) if one.probing.is_true]
    if not senders or len(senders) < len(evidence.framed):
        return
    rests = [sender.levels.rest_common for sender in senders]
    commons = [sender.levels.common for sender in senders]
    pulled = max(map(abs, rests)) < 0.5 or min(rests) > 7
    if pulled and max(commons) - min(commons) < 1 and abs(commons[0] - rests[0]) > 0.8:
        place = "ground" if rests[0] < 1 else "a supply"
        yield _verdict(
            POSSIBLE,
            f"a wire leaks to {place}, as through water or a damaged protection diode",
            [
                f"the idle bus is at {volts_text(rests)}, where 2 to 3 V is due",
                f"dominant bits pull the common mode to {volts_text(commons)}",
            ],
            _FIND_SHORT.format(f"each wire to {place}"),
            shown(senders[0]),
            ("ground-shift",),
        )
