"""Small logs, each modelled on a fault of a real machine or of a public bug report."""

import pytest

import canwire
from tests.analysis.simulation import MS, findings_in
from tests.analysis.untidy import analyzed
from tests.support import real


def case(name):
    (path,) = real("canopen-cases").glob(f"{name}*")
    return path


def texts(name, **options):
    return [event.meaning.text for event in canwire.read(case(name), **options)]


@pytest.mark.parametrize(
    ("name", "wanted"),
    [
        (
            "01",
            ["error drive-fault: node 5 (CiA 402) goes from Operation enabled to Fault, and st"],
        ),
        ("02", []),
        ("03", ["info sync-counter: SYNC carries a constant byte 0, which is no counter"]),
        ("04", []),
        ("05", ["error heartbeat-lost: node 1 is lost"]),
        ("06", ["error drive-fault: node 5 (CiA 402, inferred) is in Fault"]),
        ("07", ["info sdo-abort: node 5 refused the SDO read of 2100:00"]),
        (
            "08a",
            ["warning pdo-ignored: 29 RPDOs (RPDO1 first) go to node 5 for 2.8 s, which is pre"],
        ),
        ("08b", ["error nmt-ignored: node 5 stays pre-operational for 10.5 s after 5 NMT starts"]),
        ("08c", ["error nmt-ignored: node 5 answers none of 2 NMT resets with a boot-up, and its"]),
        ("08d", ["error node-duplicate: two nodes have ID 5: two trains of heartbeats, one oper"]),
        ("08e", ["info heartbeat-consumer: node 5 is set to watch node 1 in 1016h"]),
        ("08f", ["warning malformed-frame: frame 0x000 (8 bytes, 0F 00 E8 03 00 00 00 00) is no"]),
        ("08g", ["warning pdo-missing: TPDO1 0x185 of node 5 stops"]),
        ("08h", ['warning sync-missing: TPDO1 of node 5 is set to "every SYNC"']),
        (
            "09",
            [
                "warning sdo-abort: node 5 refused the SDO write of 2100:00: invalid value",
                "info sdo-abort: node 5 refused the SDO read of 1008:00",
            ],
        ),
        ("11", ["info heartbeat-late"]),
        ("14", []),
        ("15", ["info pdo-length: TPDO1 0x185 of node 5 has 2 bytes, but its mapping has 18"]),
    ],
)
def test_findings(name, wanted):
    firsts = [group.first.finding for group in analyzed(case(name))[1].groups]
    said = [f"{found.severity} {found.kind}: {found.message}" for found in firsts]
    assert len(said) == len(wanted) and all(map(str.startswith, said, wanted)), said
    assert not any("silent" in line for line in said)


def test_the_time_of_a_drive_fault():
    events, statistics = analyzed(case("01"))
    (fault,) = findings_in(events)
    assert fault.time_ns - statistics.start_ns == 402 * MS
    assert "while it is told Enable operation" in fault.message


def test_no_period_is_learned_from_a_backlog():
    statistics = analyzed(case("04"))[1]
    (bus,) = statistics.buses
    assert (bus.sync.period.value, bus.nodes[5].heartbeat_period.value) == (20 * MS, 60 * MS)
    assert any("backlog" in line for line in statistics.not_checked)


def test_a_drive_is_decoded_with_no_read_of_its_type():
    said = texts("06")
    assert said[3].endswith("Target velocity = -1000 (CiA 402 assumed)")
    assert "Statusword = 0x0218 (Fault," in said[6]


def test_a_default_mapping_that_does_not_fit():
    eds = {5: case("10-stale.eds")}
    statistics = analyzed(case("10-stale-eds"), eds=eds)[1]
    assert [(g.first.finding.kind, g.count) for g in statistics.groups] == [("pdo-length", 1)]
    assert "Temperature" not in texts("10-stale-eds", eds=eds)[1]
    assert texts("10-stale-eds", eds=eds, dbc=case("10-right"))[1].endswith("Charge=76 %")


@pytest.mark.parametrize("device", ["13a", "13b"])
def test_an_xdd_and_an_eds_with_comments(device):
    assert texts("13-read", eds={5: case(device)})[-1].endswith("Speed = -10")


def test_an_impossible_mapping_gives_way_to_a_dbc():
    assert texts("15")[-1] == "node 5 TPDO1 F6 FF (its mapping of 18 bytes is impossible)"
    assert texts("15", dbc=case("13c"))[-1].endswith("Speed=-10 rpm")
