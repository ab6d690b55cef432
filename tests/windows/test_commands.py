"""The main jobs, with Windows's folders, locks and encodings."""

import os
import shutil
from pathlib import Path

import pytest

import canwire
from canwire.errors import CanwireError
from canwire.hosts import PARTS
from canwire.live.control import Control
from canwire.live.monitor import Monitor
from canwire.live.recording import Recording
from canwire.options.live import Rotation
from canwire.output import replacing
from canwire_can.events import Frame
from tests.hosts.home import listing, move_home
from tests.support import ROOT, json_lines, run_canwire

RELEASED = ROOT / "tests" / "released" / "b70208a"


@pytest.fixture(autouse=True)
def folder(monkeypatch, tmp_path):
    for name in ("PYTHONUTF8", "PYTHONIOENCODING"):
        monkeypatch.delenv(name, raising=False)
    folder = tmp_path / "Prüfstand 測定"
    folder.mkdir()
    monkeypatch.chdir(folder)
    return folder


def run(*arguments):
    return run_canwire(*arguments, encoding="utf-8")


def frames(path):
    return [(e.time_ns, e.id, e.data) for e in canwire.read(path) if e.type == "frame"]


def test_install_and_uninstall(monkeypatch, folder):
    move_home(monkeypatch, folder)
    monkeypatch.setenv("LOCALAPPDATA", str(folder / "Local"))
    monkeypatch.setenv("APPDATA", str(folder / "Roaming"))
    assert run("install").stdout.count(f"installed: {folder}") == len(PARTS)
    assert {
        "Local/libsigrokdecode/decoders/canwire_can/pd.py",
        "Local/libsigrokdecode/decoders/canwire_canopen/pd.py",
        "Roaming/Wireshark/plugins/canwire.lua",
        "Roaming/Wireshark/profiles/canwire/preferences",
        "Roaming/Wireshark/extcap/canwire.bat",
    } <= set(listing(folder))
    assert run("install", "--uninstall").returncode == 0
    assert listing(folder) == []


def test_convert_expands_a_star_and_gives_the_frames_that_linux_gave():
    for name in ("canfd", "faults"):
        shutil.copy(RELEASED / f"{name}.sr", ".")
    assert run("convert", "*.sr").returncode == 0
    for name in ("canfd", "faults"):
        assert frames(f"{name}.pcapng") == frames(RELEASED / f"{name}.pcapng")


def test_analyze_with_a_report_and_redirected_text_in_utf_8():
    done = run("analyze", RELEASED / "machine.sr", "-o", "測定.pcapng", "--html", "report.html")
    assert (done.returncode, "crc-error" in done.stdout, "µs" in done.stdout) == (0, True, True)
    page = Path("report.html").read_text("utf-8")
    assert ("crc-error" in page, "<svg" in page) == (True, True)
    assert frames("測定.pcapng") == frames(RELEASED / "machine.pcapng")
    assert "無い.sr: cannot open it" in run("decode", "無い.sr").stderr


def test_a_time_zone_by_name():
    Path("a.log").write_text("(2025-07-01 12:00:00.000000) can0 123#00\n")
    (frame,) = json_lines(run("decode", "a.log", "--json", "--timezone", "Europe/Berlin").stdout)
    assert frame["time_ns"] == 1_751_364_000 * 10**9


@pytest.mark.parametrize("arguments", [["convert", "-o"], ["analyze", "--html"]], ids=str)
def test_an_output_that_is_open_elsewhere_is_refused_at_once(arguments):
    target = Path("a.pcapng" if "-o" in arguments else "a.html")
    target.write_bytes(b"earlier")
    with target.open("rb"):
        done = run(*arguments, target, RELEASED / "faults.sr")
    assert (done.returncode, done.stdout) == (2, "")
    assert "another program has it open; close it there" in done.stderr
    assert (target.read_bytes(), os.listdir()) == (b"earlier", [target.name])


def test_an_output_that_is_opened_meanwhile():
    target = Path("a.pcapng")
    target.write_bytes(b"earlier")
    with pytest.raises(CanwireError, match="has it open"), replacing(target):
        opened = target.open("rb")
    opened.close()
    assert (target.read_bytes(), os.listdir()) == (b"earlier", [target.name])


def test_an_old_file_that_is_open_elsewhere_outlives_keep_and_the_recording_goes_on():
    remarks = []
    monitor = Monitor(Control(remarks.append), None, [])
    recording = Recording(Path("run.pcapng"), Rotation(span_ns=10**9), 2)
    (oldest,) = os.listdir()
    with open(oldest, "rb"):
        for second in range(5):
            recording.add(Frame(second * 10**9, "can", 0x123))
        recording.refresh(monitor)
        assert (len(os.listdir()), oldest in os.listdir()) == (3, True)
    recording.close(monitor)
    assert [len(frames(name)) for name in os.listdir()] == [1, 1]
    assert [remark.partition(";")[0] for remark in remarks] == [
        f"{oldest}: cannot delete it for now"
    ]
