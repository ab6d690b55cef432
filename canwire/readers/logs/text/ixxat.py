"""The ASCII trace of IXXAT MiniMon V3: a table, whose date is in the lines above it.

"Time";"Identifier (hex)";"Format";"Flags";"Data (hex)"
"00:03:29.52";"709";"Std";"Rtr ";"Remote request  DLC = 1 "
"""

import re

from canwire.readers.base import Log
from canwire.readers.logs import times
from canwire.readers.logs.text.cells import cells_of
from canwire.readers.logs.text.layout import Cells, Layout, first_lines
from canwire.readers.logs.text.rows import Rows
from canwire.readers.logs.text.table import find_layout
from canwire.readers.source import Source

_HEADER = re.compile(
    r'\s*"?(ascii trace|date:|start time:|stop time:|overruns:|baudrate:)\s*([^";,\t]*)', re.I
)
_DATES = (
    re.compile(r"(?P<day>\d\d?)[.:](?P<month>\d\d?)[.:](?P<year>\d{4})"),
    re.compile(r"(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)"),
)


def read(source: Source) -> Log:
    layout = find_layout(source, insist=True) or Layout(
        cells_of=lambda line: cells_of(line, ";"),
        places={"time": 0, "id": 1, "data": 4},
        flag_places=(2, 3),
        notations={"id": "hex", "data": "hex"},
    )
    layout.names = None
    in_table = layout.cells_of
    layout.cells_of = lambda line: None if _HEADER.match(line) else in_table(line)
    return _MiniMon(source, layout).log()


class _MiniMon(Rows):
    def __init__(self, source: Source, layout: Layout) -> None:
        super().__init__(source, layout)
        matches = filter(None, map(_HEADER.match, first_lines(source)))
        self._header = {match[1].lower(): match[2].strip() for match in matches}
        if (overruns := self._header.get("overruns:", "")).strip("0"):
            source.remark(f"MiniMon counted {overruns} overruns, so frames are missing")
        self._shift_ns: int | None = None

    def time_of(self, cells: Cells) -> int:
        time_ns = super().time_of(cells)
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
