"""The rules at other rates, identifiers and payloads, on our own simulated controllers."""

import pytest

from tests.analysis.diagnosing import Diagnosed
from tests.causes import CAUSE_OF, make

# A hold or a dropout that hits no frame looks the same at the probe as on the bus.
SETUPS = [setup for setup in CAUSE_OF if setup != "probe-dropouts"]


@pytest.mark.parametrize("seed", [0, 3])
@pytest.mark.parametrize("setup", SETUPS)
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
