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
_USUAL = (
    r"\(([0-9]{1,10}\.[0-9]{6})\) ([!-~]+) "
    r"([0-7][0-9A-Fa-f]{2}|[01][0-9A-Fa-f]{7})#([0-9A-Fa-f]{0,16})(?: [RT])?\n"
)
_usual_line = re.compile(_USUAL).fullmatch
_usual_lines = re.compile("^" + _USUAL, re.M).findall
_from_hex = bytes.fromhex

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
# What a terminal, a bug report's markup or a script puts around a frame.
_DRESSING = re.compile(r"^```\w*$|^(?:[>`*\s\ufeff]|\^C|cansend\s)++|(?<![`*])[`*]++$")
_SAMPLED_LINES = 500
_is_whole_number = re.compile("[0-9]{1,19}").fullmatch
_STAMP = re.compile(
    r"(?:\(\s*+|(?=[\d:T -]++[.,]\d+\s))(?:(\d{4})-(\d\d)-(\d\d)[\sT])?([-\d][^()\s]*+)\s*\)?\s*"
)
_RUN_ON = re.compile(r"\d\)\s+\S+\s+[0-9a-f]{3,8}(#|\s+\[\d)|\w\s+[0-9a-f]{3,8}\s+\[\d+\]", re.I)
_MORE_DATA = re.compile(r"(?:[0-9a-f]{2}\s*+)++", re.I)
_LOG_FORM = re.compile(
    r"""(?:(?P<bus>\S+)\s+)? (?P<id>[0-9a-f]{3}|[0-9a-f]{5}|[0-9a-f]{8}) \#
    (?: (?P<remote>r[0-8]?)
      | (?: \#(?P<fd>[0-9a-f]) | (?P<xl>[0-9a-f]{2}:[0-9a-f]{2}:[0-9a-f]{8})\# )?
        (?P<data>[0-9a-f]{2}(?:\x20[0-9a-f]{2}(?!\S))++|[0-9a-f.]*+) )
    (?:_(?P<dlc>[9a-f]))? (?P<suffix>\s+(?:[rt]x?|errorframe)(?!\S))*+
    (?:(?:\s++|(?=[#;<]|//))(?P<note>.+))?""",
    re.I | re.X,
)
_CONSOLE_FORM = re.compile(
    r"""(?P<bus>\S+)\s+ (?:[rt]x\s+(?P<brs>[b-])\s+(?P<esi>[e-])\s+)?
    (?P<id>[0-9a-f]{1,8})\s+ (?:\[(?P<length>\d{1,4})\]|\{(?P<dlc>[0-9a-f])\})\s*
    (?:\((?P<vcid>[0-9a-f]{2})\|(?P<xl>[0-9a-f]{2}:[0-9a-f]{2}:[0-9a-f]{8})\)\s*)?
    (?: (?P<remote>remote\s+request) | (?P<data>(?:(?:[0-9a-f]{2})++(?![\w.])\s*+)*+) )
    \s*+ (?:'.{0,64}'(?!\S)|errorframe)? \s*+ (?P<note>.+)?""",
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
    heeds_time_unit = True

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        lines = map(_bare, source.head_lines[:_SAMPLED_LINES])
        stamps = [match[4] for line in lines if (match := _STAMP.match(line))]
        self._unit_ns = max(1, round((source.options.time_unit or 1) * times.SECOND_NS))
        if stamps and all(map(_is_whole_number, stamps)) and not source.options.time_unit:
            self._unit_ns = _guessed_unit_ns(source, [float(stamp) for stamp in stamps])
        if stamps:
            self.resolution_ns = min(times.last_digit_ns(s, self._unit_ns) for s in stamps[:100])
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
        self._days = times.WrappingClock()
        self._is_plain = not self._deltas and self._unit_ns == times.SECOND_NS

    def parse_all(self, text: str) -> list[Frame] | None:
        return usual_frames(text) if self._is_plain else None

    def parse(self, line: str) -> Event | None:
        match = _usual_line(line) if self._is_plain else None
        return self._parse_any(line) if match is None else _usual_frames([match.groups()])[0]

    def _parse_any(self, line: str) -> Event | None:
        text = _bare(line)
        if not text or text.startswith(("#", "//", ";")):
            return None
        stamp = _STAMP.match(text)
        start = stamp.end() if stamp else 0
        if match := _LOG_FORM.fullmatch(text, start):
            self.ambiguous_end = not (match["suffix"] or match["note"])
            return _with_note(_log_event(self._time_of(stamp), match), match["note"])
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
        if ":" in stamp[4]:
            return self._days.unwrapped(times.clock_ns(stamp[4]))
        time_ns = times.number_ns(stamp[4], self._unit_ns)
        self._time_ns = time_ns + (self._time_ns if self._deltas else 0)
        return self._time_ns


def _bare(line: str) -> str:
    text = (_COLOUR.sub("", line) if "\x1b" in line else line).strip()
    if text[:1] in ">`*^\ufeff" or text[-1] in "`*" or text.startswith("cansend"):
        return _DRESSING.sub("", text).strip()
    return text


def usual_frames_by_pattern(text: str) -> list[Frame] | None:
    rows = _usual_lines(text) if text.endswith("\n") else []
    try:
        return _usual_frames(rows) if rows and len(rows) == text.count("\n") else None
    except ValueError:
        return None


try:
    from canwire.readers.logs._candump import usual_frames
except ImportError:
    usual_frames = usual_frames_by_pattern


def _usual_frames(rows: list[tuple[str, ...]]) -> list[Frame]:
    frames = []
    for stamp, bus, word, digits in rows:
        frame = Frame(int(stamp.replace(".", "")) * 1000, bus, int(word, 16), _from_hex(digits))
        if len(word) == 8:
            frame.extended = True
        frames.append(frame)
    return frames


def _with_note(event: Event, note: str | None) -> Event:
    """A line that lost its end, so that the next has joined it, is no frame with a note."""
    if note and (_RUN_ON.search(note) or _MORE_DATA.fullmatch(note)):
        raise ValueError("more than one frame")
    if note and isinstance(event, Frame) and (text := note.lstrip("#/;<-=>\u2190 \t")):
        event.comments = (text,)
    return event


def _guessed_unit_ns(source: Source, counts: list[float]) -> int:
    """candump writes fractions of seconds, but a sketch that imitates it may write its ticks."""
    from canwire.readers.logs.text.stamps import UNITS_NS, likely_unit

    steps = [late - early for early, late in pairwise(counts)]
    unit = likely_unit(counts, steps, [], "", whole=True)
    source.remark(f"its times are whole numbers, and were read as {unit}; else give --time-unit")
    return UNITS_NS[unit]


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
    length = int(match["length"] or match["dlc"], 10 if match["length"] else 16)
    words, note = (match["data"] or "").split(), match["note"]
    if note and match["length"] and len(words) > length:  # a note may begin with "be" or "10"
        words, note = words[:length], " ".join([*words[length:], note])
    return _with_note(_console_frame(time_ns, match, _from_hex("".join(words)), length), note)


def _console_frame(time_ns: int, match: re.Match[str], data: bytes, length: int) -> Event:
    bus, word, extended = match["bus"], int(match["id"], 16), len(match["id"]) > 3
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
