"""Each wire fault gives its finding, at its bit, and nothing else."""

import pytest

from canwire.synth.encoder import Bit, encode
from canwire_can import fields
from canwire_can.events import Frame
from tests.waves import IDLE, INTERMISSION, Wave, content, levels

GOOD = Frame(0, "RX", 0x2A5, b"\x12\x34")
FLAG, DELIMITER = "000000", "11111111"
FORMATS = [{}, {"format": "fd"}, {"format": "fd", "brs": False}, {"format": "xl"}]


def after_good_frame(bits, **settings):
    """The kinds found, each with its bit number counted from the start of `bits`."""
    lead = encode(GOOD) + INTERMISSION
    wave = Wave.of_bits(lead + bits + IDLE + encode(GOOD), start_ns=0)
    got = wave.receive(**settings)
    assert got.contents[0] == got.contents[-1] == content(GOOD)
    return got, [(f.kind, round(f.time_ns / 2000) - len(IDLE + lead)) for f in got.findings]


@pytest.mark.parametrize("keys", FORMATS, ids=str)
@pytest.mark.parametrize(
    ("fault", "kinds", "accepted"),
    [
        ("crc-error", ["crc-error", "error-frame"], [True]),
        ("no-ack", ["ack-error", "error-frame"], [False, True]),
        ("form-error", ["form-error", "error-frame"], [False, True]),
        ("double-receive", ["double-receive", "error-frame", "retransmission"], [True, True]),
        ("overload", ["overload-frame"], [True]),
    ],
)
def test_faults_in_every_format(keys, fault, kinds, accepted):
    got = Wave.of(
        {"id": 0x213, "data": "A5 5A", "fault": fault, **keys}, samplerate="80M"
    ).receive()
    assert got.kinds == kinds
    assert [frame.accepted for frame in got.frames] == accepted
    assert got.findings[0].id == (None if fault == "overload" else 0x213)


@pytest.mark.parametrize("keys", FORMATS[:3], ids=str)
@pytest.mark.parametrize("fault", ["stuff-error", "sender-stops"])
def test_a_frame_that_breaks_off(keys, fault):
    got = Wave.of(
        {"id": 0x213, "data": "A5 5A 55", "fault": fault, "fault_bit": 32, **keys}
    ).receive()
    assert got.kinds == ["stuff-error", "error-frame"]
    assert got.findings[0].details["data"].startswith("a5")
    assert got.findings[0].record == (0x88, bytes([0, 0, 0x04, 0x0A, 0, 0, 0, 0]))


def test_a_stuff_error_sits_on_the_sixth_bit():
    _, found = after_good_frame(levels("0101 000000 000000" + DELIMITER))
    assert found == [("stuff-error", 9), ("error-frame", 9)]


@pytest.mark.parametrize(
    ("header", "location"),
    [
        ("0 1", 0x02),
        ("0 101", 0x06),
        ("0 10101010101 1 1 01", 0x0F),
        ("0 10101010101 1 1 0101010101", 0x0E),
    ],
)
def test_socketcan_locations_within_the_identifier(header, location):
    got, _ = after_good_frame(levels(header + FLAG + DELIMITER))
    assert got.findings[0].record[1][3] == location


@pytest.mark.parametrize(
    ("bit", "kinds", "accepted"),
    [
        (0, ["form-error", "error-frame"], False),
        (1, ["form-error", "error-frame"], False),
        (6, ["form-error", "error-frame"], False),
        (7, ["double-receive", "error-frame", "retransmission"], True),
        (8, ["overload-frame"], True),
        (9, ["overload-frame"], True),
        (10, ["stuff-error", "error-frame"], True),
    ],
)
def test_a_flag_at_each_bit_after_the_ack(bit, kinds, accepted):
    until_ack = encode(GOOD)[:-8]
    got, found = after_good_frame(until_ack + levels("1" * bit + FLAG + DELIMITER))
    assert got.kinds == kinds
    assert found[0][1] == len(until_ack) + bit + 5 * (bit == 10)
    assert got.frames[1].accepted is accepted


def test_a_dominant_crc_delimiter():
    until_crc = encode(GOOD)[:-10]
    got, found = after_good_frame(until_crc + levels("0" + FLAG + DELIMITER))
    assert found[0] == ("form-error", len(until_crc))
    assert got.findings[0].record[1][2:4] == b"\x02\x18"
    assert not got.frames[1].accepted


@pytest.mark.parametrize(
    ("bit", "kinds"),
    [
        (3, ["form-error", "error-frame"]),
        (6, ["form-error", "error-frame"]),
        (7, ["overload-frame"]),
    ],
)
def test_a_disturbed_delimiter(bit, kinds):
    got, _ = after_good_frame(levels("0101" + FLAG + "1" * bit + "0" + FLAG + DELIMITER))
    assert got.kinds == ["stuff-error", "error-frame", *kinds]


@pytest.mark.parametrize(("count", "floods"), [(2, 0), (3, 1), (30, 1)])
def test_a_chain_of_overloads(count, floods):
    got, _ = after_good_frame(encode(GOOD) + levels((FLAG + DELIMITER) * count))
    assert (got.kinds.count("overload-frame"), got.kinds.count("overload-flood")) == (count, floods)


def test_a_wrong_fixed_stuff_bit_is_a_form_error():
    bits = encode(Frame(0, "RX", 1, b"\x55", format="fd"))
    place = [n for n, bit in enumerate(bits) if bit.stuffed][-2]
    bits[place] = Bit(1 - bits[place].level, fields.CRC)
    assert after_good_frame(bits)[1] == [("form-error", place)]


@pytest.mark.parametrize("extended", [False, True])
@pytest.mark.parametrize("brs", [False, True])
def test_a_recessive_res_bit_is_a_protocol_exception(extended, brs):
    bits = encode(Frame(0, "RX", 0x155, b"\x55" * 8, format="fd", extended=extended, brs=brs))
    bits = [bit._replace(level=1) if bit.field == fields.RESERVED else bit for bit in bits]
    assert after_good_frame(bits)[0].kinds == ["protocol-exception"]


@pytest.mark.parametrize("where", ["idle", "frame", "intermission"])
def test_stuck_dominant(where):
    lead = {"idle": [], "frame": encode(GOOD)[:25], "intermission": encode(GOOD)}[where]
    got, _ = after_good_frame(lead + levels("0" * 500))
    assert got.kinds == ["stuff-error"] * (where == "frame") + ["stuck-dominant"]
    assert "for 1" in got.findings[-1].message and " ms" in got.findings[-1].message


def test_stuck_until_the_end():
    wave = Wave.of_bits(encode(GOOD) + IDLE + levels("0" * 100))
    wave.edges_ns.pop()
    got = wave.receive()
    assert got.kinds == ["stuck-dominant"]
    assert "at least 240 µs" in got.findings[0].message


@pytest.mark.parametrize("bit", [-15, 2.3, 20.65, 62.4, 68.2, 70.2, 80])
@pytest.mark.parametrize("length_ns", [100, 500])
def test_a_glitch_that_no_node_answers_is_only_a_glitch(bit, length_ns):
    wave = Wave.of_bits(encode(GOOD) + IDLE + encode(GOOD))
    got = wave.flip(wave.edges_ns[0] + 2000 * bit, length_ns).receive()
    assert got.contents == [content(GOOD)] * 2
    assert got.kinds == ["glitch"]


@pytest.mark.parametrize(("late_ns", "long_ns"), [(600, 0), (1500, 0), (300, 1400), (0, -900)])
def test_a_late_or_stretched_ack_is_no_fault(late_ns, long_ns):
    wave = Wave.of_bits(encode(GOOD))
    wave.edges_ns[-2:] = wave.edges_ns[-2] + late_ns, wave.edges_ns[-1] + late_ns + long_ns
    got = wave.receive()
    assert (got.kinds, got.frames[0].ack) == ([], True)


def _with_a_lost_bit(frame, iso):
    """SOF and four more dominant bits, then a stuff bit: 00000i is read as 00001."""
    bits = encode(frame, iso=iso)
    assert [bit.level for bit in bits[:6]] == [0, 0, 0, 0, 0, 1]
    return bits[1:]


def test_non_iso_fd_accepts_a_lost_bit_that_iso_fd_catches():
    frame = Frame(0, "RX", 0x025, b"\x12\x34", format="fd")
    non_iso = Wave.of_bits(_with_a_lost_bit(frame, iso=False)).receive()
    assert [(got.id, got.data) for got in non_iso.frames] == [(0x0A5, b"\x12\x34")]
    iso, _ = after_good_frame(_with_a_lost_bit(frame, iso=True))
    assert (len(iso.frames), iso.kinds) == (2, ["stuff-count-error"])


def test_a_sample_point_that_the_user_gives_is_kept():
    wave = Wave.of_bits(encode(GOOD), asymmetry_ns=1200)
    assert wave.receive(bitrate=500e3, sample_point=0.8).contents == [content(GOOD)]
    assert wave.receive(bitrate=500e3, sample_point=0.5).contents == []


def test_two_samples_a_bit_hardly_ever_repair_a_crc_error():
    """It takes an ambiguous edge right at the flipped bit, so that the waveform fits both."""
    keys = {"id": 0x213, "random": 8, "count": 301, "fault_at": list(range(2, 302))}
    frame = {**keys, "fault": "crc-error", "flagged": False}
    exact = Wave.of(frame, samplerate="1M").receive()
    assert (len(exact.frames), exact.kinds.count("crc-error")) == (1, 300)
    drifting = Wave.of(frame, samplerate="1M", clock_error="0.15%", asymmetry="150ns").receive()
    assert len(drifting.frames) <= 3
