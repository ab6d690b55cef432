"""Chooses which part of the input is wanted, and on which clock."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta

from canwire.options.base import value, values
from canwire.options.units import parse_duration_ns

_LAST_ID = 0x1FFFFFFF
_ID_RANGE = re.compile(r"((?:0x)?[0-9a-f]+)(?:\s*(?:-|\.\.)\s*((?:0x)?[0-9a-f]+))?", re.I)
_FRACTION = re.compile(r"(?<=:\d\d:\d\d)[.,](\d+)")
_UNIX_TIME = re.compile(r"@?(\d{9,10}|0)(?:\.(\d{1,9}))?")


@dataclass(frozen=True)
class Moment:
    """A date and time. Without a zone of its own, it is in that of `--timezone`."""

    date: datetime
    extra_ns: int = 0


def _parse_ids(given: object) -> tuple[range, ...]:
    if isinstance(given, int):
        given = range(given, given + 1)
    ranges = [given] if isinstance(given, range) else list(map(_id_range, str(given).split(",")))
    if not all(ids and 0 <= ids[0] <= ids[-1] <= _LAST_ID for ids in ranges):
        raise ValueError("IDs go from 0 to 1FFFFFFF, and a range has its lower ID first")
    return tuple(ranges)


def _id_range(text: str) -> range:
    match = _ID_RANGE.fullmatch(text.strip())
    if match is None:
        raise ValueError(f"{text!r} is no ID; write it in hexadecimal, like 701 or 180-1FF")
    return range(int(match[1], 16), int(match[2] or match[1], 16) + 1)


def _parse_moment(given: object) -> Moment:
    text = str(given).strip()
    if match := _UNIX_TIME.fullmatch(text):
        date = datetime.fromisoformat("1970-01-01T00:00Z") + timedelta(seconds=int(match[1]))
        digits = match[2] or ""
    else:
        digits = match[1] if (match := _FRACTION.search(text)) else ""
        try:
            date = datetime.fromisoformat(_FRACTION.sub("", text).upper())
        except ValueError:
            raise ValueError(f"{text!r} is no date; write it like 2025-03-01T14:30:00") from None
    if not 1970 <= date.year <= 2200:
        raise ValueError(f"{text!r} is not between the years 1970 and 2200")
    return Moment(date, int(digits[:9].ljust(9, "0")))


def _parse_bound(given: object) -> int | Moment:
    try:
        return parse_duration_ns(given)
    except ValueError:
        if re.match(r"\s*(\d{4}-|@?\d{9})", str(given)):
            return _parse_moment(given)
        raise ValueError(
            f"{given!r} is no time; write it like 1.5s, 20ms or 2025-03-01T14:30:00"
        ) from None


@dataclass(frozen=True, kw_only=True)
class SelectionOptions:
    """Selection"""

    id: tuple[tuple[range, ...], ...] = values(
        "Keep these IDs, in hexadecimal: 701 or 80,180-1FF.", _parse_ids, "IDS"
    )
    exclude_id: tuple[tuple[range, ...], ...] = values("Leave out these IDs.", _parse_ids, "IDS")
    bus: tuple[str, ...] = values("Keep this bus.", str, "NAME")
    since: int | Moment | None = value(  # noqa: RUF009
        "Keep what comes at or after this time: 1.5s, or a date.", _parse_bound, "TIME"
    )
    until: int | Moment | None = value(  # noqa: RUF009
        "Keep what comes before this time.", _parse_bound, "TIME"
    )
    display_filter: str | None = value(
        "Keep what matches this Wireshark display filter.", str, "FILTER", "-Y"
    )
    start_time: Moment | None = value(  # noqa: RUF009
        "Date of the first sample or record, such as 2025-03-01T14:30:00.", _parse_moment, "DATE"
    )
