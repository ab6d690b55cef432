"""The decoder in stand-ins for DSView and for libsigrokdecode after 0.5.3, after their sources."""

import json
import subprocess
import sys

import pytest

from tests.support import interpreted_copy
from tests.waves import Wave

# DSView: `matched` is a bit mask, the first sample is any, and at the end `wait` does not return
# while `end` is called. Newer sigrok: `wait` raises EOFError.
HOST = """
import json, sys, types
host, runs = json.load(sys.stdin)
class Stop(BaseException): pass
class Decoder:
    samplenum = 0
    def register(self, kind): return kind
    def put(self, start, stop, output, data):
        if output == "ann": self.shown.append([self.annotations[data[0]][0], start, data[1][0]])
    def wait(self, conditions=None):
        ticks = [first]
        if conditions:
            edge = min([tick for tick in edges if tick > self.samplenum] + [end])
            ticks = [self.samplenum + one["skip"] if "skip" in one else edge for one in conditions]
        if min(ticks) >= end and host == "dsview":
            self.last_samplenum = end
            self.end()
            raise Stop
        self.samplenum = min(ticks + [end - 1])
        if min(ticks) >= end: raise EOFError
        matched = tuple(tick == self.samplenum for tick in ticks)
        self.matched = matched
        if host == "dsview": self.matched = sum(hit << n for n, hit in enumerate(matched))
        return (~sum(tick <= self.samplenum for tick in edges) & 1,)
sys.modules["sigrokdecode"] = types.SimpleNamespace(
    Decoder=Decoder, OUTPUT_ANN="ann", OUTPUT_PYTHON="python", OUTPUT_BINARY="bin",
    SRD_CONF_SAMPLERATE=1
)
import canwire_can
for edges, first, end in runs:
    decoder = canwire_can.Decoder()
    decoder.options = {option["id"]: option["default"] for option in decoder.options}
    decoder.shown = []
    decoder.metadata(1, 24000000)
    decoder.start()
    try: decoder.decode()
    except (EOFError, Stop): pass
    print(json.dumps(decoder.shown))
"""
BIT = 48


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    folder = interpreted_copy(tmp_path_factory.mktemp("decoders"), "canwire_can")

    def run(host, *runs):
        given = json.dumps([host, [(list(map(int, edges)), *span) for edges, *span in runs]])
        command = [sys.executable, "-S", "-c", HOST]
        printed = subprocess.check_output(command, input=given, text=True, cwd=folder)
        return list(map(json.loads, printed.splitlines()))

    return run


def texts(annotations, *names):
    return [text for name, _, text in annotations if name in names]


@pytest.mark.parametrize("host", ["sigrok", "dsview"])
def test_a_last_frame_without_its_eof_is_shown_and_a_cut_one_is_named(shown, host):
    ticks, _ = Wave.of({"id": 1}, {"id": 2, "format": "fd"}).ticks()
    whole, cut = shown(host, (ticks, 0, ticks[-1] + 100), (ticks, 0, ticks[-8] + 10))
    assert [text[:5] for text in texts(whole, "frame")] == ["0x001", "0x002"]
    assert [text[:5] for text in texts(cut, "frame")] == ["0x001"]
    assert len(texts(cut, "truncated-frame")) == 1


@pytest.mark.parametrize("inverted", [False, True])
def test_from_a_cursor_it_is_as_if_the_capture_began_there(shown, inverted):
    ticks, end = Wave.of({"id": 0x555}, {"id": 2}, {"id": 3}).ticks()
    far = 10**7
    ticks, end = [0] * inverted + [far + tick for tick in ticks], far + end
    cursors = [ticks[1] - 30 * BIT, *(tick + 5 for tick in ticks[4:8])]
    from_cursor = shown("dsview", *((ticks, cursor, end) for cursor in cursors))
    cropped = shown("dsview", *(([t - at for t in ticks], 0, end - at) for at in cursors))
    for cursor, found, expected in zip(cursors, from_cursor, cropped, strict=True):
        assert not texts(found, "stuck-dominant")
        assert len(texts(found, "frame")) >= 2
        assert [(name, start - cursor) for name, start, _ in found] == [
            (name, start) for name, start, _ in expected
        ]
