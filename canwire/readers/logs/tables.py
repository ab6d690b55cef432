"""Frame tables in CSV. Columns are found by their titles, in any order.

python-can   timestamp,arbitration_id,extended,remote,error,dlc,data     seconds; data in base64
SavvyCAN     Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,...                µs; a column for each byte
"""

import re
from base64 import b64decode

from canwire.readers.base import Log
from canwire.readers.logs import error_frames, records, times
from canwire.readers.logs.cells import cells_of, separator_of
from canwire.readers.logs.lines import LineParser
from canwire.readers.source import Source
from canwire_can.events import Event

_TIME_TITLE = re.compile(r"time(?:stamp)?(?:in)?(s|ms|us|µs|\u03bcs|ns)?")
_UNITS_NS = {"s": times.SECOND_NS, "ms": times.MILLISECOND_NS, "ns": 1}
_SYNONYMS = {"arbitrationid": "id", "len": "dlc"}
_NEEDED = {"time", "id", "extended", "dlc"}
# A spreadsheet writes these in its own language.
_TRUTH = dict.fromkeys(("1", "true", "wahr", "vrai", "verdadero", "vero", "waar"), True)
_TRUTH |= dict.fromkeys(("0", "false", "falsch", "faux", "falso", "onwaar"), False)


def read(source: Source) -> Log:
    return _Table(source).log()


class _Table(LineParser):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._separator = ","
        self._places: dict[str, int] = {}
        self._unit_ns = times.SECOND_NS

    def parse(self, line: str) -> Event | None:
        try:
            return self._event(cells_of(line, self._separator), ended=line[-1] == "\n")
        except (ValueError, LookupError):
            if not line.lower().startswith(("sep=", "#")):
                self._read_titles(line)
            return None

    def _read_titles(self, line: str) -> None:
        separator, places, unit = separator_of(line), {}, None
        for place, title in enumerate(cells_of(line.lower(), separator)):
            name = re.sub(r"[\W_]", "", title)
            if match := _TIME_TITLE.fullmatch(name):
                name, unit = "time", match[1]
            places[_SYNONYMS.get(name, name)] = place
        if not places.keys() >= _NEEDED or not places.keys() & {"data", "d1"}:
            raise ValueError("neither titles nor a frame")
        self._separator, self._places = separator, places
        self._unit_ns = _UNITS_NS.get(unit or ("s" if "data" in places else "us"), 1000)
        if (unit_s := self.source.options.time_unit) is not None:
            self._unit_ns = max(1, round(unit_s * times.SECOND_NS))

    def _event(self, cells: list[str], *, ended: bool) -> Event:
        places = self._places
        time_ns = self._time_of(cells[places["time"]])
        bus = (cells[places["bus"]] if "bus" in places else "") or records.UNNAMED_BUS
        number, length = int(cells[places["id"]], 16), int(cells[places["dlc"]])
        extended = _TRUTH[cells[places["extended"]].lower()]
        if "data" in places:
            # A spreadsheet may drop an empty last cell.
            text = cells[places["data"]] if places["data"] < len(cells) else ""
            data = b64decode(text, validate=True)
        else:
            words = cells[places["d1"] : places["d1"] + length]
            if not ended and words and words[-1] is cells[-1] and len(words[-1]) < 2:
                raise ValueError("cut off within a byte")
            data = bytes([int(word, 16) for word in words])
        if "error" in places and _TRUTH[cells[places["error"]].lower()]:
            return error_frames.error_finding(time_ns, bus, error_frames.if_socketcan(number, data))
        if "remote" in places and _TRUTH[cells[places["remote"]].lower()]:
            return records.cc_frame(
                time_ns, bus, number, b"", length, extended=extended, remote=True
            )
        return records.plain_frame(time_ns, bus, number, data, length, extended=extended)

    def _time_of(self, text: str) -> int:
        if decimal := self.source.options.decimal:
            text = text.replace("," if decimal == "." else ".", "")
        time_ns = times.number_ns(text, self._unit_ns)
        return times.without_float_noise(time_ns) if self._unit_ns == times.SECOND_NS else time_ns
