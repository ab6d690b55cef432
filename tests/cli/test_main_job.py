"""decode, convert and info, as a user runs them."""

import os
import pty
import shutil
import subprocess
import sys
import time
import zipfile

import pytest

from canwire.cli.main import COMMANDS
from canwire.cli.terminal import progress
from tests.support import ROOT, json_lines, run_canwire
from tests.waves import make_capture

FAULTS = ROOT / "captures" / "faults.sr"


def test_json_is_as_in_the_contract(tmp_path):
    path = make_capture(tmp_path / "a.sr", {"id": 291, "data": "0102", "fault": "crc-error"})
    done = run_canwire("decode", path, "--json")
    crc_error, _, frame = json_lines(done.stdout)
    assert frame == {
        "type": "frame",
        "time_ns": 186_000,
        "bus": "CAN_RX",
        "id": 291,
        "extended": False,
        "remote": False,
        "format": "cc",
        "brs": False,
        "esi": False,
        "dlc": 2,
        "data": "0102",
        "ack": True,
        "accepted": True,
        "sample": 4464,
    }
    expected = {"type": "finding", "kind": "crc-error", "severity": "error", "id": 291}
    assert (expected | {"data": "0102"}).items() <= crc_error.items()
    assert (done.returncode, "500 kbit/s" in done.stderr) == (0, True)


def test_the_listing_ends_with_a_tally_in_any_locale():
    ascii_only = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    lines = run_canwire("decode", FAULTS, env=os.environ | ascii_only).stdout.splitlines()
    assert lines[1].split() == [
        "0.000080",
        "CAN_RX",
        "120",
        "CC",
        "5",
        *["48", "65", "6C", "6C", "6F"],
    ]
    assert lines[-1].startswith("8 frames, 10 findings: 4 error-frame")


@pytest.mark.parametrize(("name", "status"), [("faults.sr", 1), ("canfd.sr", 0)])
def test_fail_on(name, status):
    assert (
        run_canwire("decode", FAULTS.with_name(name), "--fail-on", "warning").returncode == status
    )


def test_convert_names_its_output_after_the_input(tmp_path):
    done = run_canwire("convert", shutil.copy(FAULTS, tmp_path))
    assert (done.returncode, done.stdout) == (0, "")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["faults.pcapng", "faults.sr"]


def _damaged_late(path):
    make_capture(path, {"id": 1, "count": 3, "gap": "200ms"})
    with zipfile.ZipFile(path) as archive:
        place = archive.infolist()[-1].header_offset + 60
    content = bytearray(path.read_bytes())
    content[place : place + 4] = b"\x55" * 4
    return bytes(content)


@pytest.mark.parametrize(
    "content",
    [
        lambda path: b"",
        lambda path: FAULTS.read_bytes()[:300],
        lambda path: b"\x89PNG\r\n\x1a\n" + bytes(range(256)),
        lambda path: b"Dear reader,\nthis is a letter.\n",
        _damaged_late,
    ],
    ids=["empty", "cut off", "picture", "text", "damaged late"],
)
def test_bad_input_is_one_line_and_leaves_the_output_alone(tmp_path, content):
    source, target = tmp_path / "bad.sr", tmp_path / "bad.pcapng"
    source.write_bytes(content(source))
    target.write_bytes(b"earlier")
    done = run_canwire("convert", source)
    (line,) = [line for line in done.stderr.splitlines() if "CAN at" not in line]
    assert (done.returncode, "bad.sr" in line, ";" in line) == (2, True, True)
    assert target.read_bytes() == b"earlier"
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(
    "arguments",
    [
        ["decode", "nowhere.sr"],
        ["decode", ROOT],
        ["decode", FAULTS, "--bitrate", "500"],
        ["decode", FAULTS, "--sample-point", "120%"],
        ["decode", FAULTS, "--nonsense"],
        ["convert", FAULTS, "-o", "x.docx"],
        ["convert", FAULTS, "-o", "no/such/folder/x.pcapng"],
        ["nonsense"],
    ],
)
def test_bad_usage_is_one_line(arguments):
    done = run_canwire(*arguments)
    assert (done.returncode, len(done.stderr.splitlines()), done.stdout) == (2, 1, "")


def test_a_channel_name_cannot_drive_the_terminal(tmp_path):
    with zipfile.ZipFile(FAULTS) as old, zipfile.ZipFile(tmp_path / "a.sr", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"CAN_RX", b"\x1b[2J"))
    for command in ("decode", "info"):
        done = run_canwire(command, tmp_path / "a.sr")
        assert "\x1b" not in done.stdout + done.stderr and r"\x1b[2J" in done.stdout


def test_a_closed_pipe_is_no_failure(tmp_path):
    path = make_capture(tmp_path / "a.sr", {"id": 1, "count": 3000}, samplerate="4M")
    command = [sys.executable, "-m", "canwire", "decode", path, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.wait(), len(process.stderr.readlines())) == (0, 1)


def test_long_work_shows_progress_on_a_terminal(monkeypatch):
    ours, theirs = pty.openpty()
    monkeypatch.setenv("TERM", "xterm")
    with open(theirs, "w") as terminal, open(ours, "rb", buffering=0) as screen:
        monkeypatch.setattr(sys, "stderr", terminal)
        shown, deadline = b"", time.monotonic() + 30
        with progress("[big].sr", lambda: 0.42):
            while b"42%" not in shown and time.monotonic() < deadline:
                shown += screen.read(4096)
    assert b"[big].sr" in shown and b"42%" in shown


@pytest.mark.parametrize("command", COMMANDS)
def test_every_help_has_an_example(command):
    text = run_canwire(command, "--help").stdout
    assert f"canwire {command}" in text.partition("Example")[2]


def test_the_main_job_loads_nothing_heavy(tmp_path):
    done = subprocess.run(
        [
            sys.executable,
            "-X",
            "importtime",
            "-m",
            "canwire",
            "convert",
            shutil.copy(FAULTS, tmp_path),
        ],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "canwire_can.pcapng" in loaded
    assert not loaded & {"can", "scapy", "rich", "matplotlib", "cantools", "pyshark"}


def test_the_scapy_layer_is_reached_from_a_plain_import():
    script = "import canwire; print(canwire.canopen.bind.__name__)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "bind\n"
