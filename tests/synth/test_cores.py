"""The simulated controllers against CTU CAN FD cores in the same set-ups: registers and pulses."""

import json
from collections import Counter
from itertools import pairwise

import pytest

from canwire.synth import run_nodes
from canwire.synth.scenario import parse_scenario
from tests.support import real

CC, FD = "2A5#5A33C6699C", "2A5##15A33C6699C55AA0F1E2D3C4B"
EIGHT = "123##11122334455667788"


def frame(node, text, at_us, **more):
    """From candump's form."""
    identifier, _, data = text.partition("#")
    row = {"node": node, "id": int(identifier, 16), "at": f"{at_us}us", **more}
    return row | ({"format": "fd", "data": data[2:]} if "#" in data else {"data": data})


def candump(one):
    return f"{one.id:03X}#{'#1' * one.brs}{one.data.hex().upper()}"


class Replay:
    def __init__(self, name, nodes, frames, **top):
        words = real(f"controllers/{name}.vcd").read_text().split()
        *edges, end = [int(word[1:]) for word in words if word[0] == "#"][1:]
        named = zip("abc", nodes, strict=False)
        content = {
            "sample_point": "80%" if any("format" in row for row in frames) else "87.5%",
            "data_sample_point": "80%",
            "length": f"{end}ns",
            # The cores' own input delay is about as long again as their transceivers' 120 ns.
            "node": [{"name": n, "loop_delay": "240ns"} | node for n, node in named],
            "frame": frames,
        }
        self.ours = run_nodes(parse_scenario(content | top))
        self.theirs = json.loads(real("controllers/expected.json").read_text())[name]
        self.nodes = list(zip(self.ours.nodes.values(), self.theirs["nodes"], strict=True))
        self._pulses = [
            [b - a for a, b in pairwise(times)] for times in (self.ours.channels["CAN_RX"], edges)
        ]

    def check_pulses(self, count=None, within_ns=400):
        """All but the waits for a frame that is not yet due."""
        ours, theirs = self._pulses
        assert count or len(ours) - 1 == len(theirs)
        pairs = [pair for pair in zip(ours, theirs[:count], strict=False) if pair[1] < 60_000]
        assert max(abs(a - b) for a, b in pairs) <= within_ns

    def check_registers(self):
        assert list(map(candump, self.ours.accepted)) == self.theirs["accepted"]
        for ours, theirs in self.nodes:
            assert Counter(kind for _, kind in ours.errors) == theirs["errors"]
            assert (ours.tec, ours.rec) == (theirs["tec"], theirs["rec"])
            assert [state for _, state in ours.states] == [s for _, s in theirs["states_ns"]]
            times = [time_ns for time_ns, _ in theirs["states_ns"]]
            assert [t for t, _ in ours.states] == pytest.approx(times, rel=0.015, abs=10_000)


@pytest.mark.parametrize(
    ("name", "bit"),
    {
        "global-cc-data-dom": 30,
        "global-cc-data-rec": 28,
        "global-cc-dlc": 16,
        "global-cc-crcdel": 74,
        "global-cc-eof1": 77,
        "global-cc-eof6": 82,
        "global-cc-eof7": 83,
        "global-cc-ifs1": 84,
        "global-cc-ifs2": 85,
        "global-cc-ifs3": 86,
        "global-fd-fdf": 14,
        "global-fd-data-rec": 41,
        "local-cc-data": 30,
        "local-cc-dlc": 16,
        "local-cc-crcdel": 74,
        "local-cc-eof6": 82,
        "local-cc-eof7": 83,
        "local-cc-ifs1": 84,
        "local-cc-tx-data": 30,
        "local-cc-tx-eof7": 83,
        "local-cc-data-2nodes": 30,
        "local-fd-data-2nodes": 33,
    }.items(),
)
def test_one_disturbed_bit(name, bit):
    first, struck = ("111##101", FD) if "-fd-" in name else ("111#01", CC)
    where = "bus" if "global" in name else "a" if "-tx-" in name else "b"
    replay = Replay(
        name,
        [{}] * (2 if "2nodes" in name else 3),
        [frame("b", first, 62), frame("a", struck, 252), frame("b", "333#03", 820)],
        disturbance=[{"id": 0x2A5, "field": "sof", "bit": bit, "where": where}],
    )
    replay.check_pulses()
    replay.check_registers()


@pytest.mark.parametrize(
    ("name", "where", "count"),
    [
        ("busoff-recovery", "bus", 32),
        ("busoff-local", "a", 32),
        ("passive-not-busoff", "bus", 20),
        ("split-flag-false-busoff", "a", 17),
    ],
)
def test_a_frame_that_is_struck_again_and_again(name, where, count):
    frames = [frame("b", "111#01", 63), frame("a", "2A5#5A33", 252), frame("b", "333#03", 4000)]
    if count == 32:
        frames.append(frame("b", "333#04", 5000))
    else:
        frames[2]["at"] = "2450us"
    strike = {"id": 0x2A5, "field": "sof", "bit": 24, "where": where, "count": count}
    replay = Replay(name, [{"recover": "0s"}, {}, {}], frames, disturbance=[strike])
    replay.check_pulses()
    replay.check_registers()


TWINS = [
    frame(node, text, at_us + 20 * (node != "c"))
    for at_us in (280, 4000, 8000)
    for node, text in zip("cab", ("050#00", "123#1122F0", "123#11220F"), strict=True)
]
JOINED = [frame("a", "123#1122", 63), frame("a", "123#3344", 64), frame("b", "321#55", 5000)]
NO_COMPENSATION = {"loop_delay": "460ns", "delay_compensation": False}
SETUPS = {
    "lone-cc": ([{}], [frame("a", "123#1122", 63)]),
    "lone-fd": ([{}], [frame("a", EIGHT, 60)]),
    "lone-then-joined": ([{}, {"joins": "4.03ms"}], JOINED),
    "drate-two-nodes": ([{}, {"data_bitrate": "4M"}], [frame("a", EIGHT, 60)]),
    "classical-two-nodes": ([{}, {"mode": "classic-strict"}], [frame("a", EIGHT, 60)]),
    "no-tdc-lone-sender": ([NO_COMPENSATION, {}], [frame("a", "123##111223344", 60)]),
    "same-id": ([{}, {}, {}], [frame("c", "111#01", 63), *TWINS]),
}


@pytest.mark.parametrize("name", SETUPS)
def test_a_wrong_setup_from_start_to_end(name):
    replay = Replay(name, *SETUPS[name])
    # Without compensation, the core's passive flag starts one data bit later than ours.
    replay.check_pulses(within_ns=500 if "tdc" in name else 400)
    replay.check_registers()


@pytest.mark.parametrize(
    ("name", "odd", "first", "pulses"),
    [
        ("rate-half-listener", {"bitrate": "250k"}, "123#004EAFC99C6CC554", 26),
        ("rate-double-listener", {"bitrate": "1M"}, "123#0016CA0B9BFA806E", 60),
        ("drate-listener", {"data_bitrate": "1M"}, "123##100A38BBB1ABF1DF0", 530),
        ("sp-mismatch", {"sample_point": "60%"}, "123##1005785E4E10873D6", 530),
        ("iso-noniso-listener", {"mode": "non-iso"}, "123##100357055C2400D55", 1000),
    ],
)
def test_a_wrong_listener_goes_passive_when_the_core_does(name, odd, first, pulses):
    top = {"sample_point": "87.5%"} if name == "sp-mismatch" else {}
    replay = Replay(name, [{}, {}, odd], [frame("a", first, 100)], **top)
    replay.check_pulses(pulses)
    ours, theirs = replay.nodes[2]
    assert ours.states[1] == (pytest.approx(theirs["states_ns"][1][0], rel=0.015), "error-passive")
    assert candump(replay.ours.accepted[0]) == replay.theirs["accepted"][0]
