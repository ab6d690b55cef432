"""Follows the turns of one synchronous PDO. It is in one of these states:

    ACYCLIC    declared not to be cyclic, and never judged
    LEARNING   its rate is unknown. Its first turns are kept, to be judged once it is known
    ADRIFT     its rate is known, but not its place: the next frame is taken for a regular turn
    REGULAR    it keeps its turns
    UPSET      it has left them. It may be late, missing, stopped, or not cyclic at all, so what
               comes is gathered, and judged as a whole once it is regular again
    PROBATION  the verdict waits until enough regular turns show that it is cyclic indeed

A restart of the PDO ends the machine, and the next frame begins a new one.
"""

from typing import Protocol

from canwire.analysis.canopen.layer import CanopenCheck
from canwire.analysis.canopen.participants import PdoStream, Sighting
from canwire.analysis.canopen.pdo.first_turns import FirstTurns
from canwire.analysis.canopen.pdo.regularity import Regularity
from canwire.analysis.canopen.pdo.upset import EARLY, MISSING, Upset, Verdict
from canwire.analysis.configuration import LAST_SYNCHRONOUS_TYPE
from canwire_can.events import Frame
from canwire_can.quantities import SECOND_NS

ACYCLIC, LEARNING, ADRIFT, REGULAR, UPSET, PROBATION = range(6)

_NO_SLOT = 1 << 62
_STOPPED_AFTER_TURNS = 3
_LONGEST_PAUSE_NS = SECOND_NS // 2


class Teller(Protocol):
    def tell(self, turns: "Turns", verdict: Verdict) -> None: ...

    def has_told(self, pdo: PdoStream, time_ns: int) -> bool: ...


class Turns:
    """Others only read it. `due` is the slot of the next turn."""

    def __init__(self, pdo: PdoStream, check: CanopenCheck, teller: Teller) -> None:
        rule = pdo.rules.every_syncs
        self.pdo = pdo
        self.due = _NO_SLOT
        self.last_slot = 0
        self.regularity = Regularity(pdo.rules, check.network.cycle, pdo.node.changed_slot)
        self._check, self._teller, self._cycle = check, teller, check.network.cycle
        self._holds = check.bus.holds
        self._acyclic = rule is not None and not rule.value
        self._first: FirstTurns | None = None
        self._upset: Upset | None = None
        self._verdict: Verdict | None = None
        self._calm_turns_owed = 0
        self._excused = self._off_rate = False
        if self.regularity.declared or self._acyclic:
            pdo.pace.every_syncs = self.regularity.expected
        else:
            self._first = FirstTurns(self._cycle)

    @property
    def state(self) -> int:
        if not self.regularity.every:
            return ACYCLIC if self._acyclic else LEARNING
        if self.due == _NO_SLOT or not self.last_slot or self._off_rate:
            return ADRIFT
        return REGULAR if self._upset is None else PROBATION if self._verdict else UPSET

    def expect(self) -> None:
        """Its node says that it is operational, so a declared PDO is due."""
        cycle, every = self._cycle, self.regularity.every
        if self.regularity.declared and every and not self.last_slot and self.due == _NO_SLOT:
            # With a counter, a PDO may wait for its start value.
            wait = cycle.overflow.value if cycle.overflow else LAST_SYNCHRONOUS_TYPE
            self.due = cycle.slot + every + (wait if cycle.counter else 0) + 1

    def add_frame(self, frame: Frame) -> None:
        cycle, pace = self._cycle, self.pdo.pace
        delay_ns, pace.in_turn = frame.time_ns - cycle.start_ns if cycle.slot else 0, False
        if not cycle.slot or (cycle.period_ns and 2 * delay_ns > 3 * cycle.period_ns):
            if self.last_slot:  # there is no SYNC to count by
                self._forget_first_turns()
            self.drift()
            return
        pace.delays.add(delay_ns)
        if cycle.slot == self.due and self._upset is None and self.last_slot:
            self._keep_turn(frame)
        elif (state := self.state) == ACYCLIC:
            pace.in_turn = self.pdo.rules.synchronous
        elif self.pdo.node.is_halted(frame.time_ns):
            self.due = _NO_SLOT
        elif state == LEARNING:
            self._learn(frame, delay_ns)
        elif state == ADRIFT:
            self._off_rate &= cycle.slot - self.last_slot != self.regularity.every
            self._anchor(cycle.slot)
            pace.in_turn = True
            self._close()
        elif state == PROBATION:
            self._serve_probation(frame)
        else:
            self._sight(frame, delay_ns)

    def miss(self, sync: Frame) -> None:
        """This SYNC ends the slot that was due, or a later one."""
        cycle, pdo, every = self._cycle, self.pdo, self.regularity.every
        upset = self._upset or self._open(sync)
        if self._verdict is not None:
            self._unlearn()
        elif self._off_rate:
            self.drift()
        else:
            if upset.missed_at is None:
                upset.missed_at, upset.cause = sync, self._trouble_since(upset.anchor_ns)
            silent = cycle.slot - (
                upset.sightings[-1].slot if upset.sightings else self.due - every
            )
            if (
                silent > _STOPPED_AFTER_TURNS * every
                and silent * cycle.period_ns > _LONGEST_PAUSE_NS
                and not pdo.node.may_have_died(upset.missed_at.time_ns + cycle.period_ns)
            ):
                self._stop(upset)

    def excuse(self, verdict: Verdict) -> bool:
        """Returns whether it is upset like another PDO, and so needs no finding of its own."""
        upset = self._upset
        if upset is None or self._excused or (upset.missed_at is None) != (verdict.kind == EARLY):
            return False
        self._excused = True
        return True

    def conclude(self, *, restarted: bool = False) -> None:
        """Nothing more will be known: the PDO restarts, or SYNC or the input ends."""
        upset, cycle, regularity = self._upset, self._cycle, self.regularity
        if self._verdict is not None:
            self._tell(self._verdict)
        elif upset is None or restarted:
            return
        elif upset.sightings:
            plain = regularity.must_come and cycle.disturbed_slot < upset.anchor_slot
            verdict = upset.judge(regularity, cycle.period_ns) if plain else None
            if verdict is not None and (regularity.declared or verdict.kind != EARLY):
                self._tell(verdict)
        elif cycle.slot > max(self.due, cycle.disturbed_slot) + 1:
            self._stop(upset)

    def drift(self) -> None:
        self.due = _NO_SLOT
        self._close()

    def end_learning(self) -> None:
        if self._first is not None and self._first.sightings:
            self._review(self._first, at_the_end=True)
            self._forget_first_turns()

    def keeps_first_turns(self) -> bool:
        """Lets them go if the PDO has ceased."""
        if self._first is not None and self._first.has_ceased:
            self._forget_first_turns()
        return self._first is not None

    def _keep_turn(self, frame: Frame) -> None:
        self.last_slot = self.due
        self.due += self.regularity.every
        self.regularity.count_turn(frame.data)
        self.pdo.pace.in_turn = True

    def _anchor(self, slot: int) -> None:
        """Takes this slot for a regular turn."""
        cycle, pace, every = self._cycle, self.pdo.pace, self.regularity.every
        self.last_slot, self.due = slot, slot + every
        if pace.start_slot is None:
            pace.start_slot = ((cycle.counter or cycle.slot) - (cycle.slot - slot) - 1) % every + 1

    def _adopt_rate(self) -> None:
        if self.regularity.every:
            self.pdo.pace.every_syncs, self.pdo.pace.start_slot = self.regularity.expected, None
            self._anchor(self.last_slot)

    def _learn(self, frame: Frame, delay_ns: int) -> None:
        self.regularity.learn(frame.data, self._cycle.slot - self.last_slot, delay_ns)
        self.last_slot = self._cycle.slot
        self._adopt_rate()
        if self._first is not None:
            self._add_first_turn(frame, self._first)

    def _add_first_turn(self, frame: Frame, first: FirstTurns) -> None:
        cycle, wire = self._cycle, self._check.wire
        usual_ns = min((seen.delay_ns for seen in first.sightings), default=0)
        sighting = self._check.sight(frame)
        sighting.cause = wire.why_late(frame, cycle.start_ns + usual_ns)
        sighting.trouble = self._trouble_since(self.pdo.previous_ns)
        if first.add(sighting):
            self._holds[first] = first.hold_ns
            self._review(first, at_the_end=False)
        else:
            self._forget_first_turns()

    def _review(self, first: FirstTurns, *, at_the_end: bool) -> None:
        """Once the rate is known, judges the turns that it was learned from."""
        if not self.regularity.every:
            self.regularity.learn_from(first, at_the_end=at_the_end)
            self._adopt_rate()
        if self.regularity.every:
            self._check.bus.call("on_pdo_learned", self.pdo, first)
            self._upset = self._verdict = None
            if first.slip and self._cycle.was_steady(first.slip[0].slot, first.slip[-1].slot):
                self._judge_slip(first)
            self._forget_first_turns()

    def _judge_slip(self, first: FirstTurns) -> None:
        (before, *sightings), every = first.slip, self.regularity.every
        upset = Upset(before.slot, before.frame.time_ns, sightings, cause=sightings[0].trouble)
        if sightings[0].slot > before.slot + every:
            upset.missed_at = self._cycle.sync_of(before.slot + every + 1)
        self.regularity.count_delay(before.delay_ns)
        verdict = upset.judge(self.regularity, self._cycle.period_ns)
        if verdict is not None and first.is_held(verdict.frame):
            self._upset, self._holds[self] = upset, verdict.frame.time_ns
            self._excused = self._teller.has_told(self.pdo, verdict.frame.time_ns)
            self._sentence(verdict)

    def _forget_first_turns(self) -> None:
        self._holds.pop(self._first, None)
        self._first = None

    def _sight(self, frame: Frame, delay_ns: int) -> None:
        cycle, upset = self._cycle, self._upset or self._open(frame)
        due_ns = frame.time_ns - delay_ns - (cycle.slot - self.due) * cycle.period_ns
        cause = self._check.wire.why_late(frame, due_ns) if cycle.slot > self.due else ""
        upset.sightings.append(Sighting(cycle.slot, frame, delay_ns, cause))
        if not upset.is_settled(self.regularity.every):
            return
        verdict = upset.judge(self.regularity, cycle.period_ns)
        self._anchor(cycle.slot)
        self.pdo.pace.in_turn = verdict is not None and verdict.usual_gap is None
        if cycle.disturbed_slot >= upset.anchor_slot:
            self._close()
        elif verdict is None:
            self._unlearn()
        else:
            self._sentence(verdict)

    def _sentence(self, verdict: Verdict) -> None:
        self._verdict, self._calm_turns_owed = verdict, self.regularity.turns_of_probation
        if not self._calm_turns_owed:
            self._tell(verdict)

    def _serve_probation(self, frame: Frame) -> None:
        assert self._verdict is not None
        if self._cycle.slot != self.due:
            self._unlearn()
            return
        self._keep_turn(frame)
        self._calm_turns_owed -= 1
        if not self._calm_turns_owed or self.regularity.is_proven:
            self._tell(self._verdict)

    def _open(self, frame: Frame) -> Upset:
        self._upset = Upset(self.due - self.regularity.every, self.pdo.previous_ns)
        self._excused = self.pdo.sender.silence_told_ns > self.pdo.sender.last_pdo_ns
        self._holds[self] = frame.time_ns
        return self._upset

    def _close(self) -> None:
        self._upset = self._verdict = None
        self._holds.pop(self, None)

    def _unlearn(self, *, stopped: bool = False) -> None:
        self.drift()
        if not self.regularity.declared:
            self.regularity.unlearn()
            self.pdo.pace.start_slot = None
            if not (stopped and self.regularity.is_proven):
                self.pdo.pace.every_syncs = None

    def _stop(self, upset: Upset) -> None:
        assert upset.missed_at is not None
        if self.regularity.must_come:
            self._tell(Verdict(MISSING, upset.missed_at, 0, upset.cause))
            if self.pdo.sender.last_pdo_ns < upset.missed_at.time_ns:
                self.pdo.sender.silence_told_ns = self._check.bus.timeline.now_ns
        self._unlearn(stopped=True)

    def _tell(self, verdict: Verdict) -> None:
        self._close()
        self._off_rate = verdict.usual_gap is not None
        if not self._excused and self.pdo.pace.every_syncs is not None:
            self._teller.tell(self, verdict)
            if verdict.may_be_a_pause(self.regularity):
                self.regularity.doubt()

    def _trouble_since(self, since_ns: int) -> str:
        return self._check.wire.history.last_trouble((self.pdo.id, self.pdo.extended), since_ns)
