"""What is particular to ASC, TRC, BUSMASTER, MiniMon and the CSV tables."""

import pytest

from canwire import CanwireError
from tests.readers.logs.samples import FRAMES, TEXTS, fields_of

TRAILER = "1000 100 {:x} 0 0 0 0 0"


@pytest.mark.parametrize(
    ("name", "first_ns"),
    [
        ("asc", 1_678_832_001_000_000_000),
        ("trc", 1_699_963_200_010_000_000),
        ("busmaster", 1_700_006_399_000_000_000),
        ("ixxat", 1_699_948_800_000_000_000),
    ],
)
def test_the_date_of_the_header_is_used(read, name, first_ns):
    assert read(TEXTS[name]).times_ns[0] == first_ns
    assert read(TEXTS[name], timezone="-01:00").times_ns[0] == first_ns + 3600 * 10**9


def test_asc_relative_times_add_up_over_all_events(read):
    text = (
        "base hex  timestamps relative\n 1.5 1 100 Rx d 0\n"
        " 0.25 1 Statistic: D 0 R 0 XD 0 XR 0 E 0 O 0 B 0.00%\n 0.25 1 100 Rx d 0\n"
    )
    assert read(text).times_ns == [1_500_000_000, 2_000_000_000]
    assert read(text, timestamps="absolute").times_ns == [1_500_000_000, 1_500_000_000]


def test_asc_that_only_claims_relative_times(read):
    lines = "".join(f" {second}.0 1 100 Rx d 0\n" for second in range(60))
    assert "--timestamps absolute" in read("base hex timestamps relative\n" + lines).remarks[0]


def test_asc_short_header_and_fd_start_line(read):
    log = read("base hex\n 0.000000 CANFD Start of measurement\n 0.1 1 12x Rx r 3\n")
    assert [fields_of(f, "id", "extended", "remote", "dlc") for f in log.events] == [(18, 1, 1, 3)]
    assert log.remarks == []


def test_asc_decimal_base_names_and_long_dlc(read):
    log = read(
        "base dec timestamps absolute\n 0.1 1 291 Rx d 2 255 16\n"
        " 0.2 1 EngineData Rx d 12 1 2 3 4 5 6 7 8 Length = 1 BitCount = 2 ID = 100x\n"
    )
    assert [fields_of(frame, "id", "extended", "dlc", "data") for frame in log.events] == [
        (291, False, 2, b"\xff\x10"),
        (100, True, 12, bytes(range(1, 9))),
    ]


def test_asc_fd_lines_hold_classic_frames_too(read):
    log = read(
        f"base hex\n 0.1 CANFD 1 Rx 100 0 0 1 1 aa {TRAILER.format(0)}\n"
        f" 0.2 CANFD 1 Rx 100 Name 1 1 1 1 aa {TRAILER.format(0x7000)}\n"
        f" 0.3 CANFD 1 Rx 100 0 0 4 0 {TRAILER.format(0x10)}\n"
        f" 0.4 CANFD 1 TxRq 100 0 0 1 1 aa {TRAILER.format(0)}\n"
    )
    assert [fields_of(frame, "format", "brs", "esi", "remote", "dlc") for frame in log.events] == [
        ("cc", False, False, False, 1),
        ("fd", True, True, False, 1),
        ("cc", False, False, True, 4),
    ]


def test_asc_later_trigger_blocks_do_not_move_the_clock(read):
    more = (
        "End TriggerBlock\nBegin Triggerblock Die Mär 14 10:14:20.000 pm 2023\n 61.0 1 1 Rx d 0\n"
    )
    assert read(TEXTS["asc"] + more).outline[-1][0] == 60 * 10**9


def test_asc_states_and_other_buses(read):
    states = ("error active", "error passive", "error passive", "busoff")
    lines = [f" 0.{n} CAN 1 Status:chip status {state}\n" for n, state in enumerate(states)]
    log = read("base hex\n" + "".join(lines) + " 1.0 L1 2a Rx 1 00\n")
    assert [event.kind for event in log.events] == ["error-passive", "bus-off-pattern"]
    assert "left out 1 event other than CAN" in log.remarks[0]


def test_trc_fd_errors_and_states(read):
    log = read(
        ";$FILEVERSION=2.0\n;$COLUMNS=N,O,T,I,d,l,D\n"
        f"1 1.0 BI 0100 Rx 12 {'AA ' * 12}\n2 2.0 ER      Rx    04 01 0A 09 00\n"
        "3 3.0 EC      Rx    08 00\n4 4.0 ST      Rx    00 00 00 10\n5 5.0 EV some text\n"
    )
    assert fields_of(log.frames[0], "format", "brs", "esi", "dlc") == ("fd", True, True, 9)
    assert [finding.kind for finding in log.findings] == ["stuff-error", "bus-off-pattern"]
    assert log.findings[0].record == (0x288, bytes((0, 0, 4, 10, 0, 0, 0, 9)))
    assert log.remarks == []


def test_trc_version_1_error_and_lost_header(read):
    log = read(" 1) 1.5 Rx 0100 1 AA\n 2) 2.5 Error 0002 4 01 18 01 00\n")
    assert (log.times_ns, log.events[1].kind) == ([1_500_000, 2_500_000], "form-error")


def test_busmaster_decimal_relative_and_remote(read):
    log = read(
        "***BUSMASTER Ver 3***\n***DEC***\n***RELATIVE MODE***\n"
        "00:00:01:0005 Rx 1 291 s 2 255 016\n00:00:00:0005 Rx 2 5 xr 4\n"
    )
    assert [fields_of(frame, "time_ns", "bus", "id", "dlc", "data") for frame in log.events] == [
        (1_000_500_000, "1", 291, 2, b"\xff\x10"),
        (1_001_000_000, "2", 5, 4, b""),
    ]
    assert log.resolution_ns == 100_000


def test_busmaster_first_frame_after_midnight(read):
    text = TEXTS["busmaster"].replace("23:59:59:0", "00:00:00:0")
    assert read(text).times_ns[0] == 1_700_006_400 * 10**9


def test_minimon_overruns_and_an_ambiguous_date(read):
    log = read(TEXTS["ixxat"].replace("14.11.2023", "01/02/2023\nOverruns: 7"))
    assert log.times_ns[0] == 59 * 10**9
    assert "7 overruns" in log.remarks[0]
    assert "--start-time" in log.remarks[1]


def table(title, *stamps):
    rows = "".join(f"{stamp};0x1;0;0;0;0;\n" for stamp in stamps)
    return f"{title};arbitration_id;extended;remote;error;dlc;data\n{rows}"


@pytest.mark.parametrize(
    ("title", "stamp"),
    [
        ("Timestamp", "1234,5"),
        ("timestamp", "1.234,5"),
        ("timestamp", "1,234.5"),
        ("time (ms)", "1\xa0234\xa0500"),
        ("Time [µs]", "1,2345E+09"),
        ("timestamp_ns", "1234500000000"),
    ],
)
def test_table_times(read, title, stamp):
    assert read(table(title, stamp).encode("cp1252")).times_ns == [1_234_500_000_000]


def test_an_ambiguous_table_names_its_option(read):
    with pytest.raises(CanwireError, match="--decimal"):
        read(table("time (us)", "1,234"))
    assert read(table("time (us)", "1,234"), decimal=".").times_ns == [1_234_000]
    with pytest.raises(CanwireError, match="--time-unit"):
        read(table("time (s)", "1700000000123"))
    log = read(table("timestamp", "1700000000123"))
    assert log.times_ns == [1_700_000_000_123_000_000]
    assert "read as ms; if that is wrong, give --time-unit" in log.remarks[0]


def test_table_columns_in_any_order(read):
    rows = [(line.split(",") + [""] * 4)[:14] for line in TEXTS["savvycan"].splitlines()]
    assert read("".join(",".join(row[::-1]) + "\n" for row in rows)).outline == FRAMES


def test_table_without_a_column(read):
    with pytest.raises(CanwireError, match="no id column"):
        read(TEXTS["savvycan"].replace(",ID,", ",Name,"))


def test_savvycan_fd_frame_beyond_the_titles(read):
    frame = read(TEXTS["savvycan"] + "7000000,100,false,Rx,0,12," + "AB," * 12 + "\n").frames[-1]
    assert (frame.format, frame.data) == ("fd", b"\xab" * 12)


@pytest.mark.parametrize("name", ["EBC1", "ACC", "ACC_1", "DC", "EngineData"])
def test_asc_names_that_look_like_numbers(read, name):
    log = read(f"base hex\n 0.1 1 {name} Rx d 1 05 Length = 1 BitCount = 2 ID = 418382091x\n")
    assert [fields_of(frame, "id", "extended") for frame in log.events] == [(0x18F0010B, True)]


def test_asc_names_without_a_number_give_no_frame(read):
    lines = (f" 0.1 1 {name} Rx d 0\n" for name in ("ACC_1", "ACC", "DC", "CF00400"))
    log = read("base hex\n" + "".join(lines))
    assert [frame.id for frame in log.events] == [0xDC, 0xCF00400]
    assert "2 lines could not be read" in log.remarks[0]


@pytest.mark.parametrize("title", ["Time [ms]", "Time (ms)", "time_ms", "Time Stamp (ms)"])
def test_savvycan_table_with_a_retitled_time(read, title):
    log = read(f"{title},ID,Extended,Dir,Bus,LEN,D1\n1.5,21A,false,Rx,0,1,FE\n")
    assert log.times_ns == [1_500_000]


@pytest.mark.parametrize(
    "date",
    [
        "Tue, 14 Nov 2023 22:13:20 GMT",
        "Tue Nov 14 22:13:20 UTC 2023",
        "2023-11-14T22:13:20.000Z",
        "2023-11-14T23:13:20+01:00",
        "Tue Nov 14 2023 23:13:20 GMT+0100",
    ],
)
def test_asc_dates_that_name_their_zone(read, date):
    log = read(f"date {date}\nbase hex\n 1.5 1 100 Rx d 0\n", timezone="Asia/Tokyo")
    assert (log.times_ns, log.remarks) == ([1_700_000_001_500_000_000], [])
