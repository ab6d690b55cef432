"""Times as logs write them, to whole nanoseconds. A bad one raises ValueError."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo

SECOND_NS = 10**9
MILLISECOND_NS = 10**6
DAY_NS = 86_400 * SECOND_NS
LATEST_NS = 2**63 - 1

_NUMBER = re.compile(r"([-+]?)(\d{0,20})(?:[.,](\d{0,30}))?(?:[eE]([-+]?\d{1,2}))?", re.A)
_CLOCK = re.compile(r"(\d{1,6}):([0-5]?\d):([0-6]?\d(?:[.,]\d+)?)", re.A)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def number_ns(text: str, unit_ns: int = SECOND_NS) -> int:
    """`1.5`, `1,5` or `15e-1` of a unit. No float is involved, so nothing is lost."""
    match = _NUMBER.fullmatch(text)
    if match is None:
        raise ValueError("not a time")
    sign, whole, fraction, exponent = match.groups("")
    scale: int = 10 ** abs(places := len(fraction) - int(exponent or 0))
    time_ns = int(whole + fraction) * unit_ns
    time_ns = (time_ns + scale // 2) // scale if places > 0 else time_ns * scale
    if time_ns > LATEST_NS:
        raise ValueError("the time is out of range")
    return -time_ns if sign == "-" else time_ns


def last_digit_ns(text: str, unit_ns: int = SECOND_NS) -> int:
    """What the last digit of a time is worth."""
    fraction = re.search(r"[.,](\d*)", text)
    return max(1, int(unit_ns // 10 ** len(fraction[1]))) if fraction else unit_ns


def clock_ns(text: str) -> int:
    """`hh:mm:ss.fraction`"""
    match = _CLOCK.fullmatch(text)
    if match is None:
        raise ValueError("not a time of day")
    return (int(match[1]) * 60 + int(match[2])) * 60 * SECOND_NS + number_ns(match[3])


def wall_clock_ns(moment: datetime, zone: tzinfo | None = None) -> int:
    """Since 1970. A moment that names no zone is in `zone`, or else in UTC."""
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone or UTC)
    time_ns = (moment - _EPOCH) // timedelta(microseconds=1) * 1000
    if not 0 <= time_ns <= LATEST_NS:
        raise ValueError("the date is out of range")
    return time_ns


def dated_ns(year: int, month: int, day: int, time_of_day_ns: int, zone: tzinfo | None) -> int:
    seconds, rest_ns = divmod(time_of_day_ns, SECOND_NS)
    try:
        moment = datetime(year, month, day) + timedelta(seconds=seconds)
    except OverflowError:
        raise ValueError("the date is out of range") from None
    return wall_clock_ns(moment, zone) + rest_ns


def zone_named(text: str) -> tzinfo | None:
    """`Z`, `GMT`, `UTC`, or an offset such as `+02:00`. None for no text."""
    match = re.search(r"([-+])(\d\d):?(\d\d)", text)
    if match is None:
        return UTC if text else None
    span = timedelta(hours=int(match[2]), minutes=int(match[3]))
    return timezone(-span if match[1] == "-" else span)


def without_float_noise(time_ns: int) -> int:
    """A float of seconds since 1970 is good to a quarter of a microsecond."""
    return (time_ns + 500) // 1000 * 1000 if time_ns > 10**6 * SECOND_NS else time_ns


class WrappingClock:
    """A time of day that counts on past midnight."""

    def __init__(self, first_ns: int | None = None) -> None:
        self._last_ns = first_ns

    def unwrapped(self, time_ns: int) -> int:
        if self._last_ns is not None and time_ns < DAY_NS:
            # A short step back is disorder, or the end of summer time. Any other goes forward.
            earliest_ns = self._last_ns - DAY_NS // 12
            time_ns = earliest_ns + (time_ns - earliest_ns) % DAY_NS
        self._last_ns = time_ns
        return time_ns
