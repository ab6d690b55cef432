"""The `[[node]]` and `[[disturbance]]` tables of a scenario, and its probes."""

from dataclasses import dataclass
from typing import Any

from canwire.options.toml_table import Table, boolean, integer
from canwire.options.units import parse_duration_ns, parse_share
from canwire.synth import values
from canwire_can import fields

ISO, NON_ISO = FD_MODES = "iso", "non-iso"
# What a controller without FD makes of a recessive FDF bit: a reserved bit, a form error, or a
# reason to wait for the bus to be idle.
CLASSIC, CLASSIC_STRICT, FD_TOLERANT = CC_MODES = "classic", "classic-strict", "fd-tolerant"
BUS, PROBE = "bus", "probe"
LEVELS = {"dominant": 0, "recessive": 1, "flipped": None}
_LANDMARKS = {
    "sof": fields.SOF,
    "dlc": fields.DLC,
    "data": fields.DATA,
    "crc": fields.CRC,
    "ack": fields.ACK,
    "eof": fields.EOF,
}


@dataclass(frozen=True, kw_only=True)
class Node:
    name: str
    bitrate: float
    data_bitrate: float
    sample_point: float
    data_sample_point: float
    clock_error: float = 0
    asymmetry_ns: int = 0
    jump_width: float = 0.125
    """The share of a bit by which one edge may move the bit clock."""
    mode: str = ISO
    loop_delay_ns: int = 120
    """From TXD to RXD. Half of it lies on either side of the bus."""
    delay_compensation: bool = True
    listen_only: bool = False
    connected: bool = True
    joins_ns: int = 0
    recover_ns: int | None = None
    """How long after bus-off it starts to count idle bits. With None it stays off."""


@dataclass(frozen=True, kw_only=True)
class Disturbance:
    """Forces a level: at set times, or with `id` in so many tries of that frame from `at_ns` on."""

    where: str = BUS
    level: int | None = None
    """None flips it."""
    at_ns: int = 0
    length_ns: int | None = None
    """None is one bit."""
    count: int = 1
    every_ns: int = 0
    jitter_ns: int = 0
    id: int | None = None
    field: str = fields.DATA
    bit: int = 0
    """Wire bits after the first of `field`."""


@dataclass(frozen=True, kw_only=True)
class Network:
    nodes: tuple[Node, ...]
    probes: tuple[tuple[str, str], ...]
    """Channel and pin, which is `bus`, `NODE.txd` or `NODE.rxd`."""
    disturbances: tuple[Disturbance, ...] = ()
    length_ns: int | None = None


def parse_network(top: Table, usual: Node, channel: str) -> Network | None:
    nodes: list[Node] = []
    for table in top.tables("node"):
        node = _node(table, usual)
        if node.name.lower() in (BUS, PROBE, *(other.name.lower() for other in nodes)):
            raise table.error("name", f"{node.name!r} is taken; choose another")
        nodes.append(node)
    if not nodes:
        return None
    names = [node.name for node in nodes]
    pin = values.one_of(BUS, *(f"{name}.{pin}" for name in names for pin in ("txd", "rxd")))

    def probes(value: Any) -> tuple[tuple[str, str], ...]:
        pins = value if isinstance(value, dict) else {channel: value}
        if not 1 <= len(pins) <= 8 or isinstance(value, list):
            raise ValueError('give 1 to 8 channels, like { TX = "a.txd", RX = "a.rxd" }')
        return tuple((values.name(name), pin(place)) for name, place in pins.items())

    return Network(
        nodes=tuple(nodes),
        probes=top.get_or("probe", probes, probes(BUS)),
        disturbances=tuple(_disturbance(table, names) for table in top.tables("disturbance")),
        length_ns=top.get("length", values.within(parse_duration_ns, "1us", "1440min")),
    )


def _node(table: Table, usual: Node) -> Node:
    def key(name: str, parse: Any, attribute: str = "") -> dict[str, Any]:
        return {attribute or name: table.get_or(name, parse, getattr(usual, attribute or name))}

    return Node(
        name=table.need("name", values.name),
        **key("bitrate", values.bitrate),
        **key("data_bitrate", values.bitrate),
        **key("sample_point", values.sample_point),
        **key("data_sample_point", values.sample_point),
        **key("clock_error", values.clock_error),
        **key("asymmetry", values.asymmetry, "asymmetry_ns"),
        **key("jump_width", values.within(parse_share, "1%", "50%")),
        **key("mode", values.one_of(*FD_MODES, *CC_MODES)),
        **key("loop_delay", values.within(parse_duration_ns, "2ns", "1ms"), "loop_delay_ns"),
        **key("delay_compensation", boolean),
        **key("listen_only", boolean),
        **key("connected", boolean),
        **key("joins", values.time, "joins_ns"),
        **key("recover", values.time, "recover_ns"),
    )


def _disturbance(table: Table, names: list[str]) -> Disturbance:
    identifier = table.get("id", integer(0, 0x1FFFFFFF))
    count = table.get_or("count", values.count, 1)
    when: dict[str, Any]
    if identifier is None:
        when = {
            "at_ns": table.need("at", values.time),
            "every_ns": table.get_or("every", values.time, 0),
            "jitter_ns": table.get_or("jitter", values.time, 0),
        }
        if count > 1 and not when["every_ns"]:
            raise table.error("every", "repeats need a period; add it")
    else:
        when = {
            "at_ns": table.get_or("at", values.time, 0),
            "field": _LANDMARKS[table.get_or("field", values.one_of(*_LANDMARKS), "data")],
            "bit": table.get_or("bit", integer(-800, 800), 0),
        }
    return Disturbance(
        where=table.get_or("where", values.one_of(BUS, PROBE, *names), BUS),
        level=LEVELS[table.get_or("level", values.one_of(*LEVELS), "flipped")],
        length_ns=table.get("length", values.time),
        count=count,
        id=identifier,
        **when,
    )
