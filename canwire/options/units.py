"""Parses values with units, as users type them. A bad value raises ValueError."""

import math
import re

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*(.*?)\s*", re.I)
_RATE_UNIT = re.compile(r"([kmg]?)(?:|hz|bit/s|bit|b/s|bps|baud|bd|s/s|sa/s|sps)")
_RATE_PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
_NANOSECONDS = {"ns": 1, "us": 1e3, "µs": 1e3, "\u03bcs": 1e3, "ms": 1e6, "s": 1e9, "min": 60e9}


def _split(value: object) -> tuple[float, str]:
    match = _QUANTITY.fullmatch(str(value))
    if match is None or not math.isfinite(float(match[1])):
        return math.nan, "?"
    return float(match[1]), match[2].lower()


def parse_rate(value: object) -> float:
    """`500k`, `2 Mbit/s`, `24 MHz` or a plain number, per second."""
    number, unit = _split(value)
    match = _RATE_UNIT.fullmatch(unit)
    rate = round(number * _RATE_PREFIXES[match[1]], 6) if match else 0
    if not 0 < rate <= 1e15:
        raise ValueError(f"{value!r} is not a rate; write it like 500k or 2M")
    return rate


def parse_duration_ns(value: object) -> int:
    """`20ms`, `1.5 s` or `250ns`. Only zero may go without a unit."""
    number, unit = _split(value)
    if number == 0 and not unit:
        return 0
    if unit not in _NANOSECONDS or abs(number * _NANOSECONDS[unit]) >= 2**63:
        raise ValueError(f"{value!r} is not a duration; write it with a unit, like 20ms or 1.5s")
    return round(number * _NANOSECONDS[unit])


def parse_share(value: object) -> float:
    """`80%`, `80` or `0.8`, all as 0.8."""
    number, unit = _split(value)
    if unit not in ("", "%"):
        raise ValueError(f"{value!r} is not a percentage; write it like 80%")
    return number / 100 if unit or abs(number) > 1 else number
