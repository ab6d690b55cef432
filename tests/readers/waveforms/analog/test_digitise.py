import subprocess
import sys

import numpy as np
import pytest

from canwire.readers.waveforms.analog.slicer import Slicer
from tests.readers.waveforms import traces
from tests.readers.waveforms.traces import FRAME, assert_edges, frames, read, write_zip
from tests.support import real, tool

RATE = 25e6
SCOPE = "formats/scope_canh_canl.csv"
SCOPE_FRAME = (0x18EA004A, bytes.fromhex("ecfe00"))


def session(tmp_path, analog, logic=None, rate=RATE):
    return write_zip(tmp_path / "a.sr", traces.sr_members(rate, analog, logic))


def bus(length_s=400e-6, start_s=traces.START_S, rate=RATE, **shape):
    """The times, the edges of one frame, and its dominance."""
    times_s, edges_s = np.arange(round(length_s * rate)) / rate, traces.frame_edges_s(start_s)
    return times_s, edges_s, traces.dominance_at(times_s, edges_s, **shape)


def noise(like, sigma, seed=1):
    return np.random.default_rng(seed).normal(0, sigma, len(like))


def moving(edges_s):
    return edges_s[edges_s > 0]


@pytest.mark.parametrize("channel", [None, "CH1", "CH2", "CH2-CH1"])
def test_a_real_bus_as_a_pair_or_by_either_wire(channel):
    assert frames(real(SCOPE), channel=channel) == [SCOPE_FRAME]


def test_a_real_pair_is_one_channel_and_takes_the_overrides():
    assert list(read(real(SCOPE)).edges_s) == ["CH1-CH2"]
    assert frames(real(SCOPE), threshold="900mV") == [SCOPE_FRAME]
    assert frames(real(SCOPE), invert=True) == [SCOPE_FRAME]
    assert "not between the levels of CH1-CH2" in read(real(SCOPE), threshold=3).remarks[0]


@pytest.mark.parametrize("rate", [2.5e6, 25e6, 2e9])
def test_edges_lie_between_samples(tmp_path, rate):
    _, edges_s, dominance = bus(start_s=40.013e-6, rate=rate, rise_s=max(2.2 / rate, 150e-9))
    capture = read(session(tmp_path, {"L": 2.5 - dominance}, rate=rate))
    assert_edges(capture.only, edges_s, max(0.05 / rate, 2e-9))
    assert capture.samplerate == rate


@pytest.mark.parametrize("sigma", [0.03, 0.1, 0.18])
@pytest.mark.parametrize("scale", [1, -0.1])
def test_one_frame_after_a_long_noisy_idle(tmp_path, sigma, scale):
    _, edges_s, dominance = bus(40e-3, 39e-3)
    volts = np.rint((2.5 + dominance + noise(dominance, sigma)) / 0.04) * 0.04 * scale
    assert_edges(moving(read(session(tmp_path, {"A": volts})).only), edges_s, 80e-9)


def test_power_on_spikes_and_a_flickering_last_digit_do_not_move_the_threshold(tmp_path):
    times_s, edges_s, dominance = bus(20e-3, 19e-3)
    volts = np.where(times_s < 5e-3, 0, 2.5) + dominance + 0.08 * (noise(times_s, 1) > 0)
    volts[150_000:450_000:3000] = -12
    assert_edges(moving(read(session(tmp_path, {"H": volts})).only), edges_s, 20e-9)


@pytest.mark.parametrize("sigma", [0, 0.01, 0.02, 0.2])
def test_a_silent_bus_has_no_edges(tmp_path, sigma):
    volts = np.rint((2.5 + noise(range(300_000), sigma)) / 0.04) * 0.04
    capture = read(session(tmp_path, {"H": volts}))
    assert len(capture.only) == 0
    assert "no analog channel switches" in capture.remarks[0]


def test_a_weak_far_node_among_strong_near_ones(tmp_path):
    _, _, dominance = bus()
    volts = np.concatenate([2.8 * dominance] * 20 + [1.1 * dominance])
    assert frames(session(tmp_path, {"diff": volts + noise(volts, 0.03)})) == [FRAME] * 21


def test_ringing_through_the_threshold_is_no_edge(tmp_path):
    _, edges_s, dominance = bus(rise_s=40e-9)
    steps = np.arange(25)
    ring = np.convolve(
        np.diff(dominance, prepend=0), 0.95 * np.cos(steps * np.pi / 4) * 0.89**steps
    )
    volts = dominance + ring[: len(dominance)]
    assert np.count_nonzero(np.diff(volts > 0.5)) > len(edges_s)
    assert len(moving(read(session(tmp_path, {"diff": volts})).only)) == len(edges_s)


@pytest.mark.parametrize("hum_hz", [0, 2e3, 70e3, 900e3])
def test_a_pair_rejects_common_mode_and_is_found_among_other_channels(tmp_path, hum_hz):
    times_s, edges_s, dominance = bus(2e-3)
    common = 2.3 + 2 * np.sin(2 * np.pi * hum_hz * times_s)
    analog = {
        "L": common - 1.3 * dominance + noise(times_s, 0.02, 1),
        "supply": 24 + noise(times_s, 0.05, 2),
        "H": common + 0.7 * dominance + noise(times_s, 0.02, 3),
    }
    capture = read(session(tmp_path, analog))
    assert list(capture.edges_s) == ["H-L", "supply"]
    assert_edges(capture.edges_s["H-L"], edges_s, 20e-9)
    assert len(capture.edges_s["supply"]) == 0


def test_wires_of_two_buses_and_a_receiver_pin_are_no_pair(tmp_path):
    first, second = bus()[2], bus(start_s=97e-6)[2]
    analog = {"H1": 2.5 + first, "L2": 2.5 - second, "RXD1": 3.3 - 3.3 * first}
    assert list(read(session(tmp_path, analog)).edges_s) == list(analog)


def test_a_pair_with_one_wire_shorted_is_read_by_the_other(tmp_path):
    _, _, dominance = bus()
    analog = {"H": 0.3 + 2 * dominance + noise(dominance, 0.02), "L": noise(dominance, 0.02, 2)}
    assert frames(session(tmp_path, analog)) == [FRAME]


def test_a_mixed_session_offers_both_kinds(tmp_path):
    times_s, edges_s, dominance = bus(12e-3, 5.2e-3)
    logic = traces.levels_at(times_s, traces.frame_edges_s())
    path = session(tmp_path, {"H": 2.5 + dominance, "L": (2.5 - dominance)[:-999]}, logic)
    capture = read(path)
    assert_edges(capture.edges_s["RX"], traces.frame_edges_s())
    assert_edges(capture.edges_s["H-L"], edges_s, 2e-9)
    assert frames(path, channel="RX") == frames(path, channel="H-L") == [FRAME]


def test_a_mixed_session_that_sigrok_wrote(tmp_path):
    demo = ["-d", "demo", "-C", "D1,A0", "--samples", "3000", "-o", tmp_path / "a.sr"]
    subprocess.run([tool("sigrok-cli"), *demo], check=True)
    capture = read(tmp_path / "a.sr")
    assert list(capture.edges_s) == ["D1", "A0"]
    assert_edges(np.diff(moving(capture.edges_s["A0"])), 5 / 200e3)


def test_a_logic_session_loads_no_numpy(tmp_path):
    path = session(tmp_path, {}, bus()[2] < 0.5)
    script = (
        "import sys; from canwire.capture import Capture, Options;"
        "Capture(sys.argv[1], Options()); sys.exit('numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script, path], check=False).returncode == 0


@pytest.mark.parametrize("smoothing", [1, 5])
@pytest.mark.parametrize("size", [1, 7, 500])
def test_the_slicer_gives_the_same_edges_in_pieces(size, smoothing):
    _, _, dominance = bus(120e-6, rise_s=900e-9)
    volts = (dominance + noise(dominance, 0.08)).astype(np.float32)
    ticks = np.arange(len(volts)) * 64
    slicer = Slicer(0.5, 0.2, smoothing)
    parts = [
        slicer.edges(ticks[n : n + size], volts[n : n + size]) for n in range(0, len(volts), size)
    ]
    assert (
        np.concatenate(parts).tolist() == Slicer(0.5, 0.2, smoothing).edges(ticks, volts).tolist()
    )


def test_a_math_channel_is_not_paired_with_a_wire(tmp_path):
    _, _, dominance = bus()
    high, low = 2.5 + dominance + noise(dominance, 0.03), 2.5 - dominance
    capture = read(session(tmp_path, {"CH1": high, "CH2": low, "MATH": high - low}))
    assert list(capture.edges_s) == ["CH1-CH2", "MATH"]
