"""Faults among the frames that a PDO's rate is learned from."""

import pytest

from tests.analysis.simulation import MS, STRICT, Network, Quiet, faults


def short(every=1, to_ms=1000, *, moving=False):
    """SYNC from 100 ms, and node 5's PDO 1 ms after it."""
    network = Quiet()
    network.repeat(100, to_ms, 20, 0x080)
    network.repeat(50, to_ms, 100, 0x705, "05")
    for turn, ms in enumerate(range(101, to_ms, 20 * every)):
        network.add(ms, 0x185, bytes([turn * moving, 0]))
    return network


def told(network, **options):
    return [(f.kind, f.node, f.time_ns // MS) for f in network.findings(**options)]


@pytest.mark.parametrize("moving", [False, True])
@pytest.mark.parametrize(("every", "to_ms"), [(1, 400), (1, 2000), (5, 800), (5, 3000)])
def test_a_turn_that_is_left_out(every, to_ms, moving):
    network = short(every, to_ms, moving=moving)
    assert told(network) == []
    network.sent.remove(network.first(0x185, 300))
    assert told(network) == [("pdo-missing", 5, 320)]


@pytest.mark.parametrize(
    ("off_ms", "kind", "options"),
    [
        (20, "pdo-late", {}),
        (-20, "pdo-early", {}),
        (12, "pdo-late", {}),
        (12, "pdo-outside-window", STRICT),
    ],
)
def test_a_turn_that_is_off(off_ms, kind, options):
    network = short(5)
    network.first(0x185, 300).ms += off_ms
    assert told(network, **options) == [(kind, 5, 301 + off_ms)]


@pytest.mark.parametrize("ms", [201, 401, 601, 801])
def test_another_length(ms):
    network = short(5)
    network.first(0x185, ms).data = b"\0"
    assert told(network) == [("pdo-length", 5, ms)]


def test_pdos_of_one_node_that_skip_together_are_one_finding():
    network = short()
    network.repeat(102, 1000, 100, 0x285, "00")
    network.drop(300, 310, lambda identifier: identifier != 0x080)
    assert told(network) == [("pdo-missing", 5, 320)]


def test_a_sync_that_is_missing_is_not_blamed_on_the_pdo():
    network = short(5)
    network.sent.remove(network.first(0x080, 240))
    assert [kind for kind, _, _ in told(network)] == ["sync-missing"]


def test_a_pdo_that_is_sent_once_on_starting_is_not_early():
    network = short(5)
    network.first(0x185, 0).ms += 23
    assert told(network) == []


def test_a_fault_is_told_although_the_node_is_stopped_soon_after():
    network = short(to_ms=500, moving=True)
    network.sent.remove(network.first(0x185, 200))
    network.add(490, 0x000, "02 05")
    assert told(network) == [("pdo-missing", 5, 220)]


def test_short_healthy_logs_give_no_warning():
    for seed in range(40):
        assert faults(Network(seed, seconds=1).findings(**STRICT)) == []


def test_one_that_pauses_again_and_again_is_sent_on_change():
    network = short(to_ms=5000, moving=True)
    for ms in range(1000, 5000, 1000):
        network.drop(ms, ms + 60, lambda identifier: identifier == 0x185)
    assert [finding.severity for finding in network.findings()] == ["info"]


def test_one_that_is_always_outside_the_window_gets_a_note():
    (finding,) = short().findings(sync_window="500us")
    assert (finding.kind, finding.severity, finding.node) == ("pdo-outside-window", "info", 5)
