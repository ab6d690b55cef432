"""Rates, polarity and tolerances, all with no settings given."""

import random
from array import array

import pytest

from canwire.synth.encoder import encode
from canwire_can import fields
from canwire_can.detect import AutoReceiver
from canwire_can.events import Frame
from canwire_can.settings import Clock, Settings
from tests.waves import INTERMISSION, Received, Wave, content, levels, random_frame, receive

NOMINAL_RATES = [10e3, 20e3, 100e3 / 3, 50e3, 250e3 / 3, 125e3, 250e3, 500e3, 2e6 / 3, 800e3, 1e6]


def check(frames, allowed=(), **timing):
    bits = [bit for frame in frames for bit in encode(frame) + INTERMISSION]
    got = Wave.of_bits(bits, **timing).receive()
    assert got.contents == [content(frame) for frame in frames], timing
    assert set(got.kinds) <= set(allowed), timing
    return got.auto.rates


@pytest.mark.parametrize("bitrate", [*NOMINAL_RATES, 14_400, 57_600, 460_800, 923_077])
@pytest.mark.parametrize("samples", [3.1, 4, 9.7, 200])
def test_one_frame_gives_the_nominal_rate(bitrate, samples):
    rng = random.Random(bitrate * samples)
    for _ in range(3):
        rates = check([random_frame(rng, ["cc"])], bitrate=bitrate, samplerate=bitrate * samples)
        assert rates["bitrate"] == pytest.approx(bitrate, rel=0.035)


@pytest.mark.parametrize("bitrate", [10e3, 125e3, 500e3, 1e6])
@pytest.mark.parametrize("data_bitrate", [1e6, 2e6, 2.7e6, 4e6, 5e6, 8e6])
@pytest.mark.parametrize("samples", [4, 4.3, 25])
def test_both_rates_at_any_sample_point(bitrate, data_bitrate, samples):
    rng = random.Random(bitrate + data_bitrate + samples)
    for point, data_point in ((0.6, 0.6), (0.6, 0.9), (0.9, 0.6), (0.9, 0.9), (0.75, 0.8)):
        rates = check(
            [random_frame(rng, ["fd"], brs=True) for _ in range(rng.choice([1, 3]))],
            bitrate=bitrate,
            data_bitrate=data_bitrate,
            samplerate=data_bitrate * samples,
            sample_point=point,
            data_sample_point=data_point,
            clock_error=rng.uniform(-0.002, 0.002),
        )
        assert rates == pytest.approx({"bitrate": bitrate, "data_bitrate": data_bitrate}, rel=0.03)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("samples", [2, 2.4])
def test_two_samples_a_bit(seed, samples):
    rng = random.Random(seed)
    check(
        [random_frame(rng, ["cc"]) for _ in range(40)],
        allowed=["undersampled"],
        samplerate=500e3 * samples,
        clock_error=rng.uniform(-0.002, 0.002),
        asymmetry_ns=rng.uniform(-100, 100),
    )


@pytest.mark.parametrize(
    "distortion",
    [
        {"asymmetry_ns": 322},
        {"asymmetry_ns": -250},
        {"clock_error": 0.025},
        {"clock_error": -0.015},
        {"clock_error": -0.025},
    ],
    ids=str,
)
@pytest.mark.parametrize("samplerate", [24e6, 100e6])
def test_plugfest_tolerances(distortion, samplerate):
    rng = random.Random(1)
    for count in (1, 1, 1, 1, 40):
        frames = [random_frame(rng) for _ in range(count)]
        rates = check(frames, samplerate=samplerate, sample_point=0.75, **distortion)
        assert rates["bitrate"] == 500e3


def _res_start_ns(wave, bits):
    place = next(n for n, bit in enumerate(bits) if bit.field == fields.RESERVED)
    return wave.edges_ns[0] + 2000 * place


@pytest.mark.parametrize("brs", [False, True])
def test_plugfest_res_bit_of_250_dominant_1000_recessive_750_dominant(brs):
    frame = Frame(0, "RX", 0x123, b"\1\2\3", format="fd", brs=brs)
    bits = encode(frame)
    wave = Wave.of_bits(bits, samplerate=80e6)
    got = wave.flip(_res_start_ns(wave, bits) + 250, 1000).receive()
    assert got.contents == [content(frame)]
    assert got.kinds == ["glitch"]


def test_plugfest_res_bit_150_ns_short():
    frame = Frame(0, "RX", 0x123, b"\1\2\3", format="fd", brs=True)
    bits = encode(frame)
    wave = Wave.of_bits(bits, samplerate=80e6)
    res_ns = _res_start_ns(wave, bits)
    wave.edges_ns = [edge - 150 * (edge > res_ns + 1) for edge in wave.edges_ns]
    got = wave.receive()
    assert (got.contents, got.kinds) == ([content(frame)], [])


def test_edges_that_bounce():
    rng = random.Random(3)
    frames = [random_frame(rng) for _ in range(20)]
    wave = Wave.of_bits([b for f in frames for b in encode(f) + INTERMISSION], samplerate=100e6)
    for edge_ns in list(wave.edges_ns):
        if rng.random() < 0.6:
            wave.flip(edge_ns + 20, 20)
    got = wave.receive()
    assert got.contents == [content(frame) for frame in frames]
    assert set(got.kinds) == {"glitch"}


@pytest.mark.parametrize("lead_bits", [0, 1, 20])
@pytest.mark.parametrize("inverted", [False, True])
def test_polarity_with_any_pretrigger(lead_bits, inverted):
    wave = Wave.of({"id": 0x321, "data": "CA FE"})
    ticks, end = wave.ticks()
    cut = ticks[0] - 48 * lead_bits
    ticks = [tick - cut for tick in ticks]
    if inverted:
        ticks = [0, *ticks] if lead_bits else ticks[1:]
    got = receive(ticks, end - cut, wave.samplerate)
    assert [(frame.id, frame.sample) for frame in got.frames] == [(0x321, 48 * lead_bits)]
    assert (got.kinds, got.auto.inverted) == ([], inverted)


def test_errors_before_the_first_frame_are_kept():
    got = Wave.of({"id": 0x100, "data": "55 55", "fault": "stuff-error", "tries": 2000}).receive()
    assert got.kinds == ["stuff-error", "error-frame"] * 2000
    assert len(got.frames) == 1


def test_a_bus_without_any_frame_shows_its_errors_at_a_given_rate():
    wave = Wave.of({"id": 0x100, "fault": "crc-error", "resend": False})
    assert wave.receive().events == []
    assert wave.receive(bitrate=500e3).kinds == ["crc-error", "error-frame"]


@pytest.mark.parametrize("rates", [(125e3, 1e6), (1e6, 125e3), (250e3, 500e3), (500e3, 50e3)])
def test_a_change_of_rate_loses_nothing(rates):
    first, second = (Wave.of({"id": 5, "random": 8, "count": 3}, bitrate=rate) for rate in rates)
    first.edges_ns += [first.end_ns + edge for edge in second.edges_ns]
    first.end_ns += second.end_ns
    got = first.receive()
    assert (len(got.frames), got.kinds, got.auto.rates) == (6, [], {"bitrate": rates[1]})


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("stop_edge", [-1, -6, -7])
@pytest.mark.parametrize("resume_edge", [0, 5, 6])
def test_a_gap_in_the_recording_is_no_error(inverted, stop_edge, resume_edge):
    ticks, end = Wave.of({"id": 0x123, "random": 8, "count": 3}).ticks()
    before, resume = ticks[: len(ticks) + stop_edge + 1], 2 * end + ticks[resume_edge] - 1
    after = [2 * end + tick for tick in ticks[resume_edge:]]
    after = [resume] * ((len(before) + resume_edge) & 1) + after
    auto = AutoReceiver("RX", Clock(24e6), Settings())
    events = auto.feed(array("q", [0] * inverted + before), before[-1] + 30) + auto.finish()
    auto.resume(resume)
    got = Received(events + auto.feed(array("q", after), 3 * end) + auto.finish())
    assert len(got.frames) == 4 + (stop_edge == -1) + (resume_edge == 0)
    assert set(got.kinds) <= {"truncated-frame"}


@pytest.mark.parametrize("seed", range(4))
def test_a_uart_is_not_can(seed):
    rng = random.Random(seed)
    text = ""
    for _ in range(600):
        text += "".join(f"0{byte:08b}1" for byte in rng.randbytes(rng.randint(3, 14))) + "1" * 30
    got = Wave.of_bits(levels(text), bitrate=115_200).receive()
    assert (got.events, got.auto.rates) == ([], {})
