"""Reads the end of a frame: CRC delimiter, ACK slot, ACK delimiter and the seven bits of EOF.

Other nodes drive the ACK, so it comes late and stretched by the length of the bus. That is why
this part is judged by whole pulses, which no choice of sample point can turn into a false alarm.
"""

from .bits import FLAG_BITS, Line, Starved
from .events import CC, XL
from .fields import ACK, ACK_DELIMITER, CRC_DELIMITER, DAS, EOF
from .frames import FrameReader

# Bits after the ACK slot. Number 0 is the ACK delimiter, and 1 to 7 are EOF.
LAST_EOF_BIT = 7


class TailReader:
    """After `read`: `ack` is None if the capture ended before the slot, which begins at `ack_tick`.

    `fault_field` is None, or the field with a dominant bit, which begins at `fault_tick`.
    `index` is the first dominant pulse that is not part of the frame.
    """

    def __init__(self, line: Line, sample_ticks: float) -> None:
        self.line = line
        self.sample_ticks = sample_ticks

    def read(self, frame: FrameReader) -> None:
        self.trace = frame.bits.trace
        self.bit_ticks = frame.nominal_ticks
        self.ack = None  # type: bool | None
        self.fault_field = None  # type: str | None
        self.fault_bit = -1
        self.index = self.line.index
        self.ack_tick = self.quiet_tick = self.end_tick = self.line.next_start
        try:
            if self._read_das() if frame.format == XL else self._read_crc_delimiter(frame):
                self._read_ack(frame.format != CC)
                self._read_eof()
        except Starved:
            if not self.line.ended:
                raise
            self.index = (self.index + 1) & ~1

    def _look(self, tick: float) -> None:
        if tick >= self.line.horizon:
            raise Starved(tick)

    def _recessive_between(self, first_tick: float, last_tick: float) -> bool:
        """If so, `index` moves on to the next dominant pulse; if not, back to this one."""
        line = self.line
        self._look(last_tick)
        while line.edge(self.index) <= first_tick:
            self.index += 1
        if self.index & 1:
            self.index += 1 if line.edge(self.index) <= last_tick else -1
            return line.edge(self.index) > first_tick
        return True

    def _note(self, field: str, start: float, bit_ticks: float, count: int, level: int) -> None:
        """`count` bits, of which the last has this level and the others are recessive."""
        self.end_tick = start + count * bit_ticks
        if self.trace is not None:
            self.trace.add_field(field, start, bit_ticks, [1] * (count - 1) + [level])

    def _fail(self, field: str, tick: float) -> None:
        self.fault_field, self.fault_tick = field, tick

    def _read_crc_delimiter(self, frame: FrameReader) -> bool:
        start, bit_ticks = self.line.next_start, self.line.bit_ticks
        # BRS and the CRC delimiter together last one bit of each rate.
        length = bit_ticks + self.bit_ticks - frame.brs_ticks if frame.brs else bit_ticks
        length = max(length, 0.5 * bit_ticks)
        recessive = self._recessive_between(start + 0.3 * bit_ticks, start + 0.9 * length)
        self._note(CRC_DELIMITER, start, length, 1, int(recessive))
        self.ack_tick = start + length
        if not recessive:
            self._fail(CRC_DELIMITER, start)
        return recessive

    def _read_das(self) -> bool:
        line, start, bit_ticks = self.line, self.line.next_start, self.bit_ticks
        sound = self._recessive_between(start + 1.3 * bit_ticks, start + 1.5 * bit_ticks)
        self._look(start + 2.7 * bit_ticks)
        al1_tick = line.edge(self.index)
        sound = sound and al1_tick <= start + 2.7 * bit_ticks
        if sound:
            sound = self._recessive_between(al1_tick + 1.3 * bit_ticks, al1_tick + 1.9 * bit_ticks)
        if not sound:
            self._fail(DAS, start)
            return False
        self.ack_tick = self.end_tick = al1_tick + 2 * bit_ticks
        if self.trace is not None:
            self.trace.add_field(DAS, start, bit_ticks, [1, 1, 0, 1])
        return True

    def _read_ack(self, lenient: bool) -> None:
        """After a data phase, the ACK may come one bit late or last two."""
        line, bit_ticks = self.line, self.bit_ticks
        slack_bits = min(self.sample_ticks / bit_ticks, 0.5) * 0.4 + lenient
        latest = self.ack_tick + (0.85 + slack_bits) * bit_ticks
        self._look(self.ack_tick + 0.7 * bit_ticks)
        length_bits = 0.0
        while not length_bits:
            fall = line.edge(self.index)
            if fall > latest:
                self._look(latest)
                break
            length_bits = line.pulse_bits(self.index, bit_ticks, FLAG_BITS)
            if length_bits < 0.25:
                length_bits = 0.0
                self._skip_glitch()
        late_flag = length_bits >= FLAG_BITS and fall > self.ack_tick + 0.4 * bit_ticks
        self.ack = length_bits > 0 and not late_flag
        if self.ack:
            self.ack_tick = fall
        two_bits = self.ack and lenient and 1.6 < length_bits < 2.85
        self._note(ACK, self.ack_tick, bit_ticks * (1 + two_bits), 1, int(not self.ack))
        self.quiet_tick = self.end_tick
        if self.ack and length_bits < 1.85 + slack_bits:
            self.index = line.after_pulse

    def _read_eof(self) -> None:
        line, bit_ticks, quiet_tick = self.line, self.bit_ticks, self.quiet_tick
        latest = quiet_tick + (LAST_EOF_BIT + 0.5) * bit_ticks
        while line.edge(self.index - 1) < latest and line.edge(self.index) < latest:
            if not line.is_glitch(self.index, bit_ticks):
                self.fault_bit = max(0, int((line.edge(self.index) - quiet_tick) / bit_ticks + 0.5))
                break
            self._skip_glitch()
        else:
            line.need(latest)
        bit = self.fault_bit
        self._note(ACK_DELIMITER, quiet_tick, bit_ticks, 1, int(bit != 0))
        if bit:
            count = LAST_EOF_BIT if bit < 0 else bit
            self._note(EOF, quiet_tick + bit_ticks, bit_ticks, count, int(bit < 0))
        if bit >= 0:
            self._fail(EOF if bit else ACK_DELIMITER, max(quiet_tick, line.edge(self.index)))

    def _skip_glitch(self) -> None:
        line = self.line
        if line.edge(self.index + 1) >= line.horizon:  # the capture ends within it
            raise Starved(line.horizon)
        if not line.glitches:
            line.first_glitch = self.index
        line.glitches += 1
        self.index = line.after_pulse
