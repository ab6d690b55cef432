"""The evidence that a PDO is cyclic: it comes soon after SYNC, at one rate, for long enough."""

from canwire.analysis.canopen.participants import Cycle, PdoRules
from canwire.analysis.canopen.pdo.first_turns import FirstTurns
from canwire.analysis.configuration.expectations import DEFAULT, LEARNED
from canwire.analysis.engine.timeline import NEVER
from canwire.analysis.statistics import Expected
from canwire_can.quantities import SECOND_NS

TURNS_OF_TRUST = 250
_LEAST_TURNS_TO_LEARN = 4
_SLOTS_TO_LEARN = 12
_SLOTS_AT_THE_END = 10
_TURNS_OF_PROBATION = 20


class Regularity:
    """`every` is 0 until it is known. The PDO could have been sent from `born_slot` on."""

    def __init__(self, rules: PdoRules, cycle: Cycle, born_slot: int) -> None:
        rule = self._rule = rules.every_syncs
        self.declared = rule is not None and rule.origin != DEFAULT
        self.every = rule.value if rule and self.declared else 0
        self.run = self.worst_delay_ns = 0
        """Regular turns in a row, and the longest delay while they were learned from."""
        self._repeats_data = self._from_the_start = False
        self._cycle, self._born_slot = cycle, born_slot
        self._first_slot = self._gap = self._irregular = 0
        self._data: bytes | None = None

    @property
    def expected(self) -> Expected | None:
        if not self.every:
            return None
        return self._rule if self._rule_is(self.every) else Expected(self.every, LEARNED)

    def count_turn(self, data: bytes) -> None:
        self.run += 1
        if not self._repeats_data:  # a PDO that is sent on change never does
            self._repeats_data, self._data = data == self._data, data

    def count_delay(self, delay_ns: int) -> None:
        self.worst_delay_ns = max(self.worst_delay_ns, delay_ns)

    def learn(self, data: bytes, gap: int, delay_ns: int) -> None:
        cycle = self._cycle
        self._repeats_data |= data == self._data
        self._data = data
        if not self._first_slot:
            self._first_slot = cycle.slot
        elif gap != self._gap or not gap or not (cycle.is_prompt(delay_ns) or self._rule_is(gap)):
            self._irregular += self.run > 0 and cycle.disturbed_slot < cycle.slot - gap
            self._gap, self.run, self.worst_delay_ns = gap, 1, 0
        else:
            self.run += 1
            self.count_delay(delay_ns)
            needed = self._turns_to_learn(gap) * (1 + self._irregular // 2)
            if self.run >= needed and cycle.period_ns:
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
        slots = _SLOTS_TO_LEARN * (1 if self._repeats_data or self._rule_is(gap) else 2)
        return max(_LEAST_TURNS_TO_LEARN, slots // gap)

    def _rule_is(self, gap: int) -> bool:
        return self._rule is not None and self._rule.value == gap

    def _adopt(self, gap: int) -> None:
        punctual = self._first_slot - self._born_slot <= 2 * gap + 1
        self.every, self._from_the_start = gap, punctual and self._irregular <= 2

    def unlearn(self) -> None:
        """It is not cyclic after all, or no longer. It needs a longer run to be believed again."""
        self.every = self.run = self._gap = 0
        self._irregular += 4
        self._born_slot = -NEVER

    def doubt(self) -> None:
        """It may be sent on change, and a second pause would show just that."""
        self.run, self._from_the_start = 0, False

    @property
    def is_proven(self) -> bool:
        return self.declared or self._repeats_data or self._rule_is(self.every or -1)

    @property
    def must_come(self) -> bool:
        """One that began by itself, and never repeats its data, may be sent only on change."""
        return self.is_proven or self._from_the_start

    @property
    def turns_of_probation(self) -> int:
        """How long it must stay regular after an upset, for that not to be just a quiet moment."""
        if self.is_proven or self.run >= TURNS_OF_TRUST:
            return 0
        return min(_TURNS_OF_PROBATION, SECOND_NS // (self.every * self._cycle.period_ns or 1))
