import os
import signal
import sys
import time
from pathlib import Path

import pytest

from canwire.analysis import Configuration
from canwire.live import logic
from canwire.live.control import Control
from canwire.live.monitor import Monitor, Output
from canwire.live.sigrok_device import Stream
from canwire.options import Options
from tests.live.running import analyzed, kinds, monitoring, packets, wait_for, without_causes
from tests.support import ROOT, json_lines, real, run_canwire, tool

# In the demo driver's pattern, this channel is always high.
DEMO = ("sigrok:demo", "--samplerate", "1M", "--channel", "D7")


@pytest.fixture(autouse=True)
def sigrok_cli():
    tool("sigrok-cli")


def child_of(run):
    run.wait_for("sampling at 1 MS/s")
    pid = run.process.pid
    return int(Path(f"/proc/{pid}/task/{pid}/children").read_text())


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def test_samples_from_sigrok_cli_give_the_findings_of_analyze():
    capture = ROOT / "captures" / "faults.sr"
    done = run_canwire("monitor", f"sigrok:{capture}", "--json")
    assert (done.returncode, without_causes(json_lines(done.stdout))) == (0, analyzed(capture))
    assert "crc-error" in kinds(json_lines(done.stdout))


def test_a_real_capture_with_eight_channels(tmp_path):
    (capture,) = real("sigrok").glob("mcp2515*25percent.sr")
    run_canwire("monitor", f"sigrok:{capture}", "-o", tmp_path / "run.pcapng")
    assert packets(tmp_path / "run.pcapng", "frame.interface_name") == ["CAN_RX"] * 14


@pytest.mark.parametrize(("name", "status"), [("SIGINT", 0), ("SIGKILL", -signal.SIGKILL)])
def test_sigrok_cli_ends_with_us(name, status):
    with monitoring(*DEMO) as run:
        child = child_of(run)
        assert run.end(getattr(signal, name)) == status
    assert wait_for(lambda: not is_running(child))


def test_an_idle_probe_is_explained_and_a_vanished_analyzer_ends_it(tmp_path):
    with monitoring(*DEMO, "-o", tmp_path / "run.pcapng") as run:
        assert "Check the probe" in run.wait_for("still listening")
        os.kill(child_of(run), signal.SIGKILL)
        assert run.end() == 2
    assert run.remarks[-1].startswith("canwire: sigrok:demo: sigrok-cli has stopped")
    assert packets(tmp_path / "run.pcapng") == []


def test_until_ends_it_at_the_usual_rate():
    done = run_canwire("monitor", "sigrok:demo", "--channel", "D7", "--until", "0.2s")
    assert (done.returncode, "sampling at 24 MS/s" in done.stderr) == (0, True)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [(["sigrok:nonesuch"], "nonesuch not found"), (["sigrok:demo", "--channel", "X"], "'X'")],
)
def test_sigrok_clis_refusal_is_passed_on(arguments, said):
    done = run_canwire("monitor", *arguments)
    assert (done.returncode, done.stderr.count("\n"), said in done.stderr) == (2, 1, True)


class Dawdler(Output):
    def __init__(self):
        self.events = []
        self._delays_s = iter([1])

    def add(self, event):
        self.events.append(event)

    def refresh(self, monitor):
        time.sleep(next(self._delays_s, 0))


def test_lost_samples_are_counted_and_time_goes_on_after_them(monkeypatch):
    """The analyzer has 2 bytes a sample, and sends while nobody decodes and once more later."""
    capture = ROOT / "captures" / "canfd.sr"
    script = f"""
import sys, time, zipfile
samples = zipfile.ZipFile({str(capture)!r}).read("logic-1-1")
narrow = (b"\\1" * 2000 + samples).ljust(200_000, b"\\1")
wide = bytearray(2 * len(narrow))
wide[1::2] = narrow
for copies, pause in ((20, 2), (1, 0)):
    sys.stdout.buffer.write(wide * copies)
    sys.stdout.flush()
    time.sleep(pause)
"""
    command = [sys.executable, "-c", script]
    stream = Stream(command=command, samplerate=40e6, unitsize=2, names={8: "RX"})
    monkeypatch.setattr(logic, "prepare", lambda *_: stream)
    monkeypatch.setattr(logic, "ROOM_BYTES", 1_000_000)
    control, output = Control(lambda text: None), Dawdler()
    monitor = Monitor(control, Configuration(), [output])
    monitor.run(logic.follow("test", Options(), {}, control))
    (loss,) = [event.as_json() for event in output.events if event.type == "loss"]
    assert 3_000_000 < loss["samples"] <= 3_500_000
    assert loss["duration_ns"] == 25 * loss["samples"]
    starts = [event.time_ns for event in output.events if getattr(event, "id", 0) == 0x123]
    assert starts[-1] - starts[0] == 20 * 200_000 * 25
    assert {event.kind for event in output.events if event.type == "finding"} <= {"truncated-frame"}
