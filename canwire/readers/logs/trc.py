"""PEAK-System's trace files, versions 1.0 to 2.1, and the CC and FD records of version 3.

Columns have the letters of the `$COLUMNS` header: N number, O offset in ms, T type, B bus,
I identifier, d direction, R reserved, l length in bytes, L DLC, D data.
"""

import re

from canwire.readers.base import Log
from canwire.readers.logs import error_frames, records, times
from canwire.readers.logs.lines import LineParser
from canwire.readers.source import Source
from canwire_can.events import FD_LENGTHS, Event
from canwire_export.trc import DAYS_BEFORE_1970, FD_TYPES

_COLUMNS = {
    "1.0": "NOILD",
    "1.1": "NOTILD",
    "1.2": "NOBTILD",
    "1.3": "NOBTIRLD",
    "2.0": "NOTIdlD",
    "2.1": "NOTBIdRLD",
}
_KEYWORD = re.compile(r";\s*\$(\w+)\s*=\s*(\S+)")
_START_COMMENT = re.compile(r";\s*start time:\s*(\d\d?)\.(\d\d?)\.(\d{4}) ([\d:]+\.\d+)", re.I)
_STATUS_ID = "FFFFFFFF"


def read(source: Source) -> Log:
    return _Trace(source).log()


class _Trace(LineParser):
    resolution_ns = times.MILLISECOND_NS

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._columns = ""
        self._start_ns: int | None = None

    def parse(self, line: str) -> Event | None:
        words = line.upper().split()
        if words[0].startswith(";"):
            self._read_header(line.strip())
            return None
        if not words[0].rstrip(")").isdigit() and self._columns[:1] != "O":
            raise ValueError("not a record")
        self._columns = self._columns or _columns_without_header(words)
        fields = dict(zip(self._columns[:-1], words, strict=False))
        time_ns = times.number_ns(fields["O"], times.MILLISECOND_NS) + (self._start_ns or 0)
        if self.resolution_ns == times.MILLISECOND_NS:
            self.resolution_ns = times.last_digit_ns(fields["O"], times.MILLISECOND_NS)
        bus, kind = fields.get("B", records.UNNAMED_BUS), fields.get("T", "RX")
        if kind in ("EV", "EC"):  # a user's text; a change of the error counters
            return None
        if kind in ("ST", "ER"):  # their other columns may be blank
            size = 4 if kind == "ST" else 5
            return _report(time_ns, bus, _bytes(words[-size:], size))
        rest = words[len(self._columns) - 1 :]
        if kind == "WARNG" or fields["I"] == _STATUS_ID:
            return _report(time_ns, bus, _bytes(rest[:4], 4))
        if kind == "ERROR" or rest[:1] == ["ERROR"]:
            details = _bytes([word for word in rest if word != "ERROR"][:4], 4)
            return _report(time_ns, bus, bytes([int(fields["I"], 16)]) + details)
        return _frame(time_ns, bus, kind, fields, rest)

    def _read_header(self, line: str) -> None:
        zone = self.source.options.timezone
        if match := _KEYWORD.match(line):
            key, text = match[1].upper(), match[2].rstrip(";")
            if key == "FILEVERSION":
                self._columns = _COLUMNS.get(text, _COLUMNS["2.1"])
            elif key == "COLUMNS":
                self._columns = _named_columns(text)
            elif key == "STARTTIME":
                # A double holds the day to about a microsecond, and is often written shorter.
                start_ns = times.number_ns(text, times.DAY_NS) - DAYS_BEFORE_1970 * times.DAY_NS
                start_ns = round(start_ns, -3 if len(text) > len("44548.6028595139") else -5)
                self._start_ns = times.dated_ns(1970, 1, 1, start_ns, zone) if start_ns > 0 else 0
        elif self._start_ns is None and (match := _START_COMMENT.match(line)):
            day, month, year = map(int, match.groups()[:3])
            self._start_ns = times.dated_ns(year, month, day, times.clock_ns(match[4]), zone)


def _named_columns(text: str) -> str:
    """Only `l` and `L`, and `d` and `D`, differ by case, and the data always comes last."""
    letters = [letter if letter == "l" else letter.upper() for letter in re.findall(r"\w", text)]
    return "".join(letters[:-1]).replace("D", "d") + "D"


def _columns_without_header(words: list[str]) -> str:
    """Version 1.0 does not name itself, and an excerpt has lost its header."""
    types = ("RX", "TX", "WARNG", "ERROR")
    if words[2] in ("DT", "RR", "ST", "ER", "EC", *FD_TYPES) and not words[0].endswith(")"):
        if words[3] in types:  # a status of version 2.0 has no identifier
            return _COLUMNS["2.0"]
        return _COLUMNS["2.0"] if words[4] in types and words[3] != "1" else _COLUMNS["2.1"]
    if words[2] in types:
        return _COLUMNS["1.1"]
    if words[3] in types:
        return _COLUMNS["1.3" if words[5] == "-" else "1.2"]
    times.number_ns(words[1])
    return _COLUMNS["1.0"]


def _bytes(words: list[str], size: int) -> bytes:
    data = bytes.fromhex(" ".join(words))
    if len(data) != size:
        raise ValueError("the data does not match the length")
    return data


def _frame(time_ns: int, bus: str, kind: str, fields: dict[str, str], rest: list[str]) -> Event:
    identifier, extended = int(fields["I"], 16), len(fields["I"]) > 4
    length = int(fields.get("l") or fields["L"])
    if kind == "RR" or rest[:1] == ["RTR"]:
        return records.cc_frame(
            time_ns, bus, identifier, b"", length, extended=extended, remote=True
        )
    if kind in FD_TYPES:
        # The column's letter may have lost its case, so more bytes than it says mean a DLC too.
        is_dlc = 0 <= length < len(FD_LENGTHS)
        is_dlc &= "l" not in fields or len(records.before_note(rest, length)) > length
        size = FD_LENGTHS[length] if is_dlc else length
        data = _bytes(records.before_note(rest, size), size)
        brs, esi = FD_TYPES[kind]
        return records.fd_frame(time_ns, bus, identifier, data, extended=extended, brs=brs, esi=esi)
    if kind not in ("DT", "RX", "TX"):
        raise ValueError("an unknown type")
    rest = records.before_note(rest, length) if length <= 8 else rest
    data = _bytes(rest, len(rest))
    if len(data) <= 8:
        dlc = int(fields.get("L", length))
        return records.cc_frame(time_ns, bus, identifier, data, dlc, extended=extended)
    return records.plain_frame(time_ns, bus, identifier, data, length, extended=extended)


def _report(time_ns: int, bus: str, data: bytes) -> Event | None:
    record = error_frames.pcan_record(data)
    return None if record is None else error_frames.error_finding(time_ns, bus, record)
