"""The part of an SDO transfer that follows its first request and response: segments or blocks.

`again` marks a frame equal to the last one from the same side, as after a double receive. Its
bytes never count twice.
"""

from canwire_can.events import Frame

from .datatypes import unsigned
from .exchange import Exchange, Ledger
from .messages import Sdo
from .sdo_commands import (
    BLOCK_ACK,
    BLOCK_END,
    BLOCK_SEGMENT,
    BLOCK_START,
    DOWNLOAD,
    SEGMENT,
    SEGMENT_BYTES,
    block_crc,
    sends_data,
)

_LAST = 0x80
_LARGEST_BLOCK = 127


class Stream:
    def __init__(self, ledger: Ledger, node: int, exchange: Exchange) -> None:
        self.exchange = exchange
        self.done = False
        self._ledger = ledger
        self._node = node

    def awaits_block(self, *, request: bool) -> bool:
        """Whether this side's next frame is a block segment, which only the state can tell."""
        return False

    def read(self, frame: Frame, step: str, *, request: bool, again: bool) -> "Sdo | None":
        """None if the frame has no place here."""
        raise NotImplementedError

    def _say(self, step: str, tail: str, *, awaits_answer: bool, valued: bool = False) -> Sdo:
        message = self._ledger.message(self._node, self.exchange, step, tail, valued=valued)
        message.awaits_answer = awaits_answer
        return message

    def _fault(self, frame: Frame, text: str, *, broken: bool = True) -> None:
        self.exchange.broken |= broken
        self._ledger.fault_in(frame, self._node, self.exchange, text)

    def _finish(self, frame: Frame, step: str, tail: str) -> Sdo:
        self.done = True
        if self.exchange.broken:
            tail = "ended, data incomplete"
        message = self._say(step, tail, awaits_answer=False, valued=True)
        self._ledger.finish(frame, self._node, self.exchange)
        return message


class Segments(Stream):
    def __init__(self, ledger: Ledger, node: int, exchange: Exchange) -> None:
        super().__init__(ledger, node, exchange)
        self._counts = {True: 0, False: 0}  # of requests, and of responses

    def read(self, frame: Frame, step: str, *, request: bool, again: bool) -> "Sdo | None":
        if step != SEGMENT:
            return None
        exchange, first = self.exchange, frame.data[0]
        toggle = first >> 4 & 1
        if toggle != self._counts[request] & 1:
            self._wrong_toggle(frame, toggle, request=request, again=again)
            if again:
                tail = "segment %d repeated" % self._counts[request]
                return self._say(step, tail, awaits_answer=False)
        self._counts[request] += 1
        tail = "segment %d" % self._counts[request]
        if sends_data(exchange.direction, request=request):
            self._take(frame, first)
        else:
            tail += " request" if request else " confirmed"
        if exchange.complete and not request:
            return self._finish(frame, step, "confirmed" if exchange.direction == DOWNLOAD else "")
        return self._say(step, tail, awaits_answer=True, valued=exchange.complete)

    def _take(self, frame: Frame, first: int) -> None:
        exchange = self.exchange
        unused = first >> 1 & 7
        exchange.data += frame.data[1 : 1 + SEGMENT_BYTES - unused]
        if first & 0x01:
            exchange.complete = True
            excess = 0 if exchange.size is None else len(exchange.data) - exchange.size
            if not unused and 0 < excess < SEGMENT_BYTES:  # the sender relies on the size it gave
                del exchange.data[-excess:]
            self._ledger.check_size(frame, self._node, exchange)

    def _wrong_toggle(self, frame: Frame, toggle: int, *, request: bool, again: bool) -> None:
        side = "client" if request else "server"
        if again:
            text = (
                "the %s's frame for segment %d arrived twice, so the toggle bit did not alternate"
            )
            self._fault(frame, text % (side, self._counts[request]), broken=False)
        else:
            text = "the %s's toggle bit is %d in segment %d, expected %d; a segment may be lost"
            self._fault(frame, text % (side, toggle, self._counts[request] + 1, 1 - toggle))


class Blocks(Stream):
    """Segments count only once they are acknowledged; the rest are sent again, from number 1."""

    def __init__(self, ledger: Ledger, node: int, exchange: Exchange) -> None:
        super().__init__(ledger, node, exchange)
        self.flowing = exchange.direction == DOWNLOAD  # an upload waits for the client's start
        self._block_size = _LARGEST_BLOCK
        self._has_crc = False
        self._segments = {}  # type: dict[int, bytes]
        self._all_acknowledged = False

    def agree(self, request: bytes, response: bytes) -> None:
        self._has_crc = bool(request[0] & response[0] & 0x04)
        receiver = response if self.exchange.direction == DOWNLOAD else request
        self._block_size = receiver[4] if len(receiver) > 4 else _LARGEST_BLOCK

    def awaits_block(self, *, request: bool) -> bool:
        return self.flowing and sends_data(self.exchange.direction, request=request)

    def read(self, frame: Frame, step: str, *, request: bool, again: bool) -> "Sdo | None":
        if step == BLOCK_SEGMENT:
            return self._segment(frame)
        if step == BLOCK_START and not self.flowing and not self._all_acknowledged:
            self.flowing = True
            return self._say(step, "start the blocks", awaits_answer=True)
        if step == BLOCK_ACK and self.flowing:
            return self._acknowledge(frame, again=again)
        if step == BLOCK_END and not self.flowing:
            if not sends_data(self.exchange.direction, request=request):
                return self._finish(frame, step, "confirmed") if self.exchange.complete else None
            if self._all_acknowledged and not self.exchange.complete:
                return self._end(frame)
        return None

    def _segment(self, frame: Frame) -> Sdo:
        first = frame.data[0]
        number = first & ~_LAST
        if not 1 <= number <= self._block_size:
            text = "a block segment has number %d, but the block size is %d"
            self._fault(frame, text % (number, self._block_size), broken=False)
        if number == 1:  # what came after an early acknowledgement was the old block's rest
            self._segments = {}
        self._segments[number] = frame.data
        tail = "block segment %d%s" % (number, ", last" if first & _LAST else "")
        ends_block = bool(first & _LAST) or number == self._block_size
        return self._say(BLOCK_SEGMENT, tail, awaits_answer=ends_block)

    def _acknowledge(self, frame: Frame, *, again: bool) -> Sdo:
        count, sent = frame.data[1], max(self._segments, default=0)
        if again and count and not sent:
            return self._say(BLOCK_ACK, "block confirmation repeated", awaits_answer=False)
        for number in range(1, count + 1):
            segment = self._segments.get(number)
            if segment is None:
                text = (
                    "block segments 1 to %d are acknowledged, but number %d is not in the capture"
                )
                self._fault(frame, text % (count, number))
                continue
            if segment[0] & _LAST:
                self.flowing, self._all_acknowledged = False, True
                segment = segment.ljust(1 + SEGMENT_BYTES, b"\0")
            self.exchange.data += segment[1 : 1 + SEGMENT_BYTES]
        self._segments = {}
        self._block_size = frame.data[2]
        tail = "block confirmed up to segment %d" % count
        if count < sent:
            tail += " of %d, the rest must be sent again" % sent
        return self._say(BLOCK_ACK, tail, awaits_answer=True)

    def _end(self, frame: Frame) -> Sdo:
        exchange = self.exchange
        del exchange.data[max(0, len(exchange.data) - (frame.data[0] >> 2 & 7)) :]
        exchange.complete = True
        self._ledger.check_size(frame, self._node, exchange)
        sent, computed = unsigned(frame.data[1:3]), block_crc(bytes(exchange.data))
        if self._has_crc and sent != computed:
            self._fault(frame, "the CRC is 0x%04X, but the data gives 0x%04X" % (sent, computed))
        return self._say(BLOCK_END, "end of blocks", awaits_answer=True, valued=True)
