"""What people paste into bug reports, and what their own scripts write."""

import json

import pytest

from canwire import CanwireError, read
from tests.support import run_canwire

MS = 10**6


@pytest.fixture
def frames(tmp_path):
    def frames(text):
        (path := tmp_path / "log.txt").write_text(text)
        return [event for event in read(path) if event.type == "frame"]

    return frames


def brief(frames):
    return [f"{frame.id_text} {frame.data.hex()}" for frame in frames]


def test_markup_is_no_part_of_a_bus_name(frames):
    found = frames(
        "```bash\n`can1  1A1 [1] 0A\n  can1  1A2 [1] 0B\n**can1  1A3 [1] 0C**\n"
        "^C  can1  1A4 [1] 0D`\n```\n"
    )
    assert [(f.bus, f.id, f.comments) for f in found] == [("can1", 0x1A1 + n, ()) for n in range(4)]


def test_a_script_of_cansend(frames):
    assert brief(frames("cansend can0 1A1#0A0B\ncansend can0 1A2#0C.0D.0E\n")) == [
        "0x1A1 0a0b",
        "0x1A2 0c0d0e",
    ]


def test_comments_are_frames_only_where_nothing_else_is(frames):
    lines = ["can0  1A1   [3]  0A 0B 0C\n", "can0  1A2   [2]  0D 0E\n"]
    assert len(frames("".join("#  " + line for line in lines))) == 2
    assert brief(frames("#  " + "".join(lines))) == ["0x1A2 0d0e"]


@pytest.mark.parametrize("head", ["", "***BUSMASTER Ver 3.2.2***\n"])
def test_a_pgn_beside_the_identifier_is_not_taken_for_it(frames, head):
    found = frames(
        f"{head}09:00:01:0010 1 18eeff21 0x00EE00 ACL 21 FF 006 Rx 8 01 0A 00 00 00 00 00 80\n"
        "09:00:01:0020 1 18ea2122 0x00EA00 RQST 22 21 006 Tx 3 CA FE 00\n"
        "09:00:01:0030 1 18feca21 0x00FECA DATA 21 FF 006 Rx 8 00 FF 00 00 00 00 FF FF\n"
    )
    assert [frame.id for frame in found] == [0x18EEFF21, 0x18EA2122, 0x18FECA21]


def test_elm327_with_long_headers(frames):
    found = frames(">010D\n18 DA F1 11 03 41 0D 20\n18 DA F1 1A 03 41 0D 21 <DATA ERROR\n")
    assert brief(found) == ["0x18DAF111 03410d20", "0x18DAF11A 03410d21"]
    with pytest.raises(CanwireError):
        frames("01 03 00 6B 00 03 76 87\n01 03 00 6C 00 03 C5 D6\n")


ROWS = [{"time": 1 + n / 8, "id": 291, "data": [n % 256, 200], "x": {"a": 1}} for n in range(3000)]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(ROWS),
        json.dumps(ROWS, indent=2),
        json.dumps({"version": 1, "frames": ROWS}),
        json.dumps({"version": 1, "frames": ROWS, "count": 3}, indent=1),
        "".join(f"{row}\n" for row in ROWS),
    ],
    ids=["flat", "indented", "wrapped", "both", "python"],
)
def test_arrays_of_objects(frames, text):
    assert [(f.time_ns, f.id, f.data) for f in frames(text)] == [
        (1000 * MS + 125 * MS * n, 291, bytes([n % 256, 200])) for n in range(3000)
    ]


def test_a_broken_array_says_where(tmp_path):
    (path := tmp_path / "a.json").write_text(json.dumps(ROWS[:4], indent=0)[:-20])
    result = run_canwire("decode", path)
    assert "3 frames" in result.stdout + result.stderr and "could not be read" in result.stderr


@pytest.mark.parametrize(
    ("cells", "times_ms"),
    [
        (["990", "7,000"], [990, 7000]),
        (["990", "1.250"], [990, 1250]),
        (["7", "7,500", "8"], [7, 7.5, 8]),
        (["0,250", "7,000"], [0.25, 7]),
        ([*map(str, range(300, 999)), "1,000"], [*range(300, 999), 1000]),
    ],
)
def test_thousands_are_told_from_decimals_by_their_neighbours(frames, cells, times_ms):
    text = "Time (ms);ID;DLC;Data\n" + "".join(f"{cell};1A1;2;01 0A\n" for cell in cells)
    assert [frame.time_ns / MS for frame in frames(text)] == times_ms


def test_a_comma_that_may_be_either_is_remarked_on(tmp_path):
    (path := tmp_path / "a.csv").write_text("Time (ms);ID;Data\n7,000;1A1;01 0A\n8,250;1A1;01 0B\n")
    assert "--decimal" in run_canwire("decode", path).stderr


def test_sent_frames_without_a_stamp_do_not_date_from_1970(frames):
    line = "Timestamp: {:>17}    ID: 0123    S Rx    DL:  1    0a\n"
    stamps = ["0.000000", "1700000000.500000", "0.000000", "1700000000.600000"]
    found = frames("".join(map(line.format, stamps)))
    assert [frame.time_ns // MS % 10**6 for frame in found] == [500, 500, 500, 600]


def test_a_device_address_is_no_time(frames):
    found = frames("".join(f"can@40001000  --  1A{n}  [2]  0A 0B\n" for n in range(3)))
    assert [frame.time_ns for frame in found] == [0, 0, 0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("A101010.100 01FF2 1F801 0102030405060708\n" * 2, "whole NMEA 2000 messages"),
        ("No. Time Source Protocol Info\n1 0.0 CAN 16 ID: 291 (0x123), Length: 8\n", "pcapng"),
    ],
)
def test_lists_that_lack_the_frames_are_named(frames, text, words):
    with pytest.raises(CanwireError, match=words):
        frames(text)


def test_switches_may_stand_between_length_and_data(frames):
    found = frames(
        "id=0x1A1 len=8 ext=0 rtr=0 0A 00 10 00 00 00 00 00\n"
        "id=0x1A2 len=2 ext=1 rtr=0 0B 0C\nid=0x1A3 len=1 ext=0 rtr=1\n"
    )
    assert brief(found) == ["0x1A1 0a00100000000000", "0x000001A2 0b0c", "0x1A3 "]
    assert [frame.remote for frame in found] == [False, False, True]


def test_candrive(frames):
    found = frames("1A1,00,00,0A0B0C\n1A2,00,01,0D\n1A3,01,00,\n")
    assert brief(found) == ["0x1A1 0a0b0c", "0x000001A2 0d", "0x1A3 "] and found[2].remote


@pytest.mark.parametrize(
    "text",
    [
        "".join(f"10{n}0,1A{n},00,00,0A0B0C0D\n" for n in range(5)),
        "Time,Priority,PGN,SA,DA,Data\n" + "0.10,3,61444,0,255,F0 7D 7D 40 1F 00 F0 FF\n" * 4,
    ],
)
def test_flags_are_no_data_and_an_address_is_no_identifier(frames, text):
    with pytest.raises(CanwireError):
        frames(text)
