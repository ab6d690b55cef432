"""Writes what a good capture has shown as a configuration, to hold later ones against."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from canwire.analysis.configuration import (
    ERROR_LOAD,
    LAST_SYNCHRONOUS_TYPE,
    PRODUCT_KEYS,
    TIME_TO_START_NS,
    VERSION,
    WARNING_LOAD,
    Configuration,
    Field,
    NodeSetting,
    PdoSetting,
    SignalSetting,
    key_of,
)
from canwire.analysis.configuration.expectations import LEARNED
from canwire.analysis.configuration.toml import PDO_TABLES
from canwire.analysis.statistics import (
    BusStatistics,
    Expected,
    NodeStatistics,
    PdoStatistics,
    Spread,
    Statistics,
)
from canwire_can.events import id_text
from canwire_canopen import services

_FRAMES_TO_TRUST_A_LENGTH = 3
_LOAD_HEADROOM = 0.1
_MOST_DRIFT = 1 / 16
_Keys = Mapping[str, str | int | float | None]


def learned_configuration(statistics: Statistics, given: Configuration) -> Configuration:
    """What was given stays. Of several buses, it describes the busiest CANopen bus."""
    buses = [bus for bus in statistics.buses if given.bus in (None, bus.name)]
    if not buses:
        return given
    bus = max(buses, key=lambda bus: (bus.canopen, bus.frames))
    nodes = {
        number: _learned_node(node, bus, statistics, given)
        for number, node in bus.nodes.items()
        if node.first_ns is not None or any(pdo.node == number for pdo in bus.pdos)
    }
    learned = replace(
        given,
        bus=given.bus or (bus.name if len(statistics.buses) > 1 else None),
        bitrate=bus.rates.get("bitrate"),
        data_bitrate=bus.rates.get("data_bitrate"),
        nodes=dict(sorted({**given.nodes, **nodes}.items())),
    )
    peak = bus.load.peak if bus.load else None
    if peak and peak + _LOAD_HEADROOM / 2 > WARNING_LOAD and not given.load_warning:
        warning = min(1, round(peak + _LOAD_HEADROOM, 2), given.load_error or 1)
        error = given.load_error or min(1, warning + ERROR_LOAD - WARNING_LOAD)
        learned = replace(learned, load_warning=warning, load_error=error)
    if bus.sync is None:
        return learned
    period_ns, jitter_ns = _rounded(bus.sync.period, bus.sync.jitter, bus.sync.gaps)
    if not _had_one_period(bus.sync.gaps, period_ns, jitter_ns):
        period_ns, jitter_ns = given.sync_period_ns, given.sync_jitter_ns
    return replace(
        learned,
        sync_period_ns=period_ns,
        sync_jitter_ns=jitter_ns,
        sync_window_ns=bus.sync.window.value if bus.sync.window else None,
        sync_overflow=bus.sync.overflow.value if bus.sync.overflow else None,
    )


def _learned_node(
    node: NodeStatistics, bus: BusStatistics, statistics: Statistics, given: Configuration
) -> NodeSetting:
    old = given.nodes.get(node.node)
    period_ns, jitter_ns = _rounded(
        node.heartbeat_period, node.heartbeat_jitter, node.heartbeat_gaps
    )
    steady = period_ns or any(pdo.node == node.node and pdo.every_syncs for pdo in bus.pdos)
    punctual = node.first_ns is not None and node.first_ns - statistics.start_ns < TIME_TO_START_NS
    if not _had_one_period(node.heartbeat_gaps, period_ns, jitter_ns):
        period_ns = jitter_ns = None
    pdos = [_learned_pdo(pdo, bus) for pdo in bus.pdos if pdo.node == node.node]
    taken = {key_of(pdo) for pdo in given.pdos}
    setting = old or NodeSetting(node=node.node, optional=not (steady and punctual))
    return replace(
        setting,
        name=node.name,
        heartbeat_period_ns=period_ns or setting.heartbeat_period_ns,
        heartbeat_jitter_ns=setting.heartbeat_jitter_ns if jitter_ns is None else jitter_ns,
        identity={
            **{key: value for key, value in node.identity.items() if key in PRODUCT_KEYS},
            **setting.identity,
        },
        pdos=(*setting.pdos, *(pdo for pdo in pdos if key_of(pdo) not in taken)),
    )


def _is_plainly_cyclic(pdo: PdoStatistics, bus: BusStatistics) -> bool:
    """A PDO on a timer of its own can keep pace with SYNC for a while, but its delay drifts."""
    if pdo.every_syncs is None or pdo.every_syncs.origin != LEARNED:
        return pdo.every_syncs is not None
    if pdo.may_be_on_change or pdo.every_syncs.value > LAST_SYNCHRONOUS_TYPE:
        return False
    period = bus.sync.period if bus.sync else None
    return bool(period and pdo.delay and pdo.delay.deviation_ns < period.value * _MOST_DRIFT)


def _learned_pdo(pdo: PdoStatistics, bus: BusStatistics) -> PdoSetting:
    bases = services.PDO_BASES[pdo.direction]
    moved = pdo.extended or pdo.number > len(bases) or pdo.id != bases[pdo.number - 1] + pdo.node
    every = pdo.every_syncs.value if pdo.every_syncs and _is_plainly_cyclic(pdo, bus) else None
    return PdoSetting(
        node=pdo.node,
        direction=pdo.direction,
        number=pdo.number,
        id=pdo.id if moved else None,
        extended=pdo.extended,
        every_syncs=every,
        start_slot=pdo.start_slot if every and every > 1 else None,
        length_bytes=pdo.length_bytes if pdo.frames >= _FRAMES_TO_TRUST_A_LENGTH else None,
    )


def _had_one_period(gaps: Spread | None, period_ns: int | None, jitter_ns: int | None) -> bool:
    if gaps is None or period_ns is None:
        return False
    near_ns = max(jitter_ns or 0, period_ns / 10) + gaps.bin_ns
    strays = sum(count for start_ns, count in gaps.bins if abs(start_ns - period_ns) > near_ns)
    return strays <= 2 + gaps.count // 20


def _rounded(
    period: Expected | None, jitter: Expected | None, gaps: Spread | None
) -> tuple[int | None, int | None]:
    """A learned period becomes the round one nearby, and a learned jitter is rounded up.

    It covers the gaps that were only notes, since a configured limit would make faults of them.
    """
    if period is None or jitter is None:
        return None, None
    period_ns, jitter_ns = period.value, jitter.value
    if period.origin == LEARNED:
        rounded = (round(period_ns, digits - len(str(period_ns))) for digits in range(1, 20))
        period_ns = next(near for near in rounded if 10 * abs(near - period.value) <= jitter_ns)
    if jitter.origin == LEARNED:
        for gap_ns in (gaps.min_ns, gaps.max_ns) if gaps else ():
            if 2 * abs(gap_ns - period_ns) < period_ns:
                jitter_ns = max(jitter_ns, round(1.1 * abs(gap_ns - period_ns)))
        step_ns = 10 ** max(0, len(str(jitter_ns)) - 2)
        jitter_ns = math.ceil(jitter_ns / step_ns - 0.1) * step_ns
    return period_ns, jitter_ns


def as_toml(configuration: Configuration) -> str:
    heading = "# What canwire expects of this network. A key that is left out is learned.\n"
    return heading + "\n".join(filter(None, _tables(configuration)))


def _tables(whole: Configuration) -> Iterator[str]:
    top = {
        "version": VERSION,
        "bus": _quoted(whole.bus),
        "bitrate": _rate(whole.bitrate),
        "data_bitrate": _rate(whole.data_bitrate),
        "allow_other_nodes": _flag(whole.allow_other_nodes),
    }
    yield _table("", top)
    sync = _times(whole, "sync_", "period", "jitter", "window")
    yield _table(
        "[sync]", sync | {"overflow": whole.sync_overflow, "producer": whole.sync_producer}
    )
    yield _table("[heartbeat]", _times(whole, "heartbeat_", "period", "jitter", "timeout"))
    for name, fields in (("heartbeat", whole.heartbeat_fields), ("emcy", whole.emcy_fields)):
        yield from (_table(f"[[{name}.field]]", _field_keys(field)) for field in fields)
    yield _table("[sdo]", _times(whole, "sdo_", "timeout"))
    limits = {"warning": _share(whole.load_warning), "error": _share(whole.load_error)}
    yield _table("[load]", _times(whole, "load_", "window") | limits)
    for node in whole.nodes.values():
        yield _table("[[node]]", _node_keys(node))
        for pdo in node.pdos:
            yield _table(f"[[node.{PDO_TABLES[pdo.direction]}]]", _pdo_keys(pdo))
    yield from (_table("[[signal]]", _signal_keys(signal)) for signal in whole.signals)


def _node_keys(node: NodeSetting) -> _Keys:
    return {
        "id": node.node,
        "name": _quoted(node.name),
        "optional": _flag(node.optional),
        **_times(
            node, "", "heartbeat_period", "heartbeat_jitter", "heartbeat_timeout", "life_time"
        ),
        **{key: f"0x{value:08X}" for key, value in node.identity.items()},
    }


def _pdo_keys(pdo: PdoSetting) -> _Keys:
    return {
        "number": pdo.number,
        "id": None if pdo.id is None else id_text(pdo.id, extended=pdo.extended),
        "extended": _flag(pdo.extended),
        "every": pdo.every_syncs,
        "start": pdo.start_slot,
        "length": pdo.length_bytes,
        "inhibit_time": _time(pdo.inhibit_ns),
        "event_timer": _time(pdo.event_timer_ns),
    }


def _field_keys(field: Field) -> _Keys:
    byte, bit = (None, 0) if field.start_bit is None else divmod(field.start_bit, 8)
    return {
        "name": _quoted(field.name) or '""',
        "byte": byte,
        "bit": bit or None,
        "bits": None if byte is None else field.length_bits,
        "big_endian": _flag(field.big_endian),
        "signed": _flag(field.signed),
        "identifies": _flag(field.identifies),
        "names": _labels(field.names),
        "flags": _labels(field.flags),
    }


def _signal_keys(signal: SignalSetting) -> _Keys:
    return {
        "id": id_text(signal.id, extended=signal.extended),
        "extended": _flag(signal.extended),
        **_field_keys(signal.field),
        "scale": None if signal.scale == 1 else signal.scale,
        "offset": signal.offset or None,
        "unit": _quoted(signal.unit),
        "min": signal.min,
        "max": signal.max,
    }


def _table(heading: str, keys: _Keys) -> str:
    lines = [f"{key} = {value}\n" for key, value in keys.items() if value is not None]
    return "".join([heading and heading + "\n", *lines]) if lines else ""


def _times(settings: object, prefix: str, *keys: str) -> dict[str, str | int | None]:
    return {key: _time(getattr(settings, f"{prefix}{key}_ns")) for key in keys}


def _time(duration_ns: int | None) -> str | None:
    return None if duration_ns is None else f'"{duration_ns / 1e6:.15g}ms"'


def _rate(rate: float | None) -> str | None:
    return None if rate is None else f'"{rate / 1000:.6g}k"'


def _share(share: float | None) -> str | None:
    return None if share is None else f'"{100 * share:.6g}%"'


def _flag(value: bool) -> str | None:
    return "true" if value else None


def _quoted(text: str | None) -> str | None:
    """JSON's escapes are TOML's, but for DEL."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f") if text else None


def _labels(labels: Mapping[int, str]) -> str | None:
    pairs = [
        f"{value:#04x} = {_quoted(name) or json.dumps(name)}" for value, name in labels.items()
    ]
    return "{ " + ", ".join(pairs) + " }" if pairs else None
