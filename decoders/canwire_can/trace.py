"""What a receiver keeps only on request: the span of each bit and field.

A span is `(name, start_tick, end_tick, value)`. Its name is one from `fields`, or FRAME or FINDING
with the event as its value. The value of a field that broke off is None.
"""

from .fields import BIT, BROKEN_SOF

FRAME = "frame"
FINDING = "finding"


class FrameTrace:
    """Collects one frame. A bit ends where the next begins, so spans are made at the end."""

    def __init__(self) -> None:
        self.bits = []  # type: list[tuple[str, float, int]]
        self._fields = []  # type: list[tuple[str, int, int, object]]
        self._open = None  # type: str | None
        self._first_bit = 0

    def open_field(self, name: str) -> None:
        self._open = name
        self._first_bit = len(self.bits)

    def close_field(self, value: object) -> None:
        if self._open is not None:
            self._fields.append((self._open, self._first_bit, len(self.bits), value))
            self._open = None

    def amend(self, back: int, name: str, value: object = None) -> None:
        """Some fields can be named, or described in full, only once later ones are known."""
        _, first, stop, old_value = self._fields[-back]
        self._fields[-back] = (name, first, stop, old_value if value is None else value)

    def add_field(self, name: str, start: float, bit_ticks: float, levels: "list[int]") -> None:
        """A field whose bits were judged as pulses, not sampled one by one."""
        if levels:
            self.open_field(name)
            self.bits += [(BIT, start + n * bit_ticks, level) for n, level in enumerate(levels)]
            self.close_field(min(levels))

    def mark_broken(self) -> None:
        if self._fields:
            self.amend(len(self._fields), BROKEN_SOF)

    def spans(
        self, end_tick: float, flag_tick: float = float("inf")
    ) -> "list[tuple[str, float, float, object]]":
        """From `flag_tick` on, the bits belong to an error flag, and not to a field."""
        self.close_field(None)
        bounds = [bit[1] for bit in self.bits] + [end_tick]
        spans = [
            (name, start, end, level) for (name, start, level), end in zip(self.bits, bounds[1:])
        ]  # type: list[tuple[str, float, float, object]]
        for name, first, stop, value in self._fields:
            if bounds[stop] <= flag_tick or not first:
                spans.append((name, bounds[first], bounds[stop], value))
            elif bounds[first] < flag_tick:
                spans.append((name, bounds[first], flag_tick, None))
        return spans
