"""A whole bus that falls silent, and nodes and counters that fail at the very start."""

import pytest

from tests.analysis.simulation import MS, Network, Quiet, analyze, faults


def told(network, **options):
    return [(finding.kind, finding.node) for finding in faults(network.findings(**options))]


def three_nodes():
    network = Quiet()
    for node in (2, 3, 4):
        network.repeat(node, 3000, 100, 0x700 + node, "05")
    return network


@pytest.mark.parametrize("silent_ms", [100, 230, 700, 2000])
def test_a_live_bus_that_falls_silent_is_one_fault(silent_ms):
    network = Network(seconds=5)
    network.drop(1510, 1510 + silent_ms, lambda identifier: True)
    (finding,) = faults(network.findings(live=True))
    assert (finding.kind, finding.time_ns // MS) == ("sync-missing", pytest.approx(1521, abs=2))
    assert "whole bus" in finding.message


@pytest.mark.parametrize("silent_ms", [100, 2000])
def test_a_node_that_does_not_come_back_with_the_bus_is_lost(silent_ms):
    network = Network(seconds=5)
    network.drop(1510, 1510 + silent_ms, lambda identifier: True)
    network.silence(2, 1510)
    assert told(network, live=True) == [("sync-missing", None), ("heartbeat-lost", 2)]
    assert told(network) == [("heartbeat-lost", 2)]


def test_without_sync_the_first_lost_node_stands_for_all():
    network = three_nodes()
    network.drop(1000, 2000, lambda identifier: True)
    assert told(network, live=True) == [("heartbeat-lost", 2)]


@pytest.mark.parametrize("pause_ms", [50, 150, 1000])
def test_a_pause_in_a_log_is_one_note(pause_ms):
    network = three_nodes()
    network.drop(1000, 1000 + pause_ms, lambda identifier: True)
    (note,) = network.findings()
    assert note.severity == "info" and "the logger paused, or the whole bus did" in note.message
    assert "timing: in 1 pause of the log" in analyze(network.frames())[1].not_checked


def test_two_nodes_that_die_together_are_no_pause():
    network = three_nodes()
    network.repeat(50, 6000, 1000, 0x709, "05")
    network.silence(4, 0)
    found = network.findings()
    assert [(f.kind, f.node) for f in found] == [("heartbeat-lost", 2), ("heartbeat-lost", 3)]
    assert not any("whole bus" in finding.message for finding in found)


def test_a_manager_that_stalls_while_its_nodes_go_on_is_no_pause():
    network = Quiet()
    network.repeat(0, 6000, 20, 0x080)
    network.repeat(5, 6000, 100, 0x701, "05")
    network.repeat(250, 6000, 1000, 0x709, "05")
    network.drop(3010, 4000, lambda identifier: identifier != 0x709)
    assert ("sync-missing", None) in told(network)


@pytest.mark.parametrize(
    ("beats", "lost"), [((5, 205, 405), True), ((5, 105), True), ((5, 35), False), ((5,), False)]
)
def test_a_node_is_lost_once_its_gap_has_been_seen_twice(beats, lost):
    network = Quiet()
    network.repeat(0, 2000, 100, 0x702, "05")
    for ms in beats:
        network.add(ms, 0x705, "05")
    assert told(network) == [("heartbeat-lost", 5)] * lost


def test_a_counter_skips_before_the_period_is_known():
    network = Quiet()
    for slot, counter in enumerate([1, 2, 4, 5, 6, 7]):
        network.add(20 * slot, 0x080, bytes([counter]))
    assert told(network) == [("sync-counter", None)]
