import gzip
import subprocess

import can
import pytest

from canwire.output import write_events
from canwire_can import socketcan
from canwire_can.events import Finding, Frame, XlHeader
from tests.readers.logs.samples import fields_of, load
from tests.support import run_canwire, tool

DATE_NS = 1_700_000_000_004_567_000
SUFFIXES = [".log", ".asc", ".blf", ".trc", ".csv"]
KEYS = ("time_ns", "id", "extended", "remote", "format", "brs", "esi", "dlc", "data")
STUFF_ERROR = socketcan.protocol_error(socketcan.TYPE_STUFF, socketcan.AT_DATA)


def frames(start_ns=DATE_NS):
    return [
        Frame(start_ns, "can0", 0x123, b"\1\2"),
        Frame(start_ns + 1000, "can0", 0x12, b"", extended=True),
        Frame(start_ns + 2_000_000, "can0", 0x701, remote=True, dlc=3),
        Frame(
            start_ns + 3 * 10**9, "can1", 0x1ABCDEF0, bytes(range(24)), extended=True, format="fd"
        ),
        Frame(start_ns + 4 * 10**9, "can1", 0x100, b"\xff", format="fd", brs=True, esi=True),
        Frame(start_ns + 5 * 10**9, "can0", 0x7FF, bytes(8), dlc=12),
    ]


def written(events, path):
    remarks = []
    write_events(events, path, remarks.append)
    return remarks


@pytest.mark.parametrize("start_ns", [DATE_NS, 1_234_000])
@pytest.mark.parametrize("suffix", [*SUFFIXES, ".asc.gz", ".BLF.GZ", ".pcapng.gz", ".jsonl"])
def test_round_trip(tmp_path, suffix, start_ns):
    events = frames(start_ns)[: 4 if suffix == ".csv" else None]
    written(events, tmp_path / f"out{suffix}")
    log = load(tmp_path / f"out{suffix}")
    assert [fields_of(f, *KEYS) for f in log.events] == [fields_of(f, *KEYS) for f in events]
    assert log.remarks == []
    assert [path.name for path in tmp_path.iterdir()] == [f"out{suffix}"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_python_can_reads_it(tmp_path, suffix):
    events = frames()[:5]
    written(events, tmp_path / f"out{suffix}")
    messages = list(can.LogReader(tmp_path / f"out{suffix}"))
    assert [
        (m.arbitration_id, m.is_extended_id, m.is_remote_frame, bytes(m.data)) for m in messages
    ] == [fields_of(frame, "id", "extended", "remote", "data") for frame in events]
    assert messages[2].dlc == 3
    assert messages[4].timestamp - messages[0].timestamp == pytest.approx(4, abs=1e-6)


@pytest.mark.parametrize("suffix", [".log", ".blf"])
def test_tshark_reads_it(tmp_path, suffix):
    written(frames()[:5], tmp_path / f"out{suffix}")
    command = [tool("tshark"), "-r", tmp_path / f"out{suffix}", "-Tfields", "-ecan.id"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert [int(word, 0) for word in output.split()] == [frame.id for frame in frames()[:5]]


def test_candump_to_the_letter(tmp_path):
    header = XlHeader(sdt=3, sec=True, vcid=0x45, af=0x11223344)
    events = [
        *frames(0)[1:3],
        *frames(0)[4:],
        Frame(6 * 10**9, "CAN RX\n", 0x78, b"\1\2", format="xl", xl=header),
        Finding(7 * 10**9, "CAN_RX_", "stuff-error", "text", record=STUFF_ERROR),
    ]
    written(events, tmp_path / "out.log.gz")
    assert gzip.decompress((tmp_path / "out.log.gz").read_bytes()).decode().splitlines() == [
        "(0000000000.000001) can0 00000012#",
        "(0000000000.002000) can0 701#R3",
        "(0000000004.000000) can1 100##3FF",
        "(0000000005.000000) can0 7FF#0000000000000000_C",
        "(0000000006.000000) CAN_RX_ 45078#81:03:11223344#0102",
        "(0000000007.000000) CAN_RX__2 20000088#0000040A00000000",
    ]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_errors_stay_errors(tmp_path, suffix):
    written([Finding(0, "a", "stuff-error", "text", record=STUFF_ERROR)], tmp_path / f"out{suffix}")
    (finding,) = load(tmp_path / f"out{suffix}").events
    assert finding.kind == ("error-frame" if suffix in (".asc", ".blf") else "stuff-error")


def test_blf_keeps_nanoseconds(tmp_path):
    events = [Frame(DATE_NS + n * 36_000_000_007, "1", 1) for n in range(300)]
    assert written(events, tmp_path / "out.blf") == []
    assert load(tmp_path / "out.blf").times_ns == [frame.time_ns for frame in events]


def test_losses_are_said_once(tmp_path):
    header = XlHeader(sdt=0, sec=False, vcid=0, af=0)
    events = [*frames(1), *[Frame(6 * 10**9, "can0", 1, b"\0", format="xl", xl=header)] * 2]
    events.append(Finding(7 * 10**9, "can0", "sync-late", "text"))
    (remark,) = written(events, tmp_path / "out.csv")
    for loss in ("2 CAN XL frames", "1 finding", "BRS", "DLC above 8", "which bus", "microsecond"):
        assert remark.count(loss) == 1


def test_buses_become_distinct_channels(tmp_path):
    events = [Frame(0, bus, 1) for bus in ("can1", "RX", "2", "7")]
    (remark,) = written(events, tmp_path / "out.asc")
    assert remark.endswith("channels: 2 is can1, 1 is RX, 3 is 2, 7 is 7")
    assert [frame.bus for frame in load(tmp_path / "out.asc").frames] == ["2", "1", "3", "7"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_no_frames(tmp_path, suffix):
    assert written([], tmp_path / f"out{suffix}") == []
    assert list(can.LogReader(tmp_path / f"out{suffix}")) == []


@pytest.mark.parametrize("name", ["out.xyz", "out.gz"])
def test_unknown_suffix(tmp_path, name):
    written(frames(), tmp_path / "in.log")
    done = run_canwire("convert", tmp_path / "in.log", "-o", tmp_path / name)
    assert done.returncode == 2
    assert ".blf" in done.stderr
