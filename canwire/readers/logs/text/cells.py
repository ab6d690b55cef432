"""Splits the rows of a table, whichever separator the program that saved it chose."""

import csv
import re

BLANKS = " "
_SEPARATORS = ",;\t|"
_WORD = re.compile(r"(?:\d+[-/.]\d+(?:[-/.]\d+)? (?=\d\d?:\d\d:))?\S+(?: [(\[][a-zµ]+[)\]])?")


def separator_of(line: str) -> str:
    separator = max(_SEPARATORS, key=line.count)
    return separator if separator in line.strip() else BLANKS


def cells_of(line: str, separator: str) -> list[str]:
    """A row is one line. Raises ValueError for one that is cut off within quotes."""
    if separator == BLANKS:
        return _WORD.findall(line)
    if '="' in line:  # keeps a spreadsheet from reading a time; ZLG may leave the quote open
        line = re.sub(r'(?:"="|(?<![^,;\t])=)"([\d:.]++)"*', r"\1", line)
    if '"' not in line:
        return list(map(str.strip, line.split(separator)))
    if line.count('"') % 2:
        if not line.endswith("\n"):
            raise ValueError("a quote is left open")
        line = line.rstrip() + '"'  # a column of ASCII has one of its own
    try:
        row = next(csv.reader([line.strip("\n")], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(str(error)) from None
    return list(map(str.strip, row))
