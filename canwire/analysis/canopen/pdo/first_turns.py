"""Keeps the first frames of a PDO until its rate is known, so that a fault among them is found.

They are kept only while they look like those of a cyclic PDO with at most one slip. Any other PDO
fails that test within a few frames, and then holds nothing back.
"""

from itertools import pairwise

from canwire.analysis.canopen.participants import Cycle, Sighting
from canwire.analysis.engine.timeline import NEVER
from canwire_can.events import Frame

_MOST_SIGHTINGS = 64


class FirstTurns:
    """`every` is the first gap, in SYNCs. `hold_ns` is the earliest time that may hold a fault."""

    def __init__(self, cycle: Cycle) -> None:
        self.sightings: list[Sighting] = []
        self.every = 0
        self.hold_ns = NEVER
        self._cycle = cycle
        self._odd: list[int] = []
        """The places of the sightings that came after another gap."""
        self._began_anew = False

    @property
    def regular_turns(self) -> int:
        return len(self.sightings) - 1 - len(self._odd)

    @property
    def slip(self) -> list[Sighting]:
        """From the last sighting before the slip to the first regular one after it."""
        if not self._odd:
            return []
        first = self._odd[0]
        left_out = self.sightings[first].slot - self.sightings[first - 1].slot == 2 * self.every
        return self.sightings[first - 1 : first + (1 if left_out and len(self._odd) == 1 else 2)]

    def is_held(self, frame: Frame) -> bool:
        """Whether a finding can still be put on it."""
        return frame.time_ns >= self.hold_ns

    @property
    def has_ceased(self) -> bool:
        return bool(self.every) and self._cycle.slot > self.sightings[-1].slot + 2 * self.every

    def add(self, sighting: Sighting) -> bool:
        """Returns whether it still looks cyclic."""
        sightings = self.sightings
        sightings.append(sighting)
        if not self._fits():
            if self._began_anew:
                return False
            del sightings[0]  # many nodes send each PDO once when they are started
            self._began_anew = True
            if not self._fits():
                return False
        self.hold_ns = min(self.hold_ns, sighting.frame.time_ns)
        if not self.every:
            self.hold_ns = NEVER
        elif self._is_plain:
            sync_ns = sighting.frame.time_ns - sighting.delay_ns
            self.hold_ns = sync_ns + (2 * self.every - 1) * self._cycle.period_ns // 2
        return len(sightings) < _MOST_SIGHTINGS

    def _fits(self) -> bool:
        gaps = [late.slot - early.slot for early, late in pairwise(self.sightings)]
        self.every = every = gaps[0] if gaps else 0
        self._odd = odd = [place for place, gap in enumerate(gaps, 1) if gap != every]
        offsets = [gaps[place - 1] - every for place in odd]
        if gaps and not every:
            return False
        slow = [seen for seen in self.sightings if not self._cycle.is_prompt(seen.delay_ns)]
        if len(slow) + bool(odd) > 1 or (odd and odd[-1] - odd[0] > 1):
            return False
        return offsets in ([], [every], [1], [-1], [1, -1], [-1, 1])

    @property
    def _is_plain(self) -> bool:
        lengths = {len(seen.frame.data) for seen in self.sightings}
        delays = [seen.delay_ns for seen in self.sightings]
        steady = 10 * (max(delays) - min(delays)) < self._cycle.period_ns
        return steady and len(lengths) == 1 and not self._odd
