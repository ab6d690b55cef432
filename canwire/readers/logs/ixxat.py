"""The ASCII trace of IXXAT MiniMon V3: a few `key: value` lines, then a table.

"Time";"Identifier (hex)";"Format";"Flags";"Data (hex)"
"00:03:29.52";"709";"Std";"Rtr ";"Remote request  DLC = 1 "
"""

import re

from canwire.readers.base import Log
from canwire.readers.logs import records, times
from canwire.readers.logs.cells import cells_of, separator_of
from canwire.readers.logs.error_frames import error_finding
from canwire.readers.logs.lines import LineParser
from canwire.readers.source import Source
from canwire_can.events import Event

_HEADER = re.compile(
    r'"?(ascii trace|date:|start time:|stop time:|overruns:|baudrate:)\s*([^";,\t]*)', re.I
)
_COLUMNS = ("time", "identifier", "format", "flags", "data")
_DATES = (
    re.compile(r"(?P<day>\d\d?)[.:](?P<month>\d\d?)[.:](?P<year>\d{4})"),
    re.compile(r"(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)"),
)


def read(source: Source) -> Log:
    return _MiniMon(source).log()


class _MiniMon(LineParser):
    resolution_ns = times.SECOND_NS

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._header: dict[str, str] = {}
        self._separator = ";"
        self._places = list(range(len(_COLUMNS)))
        self._bases = (16, 16)
        self._clock = times.WrappingClock()
        self._shift_ns: int | None = None

    def parse(self, line: str) -> Event | None:
        if match := _HEADER.match(line.strip()):
            key, text = match[1].lower(), match[2].strip()
            self._header[key] = text
            if key == "overruns:" and text.strip("0"):
                self.source.remark(f"MiniMon counted {text} overruns, so frames are missing")
            return None
        if "identifier" in line.lower():
            self._read_titles(line.lower())
            return None
        cells = cells_of(line.lower(), self._separator)
        self.ambiguous_end = not line.endswith('"')
        stamp, identifier, id_format, flags, data = (cells[place] for place in self._places)
        time_ns, bus = self._time_of(stamp), records.UNNAMED_BUS
        if "err" in id_format + flags or identifier.startswith("err"):
            return error_finding(time_ns, bus)
        number, extended = int(identifier, self._bases[0]), {"std": False, "ext": True}[id_format]
        if "rtr" in flags:
            dlc = int(data.rpartition("=")[2])
            return records.cc_frame(time_ns, bus, number, b"", dlc, extended=extended, remote=True)
        payload = bytes(int(word, self._bases[1]) for word in data.split())
        return records.plain_frame(time_ns, bus, number, payload, len(payload), extended=extended)

    def _read_titles(self, line: str) -> None:
        separator = separator_of(line)
        titles = cells_of(line, separator)
        names = [title.partition("(")[0].strip() for title in titles]
        self._places, self._separator = [names.index(name) for name in _COLUMNS], separator
        identifier, data = titles[self._places[1]], titles[self._places[4]]
        self._bases = 10 if "dec" in identifier else 16, 10 if "dec" in data else 16

    def _time_of(self, stamp: str) -> int:
        time_ns = self._clock.unwrapped(times.clock_ns(stamp))
        self.resolution_ns = min(self.resolution_ns, times.last_digit_ns(stamp))
        if self._shift_ns is None:
            # The stamps count from the start of the controller, which may be long before that of
            # the trace. So the first one is put in the second that the header names.
            start_ns = self._start_ns()
            self._shift_ns = start_ns and start_ns - time_ns // times.SECOND_NS * times.SECOND_NS
        return time_ns + self._shift_ns

    def _start_ns(self) -> int:
        date = self._header.get("date:")
        if date is None:
            return 0
        try:
            (match,) = filter(None, (form.fullmatch(date) for form in _DATES))
            year, month, day = map(int, match.group("year", "month", "day"))
            start_ns = times.clock_ns(self._header["start time:"])
            return times.dated_ns(year, month, day, start_ns, self.source.options.timezone)
        except (ValueError, KeyError):
            self.source.remark(f"its start on {date!r} is unclear; give --start-time for a date")
            return 0
