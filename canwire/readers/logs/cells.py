"""Splits the rows of a table, whichever separator the program that saved it chose."""

import csv

_SEPARATORS = ",;\t|"


def separator_of(header: str) -> str:
    return max(_SEPARATORS, key=header.count)


def cells_of(line: str, separator: str) -> list[str]:
    """A row is one line, so a quote that is left open raises ValueError."""
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    if line.count('"') % 2:
        raise ValueError("a quote is left open")
    try:
        row = next(csv.reader([line.strip()], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(str(error)) from None
    return [cell.strip() for cell in row]
