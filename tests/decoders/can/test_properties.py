"""Seeded properties of the receiver, on waveforms from our own encoder."""

import random

import pytest

from canwire.synth.encoder import encode
from canwire.synth.faults import FAULTS, Try
from canwire_can import fields
from tests.waves import INTERMISSION, Wave, content, random_frame, receive

ALL_FORMATS = ("cc", "fd", "xl")


def traffic(frames, **keywords):
    return [bit for frame in frames for bit in encode(frame, **keywords) + INTERMISSION]


def faulty_wave(rng):
    bits = []
    for _ in range(12):
        attempt = Try(random_frame(rng, ALL_FORMATS), flagged=rng.random() < 0.7)
        bits += attempt.bits(rng.choice([None] * 8 + list(FAULTS)))
    wave = Wave.of_bits(bits, samplerate=rng.choice([41e6, 100e6]))
    for _ in range(4):
        wave.flip(rng.uniform(0, wave.end_ns), rng.choice([30, 300, 1500, 9000, 90_000]))
    return wave


def noise(rng):
    ticks, scale = [rng.randrange(3)], rng.choice([2, 8, 48, 500])
    for _ in range(rng.randrange(400)):
        bits = rng.choice([0, 0, 1, 1, 1, 1, 2, 2, 3, 4, 5, 6, 7, 11, 30])
        ticks.append(ticks[-1] + max(1, bits * scale + rng.randint(-scale // 2, scale // 2)))
    return ticks, ticks[-1] + rng.choice([1, scale, 50 * scale]), scale


@pytest.mark.parametrize("seed", range(8))
def test_any_frame_survives(seed):
    rng = random.Random(seed)
    frames = [random_frame(rng, ALL_FORMATS) for _ in range(100)]
    iso = bool(seed % 4)
    got = Wave.of_bits(traffic(frames, iso=iso), samplerate=80e6).receive()
    assert got.contents == [content(frame) for frame in frames]
    assert got.kinds == ([] if iso else ["non-iso-fd"])
    assert all(frame.ack and frame.accepted for frame in got.frames)


@pytest.mark.parametrize("seed", range(12))
def test_a_flipped_bit_never_gives_a_different_frame(seed):
    rng = random.Random(seed)
    frame = random_frame(rng, ALL_FORMATS[seed % 3 :][:1])
    bits = encode(frame)
    last = max(n for n, bit in enumerate(bits) if bit.field == fields.CRC)
    for place in rng.sample(range(last + 1), min(last, 60)):
        flipped = Try(frame, bit=place).bits("flipped-bit")
        got = Wave.of_bits(traffic([frame]) + flipped + traffic([frame]), samplerate=50e6).receive()
        assert got.contents in ([content(frame)] * 2, [content(frame)] * 3), place
        # Only where nothing checks a bit, as in XL's rate switch, can its flip go unnoticed.
        assert got.findings or bits[place].field == fields.ADS, place


@pytest.mark.parametrize("seed", range(12))
def test_how_the_input_is_cut_changes_nothing(seed):
    rng = random.Random(seed)
    wave = faulty_wave(rng)
    ticks, end = wave.ticks()
    whole = receive(ticks, end, wave.samplerate, trace=True)
    spans = [span[:3] for span in whole.auto.take_spans()]
    for cuts in (
        sorted(rng.sample(range(end), 150)),
        [tick + 1 for tick in ticks[::7] if tick < end],
    ):
        pieces = receive(ticks, end, wave.samplerate, cuts, trace=True)
        assert pieces.json == whole.json
        assert sorted(span[:3] for span in pieces.auto.take_spans()) == sorted(spans)


@pytest.mark.parametrize("frame_format", ["fd", "xl"])
def test_a_cut_anywhere_while_a_data_rate_is_being_found(frame_format):
    wave = Wave.of({"id": 1}, {"id": 2, "format": frame_format, "data": "A5"}, samplerate="50M")
    ticks, end = wave.ticks()
    whole = receive(ticks, end, wave.samplerate)
    assert (len(whole.frames), whole.kinds) == (2, [])
    for tick in ticks:
        for cut in (tick, tick + 1):
            assert receive(ticks, end, wave.samplerate, [cut]).json == whole.json, cut


@pytest.mark.parametrize("seed", range(10))
def test_no_waveform_raises_or_invents_a_frame(seed):
    rng = random.Random(seed)
    for _ in range(12):
        ticks, end, scale = noise(rng)
        for settings in ({}, {"bitrate": 1e6 / scale, "invert": False, "trace": True}):
            got = receive(ticks, end, 1e6, **settings)
            assert not got.frames
            times = [event.time_ns for event in got.events]
            assert times == sorted(times)


@pytest.mark.parametrize("seed", range(20))
def test_it_recovers_after_anything(seed):
    rng = random.Random(seed)
    frames = [random_frame(rng) for _ in range(3)]
    wave = Wave.of_bits(traffic(frames))
    ticks, end = wave.ticks()
    junk = noise(rng)[0]
    junk = [end + tick for tick in junk[: len(junk) & ~1]]
    resume = max([end, *junk])
    ticks += junk + [resume + tick for tick in ticks]
    got = receive(ticks, resume + end, wave.samplerate)
    assert got.contents == [content(frame) for frame in frames] * 2


@pytest.mark.parametrize("seed", range(6))
def test_a_capture_may_begin_and_end_anywhere_without_an_error(seed):
    rng = random.Random(seed)
    frames = [random_frame(rng, ALL_FORMATS) for _ in range(5)]
    wave = Wave.of_bits(traffic(frames), samplerate=60e6)
    ticks, end = wave.ticks()
    starts = [frame.sample for frame in wave.receive().frames]
    for _ in range(30):
        first, stop = rng.randrange(starts[1]), rng.randrange(starts[3], end)
        starts_low = sum(tick <= first for tick in ticks) & 1
        window = [0] * starts_low + [tick - first for tick in ticks if first < tick < stop]
        got = receive(window, stop - first, wave.samplerate)
        assert set(got.kinds) <= {"truncated-frame"}, (first, stop)
        assert content(frames[1]) in got.contents and content(frames[2]) in got.contents
        assert all(frame.accepted for frame in got.frames)
