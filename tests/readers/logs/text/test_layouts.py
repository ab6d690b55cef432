"""Logs in other programs' layouts give the right frames, and other text gives none."""

import random

import pytest

from canwire import CanwireError
from canwire.capture import Capture
from canwire.options import Options
from canwire.readers.base import Log
from tests.readers.logs.samples import FRAMES, fields_of, load
from tests.readers.logs.text.layouts import FORMS, LAYOUTS
from tests.support import real

CASES = """asc-date-gmt.asc asc-date-utc.asc asc-fd-old.asc canboat-plain.raw candump-notes.log
candump-old.txt canhacker.trc clock-excursion.log clock-stale-head.csv crtd-gvret.txt crtd.crtd
css-clx000.txt kvaser-canking.txt microchip.log picoscope.csv python-can-print.txt
saleae-analyzer.csv savvycan-dlc.csv serial-print-dlc.txt serial-print.txt slcan.txt
table-bytes.csv table-no-dlc.csv table-tabs.log unit-milliseconds.csv unit-seconds.csv
vehicle-spy.csv yacht-devices.raw zlg.csv"""


def whole(log):
    names = ("time_ns", "id", "extended", "remote", "format", "brs", "dlc", "data")
    return [fields_of(frame, *names) for frame in log.frames]


@pytest.mark.parametrize("name", CASES.split())
def test_cases_with_known_answers(name):
    path = real(f"log-cases/{name}")
    log = load(path)
    assert whole(log) == whole(load(path.with_suffix(".expected")))
    assert not any("could not be read" in remark for remark in log.remarks)
    if name.startswith(("clock", "unit")):
        assert ("--time-unit" if name.startswith("unit") else "goes back") in log.remarks[0]


@pytest.mark.parametrize(
    ("name", "ids"),
    [
        ("07-annotated.txt", [0x705, 0x605, 0x585, 0x605, 0x585]),
        ("12a-bare-time.txt", [0x705, 0x80]),
        ("12b-trc-excerpt.txt", [0x705, 0x605]),
        ("12c-cananalyser.csv", [0x705, 0x705]),
        ("12d-zlg.csv", [0x705]),
        ("12e-python-can-print.txt", [0x605]),
    ],
)
def test_traces_as_bug_reports_have_them(name, ids):
    log = load(real(f"canopen-cases/{name}"))
    assert [frame.id for frame in log.frames] == ids
    assert all(log.times_ns) == (not name.startswith("07"))


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize("encoding", ["utf-8", "gbk", "utf-16"])
def test_the_same_frames(read, name, encoding):
    log = read(LAYOUTS[name].replace("\n", "\r\n").encode(encoding))
    assert log.outline == FRAMES
    told = [remark for remark in log.remarks if "columns read:" in remark]
    assert log.remarks == told
    assert len(told) == (name not in (*FORMS, "cabana"))


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_cut_in_the_last_line_is_told_or_harmless(read, name):
    text = LAYOUTS[name] + LAYOUTS[name].splitlines()[-1]
    quiet = len(read(LAYOUTS[name]).remarks)
    for end in range(len(LAYOUTS[name]) + 1, len(text), 2):
        log = read(text[:end])
        assert log.outline[:3] == FRAMES, text[:end]
        assert log.outline[3:] in ([], FRAMES[2:]) or len(log.remarks) > quiet, text[:end]


def test_frames_over_two_lines(read):
    log = read("-----\nGet data from ID: 0x1A1\n11\t2\tF4\t\n-----\nGet data from ID: 0x2B\n\n")
    assert [fields_of(f, "id", "data") for f in log.frames] == [(0x1A1, b"\x11\2\xf4"), (0x2B, b"")]


def test_a_first_byte_that_counts_the_others_is_no_length(read):
    log = read("7E8 03 7F 22 31\n7E8 06 41 00 BE 3F A8 13\n")
    assert [frame.data[0] for frame in log.frames] == [3, 6]


def test_other_lines_of_a_debug_log_are_no_frames(read):
    log = read(LAYOUTS["debug log"] + "E (8600) wifi: error 3 0 0\nW (8700) retry 201 of 2 0\n")
    assert (log.outline, log.findings) == (FRAMES, [])
    assert "2 lines could not be read" in log.remarks[1]


def test_whole_messages_in_a_canboat_log_are_no_frames(read):
    log = read("1.0,2,59904,1,34,3,14,f0,01\n1.1,3,129029,1,255,9" + ",00" * 9 + "\n")
    assert [frame.id for frame in log.frames] == [0x08EA2201]
    assert "1 row with a whole message" in log.remarks[0]


def numbers(chance):
    """A table of levels, counts or volts, as an instrument or a sketch might write it."""
    separator, width = chance.choice(",;\t "), chance.randint(1, 12)
    value = chance.choice(
        [
            lambda: str(chance.randint(0, 1)),
            lambda: str(chance.randint(0, 255)),
            lambda: str(chance.randint(0, 4095)),
            lambda: f"{chance.uniform(1, 4):.3f}",
            lambda: f"{chance.uniform(1, 4):.4e}",
            lambda: "1",
        ]
    )
    time = chance.choice([lambda n: f"{n * 1e-6:.6f}", lambda n: str(n * 125), lambda n: f"{n:08}"])
    titles = ["Time", *(f"{chance.choice(['D', 'Channel ', 'data'])}{n}" for n in range(width))]
    rows = [[time(n), *(value() for _ in range(width))] for n in range(chance.randint(3, 40))]
    return "".join(separator.join(row) + "\n" for row in [titles] * chance.randint(0, 1) + rows)


OTHER_TEXTS = [
    "time,id,data\n0.1,1,23\n0.2,2,24\n0.3,1,25\n",
    "".join(f"{8 * n:08x}  7f 45 4c 46 02 01 01 0{n}\n" for n in range(4)),
    "Time,CAN RX,CAN ID\n0.0,1,\n0.1,0,h123\n0.2,1,h123\n",
    "Time,Addr,D0,D1,D2\n0.0,1,0,1,1\n0.1,0,0,1,0\n",
    "Time [s],Packet ID,Address,Data,Read/Write,ACK/NAK\n0.1,0,0x50,0x1A,Write,ACK\n",
    "Time,ID,Data,Checksum\n0.1,0x21,1A 2B,0x7C\n0.2,0x22,1A 2C,0x7A\n",
    "id,name,message\n1,Ada,hello\n2,Bob,bye\n",
    "Nov 14 22:13:20 host kernel: usb 1-2: new device number 12 using xhci\n" * 3,
    *map(numbers, [random.Random(16)] * 300),
]


def test_samples_and_other_text_are_never_frames(tmp_path):
    for text in OTHER_TEXTS:
        (path := tmp_path / "a.csv").write_text(text)
        try:
            with Capture(path, Options(), [].append) as capture:
                assert not isinstance(capture.content, Log), text
        except CanwireError as error:
            assert "hexadecimal" not in str(error), text
