"""The compiled receiver and the interpreted one agree."""

import json
import os
import random
import subprocess
import sys

from canwire_can.receiver import COMPILED
from tests.decoders.can.test_properties import faulty_wave, noise
from tests.support import ROOT, interpreted_copy, missing
from tests.waves import receive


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
    return {"compiled": COMPILED, "found": found}


def test_they_agree(tmp_path):
    if not COMPILED:
        missing("needs the compiled receiver; install canwire where there is a C compiler")
    script = f"import json, {__name__} as test; print(json.dumps(test.results()))"
    path = os.pathsep.join([str(interpreted_copy(tmp_path, "canwire_can")), str(ROOT)])
    printed = subprocess.check_output(
        [sys.executable, "-c", script], env=os.environ | {"PYTHONPATH": path}
    )
    assert json.loads(printed) == results() | {"compiled": False}
