"""Compiled and interpreted, the receiver, the readers and the analyzer agree."""

import json
import os
import random
import subprocess
import sys
import zlib

from canwire.report.summary_json import summary_json
from canwire_can.pcapng import PcapngEncoder
from canwire_can.receiver import COMPILED
from tests.analysis.injections import INJECTIONS
from tests.analysis.simulation import Network, analyze
from tests.decoders.can.test_properties import faulty_wave, noise
from tests.support import ROOT, interpreted_copy, missing
from tests.waves import receive

PACKAGES = ("canwire", "canwire_can", "canwire_canopen")


def results():
    found = []
    for seed in range(30):
        rng = random.Random(seed)
        ticks, end, scale = noise(rng)
        for got in (
            faulty_wave(rng).receive(trace=True, measure=True),
            receive(ticks, end, 1e6, bitrate=1e6 / scale, trace=True, measure=True),
        ):
            spans = [
                [name, round(start), round(end)] for name, start, end, _ in got.auto.take_spans()
            ]
            edges = [[frame.signal.ticks, frame.signal.bits] for frame in got.frames]
            found.append([got.json, spans, edges])
    for name in sorted(INJECTIONS)[::5]:
        network = Network(seconds=7)
        INJECTIONS[name](network)
        events, statistics = analyze(network.frames(), rates={"bitrate": 250e3})
        encoder = PcapngEncoder()
        encoder.add_all(events)
        found.append([json.dumps(summary_json(statistics)), zlib.crc32(encoder.finish())])
    return {"compiled": COMPILED, "found": found}


def test_they_agree(tmp_path):
    if not COMPILED:
        missing("needs the compiled receiver; install canwire where there is a C compiler")
    script = f"import json, {__name__} as test; print(json.dumps(test.results()))"
    path = os.pathsep.join([str(interpreted_copy(tmp_path, *PACKAGES)), str(ROOT)])
    printed = subprocess.check_output(
        [sys.executable, "-P", "-c", script], env=os.environ | {"PYTHONPATH": path}
    )
    assert json.loads(printed) == results() | {"compiled": False}
