"""Signal quality: what was injected is measured back, and hardware gives no false warning."""

import random

import pytest

from canwire.analysis import Analyzer
from canwire.capture import Capture
from canwire.options import Options
from tests.support import ROOT, json_lines, real, real_names, run_canwire
from tests.waves import Received, Wave, make_capture

SIGNAL_KINDS = {"bit-asymmetry", "clock-deviation", "sample-margin"}
FD = {"id": 0x123, "format": "fd", "random": 16, "count": 12, "gap": "1333us"}


class Analysed(Received):
    def __init__(self, analyzer, events):
        super().__init__(events)
        self.sections = analyzer.statistics().buses[0].sections
        self.ids = self.sections["signal"].data["ids"]
        self.notes = " ".join(self.sections["signal"].notes)
        self.kinds = [kind for kind in self.kinds if kind in SIGNAL_KINDS]


def of_wave(wave, **settings):
    analyzer = Analyzer()
    return Analysed(analyzer, analyzer.run(wave.receive(measure=True, **settings).events))


def of_file(path):
    with Capture(path, Options()) as capture:
        analyzer = Analyzer.for_capture(capture)
        return Analysed(analyzer, analyzer.events_of(capture))


def is_measured_back(seed):
    rng = random.Random(seed)
    asymmetry_ns = rng.randint(-120, 200)
    clock_ppm = rng.choice([0, rng.randint(-200, 200), rng.randint(-15_000, 15_000)])
    frame = {
        **rng.choice([{"id": 0x321, "random": 8}, {"id": 7, "data": "55"}, FD]),
        **rng.choice([{"gap": "0s"}, {"every": "1ms"}, {"every": "1ms", "jitter": "5us"}]),
        "count": rng.choice([1, 5, 60]),
    }
    samplerate = rng.choice(["10M", "16M", "24M", "25M", "100M", "500M"])
    wave = Wave.of(
        frame,
        samplerate=samplerate,
        asymmetry=f"{asymmetry_ns}ns",
        clock_error=f"{clock_ppm / 1e4}%",
    )
    (row,) = of_wave(wave).ids
    assert abs(row["asymmetry_ns"] - asymmetry_ns) <= row["asymmetry_uncertainty_ns"]
    assert row["asymmetry_uncertainty_ns"] < 3 * 1e9 / wave.samplerate + 15
    return abs(row["clock_ppm"] - clock_ppm) <= row["clock_uncertainty_ppm"]


def test_injected_values_lie_within_the_stated_uncertainty():
    """The clock can be missed where every frame starts at the same place between two samples."""
    assert sum(map(is_measured_back, range(200))) >= 198


@pytest.mark.parametrize("samplerate", ["24M", "40M", "100M"])
@pytest.mark.parametrize("count", [1, 30])
@pytest.mark.parametrize(
    ("asymmetry", "kinds"),
    [("150ns", ["bit-asymmetry"]), ("20ns", []), ("0ns", []), ("-130ns", ["bit-asymmetry"])],
)
def test_asymmetry_at_2_mbit(samplerate, count, asymmetry, kinds):
    frames = [{**FD, "id": identifier, "count": count} for identifier in (1, 2, 3)]
    assert of_wave(Wave.of(*frames, samplerate=samplerate, asymmetry=asymmetry)).kinds == kinds


def test_the_limit_at_5_mbit_is_tighter():
    found = [
        of_wave(Wave.of(FD, samplerate="400M", data_bitrate=rate, asymmetry="90ns")).kinds
        for rate in ("2M", "5M")
    ]
    assert found == [[], ["bit-asymmetry"]]


def test_the_finding_names_the_sender_that_is_off():
    got = of_wave(Wave.of({**FD, "id": 1}, {**FD, "id": 2, "clock_error": "1.2%"}))
    assert [(one.kind, one.id) for one in got.findings] == [("clock-deviation", 2)]


def test_a_recorder_that_miscounts_every_pulse_is_no_fast_clock():
    wave = Wave.of(FD, samplerate="100M")
    wave.edges_ns = [edge_ns - 10 * n for n, edge_ns in enumerate(wave.edges_ns)]
    got = of_wave(wave)
    assert got.kinds == [] and "off by -10 ns" in got.notes
    assert abs(got.ids[0]["clock_ppm"]) < 100


@pytest.mark.parametrize("keys", [{"random": 8}, {"format": "fd", "random": 16}], ids=str)
@pytest.mark.parametrize("error", ["1%", "-1%", "2.5%"])
def test_a_few_frames_show_a_wrong_clock(keys, error):
    wave = Wave.of({"id": 0x123, "count": 10, **keys}, clock_error=error)
    assert of_wave(wave).kinds == ["clock-deviation"]


def test_fd_light_responders_may_be_off():
    frame = {**FD, "brs": False, "clock_error": "4%"}
    assert (
        of_wave(Wave.of({**frame, "clock_error": "0%"}, {**frame, "id": 9}), fd_light=True).kinds
        == []
    )


def test_one_early_edge_narrows_the_sample_points():
    wave = Wave.of({"id": 0x555, "data": "55 55"}, samplerate="100M")
    wave.edges_ns[21] -= 0.27 * 2000
    got = of_wave(wave)
    assert got.kinds == ["sample-margin"]
    assert got.ids[0]["sample_points"] == [0, 0.73]
    assert got.sections["signal"].data["phases"][0].recommended_point < 0.73


def test_too_few_samples_are_said_and_not_warned_of():
    got = of_wave(Wave.of(FD, samplerate="10M", asymmetry="150ns"))
    assert got.kinds == [] and "too low to judge" in got.notes


def test_identifiers_are_grouped_by_transmitter():
    nodes = [{"clock_error": "0.03%"}, {"clock_error": "-0.04%"}, {"asymmetry": "80ns"}]
    frames = [
        {"id": 0x10 * number + n, "random": 8, "count": 10, **node}
        for number, node in enumerate(nodes, 1)
        for n in (1, 2)
    ]
    got = of_wave(Wave.of(*frames, samplerate="100M"))
    groups = got.sections["signal"].data["transmitters"]
    assert sorted(groups) == [[0x11, 0x12], [0x21, 0x22], [0x31, 0x32]]
    assert "within the uncertainty look like one" in got.notes


def test_canopen_tells_the_node():
    rows = of_file(ROOT / "tests/released/b70208a/machine.sr").sections["signal_by_node"].data
    assert [(row["node"], row["frames"]) for row in rows] == [(1, 8), (2, 88), (3, 48)]


@pytest.mark.parametrize("name", real_names("kvaser/*.sr") + real_names("sigrok/*.sr"))
def test_hardware_is_plausible_and_gets_no_warning(name):
    got = of_file(real(name))
    assert got.kinds == []
    for row in got.ids:
        assert abs(row["clock_ppm"]) < 2000 + row["clock_uncertainty_ppm"]
        assert abs(row["asymmetry_ns"]) < 30 + row["asymmetry_uncertainty_ns"]


def test_the_command_shows_it_everywhere(tmp_path):
    path = make_capture(tmp_path / "a.sr", FD, samplerate="100M", asymmetry="150ns")
    text = run_canwire("analyze", path, "--html", tmp_path / "a.html").stdout
    assert "150 ± 10 ns too short at 2 Mbit/s, where the limit is 100 ns" in " ".join(text.split())
    assert "Place in the bit" in (tmp_path / "a.html").read_text("utf-8")
    assert '"asymmetry_ns":150.0' in run_canwire("analyze", path, "--json").stdout
    assert json_lines(run_canwire("analyze", path, "--json").stdout)[0]["kind"] == "bit-asymmetry"
