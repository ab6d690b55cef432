"""The probe or the bus: what is taken out of the errors, and what never is."""

import numpy as np
import pytest

from tests.analysis.diagnosing import Diagnosed, Recording
from tests.waves import make_capture

GOOD = {"id": 0x100, "random": 8, "every": "2ms", "at": "1ms", "count": 20}
UNANSWERED = {"id": 0x200, "data": "55 AA", "fault": "crc-error", "flagged": False, "resend": False}
LONE = {"id": 0x234, "random": 2, "ack": False, "every": "2ms", "at": "1ms", "count": 9}


@pytest.fixture
def run(tmp_path):
    def run(*frames, **keys):
        return Diagnosed(make_capture(tmp_path / "a.sr", *frames, samplerate="4M", **keys))

    return run


def test_one_unanswered_fault_stays_an_error(run):
    got = run(GOOD, UNANSWERED | {"at": "4ms"})
    assert (got.names, got.statistics.counts["error"]) == (["probe-noise"], 1)


def test_an_answered_fault_stays_an_error_under_a_bad_probe(run):
    noise = UNANSWERED | {"at": "4ms", "every": "2ms", "count": 8, "fault_at": list(range(1, 9))}
    got = run(GOOD, noise, {"id": 0x300, "data": "01", "at": "30ms", "fault": "crc-error"})
    faults = [(f.kind, f.id) for f in got.findings if f.severity != "info"]
    assert faults == [("probe-fault", None), ("crc-error", 0x300), ("error-frame", 0x300)]
    assert set(got.names) == {"probe-noise", "disturbance"}


def test_a_bus_that_is_held_now_and_then_is_no_bad_probe(run):
    got = run(GOOD, hold=[{"at": f"{4 + 6 * n}ms", "length": "500us"} for n in range(5)])
    assert (got.names, got.statistics.counts["error"]) == (["wiring-fault"], 5)


def test_frames_without_ack_flag_or_retry_have_two_causes(run):
    got = run(LONE)
    assert got.names == ["probe-on-txd", "alone-on-bus"]
    assert got.statistics.fails("error")


@pytest.mark.parametrize("keys", [{"channel": "CAN1_TX"}, {}], ids=["name", "esi"])
def test_a_name_or_an_active_esi_settles_it(run, keys):
    got = run(LONE if keys else LONE | {"format": "fd", "brs": False}, **keys)
    assert (got.names, got.statistics.verdict) == (["probe-on-txd"], "1 warning")
    assert any("TXD" in line for line in got.statistics.not_checked)


def test_a_lone_node_is_not_excused_by_the_name_of_its_pin(run):
    lone = {"id": 0x234, "fault": "no-ack", "flagged": False, "resend": True, "tries": 10}
    got = run(lone | {"count": 1}, channel="TXD")
    assert got.first == "alone-on-bus"
    assert got.statistics.fails("error")


@pytest.mark.parametrize("edges_ns", [[], [0], [1e6], [1e6, 5e7]], ids=str)
def test_a_line_that_is_idle_or_stuck_is_a_dead_bus(tmp_path, edges_ns):
    got = Diagnosed(Recording({"RX": np.array(edges_ns)}, 6e7).save(tmp_path / "a.sr", 1e6))
    assert got.statistics.verdict != "No faults found"
    assert got.statistics.fails("error")
