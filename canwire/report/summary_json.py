"""The `summary` object that ends `analyze --json`."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from canwire.analysis.statistics import Statistics
from canwire.report.result import cause_json, count_kinds

# Series for plots would make the line megabytes long.
_LEFT_OUT = ("bins", "causes", "not_checked", "load_over_time", "points")


def summary_json(statistics: Statistics) -> dict[str, object]:
    return {
        "type": "summary",
        "time_ns": statistics.end_ns,
        "start_ns": statistics.start_ns,
        "resolution_ns": statistics.resolution_ns,
        "verdict": statistics.verdict,
        "worst": statistics.worst,
        "causes": [cause_json(cause) for cause in statistics.causes],
        "not_checked": statistics.not_checked,
        "frames": statistics.frames,
        "counts": statistics.counts,
        "kinds": dict(count_kinds(statistics.groups)),
        "groups": [
            {
                "count": group.count,
                "last_ns": group.last_ns,
                "packet": group.first.packet,
                "first": group.first.finding.as_json(),
            }
            for group in statistics.groups
        ],
        "buses": [
            {**_plain(bus), "nodes": _plain(list(bus.nodes.values()))} for bus in statistics.buses
        ],
    }


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        names = [field.name for field in fields(value) if field.name not in _LEFT_OUT]
        return {name: _plain(getattr(value, name)) for name in names}
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return round(value, 6) if math.isfinite(value) else None
    return value
