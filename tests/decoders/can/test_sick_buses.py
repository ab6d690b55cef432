"""Buses on which little or nothing succeeds, and signals that only look like CAN."""

import random

import pytest

import canwire
from canwire.capture import Capture
from canwire.options import Options
from canwire.synth.encoder import encode
from canwire_can.events import Frame
from canwire_can.labels import frame_labels
from canwire_export.listing import Listing
from tests.support import real
from tests.waves import IDLE, INTERMISSION, Received, Wave, levels, receive

GOOD = Frame(0, "RX", 0x2A5, b"\x12\x34")
FLAG, PAUSE = "0" * 6, "1" * 11
HEADER = "000 1 00 1 000 11 00 1"
NO_LOOPBACK = "0" * 17 + ("1" * 25 + "0") * 15 + "1" * 1421
FAILING = {
    "retries": (HEADER + FLAG * 2 + PAUSE) * 5,
    "early deaths": ("000" + "1" * 7 + FLAG + PAUSE) * 16 + ("000" + "1" * 25) * 4,
    "a header, then flags alone": HEADER + ("0" * 13 + PAUSE) * 30,
    "no loopback": NO_LOOPBACK,
}


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("bitrate", [50e3, 125e3, 1e6])
@pytest.mark.parametrize("pattern", FAILING)
def test_a_bus_without_a_frame_is_found_at_its_rate(pattern, bitrate, inverted):
    wave = Wave.of_bits(levels(FAILING[pattern]), bitrate=bitrate, samplerate=8.3 * bitrate)
    ticks, end = wave.ticks()
    ticks = [0] * inverted + ticks
    got = receive(ticks, end, wave.samplerate)
    assert (got.auto.rates, got.auto.inverted) == ({"bitrate": bitrate}, inverted)
    assert "error-frame" in got.kinds and not got.frames
    assert receive(ticks, end, wave.samplerate, [tick + 1 for tick in ticks[::3]]).json == got.json


@pytest.mark.parametrize(
    "text",
    [
        ("0" * 12 + PAUSE) * 200,
        ("0" + "1" * 25) * 200,
        ("0" + "1" * 999) * 20,
        (("000001" * 6 + "0000") + "1" * 100) * 20,
    ],
    ids=["square wave", "narrow pulses", "timer", "chip select"],
)
def test_a_regular_train_of_pulses_is_no_bus(text):
    got = Wave.of_bits(levels(text)).receive()
    assert (got.events, got.auto.rates) == ([], {})
    assert got.auto.finish_as_listener(named=False) == []


@pytest.mark.parametrize("seed", range(3))
def test_repeated_transfers_on_other_buses_are_not_retries(seed):
    draw = random.Random(seed)
    for _ in range(40):
        runs = [draw.randrange(10, 400) for _ in range(draw.choice([2, 4, 6, 8]))]
        ticks = [100]
        for run in runs * 40:
            ticks.append(ticks[-1] + run)
        assert receive(ticks[:-1], ticks[-1], 24e6).events == [], runs


@pytest.mark.parametrize(
    "name", ["mistakes/chip-select.sr", "mistakes/chip-select-2.sr", "formats/wellen_spi_write.vcd"]
)
def test_spi_is_not_can(name):
    assert list(canwire.read(real(name))) == []


def test_a_capture_that_is_shorter_than_a_frame_says_so():
    remarks = []
    with Capture(real("mistakes/half-a-frame.csv.gz"), Options(), remarks.append) as capture:
        assert list(capture.events()) == []
    assert "CAN at 500 kbit/s" in remarks[-1] and "shorter than a frame" in remarks[-1]


@pytest.mark.parametrize("delay_ns", [160, 435, 1200])
def test_two_flags_a_loop_delay_apart_are_one_error_frame(delay_ns):
    wave = Wave.of_bits(encode(GOOD) + INTERMISSION + levels("0101" + FLAG * 2 + "0" + PAUSE))
    got = wave.flip(wave.edges_ns[-2] + 12_000, delay_ns).receive()
    assert got.kinds == ["stuff-error", "error-frame"]


@pytest.mark.parametrize(
    ("samples", "kind"), [(2048, "truncated-frame"), (50_000, "stuck-dominant")]
)
def test_a_recorder_that_starts_with_zeros(samples, kind):
    ticks, end = Wave.of_bits(encode(GOOD)).ticks()
    got = receive([0, samples] + [samples + tick for tick in ticks], samples + end, 24e6)
    assert (got.kinds, len(got.frames)) == ([kind], 1)


@pytest.mark.parametrize(
    ("between", "doubled"),
    [([], True), (encode(Frame(0, "RX", 1)) + INTERMISSION, True), (IDLE, False)],
    ids=["at once", "after a more urgent frame", "later"],
)
def test_a_double_receive_that_only_the_sender_saw(between, doubled):
    got = Wave.of_bits(encode(GOOD) + levels(FLAG + PAUSE) + between + encode(GOOD)).receive()
    assert got.kinds == ["overload-frame"] + ["double-receive", "retransmission"] * doubled


@pytest.mark.parametrize("stranger_first", [False, True])
@pytest.mark.parametrize("other", [250e3, 1e6])
def test_the_bus_has_the_acknowledged_rate_and_a_stranger_is_marked(other, stranger_first):
    waves = [
        Wave.of({"id": 0x200, "data": "01"}),
        Wave.of({"id": 0x123, "ack": False}, bitrate=other),
    ]
    whole = Wave([], 0, 24e6)
    for wave in (waves[::-1] if stranger_first else waves) * 3:
        whole.edges_ns += [whole.end_ns + edge for edge in wave.edges_ns]
        whole.end_ns += wave.end_ns
    got = whole.receive()
    assert got.auto.rates == {"bitrate": 500e3}
    marks = {(frame.id, frame.as_json().get("bitrate")) for frame in got.frames}
    assert (len(got.frames), marks) == (6, {(0x200, None), (0x123, other)})
    stranger = next(frame for frame in got.frames if frame.rates)
    text = "at 250 kbit/s" if other == 250e3 else "at 1 Mbit/s"
    assert text in Listing(colour=False).lines(stranger)
    assert text in frame_labels(stranger, False, doubled=False)[0]


def test_two_data_rates_are_marked():
    frames = Received(canwire.read(real("mistakes/two-data-rates.sr"))).frames
    assert {(f.id, f.as_json()["data_bitrate"]) for f in frames} == {(0x100, 2e6), (0x200, 4e6)}


def test_on_txd_what_is_missing_is_no_error():
    got = Received(canwire.read(real("field/charger-txd.sr")))
    later = got.findings[got.kinds.index("probe-fault") + 1 :]
    assert len(got.frames) == 146 and len(later) > 2400
    assert {(finding.severity, finding.record) for finding in later} == {("info", None)}
