"""candump of Linux can-utils, in both of its forms.

log       (1502984866.421964) can0 123#1122      123#R2   123##1AABB   00123#80:03:00000000#AA
console   (1502984866.421964)  can0  RX - -  123   [2]  11 22   '."'
"""

import re
import time
from itertools import pairwise

from canwire.readers.base import Log
from canwire.readers.logs import records, times
from canwire.readers.logs.error_frames import error_finding
from canwire.readers.logs.lines import LineParser
from canwire.readers.source import Source
from canwire_can import socketcan
from canwire_can.events import Event, Frame

# Nearly every line of nearly every log is a classic data frame, written exactly so.
_usual_line = re.compile(
    r"\(([0-9]{1,10})\.([0-9]{6}|[0-9]{9})\) ([!-~]+) "
    r"([0-7][0-9A-Fa-f]{2}|[01][0-9A-Fa-f]{7})#([0-9A-Fa-f]{0,16})(?: [RT])?\n"
).fullmatch
_from_hex = bytes.fromhex

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_STAMP = re.compile(r"\(\s*(?:(\d{4})-(\d\d)-(\d\d)[\sT])?([^()\s]+)\s*\)\s*")
_LOG_FORM = re.compile(
    r"""(?:(?P<bus>\S+)\s+)? (?P<id>[0-9a-f]{3}|[0-9a-f]{5}|[0-9a-f]{8}) \#
    (?: (?P<remote>r[0-8]?)
      | (?: \#(?P<fd>[0-9a-f]) | (?P<xl>[0-9a-f]{2}:[0-9a-f]{2}:[0-9a-f]{8})\# )?
        (?P<data>[0-9a-f.]*) )
    (?:_(?P<dlc>[9a-f]))? (?P<suffix>\s+(?:[rt]x?|errorframe))*""",
    re.I | re.X,
)
_CONSOLE_FORM = re.compile(
    r"""(?P<bus>\S+)\s+ (?:[rt]x\s+(?P<brs>[b-])\s+(?P<esi>[e-])\s+)?
    (?P<id>[0-9a-f]{1,8})\s+ (?:\[(?P<length>\d{1,4})\]|\{(?P<dlc>[0-9a-f])\})\s*
    (?:\((?P<vcid>[0-9a-f]{2})\|(?P<xl>[0-9a-f]{2}:[0-9a-f]{2}:[0-9a-f]{8})\)\s*)?
    (?: (?P<remote>remote\s+request) | (?P<data>(?:[0-9a-f]{2}\s*+)*+) (?:'.*|errorframe)? )""",
    re.I | re.X,
)
# `candump -e` spells out each error frame on lines of its own.
_ERROR_DETAIL = re.compile(
    r"(tx-timeout|lost-arbitration|controller-problem|protocol-violation|transceiver-status"
    r"|no-acknowledgement-on-tx|bus-off|bus-error|restarted-after-bus-off|error-counter-tx-rx)\b",
    re.I,
)


def read(source: Source) -> Log:
    return _Candump(source).log()


class _Candump(LineParser):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        lines = (_COLOUR.sub("", line).strip() for line in source.head_lines)
        stamps = [match[4] for line in lines if (match := _STAMP.match(line))]
        if stamps:
            self.resolution_ns = min(map(times.last_digit_ns, stamps[:100]))
        elif not source.live:
            self.resolution_ns = 0
        self._timed = bool(stamps)
        self._deltas = source.options.timestamps == "relative"
        if source.options.timestamps is None and _look_like_deltas(stamps):
            self._deltas = True
            source.remark(
                "its times look like those of candump -td, and were added up; "
                "if that is wrong, give --timestamps absolute"
            )
        self._time_ns = 0

    def parse(self, line: str) -> Event | None:
        match = _usual_line(line)
        if match is None or self._deltas:
            return self._parse_any(line)
        seconds, fraction, bus, identifier, digits = match.groups()
        time_ns = int(seconds + fraction)
        data = _from_hex(digits)
        return Frame(
            time_ns * 1000 if len(fraction) == 6 else time_ns,
            bus,
            int(identifier, 16),
            data,
            extended=len(identifier) == 8,
            dlc=len(data),
        )

    def _parse_any(self, line: str) -> Event | None:
        text = (_COLOUR.sub("", line) if "\x1b" in line else line).strip().lstrip("\ufeff")
        if not text or text.startswith(("#", "//", ";")):
            return None
        stamp = _STAMP.match(text)
        start = stamp.end() if stamp else 0
        if match := _LOG_FORM.fullmatch(text, start):
            self.ambiguous_end = not match["suffix"]
            return _log_event(self._time_of(stamp), match)
        if match := _CONSOLE_FORM.fullmatch(text, start):
            self.ambiguous_end = False
            return _console_event(self._time_of(stamp), match)
        if _ERROR_DETAIL.match(text):
            return None
        raise ValueError("not a frame")

    def _time_of(self, stamp: re.Match[str] | None) -> int:
        if stamp is None:
            if self._timed:
                raise ValueError("the line has lost its time")
            return time.time_ns() if self.source.live else 0
        self._timed = True
        if stamp[1]:
            year, month, day = map(int, stamp.groups()[:3])
            zone = self.source.options.timezone
            return times.dated_ns(year, month, day, times.clock_ns(stamp[4]), zone)
        self._time_ns = times.number_ns(stamp[4]) + (self._time_ns if self._deltas else 0)
        return self._time_ns


def _look_like_deltas(stamps: list[str]) -> bool:
    """-td and -tz both start at 000.000000, but only -tz keeps rising."""
    if not stamps or not re.fullmatch(r"000[.,]\d+", stamps[0]):
        return False
    steps = list(pairwise(stamps))
    return sum((len(late), late) < (len(early), early) for early, late in steps) * 5 > len(steps)


def _log_event(time_ns: int, match: re.Match[str]) -> Event:
    bus = match["bus"] or records.UNNAMED_BUS
    data = _from_hex((match["data"] or "").replace(".", ""))
    word, extended = int(match["id"], 16), len(match["id"]) == 8
    if match["xl"]:
        return _xl_frame(time_ns, bus, word >> 12, word & 0xFFF, data, match["xl"])
    if match["fd"]:
        flags = int(match["fd"], 16)
        brs, esi = bool(flags & socketcan.FD_BRS), bool(flags & socketcan.FD_ESI)
        return records.fd_frame(time_ns, bus, word, data, extended=extended, brs=brs, esi=esi)
    length = int(match["remote"][1:] or 0) if match["remote"] else len(data)
    if length > 8:
        raise ValueError("too much data")
    dlc = int(match["dlc"], 16) if match["dlc"] and length == 8 else length
    return _classic(time_ns, bus, word, data, dlc, extended=extended, remote=bool(match["remote"]))


def _console_event(time_ns: int, match: re.Match[str]) -> Event:
    bus, word, extended = match["bus"], int(match["id"], 16), len(match["id"]) > 3
    data = _from_hex(match["data"] or "")
    length = int(match["length"] or match["dlc"], 10 if match["length"] else 16)
    if len(match["length"] or "") < 2:  # an FD length has two digits, even [08]
        remote = bool(match["remote"])
        return _classic(time_ns, bus, word, data, length, extended=extended, remote=remote)
    if len(data) != length:
        raise ValueError("the data does not match the length")
    if match["xl"]:
        return _xl_frame(time_ns, bus, int(match["vcid"], 16), word, data, match["xl"])
    brs, esi = match["brs"] in ("B", "b"), match["esi"] in ("E", "e")
    return records.fd_frame(time_ns, bus, word, data, extended=extended, brs=brs, esi=esi)


def _classic(
    time_ns: int, bus: str, word: int, data: bytes, dlc: int, *, extended: bool, remote: bool
) -> Event:
    if word >> 29 == socketcan.ERR_FLAG >> 29 and len(data) == dlc:
        return error_finding(time_ns, bus, (word & records.LAST_EXTENDED_ID, data))
    return records.cc_frame(time_ns, bus, word, data, dlc, extended=extended, remote=remote)


def _xl_frame(time_ns: int, bus: str, vcid: int, priority: int, data: bytes, head: str) -> Frame:
    flags, sdt, af = (int(field, 16) for field in head.split(":"))
    return records.xl_frame(time_ns, bus, vcid << 16 | priority, data, flags, sdt, af)
