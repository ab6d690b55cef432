"""The rules at other rates, identifiers and payloads, on our own simulated controllers."""

import re

import pytest

from canwire.synth import load_scenario, synthesize
from tests.analysis.diagnosing import Diagnosed
from tests.causes import CAUSE_OF, make
from tests.support import ROOT

# A hold or a dropout that hits no frame looks the same at the probe as on the bus.
USUAL = [(setup, seed) for setup in CAUSE_OF if setup != "probe-dropouts" for seed in (0, 3)]
HARD = [
    ("slower-sender", 201),  # one short header, and then nothing but flags
    ("slower-sender", 218),
    ("faster-sender", 208),
    ("faster-sender", 216),  # flags five and a half bits apart
    ("two-rates", 203),
    ("two-rates", 611),
    ("two-rates", 210),  # tries that lose arbitration to the other rate cost their sender nothing
    ("faster-listener", 200),
    ("faster-listener", 216),
    ("faster-listener", 206),  # each frame dies at a place of its own
    ("faster-listener", 420),
    ("non-iso-listener", 205),
    ("sample-point", 338),  # its frames are whole, and get no ACK
    ("sample-point", 513),
    ("data-rate-listener", 318),
    ("duplicate-id", 514),
    ("duplicate-id", 333),  # the winner sends twice more before the loser does
    ("no-compensation", 201),  # a loop delay of more than a bit
    ("probe-dropouts", 200),  # too short for a flag that nodes had answered
]


@pytest.mark.parametrize(("setup", "seed"), USUAL + HARD)
def test_the_cause_is_first_and_no_state_is_invented(setup, seed, tmp_path):
    case = make(setup, seed)
    got = Diagnosed(case.write(tmp_path / "a.sr"))
    assert got.first == case.cause
    assert got.certain <= {case.cause}
    truth = {state for node in case.outcome.nodes.values() for _, state in node.states[1:]}
    assert {state for _, state in got.states} <= truth
    harmless = case.cause is None or case.cause.startswith("probe-")
    assert got.statistics.fails("error") != harmless


@pytest.mark.parametrize("setup", ["healthy", "healthy-fd"])
@pytest.mark.parametrize("every_bits", [15, 30])
def test_a_burst_of_noise_is_no_wrong_setting(setup, every_bits, tmp_path):
    case = make(setup, 1, bitrate=500e3, count=3)
    burst = {"at": "600us", "every": f"{2 * every_bits}us", "jitter": "9us", "length": "2.4us"}
    case.content["disturbance"] = [burst | {"count": 600 // every_bits}]
    got = Diagnosed(case.write(tmp_path / "a.sr"))
    assert got.statistics.counts["error"] > 10
    assert got.first == "disturbance"


@pytest.mark.parametrize("setup", ["healthy", "healthy-fd"])
@pytest.mark.parametrize("count", [17, 20])
def test_a_bit_that_is_struck_again_and_again_is_no_second_sender(setup, count, tmp_path):
    for seed in range(3):
        case = make(setup, seed, ids=[0x123, 0x234, 0x345], count=3)
        case.content["frame"][0]["random"] = 8
        case.content["disturbance"] = [{"id": 0x123, "bit": 20 + seed, "count": count}]
        assert Diagnosed(case.write(tmp_path / "a.sr")).names[:1] == ["disturbance"]


@pytest.mark.parametrize("seed", [9, 405])
def test_a_faster_node_that_gives_up_early_is_still_named(seed, tmp_path):
    got = Diagnosed(make("faster-listener", seed).write(tmp_path / "a.sr"))
    assert "bitrate-mismatch" in got.names[:2]


def test_pulses_on_the_idle_bus_silence_no_receiver(tmp_path):
    case = make("healthy", 0, bitrate=500e3, count=2)
    for frame in case.content["frame"]:
        frame["at"] = "2ms"
    case.content["disturbance"] = [{"at": "200us", "every": "160us", "length": "2us", "count": 8}]
    got = Diagnosed(case.write(tmp_path / "a.sr"))
    assert (got.names, got.states) == (["disturbance"], [])


def test_without_an_ack_no_rate_is_called_the_right_one(tmp_path):
    cause = Diagnosed(make("faster-sender", 207).write(tmp_path / "a.sr")).causes[0]
    assert cause.remedy.startswith("Set every node to the same bit rate.")


def test_a_bus_whose_sender_is_off_does_not_look_healthy(tmp_path):
    scenario = (ROOT / "captures" / "machine.toml").read_text()
    (tmp_path / "a.toml").write_text(re.sub(r'("display", bitrate = )"\w+"', r'\1"500k"', scenario))
    synthesize(load_scenario(tmp_path / "a.toml"), tmp_path / "a.sr")
    got = Diagnosed(tmp_path / "a.sr")
    assert "bus-off" in dict(map(reversed, got.states))
    assert "healthy" not in " ".join(got.causes[0].evidence)


def test_tries_that_die_before_their_identifier_count_for_the_waiting_frame():
    got = Diagnosed(ROOT / "captures" / "machine.sr")
    (missing,) = [finding for finding in got.findings if finding.kind == "sync-missing"]
    assert "128 error frames" in missing.message


def test_a_silent_culprit_gets_both_causes_and_the_test_between_them(tmp_path):
    got = Diagnosed(make("data-rate-listener", 0).write(tmp_path / "a.sr"))
    assert got.names[:2] == ["data-bitrate-mismatch", "sample-point-mismatch"]
    assert "compare the nominal sample points" in got.causes[1].remedy
    assert "looks healthy" in " ".join(got.causes[0].evidence)


def test_a_node_that_joins_late_is_told_with_its_time(tmp_path):
    (cause,) = Diagnosed(make("alone-then-joined", 0).write(tmp_path / "a.sr")).causes
    assert "the first ACK came" in " ".join(cause.evidence)


@pytest.mark.parametrize("seed", range(4))
def test_a_bus_that_is_slow_to_release_shows_between_txd_and_rxd(seed, tmp_path):
    case = make("healthy-txd-and-rxd", seed, count=2)
    case.content["asymmetry"] = f"{1.1e9 / case.content['bitrate']:.0f}ns"
    assert Diagnosed(case.write(tmp_path / "a.sr")).first == "termination"
