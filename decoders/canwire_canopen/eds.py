"""Reads EDS and DCF files (CiA 306) as they are found in the wild, and XDD and XDC files.

What cannot be understood is skipped, with a remark that gives the line and the reason.
"""

import math
import os
import re
from collections.abc import Callable, Iterable

from . import datatypes
from .eds_text import Section, decode, split_sections
from .objects import Entry, address_text
from .profiles import cia301, parse_node
from .services import NODES, PDO_BASES
from .settings import FROM_DCF, FROM_EDS, Dictionary, Setting

_ASSIGNMENT = re.compile(r"\s*(0[xX][0-9a-fA-F]+|-?[0-9]+)\s*=\s*(.*)$")
_OBJECT = re.compile(r"([0-9a-f]{4})(?:sub([0-9a-f]{1,2}))?$")
_ARRAY, _RECORD, _DEFINITIONS = 8, 9, (5, 6)
_TERM = re.compile(r"([-+]?)(\$nodeid|0x[0-9a-f]{1,32}|[0-9]{1,32})")
_COMMISSIONING = ("devicecomissioning", "devicecommissioning")  # the standard has one m
_MOST_SUBINDICES = 254
_LARGEST_FILE_BYTES = 64 << 20


class EdsError(ValueError):
    """The file as a whole is of no use."""


def parse_assignment(text: str) -> "tuple[int | None, str]":
    """`5=drive.eds`, or the name of a DCF alone, as node and path. Raises ValueError."""
    match = _ASSIGNMENT.match(text)
    node, path = (parse_node(match.group(1)), match.group(2)) if match else (None, text)
    if not path:
        raise ValueError("%r names no file; write it like 5=drive.eds" % text)
    return node, os.path.expanduser(path)  # no shell expands a ~ after the =


def load(path: str, node: "int | None", remark: "Callable[[str], None]") -> Dictionary:
    """With `node` None the file must name its node, as a DCF does."""
    warnings = set()  # type: set[tuple[int, str]]

    def warn(line: int, text: str) -> None:
        warnings.add((line, text))

    try:
        with open(path, "rb") as file:
            raw = file.read(_LARGEST_FILE_BYTES + 1)
        if len(raw) > _LARGEST_FILE_BYTES:
            raise EdsError("it is too large for an EDS or DCF file; check the path")
        dictionary = _Parser(_sections_of(decode(raw, warn), warn), warn).parse(path, node)
    except OSError as error:
        raise EdsError("%s: cannot open it (%s); check the path" % (path, error.strerror)) from None
    except EdsError as error:
        raise EdsError("%s: %s" % (path, error)) from None
    for line, text in sorted(warnings):
        remark("%s, line %d: %s" % (path, line, text))
    return dictionary


def _sections_of(text: str, warn: "Callable[[int, str], None]") -> "dict[str, Section]":
    if not text.lstrip().startswith("<"):
        return split_sections(text, warn)
    try:
        from . import xdd

        return xdd.split_sections(text.lstrip())
    except ImportError:  # a host may embed a Python without it
        raise EdsError("this Python cannot read XML; export the device as an EDS file") from None
    except ValueError as error:
        raise EdsError(str(error)) from None


def load_all(
    files: "Iterable[tuple[int | None, str]]", remark: "Callable[[str], None]"
) -> "dict[int, Dictionary]":
    """By node. A file that serves several nodes is remarked on once."""
    dictionaries = {}  # type: dict[int, Dictionary]
    said = set()  # type: set[str]
    for node, path in files:
        remarks = []  # type: list[str]
        dictionary = load(path, node, remarks.append)
        for text in remarks:
            if text not in said:
                remark(text)
        said.update(remarks)
        first = dictionaries.setdefault(dictionary.node, dictionary)
        if first.file_name != path:
            text = "%s: node %d already has the file %s; give each node one"
            raise EdsError(text % (path, first.node, first.file_name))
    return dictionaries


class _Parser:
    def __init__(self, sections: "dict[str, Section]", warn: "Callable[[int, str], None]") -> None:
        self._sections = sections
        self._warn = warn
        self._result = Dictionary()

    def parse(self, file_name: str, node: "int | None") -> Dictionary:
        result = self._result
        objects = [(_OBJECT.match(name), section) for name, section in self._sections.items()]
        if not any(match for match, _ in objects):
            raise EdsError("it has no section such as [1000]; is it an EDS or DCF file, or an XDD?")
        result.file_name = file_name
        self._choose_node(node)
        for match, section in objects:
            if match is not None and int(match.group(1), 16) >= cia301.DEVICE_TYPE:
                index = int(match.group(1), 16)
                if match.group(2) is None:
                    self._add_object(index, section)
                else:
                    self._add_value((index, int(match.group(2), 16)), section)
        self._add_compact_pdos()
        return result

    def _section(self, *names: str) -> Section:
        return next((self._sections[name] for name in names if name in self._sections), Section(0))

    def _choose_node(self, node: "int | None") -> None:
        section = self._section(*_COMMISSIONING)
        own = self._number(section, "NodeID")
        if node is not None and node not in NODES:
            raise EdsError("%r is no node ID; give one from 1 to 127" % node)
        if node is None and own not in NODES:
            raise EdsError("it does not say which node it is for; put NODE= before its name")
        if node is not None and own in NODES and own != node:
            text = "the file is for node %d but is used for node %d; its COB-IDs may not fit"
            self._warn(section.line_of("NodeID"), text % (own, node))
        self._result.node = node or own or 0
        self._result.node_name = section.text("NodeName")

    def _add_object(self, index: int, section: Section) -> None:
        kind = self._number(section, "ObjectType")
        count = self._number(section, "CompactSubObj")
        if count:
            self._add_compact(index, section, count)
        elif kind not in (_ARRAY, _RECORD) + _DEFINITIONS and not self._has_members(index):
            self._add_value((index, 0), section)

    def _has_members(self, index: int) -> bool:
        return any("%04xsub%s" % (index, sub) in self._sections for sub in ("0", "1"))

    def _add_compact(self, index: int, section: Section, count: int) -> None:
        """An array in one section; [xxxxName] and [xxxxValue] list what differs, by sub-index."""
        if not 0 < count <= _MOST_SUBINDICES:
            text = "skipped CompactSubObj: an array has 1 to %d members" % _MOST_SUBINDICES
            self._warn(section.line_of("CompactSubObj"), text)
            return
        result, name = self._result, section.name("ParameterName")
        names = self._section("%04xdenotation" % index, "%04xname" % index)
        values = self._section("%04xvalue" % index)
        data_type = self._data_type(section)
        default = self._setting(section, data_type)
        limits = self._limits(section, data_type)
        result.entries[index, 0] = Entry(name + " count", datatypes.U8)
        result.settings[index, 0] = Setting(count, FROM_EDS)
        for subindex in range(1, count + 1):
            own_name = names.text(str(subindex)) or "%s %d" % (name, subindex)
            value = self._value(values, str(subindex), data_type)
            setting = default if value is None else Setting(value, FROM_DCF)
            self._keep((index, subindex), Entry(own_name, data_type), setting, limits)

    def _add_value(self, address: "tuple[int, int]", section: Section) -> None:
        name = section.name("Denotation") or section.name("ParameterName")
        data_type = self._data_type(section)
        if data_type is None:
            standard = cia301.entry(*address)
            data_type = standard.data_type if standard else None
        if not section.text("DataType") and data_type is None:
            self._warn(section.line, "%s has no DataType" % address_text(*address))
        setting, limits = self._setting(section, data_type), self._limits(section, data_type)
        self._keep(address, Entry(name, data_type), setting, limits)

    def _keep(
        self,
        address: "tuple[int, int]",
        entry: Entry,
        setting: "Setting | None",
        limits: "tuple[float | None, float | None]",
    ) -> None:
        self._result.entries[address] = entry
        if setting is not None:
            self._result.settings[address] = setting
        if limits != (None, None):
            self._result.limits[address] = limits

    def _add_compact_pdos(self) -> None:
        """With CompactPDO a file may leave out PDO records; the first four have default IDs."""
        info, result = self._section("deviceinfo"), self._result
        if not self._number(info, "CompactPDO"):
            return
        for direction, bases in PDO_BASES.items():
            count = self._number(info, "NrOf%sPDO" % direction.upper()) or 0
            described = [
                i for i in cia301.PDO_PARAMETERS[direction] if "%04x" % i in self._sections
            ]
            free = [
                pair
                for pair in zip(cia301.PDO_PARAMETERS[direction], bases)
                if pair[0] not in described
            ]
            for index, base in free[: max(0, count - len(described))]:
                result.settings[index, cia301.COB_ID] = Setting(base + result.node, FROM_EDS)

    def _data_type(self, section: Section) -> "int | None":
        number = self._number(section, "DataType")
        if number is None or _is_basic(number):
            return number
        # CanFestival defines a type of its own for each range, and names the basic one in it.
        basic = self._number(self._section("%xsub1" % number, "%04xsub1" % number), "DefaultValue")
        if basic is not None and _is_basic(basic):
            return basic
        text = "DataType 0x%04X is unknown; the value is shown as bytes" % number
        self._warn(section.line_of("DataType"), text)
        return datatypes.DOMAIN

    def _setting(self, section: Section, data_type: "int | None") -> "Setting | None":
        for key, origin in (("ParameterValue", FROM_DCF), ("DefaultValue", FROM_EDS)):
            value = self._value(section, key, data_type)
            if value is not None:
                return Setting(value, origin)
        return None

    def _limits(
        self, section: Section, data_type: "int | None"
    ) -> "tuple[float | None, float | None]":
        if data_type not in datatypes.INTEGERS and data_type not in datatypes.REALS:
            return None, None
        low, high = (self._value(section, key, data_type) for key in ("LowLimit", "HighLimit"))
        return (
            low if isinstance(low, (int, float)) else None,
            high if isinstance(high, (int, float)) else None,
        )

    def _value(
        self, section: Section, key: str, data_type: "int | None"
    ) -> "int | float | str | bytes | None":
        if data_type in (datatypes.STRING, datatypes.UNICODE):
            return section.text(key) or None
        text = section.bare(key)
        if not text:
            return None
        if data_type in datatypes.REALS:
            return self._real(section, key, datatypes.REALS[data_type])
        if data_type in (datatypes.OCTETS, datatypes.DOMAIN):
            try:
                return bytes.fromhex(text[2:] if text.startswith("0x") else text)
            except ValueError:
                return section.text(key)  # many files put plain text here
        number = self._number(section, key)
        if number is not None and data_type in datatypes.SIGNED:
            length_bits = datatypes.SIGNED[data_type]
            if 0 <= number < 1 << length_bits:
                return datatypes.signed(number, length_bits)
        return number

    def _real(self, section: Section, key: str, length_bits: int) -> "float | None":
        text = section.bare(key)
        try:
            if text.startswith("0x"):  # its bits
                data = int(text, 16).to_bytes(length_bits // 8, "little")
                value = datatypes.real(data)
            else:
                value = float(text.replace(",", "."))
        except (ValueError, OverflowError):
            value = float("nan")
        if math.isnan(value):
            self._skip(section, key)
            return None
        return value

    def _number(self, section: Section, key: str) -> "int | None":
        """A sum of decimal, hexadecimal (0x) and octal (leading 0) numbers and $NODEID."""
        text = section.bare(key)
        text = {"true": "1", "false": "0"}.get(text, text)
        terms = _TERM.findall(text)
        if "".join(map("".join, terms)) != text or not all(sign for sign, _ in terms[1:]):
            self._skip(section, key)
            return None
        numbers = [(-1 if sign == "-" else 1) * self._term(section, key, t) for sign, t in terms]
        return sum(numbers) if numbers else None

    def _term(self, section: Section, key: str, term: str) -> int:
        if term == "$nodeid":
            return self._result.node
        if term.startswith("0x"):
            return int(term, 16)
        if not re.match(r"0[0-7]+$", term):
            return int(term)
        if int(term, 8) != int(term):
            text = "%s=%s is read as octal, so as %d, as CiA 306 says; write %d or %d to be clear"
            number = int(term, 8)
            self._warn(section.line_of(key), text % (key, term, number, number, int(term)))
        return int(term, 8)

    def _skip(self, section: Section, key: str) -> None:
        text = "skipped %s: %s is not a number" % (key, datatypes.plain_text(section.text(key)))
        self._warn(section.line_of(key), text)


def _is_basic(data_type: int) -> bool:
    return any(
        data_type in kinds for kinds in (datatypes.INTEGERS, datatypes.REALS, datatypes.OTHERS)
    )
