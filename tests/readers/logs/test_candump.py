import gzip

import pytest

from tests.readers.logs.samples import fields_of

KEYS = ("id", "extended", "format", "remote", "dlc", "brs", "esi")
EIGHT = "11 22 33 44 55 66 77 88"


@pytest.mark.parametrize(
    ("text", "fields", "data"),
    [
        ("123#", (0x123, False, "cc", False, 0, False, False), ""),
        ("00000012#AB", (0x12, True, "cc", False, 1, False, False), "ab"),
        ("123#11.22 T", (0x123, False, "cc", False, 2, False, False), "1122"),
        ("123#1122334455667788_C R", (0x123, False, "cc", False, 12, False, False), EIGHT),
        ("123#R", (0x123, False, "cc", True, 0, False, False), ""),
        ("123#R5 R", (0x123, False, "cc", True, 5, False, False), ""),
        ("123#R8_F", (0x123, False, "cc", True, 15, False, False), ""),
        ("123##0", (0x123, False, "fd", False, 0, False, False), ""),
        ("123##5" + "AA" * 12, (0x123, False, "fd", False, 9, True, False), "aa" * 12),
        ("123##2AA", (0x123, False, "fd", False, 1, False, True), "aa"),
        (f"123   [8]  {EIGHT}   '.\"3DUfw.'", (0x123, False, "cc", False, 8, False, False), EIGHT),
        (f"123  [08]  {EIGHT}", (0x123, False, "fd", False, 8, False, False), EIGHT),
        ("TX B E  123  [32] " + " 0F" * 32, (0x123, False, "fd", False, 13, True, True), "0f" * 32),
        (f"123   {{D}}  {EIGHT}", (0x123, False, "cc", False, 13, False, False), EIGHT),
        ("00000012   [3]  remote request", (0x12, True, "cc", True, 3, False, False), ""),
    ],
)
def test_frames(read, text, fields, data):
    log = read(f"(1.000000) can0 {text}\n")
    (frame,) = log.events
    assert (fields_of(frame, *KEYS), frame.data) == (fields, bytes.fromhex(data))
    assert (frame.ack, frame.accepted, log.remarks) == (None, True, [])


@pytest.mark.parametrize(
    "text", ["45123#81:03:11223344#0102", "123 [0002] (45|81:03:11223344) 01 02"]
)
def test_xl(read, text):
    (frame,) = read(f"(1.000000) can0 {text}\n").events
    assert fields_of(frame, "id", "format", "dlc", "data") == (0x123, "xl", 1, b"\1\2")
    assert frame.xl.as_json() == {
        "sdt": 3,
        "sec": True,
        "vcid": 0x45,
        "af": 0x11223344,
        "rrs": False,
    }


@pytest.mark.parametrize(
    "text",
    [
        "800#11",
        "123#1",
        "123#" + "11" * 9,
        "123##1" + "11" * 65,
        "123 [2] 11",
        "00123#80:00:00000000#",
    ],
)
def test_impossible_frames_are_not_listed(read, text):
    log = read(f"(1.0) can0 {text}\n(2.0) can0 001#\n")
    assert [frame.id for frame in log.frames] == [1]
    assert "1 line could not be read" in log.remarks[0]


@pytest.mark.parametrize(
    ("text", "kind", "severity", "words"),
    [
        ("20000008#0000040A00000000", "stuff-error", "error", "stuff error in the data"),
        ("20000088#0000821800000000", "form-error", "error", "CRC delimiter while sending"),
        ("20000088#0000000800000000", "crc-error", "error", "in the CRC"),
        ("20000088#0000010800000000", "error-frame", "error", "bit error in the CRC"),
        ("200000A8#0000001900000000", "ack-error", "error", "no ACK"),
        ("20000008#0000200000000000", "overload-frame", "warning", "overload"),
        ("20000204#0020000000008800", "error-passive", "error", "TX 136, RX 0"),
        ("20000040#0000000000000000", "bus-off-pattern", "error", "bus off"),
        ("20000004#0001000000000000", "error-frame", "warning", "frames were lost"),
        ("20000100#0000000000000000", "error-frame", "info", "restarted"),
        ("20000010#0000000007000000", "error-frame", "error", "CAN_H is grounded"),
        ("20000080#", "error-frame", "error", "no cause given"),
    ],
)
def test_error_frames(read, text, kind, severity, words):
    (finding,) = read(f"(1.000000) can0 {text}\n").events
    assert (finding.kind, finding.severity) == (kind, severity)
    assert words in finding.message
    assert finding.record == (int(text[1:8], 16), bytes.fromhex(text[9:]).ljust(8, b"\0"))


def test_error_frame_on_the_console_with_its_details(read):
    log = read(
        " (1.000000)  can0  20000088   [8]  00 00 04 0A 00 00 00 00   ERRORFRAME\n"
        "\tprotocol-violation{{bit-stuffing-error}{data-section}}\n\tbus-error\n"
    )
    assert ([event.kind for event in log.events], log.remarks) == (["stuff-error"], [])


def test_colours(read):
    (frame,) = read(" (1.000000)  \x1b[1m\x1b[31mcan0\x1b[0m  123   [1]  11\x1b[0m\n").events
    assert (frame.bus, frame.data) == ("can0", b"\x11")


def test_nanoseconds_are_exact(read):
    log = read("(1700000000.123456789) can0 123#\n(1700000000.123456790) can0 123#\n")
    assert log.times_ns == [1700000000123456789, 1700000000123456790]
    assert log.resolution_ns == 1


def test_deltas_are_added_up_unless_told_otherwise(read):
    text = "".join(f" (000.{us:06})  can0  123   [0]\n" for us in (0, 500, 100, 300))
    log = read(text)
    assert log.times_ns == [0, 500_000, 600_000, 900_000]
    assert "--timestamps absolute" in log.remarks[0]
    assert read(text, timestamps="absolute").times_ns[-1] == 500_000


def test_times_from_zero_are_not_deltas(read):
    text = "".join(f" (000.{us:06})  can0  123   [0]\n" for us in (0, 100, 300, 500))
    assert read(text).times_ns[-1] == 500_000


def test_no_times(read):
    log = read("  can0  123   [1]  11\n  can0  124   [0]\n")
    assert (log.times_ns, log.resolution_ns) == ([0, 0], 86_400 * 10**9)
    assert "no times" in log.remarks[0]


def test_dates_are_in_utc_or_the_given_zone(read):
    text = " (2023-11-14 22:13:20.000001)  can0  123   [0]\n"
    assert read(text).times_ns == [1_700_000_000_000_001_000]
    assert read(text, timezone="Europe/Berlin").times_ns == [1_699_996_400_000_001_000]


def test_an_fd_frame_cut_to_an_impossible_length_is_left_out(read):
    log = read("(1.000000) can0 100#11\n(2.000000) can0 123##1" + "AB" * 13)
    assert [frame.id for frame in log.events] == [0x100]
    assert "cut off" in log.remarks[0]


def test_the_last_frame_of_a_cut_gzip_file_is_left_out(read):
    packed = gzip.compress(b"(1.000000) can0 100#11\n(2.000000) can0 123#112233\n", 0)
    log = read(packed[: packed.index(b"2233")])
    assert [frame.id for frame in log.events] == [0x100]


def test_whole_numbers_are_ticks(read):
    text = "(1500) can0 123#11\n(1510) can0 123#11\n"
    assert read(text).times_ns == [1_500_000_000, 1_510_000_000]
    assert "read as ms; else give --time-unit" in read(text).remarks[0]
    assert read(text, time_unit="us").times_ns == [1_500_000, 1_510_000]
