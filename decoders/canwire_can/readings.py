"""The ways in which one burst of edges can be read as bits."""

# Late enough for rising edges that lag by 65% of a bit, early enough for a clock 2.5% fast.
USUAL_POINT = 0.7
OTHER_POINTS = (0.5, 0.85, 0.3)
# A pulse of one and a half bits counts as one bit or as two: dominant too long, or too short.
SKEWS = (0.0, 0.25, -0.25)

COMMON_RATES = tuple(
    1000.0 * rate
    for rate in (
        (5, 10, 20, 25, 100 / 3, 40, 1000 / 21, 50, 62.5, 75, 250 / 3, 2000 / 21, 100, 125, 150)
        + (200, 250, 300, 1000 / 3, 400, 500, 625, 2000 / 3, 750, 800, 1000, 1250, 1500, 1600)
        + (2000, 2500, 3000, 10000 / 3, 4000, 5000, 6000, 20000 / 3, 8000, 10000, 12000)
        + (40000 / 3, 15000, 16000, 20000)
    )
)
# 4% apart from 4.5 kbit/s to 22 Mbit/s, so that any rate is within a receiver's tolerance of one.
OTHER_RATES = tuple(4500 * 1.04**step for step in range(218))


def nearest_common(rate: float, tolerance: float) -> float:
    common = min(COMMON_RATES, key=lambda common: abs(rate / common - 1))
    return common if abs(rate / common - 1) <= tolerance else rate


class Reading:
    """Bit times in ticks (0 while unknown), and how to turn edges into bits.

    Normally bits are sampled as a controller does, at `point` and `data_point`. With `by_pulse`,
    each pulse is rounded to whole bits instead, after `skew` was taken off the dominant ones and
    added to the recessive ones. With no skew, half a bit rounds up, unless `ties_down`.
    `lead_bits` is the number of recessive bits right after BRS, or -1 to estimate it.
    """

    def __init__(self, nominal_ticks: float) -> None:
        self.nominal_ticks = nominal_ticks
        self.data_ticks = 0.0
        self.xl_ticks = 0.0
        self.point = USUAL_POINT
        self.data_point = USUAL_POINT
        self.by_pulse = False
        self.skew = 0.0
        self.ties_down = False
        self.lead_bits = -1
        self.iso = True

    def but(self, **changes: float) -> "Reading":
        other = Reading.__new__(Reading)
        other.__dict__ = dict(self.__dict__, **changes)
        return other
