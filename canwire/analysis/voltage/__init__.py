"""The cable, as the volts of a scope trace show it. Only such a trace imports the rest of this."""

from canwire.analysis.engine.bus import Listener
from canwire.analysis.statistics import Advice, BusStatistics
from canwire.analysis.voltage.taps import is_other_signal as is_other_signal
from canwire.analysis.voltage.taps import silent_pair as silent_pair
from canwire.analysis.voltage.taps import taps_of
from canwire.capture import Capture
from canwire.readers.base import Waveform

ADVICE = {
    "receiver-threshold": Advice(
        "On a scope trace: a bit is not above 0.9 V or below 0.5 V where a receiver samples it.",
        "Measure 60 ohms across the unpowered bus, and check the sender's wires and supply.",
    ),
}


class NoVolts(Listener):
    def describe(self, statistics: BusStatistics) -> None:
        statistics.not_checked.append("voltages: they need a scope trace")


def listeners_for(capture: Capture | None, bus: str) -> tuple[type[Listener], ...]:
    """They come after all others, since the volts overrule what is inferred from edges."""
    if capture is None or not isinstance(capture.content, Waveform):
        return ()
    if bus not in taps_of(capture):
        return () if capture.content.taps else (NoVolts,)
    from canwire.analysis.voltage.layer import Cable

    return (Cable,)
