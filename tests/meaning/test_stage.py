"""The protocols together: what they leave alone, and how their results travel."""

import random
import subprocess

import pytest

import canwire
from canwire.meaning import explain
from canwire.meaning.message import Part
from canwire.options import Options
from canwire_can.events import Tick
from tests.canopen.traffic import frame_of
from tests.meaning.buses import of_type, printed, read, run
from tests.support import real, real_names, tool

TRUCK = "protocols/j1939-dm1-abort.log"


@pytest.mark.parametrize(
    "name",
    [*real_names("canopen/*"), *real_names("logs/boat-*"), "logs/savvycan_GVRET_Log.csv"],
)
def test_canopen_machines_and_a_plain_car_have_none(name):
    assert not any(isinstance(frame.meaning, Part) for frame in of_type("frame", read(name)))


def test_read_gives_messages_only_on_request():
    for options in ({}, {"transfers": True}):
        assert {event.type for event in canwire.read(real(TRUCK), **options)} == {
            "frame",
            "finding",
        }


@pytest.mark.parametrize("suffix", ["pcapng", "jsonl"])
def test_our_own_files_read_the_same(tmp_path, suffix):
    log, stored = tmp_path / "in.log", tmp_path / f"out.{suffix}"
    stall = "".join(f"({n}.0) can0 123#FF\n" for n in range(4, 9))
    log.write_text(real(TRUCK).read_text() + "(3.0) can0 1CEC4221#10140003FF00EF00\n" + stall)
    printed("convert", log, "-o", stored)
    assert "has timed out" in printed("decode", log)
    assert printed("decode", stored) == printed("decode", log)
    assert printed("analyze", stored).split(" in ")[0] == "3 warnings"


def test_comments_in_wireshark(tmp_path):
    printed("convert", real(TRUCK), "-o", tmp_path / "out.pcapng")
    command = [tool("tshark"), "-r", tmp_path / "out.pcapng", "-Tfields", "-eframe.comment"]
    last = subprocess.check_output(command, text=True).splitlines()[3]
    assert last.startswith("j1939: PGN 65226 (0xFECA) from 0x21: DM1, red stop")
    assert "(10 bytes: 14 FF 64 00 01 02 6E 00 00 05),j1939-dtc: 0x21 reports" in last


def test_the_summary_names_the_protocol_and_lists_the_codes():
    words = " ".join(printed("analyze", real(TRUCK)).split())
    assert "Bus can0: J1939, 6 frames" in words
    assert "0x21 100 1 red stop, amber warning 0x21 110 0" in words


def test_a_live_stream_waits_for_a_second_at_most():
    def source():
        yield frame_of("123#100A010203040506")
        yield Tick(10**9, "")
        pytest.fail("it still waits")

    assert next(explain(source(), Options(canopen=False), print)).id == 0x123


@pytest.mark.parametrize("forced", [None, True])
def test_any_bytes_on_their_identifiers(forced):
    chance = random.Random(2)
    ids = (
        "1CECFF21 1CEBFF21 1CEC4221 1CEC2142 1CEB4221 1C4DFF21 1C4EFF21 1825FF21 18FECA21 18EEFF21"
    )
    ids += " 18EAFF21 1DFF0121 19F51374 7E0 7E8 18DA10F1 101 102"
    heads = [0, 1, 2, 3, 4, 0x10, 0x11, 0x13, 0x20, 0x21, 0x30, 0x32, 0x40, 0x7F, 0xFF]
    words = [
        chance.choice(ids.split())
        + "#" * (1 + (size > 8))
        + bytes(chance.choices(heads, k=size)).hex()
        for size in chance.choices([0, 1, 2, 3, 7, 8, 8, 8, 8, 12, 64], k=4000)
    ]
    result = run(" ".join(words), **dict.fromkeys(("j1939", "nmea2000", "isotp", "srdo"), forced))
    assert len([event.as_json() for event in result.events]) > len(result.frames) == 4000
