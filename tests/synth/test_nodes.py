"""Scenarios with nodes. test_cores.py holds the controllers against an outside answer."""

import tomllib
from itertools import pairwise

import pytest

import canwire
from canwire.synth import load_scenario, run_nodes, simulate
from canwire.synth.scenario import parse_scenario
from canwire_can.events import Frame
from tests.causes import CAUSE_OF, make
from tests.waves import content

A = "[[node]]\nname = 'a'\n"
FRAME = "[[frame]]\nnode = 'a'\nid = 1\n"


def run(*frames, nodes=({}, {}), **top):
    rows = [{"name": name} | node for name, node in zip("abc", nodes, strict=False)]
    return run_nodes(parse_scenario({"node": rows, "frame": list(frames), **top}))


@pytest.mark.parametrize("setup", CAUSE_OF)
def test_only_a_fault_of_the_bus_gives_its_nodes_errors(setup):
    case = make(setup, count=3)
    assert parse_scenario(tomllib.loads(case.toml())) == case.scenario
    harmless = case.cause in (None, "probe-on-txd", "probe-noise")
    assert any(node.errors for name, node in case.outcome.nodes.items() if name != "c") != harmless


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("setup", ["healthy", "healthy-fd", "noise"])
def test_the_receiver_accepts_what_the_nodes_do(setup, seed, tmp_path):
    case = make(setup, seed, per_bit=24)
    events = canwire.read(case.write(tmp_path / "a.sr"))
    frames = [event for event in events if isinstance(event, Frame) and event.accepted]
    assert len(frames) >= 12
    assert list(map(content, frames)) == list(map(content, case.outcome.accepted))


def test_without_loopback_txd_shows_what_a_real_controller_did():
    """The pattern is that of field/charger-power-on.sr, whose pause is 13 bits longer."""
    edges = list(simulate(make("no-loopback", bitrate=500e3).scenario))
    bits = [round((b - a) / 2000) for a, b in pairwise(edges)]
    assert bits[:31] == [17] + [25, 1] * 15
    assert 128 * 11 <= bits[31] <= 1421
    assert bits[32:63] == bits[:31]


def test_arbitration_and_a_chain_across_nodes():
    outcome = run(
        {"node": "a", "id": 0x100, "at": "1ms", "remote": True},
        {"node": "c", "id": 0x080, "gap": "1ms"},
        {"node": "b", "id": 0x100 << 18, "at": "1ms"},
        {"node": "c", "id": 0x100, "at": "1ms"},
        nodes=({}, {"clock_error": "0.3%"}, {"clock_error": "-0.3%"}),
    )
    order = [(0x100, False), (0x100, True), (0x100 << 18, False), (0x080, False)]
    assert [(frame.id, frame.remote) for frame in outcome.accepted] == order
    assert not any(node.errors for node in outcome.nodes.values())


def test_a_listener_neither_acknowledges_nor_flags_and_one_shot_does_not_retry():
    outcome = run({"node": "a", "id": 1, "resend": False}, nodes=({}, {"listen_only": True}))
    assert [kind for _, kind in outcome.nodes["a"].errors] == ["ack"]
    assert not outcome.nodes["b"].txd_ns


def test_compensation_lets_a_slow_transceiver_send_and_a_passive_node_sets_esi():
    outcome = run(
        {"node": "a", "id": 1, "format": "fd", "random": 64},
        nodes=({"loop_delay": "600ns"}, {}),
        disturbance=[{"id": 1, "bit": 40, "count": 16}],
    )
    assert len(outcome.nodes["a"].errors) == 16
    assert [frame.esi for frame in outcome.accepted] == [True]


def test_two_pins_are_two_channels_a_loop_delay_apart(tmp_path):
    case = make("healthy-txd-and-rxd")
    case.content["node"][0]["loop_delay"] = "150ns"
    case.content["frame"] = case.content["frame"][:1]
    txd, rxd = case.outcome.channels.values()
    assert rxd[0] - txd[0] == pytest.approx(150)
    frames = list(canwire.read(case.write(tmp_path / "a.sr"), channel="D1"))
    assert [frame.ack for frame in frames] == [True] * 6


def test_a_bus_that_is_held_dominant_ends():
    hold = {"at": "1ms", "length": "5ms", "level": "dominant"}
    outcome = run({"node": "a", "id": 1, "at": "990us"}, disturbance=[hold])
    assert [node.state for node in outcome.nodes.values()][1] == "error-passive"
    assert outcome.channels["CAN_RX"][-1] < 7e6


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (A + A + FRAME, "is taken"),
        (A + "[[frame]]\nid = 1", "node: it is missing"),
        (A + FRAME.replace("'a'", "'b'"), "choose from a"),
        (FRAME, "node: there is no such key"),
        (A + FRAME + "fault = 'no-ack'", "fault: there is no such key"),
        (A + FRAME + "format = 'xl'\nrandom = 1", "cannot send it"),
        (A + FRAME + "format = 'fd'\niso = false", "non-iso"),
        (A + "mode = 'classic'\n" + FRAME + "format = 'fd'", "cannot send it"),
        (A + "listen_only = true\n" + FRAME, "only listens"),
        ("probe = 'a.tx'\n" + A + FRAME, "a.txd"),
        ("probe = ['a.txd']\n" + A + FRAME, "1 to 8 channels"),
        (A + FRAME + "[[disturbance]]\nat = '1ms'\ncount = 2", "period"),
        (A + FRAME + "[[disturbance]]\nid = 2", "no frame has"),
        (A + FRAME + "[[hold]]\nat = '1ms'\nlength = '1ms'", "disturbance"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, words):
    (tmp_path / "a.toml").write_text(text + "\n")
    with pytest.raises(canwire.CanwireError, match=f"a.toml.*{words}"):
        load_scenario(tmp_path / "a.toml")
