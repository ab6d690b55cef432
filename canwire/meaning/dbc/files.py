"""Loads a DBC, KCD, SYM or ARXML file through cantools. Its content tells which it is."""

import logging
import re
from pathlib import Path

import cantools
from cantools.database.can import Database

from canwire.errors import CanwireError
from canwire.readers.source import Remark
from canwire_canopen import eds_text
from canwire_canopen.datatypes import one_line

_MARKS = {"arxml": "<AUTOSAR", "kcd": "<NetworkDefinition", "sym": "FormatVersion="}
_HEAD = 4096
_MOST_STRAY_LINES = 20
_SYNTAX = re.compile(r"Invalid syntax at line (\d+)")
_UNUSED = re.compile(r"^\s+(VAL_|SIG_VALTYPE_) (\d+) (\w+)$", re.M)
# Without one of these, signals would be given to the wrong message, or be read wrongly.
_INDISPENSABLE = re.compile(r"\s*(BO_|SIG_VALTYPE_|SG_MUL_VAL_)\s|\s*(?!SG_)\S*\s*\d+\s+\w+\s*:")


def load(path: str, remark: Remark) -> Database:
    try:
        raw = Path(path).read_bytes()
    except OSError as error:
        raise CanwireError(f"{path}: cannot open it ({error.strerror}); check the path") from None
    text = eds_text.decode(raw, lambda line, warning: None)  # a DBC is in cp1252 by custom
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
    if not text.strip():
        raise CanwireError(f"{path}: it is empty; export the database again")
    form = next((form for form, mark in _MARKS.items() if mark in text[:_HEAD]), "dbc")
    logger, notes = logging.getLogger("cantools"), _Notes()
    logger.addHandler(notes)
    try:
        database = _parse(path, text.lstrip() if "<" in _MARKS.get(form, "") else text, form, notes)
    finally:
        logger.removeHandler(notes)
    if not isinstance(database, Database) or not database.messages:
        raise CanwireError(f"{path}: it defines no message; is it a DBC, KCD, SYM or ARXML file?")
    for note in dict.fromkeys(notes.texts):
        remark(f"{path}: {note}")
    return database


def _parse(path: str, text: str, form: str, notes: "_Notes") -> object:
    """Leaves out the lines of a DBC that cantools refuses, if the rest can do without them."""
    lines, first_reason = text.split("\n"), ""
    for _ in range(_MOST_STRAY_LINES + 1):
        try:
            return cantools.database.load_string("\n".join(lines), form, strict=False)
        except Exception as error:  # cantools lets all kinds through for a damaged file
            reason = str(getattr(error, f"e_{form}", None) or error)
        first_reason = first_reason or reason
        strays = _strays(lines, reason) if form == "dbc" else {}
        if not strays:
            break
        for number, why in strays.items():
            shown = one_line(lines[number].strip())[:60]
            notes.texts.append(f"line {number + 1} is left out, as {why}: {shown}")
            lines[number] = ""
    reason = one_line(first_reason)[:200]
    raise CanwireError(f"{path}: cannot read it as {form.upper()} ({reason}); mend it")


def _strays(lines: list[str], reason: str) -> dict[int, str]:
    """The index of each line to blame, and why."""
    if match := _SYNTAX.search(reason):
        number = int(match[1]) - 1
        if '">>!<<' in reason:  # it stumbled on the first word, perhaps for a missing semicolon
            before = next((n for n in range(number - 1, -1, -1) if lines[n].strip()), number)
            if re.match(r"\s*(CM_|VAL_|BA_)\w* .*[^;\s]\s*$", lines[before]):
                number = before
        if number >= len(lines) or not lines[number].strip():  # at the end of the file
            number = max(
                (n for n, line in enumerate(lines[: number + 1]) if line.strip()), default=0
            )
        dispensable = lines[number].strip() and not _INDISPENSABLE.match(lines[number])
        return {number: "it is not valid DBC"} if dispensable else {}
    # Bit 31 marks an extended identifier.
    unused = {(word, int(key) & 0x7FFFFFFF, name) for word, key, name in _UNUSED.findall(reason)}
    heads = (re.match(r"\s*(\w+)\s+(\d+)\s+(\w+)", line) for line in lines)
    return {
        number: "there is no such signal"
        for number, head in enumerate(heads)
        if head and (head[1], int(head[2]) & 0x7FFFFFFF, head[3]) in unused
    }


class _Notes(logging.Handler):
    """Gathers what there is to say about a file, with what cantools logs."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.texts: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.texts.append(record.getMessage())
