"""What a table leaves open is worked out, or asked for, and never guessed in silence."""

import pytest

from canwire import CanwireError
from tests.readers.logs.samples import FRAMES, TEXTS, fields_of

UNCLEAR = "time,id,len,data\n0.1,256,2,10 2\n0.2,300,1,17\n"


def contents(log):
    return [fields_of(frame, "id", "data") for frame in log.frames]


def test_it_says_how_it_read_the_columns(read):
    (remark,) = read("Zeit,CAN ID,Ext,Daten\n1500,1A1,0,0A 0B\n").remarks
    assert remark.endswith(
        "columns read: time 'Zeit' (taken as ms; else give --time-unit), ID 'CAN ID' (hex), "
        "data 'Daten' (hex), extended 'Ext'; --columns changes that"
    )


def test_it_asks_whether_numbers_are_decimal(read):
    with pytest.raises(
        CanwireError, match="--columns id:hex,data:hex or --columns id:dec,data:dec"
    ):
        read(UNCLEAR)
    assert contents(read(UNCLEAR, columns="id:dec,data:dec")) == [(256, b"\n\2"), (300, b"\x11")]
    assert contents(read(UNCLEAR, columns="id:hex,data:hex"))[0] == (0x256, b"\x10\2")


@pytest.mark.parametrize(
    ("rows", "identifier"),
    [
        ("256,0a0b\n1024,0a0b", 256),
        ("256,0a0b\n896,0a0b", 256),
        ("256,0a0b\n419361024,0a0b", 256),
        ("256,0a0b\n080,0a0b", 0x256),
        ("256,0a0b\n1A0,0a0b", 0x256),
        ("181,0a0b\n201,0a0b", 0x181),
        ("605,4000100000000000", 0x605),
    ],
)
def test_what_tells_the_base_of_identifiers(read, rows, identifier):
    assert read(f"can_id,data\n{rows}\n").frames[0].id == identifier


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("7;a;417;2;10;11\n", "time:s,-,id:dec,length,data:dec"),
        ("7 a 1A1 0A 0B\n", "time:s=1,id=3,data=4"),
        ("when,what,rest\n7,1A1,0A0B\n", "time=When:s,id=what,data=rest"),
        ("Time,ID,Other,Data\n7000,1,1A1,0A0B\n", "id=Other"),
    ],
)
def test_columns_by_order_number_or_heading(read, text, columns):
    log = read(text, columns=columns)
    assert (log.times_ns, contents(log)) == ([7 * 10**9], [(0x1A1, b"\n\x0b")])


def test_a_column_can_be_left_out(read):
    log = read("Time,ID,Len,Data\n5,1A1,16,0A0B\n", columns="time=none,length=none")
    assert (log.times_ns, contents(log)) == ([0], [(0x1A1, b"\n\x0b")])


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ("time,colour", "'colour' names no role"),
        ("id:ms", "id takes hex or dec"),
        ("id=Nothing", "no line has the headings nothing"),
        ("id=9,data=10", "no record could be read"),
    ],
)
def test_wrong_columns(read, columns, words):
    with pytest.raises(CanwireError, match=words):
        read(UNCLEAR, columns=columns)


def test_invalid_rows_and_errors_are_no_frames(read):
    log = read(
        "Time (s),ID,Type,DLC,Data,CRC Valid\n1,1A1,Data,1,0A,1\n2,1A2,Data,1,0A,0\n"
        "3,Error,,,,\n4,0,Error frame,0,,\n5,1A3,Remote,2,,1\n6,1A4,Send failed,1,0A,1\n"
    )
    assert [fields_of(f, "id", "remote", "dlc") for f in log.frames] == [
        (0x1A1, False, 1),
        (0x1A3, True, 2),
    ]
    assert [finding.time_ns // 10**9 for finding in log.findings] == [3, 4]
    assert "left out 2 rows that the file marks as invalid" in log.remarks[1]


def test_kvasers_flags_are_bits(read):
    log = read("Time,id,Flags,DLC,Data0,Data1\n.1,1a1,2,1,1a,\n.2,1a1,4,1,1a,\n.3,0,32,0,,\n")
    assert [frame.extended for frame in log.frames] == [False, True]
    assert len(log.findings) == 1


def busy(stamps):
    rows = (f"{stamp},1A{n % 5},8,{'0A' * 8}\n" for n, stamp in enumerate(stamps))
    return "time,id,dlc,data\n" + "".join(rows)


@pytest.mark.parametrize(
    ("first", "step", "step_ns"),
    [
        (5000, 2, 2_000_000),
        (5_000_000, 250, 250_000),
        (1_700_000_000, 250, 250_000),
        (1_700_000_000, 1, 10**9),
        (1_700_000_000_000, 2, 2_000_000),
        (1_700_000_000_000_000, 250, 250_000),
        (1_700_000_000_000_000_000, 250_000, 250_000),
    ],
)
def test_the_unit_of_whole_numbers(read, first, step, step_ns):
    times_ns = read(busy(range(first, first + 20 * step, step))).times_ns
    assert times_ns[1] - times_ns[0] == step_ns


def test_times_that_no_bus_could_carry_name_the_option(read):
    text = busy(range(300)).replace("time", "time (us)")
    assert "no CAN bus could carry 300 frames" in read(text).remarks[1]
    assert "--time-unit" in read(text).remarks[1]
    assert len(read(text, time_unit="ms").remarks) == 1


def test_times_from_the_line_before_are_added_up(read):
    log = read(busy([0.001, 0.009, 0.002] * 4))
    assert log.times_ns[:4] == [10**6, 10**7, 12 * 10**6, 13 * 10**6]
    assert "--timestamps absolute" in log.remarks[1]


def test_an_unclear_date_is_left_out(read):
    log = read(busy(["03/04/2023 00:00:07.5"]))
    assert log.times_ns == [7_500_000_000]
    assert "--start-time" in log.remarks[1]


def test_rows_without_a_time_keep_their_place(read):
    log = read(busy(["", 7.5, "", 8.5]))
    assert log.times_ns == [7_500_000_000] * 3 + [8_500_000_000]
    assert "2 rows without a time" in log.remarks[1]


@pytest.mark.parametrize(
    ("name", "text"),
    [("savvycan",) * 2, ("python-can-csv", "python-can"), ("ixxat",) * 2, ("boat", "boat-unit")],
)
def test_formats_by_name(read, name, text):
    assert read(TEXTS[text], format=name).outline == FRAMES


@pytest.mark.parametrize(
    "saved",
    [
        TEXTS["savvycan"].replace("000,0", "000.0,0").replace("000,1", "000.0,1"),
        "".join(f'"{line}"\n'.replace(",", '","') for line in TEXTS["python-can"].splitlines()),
    ],
)
def test_tables_that_have_been_through_other_programs(read, saved):
    log = read(saved)
    assert (log.outline, log.remarks) == (FRAMES, [])


def test_a_spreadsheets_error_is_no_comment(read):
    assert "1 line could not be read" in read(TEXTS["savvycan"] + "#N/A,1,0,Rx,0,0\n").remarks[0]


def test_times_beside_words_and_times_that_are_not_understood(read):
    assert read(busy(["Tue Nov 14 00:00:07 2023"])).times_ns == [7 * 10**9]
    assert "time 'time' (not understood)" in read(busy(["soon"])).remarks[0]
