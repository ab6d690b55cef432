"""BUSMASTER's logs, and those that SavvyCAN writes in their form.

***START DATE AND TIME 23:9:2015 22:17:28:928***
22:20:14:9920 Rx 1 0x21A s 2 FE 36         time | direction | channel | ID | type | DLC | data
22:20:15:0010 1 18ea0026 0x00EA00 RQST 26 00 006 Tx 3 DA FE 00                   in J1939 mode
"""

import re

from canwire.readers.base import Log
from canwire.readers.logs import records, times
from canwire.readers.logs.error_frames import error_finding
from canwire.readers.logs.lines import LineParser
from canwire.readers.source import Source
from canwire_can.events import FD_LENGTHS, Event

_START = re.compile(r"start date and time (\d\d?):(\d\d?):(\d{4}) (\d+:\d+:\d+):(\d{1,3})\b")
_TYPE = re.compile(r"([sx])(r?)(-?fd)?")
_J1939 = re.compile(r"(\S+)\s+(\d+)\s+(\w+)(?:\s+\w+){5}\s+([rt]x)\s+([0-8](?:\s.*)?)")
_TENTH_MS_NS = 100_000


def read(source: Source) -> Log:
    return _BusMaster(source).log()


class _BusMaster(LineParser):
    resolution_ns = times.MILLISECOND_NS

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._base = 16
        self._mode = "system"
        self._midnight_ns = self._start_of_day_ns = self._elapsed_ns = 0
        self._clock: times.WrappingClock | None = None

    def parse(self, line: str) -> Event | None:
        text = line.strip().lower()
        if text.startswith("***"):
            self._read_header(text.strip("* "))
            return None
        if match := _J1939.fullmatch(text):
            text = match.expand(r"\1 \4 \2 \3 x \5")
        stamp, direction, bus, *rest = text.split()
        if direction not in ("rx", "tx") or not bus.isdigit():
            raise ValueError("not a frame")
        time_ns = self._time_of(stamp)
        if any(word.startswith("err") for word in rest[:2]):
            return error_finding(time_ns, bus)
        identifier, kind, length, *words = rest
        if (match := _TYPE.fullmatch(kind)) is None:
            raise ValueError("an unknown type")
        number = int(identifier, 16 if identifier.startswith("0x") else self._base)
        extended, dlc = match[1] == "x", int(length)
        if match[2]:
            return records.cc_frame(time_ns, bus, number, b"", dlc, extended=extended, remote=True)
        words = records.before_note(
            words, FD_LENGTHS[dlc] if 8 < dlc < 16 and len(words) > dlc else dlc
        )
        data = bytes.fromhex(" ".join(words)) if self._base == 16 else bytes(map(int, words))
        if dlc <= 8:
            data = data[:dlc]  # converters fill the line up to 8 bytes
        frame = records.plain_frame(time_ns, bus, number, data, dlc, extended=extended)
        return (
            records.fd_frame(time_ns, bus, number, data, extended=extended) if match[3] else frame
        )

    def _read_header(self, text: str) -> None:
        if text in ("hex", "dec"):
            self._base = 16 if text == "hex" else 10
        elif text in ("system mode", "absolute mode", "relative mode"):
            self._mode = text.split()[0]
        elif match := _START.match(text):
            day, month, year = map(int, match.groups()[:3])
            self._midnight_ns = times.dated_ns(year, month, day, 0, self.source.options.timezone)
            self._start_of_day_ns = times.clock_ns(match[4]) + int(match[5]) * times.MILLISECOND_NS
            self._clock = None
            self._elapsed_ns = 0

    def _time_of(self, stamp: str) -> int:
        """BUSMASTER ends it with 4 digits, in 0.1 ms; SavvyCAN with up to 3, in ms."""
        clock, _, fraction = stamp.rpartition(":")
        if not fraction.isdigit() or len(fraction) > 4:
            raise ValueError("not a time")
        step_ns = _TENTH_MS_NS if len(fraction) == 4 else times.MILLISECOND_NS
        self.resolution_ns = min(self.resolution_ns, step_ns)
        time_ns = times.clock_ns(clock) + int(fraction) * step_ns
        mode = self.source.options.timestamps or self._mode
        if self._mode == "system" and mode != "relative":
            if self._clock is None:  # the first frame may come after midnight
                late = self._start_of_day_ns - time_ns > times.DAY_NS * 3 // 4
                self._clock = times.WrappingClock(self._start_of_day_ns if late else None)
            return self._midnight_ns + self._clock.unwrapped(time_ns)
        self._elapsed_ns = time_ns + (self._elapsed_ns if mode == "relative" else 0)
        return self._midnight_ns + self._start_of_day_ns + self._elapsed_ns
