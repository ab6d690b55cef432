import random
from itertools import islice

import pytest

import canwire
from canwire.analysis.wire.occupancy import wire_bits, wire_time_ns
from canwire.synth.encoder import Pace, encode
from canwire_can.events import CC, FD, FD_LENGTHS, XL, Frame, XlHeader
from tests.support import real


def random_frame(chance, frame_format):
    extended = frame_format != XL and chance.random() < 0.5
    remote = frame_format == CC and chance.random() < 0.1
    lengths = {CC: range(9), FD: FD_LENGTHS, XL: range(1, 40)}[frame_format]
    data = bytes(
        chance.choice((0, 255, 0x1F, chance.randrange(256))) for _ in range(chance.choice(lengths))
    )
    return Frame(
        0,
        "can0",
        chance.getrandbits(29 if extended else 11),
        b"" if remote else data,
        extended=extended,
        remote=remote,
        format=frame_format,
        brs=frame_format == FD and chance.random() < 0.5,
        xl=XlHeader(sdt=1, sec=False, vcid=0, af=0) if frame_format == XL else None,
    )


@pytest.mark.parametrize("frame_format", [CC, FD, XL])
def test_bits_are_those_of_the_encoder(frame_format):
    chance = random.Random(1)
    for _ in range(600):
        frame = random_frame(chance, frame_format)
        bits = encode(frame)
        fast = sum(bit.pace in (Pace.DATA, Pace.XL, Pace.CRC_DELIMITER) for bit in bits)
        assert wire_bits(frame) == (len(bits) + 3 - fast, fast), frame


@pytest.mark.parametrize(
    ("name", "rates"),
    [
        ("sigrok/mcp2515dm-bm-125kbits_bus_load_100percent.sr", {"bitrate": 125e3}),
        ("kvaser/set1-100MHz.sr", {"bitrate": 500e3, "data_bitrate": 2e6}),
    ],
)
def test_rebuilt_time_is_what_real_hardware_took(name, rates):
    frames = [event for event in islice(canwire.read(real(name)), 200) if event.type == "frame"]
    assert len(frames) == 200
    for frame in frames:
        measured_ns = wire_time_ns(frame, rates)
        frame.end_ns = None
        assert wire_time_ns(frame, rates) == pytest.approx(measured_ns, rel=0.015)


def test_a_log_without_the_rate_has_no_wire_time():
    assert wire_time_ns(Frame(0, "can0", 1), {}) is None
    assert wire_time_ns(Frame(0, "can0", 1, format=FD, brs=True), {"bitrate": 500e3}) is None
