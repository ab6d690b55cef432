"""Settles what a file of any kind leaves open."""

import codecs
import re
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo

from canwire.options.base import value

TIME_UNITS_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15}


def _parse_encoding(name: str) -> str:
    try:
        "".encode(name)
    except LookupError:
        raise ValueError(f"{name!r} is no text encoding; try utf-8, cp1252 or cp850") from None
    return codecs.lookup(name).name


def _parse_decimal(mark: str) -> str:
    if mark not in (".", ","):
        raise ValueError(f"{mark!r} is no decimal mark; give . or ,")
    return mark


def _parse_timestamps(style: str) -> str:
    if style not in ("absolute", "relative"):
        raise ValueError(f"{style!r} is neither absolute nor relative")
    return style


def _parse_timezone(name: str | tzinfo) -> tzinfo | None:
    if isinstance(name, tzinfo):
        return name
    if name.upper() in ("UTC", "Z"):
        return UTC
    from zoneinfo import ZoneInfo

    try:
        if re.fullmatch(r"[-+]\d\d:?\d\d", name):
            return datetime.strptime(name, "%z").tzinfo
        return ZoneInfo(name)
    except (ValueError, KeyError, OSError):
        raise ValueError(
            f"{name!r} is no time zone; write it like Europe/Berlin or +02:00"
        ) from None


def _parse_time_unit(text: object) -> float:
    name = re.sub("[µ\u03bc]", "u", str(text).lower())
    if name not in TIME_UNITS_S:
        raise ValueError(f"{text!r} is no unit of time; choose from {', '.join(TIME_UNITS_S)}")
    return TIME_UNITS_S[name]


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """Input file"""

    format: str | None = value("Read it as this format, whatever it looks like.", str, "NAME")
    encoding: str | None = value("Encoding of a text file, such as cp850.", _parse_encoding, "NAME")
    decimal: str | None = value("Decimal mark of a text file.", _parse_decimal, ".|,")
    timestamps: str | None = value(
        "Whether a log's times count from its start, or each from the line before.",
        _parse_timestamps,
        "absolute|relative",
    )
    timezone: tzinfo | None = value(  # noqa: RUF009
        "Zone of dates that name none, such as Europe/Berlin. Default: UTC.",
        _parse_timezone,
        "ZONE",
    )
    time_unit: float | None = value(
        "Unit of the file's times: s, ms, us, ns.", _parse_time_unit, "UNIT"
    )
    """In seconds."""
