"""Settles what a file of any kind leaves open."""

import codecs
from dataclasses import dataclass

from canwire.options.base import value


def _parse_encoding(name: str) -> str:
    try:
        "".encode(name)
    except LookupError:
        raise ValueError(f"{name!r} is no text encoding; try utf-8, cp1252 or cp850") from None
    return codecs.lookup(name).name


def _parse_decimal(mark: str) -> str:
    if mark not in (".", ","):
        raise ValueError(f"{mark!r} is no decimal mark; give . or ,")
    return mark


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """Input file"""

    format: str | None = value("Read it as this format, whatever it looks like.", str, "NAME")
    encoding: str | None = value("Encoding of a text file, such as cp850.", _parse_encoding, "NAME")
    decimal: str | None = value("Decimal mark of a text file.", _parse_decimal, ".|,")
