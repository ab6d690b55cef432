"""Third-party logs, against their known answers, python-can and tshark."""

import subprocess
from decimal import Decimal

import can
import pytest

from tests.readers.logs.samples import fields_of, load
from tests.support import real, real_names, tool


@pytest.mark.parametrize(
    ("name", "count", "resolution_ns"),
    [
        ("canopen/hilch_ixxat1.trc", 781, 10_000_000),
        ("canopen/hilch_pcan1.trc", 11_283, 100_000),
        ("logs/boat-heartbeat.txt", 19, 1_000_000),
        ("logs/boat-scu.txt", 68, 1_000_000),
        ("logs/boat-startup.txt", 58, 1_000_000),
        ("logs/boat-sync.txt", 18, 1_000_000),
        ("logs/canxl_cia613_testcase_11.log", 14, 1000),
        ("logs/nmea2000_can0-2.pcap", 47_166, 1000),
        ("logs/nmea2000_candumpSample3.txt", 2368, 1000),
        ("logs/savvycan_BusMasterLog.log", 12_974, 10_000_000),
        ("logs/savvycan_GVRET_Log.csv", 12_974, 10_000_000),
        ("logs/savvycan_candump.log", 12_974, 1_000_000_000),
        ("logs/scapy_canfd.pcap.gz", 4, 1000),
        ("logs/scapy_ecu_trace.pcap.gz", 141, 1000),
        ("signals/FCBF0606.MF4", 1815, 1000),
    ],
)
def test_known_answers(name, count, resolution_ns):
    log = load(real(name))
    assert (len(log.frames), log.findings, log.remarks) == (count, [], [])
    assert log.resolution_ns == resolution_ns


def test_three_exports_of_one_recording_agree():
    names = ("BusMasterLog.log", "GVRET_Log.csv", "candump.log")
    busmaster, table, candump = (load(real(f"logs/savvycan_{name}")).outline for name in names)
    assert busmaster == table
    assert [row[1:] for row in candump] == [row[1:] for row in table]


def test_the_late_sync_of_the_boat():
    syncs = [frame.time_ns for frame in load(real("logs/boat-sync.txt")).frames if frame.id == 0x80]
    assert (syncs[1] - syncs[0], syncs[-1] - syncs[-2]) == (20_000_000, 22_000_000)


def test_minimon_remote_frames_keep_their_dlc():
    frames = load(real("canopen/hilch_ixxat1.trc")).frames
    assert [frame.dlc for frame in frames if frame.remote] == [1] * 40


def test_asc_and_its_conversion_by_peak_agree_on_the_date():
    asc, trc = (load(real(f"logs/python-can/test_CanMessage.{end}")) for end in ("asc", "trc"))
    assert [frame.as_json() for frame in asc.frames] == [frame.as_json() for frame in trc.frames]


def test_vector_error_frames_name_their_causes():
    log = load(real("logs/python-can/test_CanErrorFrames.asc"))
    kinds = [finding.kind for finding in log.findings]
    assert (kinds, log.frames) == (["error-frame", "stuff-error", "stuff-error", "ack-error"], [])


@pytest.mark.parametrize("name", [*real_names("logs/python-can/*"), "canopen/hilch_pcan1.trc"])
def test_against_python_can(name):
    frames = load(real(name)).frames
    theirs = [message for message in can.LogReader(real(name)) if not message.is_error_frame]
    assert len(frames) == len(theirs)
    for frame, message in zip(frames, theirs, strict=True):
        assert frame.id == message.arbitration_id
        elapsed_s = message.timestamp - theirs[0].timestamp
        assert (frame.time_ns - frames[0].time_ns) / 1e9 == pytest.approx(elapsed_s, abs=1e-6)
        if "FdMessage64.blf" in name:  # a test pattern with every flag set, which no frame can have
            continue
        if name.endswith("single_frame.asc"):  # python-can keeps 8 of its 64 bytes
            message.data = bytes(range(64))
        assert fields_of(frame, "data", "remote", "brs") == (
            bytes(message.data),
            message.is_remote_frame,
            message.bitrate_switch,
        )
        assert frame.extended == (message.is_extended_id or frame.id > 0x7FF)


@pytest.mark.parametrize("name", real_names("logs/*.pcap*"))
def test_against_tshark(name):
    fields = ("frame.time_epoch", "can.id", "data.data")
    command = [tool("tshark"), "-r", real(name), "-c5000", "-Tfields", *(f"-e{f}" for f in fields)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    rows = (line.split("\t") for line in lines)
    theirs = [(int(Decimal(time) * 10**9), int(number, 0), data) for time, number, data in rows]
    assert [(f.time_ns, f.id, f.data.hex()) for f in load(real(name)).frames[:5000]] == theirs
