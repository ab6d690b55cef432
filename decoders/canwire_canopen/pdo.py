"""Reads the PDOs on one identifier. Most frames of a log pass here, so it prepares all it can."""

from collections.abc import Callable
from struct import Struct, calcsize

from canwire_can.events import Frame, hex_text
from canwire_can.quantities import count_text

from . import services
from .datatypes import unsigned
from .device import Device, PdoConfig
from .mapping import Mapping, padded_length
from .messages import Pdo
from .objects import address_text
from .settings import FROM_EDS

_CODES = {8: "B", 16: "H", 32: "I", 64: "Q"}
_MPDO_BYTES = 8
_TO_DESTINATION = 0x80


class _Form:
    """How PDOs of one length are written: a format, and where its arguments are.

    A mapping gives no values if it is impossible, or is a default that does not fit.
    """

    def __init__(self, head: str, mapping: "Mapping | None", frame: Frame) -> None:
        length_bytes, self.tail = len(frame.data), ""
        if mapping is not None:
            sent, mapped = count_text(length_bytes, "byte"), mapping.length_bytes
            padded = padded_length(mapped, frame)
            if mapping.origin == "profile":
                self.tail = " (default mapping assumed)"
            elif padded is None:
                self.tail, mapping = " (its mapping of %d bytes is impossible)" % mapped, None
            elif padded != length_bytes and mapping.origin == FROM_EDS:
                self.tail, mapping = " (%s, but the default mapping has %d)" % (sent, mapped), None
            elif padded != length_bytes:
                self.tail = " (%s, but the mapping has %d)" % (sent, mapped)
        self.mapping = mapping
        signals = mapping.within(length_bytes) if mapping else []
        self.writers = [signal.writer() for signal in signals]
        self._unpack = _unpacker(self.writers)
        self._styles = [(n, writer[3]) for n, writer in enumerate(self.writers) if writer[3]]
        pairs = ", ".join(signal.name.replace("%", "%%") + "=%s" for signal in signals)
        self.text = head + (pairs and " " + pairs)

    def __call__(self, data: bytes) -> str:
        if not self.writers:
            return self.text + (" " + hex_text(data) if data else "") + self.tail
        if self._unpack is not None:
            values = self._unpack(data)
        else:
            number = int.from_bytes(data, "little")
            values = tuple([(number >> at & m ^ sign) - sign for at, m, sign, _ in self.writers])
        words = list(values)  # type: list[object]
        for place, write in self._styles:
            words[place] = write(values[place])
        return self.text % tuple(words) + self.tail


def _unpacker(
    writers: "list[tuple[int, int, int, Callable[[int], str] | None]]",
) -> "Callable[[bytes], tuple[int, ...]] | None":
    """Most mappings are whole bytes and words, which `struct` reads at once."""
    layout = "<"
    for start_bit, mask, sign, _ in writers:
        code = _CODES.get(mask.bit_length())
        if code is None or start_bit % 8:
            return None
        layout += "x" * (start_bit // 8 - calcsize(layout)) + (code.lower() if sign else code)
    return Struct(layout).unpack_from


class PdoReader:
    """`borrowed` is the mapping at the PDO's other end, for when `config` has none."""

    def __init__(
        self, config: PdoConfig, borrowed: "Mapping | None", devices: "dict[int, Device]"
    ) -> None:
        self._config = config
        self._mapping = config.mapping or borrowed
        self._devices = devices
        self._head = "node %d %s" % (config.node, config.name)
        self._forms = {}  # type: dict[int, _Form]
        self._last = None  # type: Pdo | None

    def reader(self) -> "Callable[[Frame], Pdo]":
        return self._read_multiplexed if self._config.multiplexed else self._read

    def _read(self, frame: Frame) -> Pdo:
        if frame.remote:
            message = self._message(self._head + " request", None, b"")
            message.remote = True
            return message
        data, last = frame.data, self._last
        if last is not None and last.data == data:
            return last
        form = self._forms.get(len(data)) or self._add_form(frame)
        message = self._last = Pdo(form, self._config, form.mapping, data)
        message.devices = self._devices
        return message

    def _read_multiplexed(self, frame: Frame) -> Pdo:
        """to a destination (1 bit) | node (7 bits) | index (2) | sub-index | value (4)"""
        data = frame.data
        if len(data) != _MPDO_BYTES:
            return self._read(frame)
        owner, address = data[0] & ~_TO_DESTINATION, (unsigned(data[1:3]), data[3])
        entry = (self._devices.get(owner) or Device(owner)).entry(*address)
        value, name = data[4:][: entry.size], entry.name or address_text(*address)
        whose = "node %d" % owner if owner in services.NODES else "all nodes"
        way = "to" if data[0] & _TO_DESTINATION else "from"
        text = "%s multiplexed, %s %s: %s=%s" % (self._head, way, whose, name, entry.text(value))
        message = self._message(text, None, data)
        message.named = {name: entry.decode(value)}
        return message

    def _message(self, text: str, mapping: "Mapping | None", data: bytes) -> Pdo:
        message = Pdo(text, self._config, mapping, data)
        message.devices = self._devices
        return message

    def _add_form(self, frame: Frame) -> _Form:
        mapping = self._mapping or self._config.assumed_mapping(len(frame.data))
        form = self._forms[len(frame.data)] = _Form(self._head, mapping, frame)
        return form
