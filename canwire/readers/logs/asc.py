"""Vector's ASC logs.

0.019968 1  18EBFF00x  Rx  d 2 64 00  Length = 0 BitCount = 0 ID = 418119424x
0.029964 CANFD 1 Rx 300 [name] BRS ESI DLC length data... duration bits flags CRC ...
0.029964 CANFD 1 300 Rx BRS ESI d DLC length data...                  the older form
"""

import re
from itertools import pairwise, takewhile

from canwire.readers.base import Log
from canwire.readers.logs import error_frames, records, times
from canwire.readers.logs.lines import LineParser
from canwire.readers.source import Source
from canwire_can.events import Event, Frame
from canwire_can.quantities import count_text

_HEADER = re.compile(r"(no )?internal events|end triggerblock|//|;")
_CLOCK = re.compile(
    r"(?<![\d:])(\d\d?):(\d\d:\d\d)(?:[.,](\d+))? ?(?:([ap])\.?m\b\.?)? ?"
    r"(z\b|(?:gmt|utc)?[-+]\d\d:?\d\d|gmt|utc)?"
)
_DATES = (
    re.compile(r"(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)"),
    re.compile(r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})"),
    re.compile(r"\b(?P<month>[^\W\d]{3})[^\W\d]*\.? (?P<day>\d\d?)\b\D*(?P<year>\d{4})"),
    re.compile(r"(?P<day>\d\d?)\.?[ -](?P<month>[^\W\d]{3})[^\W\d]*\.?[ -]+(?P<year>\d{4})"),
)
# English, and German where it differs.
_MONTHS = "jan feb mar/mär/mrz apr may/mai jun jul aug sep oct/okt nov dec/dez"
_MONTH_OF = {
    name: number
    for number, names in enumerate(_MONTHS.split(), 1)
    for name in (*names.split("/"), str(number))
}
_START = re.compile(r"(canfd )?start (of|der) ")
# Sums and repetitions of what other lines say.
_BOOKKEEPING = re.compile(r"\d+ (statistic|j1939tp)|(canfd |can )\d+ statistic|(log )?trigger")
_STATUS = re.compile(r"can(?:fd)? (\d+) status: ?(.*)")
_COUNTERS = re.compile(r"txerr: (\d+) rxerr: (\d+)")
_FD_ERROR_CODES = re.compile(r"\b([0-9a-f]{1,4}) ([0-9a-f]{1,2}) ([0-9a-f]{1,4}) (?:arb|data)\b")
_BYTE = re.compile(r"[0-9a-f]{1,3}").fullmatch
_NUMBER = re.compile(r"(0x)?[0-9a-f]+x?").fullmatch
_LETTERS = re.compile(r"[a-f]+").fullmatch
_NAME = re.compile(r"[a-z_]\w*(?<!x)").fullmatch
_LONGEST_HEADER = 200
_FLAG_REMOTE = 0x0010
_FLAG_FDF = 0x1000
_STAMPS_FOR_A_TREND = 50


def read(source: Source) -> Log:
    return _Asc(source).log()


class _Asc(LineParser):
    resolution_ns = times.SECOND_NS

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._base = 16
        self._deltas = source.options.timestamps == "relative"
        self._time_ns = 0
        self._start_ns: int | None = None
        self._block_start_ns: int | None = None
        self._states: dict[str, tuple[int, bytes]] = {}
        self._others = 0

    def parse(self, line: str) -> Event | None:
        words = line.lower().split()
        if words[0][0] not in "-0123456789":
            self._read_header(" ".join(words)[:_LONGEST_HEADER])
            return None
        if words[0].isdigit() and not (words[1].isdigit() or words[1] == "canfd"):
            raise ValueError("a title that begins with a number")
        self._time_ns = times.number_ns(words[0]) + (self._time_ns if self._deltas else 0)
        if self.resolution_ns > 1000:
            self.resolution_ns = min(self.resolution_ns, times.last_digit_ns(words[0]))
        time_ns = self._time_ns + (self._start_ns or 0)
        if len(words) > 4 and words[1].isdigit() and words[3] in ("rx", "tx"):
            if words[4] in ("d", "r"):
                return self._classic(time_ns, words, ended=line[-1] == "\n")
        elif len(words) > 4 and words[1] == "canfd" and words[3] in ("rx", "tx"):
            if words[4] == "errorframe":
                return _error(time_ns, words[2], " ".join(words[5:]))
            return self._fd(time_ns, words, ended=line[-1] == "\n")
        elif len(words) > 9 and words[1] == "canfd" and words[4] in ("rx", "tx"):
            return self._old_fd(time_ns, words, ended=line[-1] == "\n")
        return self._other(time_ns, words[1:], ended=line[-1] == "\n")

    def finish(self) -> None:
        if self._others:
            self.source.remark(f"left out {count_text(self._others, 'event')} other than CAN")

    def _read_header(self, text: str) -> None:
        if text.startswith("date "):
            self._start_ns = self._date_ns(text)
        elif text.startswith("begin triggerblock"):
            self._block_start_ns = self._date_ns(text) if _CLOCK.search(text) else None
            if self._start_ns is None:
                self._start_ns = self._block_start_ns
        elif text.startswith("base "):
            self._base = {"hex": 16, "dec": 10}[text.split()[1]]
            if self.source.options.timestamps is None:
                self._deltas = "relative" in text
                if self._deltas and _keep_rising(self.source.head_lines):
                    self.source.remark(
                        "its header says that the times are relative, so they were added up; "
                        "as they only ever rise, --timestamps absolute may be right"
                    )
        elif not _HEADER.match(text):
            raise ValueError("not a header")

    def _date_ns(self, text: str) -> int | None:
        clock = _CLOCK.search(text)
        dates = filter(None, (form.search(_CLOCK.sub(" ", text)) for form in _DATES))
        date = next((date for date in dates if date["month"].lstrip("0") in _MONTH_OF), None)
        if clock is None or date is None:
            self.source.remark(f"{text[:60]!r} is unclear; give --start-time if the date is wrong")
            return None
        hour, rest, fraction, half, offset = clock.groups("")
        year, month, day = date.group("year", "month", "day")
        hours = int(hour) % 12 + 12 * (half == "p") if half and int(hour) <= 12 else int(hour)
        # python-can writes 5 ms as ".5".
        time_ns = times.clock_ns(f"{hours}:{rest}.{fraction.zfill(3)}")
        if int(year) <= 1970:  # no date, but a zero that a time zone may have moved
            return 0
        zone = times.zone_named(offset) or self.source.options.timezone
        return times.dated_ns(int(year), _MONTH_OF[month.lstrip("0")], int(day), time_ns, zone)

    def _identifier(self, word: str) -> tuple[int, bool]:
        number = int(word.removesuffix("x"), self._base)
        # An extended ID may lack its x, but ACC_1 and FEED are names from a database.
        if not _NUMBER(word) or (number > records.LAST_BASE_ID and _LETTERS(word)):
            raise ValueError("a name")
        return number, word[-1] == "x" or number > records.LAST_BASE_ID

    def _data(self, words: list[str], *, ended: bool) -> bytes:
        if self._base == 16 and len(digits := "".join(words)) == 2 * len(words):
            return bytes.fromhex(digits)
        if not ended and self._base == 16:
            raise ValueError("cut off within a byte")
        return bytes(int(word, self._base) for word in words)

    def _classic(self, time_ns: int, words: list[str], *, ended: bool) -> Frame:
        bus = words[1]
        if ended and words[-3:-1] == ["id", "="] and _NAME(words[2]):
            number, extended = _decimal_identifier(words[-1])  # even EBC1 may be a name
        else:
            try:
                number, extended = self._identifier(words[2])
            except ValueError:  # a name from a database; the number is at the end
                number, extended = _decimal_identifier(words[words.index("id", 4) + 2])
        if words[4] == "r":
            dlc = int(words[5], self._base) if words[5:] and _BYTE(words[5]) else 0
            self.ambiguous_end = len(words) == 5
            return records.cc_frame(time_ns, bus, number, b"", dlc, extended=extended, remote=True)
        self.ambiguous_end = False
        dlc = int(words[5], self._base)
        written = words[6 : 6 + dlc] if dlc <= 8 else list(takewhile(_BYTE, words[6:]))
        data = self._data(written, ended=ended)
        if len(data) <= 8:
            return records.cc_frame(time_ns, bus, number, data, dlc, extended=extended)
        return records.plain_frame(time_ns, bus, number, data, dlc, extended=extended)

    def _fd(self, time_ns: int, words: list[str], *, ended: bool) -> Frame:
        """An FD channel logs its classic frames in this form too. Only the flags tell."""
        self.ambiguous_end = False
        bus, (number, extended) = words[2], self._identifier(words[4])
        fields = words[5:] if words[5] in ("0", "1") else words[6:]
        brs, esi = fields[0] == "1", fields[1] == "1"
        dlc = int(fields[2], 16) if len(fields[2]) == 1 else int(fields[2])
        length = int(fields[3])
        data, trailer = self._data(fields[4 : 4 + length], ended=ended), fields[4 + length :]
        if len(data) != length or (not ended and len(trailer) < 4):
            raise ValueError("the data does not match the length")
        flags = int(trailer[2], 16) if len(trailer) > 2 else _FLAG_FDF
        if not length and (dlc or (flags & _FLAG_REMOTE and not flags & _FLAG_FDF)):
            return records.cc_frame(time_ns, bus, number, b"", dlc, extended=extended, remote=True)
        if flags & _FLAG_FDF or brs or length > 8:
            return records.fd_frame(time_ns, bus, number, data, extended=extended, brs=brs, esi=esi)
        return records.cc_frame(time_ns, bus, number, data, dlc, extended=extended)

    def _old_fd(self, time_ns: int, words: list[str], *, ended: bool) -> Frame:
        self.ambiguous_end = False
        number, extended = self._identifier(words[3])
        length = int(words[9])
        data = self._data(words[10 : 10 + length], ended=ended)
        if words[7] != "d" or len(data) != length:
            raise ValueError("the data does not match the length")
        brs, esi = words[5] == "1", words[6] == "1"
        return records.fd_frame(
            time_ns, words[2], number, data, extended=extended, brs=brs, esi=esi
        )

    def _other(self, time_ns: int, words: list[str], *, ended: bool) -> Event | None:
        text = " ".join(words)
        if _START.match(text):
            # python-can dates the file by the day of writing, and the measurement here. A later
            # block begins at its trigger, while its times still count from the start.
            if self._block_start_ns is not None:
                self._start_ns = self._block_start_ns
        elif words[0].isdigit() and words[1] == "errorframe":
            return _error(time_ns, words[0], text)
        elif words[0].isdigit() and words[1] == "overloadframe":
            return error_frames.error_finding(time_ns, words[0], error_frames.OVERLOAD)
        elif match := _STATUS.match(text):
            return self._status(time_ns, match[1], match[2])
        elif not (_BOOKKEEPING.match(text) or "txrq" in words[:3]):  # TxRq: not yet on the bus
            if words[0].isdigit() or words[0].startswith("can") or not ended:
                raise ValueError("not a frame")
            self._others += 1
        return None

    def _status(self, time_ns: int, bus: str, text: str) -> Event | None:
        """The state is repeated with each step of a counter. Only a turn for the worse is news."""
        if "busoff" in text.replace(" ", ""):
            record = error_frames.BUS_OFF
        elif "passive" in text:
            record = error_frames.state_record(error_frames.STATE_PASSIVE)
        elif "warning" in text:
            record = error_frames.state_record(error_frames.STATE_WARNING)
        elif "overrun" in text:
            record = error_frames.state_record(error_frames.STATE_OVERFLOW)
        else:
            self._states.pop(bus, None)
            return None
        if self._states.get(bus) == record:
            return None
        self._states[bus] = record
        if match := _COUNTERS.search(text):
            sending, receiving = map(int, match.groups())
            record = error_frames.with_counters(record, sending=sending, receiving=receiving)
        return error_frames.error_finding(time_ns, bus, record)


def _decimal_identifier(word: str) -> tuple[int, bool]:
    number = int(word.removesuffix("x"))
    return number, word[-1] == "x" or number > records.LAST_BASE_ID


def _error(time_ns: int, bus: str, text: str) -> Event:
    record = error_frames.UNSPECIFIED
    if match := re.search(r"ecc: ([01]{8})", text):
        record = error_frames.sja1000_record(int(match[1], 2))
    elif fields := dict(re.findall(r"\b(flags|code|codeext) = (0x[0-9a-f]{1,8})", text)):
        codes = (int(fields.get(name, "0"), 16) for name in ("flags", "code", "codeext"))
        record = error_frames.vector_record(*codes)
    elif match := _FD_ERROR_CODES.search(text):
        record = error_frames.vector_record(*(int(code, 16) for code in match.groups()))
    return error_frames.error_finding(time_ns, bus, record)


def _keep_rising(lines: list[str]) -> bool:
    matches = (re.match(r"\s*(\d+\.\d+)\s", line) for line in lines)
    stamps = [float(match[1]) for match in matches if match]
    rises = [late > early for early, late in pairwise(stamps) if late != early]
    return len(rises) >= _STAMPS_FOR_A_TREND and all(rises)
