"""Reads a column of times: numbers of some unit, times of day, or dates with them."""

import re
from collections.abc import Sequence
from itertools import accumulate, pairwise

from canwire.readers.logs import times
from canwire.readers.logs.ordering import is_too_dense
from canwire.readers.logs.text.layout import Layout
from canwire.readers.source import Source
from canwire_can.events import Frame

UNITS_NS = {"s": times.SECOND_NS, "ms": times.MILLISECOND_NS, "us": 1000, "ns": 1}
_ZLG_UNIT = {"0.1 ms": 100_000}
DATE = r"\d{1,4}[-/.]\d\d?(?:[-/.]\d{1,4})?"
CLOCK = (
    r"(?:(\d{1,4}):)?(\d\d?):(\d\d?)(?:([.,:]|\t(?=\d{3}\.\d{3}\b))(\d{1,9})(?:[.:](\d{1,3}))?)?"
    r"(?: ?([ap])m)?(z|[-+]\d\d:?\d\d)?"
)
_WORDS = r"(?=[^:]*[a-z]{3})[\w ,./-]{3,24}[ :]"  # a date in words is passed over
_MOMENT = re.compile(
    rf"(?:({DATE})[t _,:-]+|{_WORDS})?{CLOCK}(?: [a-z]{{3,4}})?(?: \d{{4}})?", re.I | re.A
).fullmatch
_WITH_UNIT = re.compile(r"(.*\d) ?([mun]?s)").fullmatch
_GROUPED = re.compile(r"-?[1-9]\d{0,2}([.,'\s])\d{3}(?:\1\d{3})*((?!\1)[.,]\d+)?").fullmatch
_ONE_GROUP = re.compile(r"[1-9]\d{0,2}[.,]\d{3}").fullmatch
_NUMBER = re.compile(r"[-+]?[\d.,'\s]*\d(e[-+]?\d+)?( ?[mun]?s)?|0x[0-9a-f]+", re.I).fullmatch
_SINCE_1970_S = (10**9, 4 * 10**9)
_ROWS_FOR_A_TREND = 8


def bare(cell: str) -> str:
    return cell.strip("[]()' ")


def is_time(text: str) -> bool:
    return len(text) < 50 and bool(_MOMENT(text) or _NUMBER(text))


def is_whole_seconds(text: str) -> bool:
    match = _MOMENT(text)
    return not match[6] if match else text.isdigit() and len(text) == 10


class Stamps:
    """`description` says how the times are read, and `doubt` what was guessed in that."""

    def __init__(self, source: Source, layout: Layout, sample: Sequence[tuple[str, Frame]]) -> None:
        self._source, self._start = source, layout.start
        self._wrap_ns = layout.wrap_ns
        self._last_ns: int | None = None
        self._days = times.WrappingClock()
        self._minute: tuple[object, int] = None, 0
        self._unit_ns = times.SECOND_NS
        self._deltas = source.options.timestamps == "relative"
        self._decimal = source.options.decimal
        self._is_whole = False
        self.description = self.doubt = ""
        sample = [(text, frame) for text, frame in sample if is_time(text)]
        texts = [text for text, _ in sample]
        moments = list(filter(None, map(_MOMENT, texts)))
        self._order = _order_of([moment[1] for moment in moments if moment[1]])
        if self._start:
            self._read, self.resolution_ns = self._ending_ns, times.MILLISECOND_NS
        elif 2 * len(moments) > len(texts):
            self._read, self.resolution_ns = self._moment_ns, min(map(_step_ns, moments))
            if moments[0][1] and not self._order:
                self.doubt = f"its date {moments[0][1]} is unclear, and left out; give --start-time"
        else:
            self._read = self._number_ns
            self._settle_unit(layout, sample)
            steps = (times.last_digit_ns(text, self._unit_ns) for text in texts)
            self.resolution_ns = min(steps, default=min(1000, self._unit_ns))
            if self._unit_ns == times.SECOND_NS and layout.usual_unit:
                self.resolution_ns = 1000  # a float's trailing zeros are not written

    def time_ns(self, text: str) -> int:
        time_ns = self._read(text)
        if self._deltas:
            time_ns += self._last_ns or 0
        elif self._wrap_ns and self._last_ns is not None and time_ns < self._wrap_ns:
            earliest_ns = self._last_ns - self._wrap_ns // 60
            time_ns = earliest_ns + (time_ns - earliest_ns) % self._wrap_ns
        self._last_ns = time_ns
        return time_ns

    def _settle_unit(self, layout: Layout, sample: Sequence[tuple[str, Frame]]) -> None:
        unit = layout.notations.get("time", "")
        if sample and (match := _WITH_UNIT(sample[0][0])):
            unit = match[2]
        given_s = self._source.options.time_unit
        self._unit_ns = (UNITS_NS | _ZLG_UNIT)[unit or layout.usual_unit or "s"]
        if given_s is not None:
            self._unit_ns = max(1, round(given_s * times.SECOND_NS))
        self._settle_marks([text for text, _ in sample])
        counts, frames = [], []
        for text, frame in sample:
            try:
                counts.append(float(self._plain(text, strict=bool(unit or given_s))))
            except ValueError:
                continue
            frames.append(frame)
        steps = [late - early for early, late in pairwise(counts)]
        erratic = len(steps) >= _ROWS_FOR_A_TREND and 4 * sum(s < 0 for s in steps) > len(steps)
        is_open = self._source.options.timestamps is None and not self._wrap_ns
        if (
            erratic
            and is_open
            and 0 <= min(counts) < max(counts) / 4 < 1e6
            and not _has_trend(counts)
        ):
            self._deltas, steps = True, counts[1:]
            self.doubt = (
                "each of its times seems to count from the line before, so they were added "
                "up; if that is wrong, give --timestamps absolute"
            )
        if given_s is None and not unit and counts:
            whole = all(self._plain(text).isdigit() for text, _ in sample)
            whole |= max(counts) >= 1000 and all(count.is_integer() for count in counts)
            unit = likely_unit(counts, steps, frames, layout.usual_unit, whole=whole)
            self._unit_ns = UNITS_NS[unit]
            if layout.usual_unit not in ("", unit):
                self.doubt = (
                    f"its times make no sense in {layout.usual_unit}, and were read as {unit}; "
                    "if that is wrong, give --time-unit"
                )
            elif not layout.usual_unit:
                is_date = counts[-1] * self._unit_ns > _SINCE_1970_S[0] * times.SECOND_NS
                self.description = unit if is_date else f"taken as {unit}; else give --time-unit"
        elif given_s is None:
            self.description = unit
        if counts and min(map(abs, counts)) * self._unit_ns > times.LATEST_NS:
            raise self._source.error(
                f"the time {sample[0][0]} is too large for its unit; give --time-unit ms, us or ns"
            )

    def _settle_marks(self, texts: list[str]) -> None:
        """`7,000` is seven thousand after `990`, and seven beside `0,250` or `1250,500`."""
        texts = [text.rstrip("muns ") for text in texts]
        marked = [text for text in texts if not text.isdigit()]
        if self._decimal or not texts or not all(map(_ONE_GROUP, marked)):
            return
        plain = [int(text) for text in texts if text.isdigit()]
        if not marked:
            self._is_whole = len(plain) >= _ROWS_FOR_A_TREND and max(plain) < 1000
        elif plain and int(marked[0][:-4]) + 1 < max(plain) < 1000 and texts[0].isdigit():
            self._decimal = "." if "," in marked[0] else ","
        elif self._unit_ns == times.MILLISECOND_NS and "," in marked[0]:
            self.doubt = f"the comma of {marked[0]} ms was taken as decimal; else give --decimal ."

    def _number_ns(self, text: str) -> int:
        if text.isdigit():
            time_ns = int(text) * self._unit_ns
            if time_ns > times.LATEST_NS:
                raise ValueError("the time is out of range")
            return time_ns
        time_ns = times.number_ns(self._plain(text), self._unit_ns)
        return times.without_float_noise(time_ns) if self._unit_ns == times.SECOND_NS else time_ns

    def _plain(self, text: str, *, strict: bool = False) -> str:
        """Without its unit, and the marks that a spreadsheet puts between thousands."""
        if text[:2] in ("0x", "0X"):
            return str(int(text, 16))
        text = text.rstrip("muns ")
        if decimal := self._decimal:
            text = text.replace("," if decimal == "." else ".", "")
        if match := _GROUPED(text):
            if match[1] not in ".," or text.count(match[1]) > 1 or match[2] or self._is_whole:
                text = text.replace(match[1], "")
            elif strict and self._unit_ns <= 1000 and not decimal:  # these rarely have fractions
                raise self._source.error(
                    f"the time {text} may have a decimal mark or a thousands mark; "
                    "give --decimal . or --decimal ,"
                )
        return text.replace(",", ".")

    def _moment_ns(self, text: str) -> int:
        match = _MOMENT(text)
        if match is None:
            raise ValueError("not a time")
        date, hours, minutes, seconds, mark, fraction, micros, half, offset = match.groups("")
        if int(seconds) > 60 or (hours and int(minutes) > 59):
            raise ValueError("not a time")
        if micros or mark == ":":  # milliseconds, which may lack their leading zeros
            fraction = fraction.zfill(3) + (micros and micros.zfill(3))
        hour = int(hours or 0) % 12 + 12 * (half in "pP") if half else int(hours or 0)
        minute_ns = (hour * 60 + int(minutes)) * 60 * times.SECOND_NS
        rest_ns = int(seconds + fraction[:9].ljust(9, "0"))
        if not (date and self._order):
            return self._days.unwrapped(minute_ns + rest_ns)
        if self._minute[0] != (key := (date, minute_ns, offset)):
            parts = dict(zip(self._order, map(int, re.split("[-/.]", date)), strict=True))
            year = parts["y"] + 2000 * (parts["y"] < 100)
            zone = times.zone_named(offset) or self._source.options.timezone
            self._minute = key, times.dated_ns(year, parts["m"], parts["d"], minute_ns, zone)
        return self._minute[1] + rest_ns

    def _ending_ns(self, text: str) -> int:
        own = re.sub(r"\D", "", text)
        if not 3 <= len(own) <= 17:
            raise ValueError("not a time")
        digits = self._start[: 17 - len(own)] + own
        clock_ns = times.clock_ns(f"{digits[8:10]}:{digits[10:12]}:{digits[12:14]}.{digits[14:]}")
        if len(own) <= len("hhmmsskkk"):
            clock_ns = self._days.unwrapped(clock_ns)
        year, month, day = int(digits[:4]), int(digits[4:6]), int(digits[6:8])
        return times.dated_ns(year, month, day, clock_ns, self._source.options.timezone)


def likely_unit(
    counts: list[float], steps: list[float], frames: list[Frame], usual: str, *, whole: bool
) -> str:
    """A date gives itself away. Otherwise frames come a little apart, but not too little."""
    gaps = sorted(step for step in steps if step >= 0) or [0]
    short, median = gaps[len(gaps) // 10], gaps[len(gaps) // 2]
    for unit, unit_ns in UNITS_NS.items():
        seconds = counts[-1] * unit_ns / times.SECOND_NS
        # Half an hour of microseconds looks like a date in seconds.
        fits = median * unit_ns <= (2e9 if unit == "s" and whole and usual != "s" else 6e11)
        if fits and _SINCE_1970_S[0] < seconds < _SINCE_1970_S[1]:
            return unit
    if not whole:
        return usual if usual == "ms" or (usual and median >= 50) else "s"
    if usual:
        span_ns = round(sum(gaps) * UNITS_NS[usual])
        return "ms" if usual == "us" and span_ns and is_too_dense(frames, span_ns) else usual
    is_busy = len({frame.id for frame in frames}) > 2 and len(frames) >= _ROWS_FOR_A_TREND
    if is_busy and short >= 50_000 and counts[-1] > 1e10:
        return "ns"
    return "us" if median >= 5000 or (is_busy and short >= 20 and median > 100) else "ms"


def _has_trend(counts: list[float]) -> bool:
    """Whether new heights keep coming, as with two clocks, and not with gaps."""
    heights = set(accumulate(counts, max))
    return len(heights) > max(3, len(counts) / 5)


def _order_of(dates: Sequence[str]) -> str:
    """Of year, month and day; nothing if they could be read two ways, or there is no year."""
    parts = [re.split("[-/.]", date) for date in dates]
    if not parts or any(len(each) != 3 for each in parts):
        return ""
    if len(parts[0][0]) == 4:
        return "ymd"
    if len(parts[0][2]) != 4:
        return "dmy" if "." in dates[0] else ""
    if "." in dates[0] or any(int(first) > 12 or first == second for first, second, _ in parts):
        return "dmy"
    return "mdy" if any(int(second) > 12 for _, second, _ in parts) else ""


def _step_ns(moment: re.Match[str]) -> int:
    fraction, micros = moment[6] or "", moment[7] or ""
    digits = max(3, len(fraction)) if micros or moment[5] == ":" else len(fraction)
    return int(10 ** max(0, 9 - digits - 3 * bool(micros.strip("0"))))
