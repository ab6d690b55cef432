"""The answers that are known for real captures. Every finding listed here was read in its trace."""

from collections import Counter

import pytest

from canwire.analysis import Analyzer, load_configuration
from canwire.analysis.configuration.writer import as_toml, learned_configuration
from canwire.capture import Capture
from canwire.options import Options, parse_options
from canwire.options.analysis import AnalysisOptions
from tests.analysis.simulation import MS, faults, findings_in, kinds
from tests.support import real, run_canwire

BOAT = {
    "sync_period": "20ms",
    "sync_jitter": "1ms",
    "sync_window": "10ms",
    "heartbeat_period": "500ms",
    "heartbeat_jitter": "20ms",
}


def run(name, **options):
    configuration = load_configuration(parse_options(AnalysisOptions, options))
    with Capture(real(name), Options()) as capture:
        analyzer = Analyzer.for_capture(capture, configuration)
        return findings_in(analyzer.events_of(capture)), analyzer


@pytest.mark.parametrize("options", [{}, {"sync_period": "20ms"}, {"sync_jitter": "1ms"}, BOAT])
def test_boat_sync_0x80_comes_after_22_ms(options):
    (finding,), _ = run("logs/boat-sync.txt", **options)
    assert (finding.kind, finding.frame.data) == ("sync-late", b"\x80")
    assert "after 22 ms, expected 20 ms" in finding.message


@pytest.mark.parametrize("options", [{"heartbeat_period": "500ms"}, BOAT])
def test_boat_nodes_8_and_9_are_early_and_late(options):
    findings, _ = run("logs/boat-heartbeat.txt", **options)
    assert [(f.kind, f.node, f.details["measured_ns"] / MS) for f in findings] == [
        ("heartbeat-early", 8, 475),
        ("heartbeat-late", 9, 529),
    ]


@pytest.mark.parametrize("options", [{}, BOAT])
def test_boat_in_normal_operation_and_at_start_up(options):
    assert run("logs/boat-scu.txt", **options)[0] == []
    assert kinds(run("logs/boat-startup.txt", **options)[0]) == ["emcy"] * 8


def test_boat_vendor_bytes(tmp_path):
    config = tmp_path / "boat.toml"
    config.write_text(
        '[[emcy.field]]\nname = "code"\nbyte = 3\nbits = 16\nidentifies = true\n'
        'names = { 0x7001 = "isolation" }\n'
    )
    findings, _ = run("logs/boat-startup.txt", config=config)
    assert kinds(findings) == ["emcy"] * 8
    assert findings[2].message.endswith("code 0x7001 (isolation)")


def test_ixxat_machine():
    """Node 2 is absent. Node 9 is unplugged for 25 s, and has no name and version objects."""
    findings, _ = run("canopen/hilch_ixxat1.trc")
    assert Counter((f.kind, f.node) for f in faults(findings)) == {
        ("emcy", 3): 1,
        ("guard-timeout", 2): 1,
        ("guard-timeout", 9): 1,
    }


def test_pcan_machine():
    """Node 15 leaves requests unanswered, keeps falling back to pre-operational, and once ignores
    its start. Nodes 40 and 90 refuse writes.
    """
    findings, analyzer = run("canopen/hilch_pcan1.trc")
    assert {(f.kind, f.node) for f in faults(findings)} == {
        ("nmt-ignored", 15),
        ("sdo-abort", 40),
        ("sdo-abort", 90),
        ("sdo-protocol", 15),
        ("sdo-timeout", 15),
        ("pdo-state", 15),
    }
    nodes = analyzer.statistics().buses[0].nodes
    assert {number: node.boot_ups for number, node in nodes.items()} == {1: 0, 15: 16, 40: 1, 90: 4}


@pytest.mark.parametrize(
    "name",
    [
        "canopen/hilch_ixxat1.trc",
        "logs/boat-scu.txt",
        "logs/boat-startup.txt",
    ],
)
def test_a_capture_passes_the_configuration_that_was_learned_from_it(name, tmp_path):
    before, analyzer = run(name)
    config = tmp_path / "learned.toml"
    config.write_text(as_toml(learned_configuration(analyzer.statistics(), analyzer.configuration)))
    after, _ = run(name, config=config)
    assert [(f.kind, f.node) for f in faults(after)] == [(f.kind, f.node) for f in faults(before)]


@pytest.mark.parametrize(
    "name",
    [
        "kvaser/set2-10MHz.sr",
        "sigrok/mcp2515dm-bm-125kbits_bus_load_100percent.sr",
        "sigrok/nmea2000_fuel_flow_gps_snippet.sr",
        "logs/nmea2000_candumpSample3.txt",
        "logs/savvycan_candump.log",
        "logs/scapy_ecu_trace.pcap.gz",
    ],
)
def test_other_buses_give_no_warning(name):
    findings, analyzer = run(name)
    assert analyzer.statistics().frames > 100
    assert faults(findings) == []


def test_the_summary_says_when_heartbeats_were_too_few_to_judge():
    path = real("logs/boat-heartbeat.txt")
    assert "heartbeats of 5 nodes" in run_canwire("analyze", path, "--json").stdout
    assert (
        "heartbeats of"
        not in run_canwire("analyze", path, "--json", "--heartbeat-period=500ms").stdout
    )
