"""No terminator, one, or too many.

A driver makes the edge to dominant, and the terminators alone the edge back. Without them, the
cable discharges through the receivers' tens of kilohms. With one, the open end reflects. With too
many, no driver reaches its level.
"""

from collections.abc import Iterator
from functools import partial

from canwire.analysis.statistics import CERTAIN, LIKELY, POSSIBLE
from canwire.analysis.voltage import limits
from canwire.analysis.voltage.evidence import Evidence, Verdict, shown
from canwire.analysis.voltage.probing import Kind
from canwire.analysis.voltage.senders import Sender, names_text, volts_text
from canwire_can.quantities import duration_text

_verdict = partial(Verdict, "termination")
# 60 ohms take this long with 4.5 nF, which is more than a bus should have.
_SLOW_FALL_NS = 600
_UNLOADED_SWING = 3.6
_OVERSHOOT = 0.25
# An echo from nearer than this, as on a bench, does no harm.
_ECHO_NS = 120
_MEASURE = "Switch off and measure across the pair: 60 ohms is right, "


def judge(evidence: Evidence) -> Iterator[Verdict]:
    yield from [*_none(evidence), *_too_many(evidence), *_one(evidence), *_unloaded(evidence)][:1]


def _has_tail(sender: Sender) -> bool:
    shape = sender.shape
    slow = shape.fall_ns > max(3 * shape.rise_ns, 2.5 * shape.sample_ns)
    if sender.probing.is_true and sender.swing > limits.DOMINANT[1]:
        return slow and shape.fall_ns > _SLOW_FALL_NS / 2
    return slow and shape.fall_ns > max(_SLOW_FALL_NS, min(0.3 * sender.bit_ns, 2500))


def _none(evidence: Evidence) -> Iterator[Verdict]:
    senders = evidence.of_kind(Kind.PAIR, Kind.OFFSET_PAIR, Kind.DIFFERENCE)
    slow = list(filter(_has_tail, senders))
    if not slow or (not slow[0].probing.is_pair and len(slow) < len(evidence.framed)):
        return
    first = max(slow, key=lambda sender: sender.frames)
    shape = first.shape
    large = first.probing.is_true and first.swing > limits.DOMINANT[1]
    rise = duration_text(round(max(shape.rise_ns, shape.sample_ns), -1))
    facts = [
        f"the edge to recessive takes {duration_text(round(shape.fall_ns, -1))}, and that to "
        f"dominant {'under ' * (shape.rise_ns < shape.sample_ns)}{rise}"
    ]
    message, confidence = "The bus has no terminator, so it only creeps back to recessive.", LIKELY
    if large:
        facts.append(f"the swing is {volts_text(one.swing for one in slow)}, where 3 V is the most")
        confidence = CERTAIN if first.key and shape.fall_ns > _SLOW_FALL_NS else LIKELY
    else:
        message = "The bus only creeps back to recessive: no terminator, or too much capacitance."
    yield _verdict(
        confidence if first.probing.is_pair else POSSIBLE,
        message,
        facts,
        _MEASURE + "and kilohms mean none. Fit 120 ohms at each end of the cable.",
        shown(first, among=slow),
    )


def _too_many(evidence: Evidence) -> Iterator[Verdict]:
    senders = [sender for sender in evidence.framed if sender.probing.is_true]
    strongest = max((sender.swing for sender in senders), default=limits.DOMINANT[0])
    if strongest >= limits.DOMINANT[0] - 0.03:
        return
    several = len({sender.key for sender in senders}) > 1
    facts = [
        f"dominant is {volts_text(one.swing for one in senders)} for every sender "
        f"({names_text(senders)}), where 1.5 to 3 V is due",
        f"the idle bus is at {volts_text([senders[0].levels.rest_common])}, so the probe factor "
        "is right",
    ]
    yield _verdict(
        LIKELY if several and strongest < 1.42 else POSSIBLE,
        "The bus is loaded too heavily, as by more than two terminators.",
        facts + ["one weak or distant sender would look the same"] * (not several),
        _MEASURE + "and 40 or less means too many. Keep only those at the two ends.",
        shown(senders[0]),
    )


def _one(evidence: Evidence) -> Iterator[Verdict]:
    echoing = [
        sender
        for sender in evidence.on_pair
        if sender.shape.overshoot > _OVERSHOOT and sender.shape.settling_ns > _ECHO_NS
    ]
    if not echoing:
        return
    worst = max(echoing, key=lambda sender: sender.shape.overshoot)
    large = worst.probing.is_true and worst.swing > limits.LIGHT_LOAD_SWING
    # Stubs overshoot too, but they ring on after the release, and leave the swing as it is.
    if not large and (worst.shape.overshoot < 0.4 or worst.shape.rebound > _OVERSHOOT):
        return
    facts = [
        f"{names_text(echoing)} overshoot{'s' * (len(echoing) == 1)} by up to "
        f"{worst.shape.overshoot:.0%}, for {duration_text(round(worst.shape.settling_ns, -1))}"
    ]
    if large:
        swings = volts_text(sender.swing for sender in evidence.framed)
        facts.append(f"the swing is {swings}, where two terminators give about 2 V")
    yield _verdict(
        LIKELY if large else POSSIBLE,
        "One end of the cable has no terminator, and reflects.",
        facts,
        _MEASURE + "and 120 means one. Fit the other at the open end.",
        shown(worst, among=echoing),
    )


def _unloaded(evidence: Evidence) -> Iterator[Verdict]:
    """Where the edges are too short to tell, as on a bench or with few samples."""
    senders = [sender for sender in evidence.framed if sender.probing.is_true]
    if senders and all(sender.swing > _UNLOADED_SWING for sender in senders):
        yield _verdict(
            POSSIBLE,
            "The senders drive next to no load, as on a bus without a terminator.",
            [f"the swing is {volts_text(one.swing for one in senders)}, where 3 V is the most"],
            _MEASURE + "and kilohms mean none. Fit 120 ohms at each end of the cable.",
            shown(senders[0]),
        )
