"""Settles what a file of any kind leaves open."""

import codecs
import re
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from typing import NamedTuple

from canwire.options.base import value

TIME_UNITS_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15}
COLUMN_ROLES = (
    *("time", "date", "bus", "id", "length", "data"),
    *("flags", "extended", "remote", "fd", "brs", "esi", "error", "valid"),
)
_ROLE_SYNONYMS = {"dlc": "length", "len": "length", "channel": "bus", "timestamp": "time"}
_NOTATIONS = {
    "time": ("s", "ms", "us", "ns"),
    "id": ("hex", "dec"),
    "data": ("hex", "dec", "base64"),
}


class Column(NamedTuple):
    role: str
    place: int | str | None
    """A number from 1, or a heading. 0 if there is no such column, and None to look for it."""
    notation: str


def _parse_columns(text: str) -> tuple[Column, ...]:
    """`time,-,id:dec,data` in the file's order, or `id=3,data=Payload`, or only `id:dec`."""
    entries = [entry.strip() for entry in str(text).split(",")]
    in_order = not any("=" in entry for entry in entries) and not all(":" in e for e in entries)
    columns = []
    for number, entry in enumerate(entries, 1):
        if in_order and entry in ("", "-", "_"):
            continue
        match = re.fullmatch(r"(\w+)(?::(\w+))?(?:=(.+?)(?::(\w+))?)?", entry)
        role = _ROLE_SYNONYMS.get(match[1].lower(), match[1].lower()) if match else ""
        if match is None or role not in COLUMN_ROLES:
            raise ValueError(f"{entry!r} names no role; choose from {', '.join(COLUMN_ROLES)}")
        notation, place = (match[2] or match[4] or "").lower(), match[3]
        if notation and notation not in _NOTATIONS.get(role, ()):
            ways = " or ".join(_NOTATIONS.get(role, ())) or "nothing"
            raise ValueError(f"{entry!r}: {role} takes {ways} after a colon")
        if place and (place.isdecimal() or place.lower() == "none"):
            place = int(place) if place.isdecimal() else 0
            if place > 9999:
                raise ValueError(f"{entry!r}: no table has so many columns")
        columns.append(Column(role, number if in_order else place, notation))
    return tuple(columns)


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
    columns: tuple[Column, ...] | None = value(
        "What the columns of a table of frames hold: in order, as time,-,id,length,data; by number "
        "or heading, as id=3,data=Payload,time=none; or only their notation, as id:dec,data:hex.",
        _parse_columns,
        "LIST",
    )
