"""What a synchronous PDO did between two regular turns, and the verdict on that."""

from dataclasses import dataclass, field
from itertools import pairwise

from canwire.analysis.canopen.participants import Sighting
from canwire.analysis.canopen.pdo.regularity import TURNS_OF_TRUST, Regularity
from canwire_can.events import Frame

EARLY, LATE, MISSING = "pdo-early", "pdo-late", "pdo-missing"
_MOST_SIGHTINGS = 6


@dataclass
class Verdict:
    kind: str
    frame: Frame
    """The PDO, or for a missing one the SYNC that ended its slot."""
    slots: int = 0
    """By how many it was off; for a missing one, how many turns it left out (0: all the rest)."""
    cause: str = ""
    usual_gap: int | None = None
    """Set where it keeps to another rate than the declared one."""

    def may_be_a_pause(self, regularity: Regularity) -> bool:
        """Of a PDO that is sent on change."""
        return self.kind == MISSING and self.slots != 1 and not regularity.is_proven


@dataclass
class Upset:
    anchor_slot: int
    anchor_ns: int
    sightings: list[Sighting] = field(default_factory=list)
    missed_at: Frame | None = None
    cause: str = ""

    def is_settled(self, every: int) -> bool:
        slots = [self.anchor_slot, *(sighting.slot for sighting in self.sightings)]
        on_grid = every > 1 and slots[-1] > slots[0] and not (slots[-1] - slots[0]) % every
        return on_grid or slots[-1] - slots[-2] == every or len(slots) > _MOST_SIGHTINGS

    def judge(self, regularity: Regularity, period_ns: int) -> Verdict | None:
        """None if the upset only shows that this is no cyclic PDO."""
        sightings, every = self.sightings, regularity.every
        slots = [self.anchor_slot, *(sighting.slot for sighting in sightings)]
        gaps = [late - early for early, late in pairwise(slots)]
        surplus = len(sightings) - max(1, round((slots[-1] - slots[0]) / every))
        if every > 1 and len(sightings) == 1 and gaps[0] < every:
            surplus = 0
        odd, off = next(
            (
                (sighting, sighting.slot - slots[0] - turn * every)
                for turn, sighting in enumerate(sightings, 1)
                if sighting.slot != slots[0] + turn * every
            ),
            (sightings[0], 0),
        )
        irregular = len(sightings) >= _MOST_SIGHTINGS and gaps[-1] != every
        if not regularity.declared and (
            irregular or surplus > 0 or self._runs_on_a_timer(regularity, period_ns, off)
        ):
            return None
        if irregular or (len(gaps) > 1 and gaps[-1] == gaps[-2] != every and surplus):
            return Verdict(EARLY if off < 0 else LATE, odd.frame, abs(off), usual_gap=gaps[-1])
        if surplus < 0 and self.missed_at is not None:
            trusted = regularity.must_come or (surplus == -1 and regularity.run >= TURNS_OF_TRUST)
            return Verdict(MISSING, self.missed_at, -surplus, self.cause) if trusted else None
        if off > 0:
            return Verdict(LATE, odd.frame, off, odd.cause)
        return Verdict(EARLY, odd.frame, -off)

    def _runs_on_a_timer(self, regularity: Regularity, period_ns: int, off: int) -> bool:
        """A timer drifts past SYNC with no change of pace, and an event starts it anew."""
        every, last = regularity.every, self.sightings[-1]
        times = [self.anchor_ns, *(sighting.frame.time_ns for sighting in self.sightings)]
        pace_ns = every * period_ns
        if all(abs(late - early - pace_ns) < period_ns / 4 for early, late in pairwise(times)):
            return True
        shifted = (last.slot - self.anchor_slot) % every
        slow = last.delay_ns > regularity.worst_delay_ns + period_ns / 10
        return bool(shifted) and (off < 0 or slow)
