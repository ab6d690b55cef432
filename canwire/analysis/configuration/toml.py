"""Reads the TOML configuration. docs/configuration.md describes its keys."""

from collections.abc import Mapping
from typing import Any

from canwire.analysis.configuration import (
    IDENTITY_KEYS,
    LAST_SYNCHRONOUS_TYPE,
    VERSION,
    Configuration,
    Field,
    NodeSetting,
    PdoSetting,
    SignalSetting,
    key_of,
)
from canwire.options.analysis import parse_jitter_ns, parse_period_ns
from canwire.options.toml_table import Table, boolean, integer, number, text
from canwire.options.units import parse_rate, parse_share
from canwire.readers.logs.records import LAST_BASE_ID
from canwire_canopen import services

PDO_TABLES = {services.TX: "tpdo", services.RX: "rpdo"}
_SHORTEST_LOAD_WINDOW_NS = 10**6

_node_id = integer(services.NODES[0], services.NODES[-1])
_identifier = integer(0, 0x1FFFFFFF)


def parse_configuration(content: Mapping[str, Any], file_name: str) -> Configuration:
    top = Table(content, file_name)
    if (top.get("version", integer(1, 10**6)) or VERSION) > VERSION:
        raise top.error("version", f"this canwire reads version {VERSION}; upgrade it")
    sync, heartbeat, load = top.table("sync"), top.table("heartbeat"), top.table("load")
    configuration = Configuration(
        bus=top.get("bus", text),
        bitrate=top.get("bitrate", _bitrate),
        data_bitrate=top.get("data_bitrate", _bitrate),
        allow_other_nodes=bool(top.get("allow_other_nodes", boolean)),
        sync_period_ns=sync.get("period", parse_period_ns),
        sync_jitter_ns=sync.get("jitter", parse_jitter_ns),
        sync_window_ns=sync.get("window", parse_period_ns),
        sync_overflow=sync.get("overflow", integer(2, 255)),
        sync_producer=sync.get("producer", _node_id),
        heartbeat_period_ns=heartbeat.get("period", parse_period_ns),
        heartbeat_jitter_ns=heartbeat.get("jitter", parse_jitter_ns),
        heartbeat_timeout_ns=heartbeat.get("timeout", parse_period_ns),
        heartbeat_fields=tuple(map(_vendor_field, heartbeat.tables("field"))),
        emcy_fields=tuple(map(_vendor_field, top.table("emcy").tables("field"))),
        sdo_timeout_ns=top.table("sdo").get("timeout", parse_period_ns),
        load_window_ns=load.get("window", _load_window_ns),
        load_warning=load.get("warning", _load),
        load_error=load.get("error", _load),
        nodes=_nodes(top.tables("node")),
        signals=tuple(map(_signal, top.tables("signal"))),
    )
    top.refuse_other_keys()
    if (configuration.load_warning or 0) > (configuration.load_error or 1):
        raise load.error("warning", "it is above load.error; swap them")
    return configuration


def _bitrate(value: Any) -> float:
    if (rate := parse_rate(value)) < 1000:
        raise ValueError(f'{value!r} is too slow for CAN; write it like "500k"')
    return rate


def _load(value: Any) -> float:
    if not 0 < (share := parse_share(value)) <= 1:
        raise ValueError(f'{value!r} is no load; give one up to "100%"')
    return share


def _load_window_ns(value: Any) -> int:
    if (window_ns := parse_period_ns(value)) < _SHORTEST_LOAD_WINDOW_NS:
        raise ValueError(f"{value!r} is shorter than a frame can be; give 1ms or more")
    return window_ns


def _nodes(tables: list[Table]) -> dict[int, NodeSetting]:
    nodes: dict[int, NodeSetting] = {}
    taken: set[int] = set()
    for table in tables:
        node = table.need("id", _node_id)
        if node in nodes:
            raise table.error("id", f"node {node} is there twice; join the two tables")
        identity = {key: table.get(key, integer(0, 0xFFFFFFFF)) for key in IDENTITY_KEYS}
        nodes[node] = NodeSetting(
            node=node,
            name=table.get("name", text) or "",
            optional=bool(table.get("optional", boolean)),
            heartbeat_period_ns=table.get("heartbeat_period", parse_period_ns),
            heartbeat_jitter_ns=table.get("heartbeat_jitter", parse_jitter_ns),
            heartbeat_timeout_ns=table.get("heartbeat_timeout", parse_period_ns),
            life_time_ns=table.get("life_time", parse_period_ns),
            identity={key: value for key, value in identity.items() if value is not None},
            pdos=tuple(
                _pdo(row, node, direction, taken)
                for direction, name in PDO_TABLES.items()
                for row in table.tables(name)
            ),
        )
    return nodes


def _pdo(table: Table, node: int, direction: str, taken: set[int]) -> PdoSetting:
    identifier = table.get("id", _identifier)
    pdo = PdoSetting(
        node=node,
        direction=direction,
        number=table.need("number", integer(1, 512)),
        id=identifier,
        extended=_is_extended(table, identifier or 0),
        every_syncs=table.get("every", integer(0, LAST_SYNCHRONOUS_TYPE)),
        start_slot=table.get("start", integer(1, LAST_SYNCHRONOUS_TYPE)),
        length_bytes=table.get("length", integer(0, 64)),
        inhibit_ns=table.get("inhibit_time", parse_period_ns),
        event_timer_ns=table.get("event_timer", parse_period_ns),
    )
    if identifier is None and pdo.number > len(services.PDO_BASES[direction]):
        raise table.error("id", "only PDOs 1 to 4 have a predefined identifier; add this one's")
    if key_of(pdo) in taken:
        key = "number" if identifier is None else "id"
        raise table.error(key, "another PDO has the same identifier; list it under its sender only")
    taken.add(key_of(pdo))
    return pdo


def _is_extended(table: Table, identifier: int) -> bool:
    return bool(table.get("extended", boolean)) or identifier > LAST_BASE_ID


def _labels(value: Any) -> dict[int, str]:
    try:
        return {
            int(key, 16 if "x" in key.lower() else 10): text(name) for key, name in value.items()
        }
    except (AttributeError, ValueError):
        raise ValueError('write it like { 0x01 = "power-on", 0x20 = "watchdog" }') from None


def _bits(table: Table, byte: int | None) -> dict[str, Any]:
    bit, length_bits = table.get("bit", integer(0, 7)) or 0, table.get("bits", integer(1, 64)) or 8
    big_endian = bool(table.get("big_endian", boolean))
    if big_endian and (bit or length_bits % 8):
        raise table.error("big_endian", "it takes whole bytes only; use a DBC file for the rest")
    return {
        "name": table.need("name", text),
        "start_bit": None if byte is None else 8 * byte + bit,
        "length_bits": length_bits,
        "big_endian": big_endian,
        "signed": bool(table.get("signed", boolean)),
    }


def _vendor_field(table: Table) -> Field:
    return Field(
        **_bits(table, table.need("byte", integer(0, 63))),
        names=table.get("names", _labels) or {},
        flags=table.get("flags", _labels) or {},
        identifies=bool(table.get("identifies", boolean)),
    )


def _signal(table: Table) -> SignalSetting:
    identifier, scale = table.need("id", _identifier), table.get("scale", number)
    signal = SignalSetting(
        id=identifier,
        extended=_is_extended(table, identifier),
        field=Field(**_bits(table, table.get("byte", integer(0, 2047)))),
        scale=1 if scale is None else scale,
        offset=table.get("offset", number) or 0,
        unit=table.get("unit", text) or "",
        min=table.get("min", number),
        max=table.get("max", number),
    )
    if signal.min is not None and signal.max is not None and signal.min > signal.max:
        raise table.error("min", "it is above max; swap them")
    return signal
