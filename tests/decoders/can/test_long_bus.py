"""A bus as it really is: many clocks, cable delay, late ACKs, jitter, and unequal sample points."""

import random

import pytest

from canwire.synth import Scenario
from canwire.synth.faults import Try
from canwire.synth.player import time_bits
from tests.waves import Wave, content, random_frame

KINDS = {
    None: [],
    "crc-error": ["crc-error", "error-frame"],
    "no-ack": ["ack-error", "error-frame"],
    "form-error": ["form-error", "error-frame"],
    "overload": ["overload-frame"],
}


def long_bus(seed, samples, faults):
    """The wave, and the frames and kinds of finding that it holds."""
    rng = random.Random(seed)
    bitrate, formats = rng.choice([125e3, 500e3, 1e6]), ["cc", "fd"][: 1 + (samples >= 4)]
    fastest = rng.choice([2e6, 5e6]) if "fd" in formats else bitrate
    bit_ns, fast_ns = 1e9 / bitrate, 1e9 / fastest
    now_ns, all_edges, frames, kinds = 20 * bit_ns, [], [], []
    for fault in [None, *rng.choices(faults, k=11)]:
        frame, point = random_frame(rng, formats), rng.choice([0.75, 0.8, 0.875])
        timing = Scenario(sendings=(), bitrate=bitrate, data_bitrate=fastest, sample_point=point)
        clock_error, asymmetry_ns = rng.uniform(-0.004, 0.004), rng.uniform(-0.08, 0.15) * fast_ns
        edges, end_ns = time_bits(Try(frame).bits(fault), timing, now_ns, clock_error, asymmetry_ns)
        if samples >= 4:  # a near node begins, and loses arbitration to a far one
            delay_ns = rng.uniform(0, 0.3) * bit_ns
            edges = [edge + delay_ns * (n not in (0, 2)) for n, edge in enumerate(edges)]
            end_ns += delay_ns
        if fault is None:
            late_ns = rng.uniform(0, 0.55) * bit_ns
            edges[-2:] = edges[-2] + late_ns, edges[-1] + late_ns + rng.uniform(0, 0.25) * bit_ns
        all_edges += [edge + rng.gauss(0, 0.001 * samples * fast_ns) for edge in edges]
        now_ns = end_ns + rng.choice([0, -0.3, 17.3]) * bit_ns
        frames += [content(frame)] * (fault != "crc-error")
        kinds += KINDS[fault]
    return Wave(all_edges, now_ns + 30 * bit_ns, fastest * samples), frames, kinds


@pytest.mark.parametrize("samples", [2, 2.5, 3, 4, 8, 24])
def test_a_healthy_bus_gives_no_alarm(samples):
    for seed in range(25):
        wave, frames, _ = long_bus(seed, samples, [None])
        got = wave.receive()
        assert got.contents == frames and set(got.kinds) <= {"undersampled"}, seed


@pytest.mark.parametrize("samples", [8, 24])
def test_each_fault_keeps_its_kind(samples):
    for seed in range(15):
        wave, frames, kinds = long_bus(seed, samples, list(KINDS))
        got = wave.receive()
        assert (got.contents, got.kinds) == (frames, kinds), seed


@pytest.mark.parametrize("samples", [2, 2.5])
def test_a_crc_error_that_the_nodes_flag_is_not_repaired(samples):
    for seed in range(40):
        wave, frames, _ = long_bus(seed, samples, ["crc-error"])
        assert wave.receive().contents == frames, seed
