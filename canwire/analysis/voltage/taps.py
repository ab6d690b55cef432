"""Which buses have volts."""

from canwire.analysis.statistics import BusStatistics
from canwire.capture import Capture
from canwire.readers.base import Tap, Waveform


def taps_of(capture: Capture | None) -> dict[str, Tap]:
    """By bus name."""
    if capture is None or capture.buses is None or not isinstance(capture.content, Waveform):
        return {}
    channels = capture.buses.channels
    return {channels[n].name: tap for n, tap in capture.content.taps.items() if n in channels}


def silent_pair(capture: Capture | None) -> str | None:
    """For a capture without a frame: the channel that is most like a CAN pair in trouble.

    Unused channels rest together at 0 V too, so such a pair must have spikes, or be all there is.
    """
    taps = taps_of(capture)
    pairs = {
        name: tap
        for name, tap in taps.items()
        if tap.tied and (tap.rest[0] > 1 or tap.reach > 1 or (len(taps) == 2 and not tap.switching))
    }
    return max(pairs, key=lambda name: pairs[name].reach, default=None)


def is_other_signal(capture: Capture | None, statistics: BusStatistics) -> bool:
    """Whether a silent pair turned out to be no bus, and only part of some other measurement."""
    return not statistics.causes and any(tap.switching for tap in taps_of(capture).values())
