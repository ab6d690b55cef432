"""no-loopback: a controller that never reads back the dominant bit that it sends."""

from collections.abc import Iterator

from canwire.analysis.statistics import CERTAIN, LIKELY, Cause
from canwire.analysis.wire.causes.evidence import Evidence
from canwire.analysis.wire.tries import Try
from canwire_can.signature import PASSIVE_GAP_BITS

_FEWEST_PULSES = 5


def _in_step(attempt: Try) -> bool:
    return abs((attempt.pause_bits or 0) - PASSIVE_GAP_BITS) < 1.6


def judge(evidence: Evidence) -> Iterator[Cause]:
    tries = [
        attempt
        for streak in evidence.streaks
        if sum(each.is_lone_pulse and _in_step(each) for each in streak.tries) >= _FEWEST_PULSES
        for attempt in streak.tries
    ]
    pulses = [each for each in tries if each.is_lone_pulse]
    if 2 * len(pulses) <= len(tries):
        return
    flags = [each for each in tries if 13.5 < each.flag_bits < 19.5 and _in_step(each)]
    offs = evidence.wire.history.bus_offs
    yield evidence.cause(
        "no-loopback",
        CERTAIN if flags else LIKELY,
        tries,
        "a controller does not read back what it sends, so no frame gets past its first bit",
        [
            f"single dominant bits {PASSIVE_GAP_BITS} bits apart: each is a SOF that fails at once",
            f"before them {flags[0].flag_bits:.0f} dominant bits: a flag that starts over with "
            "each bit, until the node is error-passive"
            if flags
            else "",
            f"it goes bus-off {'once' if offs == 1 else f'{offs:,} times'}" * bool(offs),
        ],
        "Check its transceiver: supply, standby or enable pin, and the TXD and RXD lines to it. "
        "RXD must follow TXD.",
    )
