"""The plugin and the profile in the real tshark."""

import csv
import re

import pytest

import canwire
from canwire.hosts import wireshark
from canwire.hosts.installation import Installation
from canwire.live.blocks import LiveEncoder
from canwire.output import write_events
from canwire_can.events import FD, Finding, Frame, Meaning
from canwire_can.kinds import SEVERITY_OF
from canwire_wireshark import PLUGIN_FILE, PROFILE_FOLDER
from tests.hosts.home import move_home, tshark
from tests.support import ROOT, run_canwire

EXPERT_LEVELS = {"info": 0x400000, "warning": 0x600000, "error": 0x800000}


@pytest.fixture(autouse=True)
def installed(monkeypatch, tmp_path):
    move_home(monkeypatch, tmp_path)
    monkeypatch.chdir(tmp_path)
    for part in (wireshark.PLUGIN, wireshark.PROFILE):
        Installation(part, part.folder()).install()
    return tmp_path / "test.pcapng"


def fields(path, *names, options=()):
    flags = [word for name in names for word in ("-e", name)]
    return [line.split("\t") for line in tshark("-r", path, "-T", "fields", *flags, *options)]


def test_every_kind_becomes_fields_and_expert_info(installed):
    events = []
    for number, kind in enumerate(SEVERITY_OF):
        frame = Frame(number, "can", 0x123)
        events += [frame, Finding(number, "can", kind, "node 5: 3 µs late", frame=frame)]
    write_events(events, installed, print)
    names = ("kind", "severity", "message", "node")
    rows = fields(installed, *(f"canwire.{name}" for name in names), "_ws.expert.severity")
    assert [row[:4] for row in rows] == [
        [*p, "node 5: 3 µs late", "5"] for p in SEVERITY_OF.items()
    ]
    levels = [max(map(int, row[4].split(","))) for row in rows]
    assert levels == [EXPERT_LEVELS[severity] for severity in SEVERITY_OF.values()]
    late = fields(installed, "frame.number", options=["-Y", 'canwire.kind == "sync-late"'])
    assert late == [[str(list(SEVERITY_OF).index("sync-late") + 1)]]


def test_the_plugin_knows_no_other_kinds():
    lists = re.findall(r"(\w+) = \[\[(.*?)\]\]", PLUGIN_FILE.read_text("utf-8"), re.S)
    assert {kind: level for level, kinds in lists for kind in kinds.split()} == SEVERITY_OF


def test_columns_with_text_that_must_stay_text(installed):
    named = Frame(0, "can", 0x185, b"\x01\xff")
    named.meaning = Meaning("canopen", "node 5 <script> =1+1 %s%n")
    named.comments = ("note: not ours", "no label")
    long = Frame(1000, "can", 0x18FEF100, bytes(range(12)), extended=True, format=FD)
    remote = Frame(2000, "can", 0x705, remote=True, dlc=1)
    write_events([named, long, remote], installed, print)
    names = ("_ws.col.ID", "canwire.data", "canwire.node", "canwire.kind", "_ws.col.Info")
    rows = fields(installed, *names, options=["-C", "canwire"])
    assert rows[0] == ["185", "01 ff", "5", "", "node 5 <script> =1+1 %s%n"]
    assert rows[1][:2] == ["18FEF100", bytes(range(12)).hex(" ")]
    assert rows[2][:2] == ["705", ""]
    assert "script" not in fields(installed, "_ws.col.Info")[0][0]  # other profiles keep theirs


def test_wire_faults_give_their_sample_and_colour(installed):
    run_canwire("convert", ROOT / "captures" / "faults.sr", "-o", installed)
    names = ("canwire.kind", "canwire.sample", "frame.coloring_rule.name")
    rows = fields(installed, *names, options=["-C", "canwire", "--color"])
    assert ["stuff-error", "12288", "Error"] in rows
    assert ["double-receive", "46592", "Warning"] in rows


def test_buttons_select_their_services(installed):
    ids = (0x000, 0x080, 0x085, 0x185, 0x585, 0x705)
    frames = [Frame(0, "can", each) for each in ids] + [Frame(0, "can", 0x80, extended=True)]
    write_events([*frames, Finding(0, "can", "sync-missing", "a test")], installed, print)
    rows = csv.reader((PROFILE_FOLDER / "dfilter_buttons").read_text().splitlines()[1:])
    found = {
        label: fields(installed, "canwire.id", options=["-Y", text.replace(r"\x22", '"')])
        for _, label, text, _ in rows
    }
    assert found == {
        "Causes": [],
        "Findings": [["00000080"]],
        "Errors": [["00000080"]],
        "Wire": [],
        "SYNC+PDO": [["080"], ["185"]],
        "SDO": [["585"]],
        "NMT": [["000"], ["705"]],
        "EMCY": [["085"]],
    }


def test_switching_to_j1939_and_iso_tp(installed):
    frames = [
        Frame(0, "can", 0x18FEF100, bytes(8), extended=True),
        Frame(1, "can", 0x7E0, bytes.fromhex("0322F19000000000")),
    ]
    write_events(frames, installed, print)
    j1939 = ["-C", "canwire", "-d", "can.subdissector,j1939"]
    assert fields(installed, "j1939.pgn", options=j1939)[0] == ["65265"]
    for choice in (["-d", "can.subdissector,iso15765"], ["-o", "iso15765.can.ids:0x7e0-0x7ef"]):
        uds = ["-C", "canwire", *choice, "-d", "iso15765.subdissector,uds"]
        assert fields(installed, "uds.sid", options=uds)[1] == ["0x22"]


def test_a_live_note_on_a_silent_bus_can_be_filtered(installed):
    encoder = LiveEncoder()
    note = Finding(0, "can", "heartbeat-lost", "node 5 is lost")
    installed.write_bytes(encoder.take() + encoder.note(note))
    assert fields(installed, "canwire.kind", "canwire.node") == [["heartbeat-lost", "5"]]


def test_an_xl_row_has_id_length_and_data_although_wireshark_4_0_misreads_it(installed):
    write_events(canwire.read(ROOT / "tests/released/b70208a/canxl.pcapng"), installed, print)
    rows = fields(installed, "_ws.col.ID", "_ws.col.Len", "canwire.data", options=["-C", "canwire"])
    assert rows == [["100", "2", "01 02"], ["078", "4", "01 02 03 04"], ["200", "2", "ca fe"]]
