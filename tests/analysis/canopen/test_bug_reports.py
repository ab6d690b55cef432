"""Short traces of the kinds that people paste when a machine does not start."""

import pytest

from tests.analysis.canopen.test_drives import said
from tests.analysis.canopen.test_start_up import section, untimed
from tests.analysis.simulation import Quiet, faults, kinds
from tests.canopen.traffic import read
from tests.support import run_canwire

WHO = "#4000100000000000 "
GIVES_UP = "605#8000100000000405 "


@pytest.mark.parametrize(
    "traffic",
    [
        f"605{WHO}{GIVES_UP}",
        f"000#8105 605{WHO}605{WHO}",
        "605#2B40600006000000 605#2B40600007000000",
    ],
)
def test_the_only_node_that_is_asked_and_never_answers_is_a_fault(tmp_path, traffic):
    (finding,) = faults(untimed(tmp_path, traffic))
    assert (finding.kind, finding.node) == ("sdo-timeout", 5)
    assert "node ID, bit rate" in run_canwire("analyze", tmp_path / "a.txt").stdout


def test_a_slow_scan_and_a_node_that_boots_late_are_no_fault():
    scan, late = Quiet(), Quiet()
    for number in range(30):
        scan.add(400 * number, 0x601 + number // 3, WHO[1:])
    late.repeat(0, 4000, 1000, 0x605, WHO[1:])
    late.add(4500, 0x705, "00")
    assert scan.findings() and late.findings()
    assert faults(scan.findings()) == faults(late.findings()) == []


@pytest.mark.parametrize(
    ("address", "tries", "warnings"), [("026500", 5, 1), ("026500", 2, 0), ("081000", 5, 0)]
)
def test_a_refused_read_matters_when_the_client_insists(tmp_path, address, tries, warnings):
    traffic = f"605#40{address}00000000 585#80{address}00000206 " * tries
    assert len(faults(untimed(tmp_path, traffic))) == warnings


def test_a_write_of_the_wrong_size_gives_both_sizes(tmp_path):
    (finding,) = untimed(tmp_path, "605#2340600006000000 585#8040600010000706")
    assert finding.message.endswith("sent with 4 bytes, and the object has 2")


def test_an_emcy_counts_as_evidence_before_the_heartbeat_too(tmp_path):
    assert kinds(untimed(tmp_path, "085#3081110000000000 705#7F")) == ["emcy"]


FALL = "080# 205#0F01 185#3702 {}185#3802 080# 205#8F01 185#5002 080# 205#0E01 185#3102"


def test_a_fault_with_an_emcy_reveals_a_drive(tmp_path):
    found = untimed(tmp_path, FALL.format("085#1023030000000000 "))
    (fault,) = (finding for finding in found if finding.kind == "drive-fault")
    assert "from Operation enabled to Fault" in fault.message
    assert "0x2310" in fault.message and "since frame 5" in fault.message


def test_shutdown_may_have_bit_3_set():
    traffic = "205#0E01 185#3102 185#3102 205#0701 185#3302"
    assert section(said(Quiet(), traffic), "drives").rows[0][2:4] == ("Switch on", "Switched on")


def test_a_fault_that_was_read_once_is_not_said_to_last(tmp_path):
    (fault,) = untimed(tmp_path, read(5, 0x6041, 0, 0x0218, 2))
    assert "is not seen to leave it" in fault.message


def test_a_manager_complains_of_the_pdos_of_others(tmp_path):
    (emcy,) = untimed(tmp_path, "080# 185#01020304 205#00 080# 081#2082110000000000")
    assert emcy.message.endswith("of another node that can be meant was TPDO1 0x185 with 4 bytes")


def test_a_manager_does_not_obey_its_own_reset():
    network = said(Quiet(), "701#00 000#8200 705#00 000#0105 185#01")
    assert "manager" in section(network, "start_up").rows[0][-1]
    assert section(network, "start_up").minor


def test_a_heartbeat_that_is_missing_with_the_syncs_shows_a_pause_of_the_log():
    network = Quiet()
    network.repeat(0, 4000, 20, 0x080)
    network.repeat(55, 4000, 100, 0x705, "05")
    network.drop(2010, 2058, lambda identifier: identifier == 0x080)
    assert kinds(faults(network.findings())) == ["sync-missing"]
    network.drop(2010, 2058, lambda identifier: True)
    (note,) = network.findings()
    assert note.severity == "info" and "the logger paused" in note.message


def test_monitor_shows_no_times_for_a_log_without_any(tmp_path):
    untimed(tmp_path, "705#00 085#3081110000000000")
    lines = run_canwire("monitor", tmp_path / "a.txt").stdout.splitlines()
    assert [line.split()[0] for line in lines] == ["can0", "can0"]


def test_a_drive_may_be_disabled_by_clearing_one_bit():
    steps = ["0601 185#2102", "0701 185#2302", "0F01 185#3702", "0D01 185#4002"]
    network = said(Quiet(), " ".join(f"205#{step} 205#{step}" for step in steps))
    network.add(3000, 0x185, "40 02")
    network.add(3001, 0x080)
    assert section(network, "drives").rows[0][2] == "Disable voltage"
    assert faults(network.findings()) == []


def test_a_reset_before_the_drive_was_recognised_is_not_denied():
    traffic = "185#1802 205#8001 " + "185#1802 205#0601 " * 8
    (fault,) = said(Quiet(), traffic).findings()
    assert fault.kind == "drive-fault" and "No fault reset" not in fault.message
