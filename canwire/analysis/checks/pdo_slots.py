"""pdo-early, pdo-late and pdo-missing, for PDOs that recur every so many SYNCs."""

from collections import deque

from canwire.analysis.bus import Bus
from canwire.analysis.check import Check
from canwire.analysis.expectations import ORIGIN_TEXTS
from canwire.analysis.first_turns import FirstTurns
from canwire.analysis.network import LAST_SYNCHRONOUS_TYPE, Node, PdoStream, Sighting, key_of
from canwire.analysis.statistics import BusStatistics, PdoStatistics
from canwire.analysis.timeline import NEVER, SECOND_NS
from canwire.analysis.turns import EARLY, MISSING, Turns, Upset, Verdict
from canwire_can.events import Frame
from canwire_can.kinds import INFO, WARNING
from canwire_can.quantities import count_text
from canwire_canopen import services
from canwire_canopen.messages import NodeState, Sync
from canwire_canopen.settings import FROM_EDS

_STOPPED_AFTER_TURNS = 3
_LONGEST_PAUSE_NS = SECOND_NS // 2
# A value that is sent on change can keep changing for this long.
_LONGEST_MOVEMENT_NS = 3 * SECOND_NS
_NAMED_OTHERS = 3
_REMEMBERED_FINDINGS = 32


class PdoSlots(Check):
    def __init__(self, bus: Bus) -> None:
        super().__init__(bus)
        self._turns: dict[PdoStream, Turns] = {}
        self._awaited: set[Node] = set()
        self._learning: dict[Turns, None] = {}
        """Those whose first turns hold events back."""
        self._told = deque[tuple[Node, int]](maxlen=_REMEMBERED_FINDINGS)
        self._sync_stops = bus.alarm(self.on_end)

    def on_pdo_restart(self, pdo: PdoStream) -> None:
        old = self._turns.get(pdo)
        if old is not None:
            self._end_learning(old)
            if old.upset is not None and old.upset.verdict is not None:
                self._report(old, old.upset.verdict)
            self._close(old)
        self._turns.pop(pdo, None)
        self._awaited.discard(pdo.node)

    def on_state(self, frame: Frame, message: NodeState, node: Node) -> None:
        """From when a node says that it is operational, its declared PDOs are due."""
        bus, cycle = self.bus, self.bus.cycle
        if message.state != services.OPERATIONAL or node in self._awaited or not cycle.period_ns:
            return
        keys = [key_of(setting) for setting in node.setting.pdos]
        configs = {
            services.cob_key(config.cob_id.number or 0): config
            for config in bus.device(node.number).pdos()
            if config.cob_id and config.enabled and config.direction == services.TX
            if config.transmission_type and config.transmission_type.origin != FROM_EDS
        }
        for key in [*keys, *configs]:
            turns = self._turns_of(bus.pdos.get(key) or bus.pdo(key, configs.get(key)))
            if turns.declared and turns.every and not turns.last_slot and turns.due == NEVER:
                # With a counter, a PDO may wait for its start value.
                wait = cycle.overflow.value if cycle.overflow else LAST_SYNCHRONOUS_TYPE
                turns.due = cycle.slot + turns.every + (wait if cycle.counter else 0) + 1
        self._awaited.add(node)

    def _turns_of(self, pdo: PdoStream) -> Turns:
        if pdo not in self._turns:
            self._turns[pdo] = Turns(pdo, self.bus.cycle, pdo.node.changed_slot)
        return self._turns[pdo]

    def on_pdo(self, frame: Frame, pdo: PdoStream) -> None:
        cycle, pdo.in_turn = self.bus.cycle, False
        turns = self._turns.get(pdo) or self._turns_of(pdo)
        delay_ns = frame.time_ns - cycle.start_ns
        if not cycle.slot or (cycle.period_ns and 2 * delay_ns > 3 * cycle.period_ns):
            turns.due = NEVER  # there is no SYNC to count by
            if turns.last_slot:
                self._forget_first_turns(turns)
            self._close(turns)
            return
        pdo.delays.add(delay_ns)
        if cycle.slot == turns.due and turns.upset is None and turns.last_slot:
            turns.keep_turn(frame)
            pdo.in_turn = True
        elif turns.acyclic:
            pdo.in_turn = pdo.rules.synchronous
        elif pdo.node.is_halted(frame.time_ns):
            turns.due = NEVER
        elif not turns.every:
            turns.learn(frame, delay_ns)
            if turns.first is not None:
                self._add_first_turn(turns, turns.first, frame)
        elif turns.due == NEVER or not turns.last_slot or turns.off_rate:
            turns.off_rate &= cycle.slot - turns.last_slot != turns.every
            turns.anchor(cycle.slot)
            pdo.in_turn = True
            self._close(turns)
        else:
            self._sight(turns, frame, delay_ns)

    def _add_first_turn(self, turns: Turns, first: FirstTurns, frame: Frame) -> None:
        bus, cycle, pdo = self.bus, self.bus.cycle, turns.pdo
        usual_ns = min((seen.delay_ns for seen in first.sightings), default=0)
        sighting = Sighting(
            cycle.slot,
            frame,
            frame.time_ns - cycle.start_ns,
            cause=bus.why_late(frame, cycle.start_ns + usual_ns),
            trouble=bus.history.last_trouble((pdo.id, pdo.extended), pdo.previous_ns),
            since_ns=frame.time_ns - bus.previous_frame_ns,
            destroyed=bus.history.tries is not None,
        )
        if first.add(sighting):
            self._learning[turns] = None
            bus.holds[first] = first.hold_ns
            self._review(turns, first, at_the_end=False)
        else:
            self._forget_first_turns(turns)

    def _review(self, turns: Turns, first: FirstTurns, *, at_the_end: bool) -> None:
        """Once the rate is known, judges the turns that it was learned from."""
        if not turns.every:
            turns.learn_from(first, at_the_end=at_the_end)
        if not turns.every:
            return
        self.bus.pdo_learned(turns.pdo, first)
        upset = turns.upset = turns.upset_among(first)
        if upset is not None and upset.verdict is not None:
            time_ns = self.bus.holds[turns] = upset.verdict.frame.time_ns
            upset.excused = any(
                sender is turns.pdo.sender and abs(told_ns - time_ns) < self.bus.cycle.period_ns
                for sender, told_ns in self._told
            )
            upset.calm_turns_owed = turns.turns_of_probation
            if not upset.calm_turns_owed:
                self._report(turns, upset.verdict)
        self._forget_first_turns(turns)

    def _end_learning(self, turns: Turns) -> None:
        if turns.first is not None:
            self._review(turns, turns.first, at_the_end=True)
            self._forget_first_turns(turns)

    def _forget_first_turns(self, turns: Turns) -> None:
        self.bus.holds.pop(turns.first, None)
        self._learning.pop(turns, None)
        turns.first = None

    def _sight(self, turns: Turns, frame: Frame, delay_ns: int) -> None:
        cycle, upset = self.bus.cycle, turns.upset
        if upset is not None and upset.verdict is not None:
            self._serve_probation(turns, upset, frame)
            return
        upset = upset or self._open(turns, frame)
        due_ns = frame.time_ns - delay_ns - (cycle.slot - turns.due) * cycle.period_ns
        cause = self.bus.why_late(frame, due_ns) if cycle.slot > turns.due else ""
        upset.sightings.append(Sighting(cycle.slot, frame, delay_ns, cause))
        if not turns.is_settled(upset):
            return
        verdict = turns.judge(upset)
        turns.anchor(cycle.slot)
        turns.pdo.in_turn = verdict is not None and verdict.usual_gap is None
        if cycle.disturbed_slot >= upset.anchor_slot:
            self._close(turns)
        elif verdict is None:
            self._close(turns)
            turns.unlearn()
        elif turns.turns_of_probation:
            upset.verdict, upset.calm_turns_owed = verdict, turns.turns_of_probation
        else:
            self._report(turns, verdict)

    def _serve_probation(self, turns: Turns, upset: Upset, frame: Frame) -> None:
        assert upset.verdict is not None
        if self.bus.cycle.slot != turns.due:
            self._close(turns)
            turns.unlearn()
            return
        turns.keep_turn(frame)
        turns.pdo.in_turn = True
        upset.calm_turns_owed -= 1
        if not upset.calm_turns_owed or turns.is_proven:
            self._report(turns, upset.verdict)

    def on_sync(self, frame: Frame, message: Sync) -> None:
        cycle, slot = self.bus.cycle, self.bus.cycle.slot
        for turns in [turns for turns in self._turns.values() if turns.due < slot]:
            self._note_absence(turns, frame)
        for turns in tuple(self._learning):
            if turns.first and turns.first.has_ceased:
                self._forget_first_turns(turns)
        self._sync_stops.set(frame.time_ns + max(4 * cycle.period_ns, SECOND_NS))

    def _note_absence(self, turns: Turns, sync: Frame) -> None:
        cycle, pdo = self.bus.cycle, turns.pdo
        upset = turns.upset or self._open(turns, sync)
        if upset.verdict is not None:
            self._close(turns)
            turns.unlearn()
            return
        if turns.off_rate:
            turns.due = NEVER
            self._close(turns)
            return
        if upset.missed_at is None:
            upset.missed_at = sync
            upset.cause = self.bus.history.last_trouble((pdo.id, pdo.extended), upset.anchor_ns)
        last_slot = upset.sightings[-1].slot if upset.sightings else turns.due - turns.every
        silent_slots = cycle.slot - last_slot
        long_enough = silent_slots * cycle.period_ns > _LONGEST_PAUSE_NS
        stopped = silent_slots > _STOPPED_AFTER_TURNS * turns.every and long_enough
        if stopped and not pdo.node.may_have_died(upset.missed_at.time_ns + cycle.period_ns):
            self._report_stop(turns, upset)

    def on_end(self, end_ns: int) -> None:
        """Of the input, or of SYNC."""
        cycle = self.bus.cycle
        for turns in list(self._learning):
            self._end_learning(turns)
        for turns in self._turns.values():
            upset = turns.upset
            if upset is not None and upset.verdict is not None:
                self._report(turns, upset.verdict)
            elif upset is not None and upset.sightings:
                plain = turns.must_come and cycle.disturbed_slot < upset.anchor_slot
                verdict = turns.judge(upset) if plain else None
                if verdict is not None and (turns.declared or verdict.kind != EARLY):
                    self._report(turns, verdict)
            elif upset is not None and cycle.slot > max(turns.due, cycle.disturbed_slot) + 1:
                self._report_stop(turns, upset)
        for turns in self._turns.values():
            turns.due = NEVER
            self._close(turns)

    def _open(self, turns: Turns, frame: Frame) -> Upset:
        sender = turns.pdo.sender
        upset = turns.upset = Upset(turns.due - turns.every, turns.pdo.previous_ns)
        upset.excused = sender.silence_told_ns > sender.last_pdo_ns
        self.bus.holds[turns] = frame.time_ns
        return upset

    def _close(self, turns: Turns) -> None:
        turns.upset = None
        self.bus.holds.pop(turns, None)

    def _report_stop(self, turns: Turns, upset: Upset) -> None:
        assert upset.missed_at is not None
        sender = turns.pdo.sender
        if turns.must_come:
            self._report(turns, Verdict(MISSING, upset.missed_at, 0, upset.cause))
            if sender.last_pdo_ns < upset.missed_at.time_ns:
                sender.silence_told_ns = self.bus.timeline.now_ns
        self._close(turns)
        every_syncs = turns.pdo.every_syncs
        turns.unlearn()
        if turns.is_proven:
            turns.pdo.every_syncs = every_syncs

    def _report(self, turns: Turns, verdict: Verdict) -> None:
        """What the sender's other PDOs are going through at the same time has the same cause."""
        pdo, upset = turns.pdo, turns.upset
        self._close(turns)
        turns.off_rate = verdict.usual_gap is not None
        if upset is None or upset.excused or pdo.every_syncs is None:
            return
        self._told.append((pdo.sender, verdict.frame.time_ns))
        others = [
            other.pdo
            for other in self._turns.values()
            if other.pdo.sender is pdo.sender and _excuse(other, verdict)
        ]
        rate = "every SYNC" if turns.every == 1 else f"every {turns.every} SYNCs"
        text = f"{pdo} {_what_happened(turns, verdict)}, expected {rate}"
        text += f" ({ORIGIN_TEXTS[pdo.every_syncs.origin]})"
        if verdict.cause:
            text += f": {verdict.cause}"
        if others:
            names = [other.name if other.node is pdo.node else str(other) for other in others]
            more = f" and {len(names) - _NAMED_OTHERS} more" if len(names) > _NAMED_OTHERS else ""
            text += f". It is the same with {', '.join(names[:_NAMED_OTHERS])}{more}"
        unsure = verdict.kind == MISSING and verdict.slots != 1 and not turns.is_proven
        severity = None
        if unsure:
            ran_ns = turns.run * turns.every * self.bus.cycle.period_ns
            severity = WARNING if others or ran_ns > _LONGEST_MOVEMENT_NS else INFO
            text += ". If it is sent only on change, give it every = 0 in the configuration"
            turns.run, turns.from_the_start = 0, False  # a second pause would show just that
        self.bus.report(
            verdict.kind,
            verdict.frame,
            text,
            node=pdo.node,
            id=pdo.id,
            severity=severity,
            cycle_ns=turns.every * self.bus.cycle.period_ns,
        )

    def describe(self, statistics: BusStatistics) -> None:
        for _, pdo in sorted(self.bus.pdos.items()):
            synchronous = pdo.every_syncs is not None or pdo.rules.synchronous
            turns = self._turns.get(pdo)
            if pdo.frames:
                statistics.pdos.append(
                    PdoStatistics(
                        id=pdo.id,
                        extended=pdo.extended,
                        node=pdo.node.number,
                        direction=pdo.direction,
                        number=pdo.number,
                        name=pdo.name,
                        frames=pdo.frames,
                        length_bytes=min(pdo.lengths) if len(pdo.lengths) == 1 else None,
                        every_syncs=pdo.every_syncs,
                        may_be_on_change=turns is not None
                        and bool(turns.every)
                        and not turns.must_come,
                        start_slot=pdo.start_slot,
                        delay=pdo.delays.spread() if synchronous else None,
                    )
                )


def _excuse(other: Turns, verdict: Verdict) -> bool:
    """Returns whether it is upset in the same way, and so needs no finding of its own."""
    upset = other.upset
    if upset is None or upset.excused or (upset.missed_at is None) != (verdict.kind == EARLY):
        return False
    upset.excused = True
    return True


def _what_happened(turns: Turns, verdict: Verdict) -> str:
    if verdict.usual_gap is not None:
        return f"comes {count_text(verdict.usual_gap, 'SYNC')} apart"
    if verdict.kind != MISSING:
        way = "early" if verdict.kind == EARLY else "late"
        return f"came {count_text(verdict.slots, 'SYNC')} {way}"
    if verdict.slots:
        return f"left out {count_text(verdict.slots, 'turn')}"
    return "stops" if turns.last_slot else "does not come"
