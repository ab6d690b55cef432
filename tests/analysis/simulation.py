"""A simulated CANopen network as a frame log, into which tests put faults. Times are in ms.

SYNC every 20 ms, with a counter to 50. Node 1 is the manager. Nodes 2 to 4 have heartbeats,
synchronous PDOs at several rates, and PDOs that are sent on events and timers.
"""

import random
from dataclasses import dataclass

from canwire.analysis import Analyzer, load_configuration
from canwire.meaning import explain
from canwire.options import Options, parse_options
from canwire.options.analysis import AnalysisOptions
from canwire_can.events import Finding, Frame

MS = 10**6
SYNC_MS = 20
# identifier: every so many SYNCs, first slot, delay, length, whether its data always changes
CYCLIC = {
    0x182: (1, 0, 0.6, 8, True),
    0x282: (5, 2, 0.9, 4, False),
    0x183: (1, 0, 1.2, 2, False),
    0x283: (2, 1, 1.5, 6, True),
    0x184: (20, 7, 1.8, 8, True),
    0x202: (1, 0, 2.4, 4, False),
}
HEARTBEATS = {1: 500, 2: 100, 3: 500, 4: 200}
STRICT = {"sync_period": "20ms", "sync_jitter": "1ms", "sync_window": "10ms"}


@dataclass
class Sent:
    ms: float
    id: int
    data: bytes = b""
    remote: bool = False


class Network:
    def __init__(self, seed=1, seconds=10, jitter_ms=0.2, resolution_ns=MS):
        self.sent = []
        self.resolution_ns = resolution_ns
        chance, self.end_ms = random.Random(seed), 1000 * seconds
        start_ms = 1 + chance.random()
        for slot in range(self.end_ms // SYNC_MS):
            sync_ms = start_ms + slot * SYNC_MS + chance.uniform(-jitter_ms, jitter_ms)
            self.add(sync_ms, 0x080, bytes([slot % 50 + 1]))
            for identifier, (every, first, delay_ms, length, moves) in CYCLIC.items():
                if slot % every == first:
                    data = (slot if moves else slot // 40).to_bytes(8, "little")[:length]
                    self.add(sync_ms + delay_ms + chance.uniform(0, 0.2), identifier, data)
        for node, period_ms in HEARTBEATS.items():
            drift = 1 + chance.uniform(-1e-3, 1e-3)
            for beat_ms in range(chance.randrange(10, period_ms), self.end_ms - 20, period_ms):
                self.add(beat_ms * drift + chance.uniform(-3, 3), 0x700 + node, "05")
        self._add_events(chance)

    def _add_events(self, chance):
        for _ in range(self.end_ms // 150):
            self.add(chance.uniform(0, self.end_ms - 20), 0x383, chance.randbytes(2))
        # An event timer of 100 ms, which events start anew.
        now_ms = chance.uniform(0, 100)
        while now_ms < self.end_ms - 20:
            self.add(now_ms, 0x384, "11 22")
            now_ms += chance.uniform(5, 100) if chance.random() < 0.08 else 100.02
        # Timers that drift past SYNC, either way.
        for identifier, period_ms in ((0x483, 20.06), (0x484, 39.9)):
            now_ms = chance.uniform(0, 20)
            while now_ms < self.end_ms - 20:
                self.add(now_ms + chance.uniform(0, 0.2), identifier, "00")
                now_ms += period_ms
        # Sent after SYNC, but only when its value has changed: in bursts, and now and then.
        moving = False
        for sync in [sent for sent in self.sent if sent.id == 0x080]:
            moving ^= chance.random() < 0.02 and sync.ms > 200
            if moving:
                self.add(sync.ms + 3, 0x382, chance.randbytes(4))
            if chance.random() < 0.6:
                self.add(sync.ms + 3.3, 0x482, chance.randbytes(4))

    def add(self, ms, identifier, data="", *, remote=False):
        data = bytes.fromhex(data) if isinstance(data, str) else data
        self.sent.append(Sent(ms, identifier, data, remote))
        return self.sent[-1]

    def first(self, identifier, from_ms):
        later = (sent for sent in self.sent if sent.id == identifier and sent.ms >= from_ms)
        return min(later, key=lambda sent: sent.ms)

    def between(self, from_ms, to_ms, wanted):
        return [sent for sent in self.sent if from_ms <= sent.ms < to_ms and wanted(sent.id)]

    def drop(self, from_ms, to_ms, wanted):
        dropped = set(map(id, self.between(from_ms, to_ms, wanted)))
        self.sent = [sent for sent in self.sent if id(sent) not in dropped]

    def silence(self, node, from_ms, to_ms=1e9):
        self.drop(from_ms, to_ms, lambda identifier: sent_by(node, identifier))

    def write(self, ms, node, index, subindex, value, length=4):
        address = index.to_bytes(2, "little") + bytes([subindex])
        command = bytes([0x23 | (4 - length) << 2])
        self.add(ms, 0x600 + node, command + address + value.to_bytes(4, "little"))
        self.add(ms + 2, 0x580 + node, b"\x60" + address + bytes(4))

    def frames(self):
        step_ns = self.resolution_ns
        return [
            Frame(round(s.ms * MS) // step_ns * step_ns, "can0", s.id, s.data, remote=s.remote)
            for s in sorted(self.sent, key=lambda sent: sent.ms)
        ]

    def save(self, path):
        lines = (
            f"({frame.time_ns / 1e9:.6f}) can0 {frame.id:03X}#"
            + ("R" if frame.remote else frame.data.hex())
            for frame in self.frames()
        )
        path.write_text("\n".join(lines) + "\n")
        return path

    def findings(self, **options):
        return findings_in(analyze(self.frames(), self.resolution_ns, **options)[0])


class Quiet(Network):
    """Only what a test adds."""

    def __init__(self, resolution_ns=1000):
        self.sent = []
        self.resolution_ns = resolution_ns

    def repeat(self, from_ms, to_ms, period_ms, identifier, data=""):
        for number in range(int((to_ms - from_ms) // period_ms) + 1):
            self.add(from_ms + number * period_ms, identifier, data)


def sent_by(node, identifier):
    base = identifier - node
    return base in (0x080, 0x180, 0x280, 0x380, 0x480, 0x580, 0x700)


def analyze(events, resolution_ns=1000, *, live=False, eds=None, rates=None, **options):
    """The events that come out, and the statistics."""
    configuration = load_configuration(parse_options(AnalysisOptions, options))
    analyzer = Analyzer(
        configuration, resolution_ns=resolution_ns, live=live, find_rates=lambda bus: rates or {}
    )
    meaning = parse_options(Options, {"canopen": True, "eds": eds})
    result = list(analyzer.run(explain(iter(events), meaning, print)))
    times = [event.time_ns for event in result]
    assert times == sorted(times)
    return result, analyzer.statistics()


def findings_in(events):
    return [event for event in events if isinstance(event, Finding)]


def kinds(findings):
    return [finding.kind for finding in findings]


def faults(findings):
    return [finding for finding in findings if finding.severity != "info"]
