"""Tells a controller's TXD pin from a bus.

TXD shows one node's share of the traffic: its frames without their ACK, headers that stop where
it lost arbitration, and lone pulses where it acknowledged. On a bus, each of these would be
answered by an error flag or a retry.
"""

from . import fields
from .events import Frame
from .frames import FrameReader
from .tail import TailReader

FRAME, HEADER, PULSE = "frames", "headers", "pulses"
# Begins the message of a finding that would be an error on a bus.
HARMLESS = "on TXD, "
MEANINGS = {
    HEADER: "a header that stops: this node lost arbitration",
    PULSE: "a lone dominant bit: this node's ACK",
}
MESSAGE = (
    "this looks like a controller's TXD pin, which shows one node's bits only, so what is missing "
    "here is no error. Probe RXD to see the bus"
)

# Where the sixth recessive bit can fall, after a sender has lost arbitration.
_SOON_AFTER_ARBITRATION = (fields.ID, fields.RTR, fields.IDE, fields.EXT_ID, fields.FDF) + (
    fields.RESERVED, fields.ADS, fields.BRS, fields.ESI, fields.DLC
)  # fmt: skip
_FEWEST_SIGNS = 3
_SIGNS_PER_OBJECTION = 4
# An error-passive sender tries again after its flag, the delimiter, intermission and 8 more bits.
_RETRY_BITS = 27.5


class TxdSigns:
    """Counts what the receiver saw. It is a sign once the next SOF shows that no node objected."""

    def __init__(self, *, known: bool = False) -> None:
        self.counts = {FRAME: 0, HEADER: 0, PULSE: _FEWEST_SIGNS * known}
        self._objections = 0
        self._pending = None  # type: str | None
        self._frame = None  # type: Frame | None
        self._quiet_tick = -float("inf")

    @property
    def convincing(self) -> bool:
        signs = sum(self.counts.values())
        needed = max(_FEWEST_SIGNS, _SIGNS_PER_OBJECTION * self._objections)
        return self.counts[PULSE] > 0 and signs >= needed

    def add_frame(self, frame: Frame, sof_tick: int, tail: TailReader) -> None:
        self._add(FRAME, (sof_tick, tail.quiet_tick), tail.bit_ticks, frame)

    def add_broken_frame(self, sof_tick: int, reader: FrameReader) -> "str | None":
        """Returns what it would be on a TXD pin."""
        line, sign, bit_ticks = reader.line, None, reader.nominal_ticks
        rise = line.edge(max(line.index - 1, 0))
        if reader.fault_level and reader.fault in ("stuff-error", "protocol-exception"):
            if rise - sof_tick < 1.5 * bit_ticks:
                sign = PULSE
            elif reader.fault_field in _SOON_AFTER_ARBITRATION:
                sign = HEADER
        self._add(sign, (sof_tick, rise), bit_ticks, None)
        if sign is None and reader.fault != "truncated-frame":
            self.add_objection(rise)
        return sign

    def _add(
        self, sign: "str | None", span: "tuple[float, float]", bit_ticks: float,
        frame: "Frame | None"
    ) -> None:  # fmt: skip
        """`span` goes from SOF to the last dominant bit, or for a frame to its ACK slot."""
        soon = span[0] - self._quiet_tick < _RETRY_BITS * bit_ticks
        before = self._frame
        same = before and frame and (before.id, before.data) == (frame.id, frame.data)
        if soon and (same or sign == PULSE or self._pending == HEADER):
            self._objections += 1
            sign = None
        elif self._pending is not None:
            self.counts[self._pending] += 1
        self._pending, self._frame, self._quiet_tick = sign, frame, span[1]

    def add_objection(self, end_tick: float) -> None:
        """A flag, or something that no controller puts on its TXD."""
        self._objections += 1
        self._pending, self._quiet_tick = None, end_tick

    def end(self) -> None:
        if self._pending is not None:
            self.counts[self._pending] += 1
            self._pending = None
