"""Joins numbered fragments into messages, for every transport protocol of a bus.

A transfer is open, or `broken` once a fault of it was told, and then quietly ignores the rest.
One that the capture cuts off, at its start or its end, is no fault.
"""

from collections.abc import Hashable
from dataclasses import dataclass

from canwire.meaning.message import Message
from canwire.meaning.protocol import Input, Outbox
from canwire_can.events import Frame
from canwire_can.quantities import MILLISECOND_NS, SECOND_NS, count_text

MOST_OPEN = 512
MOST_BYTES = 1 << 24
"""Of all open transfers together, as they were announced."""
# Twice the longest time that any of the protocols waits.
PATIENCE_NS = 2500 * MILLISECOND_NS
_KIND = "transport-protocol"
_MOST_ENDED = 4096
_REPEAT_NS = 2 * MILLISECOND_NS


@dataclass(slots=True)
class Transfer:
    """`number` is that of the fragment that is due. `last` is the latest frame that it took."""

    message: Message
    size: int
    data: bytearray
    number: int
    last: Frame
    heard_ns: int
    severity: str | None
    broken: bool = False
    awaited: str = ""
    """What its sender waits for."""
    sized: bool = True
    """False while `size` is only an upper bound."""

    @property
    def progress(self) -> str:
        if not self.sized:
            return count_text(len(self.data), "byte")
        return f"{len(self.data)} of {self.size} bytes"

    @property
    def messages(self) -> tuple[Message, ...]:
        """Its message, once that is whole."""
        return (self.message,) if self.message.data else ()

    def wording(self, fragment: str) -> str:
        """For the frame that it has just taken. The last one is described by the message."""
        return "" if self.message.data else f"{self.message.subject}: {fragment}, {self.progress}"


class Transfers:
    def __init__(self, source: Input, outbox: Outbox) -> None:
        self.open: dict[Hashable, Transfer] = {}
        self._source, self._outbox = source, outbox
        self._ended: dict[Hashable, tuple[Frame, str, str | None]] = {}
        """Last frame, protocol and severity of one that came whole. What follows lacks a start."""
        self._announced = self.review_ns = 0
        self._told_of_limit = False

    def begin(
        self,
        key: Hashable,
        frame: Frame,
        message: Message,
        size: int,
        data: bytes = b"",
        *,
        number: int = 1,
        severity: str | None = None,
    ) -> Transfer:
        if (old := self.open.get(key)) is not None:
            if old.last.data == frame.data and frame.time_ns - old.last.time_ns < _REPEAT_NS:
                return old  # sent again, after an error in its last bit
            self.abandon(key, frame, "when the next one begins")
        self._ended.pop(key, None)
        transfer = Transfer(message, size, bytearray(data), number, frame, frame.time_ns, severity)
        if size > MOST_BYTES:
            self._tell_of_limit(frame)
            return transfer
        while len(self.open) >= MOST_OPEN or self._announced + size > MOST_BYTES:
            self._tell_of_limit(frame)
            self.close(next(iter(self.open)))
        self.open[key] = transfer
        self._announced += size
        if len(transfer.data) >= transfer.size:
            self._finish(key, transfer, frame)
        return transfer

    def add(
        self, key: Hashable, frame: Frame, number: int, data: bytes, wrap: int
    ) -> Transfer | None:
        """Returns the transfer, if the fragment fits one. Numbers go round at `wrap`."""
        transfer = self.open.get(key)
        if transfer is None:
            ended = self._ended.get(key)
            if ended is not None and ended[0].data != frame.data:
                _, protocol, severity = self._ended.pop(key)
                text = f"{frame.id_text} has fragment {number} of a transfer whose start is missing"
                self._outbox.report(_KIND, frame, text, severity=severity, protocol=protocol)
            return None
        transfer.heard_ns, transfer.awaited = frame.time_ns, ""
        if transfer.broken:
            return None
        if number != transfer.number:
            if frame.data != transfer.last.data:
                self.fault(transfer, frame, f"has fragment {number} where {transfer.number} is due")
            return None
        transfer.data += data
        transfer.number, transfer.last = (number + 1) % wrap, frame
        if len(transfer.data) >= transfer.size:
            self._finish(key, transfer, frame)
        return transfer

    def resize(self, transfer: Transfer, size: int) -> None:
        self._announced += size - transfer.size
        transfer.size, transfer.sized = size, True

    def close(self, key: Hashable) -> Transfer | None:
        """Forgets the transfer without a word."""
        self._ended.pop(key, None)
        transfer = self.open.pop(key, None)
        if transfer is not None:
            self._announced -= transfer.size
        return transfer

    def abandon(self, key: Hashable, frame: Frame, when: str) -> None:
        if (transfer := self.close(key)) is not None:
            lack = f"has had no {transfer.awaited} and " * bool(transfer.awaited)
            self.fault(transfer, frame, f"{lack}is unfinished {when}")

    def fault(self, transfer: Transfer, frame: Frame, what: str) -> None:
        if not transfer.broken:
            transfer.broken = True
            message = transfer.message
            self._outbox.report(
                _KIND,
                frame,
                f"{message.subject} {what}, after {transfer.progress}",
                about=(message.id, message.extended),
                severity=transfer.severity,
                protocol=message.protocol,
            )

    def postpone(self, now_ns: int) -> None:
        """The whole bus has paused, or its logger."""
        for transfer in self.open.values():
            transfer.heard_ns = now_ns

    def expire(self, frame: Frame) -> None:
        """Is due at `review_ns`."""
        now_ns = frame.time_ns
        self.review_ns = now_ns + SECOND_NS // 4
        for key, transfer in list(self.open.items()):
            if now_ns - transfer.heard_ns > PATIENCE_NS + self._source.resolution_ns:
                if self._source.is_timed(transfer.heard_ns, now_ns):
                    self.abandon(key, frame, "and has timed out")
                transfer.heard_ns = now_ns

    def _finish(self, key: Hashable, transfer: Transfer, frame: Frame) -> None:
        self.close(key)
        del transfer.data[transfer.size :]
        transfer.message.data, transfer.message.time_ns = bytes(transfer.data), frame.time_ns
        self._outbox.append(transfer.message)
        if len(self._ended) >= _MOST_ENDED:
            self._ended.clear()
        self._ended[key] = frame, transfer.message.protocol, transfer.severity

    def _tell_of_limit(self, frame: Frame) -> None:
        if not self._told_of_limit:
            self._told_of_limit = True
            self._source.remark(
                f"bus {frame.bus!r} has more than {MOST_OPEN} transfers or {MOST_BYTES >> 20} MiB "
                "open at once; some are listed as frames only"
            )
