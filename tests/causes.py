"""Scenarios with simulated controllers, one for each way in which a cause comes about.

    case = make("slower-listener", seed=3, bitrate=250e3)
    case.write(tmp_path / "a.sr")
    case.cause, case.outcome.accepted, case.outcome.nodes["c"].states

Nodes a and b are sound and both send; c is the odd one. What is not given is drawn from the seed.
"""

import json
import random
from dataclasses import dataclass
from functools import cached_property

from canwire.synth import run_nodes
from canwire.synth.scenario import parse_scenario
from canwire.synth.session import write_session

SETUPS = {
    None: "healthy healthy-fd healthy-txd-and-rxd fd-tolerant listen-only-at-wrong-rate",
    "alone-on-bus": "alone alone-fd alone-then-joined alone-txd-and-rxd",
    "bitrate-mismatch": "slower-listener faster-listener slower-sender faster-sender "
    "slower-joins faster-joins two-rates",
    "data-bitrate-mismatch": "data-rate-listener data-rate-sender",
    "sample-point-mismatch": "sample-point",
    "fd-mode-mismatch": "non-iso-listener non-iso-sender",
    "classic-node-on-fd": "classic classic-strict",
    "delay-compensation": "no-compensation",
    "duplicate-id": "duplicate-id",
    "no-loopback": "no-loopback no-loopback-txd-and-rxd",
    "probe-on-txd": "txd txd-fd txd-of-listener",
    "probe-noise": "probe-spikes probe-dropouts",
    "disturbance": "noise noise-at-receiver noise-at-sender struck-until-bus-off",
}
CAUSE_OF = {setup: cause for cause, setups in SETUPS.items() for setup in setups.split()}
_FD = ("fd", "data-rate", "sample-point", "non-iso", "classic", "compensation")


@dataclass
class Case:
    cause: str | None
    content: dict
    """As read from a scenario file. It may be edited until `outcome` is first used."""

    @cached_property
    def scenario(self):
        return parse_scenario(self.content)

    @cached_property
    def outcome(self):
        return run_nodes(self.scenario)

    def write(self, path):
        write_session(self.outcome.channels, self.scenario, path)
        return path

    def toml(self):
        def text(value):
            if isinstance(value, dict):
                return "{ " + ", ".join(f"{key} = {text(v)}" for key, v in value.items()) + " }"
            if isinstance(value, list):
                return "[\n" + "".join(f"  {text(row)},\n" for row in value) + "]"
            return json.dumps(value)

        return "".join(f"{key} = {text(value)}\n" for key, value in self.content.items())


def make(
    setup, seed=0, *, bitrate=None, data_bitrate=None, ids=None, data=None, per_bit=None, count=6
):
    """`setup` is a key of CAUSE_OF, or a cause for one of its set-ups.

    `ids` are those of a, b and c; `data` is hex; `per_bit` is samples in the shortest bit of the
    sound nodes; and each node sends `count` frames.
    """
    draw = random.Random(f"{setup} {seed}")
    setup = setup if setup in CAUSE_OF else draw.choice(SETUPS[setup].split())
    fd = any(word in setup for word in _FD)
    rate = bitrate or draw.choice([250e3, 500e3, 1e6] if fd else [50e3, 125e3, 250e3, 500e3, 1e6])
    fast = data_bitrate or draw.choice(
        [r for r in (1e6, 2e6, 4e6, 5e6) if 4 <= r / rate <= 10] or [1e6]
    )
    ids = ids or draw.sample(range(1, draw.choice([0x7F0, 0x7F0, 0x1FFFFFFF])), 3)

    def bits(number):
        return f"{round(number * 1e9 / rate)}ns"

    def frames(node, identifier):
        size = draw.choice([2, 8, 12, 16, 24] if fd else [1, 2, 4, 8, 8])
        row = {"node": node, "id": identifier, "at": bits(draw.randrange(40, 500))}
        row |= {"every": bits(700), "count": count, "format": "fd" if fd else "cc"}
        return row | ({"random": size} if data is None else {"data": data})

    a, b, c = nodes = [
        {
            "name": name,
            "clock_error": f"{draw.uniform(-0.05, 0.05):.3f}%",
            "loop_delay": f"{draw.randrange(90, 200)}ns",
        }
        for name in "abc"
    ]
    of_a, of_b, of_c = map(frames, "abc", ids)
    top = {
        "seed": seed,
        "bitrate": round(rate),
        "data_bitrate": round(fast),
        "samplerate": round((per_bit or draw.choice([8, 12, 16, 24])) * (fast if fd else rate)),
        "sample_point": draw.choice(["75%", "80%", "87.5%"]),
        "length": bits(700 * count + 3000),
        "node": nodes,
        "frame": [of_a, of_b],
    }
    if setup.endswith("txd-and-rxd"):
        top["probe"] = {"D0": "a.txd", "D1": "a.rxd"}
    if setup.endswith("sender") or setup.startswith("healthy") or setup in ("txd", "txd-fd"):
        top["frame"].append(of_c)
    if setup.endswith("joins"):
        c["joins"] = bits(draw.randrange(1200, 2000))
    noise = {"at": bits(300), "every": bits(230), "jitter": bits(110), "count": 3 * count}

    match setup.split("-"):
        case ["alone", "then", "joined"]:
            b["joins"] = bits(draw.randrange(1500, 3500))
            top |= {"node": [a, b], "frame": [of_a]}
        case ["alone", *_]:
            top |= {"node": [a], "frame": [of_a]}
        case ["slower", _]:
            c["bitrate"] = round(rate / draw.choice([2, 2, 4, 1.25]))
        case ["faster", _]:
            c["bitrate"] = round(rate * draw.choice([2, 2, 4, 1.25] if rate < 5e5 else [2, 1.25]))
        case ["two", "rates"]:
            b["bitrate"] = round(rate / 2)
            top["node"] = [a, b]
        case ["listen", "only", *_]:
            c |= {"bitrate": round(rate / 2), "listen_only": True}
        case ["data", "rate", _]:
            c["data_bitrate"] = round(fast * draw.choice([0.5, 2] if fast < 4e6 else [0.5]))
        case ["sample", "point"]:
            top["sample_point"], c["sample_point"] = "87.5%", draw.choice(["60%", "62.5%"])
            top["frame"].append(of_c)
        case ["non", "iso", _]:
            c["mode"] = "non-iso"
        case ["classic", *_] | ["fd", "tolerant"]:
            c["mode"] = setup
            of_b |= {"format": "cc"} | ({"random": 4} if data is None else {"data": "01"})
        case ["no", "compensation"]:
            delay = round(draw.uniform(0.85, 1.3) * 1e9 / fast)
            c |= {"delay_compensation": False, "loop_delay": f"{delay}ns"}
            top["frame"].append(of_c)
        case ["duplicate", "id"]:
            top["frame"].append(of_a | {"node": "c"})
            if data is not None:
                top["frame"][-1]["data"] = bytes(b ^ 0x10 for b in bytes.fromhex(data)).hex()
        case ["no", "loopback", *_]:
            a |= {"connected": False, "recover": "0s"}
            top.setdefault("probe", "a.txd")
        case ["txd", *_]:
            top["probe"] = "c.txd"
        case ["probe", "spikes"]:
            spikes = {"every": bits(40), "jitter": bits(20), "count": 17 * count}
            top["disturbance"] = [noise | spikes | {"where": "probe", "length": bits(0.3)}]
        case ["probe", "dropouts"]:
            level = draw.choice(["dominant", "recessive"])
            length = bits(draw.uniform(2, 30))
            top["disturbance"] = [noise | {"where": "probe", "level": level, "length": length}]
        case ["noise"]:
            top["disturbance"] = [noise | {"length": bits(draw.uniform(1, 2.5))}]
        case ["noise", "at", place]:
            where = "c" if place == "receiver" else "a"
            top["disturbance"] = [noise | {"where": where, "length": bits(draw.uniform(1, 2.5))}]
        case ["struck", *_]:
            a["recover"] = "0s"
            top["disturbance"] = [{"id": ids[0], "bit": draw.randrange(8), "count": 32}]
    top["samplerate"] = max(top["samplerate"], 8 * c.get("bitrate", c.get("data_bitrate", 0)))
    return Case(CAUSE_OF[setup], top)
