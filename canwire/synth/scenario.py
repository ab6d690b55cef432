"""Reads and checks a scenario file. docs/synth.md describes its keys."""

import os
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

from canwire.options import Options
from canwire.options.toml_table import Table, boolean, integer, parse_toml
from canwire.options.units import parse_rate
from canwire.readers.source import Source
from canwire.synth import values
from canwire.synth.faults import FAULTS
from canwire.synth.nodes.settings import FD_MODES, Network, Node, parse_network
from canwire.synth.scope.settings import Scope, parse_scope
from canwire_can.events import CC, FD, FD_LENGTHS, XL, XlHeader

VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Sending:
    """One `[[frame]]` table."""

    id: int
    payloads: tuple[bytes | int, ...] = (b"",)
    """Taken in turn. A number stands for so many random bytes."""
    format: str = CC
    extended: bool = False
    remote: bool = False
    brs: bool = False
    esi: bool = False
    iso: bool = True
    ack: bool = True
    dlc: int | None = None
    xl: XlHeader | None = None
    at_ns: int | None = None
    gap_ns: int = 0
    every_ns: int = 0
    jitter_ns: int = 0
    count: int = 1
    clock_error: float = 0
    asymmetry_ns: int = 0
    fault: str | None = None
    fault_at: frozenset[int] = frozenset({1})
    fault_bit: int | None = None
    tries: int = 1
    flagged: bool = True
    resend: bool = True
    node: str | None = None


@dataclass(frozen=True, kw_only=True)
class Scenario:
    sendings: tuple[Sending, ...]
    samplerate: float = 24e6
    bitrate: float = 500e3
    data_bitrate: float = 2e6
    xl_bitrate: float = 10e6
    sample_point: float = 0.8
    data_sample_point: float = 0.75
    channel: str = "CAN_RX"
    invert: bool = False
    seed: int = 0
    glitches: tuple[tuple[int, int], ...] = ()
    """Start and length in ns, for which the level is flipped."""
    holds: tuple[tuple[int, int], ...] = ()
    """Earliest start and length in ns, for which the idle bus is held dominant."""
    network: Network | None = None
    """With it, simulated controllers send the frames."""
    scope: Scope | None = None
    """With it, the capture is of the two wires' volts."""


def _numbers(value: Any) -> list[int]:
    return [values.count(number) for number in values.as_list(value)]


def _payloads(value: Any) -> tuple[bytes | int, ...]:
    try:
        return tuple(bytes.fromhex(text) for text in values.as_list(value) or [""])
    except (TypeError, ValueError):
        raise ValueError('write bytes as hex in quotes, like "01 A4"') from None


def load_scenario(path: str | os.PathLike[str]) -> Scenario:
    with closing(Source(path, Options(), lambda text: None)) as source:
        source.read_head()
        content = parse_toml("".join(source.lines()), source.name, manual="docs/synth.md")
        return parse_scenario(content, source.name)


def parse_scenario(content: Mapping[str, Any], name: str = "scenario") -> Scenario:
    top, usual = Table(content, name), Scenario(sendings=())
    if top.get_or("version", values.count, VERSION) > VERSION:
        raise top.error("version", f"this canwire reads version {VERSION}; upgrade it")
    clock_error = top.get_or("clock_error", values.clock_error, 0.0)
    asymmetry_ns = top.get_or("asymmetry", values.asymmetry, 0)
    scenario = Scenario(
        samplerate=round(
            top.get_or("samplerate", values.within(parse_rate, "1k", "10G"), usual.samplerate)
        ),
        bitrate=top.get_or("bitrate", values.bitrate, usual.bitrate),
        data_bitrate=top.get_or("data_bitrate", values.bitrate, usual.data_bitrate),
        xl_bitrate=top.get_or("xl_bitrate", values.bitrate, usual.xl_bitrate),
        sample_point=top.get_or("sample_point", values.sample_point, usual.sample_point),
        data_sample_point=top.get_or(
            "data_sample_point", values.sample_point, usual.data_sample_point
        ),
        channel=top.get_or("channel", values.name, usual.channel),
        invert=top.get_or("invert", boolean, False),
        seed=top.get_or("seed", integer(0, 2**63), 0),
        sendings=(),
        glitches=tuple(sorted(map(_stretch, top.tables("glitch")))),
        holds=tuple(sorted(map(_stretch, top.tables("hold")))),
    )
    usual_node = Node(
        name="",
        bitrate=scenario.bitrate,
        data_bitrate=scenario.data_bitrate,
        sample_point=scenario.sample_point,
        data_sample_point=scenario.data_sample_point,
        clock_error=clock_error,
        asymmetry_ns=asymmetry_ns,
    )
    network = parse_network(top, usual_node, scenario.channel)
    sendings = [
        _sent_by_node(row, network) if network else _scripted(row, clock_error, asymmetry_ns)
        for row in top.tables("frame")
    ]
    scope = parse_scope(top, {sending.id for sending in sendings})
    scenario = replace(scenario, network=network, scope=scope, sendings=tuple(sendings))
    top.refuse_other_keys()
    if network and scenario.holds:
        raise top.error("hold", "nodes do not wait for it; use a [[disturbance]]")
    aims = {one.id for one in network.disturbances} if network else set()
    for aim in aims - {None, *(sending.id for sending in sendings)}:
        raise top.error("disturbance", f"no frame has the id {aim:#x}; give that of a [[frame]]")
    if not scenario.sendings:
        raise top.error("frame", "there is nothing to send; add a [[frame]] table with an id")
    return scenario


def _stretch(table: Table) -> tuple[int, int]:
    return table.need("at", values.time), table.need("length", values.time)


def _scripted(table: Table, clock_error: float, asymmetry_ns: int) -> Sending:
    flagged = table.get_or("flagged", boolean, True)
    return _sending(
        table,
        ack=table.get_or("ack", boolean, True),
        clock_error=table.get_or("clock_error", values.clock_error, clock_error),
        asymmetry_ns=table.get_or("asymmetry", values.asymmetry, asymmetry_ns),
        fault=table.get_or("fault", values.one_of(*FAULTS), None),
        fault_at=frozenset(table.get_or("fault_at", _numbers, [1])),
        fault_bit=table.get_or("fault_bit", integer(1, 20_000), None),
        tries=table.get_or("tries", values.count, 1),
        flagged=flagged,
        resend=table.get_or("resend", boolean, flagged),
    )


def _sent_by_node(table: Table, network: Network) -> Sending:
    nodes = {node.name: node for node in network.nodes}
    node = nodes[table.need("node", values.one_of(*nodes))]
    sending = _sending(table, node=node.name, resend=table.get_or("resend", boolean, True))
    if node.listen_only:
        raise table.error("node", f"{node.name} only listens; choose another")
    if sending.format == XL or (sending.format == FD and node.mode not in FD_MODES):
        raise table.error("format", f"node {node.name} cannot send it; leave the key out")
    if not sending.iso:
        raise table.error("iso", 'the node decides that; give it mode = "non-iso"')
    return sending


def _sending(table: Table, **more: Any) -> Sending:
    identifier = table.need("id", integer(0, 0x1FFFFFFF))
    frame_format = table.get_or("format", values.one_of(CC, FD, XL), CC)
    payloads: tuple[bytes | int, ...] = table.get_or("data", _payloads, ())
    random_bytes = table.get_or("random", integer(0, 2048), None)
    if payloads and random_bytes is not None:
        raise table.error("random", "give either data or random")
    sending = Sending(
        id=identifier,
        format=frame_format,
        payloads=payloads or (random_bytes or 0,),
        extended=table.get_or("extended", boolean, identifier > 0x7FF),
        at_ns=table.get_or("at", values.time, None),
        gap_ns=table.get_or("gap", values.time, 0),
        every_ns=table.get_or("every", values.time, 0),
        jitter_ns=table.get_or("jitter", values.time, 0),
        count=table.get_or("count", values.count, max(1, len(payloads))),
        **more,
        **_keys_of_format(table, frame_format),
    )
    _check_frame(table, sending)
    return sending


def _keys_of_format(table: Table, frame_format: str) -> dict[str, Any]:
    if frame_format == CC:
        return {
            "remote": table.get_or("remote", boolean, False),
            "dlc": table.get_or("dlc", integer(0, 15), None),
        }
    if frame_format == FD:
        defaults = {"brs": True, "esi": False, "iso": True}
        return {key: table.get_or(key, boolean, default) for key, default in defaults.items()}
    header = XlHeader(
        sdt=table.get_or("sdt", integer(0, 0xFF), 1),
        sec=table.get_or("sec", boolean, False),
        vcid=table.get_or("vcid", integer(0, 0xFF), 0),
        af=table.get_or("af", integer(0, 0xFFFFFFFF), 0),
        rrs=table.get_or("rrs", boolean, False),
    )
    return {"xl": header}


def _check_frame(table: Table, sending: Sending) -> None:
    if (sending.id > 0x7FF and not sending.extended) or (sending.extended and sending.xl):
        raise table.error("id", "a base or XL frame has 11 bits for it; keep it below 0x800")
    if sending.fault == "stuff-count-error" and (sending.format == CC or not sending.iso):
        raise table.error("fault", 'this frame has no stuff count; add format = "fd"')
    for payload in sending.payloads:
        length = payload if isinstance(payload, int) else len(payload)
        if sending.format == CC and length > (0 if sending.remote else 8):
            raise table.error("data", "a CC frame holds up to 8 bytes, and a remote frame none")
        if sending.format == FD and length not in FD_LENGTHS:
            raise table.error(
                "data", "an FD frame holds 0 to 8, 12, 16, 20, 24, 32, 48 or 64 bytes"
            )
        if sending.format == XL and not 1 <= length <= 2048:
            raise table.error("data", "an XL frame holds 1 to 2048 bytes")
        if sending.dlc is not None and not sending.remote and min(sending.dlc, 8) != length:
            raise table.error("dlc", f"it does not match {length} data bytes; leave it out")
