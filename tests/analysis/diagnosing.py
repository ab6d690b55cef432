"""Runs the analyzer on sick buses, as they are and as another recorder would have seen them."""

import json
import zipfile
from dataclasses import dataclass
from functools import cache

import numpy as np

from canwire.analysis import Analyzer
from canwire.capture import Capture
from canwire.options import Options
from canwire_can.events import Finding
from tests.support import real

STATES = {
    "error-passive": "error-passive",
    "bus-off-pattern": "bus-off",
    "error-active": "error-active",
}


class Diagnosed:
    def __init__(self, path, **options):
        self.remarks = []
        with Capture(path, Options(**options), self.remarks.append) as capture:
            analyzer = Analyzer.for_capture(capture)
            self.events = list(analyzer.events_of(capture))
        times = [event.time_ns for event in self.events]
        assert times == sorted(times)
        self.statistics = analyzer.statistics()
        self.causes = self.statistics.causes
        self.names = [cause.cause for cause in self.causes]
        self.first = self.names[0] if self.names else None
        self.certain = {cause.cause for cause in self.causes if cause.confidence == "certain"}
        self.findings = [event for event in self.events if isinstance(event, Finding)]
        self.states = [(f.time_ns, STATES[f.kind]) for f in self.findings if f.kind in STATES]


@cache
def controllers():
    return json.loads(real("controllers/expected.json").read_text())


@dataclass
class Recording:
    """Edge times in ns by channel name. Each channel is high before its first edge."""

    channels: dict
    end_ns: float

    @classmethod
    def of(cls, path):
        with Capture(path, Options()) as capture:
            waveform = capture.content
            edges = {index: [] for index in range(len(waveform.channels))}
            for block in waveform.blocks(list(edges)):
                for index, ticks in block.edges.items():
                    edges[index] += ticks.tolist()
        tick_ns = 1e9 / waveform.tick_rate
        channels = {name: np.array(edges[n]) * tick_ns for n, name in enumerate(waveform.channels)}
        return cls(channels, block.end_tick * tick_ns)

    def save(self, path, samplerate, *, inverted=False, start_ns=0, end_ns=None):
        count = int(((end_ns or self.end_ns) - start_ns) * samplerate / 1e9)
        samples = np.zeros(count, np.uint8)
        for bit, edges_ns in enumerate(self.channels.values()):
            ticks = np.ceil((edges_ns - start_ns) * samplerate / 1e9).clip(0, count).astype(int)
            levels = (np.arange(len(ticks) + 1) + 1 + inverted) & 1
            samples |= np.repeat(levels.astype(np.uint8) << bit, np.diff([0, *ticks, count]))
        probes = "".join(f"probe{n}={name}\n" for n, name in enumerate(self.channels, 1))
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("metadata", f"[device 1]\nsamplerate={samplerate:.0f}\n{probes}")
            archive.writestr("logic-1", samples.tobytes())
        return path
