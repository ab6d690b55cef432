"""Follows the turns of one synchronous PDO, and says what happened when it leaves them.

A PDO that is absent from its slot may be late, missing or stopped, and one that is not declared
may not be cyclic at all. So whatever comes after the last regular turn is gathered into an upset,
which is judged as a whole once the PDO is regular again.
"""

from dataclasses import dataclass, field
from itertools import pairwise

from canwire.analysis.expectations import LEARNED
from canwire.analysis.first_turns import FirstTurns
from canwire.analysis.network import Cycle, PdoStream, Sighting
from canwire.analysis.statistics import Expected
from canwire.analysis.timeline import NEVER, SECOND_NS
from canwire_can.events import Frame
from canwire_canopen.settings import FROM_EDS

EARLY, LATE, MISSING = "pdo-early", "pdo-late", "pdo-missing"

_LEAST_TURNS_TO_LEARN = 4
_SLOTS_TO_LEARN = 12
_SLOTS_AT_THE_END = 10
_MOST_SIGHTINGS = 6
_TURNS_OF_TRUST = 250
_TURNS_OF_PROBATION = 20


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


@dataclass
class Upset:
    anchor_slot: int
    anchor_ns: int
    sightings: list[Sighting] = field(default_factory=list)
    missed_at: Frame | None = None
    cause: str = ""
    excused: bool = False
    verdict: Verdict | None = None
    calm_turns_owed: int = 0


class Turns:
    """`every` is 0 until it is known. `due` is the slot of the next turn.

    `born_slot` is the one from which the PDO could have been sent.
    """

    def __init__(self, pdo: PdoStream, cycle: Cycle, born_slot: int) -> None:
        declared = pdo.rules.every_syncs
        self.pdo = pdo
        self.declared = declared is not None and declared.origin != FROM_EDS
        self.every = declared.value if declared and self.declared else 0
        self.acyclic = declared is not None and not declared.value
        self.due = NEVER
        self.upset: Upset | None = None
        self.last_slot = 0
        self.run = 0
        """Regular turns in a row."""
        self.repeats_data = False
        """A PDO that is sent on change never does."""
        self.from_the_start = False
        self.off_rate = False
        self.first: FirstTurns | None = None if self.declared or self.acyclic else FirstTurns(cycle)
        self._cycle = cycle
        self._born_slot = born_slot
        self._first_slot = self._gap = self._irregular = self._worst_delay_ns = 0
        self._data: bytes | None = None
        if self.declared or self.acyclic:
            pdo.every_syncs = declared if self.every else None

    def keep_turn(self, frame: Frame) -> None:
        self.last_slot = self.due
        self.due += self.every
        self.run += 1
        if not self.repeats_data:
            self.repeats_data, self._data = frame.data == self._data, frame.data

    def anchor(self, slot: int) -> None:
        """Takes this slot for a regular turn."""
        cycle = self._cycle
        self.last_slot, self.due = slot, slot + self.every
        if self.pdo.start_slot is None:
            count = (cycle.counter or cycle.slot) - (cycle.slot - slot)
            self.pdo.start_slot = (count - 1) % self.every + 1

    def learn(self, frame: Frame, delay_ns: int) -> None:
        """Cyclic is what comes soon after SYNC, at one rate, for long enough."""
        cycle = self._cycle
        gap, first = cycle.slot - self.last_slot, not self._first_slot
        self.repeats_data |= frame.data == self._data
        self.last_slot, self._data = cycle.slot, frame.data
        if first:
            self._first_slot = cycle.slot
            return
        if gap != self._gap or not gap or not (cycle.is_prompt(delay_ns) or self._default_is(gap)):
            self._irregular += self.run > 0 and cycle.disturbed_slot < cycle.slot - gap
            self._gap, self.run, self._worst_delay_ns = gap, 1, 0
            return
        self.run += 1
        self._worst_delay_ns = max(self._worst_delay_ns, delay_ns)
        if self.run >= self._turns_to_learn(gap) * (1 + self._irregular // 2) and cycle.period_ns:
            self._adopt(gap)

    def learn_from(self, first: FirstTurns, *, at_the_end: bool) -> None:
        """One slip does not make it begin again. At the end, less will have to do."""
        if not first.every or not self._cycle.period_ns:
            return
        needed = self._turns_to_learn(first.every)
        if at_the_end:
            needed = max(_LEAST_TURNS_TO_LEARN, _SLOTS_AT_THE_END // first.every)
        if first.regular_turns >= needed:
            self.run, self._irregular = first.regular_turns, 0
            self._adopt(first.every)

    def _turns_to_learn(self, gap: int) -> int:
        slots = _SLOTS_TO_LEARN * (1 if self.repeats_data or self._default_is(gap) else 2)
        return max(_LEAST_TURNS_TO_LEARN, slots // gap)

    def _default_is(self, gap: int) -> bool:
        default = self.pdo.rules.every_syncs
        return default is not None and default.value == gap

    def _adopt(self, gap: int) -> None:
        pdo, self.every = self.pdo, gap
        punctual = self._first_slot - self._born_slot <= 2 * gap + 1
        self.from_the_start = punctual and self._irregular <= 2
        pdo.every_syncs = pdo.rules.every_syncs if self._default_is(gap) else Expected(gap, LEARNED)
        pdo.start_slot = None
        self.anchor(self.last_slot)

    def upset_among(self, first: FirstTurns) -> Upset | None:
        """The slip among its first turns, with its verdict, if the PDO is to blame."""
        if not first.slip:
            return None
        cycle, (before, *sightings) = self._cycle, first.slip
        if not cycle.was_steady(before.slot, sightings[-1].slot):
            return None
        upset = Upset(before.slot, before.frame.time_ns, sightings, cause=sightings[0].trouble)
        if sightings[0].slot > before.slot + self.every:
            upset.missed_at = cycle.sync_of(before.slot + self.every + 1)
        self._worst_delay_ns = max(self._worst_delay_ns, before.delay_ns)
        upset.verdict = self.judge(upset)
        return upset if upset.verdict and first.is_held(upset.verdict.frame) else None

    def unlearn(self) -> None:
        """It is not cyclic after all, or no longer. It needs a longer run to be believed again."""
        self.due, self.upset = NEVER, None
        if not self.declared:
            self.every = self.run = self._gap = 0
            self._irregular += 4
            self._born_slot = -NEVER
            self.pdo.every_syncs = self.pdo.start_slot = None

    @property
    def is_proven(self) -> bool:
        return self.declared or self.repeats_data or self._default_is(self.every or -1)

    @property
    def must_come(self) -> bool:
        """One that began by itself, and never repeats its data, may be sent only on change."""
        return self.is_proven or self.from_the_start

    @property
    def turns_of_probation(self) -> int:
        """How long it must stay regular after an upset, for that not to be just a quiet moment."""
        if self.is_proven or self.run >= _TURNS_OF_TRUST:
            return 0
        return min(_TURNS_OF_PROBATION, SECOND_NS // (self.every * self._cycle.period_ns or 1))

    def is_settled(self, upset: Upset) -> bool:
        slots = [upset.anchor_slot, *(sighting.slot for sighting in upset.sightings)]
        on_grid = (
            self.every > 1 and slots[-1] > slots[0] and not (slots[-1] - slots[0]) % self.every
        )
        return on_grid or slots[-1] - slots[-2] == self.every or len(slots) > _MOST_SIGHTINGS

    def judge(self, upset: Upset) -> Verdict | None:
        """None if the upset only shows that this is no cyclic PDO."""
        sightings, every = upset.sightings, self.every
        slots = [upset.anchor_slot, *(sighting.slot for sighting in sightings)]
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
        if not self.declared and (irregular or surplus > 0 or self._runs_on_a_timer(upset, off)):
            return None
        if irregular or (len(gaps) > 1 and gaps[-1] == gaps[-2] != every and surplus):
            return Verdict(EARLY if off < 0 else LATE, odd.frame, abs(off), usual_gap=gaps[-1])
        if surplus < 0 and upset.missed_at is not None:
            trusted = self.must_come or (surplus == -1 and self.run >= _TURNS_OF_TRUST)
            return Verdict(MISSING, upset.missed_at, -surplus, upset.cause) if trusted else None
        if off > 0:
            return Verdict(LATE, odd.frame, off, odd.cause)
        return Verdict(EARLY, odd.frame, -off)

    def _runs_on_a_timer(self, upset: Upset, off: int) -> bool:
        """A timer drifts past SYNC with no change of pace, and an event starts it anew."""
        period_ns, last = self._cycle.period_ns, upset.sightings[-1]
        times = [upset.anchor_ns, *(sighting.frame.time_ns for sighting in upset.sightings)]
        pace_ns = self.every * period_ns
        if all(abs(late - early - pace_ns) < period_ns / 4 for early, late in pairwise(times)):
            return True
        shifted = (last.slot - upset.anchor_slot) % self.every
        slow = last.delay_ns > self._worst_delay_ns + period_ns / 10
        return bool(shifted) and (off < 0 or slow)
