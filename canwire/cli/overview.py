"""What `canwire info` says about a file."""

from collections import defaultdict

from canwire.capture import Capture
from canwire_can.quantities import duration_text, rate_text
from canwire_export.listing import Tally, time_text
from canwire_export.text import printable


class Overview:
    """Reads the whole capture."""

    def __init__(self, capture: Capture) -> None:
        self._capture = capture
        self._tallies: defaultdict[str, Tally] = defaultdict(Tally)
        self.first_ns: int | None = None
        self.length_ns = 0
        for event in capture.events():
            self._tallies[event.bus].count(event)
            self.first_ns = event.time_ns if self.first_ns is None else self.first_ns
            self.length_ns = event.time_ns - self.first_ns
        self.samplerate: float | None = None
        if buses := capture.buses:
            self.length_ns = round(buses.end_tick * buses.clock.tick_ns)
            if buses.clock.sampled:
                self.samplerate = buses.clock.sample_rate

    def as_json(self) -> dict[str, object]:
        buses = self._capture.buses
        return {
            "type": "info",
            "file": self._capture.source.name,
            "format": self._capture.format.name,
            "samplerate": self.samplerate,
            "length_ns": self.length_ns,
            "channels": [channel.as_json() for channel in buses.channels.values()] if buses else [],
            "buses": [
                {"name": bus, "frames": tally.formats.total(), "findings": tally.findings.total()}
                for bus, tally in self._tallies.items()
            ],
        }

    def __str__(self) -> str:
        capture = self._capture
        rows = [("File", capture.source.name), ("Format", capture.format.title)]
        if self.samplerate:
            rows.append(("Sample rate", rate_text(self.samplerate, "S/s")))
        if capture.timed:
            rows.append(("Length", duration_text(self.length_ns)))
        if capture.timed and self.first_ns is not None:
            rows.append(("First event", time_text(self.first_ns).strip()))
        if capture.buses:
            channels = capture.buses.channels.values()
            rows += [(channel.title, channel.describe()) for channel in channels]
        rows += [(f"Bus {bus}", str(tally)) for bus, tally in self._tallies.items()]
        width = max(len(printable(label)) for label, _ in rows)
        return "\n".join(f"{printable(label):{width}}  {printable(text)}" for label, text in rows)
