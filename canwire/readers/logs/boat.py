"""The two logs of the boat network in H. U. Rehman's thesis (TU Chemnitz, 2016).

monitor        14:31:06:263:000, Rx, 2, 0x720, 00 07 , remark      hh:mm:ss:ms:µs, with no date
control unit   8 0372: <0x080> [1] ac                              seconds, then milliseconds
"""

import re

from canwire.readers.base import Log
from canwire.readers.logs import records, times
from canwire.readers.logs.lines import LineParser
from canwire.readers.source import Source
from canwire_can.events import Event

_MONITOR = re.compile(
    r"""(\d\d?:\d\d:\d\d):(\d{1,3}):(\d{1,3}) [,;\s]+ [rt]x [,;\s]+ (\d\d?) [,;\s]+
    0x([0-9a-f]{1,8})\b [,;\s]*+ (.*)""",
    re.I | re.X,
)
_CONTROL_UNIT = re.compile(
    r"(\d{1,10})\s+(\d{1,4}):\s*<0x([0-9a-f]{1,8})>\s*\[(\d\d?)\]\s*(.*)", re.I
)


def read(source: Source) -> Log:
    return _Boat(source).log()


class _Boat(LineParser):
    resolution_ns = times.MILLISECOND_NS

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._clock = times.WrappingClock()

    def parse(self, line: str) -> Event | None:
        text = line.replace('"', "").strip()
        if text.startswith("#"):
            return None
        if match := _MONITOR.fullmatch(text):
            clock, milliseconds, microseconds, length, identifier, rest = match.groups()
            time_ns = times.clock_ns(clock) + (int(milliseconds) * 1000 + int(microseconds)) * 1000
            time_ns = self._clock.unwrapped(time_ns)
            if int(microseconds):
                self.resolution_ns = 1000
            digits = re.split("[,;\t]", rest)[0] if int(length) else ""
        elif match := _CONTROL_UNIT.fullmatch(text):
            seconds, milliseconds, identifier, length, digits = match.groups()
            time_ns = (int(seconds) * 1000 + int(milliseconds)) * times.MILLISECOND_NS
        else:
            raise ValueError("not a frame")
        number, bus = int(identifier, 16), records.UNNAMED_BUS
        extended = len(identifier) > 4 or number > records.LAST_BASE_ID
        if digits.lower() == "remote request":
            return records.cc_frame(
                time_ns, bus, number, b"", int(length), extended=extended, remote=True
            )
        data = bytes.fromhex(digits)
        return records.plain_frame(time_ns, bus, number, data, int(length), extended=extended)
