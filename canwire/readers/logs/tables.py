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
_NEEDED = ("time", "id", "extended", "dlc")
_GROUPED = re.compile(r"-?[1-9]\d{0,2}([.,'\s])\d{3}(?:\1\d{3})*((?!\1)[.,]\d+)?")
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
        self._byte_places: list[int] = []
        self._unit_ns = times.SECOND_NS
        self._has_times = False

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
        missing = [name for name in _NEEDED if name not in places]
        missing += [] if places.keys() & {"data", "d1"} else ["data"]
        if len(missing) == 1 and not self._places:
            raise self.source.error(f"it has no {missing[0]} column; save it with all its columns")
        if missing:
            raise ValueError("neither titles nor a frame")
        self._separator, self._places = separator, places
        self._byte_places = []
        while (title := f"d{len(self._byte_places) + 1}") in places:
            self._byte_places.append(places[title])
        if self._byte_places:  # SavvyCAN has no titles for the further bytes of an FD frame
            last = max(place for name, place in places.items() if name)
            self._byte_places += range(last + 1, last + 64)
        self._unit_ns = _UNITS_NS.get(unit or ("s" if "data" in places else "us"), 1000)
        if (unit_s := self.source.options.time_unit) is not None:
            self._unit_ns = max(1, round(unit_s * times.SECOND_NS))

    def _event(self, cells: list[str], *, ended: bool) -> Event:
        places = self._places
        bus = _whole(cells[places["bus"]] if "bus" in places else "") or records.UNNAMED_BUS
        number, length = int(cells[places["id"]], 16), int(_whole(cells[places["dlc"]]))
        extended = self._flag(cells, "extended")
        time_ns = self._time_of(cells[places["time"]])
        if self._flag(cells, "remote"):
            return records.cc_frame(
                time_ns, bus, number, b"", length, extended=extended, remote=True
            )
        if "data" in places:
            # A spreadsheet may drop an empty last cell.
            text = cells[places["data"]] if places["data"] < len(cells) else ""
            data = b64decode(text, validate=True)
        else:
            wanted = self._byte_places[:length]
            if not ended and len(cells) - 1 in wanted and len(cells[-1]) < 2:
                raise ValueError("cut off within a byte")
            data = bytes([int(_whole(cells[place]), 16) for place in wanted])
        if self._flag(cells, "error"):
            return error_frames.error_finding(time_ns, bus, error_frames.if_socketcan(number, data))
        return records.plain_frame(time_ns, bus, number, data, length, extended=extended)

    def _flag(self, cells: list[str], name: str) -> bool:
        return name in self._places and _TRUTH[_whole(cells[self._places[name]]).lower()]

    def _time_of(self, text: str) -> int:
        number = text if text.isdigit() else self._without_groups(text)
        if not self._has_times and times.number_ns(number, 1) * self._unit_ns > times.LATEST_NS:
            raise self.source.error(
                f"the time {text} is too large for its unit; give --time-unit ms, us or ns"
            )
        time_ns = times.number_ns(number, self._unit_ns)
        self._has_times = True
        return times.without_float_noise(time_ns) if self._unit_ns == times.SECOND_NS else time_ns

    def _without_groups(self, text: str) -> str:
        """Takes out the marks that a spreadsheet puts between thousands."""
        if decimal := self.source.options.decimal:
            text = text.replace("," if decimal == "." else ".", "")
        if (match := _GROUPED.fullmatch(text)) is None:
            return text
        if match[1] in ".," and text.count(match[1]) == 1 and not match[2]:
            if self._unit_ns <= 1000 and not decimal:  # fractions of these units are unusual
                raise self.source.error(
                    f"the time {text} may have a decimal mark or a thousands mark; "
                    "give --decimal . or --decimal ,"
                )
            return text
        return text.replace(match[1], "")


def _whole(text: str) -> str:
    """A table that has been through floats has 8.0 for 8."""
    return text[:-2] if text.endswith((".0", ",0")) else text
