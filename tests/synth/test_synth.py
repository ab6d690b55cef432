"""Scenario files, and the encoder against hardware."""

import zipfile

import pytest

import canwire
from canwire.capture import Capture
from canwire.options import Options
from canwire.synth import load_scenario, synthesize
from canwire.synth.encoder import encode
from tests.support import ROOT, real, run_canwire
from tests.waves import Wave


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.mark.parametrize("capture", sorted((ROOT / "captures").glob("*.sr")), ids=lambda p: p.name)
def test_each_bundled_capture_is_what_its_scenario_makes(capture, tmp_path):
    synthesize(load_scenario(capture.with_suffix(".toml")), tmp_path / "a.sr")
    assert members(tmp_path / "a.sr") == members(capture)


def test_the_encoder_puts_edges_where_kvaser_hardware_does():
    with Capture(real("kvaser/set2-10MHz.sr"), Options()) as capture:
        frames = list(capture.received(measure=True))
    assert len(frames) == 1000
    for frame in frames:
        bits = [1] + [bit.level for bit in encode(frame)[:-10]]
        assert [n for n in range(len(bits) - 1) if bits[n] != bits[n + 1]] == frame.signal.bits


def test_frames_wait_for_the_bus_and_arbitrate():
    got = Wave.of(
        {"id": 0x700, "at": "1ms", "every": "2ms", "data": ["01", "02"]},
        {"id": 0x300, "at": "1010us"},
        {"id": 0x200, "at": "1020us"},
    ).receive()
    assert [(frame.id, frame.data) for frame in got.frames] == [
        (0x700, b"\1"),
        (0x200, b""),
        (0x300, b""),
        (0x700, b"\2"),
    ]
    assert (got.frames[0].time_ns, got.frames[3].time_ns) == (1_000_000, 3_000_000)
    assert got.frames[1].time_ns == got.frames[0].end_ns + 3 * 2000


def test_clock_error_asymmetry_glitches_and_holds():
    plain = Wave.of({"id": 0x555}).edges_ns
    bent = Wave.of({"id": 0x555}, clock_error="2%", asymmetry="100ns").edges_ns
    assert bent[2] - bent[0] == pytest.approx((plain[2] - plain[0]) / 1.02)
    assert bent[1] - bent[0] == pytest.approx(2000 / 1.02 + 100)
    extras = {"glitch": [{"at": "1ms", "length": "90ns"}], "hold": [{"at": "2ms", "length": "1ms"}]}
    found = Wave.of({"id": 1}, **extras).receive().findings
    assert [(one.kind, one.time_ns) for one in found] == [
        ("glitch", 10**6),
        ("stuck-dominant", 2 * 10**6),
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "key frame"),
        ("id =", "line 1"),
        ("version = 2", "upgrade"),
        ("bitrate = 'fast'\n[[frame]]\nid = 1", "key bitrate"),
        ("[[frame]]\nid = 1\n[[frame]]\nid = 2\ndta = '01'", "dta"),
        ("[[frame]]\ndata = '01'", "id"),
        ("[[frame]]\nid = 1\ndata = 'zz'", "as hex"),
        ("[[frame]]\nid = 1\nrandom = 9", "up to 8 bytes"),
        ("[[frame]]\nid = 1\nformat = 'fd'\nrandom = 9", "12, 16"),
        ("[[frame]]\nid = 1\nfault = 'gremlin'", "choose from"),
        ("[[frame]]\nid = 1\nat = 5", "with a unit"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, words):
    (tmp_path / "a.toml").write_text(text + "\n")
    with pytest.raises(canwire.CanwireError, match=f"a.toml.*{words}"):
        load_scenario(tmp_path / "a.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_command_with_a_file_saved_on_windows(tmp_path, encoding):
    text = "invert = true\r\n[[frame]]\r\nid = 0x12\r\nat = '250µs'\r\n"
    (tmp_path / "a.toml").write_bytes(text.encode(encoding))
    assert run_canwire("synth", tmp_path / "a.toml").returncode == 0
    assert [(frame.id, frame.time_ns) for frame in canwire.read(tmp_path / "a.sr")] == [
        (0x12, 250_000)
    ]
