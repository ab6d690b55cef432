"""A frame as it was on the wire, kept on request."""


class FrameEdges:
    """The edges of one frame, from SOF to the end of its CRC, for judging signal quality.

    `ticks[n]` begins wire bit number `bits[n]`, counted from SOF with stuff bits. Even n go to
    dominant. Glitches are counted, not listed. Only one node sends from `control_bit` on. Bits from
    `fast_bit` on last `fast_ticks`; without a rate switch, `fast_bit` is beyond the last edge.
    """

    __slots__ = (
        "bits",
        "control_bit",
        "fast_bit",
        "fast_ticks",
        "fd_light",
        "glitches",
        "nominal_ticks",
        "sample_ticks",
        "tick_ns",
        "ticks",
    )

    def __init__(self, ticks: "list[int]", bits: "list[int]", nominal_ticks: float) -> None:
        self.ticks = ticks
        self.bits = bits
        self.nominal_ticks = self.fast_ticks = nominal_ticks
        self.control_bit = 0
        self.fast_bit = bits[-1] + 1
        self.glitches = 0
        self.fd_light = False
        self.tick_ns = 1.0
        self.sample_ticks = 1.0

    def measured_bit_ticks(self, *, fast: bool) -> "tuple[float, float]":
        """The bit time in one phase, and how far its dominant edges stray, in bits on average."""
        falls = [
            (tick, bit)
            for tick, bit in zip(self.ticks[::2], self.bits[::2])
            if (bit >= self.fast_bit) == fast
        ]
        if len(falls) < 2:
            return self.fast_ticks if fast else self.nominal_ticks, 0.0
        bit_ticks = (falls[-1][0] - falls[0][0]) / (falls[-1][1] - falls[0][1])
        strays = [
            abs((after[0] - before[0]) / bit_ticks - (after[1] - before[1]))
            for before, after in zip(falls, falls[1:])
        ]
        return bit_ticks, sum(strays) / len(strays)
