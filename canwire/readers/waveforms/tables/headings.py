"""The one or two rows that name the columns of a table of samples, and give their units."""

import re
from collections.abc import Sequence

from canwire.options.files import TIME_UNITS_S
from canwire.readers.waveforms.tables.cells import Cells, is_value, names_traces, split

_LONGEST = 200
_TIME_HEADING = re.compile(r"(time|zeit|temps|tiempo|tempo|tijd|x-axis)|(t|x)(\b|_)", re.I)
INDEX_HEADING = re.compile(
    r"(sequence|samples?|index|nr|no|n|#|points?)\.?( ?(number|#|in buffer))?", re.I
)
_TIME_UNIT = re.compile(r"(?<![a-z])(milli|micro|nano|pico|[munpf]|)(?:seconds?|secs?|s)(?![a-z])")
_SPACE_BEFORE_UNIT = re.compile(r"(?<=\w) (?=[(\[])")
_SETTING = re.compile(r"#\w+=|waveform data", re.I)
_PREFIXES = {"milli": "m", "micro": "u", "nano": "n", "pico": "p"}
_VOLT_UNIT = re.compile(r"[(\[]?(m?)(?:v|volts?|voltage|value|logic)(?: [ad]c)?[)\]]?", re.I)
_VOLT_SUFFIX = re.compile(
    r"(.*?)(?:_voltage|^volts?)?(?:(?: *[(\[](?:unit: ?)?| in )(m?)v[)\]]?|(?<=ch\d)v)", re.I
)


def heading_rows(above: Sequence[str], cells: Cells) -> tuple[int, list[list[str]]]:
    """The line at which the samples begin, and the headings of the columns that hold values.

    `above` ends before the first sound row, so it may end in damaged ones.
    """
    if names_traces(above):
        return len(above), []
    rows: list[tuple[int, list[str]]] = []
    for number, line in enumerate(above):
        comment = line.startswith("Step Information") or (line[:1] == ";" != cells.separator)
        if line.strip(' \t,;"') and not comment:
            text = line if cells.separator else _SPACE_BEFORE_UNIT.sub("", line)
            row = split(text.lstrip("#% "), cells.separator)
            row = [] if _SETTING.search(line) else row
            wide = len(row) > cells.columns[-1]
            rows.append(
                (number, [row[column][:_LONGEST] for column in cells.columns] if wide else [])
            )
    first_row = len(above)
    timed = [place for place, (_, row) in enumerate(rows) if _heads_times(row)]
    for place in range(timed[-1] + 1 if timed else len(rows), len(rows)):
        if any(map(is_value, rows[place][1])):
            first_row, rows = rows[place][0], rows[:place]
            break
    last = rows[-1][1] if rows else []
    earlier = rows[-2][1] if len(rows) > 1 else []
    if earlier and last and _are_names_and_units(earlier, last):
        return first_row, [earlier, last]
    return first_row, [last] if last else []


def _are_names_and_units(names: list[str], units: list[str]) -> bool:
    """The row before the last may as well be a title, or a setting such as `Horizontal Units,s`."""
    bare = [cell for cell in units if not (is_time(cell) or INDEX_HEADING.fullmatch(cell))]
    if not all(_VOLT_UNIT.fullmatch(cell) or cell in ("", "-") for cell in bare):
        return _heads_times(names[:1]) and not _heads_times(units)
    return _heads_times(names[:1]) or any(cell.startswith(("(", "[")) for cell in units)


def _heads_times(row: list[str]) -> bool:
    return bool(row) and (any(map(is_time, row)) or INDEX_HEADING.fullmatch(row[0]) is not None)


def is_time(heading: str) -> bool:
    return bool(_TIME_HEADING.match(heading)) or time_unit_s([heading]) is not None


def time_unit_s(headings: list[str]) -> float | None:
    for heading in reversed(headings):
        plain = re.sub("[µ\u03bc\ufffd?æ]", "u", heading.lower())
        if match := _TIME_UNIT.search(plain):
            return TIME_UNITS_S[_PREFIXES.get(match[1], match[1]) + "s"]
    return None


def name_and_scale(headings: list[str]) -> tuple[str, float]:
    name, prefix = "", ""
    for heading in headings:
        if unit := _VOLT_UNIT.fullmatch(heading):
            prefix = unit[1]
        elif suffixed := _VOLT_SUFFIX.fullmatch(heading):
            name, prefix = name or suffixed[1], suffixed[2] or ""
        else:
            name = name or heading
    return name, 1e-3 if prefix else 1
