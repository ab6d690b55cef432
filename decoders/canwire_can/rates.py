"""Which rates are the bus's own, where frames come at more than one."""

from .events import Frame
from .readings import Reading
from .settings import Clock

_SAME_RATE = 0.05
_NAMES = ("bitrate", "data_bitrate")


class BusRates:
    """The bus's rate is the last acknowledged one, and until there is one, the first.

    `ticks`, `acknowledged` and `mixed` have one entry for the nominal and one for the data phase.
    """

    def __init__(self, clock: Clock) -> None:
        self.ticks = [0.0, 0.0]
        self.acknowledged = [False, False]
        self.mixed = [False, False]
        self._clock = clock

    def add(self, frame: Frame, reading: Reading) -> Reading:
        """Notes on a frame what sets it apart. Returns the reading at the bus's own rates."""
        times = [reading.nominal_ticks] + [reading.data_ticks] * frame.brs
        foreign = False
        for phase, ticks in enumerate(times):
            differs = abs((self.ticks[phase] or ticks) / ticks - 1) > _SAME_RATE
            self.mixed[phase] |= differs
            if frame.accepted and frame.ack is not None:
                self.acknowledged[phase] = True
                self.ticks[phase] = ticks
            elif differs:
                foreign = True
            elif not foreign:
                self.ticks[phase] = ticks
            if differs or (self.mixed[phase] and not self.acknowledged[phase]):
                frame.rates = dict(frame.rates or {})
                frame.rates[_NAMES[phase]] = round(self._clock.tick_rate / ticks)
        return self.own(reading) if foreign else reading

    def own(self, reading: Reading) -> Reading:
        return reading.but(nominal_ticks=self.ticks[0], data_ticks=self.ticks[1])
