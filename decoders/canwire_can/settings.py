"""What a receiver is told: the capture's clock, and the user's overrides."""

from fractions import Fraction


class Clock:
    """Converts ticks, the unit of a capture's edges, to nanoseconds and sample numbers."""

    def __init__(
        self,
        tick_rate: float,
        *,
        ticks_per_sample: float = 1,
        sampled: bool = True,
        start_ns: int = 0
    ) -> None:  # fmt: skip
        self.tick_rate = tick_rate
        self.ticks_per_sample = ticks_per_sample
        self.sample_rate = tick_rate / ticks_per_sample
        self.sampled = sampled
        self.tick_ns = 1e9 / tick_rate
        exact = 10**9 / Fraction(tick_rate)
        self._numerator, self._denominator = 2 * exact.numerator, 2 * exact.denominator
        self._offset = start_ns * self._denominator + exact.denominator
        # For a caller that cannot afford to call `time_ns`.
        self.terms = self._numerator, self._offset, self._denominator

    def time_ns(self, tick: int) -> int:
        return (tick * self._numerator + self._offset) // self._denominator

    def sample(self, tick: int) -> "int | None":
        return round(tick / self.ticks_per_sample) if self.sampled else None


class Settings:
    """Rates are per second, sample points shares of a bit. None leaves a value to detection."""

    def __init__(
        self,
        *,
        bitrate: "float | None" = None,
        data_bitrate: "float | None" = None,
        xl_bitrate: "float | None" = None,
        sample_point: "float | None" = None,
        data_sample_point: "float | None" = None,
        invert: "bool | None" = None,
        fd_light: bool = False,
        trace: bool = False,
        measure: bool = False
    ) -> None:  # fmt: skip
        self.bitrate = bitrate
        self.data_bitrate = data_bitrate
        self.xl_bitrate = xl_bitrate
        self.sample_point = sample_point
        self.data_sample_point = data_sample_point
        self.invert = invert
        self.fd_light = fd_light
        # Keep the span of every bit and field, for `take_spans`.
        self.trace = trace
        # Give every frame its edges, as `Frame.signal`.
        self.measure = measure
