"""Tells a controller's TXD pin from a bus.

TXD shows one node's share of the traffic: its frames without their ACK, headers that stop where
it lost arbitration, and lone pulses where it acknowledged. On a bus, each of these would be
answered by an error flag or a retry.
"""

from .events import Frame

FRAME, HEADER, PULSE = "frames", "headers", "pulses"
MEANINGS = {
    HEADER: "a header that stops: this node lost arbitration",
    PULSE: "a lone dominant bit: this node's ACK",
}
MESSAGE = (
    "this looks like a controller's TXD pin, which shows one node's bits only, so what is missing "
    "here is no error. Probe RXD to see the bus"
)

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

    def add(
        self, sign: "str | None", span: "tuple[float, float]", bit_ticks: float,
        frame: "Frame | None" = None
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
