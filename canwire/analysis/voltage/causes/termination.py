"""No terminator, one, or too many.

A driver makes the edge to dominant, and the terminators alone the edge back. Without them, the
cable discharges through the receivers' tens of kilohms. With one, the open end reflects. With too
many, no driver reaches its level.
"""

from collections.abc import Iterator
from functools import partial

from canwire.analysis.statistics import CERTAIN, LIKELY, POSSIBLE
from canwire.analysis.voltage import limits
from canwire.analysis.voltage.causes import reflection
from canwire.analysis.voltage.evidence import Evidence, Shown, Verdict, shown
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
_FIT_TWO = _MEASURE + "and kilohms mean none. Fit 120 ohms at each end of the cable."
_NO_TERMINATOR = "the bus has no terminator, so it only creeps back to recessive"


def judge(evidence: Evidence) -> Iterator[Verdict]:
    signs = (_none, _creeping, _too_many, _one, _unloaded)
    yield from [verdict for sign in signs for verdict in sign(evidence)][:1]


def _has_tail(sender: Sender) -> bool:
    shape = sender.shape
    slow = shape.fall_ns > max(3 * shape.rise_ns, 2.5 * shape.sample_ns) and not shape.shelf_ns
    if sender.probing.is_true and sender.swing > limits.DOMINANT[1]:
        return slow and shape.fall_ns > _SLOW_FALL_NS / 2
    return slow and shape.fall_ns > max(_SLOW_FALL_NS, min(0.3 * sender.bit_ns, 2500))


def _none(evidence: Evidence) -> Iterator[Verdict]:
    senders = evidence.of_kind(Kind.PAIR, Kind.OFFSET_PAIR, Kind.DIFFERENCE)
    slow = list(filter(_has_tail, senders))
    if not slow:
        return
    # It shows in every sender's frames, or, if it began late, in all that swing so far.
    alike = [sender for sender in senders if sender.swing > 0.8 * slow[0].swing]
    if 2 * len(slow) <= len(alike if slow[0].probing.is_pair else evidence.framed):
        return
    first = max(slow, key=lambda sender: sender.frames)
    shape = first.shape
    large = first.probing.is_true and first.swing > limits.DOMINANT[1]
    rise = duration_text(round(max(shape.rise_ns, shape.sample_ns), -1))
    facts = [
        f"the edge to recessive takes {duration_text(round(shape.fall_ns, -1))}, and that to "
        f"dominant {'under ' * (shape.rise_ns < shape.sample_ns)}{rise}"
    ]
    message, confidence = _NO_TERMINATOR, LIKELY
    if large:
        facts.append(f"the swing is {volts_text(one.swing for one in slow)}, where 3 V is the most")
        confidence = CERTAIN if first.key and shape.fall_ns > _SLOW_FALL_NS else LIKELY
    else:
        message = "the bus only creeps back to recessive: no terminator, or too much capacitance"
    yield _verdict(
        confidence if first.probing.is_pair else POSSIBLE,
        message,
        facts,
        _FIT_TWO,
        shown(first, among=slow),
        ("reflection",),
    )


def _too_many(evidence: Evidence) -> Iterator[Verdict]:
    senders = [sender for sender in evidence.framed if sender.probing.is_true]
    strongest = max((sender.swing for sender in senders), default=limits.DOMINANT[0])
    if strongest >= limits.DOMINANT[0] - 0.01:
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
        "the bus is loaded too heavily, as by more than two terminators",
        facts + ["one weak or distant sender would look the same"] * (not several),
        _MEASURE + "and 40 or less means too many. Keep only those at the two ends.",
        shown(senders[0]),
    )


def _one(evidence: Evidence) -> Iterator[Verdict]:
    """A stiff driver overshoots. One that limits its current goes up and down in two steps."""
    signs = []
    for sender in evidence.on_pair:
        shape = sender.shape
        large = sender.probing.is_true and sender.swing > limits.LIGHT_LOAD_SWING
        # Stubs overshoot too, but they ring on after the release, and leave the swing as it is.
        plain = large or (shape.overshoot > 0.4 and shape.rebound < _OVERSHOOT)
        if plain and shape.overshoot > _OVERSHOOT and shape.settling_ns > _ECHO_NS:
            sign = f"overshoots by {shape.overshoot:.0%}, and settles after"
            signs.append((large, shape.settling_ns, sign, sender))
        elif large and shape.shelf_ns > min(_ECHO_NS, max(_ECHO_NS / 2, sender.bit_ns / 16)):
            sign = "halts halfway to recessive for"
            signs.append((shape.shelf_ns > _ECHO_NS, shape.shelf_ns, sign, sender))
    if not signs or any(found.confidence != POSSIBLE for found in reflection.judge(evidence)):
        return  # which names an open end too
    sure, echo_ns, sign, worst = max(signs, key=lambda found: found[:2])
    facts = [f"the signal of {worst.name} {sign} {duration_text(round(echo_ns, -1))}"]
    if worst.probing.is_true and worst.swing > limits.LIGHT_LOAD_SWING:
        swings = volts_text(sender.swing for sender in evidence.framed)
        facts.append(f"the swing is {swings}, where two terminators give about 2 V")
    yield _verdict(
        LIKELY if sure else POSSIBLE,
        "one end of the cable has no terminator, and reflects",
        facts,
        _MEASURE + "and 120 means one. Fit the other at the open end.",
        shown(worst, among=[sender for *_, sender in signs]),
    )


def _creeping(evidence: Evidence) -> Iterator[Verdict]:
    """On a long cable the tail outlasts many bits, and leaves no frame and no pulse to measure."""
    if (creep := evidence.gaps.creep) and evidence.on_pair == list(evidence.senders):
        yield _verdict(
            LIKELY,
            _NO_TERMINATOR,
            [
                f"the difference jumps to {volts_text([creep.top])}, and takes "
                f"{duration_text(round(creep.fall_ns, -2))} to sink back"
            ],
            _FIT_TWO,
            [Shown("no frame", creep.snapshot.time_ns, creep.snapshot)],
            ("reflection",),
        )


def _unloaded(evidence: Evidence) -> Iterator[Verdict]:
    """Where the edges are too short to tell, as on a bench or with few samples."""
    senders = [sender for sender in evidence.framed if sender.probing.is_true]
    if senders and all(sender.swing > _UNLOADED_SWING for sender in senders):
        yield _verdict(
            POSSIBLE,
            "the senders drive next to no load, as on a bus without a terminator",
            [f"the swing is {volts_text(one.swing for one in senders)}, where 3 V is the most"],
            _FIT_TWO,
            shown(senders[0]),
        )
