"""The compiled reader of candump's usual lines takes what the pattern takes, and no more."""

import random

from canwire.readers.logs import candump
from tests.support import missing

LINES = [
    "(1700000000.000250) can0 123#1122334455667788\n",
    "(0.000001) vcan12 1FFFFFFF#ab T\n",
    "(12.345678) c 7FF# R\n",
]


def test_they_agree_on_damaged_lines():
    if candump.usual_frames is candump.usual_frames_by_pattern:
        missing("needs the compiled reader; install canwire where there is a C compiler")
    chance, taken = random.Random(1), 0
    for _ in range(20_000):
        text = list("".join(chance.choices(LINES, k=2)))
        for _ in range(chance.randrange(3)):
            at = chance.randrange(len(text))
            text[at : at + chance.randrange(2)] = chance.choice(["", *"0128Ffg#R .()\n\0µ"])
        ours, known = (
            frames and [frame.as_json() for frame in frames]
            for read in (candump.usual_frames, candump.usual_frames_by_pattern)
            for frames in [read("".join(text))]
        )
        assert ours == known or max(frame["time_ns"] for frame in known) > 9 * 10**18
        taken += bool(ours)
    assert 7000 < taken < 15_000
