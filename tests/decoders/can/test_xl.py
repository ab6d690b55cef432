"""CAN XL, against the one published vector, literal wire bits, and our own encoder."""

import random

import pytest

from canwire.synth.encoder import Bit, Pace, encode
from canwire_can import fields
from canwire_can.checksums import crc_of
from canwire_can.events import Frame, XlHeader
from tests.waves import INTERMISSION, Wave, content, levels, random_frame


def xl_frame(priority, data, sdt=1, sec=False, vcid=0, af=0):
    header = XlHeader(sdt=sdt, sec=sec, vcid=vcid, af=af)
    return Frame(0, "RX", priority, data, format="xl", xl=header)


def value_of(bits, field):
    return int("".join(str(b.level) for b in bits if b.field == field and not b.stuffed), 2)


def receive(bits, **timing):
    return Wave.of_bits(bits, **{"samplerate": 100e6, **timing}).receive()


def test_the_published_preface_crc_and_bit_count():
    """From a Vector log line quoted in can-utils' asc2log.c."""
    frame = xl_frame(0x432, bytes(511), sdt=0xE0)
    bits = encode(frame)
    assert value_of(bits, fields.PCRC) == 0x1F96
    assert len(bits + INTERMISSION) == 4656
    assert receive(bits).contents == [content(frame)]


# Worked out from the public descriptions, apart from our encoder.
VECTORS = [
    (
        xl_frame(0x432, b"\xa5", sdt=0xE0),
        (0x00A7, 0xE50E88EE),
        "010000110010001101",
        "1101110000001000000000010001000001001001110001000000000010000000000100000000001000000010"
        "1000101111001101000011100100010001011011101100",
    ),
    (
        xl_frame(0x078, b"\1\2", sdt=3, sec=True, vcid=0x45, af=0x11223344),
        (0x0E57, 0x11E3BAAE),
        "000001111100000101101",
        "1100000001110000000000011100011100110101110101001010001010010010001000011001101100010000"
        "0100001000001010000100011111000111001110101010011101100",
    ),
    (
        xl_frame(0x7FF, b"\0"),
        (0x0289, 0x04E96003),
        "01111101111101001101",
        "1100000000101000000000010111000101000010010001000000000010000000000100000000001000000000"
        "0100000000001100111010011011000000100000111100",
    ),
]


@pytest.mark.parametrize(("frame", "crcs", "slow", "fast"), VECTORS)
def test_literal_wire_bits(frame, crcs, slow, fast):
    wire = (
        levels(slow) + [Bit(int(level), "", Pace.XL) for level in fast] + levels("1101 0 1 1111111")
    )
    got = receive(wire)
    assert (got.contents, got.kinds) == ([content(frame)], [])
    ours = encode(frame)
    assert [(bit.level, bit.pace) for bit in ours] == [(bit.level, bit.pace) for bit in wire]
    assert (value_of(ours, fields.PCRC), value_of(ours, fields.CRC)) == crcs


@pytest.mark.parametrize(
    "length", [1, 2, 3, 4, 5, 8, 9, 63, 64, 65, 255, 256, 1023, 1024, 2047, 2048]
)
def test_every_length_class(length):
    frame = xl_frame(0x2AB, random.Random(length).randbytes(length))
    got = receive(encode(frame))
    assert (got.contents, got.frames[0].dlc) == ([content(frame)], length - 1)


@pytest.mark.parametrize("bitrate", [125e3, 500e3, 1e6])
@pytest.mark.parametrize("xl_bitrate", [2e6, 5e6, 10e6, 12.3e6, 16e6, 20e6])
@pytest.mark.parametrize("samples", [4, 5.3, 20])
def test_the_data_rate_is_detected(bitrate, xl_bitrate, samples):
    frame = random_frame(random.Random(bitrate + xl_bitrate + samples), ["xl"])
    timing = {"bitrate": bitrate, "xl_bitrate": xl_bitrate}
    got = receive(encode(frame), samplerate=xl_bitrate * samples, **timing)
    assert (got.contents, got.kinds) == ([content(frame)], [])
    assert got.auto.rates == pytest.approx(timing, rel=0.03)


@pytest.mark.parametrize("alone", [False, True])
@pytest.mark.parametrize(
    ("field", "stuffed", "offset", "kind"),
    [
        (fields.RESERVED, False, 0, "protocol-exception"),
        (fields.STUFF_COUNT, False, 1, "stuff-count-error"),
        (fields.SDT, False, 2, "crc-error"),
        (fields.PCRC, False, 1, "crc-error"),
        (fields.DATA, True, 1, "form-error"),
        (fields.DATA, False, 3, "crc-error"),
        (fields.CRC, False, 5, "crc-error"),
        (fields.FCP, False, 2, "form-error"),
        (fields.DAS, False, 2, "form-error"),
    ],
)
def test_each_check_has_a_failing_case(field, stuffed, offset, kind, alone):
    frame = xl_frame(0x432, b"\x55\xaa\x33\x0f")
    bits = encode(frame)
    places = [n for n, bit in enumerate(bits) if (bit.field, bit.stuffed) == (field, stuffed)]
    bits[places[offset]] = bits[places[offset]]._replace(level=1 - bits[places[offset]].level)
    lead = encode(Frame(0, "RX", 1) if alone else frame) + INTERMISSION
    got = receive(lead + bits)
    assert got.kinds == [kind]
    assert sum(frame.accepted for frame in got.frames) == 1


def test_either_preface_crc_where_sources_disagree():
    frame = xl_frame(0x128, b"\0")
    assert value_of(encode(frame), fields.PCRC) == 0x182A
    assert receive(encode(frame)).frames[0].xl.pcrc_covers_last_stuff_bit is True

    # SDT, SEC, DLC, SBC for one stuff bit, the other PCRC, VCID, AF and data
    body = f"{1:08b}0{0:011b}010{0x0B43:013b}" + "0" * 48
    covered = f"{0x128:011b}0{body}"
    plain = f"0{body}{crc_of(int(covered, 2), len(covered), 32, 1):032b}"
    groups = [plain[n : n + 10] for n in range(0, len(plain), 10)]
    stuffed = "".join(group + "10"[int(group[-1])] * (len(group) == 10) for group in groups)
    bits = encode(frame)
    fast = [n for n, bit in enumerate(bits) if bit.pace is Pace.XL]
    bits[fast[0] : fast[-1] + 1] = [Bit(int(level), "", Pace.XL) for level in f"11{stuffed}1100"]
    got = receive(bits)
    assert (got.contents, got.frames[0].xl.pcrc_covers_last_stuff_bit) == ([content(frame)], False)
