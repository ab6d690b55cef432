"""Builds waveforms in memory, and runs the receiver on them."""

import math
from array import array
from bisect import bisect_left

from canwire.synth import Scenario, simulate, synthesize
from canwire.synth.encoder import Bit
from canwire.synth.player import time_bits
from canwire.synth.scenario import parse_scenario
from canwire_can.detect import AutoReceiver
from canwire_can.events import FD_LENGTHS, Finding, Frame, XlHeader
from canwire_can.settings import Clock, Settings

IDLE = [Bit(1, "idle")] * 20
INTERMISSION = IDLE[:3]


def random_frame(rng, formats=("cc", "fd"), **fixed):
    frame_format = rng.choice(formats)
    extended = frame_format != "xl" and rng.random() < 0.5
    keywords = {"format": frame_format, "extended": extended}
    if frame_format == "cc":
        keywords.update(dlc=rng.randrange(16), remote=rng.random() < 0.15)
        length = 0 if keywords["remote"] else min(keywords["dlc"], 8)
    elif frame_format == "fd":
        keywords.update(brs=rng.random() < 0.8, esi=rng.random() < 0.3)
        length = rng.choice(FD_LENGTHS)
    else:
        sdt, vcid, af = rng.randrange(256), rng.randrange(256), rng.getrandbits(32)
        keywords["xl"] = XlHeader(
            sdt=sdt, vcid=vcid, af=af, sec=rng.random() < 0.5, rrs=rng.random() < 0.5
        )
        length = rng.randint(1, 80)
    # Long runs of equal bits are the hard case for stuffing and for clocks.
    data = rng.choice([rng.randbytes(length), bytes(rng.choices(b"\0\xff\x0f\x3c", k=length))])
    keywords.update(fixed)
    return Frame(0, "RX", rng.getrandbits(29 if keywords["extended"] else 11), data, **keywords)


def content(frame):
    """All that was sent, without the time."""
    fields = frame.as_json()
    for key in ("time_ns", "bus", "sample", "ack", "accepted", "pcrc_covers_last_stuff_bit"):
        fields.pop(key, None)
    return fields


def levels(text):
    return [Bit(int(level), "given") for level in text if level in "01"]


class Wave:
    """Edge times in ns, the end, and a sample rate."""

    def __init__(self, edges_ns, end_ns, samplerate):
        self.edges_ns, self.end_ns, self.samplerate = edges_ns, end_ns, samplerate

    @classmethod
    def of_bits(cls, bits, *, clock_error=0, asymmetry_ns=0, start_ns=13.7, **timing):
        scenario = Scenario(sendings=(), **timing)
        edges, end = time_bits(IDLE + bits + IDLE, scenario, start_ns, clock_error, asymmetry_ns)
        return cls(edges, end, scenario.samplerate)

    @classmethod
    def of(cls, *frames, **keys):
        """From the keys of a scenario file."""
        scenario = parse_scenario({"frame": list(frames), **keys})
        *edges, end = simulate(scenario)
        return cls(edges, end, scenario.samplerate)

    def flip(self, start_ns, length_ns):
        self.edges_ns = sorted([*self.edges_ns, start_ns, start_ns + length_ns])
        return self

    def ticks(self):
        ticks = []
        for edge_ns in self.edges_ns:
            tick = math.ceil(edge_ns * self.samplerate / 1e9)
            if ticks and ticks[-1] == tick:
                ticks.pop()
            else:
                ticks.append(tick)
        return ticks, math.ceil(self.end_ns * self.samplerate / 1e9)

    def receive(self, **settings):
        return receive(*self.ticks(), self.samplerate, **settings)


def receive(ticks, end_tick, samplerate, cuts=(), **settings):
    auto = AutoReceiver("RX", Clock(samplerate), Settings(**settings), insist=True)
    events, done = [], 0
    for cut in [*cuts, end_tick]:
        stop = bisect_left(ticks, cut)
        events += auto.feed(array("q", ticks[done:stop]), cut)
        done = stop
    return Received(events + auto.finish(), auto)


class Received:
    def __init__(self, events, auto=None):
        self.events, self.auto = list(events), auto
        self.frames = [event for event in self.events if isinstance(event, Frame)]
        self.findings = [event for event in self.events if isinstance(event, Finding)]
        self.kinds = [finding.kind for finding in self.findings]
        self.contents = [content(frame) for frame in self.frames]
        self.json = [event.as_json() for event in self.events]


def make_capture(path, *frames, **keys):
    synthesize(parse_scenario({"frame": list(frames), **keys}), path)
    return path
