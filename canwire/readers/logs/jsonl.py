"""The JSON Lines that canwire writes."""

import json
from typing import Any, TypeVar

from canwire.readers.base import Log
from canwire.readers.logs import records
from canwire.readers.logs.comments import MEANING_LAYERS
from canwire.readers.logs.error_frames import record_for_kind
from canwire.readers.logs.lines import LineParser
from canwire.readers.logs.times import LATEST_NS
from canwire.readers.source import Source
from canwire_can import socketcan
from canwire_can.events import CC, FD, XL, Event, Finding, Frame, Meaning
from canwire_can.kinds import SEVERITIES, SEVERITY_OF

_Value = TypeVar("_Value")

# These follow from the frames, and are made again.
_DERIVED_TYPES = ("transfer", "message", "cause", "summary")
_FINDING_KEYS = ("type", "time_ns", "bus", "kind", "severity", "message", "id", "node", "sample")


def read(source: Source) -> Log:
    return _JsonLines(source).log()


class _StoredMeaning(Meaning):
    __slots__ = ("_fields",)

    def __init__(self, layer: str, fields: dict[str, Any]) -> None:
        super().__init__(layer, _needed(fields, "text", str))
        self._fields = fields

    def as_json(self) -> dict[str, object]:
        return self._fields


def _finite(text: str) -> float:
    if not abs(number := float(text)) < float("inf"):
        raise ValueError("JSON has no such number")
    return number


_decode = json.JSONDecoder(parse_float=_finite, parse_constant=_finite).decode


class _JsonLines(LineParser):
    resolution_ns = 1

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._last_frames: dict[str, Frame] = {}

    def parse(self, line: str) -> Event | None:
        try:
            fields = _decode(line)
        except RecursionError:
            raise ValueError("nested too deeply") from None
        if not isinstance(fields, dict):
            raise ValueError("not an object")
        if fields["type"] in _DERIVED_TYPES:
            return None
        time_ns, bus = _needed(fields, "time_ns", int), _needed(fields, "bus", str)
        if abs(time_ns) > LATEST_NS:
            raise ValueError("the time is out of range")
        if fields["type"] == "frame":
            frame = self._last_frames[bus] = _frame(time_ns, bus, fields)
            return frame
        if fields["type"] != "finding":
            raise ValueError("an unknown type")
        finding = _finding(time_ns, bus, fields)
        if (last := self._last_frames.get(bus)) and last.id == finding.id and not finding.record:
            finding.frame = last if last.time_ns == time_ns else None
        return finding


def _optional(fields: dict[str, Any], key: str, kind: type[_Value]) -> _Value | None:
    value = fields.get(key)
    if value is not None and type(value) is not kind:
        raise ValueError(f"{key} has the wrong type")
    return value


def _needed(fields: dict[str, Any], key: str, kind: type[_Value]) -> _Value:
    if (value := _optional(fields, key, kind)) is None:
        raise KeyError(key)
    return value


def _frame(time_ns: int, bus: str, fields: dict[str, Any]) -> Frame:
    number, data = _needed(fields, "id", int), bytes.fromhex(_needed(fields, "data", str))
    extended, remote, brs, esi, sec, rrs = (
        bool(_optional(fields, key, bool))
        for key in ("extended", "remote", "brs", "esi", "sec", "rrs")
    )
    frame_format = fields.get("format", CC)
    if frame_format == CC:
        dlc = _optional(fields, "dlc", int) or len(data)
        frame = records.cc_frame(time_ns, bus, number, data, dlc, extended=extended, remote=remote)
    elif frame_format == FD:
        frame = records.fd_frame(time_ns, bus, number, data, extended=extended, brs=brs, esi=esi)
    elif frame_format == XL and 0 <= number <= records.LAST_BASE_ID:
        vcid, sdt, af = (_needed(fields, key, int) for key in ("vcid", "sdt", "af"))
        flags = socketcan.XL_SEC * sec | socketcan.XL_RRS * rrs
        frame = records.xl_frame(time_ns, bus, vcid << 16 | number, data, flags, sdt, af)
    else:
        raise ValueError("an unknown format")
    frame.ack = _optional(fields, "ack", bool)
    frame.accepted = _optional(fields, "accepted", bool) is not False
    frame.sample = _optional(fields, "sample", int)
    rates = [name for name in ("bitrate", "data_bitrate") if name in fields]
    frame.rates = {name: _needed(fields, name, int) for name in rates} or None
    frame.comments = tuple(map(str, _optional(fields, "comments", list) or ()))
    for layer in MEANING_LAYERS:
        if meaning := _optional(fields, layer, dict):
            frame.meaning = _StoredMeaning(layer, meaning)
    return frame


def _finding(time_ns: int, bus: str, fields: dict[str, Any]) -> Finding:
    kind, severity = _needed(fields, "kind", str), _optional(fields, "severity", str)
    if kind not in SEVERITY_OF or severity not in (None, *SEVERITIES):
        raise ValueError("an unknown kind or severity")
    return Finding(
        time_ns,
        bus,
        kind,
        _needed(fields, "message", str),
        severity=severity,
        id=_optional(fields, "id", int),
        node=_optional(fields, "node", int),
        sample=_optional(fields, "sample", int),
        record=record_for_kind(kind),
        details={key: value for key, value in fields.items() if key not in _FINDING_KEYS},
    )
