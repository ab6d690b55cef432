"""Simulated circuits and real traces, none of them made by this project's encoder."""

import json
import subprocess
import sys

import numpy as np
import pytest

import canwire
from canwire.report.summary_json import summary_json
from canwire_can.events import Frame
from tests.analysis.voltage.scope import analyze, analyze_volts, causes, circuit, senders
from tests.support import ROOT, real, real_names

NAMES = [name[len("wiring/") : -len(".csv.gz")] for name in real_names("wiring/*.csv.gz")]
DEAD = ("high-to-ground", "high-to-low")


def answer(name):
    return json.loads(real("wiring/expected.json").read_text())[name]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("order", "stride"), [(1, 1), (-1, 1), (-1, 5)])
def test_the_cause_and_no_other(tmp_path, name, order, stride):
    rate, wires = circuit(name)
    statistics = analyze_volts(tmp_path, rate / stride, wires[::order, ::stride])
    cause = answer(name)["cause"]
    assert causes(statistics) == ([cause] if cause else [])
    assert statistics.fails("error") == bool(cause)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("no-terminator", "has no terminator"),
        ("one-terminator", "one end"),
        ("five-terminators", "more than two"),
        ("low-to-ground", "CAN_L is shorted to ground"),
        ("high-to-ground", "CAN_H is shorted to ground"),
        ("high-to-supply", "CAN_H is shorted to a supply of 11.9 V"),
        ("high-to-low", "shorted together"),
        ("rc-low-open", "CAN_L is open"),
        ("node-3-swapped", "swapped at the sender of 0x301;"),
        ("node-3-ground-shift", "0x301 has its ground about 3.0 V above"),
    ],
)
def test_which_wire_and_which_sender_whatever_the_order_of_the_probes(tmp_path, name, words):
    rate, wires = circuit(name)
    for order in (1, -1):
        assert words in analyze_volts(tmp_path, rate, wires[::order]).causes[0].message


@pytest.mark.parametrize("name", ["node-3-swapped", "high-to-supply", "long-stubs"])
def test_every_frame_that_was_sent_is_listed(name):
    events = canwire.read(real(f"wiring/{name}.csv.gz"))
    listed = [f"{e.id:03X}#{e.data.hex().upper()}" for e in events if isinstance(e, Frame)]
    assert listed == answer(name)["sent"]


@pytest.mark.parametrize("name", DEAD)
def test_a_pair_without_any_event_has_its_cause_in_json(name):
    summary = summary_json(analyze(real(f"wiring/{name}.csv.gz"), start_time="2024-01-01 00:00"))
    (cause,) = json.loads(json.dumps(summary, allow_nan=False))["causes"]
    assert (summary["frames"], cause["cause"]) == (0, "wiring-fault")
    assert summary["start_ns"] < cause["time_ns"] < summary["time_ns"]
    assert "500 kbit/s" in cause["evidence"][1]


def test_a_wire_without_a_signal_is_described_by_its_volts(caplog):
    assert not list(canwire.read(real("wiring/high-to-ground.csv.gz")))
    assert "CH1: no signal, at 0.0 V" in caplog.text


def test_frames_that_a_receiver_would_not_read_are_listed_and_marked():
    statistics = analyze(real("wiring/rc-slow-release.csv.gz"))
    marked = [r.finding for r in statistics.findings if r.finding.kind == "receiver-threshold"]
    assert statistics.frames == len({finding.frame for finding in marked}) == 6
    assert "receiver-threshold" in statistics.causes[0].explains


def test_a_weak_node_is_measured_apart_from_the_ack():
    rows = senders(analyze(real("wiring/healthy-weak-node.csv.gz")))
    assert [row["dominant_v"] for row in rows] == pytest.approx([2.16, 1.88, 2.16], abs=0.03)
    assert [row["common_v"] for row in rows] == pytest.approx([2.5] * 3, abs=0.02)


@pytest.mark.parametrize(
    ("change", "doubt"),
    [
        (lambda wires: wires[:1], "one wire alone"),
        (lambda wires: wires[1:], "one wire alone"),
        (lambda wires: [wires[0], 0 * wires[1]], "one wire alone"),
        (lambda wires: [wires[0] - wires[1]], "perhaps their difference"),
        (lambda wires: [wires[0] - wires[1], 0 * wires[1]], "CH2 is flat"),
        (lambda wires: [3.3 * (wires[0] - wires[1] < 0.7)], "RXD"),
        (lambda wires: [5.0 * (wires[0] - wires[1] < 0.7), 5 + 0 * wires[1]], "RXD"),
        (lambda wires: wires * 10, "by 10 times"),
        (lambda wires: wires * 0.1, "by 0.1 times"),
        (lambda wires: wires * 0.5, "probe factor"),
        (lambda wires: wires * 2, "probe factor"),
        (lambda wires: wires - wires.mean(axis=1, keepdims=True), "AC coupling"),
        (lambda wires: wires - 2.5, "AC coupling"),
        (lambda wires: wires * 0.9 - 0.3, None),
        (lambda wires: wires + np.sin(np.linspace(0, 5, wires.shape[1])), None),
        (lambda wires: wires + np.random.default_rng(1).normal(0, 0.25, wires.shape), "too noisy"),
        (lambda wires: [*wires, 0 * wires[0], 0 * wires[0]], None),
    ],
)
def test_a_healthy_bus_however_it_is_probed(tmp_path, change, doubt):
    rate, wires = circuit("healthy-weak-node")
    statistics = analyze_volts(tmp_path, rate, change(wires))
    assert (statistics.frames, statistics.verdict) == (5, "No faults found")
    assert doubt is None or any(doubt in line for line in statistics.not_checked)


def test_bits_faster_than_the_given_rate_are_no_ringing(tmp_path):
    statistics = analyze_volts(tmp_path, *circuit("healthy"), bitrate="125k")
    assert "reflection" not in causes(statistics)


def test_shapes_tell_with_a_wrong_probe_factor_but_not_for_certain(tmp_path):
    rate, wires = circuit("no-terminator")
    (cause,) = analyze_volts(tmp_path, rate, wires / 10).causes
    assert (cause.cause, cause.confidence) == ("termination", "likely")


@pytest.mark.parametrize("fault", ["low-to-ground", "high-to-ground", "node-3-ground-shift"])
def test_a_fault_that_begins_late(tmp_path, fault):
    rate, healthy = circuit("healthy")
    statistics = analyze_volts(tmp_path, rate, np.hstack([healthy] * 4 + [circuit(fault)[1]]))
    assert causes(statistics)[0] == answer(fault)["cause"]
    assert statistics.causes[0].time_ns >= 4 * 735_000


def test_a_real_pair():
    statistics = analyze(real("formats/scope_canh_canl.csv"))
    (row,) = senders(statistics)
    assert not statistics.causes
    assert (row["high_v"], row["low_v"]) == pytest.approx((3.56, 1.37), abs=0.03)


def test_a_real_ac_coupled_trace_is_not_judged():
    statistics = analyze(real("formats/keysight_can.bin"))
    assert (statistics.frames, statistics.causes) == (1, [])
    assert any("AC coupled" in line for line in statistics.not_checked)


@pytest.mark.parametrize("name", real_names("formats/rigol_*"))
def test_other_measurements_are_no_dead_bus(name):
    assert not analyze(real(name)).buses


def test_a_logic_capture_says_so_and_imports_none_of_this():
    script = (
        "import sys; from canwire.analysis import Analyzer; from canwire.capture import *;"
        "capture = Capture(sys.argv[1], Options()); analyzer = Analyzer.for_capture(capture);"
        "list(analyzer.events_of(capture)); print(analyzer.statistics().not_checked);"
        "sys.exit('canwire.analysis.voltage.layer' in sys.modules)"
    )
    command = [sys.executable, "-c", script, ROOT / "captures/canfd.sr"]
    assert b"voltages: they need a scope trace" in subprocess.check_output(command)
