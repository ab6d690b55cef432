"""What SDO and USDO share: an exchange under way, and what its end teaches and reports."""

from collections.abc import Callable

from canwire_can.events import Event, Finding, Frame  # noqa: F401
from canwire_can.kinds import INFO
from canwire_can.quantities import count_text

from . import refusals, services
from .codes import SDO_ABORTS, USDO_ABORTS
from .datatypes import unsigned
from .device import Device
from .messages import Sdo, Transfer
from .objects import PROFILE_AREA, Entry, address_text
from .sdo_commands import ABORT, DOWNLOAD, UPLOAD

VERBS = {UPLOAD: "read", DOWNLOAD: "write"}


class Exchange:
    """One transfer. `address` is None if the capture starts after its first frames."""

    def __init__(self, direction: str, address: "tuple[int, int] | None", start_ns: int) -> None:
        self.direction = direction
        self.address = address
        self.start_ns = start_ns
        self.protocol = services.SDO
        self.client = None  # type: int | None
        self.data = bytearray()
        self.data_type = None  # type: int | None
        self.size = None  # type: int | None
        self.padded = False  # an expedited value with no size: its type tells how much counts
        self.complete = False  # the last byte was sent
        self.broken = address is None  # `data` cannot be trusted
        self.reported = address is None


class Ledger:
    """One bus's devices, and the events that its conversations gave and nobody has taken yet."""

    def __init__(
        self, new_device: "Callable[[int], Device]", changed: "Callable[[], None]"
    ) -> None:
        self.devices = {}  # type: dict[int, Device]
        self.events = []  # type: list[Event]
        self._new_device = new_device
        self._changed = changed

    def device(self, node: int) -> Device:
        """What is known of a node, without counting it as heard of."""
        return self.devices.get(node) or self._new_device(node)

    def keep(self, device: Device) -> None:
        if self.devices.get(device.node) is not device:
            self.devices = dict(self.devices)
            self.devices[device.node] = device
            self._changed()

    def _server(self, node: "int | None", exchange: Exchange) -> Device:
        """The node, as it is if this exchange succeeds."""
        device = self.device(node or 0)
        if exchange.address is None or not exchange.complete:
            return device
        data = exchange.data
        # Many clients send four bytes, whatever the size of the object.
        padded = exchange.padded or (exchange.direction == DOWNLOAD and len(data) == 4)
        for size in (1, 2, 4) if padded else (len(data),):
            if not any(data[size:]):
                device = device.having(exchange.address[0], exchange.address[1], size)
        return device

    def entry(self, node: "int | None", exchange: Exchange) -> Entry:
        if exchange.address is None:
            return Entry("")
        entry = self._server(node, exchange).entry(*exchange.address)
        if entry.data_type is None and exchange.data_type:
            return Entry(entry.name, exchange.data_type, entry.style)
        return entry

    def subject(self, node: "int | None", exchange: Exchange) -> str:
        """Such as "1018:01 Vendor-ID"."""
        return _subject(exchange, self.entry(node, exchange))

    def message(
        self, node: "int | None", exchange: Exchange, step: str, tail: str, *, valued: bool = False
    ) -> Sdo:
        """Says protocol, verb and object; then with `valued` the value; then `tail`."""
        words = (exchange.protocol.upper(), VERBS.get(exchange.direction))
        entry = self.entry(node, exchange)
        text = " ".join(filter(None, words + (_subject(exchange, entry),)))
        data = _significant(exchange, entry) if valued and not exchange.broken else None
        if data is not None:
            text += " = " + entry.text(data) + self._doubt(node, exchange, entry)
        message = Sdo(exchange.protocol, node, text + (tail and ", " + tail), step)
        message.direction = exchange.direction or None
        message.client = exchange.client
        message.name = entry.name or None
        if exchange.address is not None:
            message.index, message.subindex = exchange.address
        if data is not None:
            message.value = entry.decode(data)
        return message

    def _doubt(self, node: "int | None", exchange: Exchange, entry: Entry) -> str:
        if not (entry.name and exchange.address and exchange.address[0] in PROFILE_AREA):
            return ""
        device = self._server(node, exchange)
        assumed = device.profile_is_inferred and exchange.address not in device.dictionary.entries
        return " (CiA 402 assumed)" * assumed

    def fault(self, frame: Frame, node: "int | None", text: str) -> None:
        text = text if node is None else "node %d: %s" % (node, text)
        finding = Finding(frame.time_ns, frame.bus, "sdo-protocol", text, node=node, frame=frame)
        self.events.append(finding)

    def fault_in(self, frame: Frame, node: "int | None", exchange: Exchange, text: str) -> None:
        """Reports the first thing that goes wrong in an exchange; the rest follows from it."""
        if not exchange.reported:
            exchange.reported = True
            self.fault(frame, node, "in the %s, %s" % (self._title(node, exchange), text))

    def check_size(self, frame: Frame, node: "int | None", exchange: Exchange) -> None:
        if exchange.size is not None and exchange.size != len(exchange.data):
            exchange.broken = True
            text = "%d bytes were sent but %d announced"
            self.fault_in(frame, node, exchange, text % (len(exchange.data), exchange.size))

    def finish(self, frame: Frame, node: int, exchange: Exchange) -> None:
        """Both sides agree that it is done."""
        if exchange.broken or exchange.address is None:
            return
        entry = self.entry(node, exchange)
        data = _significant(exchange, entry)
        self._add_transfer(frame, node, exchange).value = entry.decode(data)
        device = self._server(node, exchange)
        learn = device.after_write if exchange.direction == DOWNLOAD else device.after_read
        self.keep(learn(exchange.address[0], exchange.address[1], data))

    def abort(self, frame: Frame, exchange: Exchange, message: Sdo) -> None:
        """Reports the abort that `aborted` described."""
        node, code = message.node, message.abort
        assert code is not None
        if node is not None and exchange.direction and exchange.address is not None:
            self._add_transfer(frame, node, exchange).abort = code
        title, reason = self._title(node, exchange), _reason(exchange.protocol, code)
        if not message.request:
            text = "node %s refused the %s: %s" % (node, title, reason)
        else:
            server = "" if node is None else " on node %d" % node
            text = "the client gave up the %s%s: %s" % (title, server, reason)
        details = {"abort": code}  # type: dict[str, object]
        finding = Finding(
            frame.time_ns, frame.bus, "sdo-abort", text, node=node, frame=frame, details=details
        )
        self.events.append(finding)
        if exchange.address is None:
            return
        details["index"], details["subindex"] = exchange.address
        if exchange.direction:
            details["direction"] = exchange.direction
        if message.request:
            return
        if exchange.direction == UPLOAD and refusals.is_probe(exchange.address, code):
            finding.severity = INFO
        elif exchange.direction == DOWNLOAD and exchange.complete and not exchange.broken:
            entry = self.entry(node, exchange)
            data = _significant(exchange, entry)
            why = refusals.why_refused(
                self.device(node or 0), exchange.address, unsigned(data[:4]), code
            )
            if refusals.is_of_size(code) and not exchange.padded:
                why = "It was sent with " + count_text(len(data), "byte")
                if entry.size and entry.size != len(data):
                    why += ", and the object has %d" % entry.size
            finding.message += ". " + (why or "The value was " + entry.text(data))

    def aborted(self, node: "int | None", exchange: Exchange, code: int, *, request: bool) -> Sdo:
        tail = "%s: %s" % (
            "aborted by the client" if request else "aborted",
            _reason(exchange.protocol, code),
        )
        message = self.message(node, exchange, ABORT, tail)
        message.abort, message.request = code, request
        return message

    def _title(self, node: "int | None", exchange: Exchange) -> str:
        title = "%s %s" % (exchange.protocol.upper(), VERBS.get(exchange.direction, "transfer"))
        return title if exchange.address is None else title + " of " + self.subject(node, exchange)

    def _add_transfer(self, frame: Frame, node: int, exchange: Exchange) -> Transfer:
        assert exchange.address is not None
        transfer = Transfer(frame.time_ns, frame.bus, node, exchange.address, exchange.direction)
        transfer.data = bytes(exchange.data)
        transfer.protocol = exchange.protocol
        transfer.start_ns = exchange.start_ns
        transfer.client = exchange.client
        transfer.name = self.entry(node, exchange).name or None
        self.events.append(transfer)
        return transfer


def _subject(exchange: Exchange, entry: Entry) -> str:
    if exchange.address is None:
        return ""
    return (address_text(*exchange.address) + " " + entry.name).rstrip()


def _significant(exchange: Exchange, entry: Entry) -> bytes:
    return bytes(exchange.data[: entry.size] if exchange.padded else exchange.data)


def _reason(protocol: str, code: int) -> str:
    if protocol == services.USDO:
        return "%s (0x%02X)" % (USDO_ABORTS.get(code, "unknown code"), code)
    return "%s (0x%08X)" % (SDO_ABORTS.get(code, "unknown code"), code)
