"""From the bytes of an EDS or DCF file to its sections, each value with its line number."""

import codecs
import re
from collections import OrderedDict
from collections.abc import Callable

from .datatypes import one_line, plain_text

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What makers write beyond ASCII. Of two code pages, the right one yields more of these.
_LIKELY = frozenset("äöüÄÖÜßéèêàçñ°µ²³±§©®€")
_LINE_END = re.compile(r"\r\r\n|\r\n|\n|\r")
_HEADING = re.compile(r"\[([^\]]*)\]\s*(?:[;#].*)?$")
# In 16#FF the sign is no comment, and in a name such as "Input #1" neither.
_AFTER_NUMBER = re.compile(r";.*|(?<!^16)(?<!^[28])#.*")
_AFTER_NAME = re.compile(r"\s+#\s+[^\d\s].*")
_SUBINDEX_ZEROS = re.compile(r"(?<=^[0-9a-f]{4}sub)0+(?=.)")


def decode(raw: bytes, warn: "Callable[[int, str], None]") -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding, "replace")
    even, odd = raw[:256:2].count(0), raw[1:256:2].count(0)
    if max(even, odd) > len(raw[:256]) // 3:
        return raw.decode("utf-16-le" if odd > even else "utf-16-be", "replace")
    raw = raw[len(codecs.BOM_UTF8) :] if raw.startswith(codecs.BOM_UTF8) else raw
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError as error:
        line = len(_LINE_END.findall(raw[: error.start].decode("utf-8"))) + 1
    encoding = max(
        ("cp1252", "cp850"),
        key=lambda name: sum(char in _LIKELY for char in raw.decode(name, "replace")),
    )
    warn(line, "not UTF-8, so read as %s; if names look wrong, save it as UTF-8" % encoding)
    return raw.decode(encoding, "replace")


class Section:
    """Keys are matched in any case. A missing value is empty."""

    def __init__(self, line: int) -> None:
        self.line = line
        self.values = {}  # type: dict[str, tuple[str, int]]

    def text(self, key: str) -> str:
        return one_line(self.values.get(key.lower(), ("", 0))[0].replace("\t", " "))

    def name(self, key: str) -> str:
        return _AFTER_NAME.sub("", self.text(key))

    def bare(self, key: str) -> str:
        """For a number: in lower case, without spaces, quotes and a comment after it."""
        value = self.values.get(key.lower(), ("", 0))[0]
        return "".join(_AFTER_NUMBER.sub("", value).split()).strip('"').lower()

    def line_of(self, key: str) -> int:
        return self.values.get(key.lower(), ("", self.line))[1]


def split_sections(text: str, warn: "Callable[[int, str], None]") -> "dict[str, Section]":
    """By lower-case name. A repeated section adds to the first; a repeated key replaces."""
    sections = OrderedDict()  # type: dict[str, Section]
    section, name = None, ""
    for number, line in enumerate(_LINE_END.split(text), 1):
        line = line.strip().strip("\ufeff\x1a\0")
        if not line or line.startswith((";", "#", "//")):
            continue
        heading = _HEADING.match(line)
        key, equals, value = (part.strip() for part in line.partition("="))
        if heading:
            name = _SUBINDEX_ZEROS.sub("", "".join(heading.group(1).split()).lower())
            section = sections.setdefault(name, Section(number))
        elif line.startswith("["):  # its keys must not end up in the section before
            warn(number, "skipped the section %s: its ] is missing" % plain_text(line))
            section = Section(number)
        elif section is None:
            warn(number, "skipped %s: it stands before the first section" % plain_text(line))
        elif not equals or not key:
            warn(number, "skipped %s: it is not key=value" % plain_text(line))
        else:
            old = section.values.get(key.lower())
            if old is not None and old[0] != value:
                warn(old[1], "skipped %s: line %d gives it again" % (one_line(key), number))
            section.values[key.lower()] = (value, number)
    return sections
