"""Follows one SDO channel: pairs requests with responses, and hands long transfers on.

A log may start anywhere and may hold one direction only. So a frame that fits nothing is reported
only once a request has been answered, and then only once until the next one is.
"""

from collections import OrderedDict

from canwire_can.events import Frame
from canwire_can.quantities import count_text

from . import services
from .datatypes import unsigned
from .exchange import Exchange, Ledger
from .messages import Malformed, Message, Sdo
from .objects import address_text
from .sdo_commands import (
    ABORT,
    ABORT_BYTE,
    BLOCK_ACK,
    BLOCK_INITIATE,
    BLOCK_SEGMENT,
    DOWNLOAD,
    EXPEDITED_BYTES,
    INITIATE,
    SEGMENT,
    UNKNOWN,
    UPLOAD,
    address_in,
    classify,
    needed_bytes,
    sends_data,
)
from .sdo_streams import Blocks, Segments, Stream  # noqa: F401

# The standard allows one open request, but some clients send several before the first answer.
_OPEN_REQUESTS = 16


class SdoChannel:
    def __init__(self, ledger: Ledger, node: int, number: int) -> None:
        self._ledger = ledger
        self._node = node
        self._key = (node, number)
        # By direction and address: the exchange, and the request that opened it.
        self._asked = OrderedDict()  # type: OrderedDict[object, tuple[Exchange, bytes]]
        self._stream = None  # type: Stream | None
        self._previous = {True: b"", False: b""}  # by whether it was a request
        self._given_up = None  # type: tuple[int, int] | None
        self._server_is_due = False
        self._in_step = False
        self.ever_in_step = False

    def reset(self) -> None:
        """The server rebooted, which explains whatever it leaves unfinished."""
        self._asked.clear()
        self._stream = None
        self._in_step = False

    def read(self, frame: Frame, *, request: bool) -> Message:
        data = frame.data
        if frame.remote or not data:
            return self._malformed(frame, "remote frame" if frame.remote else "no data")
        previous, self._previous[request] = self._previous[request], data
        if not self.ever_in_step:
            self._guess_blocks(frame, previous, request=request)
        stream = self._stream
        if stream is not None and stream.awaits_block(request=request) and data[0] != ABORT_BYTE:
            step, direction = BLOCK_SEGMENT, stream.exchange.direction
        else:
            step, direction = classify(data[0], request=request)
        needed = needed_bytes(data[0], step, sender=sends_data(direction, request=request))
        if len(data) < needed:
            return self._malformed(frame, "only %d of %d bytes" % (len(data), needed))
        message = self._follow(frame, step, direction, request, data == previous)
        message.request, message.channel = request, self._key
        self._server_is_due = request and message.awaits_answer
        return message

    def _follow(self, frame: Frame, step: str, direction: str, request: bool, again: bool) -> Sdo:
        if step == ABORT:
            return self._abort(frame, request, again)
        if step in (INITIATE, BLOCK_INITIATE):
            if request:
                return self._ask(frame, step, direction)
            return self._answer(frame, step, direction, again)
        if step == BLOCK_ACK and self._stream is None and not self.ever_in_step:
            self._join_blocks(direction, frame)
        stream = self._stream
        if stream is not None and stream.exchange.direction == direction:
            message = stream.read(frame, step, request=request, again=again)
            if message is not None:
                if stream.done:
                    self._stream = None
                return message
        return self._stray(frame, step, direction, request, again)

    def _ask(self, frame: Frame, step: str, direction: str) -> Sdo:
        if self._stream is not None:
            left = self._stream.exchange
            silent = "server stops answering" if self._server_is_due else "client stops"
            text = "the %s after %s, and the client starts anew with no abort"
            text %= (silent, count_text(len(left.data), "byte"))
            self._ledger.fault_in(frame, self._node, left, text)
            self._stream = None
        data = frame.data
        exchange = Exchange(direction, address_in(data), frame.time_ns)
        key = (direction, exchange.address)
        self._asked.pop(key, None)
        self._asked[key] = (exchange, data)
        if len(self._asked) > _OPEN_REQUESTS:
            self._asked.popitem(last=False)
        if direction == DOWNLOAD:
            _take_start(exchange, step, data)
        tail = _start_text(exchange, step) or ("request" if direction == UPLOAD else "")
        message = self._ledger.message(self._node, exchange, step, tail, valued=exchange.complete)
        message.awaits_answer = True
        return message

    def _answer(self, frame: Frame, step: str, direction: str, again: bool) -> Sdo:
        data = frame.data
        key = (direction, address_in(data))
        if key not in self._asked:
            return self._unasked(frame, step, direction, again)
        while True:  # a server answers in order, so earlier requests stay unanswered
            asked, (exchange, request_data) = self._asked.popitem(last=False)
            if asked == key:
                break
        self._in_step = self.ever_in_step = True
        self._ledger.keep(self._ledger.device(self._node))
        if direction == UPLOAD:
            _take_start(exchange, step, data)
            tail = _start_text(exchange, step)
        else:
            tail = "confirmed" if exchange.complete else "ready"
        message = self._ledger.message(self._node, exchange, step, tail, valued=exchange.complete)
        if exchange.complete:
            self._ledger.finish(frame, self._node, exchange)
        elif step == INITIATE:  # a server may answer so to a block upload of few bytes, too
            self._stream = Segments(self._ledger, self._node, exchange)
        else:
            blocks = self._stream = Blocks(self._ledger, self._node, exchange)
            blocks.agree(request_data, data)
        message.awaits_answer = not exchange.complete
        return message

    def _unasked(self, frame: Frame, step: str, direction: str, again: bool) -> Sdo:
        address = address_in(frame.data)
        exchange = Exchange(direction, address, frame.time_ns)
        if direction == UPLOAD:
            _take_start(exchange, step, frame.data)
        tail = "repeated" if again and self.ever_in_step else "response to no request seen"
        if self._asked and not again and address != self._given_up:
            asked = self._asked.popitem(last=False)[1][0]
            text = "the server answers as if to %s %s"
            verb = "a read of" if direction == UPLOAD else "a write to"
            self._ledger.fault_in(frame, self._node, asked, text % (verb, address_text(*address)))
            self._in_step = False
        elif not again and address != self._given_up:
            self._lose_step(frame, "an SDO response for %s" % address_text(*address))
        return self._ledger.message(self._node, exchange, step, tail, valued=exchange.complete)

    def _abort(self, frame: Frame, request: bool, again: bool) -> Sdo:
        address = address_in(frame.data)
        exchange = self._take_open(address)
        repeated = exchange is None and again
        if exchange is None:
            exchange = Exchange("", address if address[0] else None, frame.time_ns)
        elif exchange.address is None and address[0]:
            exchange = Exchange("", address, frame.time_ns)
        code = unsigned(frame.data[4:8])
        message = self._ledger.aborted(self._node, exchange, code, request=request)
        if not repeated:
            self._ledger.abort(frame, exchange, message)
        self._given_up = exchange.address
        self._in_step = False  # frames that were on their way still arrive
        return message

    def _take_open(self, address: "tuple[int, int]") -> "Exchange | None":
        """The exchange that an abort ends. Many devices leave its address at zero."""
        if self._stream is not None:
            stream, self._stream = self._stream, None
            return stream.exchange
        for key, (exchange, _) in reversed(list(self._asked.items())):
            if exchange.address == address or not address[0]:
                del self._asked[key]
                return exchange
        return None

    def _stray(self, frame: Frame, step: str, direction: str, request: bool, again: bool) -> Sdo:
        name = (
            "unknown command 0x%02X" % frame.data[0] if step == UNKNOWN else step.replace("-", " ")
        )
        name += " request" if request else " response"
        if again:
            name += ", repeated"
        elif self._stream is not None:
            exchange = self._stream.exchange
            exchange.broken = True
            text = "a frame does not belong there (%s)"
            self._ledger.fault_in(frame, self._node, exchange, text % name)
        else:
            self._lose_step(frame, "an SDO frame (%s)" % name)
        if step == SEGMENT and not again:
            name += ", start not seen"
        return self._ledger.message(self._node, Exchange(direction, None, 0), step, name)

    def _lose_step(self, frame: Frame, what: str) -> None:
        if self._in_step:
            text = " belongs to no transfer"
            self._ledger.fault(frame, self._node, what + text)
        self._in_step = False

    def _guess_blocks(self, frame: Frame, previous: bytes, *, request: bool) -> None:
        """A log may start within a block. Segments count up, as no two commands would."""
        number, before = frame.data[0] & 0x7F, previous[0] if previous else 0
        if self._stream is None:
            if before and number == before + 1:
                self._join_blocks(DOWNLOAD if request else UPLOAD, frame)
        elif self._stream.awaits_block(request=request) and number not in (1, before, before + 1):
            self._stream = None

    def _join_blocks(self, direction: str, frame: Frame) -> None:
        self._asked.clear()
        blocks = Blocks(self._ledger, self._node, Exchange(direction, None, frame.time_ns))
        blocks.flowing = True
        self._stream = blocks

    def _malformed(self, frame: Frame, what: str) -> Message:
        if self._stream is not None and not frame.remote:
            self._stream.exchange.broken = self._stream.exchange.reported = True
        if self._in_step:
            self._ledger.fault(frame, self._node, "an SDO frame must have 8 bytes; got " + what)
        self._in_step = False
        return Malformed(services.SDO, self._node, "SDO, malformed: " + what)


def _take_start(exchange: Exchange, step: str, data: bytes) -> None:
    """Reads the first frame of the side that sends the data."""
    if step == BLOCK_INITIATE:
        exchange.size = unsigned(data[4:8]) if data[0] & 0x02 else None
    elif data[0] & 0x02:
        exchange.padded = not data[0] & 0x01
        unused = 0 if exchange.padded else data[0] >> 2 & 3
        exchange.data += data[4 : 4 + EXPEDITED_BYTES - unused]
        exchange.complete = True
    elif data[0] & 0x01:
        exchange.size = unsigned(data[4:8])


def _start_text(exchange: Exchange, step: str) -> str:
    manner = "in blocks" if step == BLOCK_INITIATE else "in segments"
    if exchange.size is not None:
        return "%d bytes %s" % (exchange.size, manner)
    if exchange.complete or (exchange.direction == UPLOAD and step == INITIATE):
        return ""
    return manner
