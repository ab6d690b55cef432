"""Meanings as a user of the command line gets them."""

import subprocess
import sys

import pytest

import canwire
from tests.canopen.traffic import eds_file, read, remap
from tests.support import json_lines, run_canwire, tool

TRAFFIC = read(5, 0x1018, 1, 0x1A4) + remap(5, 0x1A00, 0x60410010, 0x60640020) + "185#3702B0040000"


def log_of(folder, traffic):
    path = folder / "bus.log"
    words = enumerate(traffic.split())
    path.write_text("".join(f"({n / 100:.6f}) can0 {word}\n" for n, word in words))
    return path


def test_packet_comments(tmp_path):
    abort = " 605#4000210000000000 585#8000210000000206"
    assert (
        run_canwire("convert", log_of(tmp_path, TRAFFIC + abort), "--profile=402").returncode == 0
    )
    command = [tool("tshark"), "-r", tmp_path / "bus.pcapng", "-Tfields", "-eframe.comment"]
    comments = subprocess.check_output(command, text=True).splitlines()
    assert comments[1] == "canopen: node 5 SDO read 1018:01 Vendor-ID = 0x000001A4"
    assert comments[-3] == "canopen: node 5 TPDO1 Statusword=Operation enabled, Position=1200"
    assert "sdo-abort: node 5 refused" in comments[-1]


def test_json(tmp_path):
    eds = eds_file(tmp_path, ("6064", "Where", 4))
    result = run_canwire("decode", log_of(tmp_path, TRAFFIC), "--json", "--eds", f"0x05={eds}")
    events = json_lines(result.stdout)
    assert [event["type"] for event in events[:3]] == ["frame", "frame", "transfer"]
    assert events[-1]["canopen"]["values"] == {"Statusword": 0x0237, "Where": 1200}


@pytest.mark.parametrize(("identifier", "explained"), [("085", True), ("086", False)])
def test_an_emcy_is_evidence_only_from_a_node_that_is_known(tmp_path, identifier, explained):
    *_, emcy = canwire.read(log_of(tmp_path, f"705#00 {identifier}#1023030000000000"))
    assert (emcy.meaning is not None) == explained


def test_read_gives_transfers_on_request(tmp_path):
    path = log_of(tmp_path, read(5, 0x1018, 1, 0x1A4))
    assert [event.type for event in canwire.read(path)] == ["frame", "frame"]
    assert list(canwire.read(path, transfers=True))[-1].value == 0x1A4


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--eds=200=a.eds"], "--eds: '200' is no node ID"),
        (["--eds=5="], "names no file"),
        (["--eds=5=absent.eds"], "absent.eds: cannot open it"),
        (["--eds=5=device.eds", "--eds=5=./device.eds"], "node 5 already has the file"),
        (["--profile=418"], "choose from 401, 402, 406, 425"),
        (["--profile=402", "--no-canopen"], "drop one"),
        (["--dbc=absent.dbc"], "absent.dbc: cannot open it"),
    ],
)
def test_misuse_is_one_line_and_no_output(tmp_path, flags, complaint):
    eds_file(tmp_path, ("1000", "Type", 7))
    result = run_canwire("convert", log_of(tmp_path, TRAFFIC), *flags, cwd=tmp_path)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert complaint in result.stderr
    assert not (tmp_path / "bus.pcapng").exists()


@pytest.mark.parametrize(
    ("traffic", "first", "spared"),
    [
        (TRAFFIC, "import canwire.canopen", {"scapy", "cantools", "canopen"}),
        ("123#01", "", {"scapy", "cantools", "canwire_canopen.network"}),
    ],
    ids=["canopen", "other"],
)
def test_nothing_slow_is_imported_needlessly(tmp_path, traffic, first, spared):
    program = f"import sys, canwire\n{first}\nlist(canwire.read(sys.argv[1]))\nprint(*sys.modules)"
    command = [sys.executable, "-c", program, log_of(tmp_path, traffic)]
    modules = set(subprocess.check_output(command, text=True).split())
    assert "canwire.meaning" in modules
    assert not spared & modules
