"""A controller's medium access and fault confinement (ISO 11898-1).

    integrating -> idle -> frame -> intermission -> idle
    any of them -> error frame or overload frame -> intermission
    error frame -> bus-off -> integrating, 128 times over

A node counts as the sender from its SOF until it loses arbitration or the bus is idle.
"""

import math
from collections.abc import Callable

from canwire.synth.encoder import Bit, encode
from canwire.synth.nodes.clock import BitClock, Bits
from canwire.synth.nodes.record import BUS_OFF, PASSIVE, Record
from canwire.synth.nodes.settings import ISO, Node
from canwire.synth.nodes.transfer import BusError, ProtocolException, Transfer
from canwire.synth.nodes.wires import Agenda
from canwire.synth.turns import Turn, Turns
from canwire_can.events import FD

_REC_AFTER_PASSIVE = 120  # The standard allows 119 to 127.


class _Overload(Exception):
    pass


class _BusOff(Exception):
    pass


class Controller:
    def __init__(
        self,
        node: Node,
        clock: BitClock,
        agenda: Agenda,
        turns: Turns,
        on_try: Callable[[Turn, list[Bit]], None],
        on_done: Callable[[Turn], None],
    ) -> None:
        self._node, self._clock, self._agenda, self._turns = node, clock, agenda, turns
        self._on_try, self._on_done = on_try, on_done
        self._transfer = Transfer(clock, node.mode)
        self.record = Record()

    def run(self) -> Bits[None]:
        yield from self._integrate(1)
        while True:
            self.record.count(self._agenda.now_ns, 0, 0)
            try:
                yield from self._take_part()
            except _BusOff:
                yield 1
            if self._node.recover_ns is None:
                return
            restart_ns = self._agenda.now_ns + self._node.recover_ns
            while self._agenda.now_ns < restart_ns:
                yield 1
            yield from self._integrate(128)

    def _integrate(self, times: int) -> Bits[None]:
        for _ in range(times):
            quiet = 0
            while quiet < 11:
                self._clock.expect_start()
                edges = self._clock.falling_edges
                quiet = quiet + 1 if (yield 1) and edges == self._clock.falling_edges else 0
        self._transfer = Transfer(self._clock, self._node.mode)

    def _take_part(self) -> Bits[None]:
        step = self._frame()
        while True:
            try:
                yield from step
                for _ in range(2):
                    if not (yield 1):
                        raise _Overload
                step = self._frame()
            except BusError as error:
                step = self._error_frame(error)
            except _Overload:
                step = self._overload_frame()
            except ProtocolException:
                step = self._sit_out()

    def _sit_out(self) -> Bits[None]:
        yield from self._integrate(1)
        yield from self._frame()

    def _frame(self) -> Bits[None]:
        """From the third bit of intermission to the end of the next EOF."""
        suspended = self._transfer.sending and self.record.state == PASSIVE
        self._transfer = Transfer(self._clock, self._node.mode)
        for _ in range(9 if suspended else 1):
            self._clock.expect_start()
            if not (level := (yield 1)):
                break
        turn = None if suspended and not level else self._due()
        while level and not turn:
            self._clock.expect_start()
            self._clock.rest(min((one.due_ns for one in self._own_turns()), default=math.inf))
            level = yield 1
            turn = self._due()
        if not turn:
            yield from self._receive()
            return
        try:
            yield from self._send(turn, sof_seen=not level)
        except BusError:
            if not turn.sending.resend and turn in self._turns.waiting:
                self._on_done(turn)
            raise

    def _own_turns(self) -> list[Turn]:
        return [turn for turn in self._turns.waiting if turn.sending.node == self._node.name]

    def _due(self) -> Turn | None:
        due = [turn for turn in self._own_turns() if turn.due_ns <= self._agenda.now_ns + 1e-3]
        return min(due, key=lambda turn: turn.arbitration, default=None)

    def _send(self, turn: Turn, *, sof_seen: bool) -> Bits[None]:
        turn.frame.esi = turn.sending.esi or self.record.state == PASSIVE
        bits = encode(turn.frame, iso=self._node.mode == ISO)
        self._transfer = Transfer(self._clock, self._node.mode, bits)
        self._clock.bit_number = int(sof_seen)
        self._on_try(turn, bits)
        if not sof_seen:
            self._clock.expect_start()
            if (yield 0):
                raise BusError("bit")
        if (yield from self._receive()):
            self._on_done(turn)

    def _receive(self) -> Bits[bool]:
        """From after SOF. Returns whether the frame was this node's own."""
        frame, sound = yield from self._transfer.follow(round(self._agenda.now_ns))
        record, fd, sending = self.record, frame.format == FD, self._transfer.sending
        # In FD the ACK may come a bit late, or last two bits.
        if sending:
            late = yield 1
            if late and (not fd or (yield 1)):
                raise BusError("ack")
            delimiter = (yield 1) or (fd and not late and (yield 1))
        elif sound:
            if (yield 0):
                raise BusError("bit")
            rec = _REC_AFTER_PASSIVE if record.rec > 127 else record.rec - 1
            record.count(self._agenda.now_ns, record.tec, rec)
            delimiter = (yield 1) or (fd and (yield 1))
        else:
            for _ in range(3 if fd else 2):
                delimiter = yield 1
            raise BusError("crc" if delimiter else "form")
        for _ in range(6):
            if not (delimiter and (yield 1)):
                raise BusError("form")
        if not sending:
            record.received.append(frame)
        if not (yield 1):
            raise BusError("form") if sending else _Overload()
        if sending:
            record.sent.append(frame)
            record.count(self._agenda.now_ns, record.tec - 1, record.rec)
        return sending

    def _blame(self, weight: int) -> None:
        record, sending = self.record, self._transfer.sending
        if not self._node.listen_only:
            tec, rec = record.tec + weight * sending, record.rec + weight * (not sending)
            record.count(self._agenda.now_ns, tec, rec)
        if record.state == BUS_OFF:
            raise _BusOff

    def _error_frame(self, error: BusError) -> Bits[None]:
        self._clock.switch(fast=False)
        self._clock.alarms.clear()
        self.record.errors.append((round(self._agenda.now_ns), error.kind))
        # The error that makes a node passive still gets an active flag.
        passive, sending = self.record.state == PASSIVE, self._transfer.sending
        # A passive sender may be alone, and is not blamed unless another node shows itself.
        excused = passive and error.kind == "ack"
        if not excused:
            self._blame((8 if sending else 1) if error.weight is None else error.weight)
        if passive:
            run, last = 0, None
            while run < 6:
                level = yield 1
                run, last = run + 1 if level == last else 1, level
                if excused and not level:
                    excused = False
                    self._blame(8)
        else:
            yield from self._dominant_flag()
        yield from self._delimiter(blame_first=not sending)

    def _overload_frame(self) -> Bits[None]:
        self._clock.alarms.clear()
        yield from self._dominant_flag()
        yield from self._delimiter(blame_first=False)

    def _dominant_flag(self) -> Bits[None]:
        for _ in range(6):
            if (yield 0):
                raise BusError("bit", 8)

    def _delimiter(self, *, blame_first: bool) -> Bits[None]:
        """A receiver whose error flag is followed by others was the first to see the error."""
        dominant = 0
        while not (yield 1):
            dominant += 1
            if dominant % 8 == 0 or (dominant == 1 and blame_first):
                self._blame(8)
        for _ in range(6):
            if not (yield 1):
                raise BusError("form")
        if not (yield 1):
            raise _Overload
