"""One cause gives one finding, and no cause gives none."""

import random

import pytest

from canwire_can.events import Tick
from tests.analysis.injections import INJECTIONS
from tests.analysis.simulation import (
    MS,
    STRICT,
    Network,
    Quiet,
    analyze,
    faults,
    findings_in,
    kinds,
    sent_by,
)
from tests.analysis.untidy import OTHER_CLOCK_MS, UNTIDINESS, findings_of_log

MODES = pytest.mark.parametrize("options", [{}, STRICT], ids=["learned", "declared"])


@MODES
@pytest.mark.parametrize("seed", range(12))
def test_a_healthy_network_gives_no_finding(seed, options):
    network = Network(
        seed, jitter_ms=(0.05, 0.2, 0.45)[seed % 3], resolution_ns=(MS, 1000)[seed % 2]
    )
    assert network.findings(**options) == []


@pytest.mark.parametrize("seed", range(4))
def test_a_wide_jitter_and_coarse_time_stamps_are_learned_as_usual(seed):
    assert Network(seed, jitter_ms=1.2).findings() == []
    assert Network(seed, resolution_ns=10 * MS).findings() == []


@MODES
@pytest.mark.parametrize("name", INJECTIONS)
def test_each_fault_gives_one_finding_of_the_right_kind_node_and_time(name, options):
    network = Network(seed=len(name) + len(options))
    wanted = INJECTIONS[name](network)
    findings = network.findings(**options)
    assert [(found.kind, found.node) for found in findings] == [(wanted.kind, wanted.node)]
    assert findings[0].time_ns / MS == pytest.approx(wanted.ms, abs=wanted.within_ms)


@pytest.mark.parametrize("step_ms", [0.001, 1, 15.625])
@pytest.mark.parametrize("names", [*([name] for name in UNTIDINESS), list(UNTIDINESS)], ids=str)
def test_an_untidy_log_of_a_healthy_network_has_no_fault(names, step_ms, tmp_path):
    for seed, options in ((1, {}), (2, STRICT)):
        network = Network(seed)
        for name in reversed(names):
            UNTIDINESS[name](network)
        assert faults(findings_of_log(network, tmp_path / "a.log", step_ms, **options)) == []


@pytest.mark.parametrize("name", [name for name in INJECTIONS if "second" not in name])
def test_each_fault_is_found_once_in_an_untidy_log(name, tmp_path):
    """The second beat of anything is in the backlog, and so has no time."""
    network = Network(seed=len(name))
    wanted = INJECTIONS[name](network)
    for untidy in reversed(UNTIDINESS.values()):
        untidy(network)
    at_ns = (100_000 + OTHER_CLOCK_MS + wanted.ms) * MS
    found = [
        (finding.kind, finding.node)
        for finding in findings_of_log(network, tmp_path / "a.log", 1)
        if finding.severity != "info" or abs(finding.time_ns - at_ns) < 100 * MS
    ]
    assert found == [(wanted.kind, wanted.node)]


@pytest.mark.parametrize("seed", range(3))
def test_a_manager_with_a_long_tail_of_delays_is_no_fault(seed):
    """As on Linux without real-time scheduling, which also sends its RPDO from another loop."""
    network, chance = Quiet(), random.Random(seed)
    for slot in range(3000):
        sync_ms = 10 * slot + min(chance.paretovariate(1.5) / 20, 4.5)
        network.add(sync_ms, 0x080)
        network.add(sync_ms + 0.4, 0x185, "01 02")
        network.add(10 * slot + 0.5 + min(chance.paretovariate(1.5) / 20, 9), 0x205, "03 04")
    found = network.findings()
    assert faults(found) == [] and len(found) < 20


@pytest.mark.parametrize("end_ms", [3001, 3002.2, 3010, 3111])
def test_the_end_of_a_capture_is_no_timeout(end_ms):
    network = Network()
    network.add(end_ms - 0.5, 0x602, "40 00 20 00 00 00 00 00")
    network.add(end_ms - 0.4, 0x705, remote=True)
    network.drop(end_ms, 1e9, lambda identifier: True)
    assert network.findings(**STRICT) == []


@MODES
@pytest.mark.parametrize("command", ["02 03", "80 03"])
def test_a_node_that_is_told_to_stop_is_no_fault(command, options):
    network = Network()
    network.add(5000.5, 0x000, command)
    network.add(7000.5, 0x000, "01 03")
    network.drop(5004, 7001, lambda identifier: sent_by(3, identifier) and identifier < 0x700)
    for sent in network.between(5001, 7000, lambda identifier: identifier == 0x703):
        sent.data = b"\x04" if command.startswith("02") else b"\x7f"
    assert network.findings(**options) == []


@MODES
def test_a_reset_of_the_whole_network_is_no_fault(options):
    network = Network()
    network.drop(5000, 6000, lambda identifier: True)
    network.add(5000, 0x000, "81 00")
    for node in (1, 2, 3, 4):
        network.add(5600 + node, 0x700 + node, "00")
    network.add(5999, 0x000, "01 00")
    assert faults(network.findings(**options)) == []


def test_two_faults_are_two_findings():
    network = Network()
    for at_ms in (3000, 3500):
        network.first(0x080, at_ms).ms += 4
    INJECTIONS["late_heartbeat"](network)
    assert kinds(network.findings()) == ["sync-late", "sync-late", "heartbeat-late"]


@pytest.mark.parametrize("name", sorted(INJECTIONS)[::4])
def test_live_findings_equal_those_from_a_file(name):
    network, chance = Network(seed=3), random.Random(1)
    INJECTIONS[name](network)
    ticked, now_ns = [], 0
    for frame in network.frames():
        while (now_ns := now_ns + chance.randrange(9 * MS)) <= frame.time_ns:
            ticked.append(Tick(now_ns, ""))
        ticked.append(frame)
        now_ns = frame.time_ns
    live, _ = analyze(ticked, MS, live=True)
    filed, _ = analyze(network.frames(), MS)
    assert findings_in(filed)
    assert [e.as_json() for e in live if e.type != "tick"] == [e.as_json() for e in filed]
