"""How `monitor` follows its source and records it. These are not part of `Options`."""

import math
import re
from dataclasses import dataclass

from canwire.options.base import value, values
from canwire.options.units import parse_duration_ns

_SIZE = re.compile(r"\s*(\d{1,12}(?:\.\d+)?)\s*([kmg])(i?)b\s*", re.I)


@dataclass(frozen=True)
class Rotation:
    """When a file is full."""

    size_bytes: float = math.inf
    span_ns: float = math.inf


def _parse_speed(given: object) -> float:
    text = str(given).strip().lower()
    if text == "max":
        return math.inf
    if not re.fullmatch(r"(\d+\.?\d*|\.\d+)x?", text) or float(text.rstrip("x")) < 1e-6:
        raise ValueError(f"{given!r} is no speed; give 1 for real time, 0.1, 10 or max")
    return float(text.rstrip("x"))


def _parse_setting(given: object) -> tuple[str, str]:
    key, _, setting = str(given).partition("=")
    if not key.isidentifier() or not setting:
        raise ValueError(f"{given!r} is no setting; write it like tty_baudrate=921600")
    return key, setting


def _parse_rotation(given: object) -> Rotation:
    if match := _SIZE.fullmatch(str(given)):
        unit_bytes = (1024 if match[3] else 1000) ** ("kmg".index(match[2].lower()) + 1)
        rotation = Rotation(size_bytes=float(match[1]) * unit_bytes)
    else:
        try:
            rotation = Rotation(span_ns=parse_duration_ns(given))
        except ValueError:
            raise ValueError(f"{given!r} is no size or time; write 100MB or 10min") from None
    if rotation.size_bytes < 10_000 or rotation.span_ns < 10**9:
        raise ValueError(f"{given!r} is too little; give at least 10kB or 1s")
    return rotation


def _parse_count(given: object) -> int:
    if not re.fullmatch("[1-9][0-9]{0,8}", str(given)):
        raise ValueError(f"{given!r} is no number of files; give 1 or more")
    return int(str(given))


@dataclass(frozen=True, kw_only=True)
class LiveOptions:
    """Source and recording"""

    speed: float | None = value(
        "Replay a file at 1 (real time), 0.1, 10 or max. Default: 1 for the table, else max.",
        _parse_speed,
        "FACTOR",
    )
    device_option: tuple[tuple[str, str], ...] = values(
        "A setting for python-can's driver, or for sigrok-cli --config.",
        _parse_setting,
        "KEY=VALUE",
    )
    rotate: Rotation | None = value(  # noqa: RUF009
        "Start a new file after this size or time: 100MB, 10min.", _parse_rotation, "LIMIT"
    )
    keep: int | None = value("Delete all but the newest files of this run.", _parse_count, "COUNT")
