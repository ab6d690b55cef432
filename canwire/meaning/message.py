"""What the transport protocols put into the stream: messages, and the meanings of their frames.

Texts are worded when first asked for, as an analysis asks for hardly any.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from canwire_can.events import Event, Frame, Meaning
from canwire_can.quantities import count_text

_SHOWN_BYTES = 256


class Message(Event):
    """What a transport protocol delivered. It has the time of its last frame, and follows it.

    `id` and `start_ns` are those of its first frame. `dbc` has its signals, given a database.
    """

    __slots__ = ("data", "dbc", "extended", "id", "protocol", "start_ns")
    type = "message"

    def __init__(self, protocol: str, first: Frame) -> None:
        self.time_ns = self.start_ns = first.time_ns
        self.bus, self.id, self.extended = first.bus, first.id, first.extended
        self.protocol = protocol
        self.data = b""
        self.dbc: Meaning | None = None

    @property
    def subject(self) -> str:
        """What it is called while its data is not known yet."""
        raise NotImplementedError

    @property
    def content(self) -> str:
        """What its protocol can say of the data."""
        return ""

    @property
    def text(self) -> str:
        content = self.dbc.text if self.dbc else self.content
        data = self.data[:_SHOWN_BYTES].hex(" ").upper() + " ..." * (len(self.data) > _SHOWN_BYTES)
        head = f"{self.subject}: {content}" if content else self.subject
        return f"{head} ({count_text(len(self.data), 'byte')}: {data})"

    def own_json(self) -> Mapping[str, object]:
        return {}

    def as_json(self) -> dict[str, object]:
        fields = super().as_json()
        fields.update(protocol=self.protocol, id=self.id, extended=self.extended)
        fields.update(self.own_json(), data=self.data.hex())
        if text := self.content:
            fields["text"] = text
        if self.dbc is not None:
            fields["dbc"] = self.dbc.as_json()
        return fields


class Part(Meaning):
    """A frame's part in a protocol. `name` is that of its identifier; `keys` go into JSON.

    A `fragment` has no signals of its own. One that ends `messages` is described by them.
    `cyclic` is false for requests, their answers and transport frames, which may stop at any time.
    """

    __slots__ = ("cyclic", "fragment", "keys", "messages", "name", "wording")

    def __init__(
        self,
        layer: str,
        name: str,
        wording: str,
        keys: Mapping[str, object],
        messages: Sequence[Message] = (),
        *,
        fragment: bool = False,
        cyclic: bool = False,
    ) -> None:
        self.layer, self.name, self.wording, self.keys = layer, name, wording, keys
        self.messages, self.fragment, self.cyclic = messages, fragment, cyclic

    @property
    def text(self) -> str:  # type: ignore[override]
        return self.wording or "; ".join(message.text for message in self.messages)

    @property
    def values(self) -> dict[str, Any]:
        """The signals of its messages, by name."""
        tables = (getattr(message.dbc, "values", {}) for message in self.messages)
        return {name: value for table in tables for name, value in table.items()}

    def as_json(self) -> dict[str, object]:
        return {"text": self.text, **self.keys}
