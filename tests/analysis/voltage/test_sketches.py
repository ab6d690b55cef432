"""Traces from `canwire synth`: what the simulated circuits do not cover."""

import subprocess

import numpy as np
import pytest

from canwire.analysis.voltage.tables import TITLE
from canwire.errors import CanwireError
from canwire.synth import synthesize
from canwire.synth.scenario import parse_scenario
from tests.analysis.voltage.scope import analyze, analyze_volts, causes, circuit, senders
from tests.readers.waveforms import traces
from tests.support import ROOT, tool

FRAMES = [{"id": 0x101, "data": "65 22"}, {"id": 0x202, "data": "B7"}, {"id": 0x18EA004A}]


def sketch(folder, scope, frames=FRAMES, **top):
    content = {"samplerate": "25M", "scope": scope, "frame": frames, **top}
    synthesize(parse_scenario(content), folder / "a.sr")
    return folder / "a.sr"


@pytest.mark.parametrize(("bitrate", "samplerate"), [("125k", "20M"), ("1M", "50M")])
@pytest.mark.parametrize(
    ("scope", "words"),
    [
        ({}, None),
        ({"terminators": 1, "cable": 1, "stub": 0.3}, None),
        ({"sender": {"id": 0x202, "ground": -0.8, "strength": 0.75}}, None),
        ({"terminators": 0, "cable": 3}, "has no terminator"),
        ({"terminators": 0, "cable": 50}, "has no terminator"),
        ({"terminators": 1}, "one end"),
        ({"terminators": 6}, "more than two"),
        ({"stub": 15}, "rings"),
        ({"fault": "high-to-ground"}, "CAN_H is shorted to ground"),
        ({"fault": "low-to-ground"}, "CAN_L is shorted to ground"),
        ({"fault": "high-to-supply", "supply": 24}, "CAN_H is shorted to a supply of 24.0 V"),
        ({"fault": "low-to-supply"}, "CAN_L is shorted to a supply of 12.0 V"),
        ({"fault": "high-to-low"}, "shorted together"),
        ({"fault": "high-open"}, "CAN_H is open"),
        ({"fault": "low-open"}, "CAN_L is open"),
        ({"sender": {"id": 0x18EA004A, "swapped": True}}, "swapped at the sender of 0x18EA004A;"),
        ({"sender": {"id": 0x101, "ground": -4}}, "0x101 has its ground about 4.0 V below"),
        ({"sender": {"id": 0x202, "strength": 0.37}}, "0x202 is too weak"),
    ],
)
def test_each_fault_is_found_again(tmp_path, scope, words, bitrate, samplerate):
    statistics = analyze(sketch(tmp_path, scope, bitrate=bitrate, samplerate=samplerate))
    assert [words in cause.message for cause in statistics.causes] == [True] * bool(words)


def test_edge_times_are_those_of_the_rc(tmp_path):
    rows = senders(analyze(sketch(tmp_path, {"terminators": 0, "cable": 2}, samplerate="200M")))
    assert rows[0]["rise_ns"] == pytest.approx(15 * np.log(9), rel=0.1)
    assert rows[0]["fall_ns"] == pytest.approx(750 * np.log(9), rel=0.05)


def test_fd_frames_are_judged_at_the_data_rate(tmp_path):
    frames = [{"id": 0x101, "data": "65 22"}, {"id": 0x202, "format": "fd", "random": 12}]
    assert analyze(sketch(tmp_path, {}, frames, samplerate="50M")).verdict == "No faults found"
    statistics = analyze(
        sketch(tmp_path, {"terminators": 0, "cable": 0.1}, frames, data_bitrate="1M")
    )
    assert [row["margin_v"] > 0 for row in senders(statistics)] == [True, False]


def test_errors_of_a_sound_cable_are_not_laid_at_its_door(tmp_path):
    frames = [{**frame, "fault": "stuff-error", "count": 2} for frame in FRAMES]
    found = causes(analyze(sketch(tmp_path, {}, frames)))
    assert not {"termination", "reflection", "wiring-fault", "ground-shift"} & set(found)


def test_measured_causes_come_before_those_inferred_from_edges(tmp_path):
    frames = [{"id": 0x101, "fault": "no-ack", "tries": 20, "resend": True}]
    assert causes(analyze(sketch(tmp_path, {"fault": "low-open"}, frames)))[0] == "wiring-fault"


def test_levels_tell_transmitters_apart(tmp_path):
    scope = {"sender": {"id": 0x202, "strength": 0.9}}
    signal = analyze(sketch(tmp_path, scope)).buses[0].sections["signal"]
    assert sorted(signal.data["transmitters"]) == [[0x101, 0x18EA004A], [0x202]]


def test_senders_are_named_by_node(tmp_path):
    frames = [{"id": 0x700 + node, "data": ["00", "7F", "05"]} for node in (1, 2, 3)]
    scope = {"sender": {"id": 0x703, "ground": 3}}
    statistics = analyze(sketch(tmp_path, scope, frames), canopen=True)
    assert "0x703 (node 3)" in statistics.causes[0].message
    by_node = statistics.buses[0].sections["voltages_by_node"]
    assert by_node.title.startswith(TITLE)
    assert [row["common_v"] for row in by_node.data] == pytest.approx([2.5, 2.5, 5.5], abs=0.03)


def test_a_sender_beyond_a_break_is_not_dropped_silently(tmp_path):
    rate, healthy = circuit("healthy")
    beyond = healthy[[0, 0]]
    (cause,) = analyze_volts(tmp_path, rate, np.hstack([healthy, beyond, healthy])).causes
    assert "one wire is open" in cause.message


def test_an_open_end_seen_from_the_terminator_makes_steps_and_slope_control_does_not(tmp_path):
    rate, wires = circuit("healthy-bench-one-terminator")
    steps = 0.55 * wires + 0.45 * np.roll(wires, 20, axis=1)
    assert "halts halfway" in analyze_volts(tmp_path, rate, steps).causes[0].evidence[0]
    slopes = np.mean([np.roll(wires, shift, axis=1) for shift in range(20)], axis=0)
    assert not analyze_volts(tmp_path, rate, slopes).causes


def test_a_short_at_the_probe_leaves_only_a_trace_of_the_frames(tmp_path):
    rate, healthy = circuit("healthy")
    noise = np.random.default_rng(1).normal(0, 0.025, healthy.shape)
    statistics = analyze_volts(tmp_path, rate, 2.5 + (healthy - 2.5) * 0.04 + noise)
    assert "shorted together" in statistics.causes[0].message


@pytest.mark.parametrize(
    ("rest", "found"), [(2.5, []), (0, ["possible"]), (24, ["possible"])], ids=str
)
def test_a_pair_on_which_nothing_is_sent(tmp_path, rest, found):
    wires = rest + np.random.default_rng(1).normal(0, 0.02, (2, 20_000))
    statistics = analyze_volts(tmp_path, 25e6, wires)
    assert [cause.confidence for cause in statistics.causes] == found
    assert found or "an idle pair looks like a shorted one" in statistics.not_checked[0]


def test_a_bus_that_is_held_dominant(tmp_path):
    path = sketch(tmp_path, {}, hold=[{"at": "1ms", "length": "400us"}])
    (cause,) = analyze(path).causes
    assert ("held dominant" in cause.message, cause.confidence) == (True, "likely")
    wires = np.random.default_rng(1).normal(0, 0.02, (2, 20_000)) + np.array([[1.4], [3.6]])
    (cause,) = analyze_volts(tmp_path, 25e6, wires).causes
    assert ("held dominant" in cause.message, cause.confidence) == (True, "possible")


def test_a_power_supplys_spikes_on_an_idle_pair_are_no_sender(tmp_path):
    wires = 2.5 + np.random.default_rng(1).normal(0, 0.02, (2, 40_000))
    wires[:, ::100] += 1
    wires[:, 50::100] -= 1
    assert not analyze_volts(tmp_path, 25e6, wires).causes


def test_a_serial_port_beside_an_unused_channel_is_no_bus(tmp_path):
    bits = np.random.default_rng(1).integers(0, 2, 400).repeat(50)
    wires = np.array([3.3 * bits, 0 * bits]) + np.random.default_rng(2).normal(0, 0.02, (2, 20_000))
    assert not analyze_volts(tmp_path, 25e6, wires).buses


def test_volts_and_edges_are_read_side_by_side_from_one_file(tmp_path):
    _, wires = circuit("healthy")
    volts = np.tile(wires[0], 60)
    (tmp_path / "a.bin").write_bytes(traces.saleae_export(0, 1, [((0.0, 50_000_000, 1), volts)]))
    rows = senders(analyze(tmp_path / "a.bin"))
    assert [row["frames"] for row in rows] == [60, 120, 120]


def test_sigrok_opens_the_bundled_trace():
    command = [tool("sigrok-cli"), "-i", ROOT / "captures/cable.sr", "--show"]
    assert b"CH2: analog" in subprocess.check_output(command)


@pytest.mark.parametrize(
    ("scope", "words"),
    [({"sender": {"id": 0x404}}, "no frame has the id 0x404"), ({"cable": 0}, "scope.cable")],
)
def test_a_mistake_in_the_scenario_names_its_key(tmp_path, scope, words):
    with pytest.raises(CanwireError, match=words):
        sketch(tmp_path, scope)
