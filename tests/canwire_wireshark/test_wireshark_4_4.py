"""The plugin and the profile in Wireshark 4.4's own library, with Lua 5.4."""

import csv
import json
import os
import subprocess
from pathlib import Path

import pytest

from canwire.live.blocks import LiveEncoder
from canwire.output import write_events
from canwire_can.events import Finding, Frame
from canwire_can.kinds import SEVERITY_OF
from canwire_wireshark import PLUGIN_FILE, PROFILE_FOLDER
from tests.support import ROOT, tool

RELEASED = ROOT / "tests" / "released" / "b70208a"
BUTTONS = {
    label: text.replace(r"\x22", '"')
    for _, label, text, _ in csv.reader(
        (PROFILE_FOLDER / "dfilter_buttons").read_text("utf-8").splitlines()[1:]
    )
}
RED = 0xB3261E


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    """Starting takes longest, so one run opens every capture."""
    folder = tmp_path_factory.mktemp("captures")
    events = []
    for number, kind in enumerate(SEVERITY_OF):
        frame = Frame(number, "can", 0x705, b"\x05")
        events += [frame, Finding(number, "can", kind, "node 5: 3 µs late", frame=frame)]
    write_events(events, folder / "kinds.pcapng", print)
    encoder, note = LiveEncoder(), Finding(0, "can", "heartbeat-lost", "node 5 is lost")
    (folder / "note.pcapng").write_bytes(encoder.take() + encoder.note(note))
    captures = [*folder.iterdir(), *RELEASED.glob("*.pcapng")]
    job = {
        "wiregasm": os.environ["CANWIRE_WIREGASM"],
        "plugin": str(PLUGIN_FILE),
        "profile": str(PROFILE_FOLDER),
        "filters": list(BUTTONS.values()),
        "captures": list(map(str, captures)),
    }
    command = [tool("node"), Path(__file__).with_name("wiregasm.js")]
    result = json.loads(subprocess.check_output(command, input=json.dumps(job).encode()))
    for path, packets in zip(captures, result["captures"], strict=True):
        for packet in packets:
            packet.update(zip(result["titles"], packet["columns"], strict=True))
        result[path.stem] = packets
    return result


def test_the_plugin_the_colour_rules_and_the_buttons_load_without_a_complaint(shown):
    assert (shown["version"][:4], shown["complaints"]) == ("4.4.", [])
    details = [line for each in shown["captures"] for packet in each for line in packet["details"]]
    assert [line for line in details if "Lua Error" in line] == []


def test_every_kind_has_its_column_and_expert_info(shown):
    levels = {"info": "Note", "warning": "Warning", "error": "Error"}
    for packet, (kind, severity) in zip(shown["kinds"], SEVERITY_OF.items(), strict=True):
        assert (packet["Finding"], packet["Info"]) == (kind, "node 5: 3 µs late")
        expert = f"Expert Info ({levels[severity]}/Protocol): {kind}: node 5: 3 µs late"
        assert {expert, "Node: 5"} <= set(packet["details"])
        assert (packet["background"] == RED) == (severity == "error")
        assert (BUTTONS["Errors"] in packet["matches"]) == (severity == "error")


def test_rows_of_cc_xl_and_fd(shown):
    assert [[packet[title] for title in ("ID", "Len", "Data")] for packet in shown["canxl"]] == [
        ["100", "2", "01 02"],
        ["078", "4", "01 02 03 04"],
        ["200", "2", "ca fe"],
    ]
    assert "priority 0x078, SDT 0x03" in shown["canxl"][1]["Info"]


def test_wireshark_itself_reads_our_xl_record_as_it_is_meant(shown):
    details = "\n".join(shown["canxl"][1]["details"])
    assert "Priority: 120 (0x078), VCID: 69 (0x45), Length: 4" in details


def test_a_wire_error_has_its_sample_and_its_button(shown):
    (packet, *_) = [each for each in shown["faults"] if each["Finding"].startswith("stuff-error")]
    assert "Sample: 12288" in packet["details"]
    assert BUTTONS["Wire"] in packet["matches"]


def test_the_profile_decodes_canopen_and_its_buttons_select_services(shown):
    syncs = [packet for packet in shown["machine"] if packet["ID"] == "080"]
    assert syncs
    assert all("Type: SYNC" in packet["details"] for packet in syncs)
    assert all(BUTTONS["SYNC+PDO"] in packet["matches"] for packet in syncs)
    assert not any(BUTTONS["SDO"] in packet["matches"] for packet in syncs)


def test_a_live_note_has_no_complaint_but_its_own(shown):
    (packet,) = shown["note"]
    experts = [line for line in packet["details"] if line.startswith("Expert Info")]
    assert [line for line in experts if "heartbeat-lost: node 5 is lost" not in line] == []
    assert (packet["Finding"], packet["background"]) == ("heartbeat-lost", RED)
