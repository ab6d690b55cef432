"""termination, as logic pins show it: the bus is slow to return to recessive."""

from collections.abc import Iterator

from canwire.analysis.statistics import LIKELY, Cause
from canwire.analysis.wire.causes.evidence import Evidence
from canwire_can.quantities import duration_text

# A transceiver stretches a pulse by 100 ns at most (ISO 11898-2), and an isolator adds as much.
_LEAST_STRETCH_NS = 250
# What is longer is the flags of other nodes.
_MOST_STRETCH_BITS = 4
_FEWEST_PULSES = 6


def judge(evidence: Evidence) -> Iterator[Cause]:
    wire, tries = evidence.wire, evidence.tries
    channel = wire.probe.channel
    if channel is None or channel.pin is None or channel.pin.pulses < _FEWEST_PULSES or not tries:
        return
    stretch_ns = channel.pin.stretch_ticks * channel.tick_ns
    fast = any(attempt.brs for attempt in tries)
    bit_ns = (
        1e9 / wire.rates["data_bitrate"] if fast and "data_bitrate" in wire.rates else wire.bit_ns
    )
    if max(_LEAST_STRETCH_NS, 0.55 * bit_ns) <= stretch_ns < _MOST_STRETCH_BITS * wire.bit_ns:
        yield evidence.cause(
            "termination",
            LIKELY,
            tries,
            "the bus is too slow to return to recessive, as it is without terminators",
            [
                f"dominant pulses are {duration_text(round(stretch_ns, -1))} longer on "
                f"{channel.name} than on TXD, where a bit is {duration_text(bit_ns)}",
                f"{evidence.count_text(tries)} failed",
            ],
            "Switch off and measure between CAN_H and CAN_L: it should be 60 ohms. If it is, "
            "look for a capacitor or a slow isolator.",
        )
