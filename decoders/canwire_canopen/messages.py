"""What a frame means in CANopen: the classes of `frame.meaning`, and the Transfer event.

Every message has `service` (see services.py), `node` (None for SYNC, TIME, LSS and whatever goes to
all nodes) and `device`: what was known of that node once the frame had been taken in. `devices`
has the same for every node that was heard of so far. Neither ever changes; both are replaced.

A frame that cannot be read as its service is a `Malformed`. Frames may share one message, so do not
change it.
"""

from collections.abc import Callable

from canwire_can.events import Event, Meaning

from . import services
from .codes import emcy_name, register_names
from .datatypes import json_value, time_of_day_text
from .device import Device, PdoConfig
from .mapping import Mapping

LAYER = "canopen"


class Message(Meaning):
    __slots__ = ("devices", "node", "service")
    json_keys = ()  # type: tuple[str, ...]

    def __init__(self, service: str, node: "int | None", text: str) -> None:
        self.layer = LAYER
        self.text = text if node is None else "node %d %s" % (node, text)
        self.service = service
        self.node = node
        self.devices = {}  # type: dict[int, Device]

    @property
    def device(self) -> "Device | None":
        """None only where `node` is."""
        return None if self.node is None else self.devices.get(self.node) or Device(self.node)

    def as_json(self) -> "dict[str, object]":
        fields = {"text": self.text, "service": self.service}  # type: dict[str, object]
        for key in ("node",) + self.json_keys:
            value = getattr(self, key)
            if value is not None:
                fields[key] = json_value(value)
        return fields

    def __repr__(self) -> str:
        return "<%s %s>" % (self.__class__.__name__, self.text)


class Malformed(Message):
    """It has the identifier of `service`, but not its form."""

    __slots__ = ()
    json_keys = ("malformed",)
    malformed = True


class Nmt(Message):
    """A command to `node`, or to all nodes if that is None."""

    __slots__ = ("command",)
    json_keys = ("command", "command_name")

    def __init__(self, command: int, node: "int | None") -> None:
        self.command = command
        text = "NMT " + self.command_name
        super().__init__(services.NMT, node, text if node else "all nodes " + text)

    @property
    def command_name(self) -> str:
        return services.NMT_COMMANDS.get(self.command) or "unknown command 0x%02X" % self.command


class Sync(Message):
    __slots__ = ("counter",)
    json_keys = ("counter",)

    def __init__(self, counter: "int | None") -> None:
        super().__init__(services.SYNC, None, "SYNC" if counter is None else "SYNC %d" % counter)
        self.counter = counter


class Time(Message):
    __slots__ = ("days", "milliseconds")
    json_keys = ("milliseconds", "days", "time")

    def __init__(self, milliseconds: int, days: int) -> None:
        self.milliseconds = milliseconds
        self.days = days
        super().__init__(services.TIME, None, "TIME " + self.time)

    @property
    def time(self) -> str:
        return time_of_day_text(self.milliseconds, self.days)


class Emcy(Message):
    """A `code` below 100h resets. `register` is None in a frame of two bytes.

    `extra` holds the maker's bytes. `details` holds the further fields of CANopen FD's long form.
    """

    __slots__ = ("code", "details", "extra", "name", "register")
    json_keys = ("code", "name", "register", "register_names", "extra", "details")

    def __init__(self, device: Device, code: int, register: "int | None", extra: bytes) -> None:
        self.code = code
        self.name = emcy_name(code, device.profile.emcy_codes if device.profile else None)
        self.register = register
        self.extra = extra
        self.details = None  # type: dict[str, object] | None
        super().__init__(services.EMCY, device.node, "EMCY 0x%04X %s" % (code, self.name))

    @property
    def register_names(self) -> "list[str]":
        return register_names(self.register or 0)


class NodeState(Message):
    """A heartbeat, a boot-up or an answer to guarding; `service` says which.

    `toggle` is None except in guarding. `extra` holds any bytes after the first.
    """

    __slots__ = ("extra", "state", "toggle")
    json_keys = ("state", "state_name", "toggle", "extra")

    def __init__(self, service: str, node: int, first_byte: int, extra: bytes) -> None:
        self.state = first_byte & ~services.GUARD_TOGGLE
        self.toggle = first_byte >> 7 if service == services.GUARD_RESPONSE else None
        self.extra = extra
        if service == services.BOOT_UP:
            text = "boot-up"
        elif self.toggle is None:
            text = "heartbeat " + self.state_name
        else:
            text = "guard response %s, toggle %d" % (self.state_name, self.toggle)
        super().__init__(service, node, text)

    @property
    def state_name(self) -> str:
        return services.NMT_STATES.get(self.state) or "unknown state 0x%02X" % self.state


class GuardRequest(Message):
    __slots__ = ()

    def __init__(self, node: int) -> None:
        super().__init__(services.GUARD_REQUEST, node, "guard request")


class Pdo(Message):
    """A PDO, or with `remote` the request for one. `config` has its parameters.

    `mapping` is what `values` were read with. Unlike `config.mapping` it may be that of a node that
    receives the PDO, or a profile's default. `named` holds values that come from elsewhere: the
    object in a multiplexed PDO, or the signals of a DBC file.
    """

    __slots__ = ("_text", "config", "data", "mapping", "named", "remote")
    layer = LAYER
    service = services.PDO
    json_keys = ("number", "direction")

    def __init__(
        self,
        text: "str | Callable[[bytes], str]",
        config: PdoConfig,
        mapping: "Mapping | None",
        data: bytes,
    ) -> None:
        # This runs for most frames of a log, so it spares the call of the base class.
        self._text = text
        self.node = config.node
        self.config = config
        self.mapping = mapping
        self.data = data
        self.remote = False
        self.named = None  # type: dict[str, int | float | str | bytes] | None

    @property
    def text(self) -> str:
        """The analyzer seldom asks, so it may be given as what writes it from the data."""
        text = self._text
        if not isinstance(text, str):
            text = self._text = text(self.data)
        return text

    @text.setter
    def text(self, text: str) -> None:
        self._text = text

    @property
    def number(self) -> int:
        return self.config.number

    @property
    def direction(self) -> str:
        """ "tx" for a TPDO, "rx" for an RPDO."""
        return self.config.direction

    @property
    def values(self) -> "dict[str, int | float | str | bytes]":
        """By name, read anew on each use. Empty where no mapping is known."""
        return self.named or (self.mapping.values(self.data) if self.mapping else {})

    def as_json(self) -> "dict[str, object]":
        fields = super().as_json()
        values = self.values
        if values:
            fields["values"] = {name: json_value(value) for name, value in values.items()}
        if self.mapping is not None and not self.named:
            texts = self.mapping.texts(self.data).items()
            labels = {name: text for name, text in texts if text != repr(values[name])}
            if labels:
                fields["labels"] = labels
            fields["mapping"] = self.mapping.origin
        return fields


class Sdo(Message):
    """One frame of an SDO or USDO exchange with the server `node`.

    `request` is true if the client sent it. `step` is a name from sdo_commands.py or
    usdo_commands.py. `awaits_answer` is true if the other side must speak next. `channel` is equal
    for frames of one conversation. `index`, `subindex` and `direction` ("upload" or "download") are
    None where the start of the transfer was not seen. `value` is set once it is complete.
    """

    __slots__ = (
        "abort",
        "awaits_answer",
        "channel",
        "client",
        "direction",
        "index",
        "name",
        "request",
        "session",
        "step",
        "subindex",
        "value",
    )
    json_keys = (
        "request",
        "step",
        "direction",
        "index",
        "subindex",
        "name",
        "value",
        "abort",
        "client",
        "session",
    )

    def __init__(self, service: str, node: "int | None", text: str, step: str) -> None:
        super().__init__(service, node, text)
        self.step = step
        self.request = False
        self.awaits_answer = False
        self.channel = ()  # type: tuple[int, ...]
        self.direction = None  # type: str | None
        self.index = None  # type: int | None
        self.subindex = None  # type: int | None
        self.name = None  # type: str | None
        self.value = None  # type: int | float | str | bytes | None
        self.abort = None  # type: int | None
        self.client = None  # type: int | None
        self.session = None  # type: int | None


class Lss(Message):
    """`command` is None for the empty frame that answers a nibble scan."""

    __slots__ = ("command", "fields", "request")
    json_keys = ("request", "command", "fields")

    def __init__(
        self, text: str, command: "int | None", fields: "dict[str, int]", *, request: bool
    ) -> None:
        super().__init__(services.LSS, None, "LSS " + text)
        self.command = command
        self.fields = fields
        self.request = request


class Transfer(Event):
    """A finished SDO or USDO exchange. It has the time of its last frame, and follows that frame.

    An aborted one has the code in `abort`, and in `data` what had been sent until then. `start_ns`
    is the time of the first request. Only USDO tells the `client`.
    """

    __slots__ = (
        "abort",
        "client",
        "data",
        "direction",
        "index",
        "name",
        "node",
        "protocol",
        "start_ns",
        "subindex",
        "value",
    )
    type = "transfer"

    def __init__(
        self, time_ns: int, bus: str, node: int, address: "tuple[int, int]", direction: str
    ) -> None:
        super().__init__(time_ns, bus)
        self.node = node
        self.index, self.subindex = address
        self.direction = direction
        self.data = b""
        self.protocol = services.SDO
        self.start_ns = time_ns
        self.abort = None  # type: int | None
        self.client = None  # type: int | None
        self.name = None  # type: str | None
        self.value = None  # type: int | float | str | bytes | None

    @property
    def is_written(self) -> bool:
        return self.direction == "download" and self.abort is None

    def as_json(self) -> "dict[str, object]":
        fields = super().as_json()
        keys = ("node", "index", "subindex", "direction", "data", "abort", "protocol", "client")
        for key in keys + ("name", "value"):
            value = getattr(self, key)
            if value is not None and (key != "value" or not isinstance(value, bytes)):
                fields[key] = json_value(value)
        return fields
