"""Reads fields off a line: removes and checks stuff bits, and keeps the CRC."""

from .bits import Broken, Line
from .checksums import POLYNOMIALS
from .fields import BIT, FIXED_STUFF_BIT, SOF, STUFF_BIT
from .trace import FrameTrace  # noqa: F401 (named in a type comment)


class Destuffer:
    """After `Broken`, `field` and `field_bits` say where it happened.

    The CRC cannot be chosen before the header is known. So until `start_crc`, `wire` and `plain`
    collect the bits with and without stuff bits, after a leading 1 that marks their number.
    """

    def __init__(self, line: Line) -> None:
        self.line = line
        self.trace = None  # type: FrameTrace | None
        self.begin()

    def begin(self) -> None:
        self.field = SOF
        self.field_bits = 0
        self.last = 1
        self.run = 0
        self.stuff_bits = 0
        self.wire = self.plain = 1
        self.crc = self.crc_top = 0
        self.period = self.until_fixed = 0

    def start_crc(self, width: int, register: int, covers_stuff_bits: bool) -> None:
        self.crc = register
        self.crc_top = 1 << (width - 1)
        self.polynomial = POLYNOMIALS[width]
        self.covers_stuff_bits = covers_stuff_bits

    def add_header_to_crc(self) -> None:
        header = self.wire if self.covers_stuff_bits else self.plain
        place = 0
        while header >> place > 1:
            place += 1
        while place:
            place -= 1
            self._add_to_crc(header >> place & 1)

    def start_fixed_stuffing(self, period: int, first_after: int) -> None:
        """From here on, a stuff bit follows every `period` bits, whatever their levels."""
        self.period = period
        self.until_fixed = first_after
        self.run = 0

    def take(self, field: str, count: int) -> int:
        """The value of the next field."""
        line, trace = self.line, self.trace
        self.field = field
        value = 0
        for taken in range(count):
            self.field_bits = taken
            if self.period:
                if not self.until_fixed:
                    self._take_fixed_stuff_bit()
                self.until_fixed -= 1
                level = self.last = line.sample()
            else:
                if self.run == 5:
                    self.take_stuff_bit()
                level = line.sample()
                self.run = self.run + 1 if level == self.last else 1
                self.last = level
            value = value << 1 | level
            if self.crc_top:
                self._add_to_crc(level)
            else:
                self.wire = self.wire << 1 | level
                self.plain = self.plain << 1 | level
            if trace is not None:
                if not taken:
                    trace.open_field(field)
                trace.bits.append((BIT, line.start, level))
        if trace is not None:
            trace.close_field(value)
        return value

    def take_stuff_bit(self) -> None:
        level = self.line.sample()
        if self.trace is not None:
            self.trace.bits.append((STUFF_BIT, self.line.start, level))
        if level == self.last:
            raise Broken("stuff-error")
        self.last = level
        self.run = 1
        self.stuff_bits += 1
        if not self.crc_top:
            self.wire = self.wire << 1 | level
        elif self.covers_stuff_bits:
            self._add_to_crc(level)

    def _take_fixed_stuff_bit(self) -> None:
        level = self.line.sample()
        if self.trace is not None:
            self.trace.bits.append((FIXED_STUFF_BIT, self.line.start, level))
        if level == self.last:
            raise Broken("form-error")
        self.until_fixed = self.period

    def _add_to_crc(self, level: int) -> None:
        crc = self.crc
        feedback = level ^ (crc >= self.crc_top)
        self.crc = ((crc & (self.crc_top - 1)) << 1) ^ (self.polynomial * feedback)
