"""How objects are described, in a profile's table and in an EDS alike."""

from collections.abc import Callable
from functools import lru_cache

from . import datatypes
from .datatypes import U8

# A device with several axes or channels repeats its profile every 800h, up to 9FFFh.
PROFILE_AREA = range(0x6000, 0xA000)
LOGICAL_DEVICE_SPAN = 0x800


class Style:
    """How an integer is written. This one writes a decimal number."""

    def brief(self, number: int) -> str:
        """For a PDO, where many values share a line."""
        return str(number)

    def full(self, number: int) -> str:
        return self.brief(number)


class Written(Style):
    """By a format such as "%d ms", or by a function."""

    def __init__(self, form: "str | Callable[[int], str]") -> None:
        self._write = form.__mod__ if isinstance(form, str) else form

    def brief(self, number: int) -> str:
        return self._write(number)


class Names(Style):
    """Each value has a name."""

    def __init__(self, names: "dict[int, str]") -> None:
        self._names = names

    def brief(self, number: int) -> str:
        return self._names.get(number) or str(number)

    def full(self, number: int) -> str:
        return "%d (%s)" % (number, self._names[number]) if number in self._names else str(number)


class Bits(Style):
    """Each bit has a name. `active` is the level at which the name holds."""

    def __init__(self, digits: int, names: "dict[int, str]", active: int = 1) -> None:
        self._digits = digits
        self._names = sorted(names.items())
        self._active = active

    def names(self, number: int) -> "list[str]":
        return [name for bit, name in self._names if number >> bit & 1 == self._active]

    def brief(self, number: int) -> str:
        names = self.names(number)
        return "0x%0*X" % (self._digits, number) + (" (%s)" % ", ".join(names) if names else "")


class StateWord(Style):
    """A word whose state is the first (mask, value, name) that matches, with flags beside it.

    The flags in `urgent` are shown in a PDO too.
    """

    def __init__(
        self, states: "tuple[tuple[int, int, str], ...]", flags: "dict[int, str]", urgent: int
    ) -> None:
        self._states = states
        self._flags = Bits(4, flags)
        self._urgent = urgent
        self.state = lru_cache(256)(self._state)
        self.brief = lru_cache(256)(self.brief)  # type: ignore[method-assign]

    def _state(self, number: int) -> str:
        """Empty if the word is in none."""
        for mask, value, name in self._states:
            if number & mask == value:
                return name
        return ""

    def brief(self, number: int) -> str:
        state = self.state(number) or "0x%04X" % number
        if number & self._urgent:
            return "%s (%s)" % (state, ", ".join(self._flags.names(number & self._urgent)))
        return state

    def full(self, number: int) -> str:
        names = [self.state(number) or "no valid state"] + self._flags.names(number)
        return "0x%04X (%s)" % (number, ", ".join(names))


HEX8, HEX16, HEX32 = Written("0x%02X"), Written("0x%04X"), Written("0x%08X")
MILLISECONDS, MICROSECONDS = Written("%d ms"), Written("%d µs")


class Entry:
    """One value of the object dictionary. `unit_from` is the object that holds its unit."""

    __slots__ = ("data_type", "name", "style", "unit_from")

    def __init__(
        self,
        name: str,
        data_type: "int | None" = None,
        style: "Style | None" = None,
        unit_from: "tuple[int, int] | None" = None,
    ) -> None:
        self.name = name
        self.data_type = data_type
        self.style = style
        self.unit_from = unit_from

    @property
    def size(self) -> "int | None":
        """In bytes, if it is an integer."""
        length_bits = datatypes.INTEGERS.get(self.data_type or 0)
        return length_bits and (length_bits + 7) // 8

    def at(self, subindex: int) -> "Entry | None":
        return None if subindex else self

    def named(self, name: str) -> "Entry":
        return Entry(name, self.data_type, self.style, self.unit_from)

    def decode(self, data: bytes) -> "int | float | str | bytes":
        if self.data_type is None:
            return datatypes.guess(data)
        return datatypes.decode(self.data_type, data)

    def text(self, data: bytes) -> str:
        """A whole value, as an SDO carries it."""
        value = self.decode(data)
        if isinstance(value, int):
            if self.style is not None:
                return self.style.full(value)
            if self.data_type is None and value > 9:  # it may be signed, or no number at all
                return "0x%0*X (%d)" % (2 * len(data), value, value)
        return datatypes.plain_text(value)


class Array(Entry):
    """Sub-index 0 counts; the others are alike, and are named by their number."""

    __slots__ = ()

    def at(self, subindex: int) -> "Entry | None":
        if subindex:
            return self.named("%s %d" % (self.name, subindex))
        return Entry(self.name + " count", U8)


class Record(Entry):
    """Its members are sub-indices 1, 2 and so on; None leaves one out."""

    __slots__ = ("_members",)

    def __init__(self, name: str, *members: "Entry | None") -> None:
        super().__init__(name)
        self._members = members

    def at(self, subindex: int) -> "Entry | None":
        if not subindex:
            return Entry(self.name + " highest sub-index", U8)
        return self._members[subindex - 1] if subindex <= len(self._members) else None


class Profile:
    """A device profile: a table of objects by index, and what else it standardises.

    `mappings` gives default PDO mappings by direction and number, as mapping words. With
    `partial_mappings` a device maps only as many of them as it has. `unit_text` reads the word in
    an object that `unit_from` names. `variants` take its place for some kinds of device, by the
    third byte of the device type.
    """

    def __init__(
        self,
        number: int,
        title: str,
        objects: "dict[int, Entry]",
        *,
        mappings: "dict[tuple[str, int], list[int]] | None" = None,
        partial_mappings: "tuple[tuple[str, int], ...]" = (),
        emcy_codes: "dict[int, str] | None" = None,
        unit_text: "Callable[[int], str]" = hex,
        variants: "dict[int, Profile] | None" = None
    ) -> None:  # fmt: skip
        self.number = number
        self.title = title
        self.objects = objects
        self.mappings = mappings or {}
        self.partial_mappings = partial_mappings
        self.emcy_codes = emcy_codes or {}
        self.unit_text = unit_text
        self.variants = variants or {}
        self.unit_objects = {entry.unit_from for entry in objects.values() if entry.unit_from}

    def entry(self, index: int, subindex: int) -> "Entry | None":
        if index not in PROFILE_AREA:
            return None
        device, offset = divmod(index - PROFILE_AREA[0], LOGICAL_DEVICE_SPAN)
        found = self.objects.get(PROFILE_AREA[0] + offset)
        entry = found and found.at(subindex)
        if entry and device:
            return Entry("%s [%d]" % (entry.name, device + 1), entry.data_type, entry.style)
        return entry


def address_text(index: int, subindex: int) -> str:
    return "%04X:%02X" % (index, subindex)


def split_mapping(word: int) -> "tuple[int, int, int]":
    """16 bits of index | 8 of sub-index | 8 of length in bits."""
    return word >> 16 & 0xFFFF, word >> 8 & 0xFF, word & 0xFF
