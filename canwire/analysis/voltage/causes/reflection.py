"""Ringing after the edge to recessive, when no driver damps it, that a receiver takes for bits."""

import math
from collections.abc import Iterator

from canwire.analysis.statistics import CERTAIN, LIKELY, POSSIBLE
from canwire.analysis.voltage import limits
from canwire.analysis.voltage.evidence import Evidence, Verdict, shown
from canwire.analysis.voltage.probing import Kind
from canwire.analysis.voltage.senders import Sender, names_text, volts_text
from canwire_can.quantities import duration_text

# A stub rings at a quarter wave, and a signal goes 0.2 m in a nanosecond.
_METRES_PER_PERIOD_NS = 0.2 / 4
# Shares of a bit. Most buses ring for a moment, and no receiver samples so early.
_BRIEF, _LONG = 0.1, 0.25
_BRIEF_NS = 300


def judge(evidence: Evidence) -> Iterator[Verdict]:
    senders = [
        sender
        for sender in evidence.on_pair or evidence.of_kind(Kind.DIFFERENCE)
        if _rebound(sender) > limits.RECESSIVE_BELOW
        and sender.shape.ringing_ns > min(_BRIEF * sender.bit_ns, _BRIEF_NS)
    ]
    if not senders:
        return
    worst = max(senders, key=lambda sender: sender.shape.ringing_ns / sender.bit_ns)
    shape, rebound = worst.shape, max(map(_rebound, senders))
    share = shape.ringing_ns / worst.bit_ns
    signs = (rebound > limits.DOMINANT_ABOVE) + (share > _LONG)
    if not worst.probing.is_pair:
        signs = 0
    elif not (worst.probing.is_true and worst.key):
        signs = min(signs, 1)
    facts = [
        f"after the edge to recessive, {names_text(senders)} come{'s' * (len(senders) == 1)} back "
        f"to {volts_text(map(_rebound, senders))}, where a receiver needs less than 0.5 V",
        f"that goes on for {duration_text(round(shape.ringing_ns, -1))}"
        + f", {share:.0%} of a bit" * bool(evidence.bitrate),
    ]
    if not math.isnan(shape.period_ns) and shape.sample_ns < min(shape.period_ns / 6, 45):
        facts.append(
            f"its period of {duration_text(round(shape.period_ns, -1))} suits an open stub or "
            f"cable end of roughly {shape.period_ns * _METRES_PER_PERIOD_NS:.0f} m, or less"
        )
    if worst.probing.is_true and worst.swing > limits.LIGHT_LOAD_SWING:
        facts.append(
            f"the large swing of {volts_text([worst.swing])} hints at a missing terminator"
        )
    yield Verdict(
        "reflection",
        (POSSIBLE, LIKELY, CERTAIN)[signs],
        "the bus rings through a receiver's thresholds: long stubs, a star, or an open end",
        facts,
        "Shorten the stubs, put the two terminators at the far ends, or lower the bit rate.",
        shown(worst, among=senders),
    )


def _rebound(sender: Sender) -> float:
    """Without a frame to tell bits by, it may be a faster bit. But those do not undershoot."""
    shape = sender.shape
    return shape.rebound * sender.swing if sender.key or shape.undershoot > shape.rebound / 2 else 0
