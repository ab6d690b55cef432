import subprocess

import numpy as np
import pytest

from canwire.errors import CanwireError
from tests.readers.waveforms import traces
from tests.readers.waveforms.traces import FRAME, assert_edges, frames, read
from tests.support import real, tool

HEADER = """$date today $end
$version
    Icarus Verilog
$end
$timescale
    1ns
$end
$scope module tb $end
$var wire 1 ! bus $end
$var reg 1 $ clk $end
$var reg 3 # pins [3:1] $end
$var real 1 r volts $end
$scope module dut $end
$var wire 1 ! rx $end
$var wire 1 b clk $end
$upscope $end
$upscope $end
$enddefinitions $end
"""
ANALYZER = "$timescale 1ns $end $var wire 1 ! bus $end $enddefinitions $end\n"


def dump(tmp_path, body, header=HEADER):
    (tmp_path / "a.vcd").write_text(header + body)
    return tmp_path / "a.vcd"


def frame_changes(low="0!", high="1!", start_s=traces.START_S):
    times_ns = np.rint(traces.frame_edges_s(start_s) * 1e9).astype(int)
    return "".join(f"#{t}\n{high if n % 2 else low}\n" for n, t in enumerate(times_ns))


def edges_ns(capture):
    return {name: np.rint(edges * 1e9).tolist() for name, edges in capture.edges_s.items()}


@pytest.mark.parametrize("name", ["can_fd_ext_brs_64", "nmea2000_fuel_flow_gps_snippet"])
def test_sigrok_s_dump_gives_the_edges_rate_and_frames_of_its_session(tmp_path, name):
    session, path = real(f"sigrok/{name}.sr"), tmp_path / "a.vcd"
    subprocess.run([tool("sigrok-cli"), "-i", session, "-O", "vcd", "-o", path], check=True)
    expected, capture = read(session), read(path)
    for channel, edges_s in expected.edges_s.items():
        assert_edges(capture.edges_s[channel], edges_s)
    assert capture.samplerate == expected.samplerate
    path.write_text(path.read_text().replace("Acquisition", "Something"))
    assert frames(path) == frames(session) != []


def test_scopes_aliases_vectors_and_unknown_levels(tmp_path):
    body = "#0 $dumpvars x! 0$ bx # r0.5 r zb $end\n#5 0! b1 #\n#7 z! b10 # 0b 1b\n"
    body += "#9 bz0 # $comment 0! $end\n#10\n"
    capture = read(dump(tmp_path, body))
    assert edges_ns(capture) == {
        "bus": [5, 7],
        "tb.clk": [0],
        "pins[1]": [7],
        "pins[2]": [5, 7],
        "pins[3]": [5, 9],
        "tb.dut.clk": [],
    }
    assert capture.samplerate is None
    assert ["'volts'" in remark for remark in capture.remarks] == [True]


@pytest.mark.parametrize(
    ("low", "high", "channel"),
    [
        ("0!", "z!", "tb.dut.rx"),
        ("L!", "H!", "rx"),
        ("b0 !", "bU !", "bus"),
        ("b101 #", "b111 #", "pins[2]"),
    ],
)
def test_a_simulated_frame(tmp_path, low, high, channel):
    path = dump(tmp_path, f"#0\nx!\nbx #\n{frame_changes(low, high)}#400000\n")
    assert frames(path) == frames(path, channel=channel) == [FRAME]


def test_the_vectors_of_a_large_design_are_read_on_request(tmp_path):
    registers = "".join(f"$var reg 32 v{n} r{n} [31:0] $end\n" for n in range(100))
    body = f"#0\nbx #\nb1 v7\n{frame_changes('b101 #', 'b111 #')}#400000\n"
    path = dump(tmp_path, body, registers + HEADER)
    capture = read(path)
    assert list(capture.edges_s) == ["bus", "tb.clk", "tb.dut.clk"]
    assert ["left out 102 variables" in remark for remark in capture.remarks] == [True]
    assert frames(path, channel="tb.pins[2]") == [FRAME]


def test_a_late_start_and_a_pause(tmp_path):
    body = f"#1000\n1!\n{frame_changes()}#300000\n$dumpoff x! $end\n#900000\n$dumpon 1! $end\n"
    path = dump(tmp_path, body + frame_changes(start_s=1e-3) + "#2000000\n")
    capture = read(path)
    assert (capture.waveform.start_ns, capture.gaps_s) == (1000, [(299e-6, 899e-6)])
    assert frames(path) == [FRAME, FRAME]


@pytest.mark.parametrize("rate", [1e6, 12.5e6, 24e6])
def test_the_sample_rate_shows_in_the_times(tmp_path, rate):
    samples = np.cumsum(np.random.default_rng(1).integers(2, 60, 40))
    body = "".join(f"#{round(s * 1e9 / rate)} {n % 2}!\n" for n, s in enumerate(samples))
    path = dump(tmp_path, body, ANALYZER)
    assert read(path).samplerate == pytest.approx(rate)


def test_the_bit_rate_of_an_ideal_signal_is_no_sample_rate(tmp_path):
    path = dump(tmp_path, f"#0 1!\n{frame_changes()}", ANALYZER)
    assert read(path).samplerate is None


def test_damage_is_counted_and_a_cut_is_told(tmp_path):
    capture = read(dump(tmp_path, "#0 1!\n#50 0!\nwhat is this\n#60 1!\n1?\n#70 0!\n#7"))
    assert edges_ns(capture)["bus"] == [50, 60, 70]
    assert "line 25: its last value is cut off" in capture.remarks[0]
    assert "2 lines could not be read; the first is line 21" in capture.remarks[1]
    assert "'what is this'" in capture.remarks[1]


@pytest.mark.parametrize(
    ("header", "body", "message"),
    [
        (HEADER, "#9\n#8\n", "line 20: time runs backwards"),
        (HEADER.replace("1ns", ""), "#0\n", "--time-unit"),
        (HEADER[:200], "", "cut off"),
        ("$timescale 1ns $end " + "$scope module a $end\n" * 300, "", "nested"),
        ("$var reg 1 c v $end\n" * 70_000, "", "more than 65,536"),
        (HEADER, "1" * (1 << 21), "a line of more than"),
    ],
    ids=range(6),
)
def test_refusals(tmp_path, header, body, message):
    with pytest.raises(CanwireError, match=message):
        read(dump(tmp_path, body, header))
