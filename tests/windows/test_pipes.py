"""Pipes with and without a name, and the extcap as Wireshark starts and stops it."""

import _winapi
import ctypes
import os
import subprocess
import sys
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import pytest

import canwire
from canwire.hosts.extcap import EXTCAP
from canwire.hosts.installation import Installation
from tests.hosts.home import move_home
from tests.live.running import PATIENCE_S, as_log, heartbeats, machine, running
from tests.support import ROOT, json_lines

CANWIRE = (sys.executable, "-m", "canwire")
MESSAGES = _winapi.PIPE_TYPE_MESSAGE | _winapi.PIPE_READMODE_MESSAGE


class Pipe:
    """The server's end. It has one instance, as Wireshark's has, so it can be opened once."""

    def __init__(self, mode):
        self.name = rf"\\.\pipe\canwire-test-{uuid.uuid4().hex}"
        access = _winapi.PIPE_ACCESS_DUPLEX | _winapi.FILE_FLAG_OVERLAPPED
        self._handle = _winapi.CreateNamedPipe(self.name, access, mode, 1, 65536, 65536, 0, 0)
        self._connecting = _winapi.ConnectNamedPipe(self._handle, overlapped=True)

    @staticmethod
    def _finish(operation):
        assert _winapi.WaitForSingleObject(operation.event, PATIENCE_S * 1000) == 0
        operation.GetOverlappedResult(True)
        return operation

    def accept(self):
        self._finish(self._connecting)

    def read(self):
        with suppress(BrokenPipeError):
            operation, _ = _winapi.ReadFile(self._handle, 1 << 20, overlapped=True)
            return self._finish(operation).getbuffer()
        return b""

    def write(self, data):
        self._finish(_winapi.WriteFile(self._handle, data, overlapped=True)[0])

    def disconnect(self):
        ctypes.windll.kernel32.DisconnectNamedPipe(ctypes.c_void_p(self._handle))

    def close(self):
        if self._handle:
            _winapi.CloseHandle(self._handle)
        self._handle = None


@contextmanager
def named_pipe(mode=0):
    pipe = Pipe(mode)
    try:
        yield pipe
    finally:
        pipe.close()


@pytest.mark.parametrize("stop", ["kill the batch file", "disconnect", "close"])
def test_the_extcap_ends_when_it_is_stopped_on_a_silent_bus(stop, monkeypatch, tmp_path):
    move_home(monkeypatch, tmp_path / "home")
    Installation(EXTCAP, EXTCAP.folder()).install()
    call = ["--capture", "--extcap-interface", "canwire-adapter", "--adapter", "virtual"]
    with ThreadPoolExecutor() as pool, named_pipe(MESSAGES) as pipe:
        command = [EXTCAP.folder() / "canwire.bat", *call, "--port", "x", "--fifo", pipe.name]
        batch = subprocess.Popen(
            [*command, "--more", "--until 60s"],  # so that a failure leaves no process behind
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        said = pool.submit(batch.stdout.read)  # which ends when the last process does
        pipe.accept()
        assert pipe.read().startswith(b"\n\r\r\n")
        with pytest.raises(TimeoutError):
            said.result(2)
        {"disconnect": pipe.disconnect, "close": pipe.close}.get(stop, batch.kill)()
        assert b"Traceback" not in said.result(PATIENCE_S)


def test_monitor_reads_a_named_pipe_and_streams_into_another(tmp_path):
    with (
        named_pipe() as log,
        named_pipe() as stream,
        running(*CANWIRE, "monitor", log.name, "--json", "-o", stream.name) as run,
    ):
        stream.accept()
        log.accept()
        log.write(as_log(machine()).encode())
        log.close()
        (tmp_path / "copy.pcapng").write_bytes(b"".join(iter(stream.read, b"")))
        assert run.end() == 0
    assert "heartbeat-lost" in [event["kind"] for event in json_lines("".join(run.output))]
    frames = [event for event in canwire.read(tmp_path / "copy.pcapng") if event.type == "frame"]
    assert len(frames) == len(machine())


def test_convert_reads_a_named_pipe(tmp_path):
    with (
        named_pipe() as log,
        running(*CANWIRE, "convert", log.name, "-o", tmp_path / "a.asc") as run,
    ):
        log.accept()
        log.write(heartbeats().encode())
        log.close()
        assert run.end() == 0
    assert "10 frames" in run.remarks[-1]


@contextmanager
def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    yield writing
    os.close(writing)


@pytest.mark.parametrize(
    "arguments", [["decode"], ["analyze", "--json", "-o", "a.pcapng"]], ids=lambda each: each[0]
)
def test_a_closed_pipe_is_no_failure_and_stops_no_file(arguments, tmp_path):
    capture = ROOT / "captures" / "faults.sr"
    with (
        closed_pipe() as pipe,
        running(*CANWIRE, *arguments, capture, stdout=pipe, cwd=tmp_path) as run,
    ):
        assert run.end() == 0
    assert "Invalid argument" not in "".join(run.remarks)
    assert (tmp_path / "a.pcapng").exists() == ("-o" in arguments)


def test_monitor_of_a_silent_bus_ends_with_its_reader():
    with closed_pipe() as pipe, running(*CANWIRE, "monitor", "virtual:x", stdout=pipe) as run:
        assert run.end() == 0
    assert "the output was closed" in run.remarks[-1]
