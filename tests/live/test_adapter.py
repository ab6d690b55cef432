import inspect
import signal
import time
from importlib import import_module
from itertools import islice, pairwise

import can
import pytest

from canwire.analysis import Configuration
from canwire.live import adapter as adapters
from canwire.live.control import Control
from canwire.live.monitor import Monitor, Output
from canwire.live.sources import follow
from canwire.live.stretch import source_named
from canwire.options import Options
from canwire.options.live import LiveOptions
from canwire_can.events import Frame
from tests.live.running import START_S, analyzed, kinds, machine, monitoring, packets, wait_for
from tests.support import run_canwire


def test_slcan_listens_only_and_finds_what_analyze_finds_in_its_recording(adapter, tmp_path):
    recording, frames = tmp_path / "run.pcapng", machine(2)
    # Wide limits, since the host stamps these frames, whenever it gets round to it.
    limits = ("--heartbeat-period", "100ms", "--heartbeat-timeout", "700ms")
    options = (*adapter.OPTIONS, *limits, "--json", "-o", recording)
    with monitoring(f"slcan:{adapter.port}", *options) as run:
        adapter.wait_until_open()
        adapter.play(frames)
        run.wait_for('"emcy"')
        wait_for(lambda: sum("heartbeat-lost" in line for line in run.output) >= 2)
        assert run.end(signal.SIGINT) == 0
    assert set(adapter.commands()) == {"C", "S6", "L"}
    assert packets(recording) == [str(id) for _, id, _ in frames]
    # The recording ends with its last frame, and cannot show the silence after that.
    again = analyzed(recording, "--bitrate", "500k", *limits)
    (emcy,) = [event for event in again if event["kind"] == "emcy"]
    live, later = (
        [event for event in events if event["time_ns"] <= emcy["time_ns"] + 300_000_000]
        for events in (run.events, again)
    )
    assert {"emcy", "heartbeat-lost"} <= set(kinds(live))
    assert kinds(live) == kinds(later)
    assert all(abs(a["time_ns"] - b["time_ns"]) < 2000 for a, b in zip(live, later, strict=True))


def test_garbled_records_are_counted_and_an_unplugged_adapter_ends_it(adapter, tmp_path):
    recording = tmp_path / "run.pcapng"
    options = (*adapter.OPTIONS, "--frames", "--no-canopen", "-o", recording)
    with monitoring(f"slcan:{adapter.port}", *options) as run:
        adapter.wait_until_open()
        adapter.send(b"t1231AA\rt12\rt1238AABB\r\xff\xfe\rT1ABCDEF02BEEF\r")
        run.wait_for("BE EF")
        adapter.unplug()
        assert run.end() == 2
    assert "3 records were garbled" in "".join(run.remarks)
    assert run.remarks[-1].startswith(f"canwire: slcan:{adapter.port}: the adapter is gone")
    assert packets(recording) == [str(0x123), str(0x1ABCDEF0)]


def test_listen_only_cannot_be_switched_off_and_a_missing_port_is_one_line(adapter, tmp_path):
    done = run_canwire("monitor", f"slcan:{adapter.port}", "--device-option", "listen_only=false")
    assert (done.returncode, "only listens" in done.stderr, adapter.commands()) == (2, True, [])
    done = run_canwire("monitor", f"slcan:{tmp_path / 'port'}")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "cannot open the adapter" in done.stderr


def test_slcan_gets_its_fd_rate_and_until_ends_a_dead_bus(adapter):
    options = (*adapter.OPTIONS, "--data-bitrate", "2M", "--until", "0.3s")
    assert run_canwire("monitor", f"slcan:{adapter.port}", *options).returncode == 0
    assert set(adapter.commands()) == {"C", "S6", "Y2", "L"}


@pytest.mark.parametrize("interface", adapters.LISTEN_ONLY)
def test_each_driver_knows_its_word_for_listen_only(interface):
    """Drivers swallow arguments that they do not know, so a wrong name would go unnoticed."""
    module, name = can.interfaces.BACKENDS[interface]
    source = inspect.getsource(getattr(import_module(module), name).__init__)
    assert all(key in source for key in adapters.LISTEN_ONLY[interface])


class Sender(Output):
    """Plays a script on the virtual bus, a step at each refresh, and keeps what comes out."""

    def __init__(self, bus, steps):
        self.bus, self.steps, self.events = bus, iter(steps), []

    def add(self, event):
        self.events.append(event)

    def refresh(self, monitor):
        step = next(self.steps, None)
        if step is None:
            monitor.control.stop("done")
        for at_s, id, data in step or ():
            content = {"data": bytes.fromhex(data), "is_extended_id": False}
            self.bus.send(can.Message(timestamp=at_s, arbitration_id=id, **content))
        if step:  # so that it has all arrived before the decoding goes on
            time.sleep(0.3)


def on_virtual_bus(*steps):
    control = Control(lambda text: None)
    with can.Bus("can0", "virtual", preserve_timestamps=True) as bus:
        sender = Sender(bus, steps)
        monitor = Monitor(control, Configuration(), [sender])
        monitor.run(follow("virtual:can0", Options(), LiveOptions(), control))
        assert bus.recv(0) is None
    assert not control.failures
    return monitor, sender.events


def dated(frames):
    return [(round(START_S + at_s, 6), id, data) for at_s, id, data in frames]


def test_the_virtual_bus_gives_the_findings_of_analyze(log):
    _, events = on_virtual_bus(dated(machine()))
    assert [event.as_json() for event in events if type(event) is not Frame] == analyzed(log)


def test_an_adapters_own_clock_is_put_on_the_wall_clock():
    before_ns = time.time_ns()
    _, (first, second) = on_virtual_bus([(12.5, 0x123, ""), (12.75, 0x123, "")])
    assert before_ns - 1000 <= first.time_ns <= time.time_ns()
    assert second.time_ns - first.time_ns == pytest.approx(250_000_000, abs=2000)


def test_lost_frames_are_counted_and_raise_no_false_alarm(monkeypatch):
    monkeypatch.setattr(adapters, "ROOM_FRAMES", 40)
    healthy = dated((n / 10, 0x705, "05") for n in range(120))
    monitor, events = on_virtual_bus(healthy[:100], [], healthy[100:])
    (loss,) = [event.as_json() for event in events if type(event) is not Frame]
    assert (loss["type"], loss["frames"], len(events) - 1) == ("loss", 60, 60)
    assert monitor.summary() == "done: 60 frames, no findings; 60 frames lost"


def test_arrival_times_are_fine_where_the_systems_clock_is_coarse(monkeypatch):
    """As on Windows before Python 3.13. A perfect SYNC must stay perfect."""
    now_s = 0.0

    class Bus:
        def recv(self, timeout):
            nonlocal now_s
            now_s += 0.02
            return can.Message(timestamp=time.time(), arbitration_id=0x80, is_extended_id=False)

    monkeypatch.setattr(time, "perf_counter", lambda: now_s)
    monkeypatch.setattr(time, "time", lambda: START_S + now_s // (1 / 64) / 64)
    source = source_named("slcan:COM3", Options(), print)
    events = adapters._Reader(Bus(), "slcan", "COM3", source, Control(print)).events()
    times = [event.time_ns for event in islice(events, 20)]
    assert all(abs(b - a - 20_000_000) <= 1000 for a, b in pairwise(times))
    assert times[0] == pytest.approx(START_S * 10**9 + 20_000_000, abs=1000)


@pytest.mark.parametrize("interface", adapters.UNTIMED)
def test_these_drivers_have_no_times_of_their_own(interface):
    module, name = can.interfaces.BACKENDS[interface]
    assert "time()" in inspect.getsource(getattr(import_module(module), name)._recv_internal)
