"""A sender whose ground is not the others'. Each drives the common mode to 2.5 V above its own."""

from collections.abc import Iterator

from canwire.analysis.statistics import CERTAIN, LIKELY, POSSIBLE
from canwire.analysis.voltage import limits
from canwire.analysis.voltage.evidence import Evidence, Verdict, shown
from canwire.analysis.voltage.probing import Kind
from canwire.analysis.voltage.senders import Sender, names_text, volts_text

# Transceivers for 3.3 V and for 5 V differ by up to 0.9 V on one ground.
_LEAST_SHIFT, _PLAIN_SHIFT = 1.2, 1.8
_REMEDY = "Connect that node's CAN ground and check its supply return, or isolate its transceiver."


def judge(evidence: Evidence) -> Iterator[Verdict]:
    senders = evidence.of_kind(Kind.PAIR, Kind.OFFSET_PAIR, Kind.ONE_SIDED)
    senders += [sender for sender in evidence.on_pair if sender not in senders]
    if not any(sender.probing.is_pair for sender in senders):
        return
    volt = sorted(sender.probing.volt for sender in senders)[len(senders) // 2]

    def common(sender: Sender) -> float:
        return sender.levels.common / volt

    nearest = min(senders, key=lambda sender: abs(common(sender) - limits.USUAL_COMMON))
    odd = [one for one in senders if _shift(one, nearest) / volt >= _LEAST_SHIFT]
    rest = nearest.levels.rest_common / volt
    if odd := [sender for sender in odd if sender.key] or odd:
        worst = max(odd, key=lambda sender: _shift(sender, nearest))
        shift = common(worst) - common(nearest)
        usual = [one for one in senders if _shift(one, nearest) / volt < _LEAST_SHIFT]
        usual = [sender for sender in usual if sender.key] or usual
        sure = abs(shift) >= _PLAIN_SHIFT and worst.probing.is_true and worst.key
        yield Verdict(
            "ground-shift",
            CERTAIN if sure else LIKELY,
            f"the sender of {names_text(odd)} has its ground about {abs(shift):.1f} V "
            f"{'above' if shift > 0 else 'below'} that of {names_text(usual)}",
            [
                f"the common mode of its dominant bits is {volts_text(map(common, odd))}, and "
                f"that of the others {volts_text(map(common, usual))}",
                "a receiver need only work from -2 to 7 V, though many take -12 to 12 V",
            ],
            _REMEDY,
            shown(worst, nearest, among=odd),
        )
    elif nearest.probing.is_true and all(abs(common(one) - rest) >= 0.9 for one in senders):
        # The idle bus is at the mean of all nodes' bias, also of those that only listen. Sleeping
        # nodes pull it down, so a low one proves nothing.
        astray = abs(common(nearest) - limits.USUAL_COMMON) >= _LEAST_SHIFT
        if astray or rest > limits.USUAL_REST[1]:
            yield Verdict(
                "ground-shift",
                POSSIBLE,
                f"the sender of {names_text(senders)} has another ground than a silent node",
                [
                    f"the common mode is {volts_text([rest])} on the idle bus, and "
                    f"{volts_text(map(common, senders))} in dominant bits"
                ],
                "Measure the voltage between the nodes' grounds, and connect their CAN grounds.",
                shown(nearest),
            )


def _shift(sender: Sender, other: Sender) -> float:
    """Hum on the scope's own ground moves the idle bus along, and is no shift between nodes."""
    apart = sender.levels.common - other.levels.common
    drift = sender.levels.rest_common - other.levels.rest_common
    return abs(apart) if abs(apart - drift) > 0.5 * abs(apart) else 0
