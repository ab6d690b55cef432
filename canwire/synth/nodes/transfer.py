"""One frame as a controller follows it, from after SOF to the CRC delimiter.

A sender reads along like any receiver, and so it can lose arbitration at any bit.
"""

from collections.abc import Sequence

from canwire.synth.encoder import Bit
from canwire.synth.nodes.clock import BitClock, Bits
from canwire.synth.nodes.settings import CLASSIC_STRICT, FD_MODES, FD_TOLERANT, ISO
from canwire_can import checksums, fields
from canwire_can.events import CC, FD, FD_LENGTHS, Frame

_ARBITRATION = (fields.ID, fields.SRR, fields.IDE, fields.EXT_ID, fields.RTR)


class BusError(Exception):
    """`kind` is bit, stuff, form, crc or ack. `weight` is what it adds to the node's counter, if
    that is not the usual 8 for a sender and 1 for a receiver."""

    def __init__(self, kind: str, weight: int | None = None) -> None:
        self.kind, self.weight = kind, weight


class ProtocolException(Exception):
    """The frame has a format that this controller sits out."""


class Transfer:
    def __init__(self, clock: BitClock, mode: str, outgoing: Sequence[Bit] = ()) -> None:
        self._clock, self._mode, self._outgoing = clock, mode, outgoing
        # The bits so far, SOF included: all of them, and those that are not stuff bits.
        self._wire = self._plain = 0
        self._wire_count = self._plain_count = 1
        self._run = 1
        self._until_fixed: int | None = None

    @property
    def sending(self) -> bool:
        return bool(self._outgoing)

    def follow(self, sof_ns: int) -> Bits[tuple[Frame, bool]]:
        """Returns the frame, and whether its CRC is right."""
        identifier = yield from self._read(11)
        remote = yield from self._read(1)
        if extended := (yield from self._read(1)):
            identifier = identifier << 18 | (yield from self._read(18))
            remote = yield from self._read(1)
        fdf = yield from self._read(1)
        if fdf and self._mode == CLASSIC_STRICT:
            raise BusError("form")
        if fdf and self._mode == FD_TOLERANT:
            raise ProtocolException
        fd, brs, esi = fdf and self._mode in FD_MODES, 0, 0
        if fd:
            self._clock.expect_start()
            if (yield from self._read(1)):
                raise BusError("form")
            brs = yield from self._read(1)
            self._clock.switch(fast=bool(brs), sending=self.sending)
            esi = yield from self._read(1)
        elif extended:
            yield from self._read(1)
        dlc = yield from self._read(4)
        length = FD_LENGTHS[dlc] if fd else 0 if remote else min(dlc, 8)
        data = (yield from self._read(8 * length)).to_bytes(length)
        sound = yield from (self._fd_crc(length) if fd else self._cc_crc())
        if not (yield 1):
            raise BusError("form")
        self._clock.switch(fast=False)
        frame = Frame(sof_ns, "", identifier, data, format=FD if fd else CC, dlc=dlc)
        frame.extended, frame.remote = bool(extended), bool(remote and not fd)
        frame.brs, frame.esi = bool(brs), bool(esi)
        return frame, sound

    def _cc_crc(self) -> Bits[bool]:
        crc = checksums.crc_of(self._plain, self._plain_count, 15, 0)
        sound = crc == (yield from self._read(15))
        if self._run == 5:
            yield from self._stuff_bit("stuff")
        return sound

    def _fd_crc(self, length: int) -> Bits[bool]:
        width, iso = checksums.fd_crc_width(length), self._mode == ISO
        crc = checksums.crc_of(self._wire, self._wire_count, width, iso << (width - 1))
        due = checksums.FD_STUFF_COUNTS[(self._wire_count - self._plain_count) % 8]
        self._until_fixed, count = 0, due
        if iso:
            count = yield from self._read(4)
            crc = checksums.crc_of(count, 4, width, crc)
        return (crc, due) == ((yield from self._read(width)), count)

    def _read(self, count: int) -> Bits[int]:
        for _ in range(count):
            if self._until_fixed is not None:
                if not self._until_fixed:
                    yield from self._stuff_bit("form")
                self._until_fixed = (self._until_fixed - 1) % 4
            elif self._run == 5:
                yield from self._stuff_bit("stuff")
            level = yield self._outgoing[self._wire_count].level if self._outgoing else 1
            self._take(level)
            self._plain = self._plain << 1 | level
            self._plain_count += 1
        return self._plain & ((1 << count) - 1)

    def _stuff_bit(self, error: str) -> Bits[None]:
        self._take((yield self._outgoing[self._wire_count].level if self._outgoing else 1))
        if self._run > 1:
            raise BusError(error)

    def _take(self, level: int) -> None:
        if self._outgoing and (sent := self._outgoing[self._wire_count]).level != level:
            if level or sent.field not in _ARBITRATION:
                raise BusError("bit")
            if sent.stuffed:
                raise BusError("stuff", 0)
            self._outgoing = ()
            self._clock.alarms.clear()
        self._run = self._run + 1 if level == self._wire & 1 else 1
        self._wire = self._wire << 1 | level
        self._wire_count += 1
