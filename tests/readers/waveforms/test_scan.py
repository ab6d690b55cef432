"""Samples to edges."""

import random

import pytest

from canwire.readers.waveforms import scan


@pytest.mark.parametrize("finder", [scan.find_edges, scan.find_edges_with_numpy])
@pytest.mark.parametrize("unitsize", [1, 2, 3, 4, 9])
def test_edges_are_where_a_plain_loop_finds_them(monkeypatch, finder, unitsize):
    monkeypatch.setattr(scan, "find_edges", finder)
    rng = random.Random(unitsize)
    words = [
        w for _ in range(9000) for w in [rng.getrandbits(8 * unitsize)] * rng.choice([1, 1, 20])
    ]
    data = b"".join(word.to_bytes(unitsize, "little") for word in words)
    channels = [0, 5, 8 * unitsize - 1]
    scanner, found, start = scan.EdgeScanner(unitsize, channels), {n: [] for n in channels}, 0
    for stop in [0, 1, 2, 7, 100, 101, len(data)]:
        block = scanner.scan(data[start:stop])
        for channel, edges in block.edges.items():
            found[channel] += edges.tolist()
        start = stop
    assert block.end_tick == len(words)
    for channel in channels:
        bits = [1] + [word >> channel & 1 for word in words]
        assert found[channel] == [n for n in range(len(words)) if bits[n] != bits[n + 1]]
