"""Reads XDD and XDC files (CiA 311) into the sections that an EDS or DCF would have.

An object has its type and values as attributes, or names a `parameter` element that has them.
"""

import re
from collections import OrderedDict
from xml.parsers import expat

from . import datatypes
from .eds_text import Section

_KEYS = {
    "name": "parametername",
    "denotation": "denotation",
    "objecttype": "objecttype",
    "defaultvalue": "defaultvalue",
    "actualvalue": "parametervalue",
    "lowlimit": "lowlimit",
    "minvalue": "lowlimit",
    "highlimit": "highlimit",
    "maxvalue": "highlimit",
    "nodeid": "nodeid",
    "nodename": "nodename",
}
# The types of IEC 61131-3. CANopenEditor writes BITSTRING for an octet string.
_TYPES = {
    name: data_type
    for data_type, names in (
        (datatypes.BOOLEAN, "bool"),
        (datatypes.I8, "sint char"),
        (datatypes.I16, "int"),
        (datatypes.I32, "dint"),
        (datatypes.I64, "lint"),
        (datatypes.U8, "usint byte"),
        (datatypes.U16, "uint word"),
        (datatypes.U32, "udint dword"),
        (datatypes.U64, "ulint lword"),
        (datatypes.REAL32, "real"),
        (datatypes.REAL64, "lreal"),
        (datatypes.STRING, "string"),
        (datatypes.UNICODE, "wstring"),
        (datatypes.OCTETS, "bitstring"),
    )
    for name in names.split()
}
_HEX = re.compile(r"\s*(?:0x)?([0-9a-f]+)\s*$", re.I)


def split_sections(text: str) -> "dict[str, Section]":
    """Raises ValueError."""
    return _Reader().read(text)


class _Reader:
    def __init__(self) -> None:
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.EntityDeclHandler = self._refuse_entity
        self._sections = OrderedDict()  # type: dict[str, Section]
        self._parameters = {}  # type: dict[str, Section]
        self._references = []  # type: list[tuple[Section, str]]
        self._parameter = None  # type: Section | None
        self._index = 0

    def read(self, text: str) -> "dict[str, Section]":
        try:
            self._parser.Parse(text, True)
        except expat.ExpatError as error:
            reason = expat.ErrorString(error.code)
            raise ValueError(
                "line %d is not valid XML (%s); export the file again" % (error.lineno, reason)
            ) from None
        if not self._index:
            raise ValueError("it has no CANopenObject; is it the XDD or XDC of a CANopen device?")
        for section, name in self._references:
            for key, value in self._parameters.get(name, section).values.items():
                section.values.setdefault(key, value)
        return self._sections

    def _start(self, tag: str, given: "dict[str, str]") -> None:
        tag, line = _local(tag), self._parser.CurrentLineNumber
        attributes = {_local(key): value for key, value in given.items()}
        if tag == "canopenobject":
            self._index = self._hex(attributes, "index")
            self._add("%04x" % self._index, attributes)
        elif tag == "canopensubobject":
            self._add("%04xsub%x" % (self._index, self._hex(attributes, "subindex")), attributes)
        elif tag == "devicecommissioning":
            self._add(tag, attributes)
        elif tag == "parameter":
            self._parameter = self._parameters[attributes.get("uniqueid", "")] = Section(line)
        elif self._parameter is not None and tag in _TYPES:
            self._parameter.values["datatype"] = (str(_TYPES[tag]), line)
        elif self._parameter is not None and tag in _KEYS and "value" in attributes:
            self._parameter.values[_KEYS[tag]] = (attributes["value"], line)

    def _end(self, tag: str) -> None:
        if _local(tag) == "parameter":
            self._parameter = None

    def _add(self, name: str, attributes: "dict[str, str]") -> None:
        section = self._sections[name] = Section(self._parser.CurrentLineNumber)
        for key, value in attributes.items():
            if key in _KEYS and value:
                section.values[_KEYS[key]] = (value, section.line)
        if attributes.get("datatype"):
            section.values["datatype"] = (str(self._hex(attributes, "datatype")), section.line)
        if "uniqueidref" in attributes:
            self._references.append((section, attributes["uniqueidref"]))

    def _hex(self, attributes: "dict[str, str]", key: str) -> int:
        match = _HEX.match(attributes.get(key, ""))
        if match is None or len(match.group(1)) > 8:
            line = self._parser.CurrentLineNumber
            raise ValueError("line %d has no hexadecimal %s; mend it" % (line, key))
        return int(match.group(1), 16)

    def _refuse_entity(self, *declaration: object) -> None:
        line = self._parser.CurrentLineNumber
        raise ValueError("line %d declares an XML entity, which no XDD needs; remove it" % line)


def _local(name: str) -> str:
    return name.rpartition(":")[2].lower()
