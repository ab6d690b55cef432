"""Several channels: which are buses, how they merge, and what is said of the others."""

import random
import subprocess
import zipfile

import numpy as np
import pytest

import canwire
from canwire.capture import Capture
from canwire.options import Options, parse_options
from canwire.reception import receivers as buses
from tests.support import real, run_canwire, tool
from tests.waves import Received, Wave, levels

FRAMES = {"id": 0x100, "random": 8, "count": 20}


def save(path, samplerate=24e6, **waves):
    """Each wave is a channel, named by its keyword."""
    ends = []
    for wave in waves.values():
        wave.samplerate = samplerate
        ends.append(wave.ticks()[1])
    samples = np.zeros(max(ends), np.uint8)
    for bit, wave in enumerate(waves.values()):
        flips = np.zeros(len(samples), np.uint8)
        flips[wave.ticks()[0]] = 1
        samples |= (~np.cumsum(flips, dtype=np.uint8) & 1) << bit
    probes = "".join(f"probe{number}={name}\n" for number, name in enumerate(waves, 1))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("metadata", f"[device 1]\nsamplerate={samplerate:.0f}\n{probes}")
        archive.writestr("logic-1", samples.tobytes())
    return path


def read(path, **options):
    remarks = []
    with Capture(path, parse_options(Options, options), remarks.append) as capture:
        return Received(capture.events()), "\n".join(remarks)


def constant(level):
    return Wave([] if level else [0], 1e6, 0)


def uart(count=200):
    rng = random.Random(1)
    text = "".join(
        f"0{rng.randrange(256):08b}1" + "1" * rng.choice([0, 0, 9]) for _ in range(count)
    )
    return Wave.of_bits(levels(text), bitrate=115_200)


def inverted(wave):
    return Wave([0, *wave.edges_ns], wave.end_ns, 0)


def test_buses_merge_in_time_order_and_other_channels_stay_out(tmp_path):
    path = save(
        tmp_path / "a.sr",
        low=constant(0),
        A=Wave.of({**FRAMES, "count": 400, "fault": "crc-error"}),
        uart=uart(),
        clock=Wave(list(range(500, 5_000_000, 500)), 5e6, 0),
        B=inverted(Wave.of({**FRAMES, "format": "fd", "at": "60ms"}, bitrate="125k")),
        high=constant(1),
    )
    got, said = read(path)
    assert [frame.bus for frame in got.frames].count("A") == 400
    assert [frame.bus for frame in got.frames].count("B") == 20
    assert (len(got.frames), got.kinds) == (420, ["crc-error", "error-frame"])
    times = [event.time_ns for event in got.events]
    assert times == sorted(times)
    assert "Channel A: CAN at 500 kbit/s, 48 samples a bit" in said
    assert "Channel B: CAN at 125 kbit/s, FD data at 2 Mbit/s, inverted" in said
    for choice in ("B", "b", 4):
        assert {frame.bus for frame in read(path, channel=choice)[0].frames} == {"B"}


def test_a_channel_that_is_not_can_holds_back_only_so_much(tmp_path, monkeypatch):
    monkeypatch.setattr(buses, "MOST_HELD_EVENTS", 50)
    path = save(tmp_path / "a.sr", A=Wave.of({**FRAMES, "count": 900}), uart=uart(2000))
    with Capture(path, Options(canopen=False)) as capture:
        events = capture.events()
        next(events)
        assert capture.source.progress() < 0.5
        assert len(list(events)) == 899


def test_a_txd_pin_is_no_bus_full_of_errors(tmp_path):
    path = save(tmp_path / "a.sr", TX=Wave.of({**FRAMES, "ack": False}), RX=Wave.of(FRAMES))
    got, said = read(path)
    assert ({frame.bus for frame in got.frames}, got.kinds) == ({"RX"}, [])
    assert "TXD pin of a node on RX" in said
    assert read(path, channel="TX")[0].kinds == ["ack-error"] * 20


@pytest.mark.parametrize(
    ("wave", "samplerate", "words"),
    [
        (constant(1), 24e6, ["idle", "Check the probe"]),
        (constant(0), 24e6, ["always low", "shorted"]),
        (Wave([1e5, 2e5], 1e6, 0), 24e6, ["nearly idle"]),
        (Wave.of(FRAMES), 600e3, ["too few samples a bit", "record at"]),
        (uart(), 24e6, ["not CAN"]),
        (Wave.of({"id": 5, "fault": "crc-error", "resend": False}), 24e6, ["--bitrate 500k"]),
    ],
)
def test_where_nothing_decodes_it_says_why(tmp_path, wave, samplerate, words):
    got, said = read(save(tmp_path / "a.sr", samplerate, RX=wave))
    assert got.events == []
    assert all(word in said for word in ["no CAN frames found", *words]), said


def test_a_given_rate_shows_the_errors_of_the_one_active_channel(tmp_path):
    broken = Wave.of({"id": 5, "fault": "crc-error", "resend": False})
    path = save(tmp_path / "a.sr", idle=constant(1), RX=broken)
    assert read(path, bitrate="500k")[0].kinds == ["crc-error", "error-frame"]


def test_sigroks_test_patterns_are_not_can(tmp_path):
    demo = ["-d", "demo:analog_channels=0", "-c", "samplerate=24M", "--samples", "20000"]
    subprocess.run([tool("sigrok-cli"), *demo, "-o", tmp_path / "a.sr"], check=True)
    got, said = read(tmp_path / "a.sr")
    assert got.events == [] and "no CAN frames found" in said


def test_one_bus_on_two_probes_is_pointed_out_once(tmp_path):
    got, said = read(save(tmp_path / "a.sr", L=Wave.of(FRAMES), H=inverted(Wave.of(FRAMES))))
    assert (len(got.frames), said.count("same bus")) == (40, 1)


def test_a_wrong_rate_is_pointed_out(tmp_path):
    got, said = read(save(tmp_path / "a.sr", RX=Wave.of(FRAMES)), bitrate="250k")
    assert got.frames == [] and "try without --bitrate" in said


def test_misuse_raises_with_the_remedy(tmp_path):
    path = save(tmp_path / "a.sr", RX=constant(1))
    with pytest.raises(canwire.CanwireError, match=r"no channel 'TX'.*one of RX"):
        list(canwire.read(path, channel="TX"))
    with pytest.raises(canwire.CanwireError, match=r"--bitrate.*like 500k"):
        list(canwire.read(path, bitrate="fast"))
    with pytest.raises(canwire.CanwireError, match="above its sample rate"):
        list(canwire.read(path, bitrate="100M"))
    with pytest.raises(canwire.CanwireError, match="no option 'baud'"):
        list(canwire.read(path, baud=1))


def test_a_counter_of_another_design_is_not_called_a_piece_of_a_frame():
    done = run_canwire("decode", real("formats/wellen_spi_write.vcd"))
    assert "no CAN frames found" in done.stderr
    assert "looks like CAN" not in done.stderr
