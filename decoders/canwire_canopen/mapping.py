"""One PDO's mapping, and the reading of its bits.

A PDO is one little-endian number; each mapped object takes the next bits, from the lowest up.
"""

import struct
from collections import Counter
from collections.abc import Callable

from canwire_can.events import FD, FD_LENGTHS, Frame

from . import datatypes
from .objects import Entry, address_text, split_mapping

# Mapping a data type's own index leaves a gap.
_FIRST_REAL_OBJECT = 0x1000


class Signal:
    """One mapped object. `value` and `text` take its bits, moved down to bit 0."""

    def __init__(self, word: int, start_bit: int, entry: Entry) -> None:
        self.index, self.subindex, self.length_bits = split_mapping(word)
        self.start_bit = start_bit
        self.name = entry.name or address_text(self.index, self.subindex)
        self.data_type = entry.data_type
        self.mask = (1 << self.length_bits) - 1
        self._style = entry.style
        self._is_plain = self.data_type is None or self.data_type in datatypes.UNSIGNED

    def value(self, bits: int) -> "int | float | str | bytes":
        if self._is_plain:
            return bits
        if self.data_type in datatypes.SIGNED:
            return datatypes.signed(bits, self.length_bits)
        data = bits.to_bytes((self.length_bits + 7) // 8, "little")
        return datatypes.decode(self.data_type, data)

    def bits(self, value: "int | float") -> int:
        if self.data_type in datatypes.REALS:
            return datatypes.unsigned(struct.pack("<f" if self.length_bits == 32 else "<d", value))
        if not isinstance(value, int) or self.value(value & self.mask) != value:
            raise ValueError(
                "%r does not fit the %d bits of %s" % (value, self.length_bits, self.name)
            )
        return value & self.mask

    def text(self, bits: int) -> str:
        value = self.value(bits)
        if self._style is not None and isinstance(value, int):
            return self._style.brief(value)
        return datatypes.plain_text(value)

    def writer(self) -> "tuple[int, int, int, Callable[[int], str] | None]":
        """Shift, mask and sign bit that give a number, and what writes it unless `%s` does."""
        if self._is_plain or self.data_type in datatypes.SIGNED:
            sign = 0 if self._is_plain else 1 << (self.length_bits - 1)
            return self.start_bit, self.mask, sign, self._style.brief if self._style else None
        return self.start_bit, self.mask, 0, self.text


class Mapping:
    """The objects in a PDO. `origin` is that of its most telling entry: SDO, DCF, then EDS.

    The origin "profile" marks a guess: the profile's default, where nothing else is known.
    """

    def __init__(
        self, entry_of: "Callable[[int, int], Entry]", words: "list[int]", origin: str
    ) -> None:
        self.origin = origin
        self.signals = []  # type: list[Signal]
        self.length_bits = 0
        for word in words:
            index, subindex, length_bits = split_mapping(word)
            if index >= _FIRST_REAL_OBJECT and length_bits:
                self.signals.append(Signal(word, self.length_bits, entry_of(index, subindex)))
            self.length_bits += length_bits
        self.length_bytes = (self.length_bits + 7) // 8
        _tell_apart(self.signals)

    def within(self, length_bytes: int) -> "list[Signal]":
        """The signals that a PDO of this length holds in full."""
        return [s for s in self.signals if s.start_bit + s.length_bits <= 8 * length_bytes]

    def values(self, data: bytes) -> "dict[str, int | float | str | bytes]":
        number = int.from_bytes(data, "little")
        return {s.name: s.value(number >> s.start_bit & s.mask) for s in self.within(len(data))}

    def pack(self, values: "dict[str, int | float]") -> bytes:
        """The PDO that holds these numbers, and zeros for the rest. Raises ValueError."""
        signals = {signal.name: signal for signal in self.signals}
        number = 0
        for name, value in values.items():
            if name not in signals:
                raise ValueError("%r is not mapped; choose from %s" % (name, ", ".join(signals)))
            number |= signals[name].bits(value) << signals[name].start_bit
        return number.to_bytes(self.length_bytes, "little")

    def texts(self, data: bytes) -> "dict[str, str]":
        number = int.from_bytes(data, "little")
        return {s.name: s.text(number >> s.start_bit & s.mask) for s in self.within(len(data))}


def padded_length(length_bytes: int, frame: Frame) -> "int | None":
    """The length that this kind of frame has with so many bytes. None if it cannot hold them."""
    lengths = FD_LENGTHS if frame.format == FD else range(9)
    return min((length for length in lengths if length >= length_bytes), default=None)


def _tell_apart(signals: "list[Signal]") -> None:
    """Names are the keys of the values, and files often call every sub-object "Value"."""
    for by_address in (True, False):
        counts = Counter(signal.name for signal in signals)
        for signal in signals:
            if counts[signal.name] > 1 and by_address:
                signal.name += " " + address_text(signal.index, signal.subindex)
            elif counts[signal.name] > 1:
                signal.name += " at bit %d" % signal.start_bit
