"""Captures whose cause is known from outside: simulated CTU CAN FD cores, and real machines."""

import random

import pytest

import canwire
from canwire_can.events import Frame
from tests.analysis.diagnosing import Diagnosed, Recording, controllers
from tests.support import real, real_names, run_canwire

OTHERS = {
    "field/charger-power-on.sr": "no-loopback",
    "field/charger-txd.sr": "probe-on-txd",
    "field/car-healthy.sal": None,
    "field/car-bad-probe.sal": "probe-noise",
    "mistakes/alone-txd-and-rxd.sr": "alone-on-bus",
    "mistakes/both-txd-pins.sr": "probe-on-txd",
    "mistakes/txd-of-a-listener.sr": "probe-on-txd",
    "mistakes/slow-release-txd-and-rxd.sr": "termination",
    "mistakes/two-rates.sr": "bitrate-mismatch",
    "mistakes/two-data-rates.sr": "data-bitrate-mismatch",
}
CORES = real_names("controllers/*.vcd")
# Its nodes spend 3 ms in one chain of flags, in which no try shows whose it is.
UNSEEN_STATES = {"rate-double-sender": {"bus-off"}}
# More than 20 bits from the register: a passive sender that shows only by the delay of its retries.
LATE_STATES = {"rate-half-sender": 1}


def answer(name):
    real(name)
    return controllers()[name.removeprefix("controllers/").removesuffix(".vcd")]


def true_states(expected):
    return [tuple(state) for node in expected["nodes"] for state in node["states_ns"][1:]]


def candump(frame):
    if frame.format == "fd":
        return f"{frame.id_text[2:]}##{frame.brs + 2 * frame.esi}{frame.data.hex().upper()}"
    data = f"R{frame.dlc or ''}" if frame.remote else frame.data.hex().upper()
    return f"{frame.id_text[2:]}#{data}"


def check_cause(got, cause):
    assert got.first == cause
    assert got.certain <= {cause}
    if cause is None or cause.startswith("probe-"):
        assert got.statistics.counts["error"] == 0
    if cause and cause.startswith("probe-"):
        assert got.statistics.counts["warning"] == len(got.statistics.buses)


@pytest.mark.parametrize("name", CORES)
def test_cause_frames_and_states_of_the_cores(name):
    expected, got = answer(name), Diagnosed(real(name))
    check_cause(got, expected["cause"])
    assert [bus.rates["bitrate"] for bus in got.statistics.buses] == [expected["bitrate"]]
    if not (expected["cause"] or "").startswith("probe-"):
        frames = [event for event in got.events if isinstance(event, Frame) and event.accepted]
        assert list(map(candump, frames)) == expected["accepted"]
    truth = {state for _, state in true_states(expected)}
    seen = {state for _, state in got.states}
    assert seen <= truth
    assert truth - seen - {"error-active"} == UNSEEN_STATES.get(real(name).stem, set())
    late = [
        time_ns
        for time_ns, state in got.states
        if min(abs(time_ns - at_ns) for at_ns, each in true_states(expected) if each == state)
        > 20 * 1e9 / expected["bitrate"]
    ]
    assert len(late) == LATE_STATES.get(real(name).stem, 0)


@pytest.mark.parametrize(("name", "cause"), OTHERS.items())
def test_field_captures_and_mistakes(name, cause):
    check_cause(Diagnosed(real(name)), cause)


def test_a_real_controller_goes_bus_off_274_times():
    got = Diagnosed(real("field/charger-power-on.sr"))
    assert "274 times" in " ".join(got.causes[0].evidence)
    assert got.statistics.fails("error")
    assert [state for _, state in got.states[:3]] == ["error-passive", "bus-off", "error-active"]


def test_a_bad_probe_loses_no_frame_and_decode_still_lists_its_faults():
    events = list(canwire.read(real("controllers/probe-spikes-cc.vcd")))
    got = Diagnosed(real("controllers/probe-spikes-cc.vcd"))
    assert sum(getattr(event, "kind", "") == "crc-error" for event in events) == 5
    assert got.statistics.frames == sum(isinstance(event, Frame) for event in events)


def test_txd_beside_rxd_shows_who_flagged_first_and_the_loop_delay():
    got = Diagnosed(real("controllers/txd-rxd-culprit.vcd"))
    assert [f.details["txd"] for f in got.findings if f.kind == "error-frame"] == ["first"]
    assert "flagged first" in " ".join(got.causes[0].evidence)
    assert "loop delay 120 ns" in " ".join(got.remarks)


@pytest.mark.parametrize("name", ["controllers/txd-only-cc.vcd", "field/charger-txd.sr"])
def test_on_a_txd_pin_not_even_the_first_faults_are_errors(name):
    findings = [event for event in canwire.read(real(name)) if event.type == "finding"]
    assert findings[0].kind == "probe-fault"
    assert {finding.severity for finding in findings[1:]} == {"info"}


@pytest.mark.parametrize(
    ("name", "options", "flag"),
    [
        ("clean-cc", {"bitrate": 250e3}, "--bitrate"),
        ("clean-cc", {"bitrate": 1e6}, "--bitrate"),
        ("clean-fd", {"bitrate": 500e3, "data_bitrate": 4e6}, "--data-bitrate"),
    ],
)
def test_a_wrong_flag_is_blamed_and_not_the_bus(name, options, flag):
    (cause,) = Diagnosed(real(f"controllers/{name}.vcd"), **options).causes
    assert cause.message.startswith(flag)
    assert cause.remedy == f"Run canwire again without {flag}."


def test_a_right_flag_leaves_the_cause_as_it_is():
    got = Diagnosed(real("controllers/rate-half-sender.vcd"), bitrate=500e3)
    assert got.causes[0].message.startswith("a node ")


@pytest.mark.parametrize("name", ["same-id", "sp-mismatch", "txd-only-cc", "lone-cc"])
def test_our_own_pcapng_keeps_the_cause_and_gets_no_other(name, tmp_path):
    path, cause = real(f"controllers/{name}.vcd"), answer(f"controllers/{name}.vcd")["cause"]
    for command in ("analyze", "convert"):
        run_canwire(command, path, "-o", tmp_path / f"{command}.pcapng")
    assert Diagnosed(tmp_path / "analyze.pcapng").names == [cause]
    converted = Diagnosed(tmp_path / "convert.pcapng")
    assert converted.names == [cause] * (name == "lone-cc")
    assert converted.statistics.fails("error") == (cause != "probe-on-txd")


def test_each_try_of_a_lone_node_on_two_pins_is_listed_once():
    (bus,) = Diagnosed(real("mistakes/alone-txd-and-rxd.sr")).statistics.buses
    assert (bus.name, bus.frames) == ("RXD", 44)


@pytest.mark.parametrize("name", CORES + [name for name in OTHERS if name.startswith("mistakes")])
def test_resampled_inverted_and_cut(name, tmp_path):
    """A cut may lose the cause, but never gives a wrong one as certain, or a state that was not."""
    expected = {"cause": OTHERS[name]} if name in OTHERS else answer(name)
    recording, draw = Recording.of(real(name)), random.Random(name)
    rates = [rate for bus in Diagnosed(real(name)).statistics.buses for rate in bus.rates.values()]
    hidden = 2 if any(word in name for word in ("double", "two-data", "two-rates")) else 1
    fastest = 2e6 if "tdc" in name else max(rates) * hidden
    for number, per_bit in enumerate((8, 12, 24) * 2):
        start_ns, end_ns = 0, recording.end_ns
        if number >= 3:
            start_ns, end_ns = sorted(draw.uniform(0, end_ns) for _ in range(2))
        path = recording.save(
            tmp_path / "a.sr",
            per_bit * fastest,
            inverted=bool(number & 1),
            start_ns=start_ns,
            end_ns=end_ns + 5000,
        )
        got = Diagnosed(path)
        if number < 3 or expected["cause"] is None:
            check_cause(got, expected["cause"])
        assert got.certain <= {expected["cause"]}
        if "nodes" in expected:
            assert {state for _, state in got.states} <= {s for _, s in true_states(expected)}


def test_a_cut_within_a_dropout_of_the_probe_is_no_stuck_bus(tmp_path):
    recording = Recording.of(real("controllers/probe-wander-cc.vcd"))
    check_cause(Diagnosed(recording.save(tmp_path / "a.sr", 8e6, end_ns=2_630_000)), "probe-noise")
