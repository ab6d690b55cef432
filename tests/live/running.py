"""A running monitor, traffic to feed it, and outside readers of what it writes."""

import json
import os
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress

from tests.support import json_lines, run_canwire, tool

PATIENCE_S = 30
START_S = 1_700_000_000


def machine(seconds=3):
    """Time, ID and data of a small network. Node 6 dies at 1 s, and node 5 then reports a fault."""
    frames = [(1.5032, 0x085, "1023030000000000")]
    for n in range(seconds * 50):
        late_s = 0.006 * (n == 100)
        frames += [(n / 50 + late_s, 0x080, ""), (n / 50 + late_s + 0.001, 0x185, f"{n % 256:02X}")]
    for n in range(seconds * 10):
        frames += [(n / 10 + 0.01, 0x705, "05")] + [(n / 10 + 0.012, 0x706, "05")] * (n < 10)
    return sorted(frames)


def as_log(frames):
    return "".join(f"({START_S + at:.6f}) can0 {id:03X}#{data}\n" for at, id, data in frames)


def heartbeats(count=10):
    return as_log((n / 10, 0x705, "05") for n in range(count))


def analyzed(path, *options):
    *events, summary = json_lines(run_canwire("analyze", path, "--json", *options).stdout)
    assert summary["type"] == "summary"
    return events


def without_causes(events):
    """A monitor tells each cause as it shows, where `analyze` has them in its summary."""
    return [event for event in events if event["type"] != "cause"]


def kinds(events):
    return [event["kind"] for event in events if "kind" in event]


def packets(path, field="can.id", *options):
    """As tshark reads them. A file that is cut off or damaged fails."""
    command = [tool("tshark"), "-n", "-r", path, "-T", "fields", "-e", field, *options]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def wait_for(condition):
    end_s = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < end_s, "it did not happen"
        time.sleep(0.02)
    return result


class Running:
    def __init__(self, process):
        self.process = process
        self.output, self.remarks = [], []
        self._readers = [
            threading.Thread(target=self._collect, args=pair, daemon=True)
            for pair in ((process.stdout, self.output), (process.stderr, self.remarks))
        ]
        for reader in self._readers:
            reader.start()

    @staticmethod
    def _collect(pipe, lines):
        for line in pipe or ():
            lines.append(line)

    def feed(self, text):
        self.process.stdin.write(text)
        self.process.stdin.flush()

    def wait_for(self, text):
        return wait_for(lambda: [line for line in self.output + self.remarks if text in line])[0]

    def end(self, signal_number=None):
        if signal_number:
            self.process.send_signal(signal_number)
        status = self.process.wait(PATIENCE_S)
        for reader in self._readers:
            reader.join(PATIENCE_S)
        assert "Traceback" not in "".join(self.remarks)
        return status

    @property
    def events(self):
        return list(map(json.loads, self.output))


@contextmanager
def running(*command, **keywords):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    process = subprocess.Popen(list(map(str, command)), encoding="utf-8", **pipes | keywords)
    try:
        yield Running(process)
    finally:
        process.kill()
        process.wait()


def monitoring(*arguments, **keywords):
    return running(sys.executable, "-m", "canwire", "monitor", *arguments, **keywords)


class SerialAdapter:
    """The far end of a pseudo-terminal, where an slcan adapter would be."""

    OPTIONS = ("--bitrate", "500k", "--device-option", "sleep_after_open=0")

    def __init__(self):
        self._master, self._slave = os.openpty()
        self.port = os.ttyname(self._slave)
        self._told = b""
        os.set_blocking(self._master, False)

    def commands(self):
        with suppress(BlockingIOError):
            self._told += os.read(self._master, 4096)
        return self._told.decode().split()

    def wait_until_open(self):
        wait_for(lambda: "L" in self.commands())

    def send(self, data):
        os.write(self._master, data)

    def play(self, frames):
        start_s = time.monotonic()
        for at_s, id, data in frames:
            time.sleep(max(0, start_s + at_s - time.monotonic()))
            self.send(f"t{id:03X}{len(data) // 2}{data}\r".encode())

    def unplug(self):
        if self._master is not None:
            os.close(self._master)
            os.close(self._slave)
        self._master = None
