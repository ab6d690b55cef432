"""However a run ends, it says so, and Wireshark opens the recording."""

import os
import resource
import signal
import subprocess
import time

import pytest

from canwire.live.blocks import whole_blocks
from tests.live.running import analyzed, as_log, heartbeats, machine, monitoring, packets, wait_for
from tests.support import json_lines, run_canwire


@pytest.fixture
def recording(tmp_path):
    return tmp_path / "run.pcapng"


@pytest.mark.parametrize(("name", "told"), [("SIGINT", "Ctrl-C"), ("SIGTERM", "SIGTERM")])
def test_a_signal(recording, name, told):
    with monitoring("-", "-o", recording) as run:
        run.feed(heartbeats())
        run.wait_for("heartbeat-lost")
        assert run.end(getattr(signal, name)) == 0
    assert run.remarks == [
        f"stopped by {told}: 10 frames, 1 finding: 1 heartbeat-lost; recorded in {recording}\n"
    ]
    comments = packets(recording, "frame.comment")
    assert len(comments) == 10
    assert "heartbeat-lost: node 5" in comments[-1]


def test_ctrl_c_before_any_input(recording):
    with monitoring("-", "-o", recording) as run:
        wait_for(recording.exists)
        time.sleep(0.2)
        assert run.end(signal.SIGINT) == 0
    assert "0 frames" in run.remarks[-1]
    assert packets(recording) == []


def test_a_kill_keeps_even_frames_that_the_checks_still_hold(recording):
    with monitoring("-", "-o", recording) as run:
        wait_for(recording.exists)
        empty = recording.stat().st_size
        run.feed(heartbeats(3))  # the look-ahead for CANopen holds these for 2 s
        wait_for(lambda: recording.stat().st_size > empty)
        run.end(signal.SIGKILL)
    assert packets(recording) == ["1797"] * 3
    assert run.output == []


def test_a_kill_keeps_a_finding_that_has_no_packet_of_its_own(recording):
    with monitoring("-", "-o", recording) as run:
        run.feed(heartbeats())
        wait_for(lambda: recording.exists() and b"heartbeat-lost" in recording.read_bytes())
        run.end(signal.SIGKILL)
    comments = packets(recording, "frame.comment")
    assert (len(comments), "heartbeat-lost" in comments[-1]) == (10, True)


def test_a_closed_pipe_ends_it_even_with_nothing_to_print(recording):
    reader, writer = os.pipe()
    with monitoring("-", "-o", recording, stdout=writer) as run:
        os.close(writer)
        run.feed(heartbeats())
        with open(reader) as lines:
            assert any("heartbeat-lost" in line for line in lines)
        assert run.end() == 0
    assert run.remarks[-1].startswith("stopped, since the output was closed: 10 frames")
    assert len(packets(recording)) == 10


def test_a_full_disk(log, recording):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (9001, 9001))

    done = run_canwire("monitor", log, "-o", recording, "--speed", "5", preexec_fn=limit)
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith(f"canwire: {recording}: cannot write it")
    found = packets(recording)
    assert len(found) > 50
    assert found == [str(id) for _, id, _ in machine()[: len(found)]]


def test_a_full_disk_under_standard_output(log, recording):
    with open("/dev/full", "w") as full:
        keywords = {"capture_output": False, "stdout": full, "stderr": subprocess.PIPE}
        done = run_canwire("monitor", log, "-o", recording, **keywords)
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith("canwire: standard output: cannot write it")
    assert packets(recording)


def test_bad_input_leaves_an_earlier_recording_and_so_does_its_own_replay(log, recording):
    run_canwire("convert", log, "-o", recording)
    before = recording.read_bytes()
    assert run_canwire("monitor", "-", "-o", recording, input="no log at all\n").returncode == 2
    assert "its own input" in run_canwire("monitor", recording, "-o", recording).stderr
    assert recording.read_bytes() == before


def test_rotation_by_time_loses_no_frame_or_finding(log, recording):
    run_canwire("monitor", log, "-o", recording, "--rotate", "1s", "--speed", "6")
    files = sorted(recording.parent.glob("run_0000[123]_20*.pcapng"))
    parts = [json_lines(run_canwire("decode", file, "--json").stdout) for file in files]
    assert [part[0]["time_ns"] % 10**10 for part in parts] == [0, 10**9, 2_006_000_000]
    assert [id for file in files for id in packets(file)] == [str(id) for _, id, _ in machine()]
    content = b"".join(file.read_bytes() for file in files)
    assert all(content.count(event["message"].encode()) == 1 for event in analyzed(log))


def test_rotation_by_size_deletes_only_its_own_files(tmp_path, recording):
    older = tmp_path / "run_00001_20200101000000.pcapng"
    older.write_text("from another day")
    frames = machine(30)
    options = ("-o", recording, "--rotate", "50kB", "--keep", "2")
    assert "2 files" in run_canwire("monitor", "-", *options, input=as_log(frames)).stderr
    first, *files = sorted(tmp_path.iterdir())
    assert (first, len(files)) == (older, 2)
    assert 45_000 < files[0].stat().st_size < 55_000
    found = [id for file in files for id in packets(file)]
    assert found == [str(id) for _, id, _ in frames[-len(found) :]]


def test_whole_blocks():
    block = (6).to_bytes(4, "little") + (12).to_bytes(4, "little") * 2
    assert [whole_blocks(block * 2, size) for size in (0, 11, 12, 23, 24)] == [0, 0, 12, 12, 24]
