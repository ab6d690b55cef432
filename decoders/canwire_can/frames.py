"""Reads one frame from SOF to the end of its CRC (ISO 11898-1).

CC base      SOF ID11 RTR IDE=0           FDF=0    DLC data CRC15
CC extended  SOF ID11 SRR IDE=1 ID18 RTR  FDF=0 r0 DLC data CRC15
FD           the same, with RRS for RTR,  FDF=1 res=0 BRS ESI DLC data count CRC17 or CRC21
XL           SOF ID11 RRS IDE=0           FDF=1 XLF=1, and on in xl.py
"""

from collections.abc import Callable

from .bits import UNREADABLE, Broken, Line, Starved
from .checksums import FD_STUFF_COUNTS, fd_crc_width
from .edges import FrameEdges
from .events import CC, FD, FD_LENGTHS, XL, XlHeader  # noqa: F401 (named in a type comment)
from .fields import (
    BRS,
    CRC,
    DATA,
    DLC,
    ESI,
    EXT_ID,
    FDF,
    ID,
    IDE,
    RESERVED,
    RRS,
    RTR,
    SOF,
    SRR,
    STUFF_COUNT,
)
from .readings import Reading
from .stuffing import Destuffer
from .trace import FrameTrace

# A transmitter cuts BRS short at its own sample point, which can be as early as 60%.
_BRS_POINT = 0.5


class FrameReader:
    """After `read`, the attributes hold as much of the frame as there was; -1 stands for unread.

    `fault` is None, or the kind of the first fault, at `fault_tick` in `fault_field`. A wrong
    stuff count or CRC also sets `received` and `computed`.
    """

    def __init__(
        self, line: Line, read_xl: "Callable[[FrameReader, int], None]",
        *, trace: bool = False, measure: bool = False
    ) -> None:  # fmt: skip
        self.line = line
        self.read_xl = read_xl
        self.bits = Destuffer(line)
        self.tracing = trace
        self.measuring = measure
        self.usual_brs_ticks = 0.0
        self.failed_reads = 0
        self._forget(Reading(1.0))

    def _forget(self, reading: Reading) -> None:
        self.reading = reading
        self.nominal_ticks = reading.nominal_ticks
        self.id = self.dlc = -1
        self.format = CC
        self.extended = self.remote = self.brs = self.esi = self.complete = False
        self.data = bytearray()
        self.xl = None  # type: XlHeader | None
        self.fault = None  # type: str | None
        self.fast_index = -1
        self.fast_ticks = self.brs_ticks = 0.0
        self.control_bit = self.fast_bit = self.lead_bits = 0

    def read(self, index: int, reading: Reading) -> bool:
        """Whether a frame with the right CRC starts at this edge."""
        line = self.line
        self._forget(reading)
        self.bits.begin()
        if self.tracing:
            self.bits.trace = FrameTrace()
        line.edge_ticks = None
        if self.measuring:
            line.edge_ticks, line.edge_bits = [], []
        line.begin(index, reading.by_pulse, reading.skew, reading.ties_down)
        line.synchronise(line.edge(index), self.nominal_ticks, reading.point)
        try:
            self._read_fields()
        except Broken as broken:
            self.fail(broken.kind, line.start)
        except Starved:
            if not line.ended:
                raise
            self.fail("truncated-frame", line.start)
        if self.fault is not None:
            self.failed_reads += 1
        elif self.brs:
            self.usual_brs_ticks = self.brs_ticks
        return self.fault is None

    def fail(self, kind: str, tick: float) -> None:
        if self.fault is None:
            self.fault = kind
            self.fault_tick = tick
            self.fault_end_tick = self.line.next_start
            self.fault_field = self.bits.field
            self.fault_bit = self.bits.field_bits
            self.fault_level = self.line.level

    def check(self, kind: str, field: str, count: int, expected: int) -> int:
        """Reads a field whose value is known. A frame goes on after a wrong one, and so do we."""
        start = self.line.next_start
        value = self.bits.take(field, count)
        if self.bits.trace is not None:
            self.bits.trace.amend(1, field, (value, expected, count))
        if value != expected and self.fault is None:
            self.fail(kind, start)
            self.received, self.computed, self.checked_bits = value, expected, count
        return value

    def read_data(self, length: int) -> None:
        for _ in range(length):
            self.data.append(self.bits.take(DATA, 8))

    def edges(self) -> FrameEdges:
        """Of a frame that was read while `measuring`."""
        line = self.line
        edges = FrameEdges(line.edge_ticks or [], line.edge_bits, self.nominal_ticks)
        edges.control_bit, edges.glitches = self.control_bit, line.glitches
        if self.fast_ticks:
            edges.fast_bit, edges.fast_ticks = self.fast_bit, self.fast_ticks
        return edges

    def _read_fields(self) -> None:
        bits = self.bits
        if bits.take(SOF, 1):
            raise Broken("glitch")
        self.id = bits.take(ID, 11)
        rtr = bits.take(RTR, 1)
        if bits.take(IDE, 1):
            base, self.id, self.extended = self.id, -1, True
            self.id = base << 18 | bits.take(EXT_ID, 18)
            if bits.trace is not None:
                bits.trace.amend(3, SRR)
                bits.trace.amend(1, EXT_ID, self.id)
            rtr = bits.take(RTR, 1)
        if bits.take(FDF, 1):
            self._read_after_fdf(rtr)
        else:
            self.remote = rtr == 1
            self._read_cc()
        self.complete = True

    def _read_cc(self) -> None:
        bits = self.bits
        if self.extended:
            bits.take(RESERVED, 1)
        self.control_bit = self.line.bits
        self.dlc = bits.take(DLC, 4)
        bits.start_crc(15, 0, False)
        bits.add_header_to_crc()
        self.read_data(0 if self.remote else min(self.dlc, 8))
        self.check("crc-error", CRC, 15, bits.crc)
        if bits.run == 5:
            bits.take_stuff_bit()

    def _read_after_fdf(self, rrs: int) -> None:
        bits = self.bits
        self.format = FD
        if bits.trace is not None:
            bits.trace.amend(2 if self.extended else 3, RRS)
        self.control_bit = self.line.bits
        if not bits.take(RESERVED, 1):
            self._read_fd()
        elif self.extended:
            raise Broken("protocol-exception")
        else:
            self.format = XL
            self.read_xl(self, rrs)

    def _read_fd(self) -> None:
        bits, line, iso = self.bits, self.line, self.reading.iso
        point_ticks = line.point_ticks
        line.point_ticks = min(point_ticks, _BRS_POINT * line.bit_ticks)
        self.brs = bits.take(BRS, 1) == 1
        line.point_ticks = point_ticks
        if self.brs:
            self._switch_rate()
        self.esi = bits.take(ESI, 1) == 1
        self.dlc = bits.take(DLC, 4)
        length = FD_LENGTHS[self.dlc]
        width = fd_crc_width(length)
        bits.start_crc(width, 1 << (width - 1) if iso else 0, True)
        bits.add_header_to_crc()
        self.read_data(length)
        bits.start_fixed_stuffing(4, 0)
        if iso:
            self.check("stuff-count-error", STUFF_COUNT, 4, FD_STUFF_COUNTS[bits.stuff_bits & 7])
        self.check("crc-error", CRC, width, bits.crc)

    def _switch_rate(self) -> None:
        """Finds the end of BRS, which depends on sample points that only the transmitter knows.

        The next dominant edge is on the data phase's grid, so we count back from there. It ends
        BRS itself, unless ESI and perhaps some DLC bits are recessive too.
        """
        line, data_ticks = self.line, self.reading.data_ticks
        latest = line.start + 6.5 * self.nominal_ticks
        if line.edge(line.index) > latest:
            line.need(latest)
            data_ticks = data_ticks or self.nominal_ticks
            self.lead_bits, self.brs_ticks = 5, self.nominal_ticks
        else:
            self.fast_index = line.index
            if not data_ticks:
                raise Broken(UNREADABLE)
            recessive_ticks = line.edge(line.index) - line.start
            self.lead_bits = self.reading.lead_bits
            if self.lead_bits < 0:
                self.lead_bits = self._estimate_lead_bits(recessive_ticks, data_ticks)
            self.brs_ticks = min(
                recessive_ticks - self.lead_bits * data_ticks, self.nominal_ticks + data_ticks
            )
            if self.brs_ticks < 0.4 * self.nominal_ticks:
                raise Broken(UNREADABLE)
        self.fast_bit, self.fast_ticks = line.bits, data_ticks
        line.synchronise(line.start + self.brs_ticks, data_ticks, self.reading.data_point)

    def _estimate_lead_bits(self, recessive_ticks: float, data_ticks: float) -> int:
        usual = self.usual_brs_ticks
        if not usual:
            if recessive_ticks < 0.9 * self.nominal_ticks + 0.5 * data_ticks:
                return 0
            usual = 0.8 * self.nominal_ticks + 0.2 * data_ticks
        return max(0, min(5, int((recessive_ticks - usual) / data_ticks + 0.5)))
