import gzip
import math
import signal
import subprocess
import time
import zipfile

import pytest

from canwire.errors import CanwireError
from canwire.live import pipe
from canwire.live.clocks import paced, with_ticks
from canwire.live.control import Control
from canwire.live.stretch import source_named
from canwire.options import Options, pick_options
from canwire.options.live import LiveOptions, Rotation
from canwire_can.events import Frame, Tick
from tests.live.running import (
    analyzed,
    as_log,
    heartbeats,
    kinds,
    machine,
    monitoring,
    without_causes,
)
from tests.support import ROOT, json_lines, real, run_canwire

FAULTS = ROOT / "captures" / "faults.sr"


def monitored(*arguments, **keywords):
    done = run_canwire("monitor", *arguments, "--json", **keywords)
    assert done.returncode == 0, done.stderr
    return json_lines(done.stdout)


def through_cat(path, *options):
    with subprocess.Popen(["cat", path], stdout=subprocess.PIPE) as cat:
        return monitored("-", *options, stdin=cat.stdout)


@pytest.mark.parametrize("name", ["canopen/hilch_pcan1.trc", "canopen/hilch_ixxat1.trc"])
def test_real_logs_give_the_findings_of_analyze(name):
    expected = analyzed(real(name))
    assert kinds(expected)
    assert monitored(real(name)) == through_cat(real(name)) == expected


def test_a_paced_replay_gives_the_findings_and_the_file_of_analyze(log, tmp_path):
    options = ("--sync-period", "20ms", "--sync-jitter", "1ms", "--bitrate", "250k")
    expected = analyzed(log, *options, "-o", tmp_path / "a.pcapng")
    assert {"heartbeat-lost", "emcy", "sync-late"} <= set(kinds(expected))
    assert monitored(log, *options, "--speed", "4", "-o", tmp_path / "m.pcapng") == expected
    assert (tmp_path / "m.pcapng").read_bytes() == (tmp_path / "a.pcapng").read_bytes()


def test_a_log_that_trickles_in_gives_the_findings_of_analyze(log):
    frames = [(10 * at_s, id, data) for at_s, id, data in machine()]  # a hiccup is no silence
    log.write_text(as_log(frames))
    with monitoring("-", "--json") as run:
        for start in range(0, len(frames), 8):
            run.feed(as_log(frames[start : start + 8]))
            time.sleep(0.03)
        run.process.stdin.close()
        assert run.end() == 0
    assert run.events == analyzed(log)
    assert "heartbeat-lost" in kinds(run.events)


def test_a_whole_piped_file_is_sorted_as_by_analyze(tmp_path):
    frames = machine()
    frames[40], frames[47] = frames[47], frames[40]
    path = tmp_path / "disordered.log.gz"
    path.write_bytes(gzip.compress(as_log(frames).encode()))
    assert through_cat(path, "--sync-period", "20ms") == analyzed(path, "--sync-period", "20ms")


def test_samples_on_standard_input():
    expected = analyzed(FAULTS)
    samples = zipfile.ZipFile(FAULTS).read("logic-1-1")
    with monitoring("-", "--json", "--samplerate", "16M") as run:
        run.process.stdin.buffer.write(samples + b"\1" * 40_000_000)
        run.wait_for("overload-frame")  # while the pipe is still open
        assert run.end(signal.SIGINT) == 0
    assert without_causes(run.events) == [event | {"bus": "D0"} for event in expected]


def test_a_lost_heartbeat_is_told_on_a_silent_bus():
    with monitoring("-") as run:
        run.feed(heartbeats())
        assert "node 5" in run.wait_for("heartbeat-lost")
        assert "node 5: operational" in run.output[0]
        assert run.end(signal.SIGINT) == 0


def test_lines_without_times_that_waited_for_the_start_raise_no_alarm():
    with monitoring("-", "--json", "--heartbeat-period", "100ms", "--bitrate", "125k") as run:
        run.feed("  can0  705   [1]  05\n" * 20 + "  can0  085   [8]  10 23 03 00 00 00 00 00\n")
        run.wait_for("emcy")
        assert run.end(signal.SIGINT) == 0
    assert kinds(run.events) == ["emcy"]
    assert "21 frames" in run.remarks[-1]


def test_frames_only_when_asked_for_and_fail_on(log):
    assert "frame" not in {event["type"] for event in monitored(log)}
    done = run_canwire("monitor", log, "--json", "--frames", "--fail-on", "error")
    frames = [event for event in json_lines(done.stdout) if event["type"] == "frame"]
    assert (done.returncode, len(frames)) == (1, len(machine()))


def test_a_pipe_that_ends_empty_is_no_failure():
    done = run_canwire("monitor", "-", input="")
    assert (done.returncode, done.stdout) == (0, "")
    assert "ended before anything came" in done.stderr


def test_a_stop_ends_the_wait_for_a_named_pipe(tmp_path):
    subprocess.run(["mkfifo", tmp_path / "fifo"], check=True)
    control = Control(print)
    control.chores = lambda: control.stop("enough")
    assert list(pipe.follow(str(tmp_path / "fifo"), Options(), control, replay=False)) == []
    (tmp_path / "fifo").write_bytes(b"")  # lets the reading thread go


def test_a_replay_is_never_early_and_ticks_while_it_waits():
    frames = [Frame(5 * 10**9, "can", 1), Frame(8 * 10**9, "can", 2)]
    start_s = time.monotonic()
    events = list(paced(iter(frames), 10, Control(print)))
    assert time.monotonic() - start_s >= 0.29
    assert [event for event in events if type(event) is not Tick] == frames
    times = [event.time_ns for event in events]
    assert len(times) > 2
    assert times == sorted(times)


def test_frames_that_come_late_are_admitted_and_widen_the_allowance():
    def arrivals():
        for time_ns in (0, 1, 2):
            yield Frame(time_ns, "can", 1)
            for _ in range(6):
                time.sleep(0.05 * (time_ns < 2))
                yield None

    remarks = []
    events = list(with_ticks(arrivals(), source_named("x", Options(), remarks.append)))
    ticks = [event.time_ns for event in events if type(event) is Tick]
    assert [event.time_ns for event in events if type(event) is Frame] == [0, 1, 2]
    assert 0 < ticks[5] == ticks[-1]
    assert len(remarks) == 1
    assert "may only have been delayed" in remarks[0]


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (["machine.log", "-Y", "can.id == 1"], "-Y needs a finished file"),
        (["nothing.log"], "no such file; name a file, - for standard input"),
        (["/dev/null"], "like slcan:/dev/null"),
        (["sigrok"], "sigrok:fx2lafw"),
        (["virtual:x", "--speed", "2"], "are for files"),
        (["machine.log", "--device-option", "a=1"], "is for an adapter"),
        (["machine.log", "--rotate", "1MB"], "add -o"),
        (["machine.log", "-o", "x.pcapng", "--keep", "2"], "like --rotate"),
        (["machine.log", "-o", "x.asc"], "end the name with .pcapng"),
        (["machine.log", "-o", "nowhere/x.pcapng"], "check the folder"),
    ],
)
def test_misuse_gets_one_line(log, arguments, remedy):
    done = run_canwire("monitor", *arguments, cwd=log.parent)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert remedy in done.stderr


def test_values_of_options():
    assert pick_options(LiveOptions, {"speed": "max"}).speed == math.inf
    assert pick_options(LiveOptions, {"speed": "0.5x"}).speed == 0.5
    assert pick_options(LiveOptions, {"rotate": "2 MiB"}).rotate == Rotation(size_bytes=2**21)
    assert pick_options(LiveOptions, {"rotate": "10min"}).rotate == Rotation(span_ns=600 * 10**9)
    for name, text in [("speed", "0"), ("rotate", "10M"), ("rotate", "1ms"), ("keep", "0")]:
        with pytest.raises(CanwireError, match=f"--{name}"):
            pick_options(LiveOptions, {name: text})
