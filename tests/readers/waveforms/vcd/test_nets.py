import numpy as np
import pytest

import canwire
from tests.readers.waveforms import traces
from tests.readers.waveforms.traces import FRAME, frames, read
from tests.support import real


def dump(tmp_path, nets, fillers=0, header=""):
    """`nets` has the edges of each, in ns."""
    nets = nets | {f"filler{n}": np.arange(20 + n) * 700 + n for n in range(fillers)}
    header = "$version GHDL v0 $end $timescale 1 ns $end $scope module tb $end\n" + header
    header += "".join(f"$var reg 1 c{n} {name} $end\n" for n, name in enumerate(nets))
    changes = sorted(
        (int(time), f"{place % 2}c{n}")
        for n, edges in enumerate(nets.values())
        for place, time in enumerate(edges)
    )
    body = "".join(f"#{time}\n{change}\n" for time, change in changes)
    (path := tmp_path / "a.vcd").write_text(
        f"{header}$enddefinitions $end\n#0\n{body}#{changes[-1][0] + 100_000}\n"
    )
    return path


def bus(*identifiers):
    bits = "1" * 20 + "".join(traces.frame_bits(identifier) for identifier in identifiers)
    return (np.flatnonzero(np.diff([*map(int, bits)])) + 1) * 2000


def test_the_same_bus_on_58_nets_of_a_large_design_is_one_bus(tmp_path):
    path = traces.design(tmp_path / "a.vcd", frames=12, noise_nets=600, changes_per_frame=5000)
    capture = read(path)
    assert list(capture.edges_s) == ["can_bus"]
    assert ["can_bus is read for 57 other nets" in text for text in capture.remarks] == [True]
    expected = [(FRAME[0], count.to_bytes(4)) for count in range(12)]
    assert frames(path) == frames(path, channel="tb.dut.u3.can_rx") == expected


@pytest.mark.parametrize("fillers", [0, 80])
def test_copies_are_merged_but_two_buses_stay_two(tmp_path, fillers):
    one, two = bus(1, 2, 3), bus(1, 2, 4)
    nets = {"late": one + 1500, "n1": one, "inverted": [0, *one], "n2": two, "again": two}
    path = dump(tmp_path, nets, fillers)
    found = sorted((frame.bus, frame.id) for frame in canwire.read(path))
    assert found == [("n1", 1), ("n1", 2), ("n1", 3), ("n2", 1), ("n2", 2), ("n2", 4)]


@pytest.mark.parametrize(
    "name", ["clean-fd-1m-5m", "lone-fd", "busoff-recovery", "probe-wander-cc"]
)
def test_a_controller_s_bus_is_found_among_nameless_nets_even_if_sick(tmp_path, name):
    edges = np.rint(read(real(f"controllers/{name}.vcd")).edges_s["bus"] * 1e9)
    chance = np.random.default_rng(1)
    nets = {f"n{n}": np.cumsum(chance.geometric(0.5, 60)) * 2000 for n in range(66)}
    assert "x" in read(dump(tmp_path, nets | {"x": edges})).edges_s


def test_a_bus_on_a_row_of_pins(tmp_path):
    wide = "".join(f"$var reg 32 v{n} r{n} [31:0] $end\n" for n in range(20))
    path = dump(tmp_path, {"x": bus(5)}, 80, wide + "$var wire 8 p uo_out [7:0] $end\n")
    path.write_text(
        path.read_text()
        .replace("\n0c0", "\nb001 p")
        .replace("\n1c0", "\nb101 p")
        .replace("#0\n", "#0\nbx p\n", 1)
    )
    assert [(frame.bus, frame.id) for frame in canwire.read(path)] == [("uo_out[2]", 5)]


def test_a_net_with_only_the_first_frames_is_not_the_bus(tmp_path):
    path = dump(tmp_path, {"early": bus(1) - 40, "whole": bus(1, 2, 3)})
    assert [(frame.bus, frame.id) for frame in canwire.read(path)] == [
        ("whole", n) for n in (1, 2, 3)
    ]


@pytest.mark.parametrize(
    ("timescale", "bit", "words"),
    [
        ("1 s", 10, "1 s is read as 100 ns"),
        ("1 ps", 20, "1 ps is read as 100 ns"),
        ("1 ns", 2, "1 ns is read as 1 us"),
    ],
)
def test_a_testbench_that_takes_no_care_of_time(tmp_path, timescale, bit, words):
    path = dump(tmp_path, {"tx": bus(1, 2) // 2000 * bit}, 2)
    path.write_text(path.read_text().replace("1 ns", timescale))
    assert words in read(path).remarks[0]
    assert frames(path) == frames(path, channel="tb.tx") == [(1, FRAME[1]), (2, FRAME[1])]


def test_vivado_s_analyzer_counts_samples(tmp_path):
    path = dump(tmp_path, {"rx": bus(1) // 20, "_TRIGGER": [], "_WINDOW": []})
    capture = read(path, samplerate="50M")
    traces.assert_edges(capture.edges_s["rx"], bus(1) / 1e9)
    assert (capture.samplerate, capture.remarks) == (50e6, [])


def test_migen_omits_half_the_header(tmp_path):
    text = (path := dump(tmp_path, {"rx": bus(1)})).read_text()
    path.write_text(text[text.index("$var") :].replace("$enddefinitions", "$dumpvars"))
    assert frames(path, time_unit="ns") == [(1, FRAME[1])]


def test_a_design_without_can_says_so():
    path = real("formats/wellen_spi_write.vcd")
    assert list(canwire.read(path)) == []
    assert "name the bus with --channel" in read(path).remarks[0]
