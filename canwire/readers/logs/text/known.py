"""Reads a log in one of the known line formats."""

import re

from canwire.readers.base import Log
from canwire.readers.logs.text.forms import FORMS, Form
from canwire.readers.logs.text.layout import Cells, Layout
from canwire.readers.logs.text.rows import Rows
from canwire.readers.source import Source

_ROLES = ("time", "bus", "id", "length", "data", "error", "remote", "extended", "flags")
_MOST_LINES = 70


def read(source: Source) -> Log:
    wanted = (source.options.format or "").lower()
    forms = [form for form in FORMS if wanted in ("", form.name)]
    form = next((form for form in forms if form.recognise(source)), forms[0])
    return Rows(source, _layout_of(form)).log()


def _layout_of(form: Form) -> Layout:
    pattern = form.pattern
    is_ignored = re.compile(rf"$|#|//|{form.ignored or '$'}", re.I).match
    roles = [role for role in _ROLES if role in pattern.groupindex or role in form.mended]
    begun: list[str] = []

    def cells_of(line: str) -> Cells | None:
        text = line.replace('"', "").strip()
        if form.spans and (text := _joined(text, begun, *form.spans)) == "":
            return None
        if (match := pattern.fullmatch(text)) is None:
            if is_ignored(text):
                return None
            raise ValueError("not a frame")
        row = match.groupdict("")
        if row.get("note") and row.get("length"):  # a note may begin with "be" or "10"
            row["data"] = " ".join(row["data"].split()[: int(row["length"])])
        if form.mend:
            row |= form.mend(row)
        return [row.get(role, "").strip() for role in roles]

    places = {role: place for place, role in enumerate(roles)}
    return Layout(
        cells_of=cells_of,
        flag_places=[places.pop("flags")] if "flags" in places else (),
        places=places,
        flag_bits=form.flag_bits,
        flag_base=16,
        notations={"id": form.base, "data": form.base} if form.base else {},
        usual_unit=form.unit,
        wrap_ns=form.wrap_ns,
        begun=begun,
    )


def _joined(text: str, begun: list[str], first: str, last: str) -> str:
    """Nothing until a frame's last line has come."""
    if re.match(first, text, re.I):
        unfinished, begun[:] = bool(begun), [text]
        if unfinished:
            raise ValueError("the frame before has no end")
        return ""
    if not begun:
        return text
    begun.append(text)
    if len(begun) < _MOST_LINES and not re.match(last, text, re.I):
        return ""
    text = " ".join(begun).strip()
    begun.clear()
    return text
