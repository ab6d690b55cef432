"""ISO-TP (ISO 15765-2) with normal addressing, on CC and FD, and the diagnostics on top of it."""

from functools import partial

from canwire.meaning.isotp import frames, uds
from canwire.meaning.isotp.evidence import Evidence
from canwire.meaning.message import Message, Part
from canwire.meaning.protocol import Input, Outbox, Protocol, Reader, Weight, key_of
from canwire.meaning.transfers import Transfers
from canwire_can.events import Frame, id_text

ISOTP = "isotp"
_NAME = "ISO-TP"
_WAIT, _OVERFLOW = 1, 2
_TYPES = [{"type": name} for name in ("single", "first", "consecutive", "flow-control")]


class IsoTpMessage(Message):
    """`diagnostic` says that its identifier carries UDS or OBD."""

    __slots__ = ("diagnostic",)

    def __init__(self, first: Frame, *, diagnostic: bool) -> None:
        super().__init__(ISOTP, first)
        self.diagnostic = diagnostic

    @property
    def subject(self) -> str:
        return f"{_NAME} on {id_text(self.id, extended=self.extended)}"

    @property
    def content(self) -> str:
        return uds.describe(self.data) if self.diagnostic else ""


class _Single(Part):
    """Its bytes are in the listing already."""

    __slots__ = ()

    @property
    def text(self) -> str:  # type: ignore[override]
        message = self.messages[0]
        content = message.dbc.text if message.dbc else message.content
        return self.wording or content or f"{message.subject}: single frame"


class IsoTp(Protocol):
    def __init__(self, source: Input, outbox: Outbox, transfers: Transfers) -> None:
        self._wanted = source.options.isotp
        self._outbox, self._transfers = outbox, transfers
        self._evidence = Evidence(forced=bool(self._wanted))
        self._latest: int | None = None
        """The identifier of the latest first or consecutive frame."""
        self._steered: dict[int, int] = {}
        """By the identifier of flow control, the one whose transfers it steers."""
        self._one_sided: set[int] = set()
        """Those that go on with no flow control in the log, which then lacks the other side."""

    def weigh(self, frame: Frame, count: int) -> Weight:
        return Weight.FINAL if self._wanted is False else self._evidence.weigh(frame, count)

    def reader_for(self, frame: Frame) -> Reader | None:
        channel = self._evidence.channel(key := key_of(frame))
        return None if channel is None else partial(self._read, key, channel.diagnostic)

    def _read(self, key: int, diagnostic: bool, frame: Frame) -> Part | None:
        parsed = frames.parse(frame.data)
        if parsed is None:
            return None
        kind, number, data = parsed
        if kind == frames.FLOW_CONTROL:
            return _fragment(kind, self._flow_control(key, frame, number))
        if kind == frames.SINGLE:
            message = IsoTpMessage(frame, diagnostic=diagnostic)
            message.data = data
            self._outbox.append(message)
            if (refusal := uds.refusal(data, diagnostic=diagnostic)) is not None:
                text = f"{frame.id_text} refuses {refusal}"
                self._outbox.report("uds-negative", frame, text, service=data[1], code=data[2])
            return _Single(ISOTP, _NAME, "", _TYPES[kind], (message,))
        self._latest = key
        if kind == frames.FIRST:
            message = IsoTpMessage(frame, diagnostic=diagnostic)
            transfer = self._transfers.begin((ISOTP, key), frame, message, number, data)
            transfer.awaited = "" if key in self._one_sided else "flow control"
            return _fragment(kind, transfer.wording("first frame"))
        if (waiting := self._transfers.open.get((ISOTP, key))) and waiting.awaited:
            self._one_sided.add(key)
        self._check_length(key, frame, number, data)
        if (taker := self._transfers.add((ISOTP, key), frame, number, data, 16)) is None:
            return _fragment(kind, f"{_NAME} consecutive frame {number}, of no whole message")
        wording = taker.wording(f"consecutive frame {number}")
        return Part(ISOTP, _NAME, wording, _TYPES[kind], taker.messages, fragment=True)

    def _check_length(self, key: int, frame: Frame, number: int, data: bytes) -> None:
        """Only the last frame may be shorter than the first."""
        transfer = self._transfers.open.get((ISOTP, key))
        if transfer is not None and number == transfer.number:
            is_last = len(transfer.data) + len(data) >= transfer.size
            if len(frame.data) < len(transfer.last.data) and not is_last:
                self._transfers.fault(transfer, frame, "has a consecutive frame that is too short")

    def _flow_control(self, key: int, frame: Frame, status: int) -> str:
        transfers = self._transfers
        steered = self._steered.get(key)
        if (ISOTP, steered) not in transfers.open and self._latest != key:
            steered = self._latest
        if steered is not None and (transfer := transfers.open.get((ISOTP, steered))):
            self._steered[key], transfer.heard_ns, transfer.awaited = steered, frame.time_ns, ""
        if status == _OVERFLOW:
            refused = transfers.close((ISOTP, steered))
            what = f"{refused.size} bytes of {refused.message.subject}" if refused else "a message"
            text = f"{frame.id_text} aborts with an overflow: it has no room for {what}"
            self._outbox.report("transport-abort", frame, text, protocol=ISOTP)
            return f"{_NAME} flow control: overflow"
        return f"{_NAME} flow control: {'wait' if status == _WAIT else frames.pace(frame.data)}"


def _fragment(kind: int, text: str) -> Part:
    return Part(ISOTP, _NAME, text, _TYPES[kind], fragment=True)
