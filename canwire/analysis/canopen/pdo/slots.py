"""pdo-early, pdo-late and pdo-missing, for PDOs that recur every so many SYNCs."""

from collections import defaultdict, deque

from canwire.analysis.canopen.layer import CanopenCheck
from canwire.analysis.canopen.participants import Node, PdoStream
from canwire.analysis.canopen.pdo.turns import Turns
from canwire.analysis.canopen.pdo.upset import EARLY, MISSING, Verdict
from canwire.analysis.configuration import key_of
from canwire.analysis.configuration.expectations import LEARNED, ORIGIN_TEXTS
from canwire.analysis.statistics import BusStatistics, PdoStatistics
from canwire_can.events import Frame
from canwire_can.kinds import INFO, WARNING
from canwire_can.quantities import SECOND_NS, count_text
from canwire_canopen import services
from canwire_canopen.messages import NodeState, Sync
from canwire_canopen.settings import FROM_EDS

# A value that is sent on change can keep changing for this long.
_LONGEST_MOVEMENT_NS = 3 * SECOND_NS
_NAMED_OTHERS = 3
_STEPS_OF_A_CYCLE = 4
_REMEMBERED_FINDINGS = 32
# A PDO that slips so often was never as regular as it seemed.
_SLIPS_OF_A_HABIT, _TURNS_OF_A_HABIT = 3, 1000


class PdoSlots(CanopenCheck):
    """Feeds each PDO's `Turns`, and words their verdicts."""

    def on_start(self) -> None:
        self._turns: dict[PdoStream, Turns] = {}
        self._learning: list[Turns] = []
        self._awaited: set[Node] = set()
        self._told = deque[tuple[Node, int]](maxlen=_REMEMBERED_FINDINGS)
        self._slips = defaultdict[PdoStream, deque[int]](lambda: deque(maxlen=_SLIPS_OF_A_HABIT))
        self._sync_stops = self.bus.alarm(self.on_end)

    def _turns_of(self, pdo: PdoStream) -> Turns:
        if pdo not in self._turns:
            self._turns[pdo] = Turns(pdo, self, self)
            self._learning.append(self._turns[pdo])
        return self._turns[pdo]

    def on_pdo_restart(self, pdo: PdoStream) -> None:
        if (old := self._turns.pop(pdo, None)) is not None:
            old.end_learning()
            old.conclude(restarted=True)
            old.drift()
            self._learning = [turns for turns in self._learning if turns is not old]
        self._awaited.discard(pdo.node)

    def on_state(self, frame: Frame, message: NodeState, node: Node) -> None:
        network, operational = self.network, message.state == services.OPERATIONAL
        if not operational or node in self._awaited or not network.cycle.period_ns:
            return
        configs = {
            services.cob_key(config.cob_id.number or 0): config
            for config in network.device(node.number).pdos()
            if config.cob_id and config.enabled and config.direction == services.TX
            if config.transmission_type and config.transmission_type.origin != FROM_EDS
        }
        for key in [*map(key_of, node.setting.pdos), *configs]:
            self._turns_of(network.pdos.get(key) or network.pdo(key, configs.get(key))).expect()
        self._awaited.add(node)

    def on_pdo(self, frame: Frame, pdo: PdoStream) -> None:
        turns = self._turns.get(pdo) or self._turns_of(pdo)
        turns.add_frame(frame)

    def on_sync(self, frame: Frame, message: Sync) -> None:
        cycle = self.network.cycle
        for turns in list(self._turns.values()):
            if turns.due < cycle.slot:
                turns.miss(frame)
        self._learning = [each for each in self._learning if each.keeps_first_turns()]
        self._sync_stops.set(frame.time_ns + max(4 * cycle.period_ns, SECOND_NS))

    def on_end(self, end_ns: int) -> None:
        """Of the input, or of SYNC."""
        for step in (Turns.end_learning, Turns.conclude, Turns.drift):
            for turns in self._turns.values():
                step(turns)

    def has_told(self, pdo: PdoStream, time_ns: int) -> bool:
        period_ns = self.network.cycle.period_ns
        return any(s is pdo.sender and abs(at_ns - time_ns) < period_ns for s, at_ns in self._told)

    def tell(self, turns: Turns, verdict: Verdict) -> None:
        """What the sender's other PDOs are going through at the same time has the same cause."""
        pdo, regularity = turns.pdo, turns.regularity
        assert pdo.every_syncs is not None
        self._told.append((pdo.sender, verdict.frame.time_ns))
        others = [
            other
            for other, its_turns in self._turns.items()
            if other.sender is pdo.sender and its_turns.excuse(verdict)
        ]
        rate = "every SYNC" if regularity.every == 1 else f"every {regularity.every} SYNCs"
        text = f"{pdo} {_what_happened(turns, verdict)}, expected {rate}"
        text += f" ({ORIGIN_TEXTS[pdo.every_syncs.origin]})"
        if verdict.cause:
            text += f": {verdict.cause}"
        if others:
            names = [other.name if other.node is pdo.node else str(other) for other in others]
            more = f" and {len(names) - _NAMED_OTHERS} more" if len(names) > _NAMED_OTHERS else ""
            text += f". It is the same with {', '.join(names[:_NAMED_OTHERS])}{more}"
        cycle_ns, severity = regularity.every * self.network.cycle.period_ns, None
        if verdict.may_be_a_pause(regularity):
            long_run = regularity.run * cycle_ns > _LONGEST_MOVEMENT_NS
            severity = WARNING if others or long_run else INFO
            text += ". If it is sent only on change, give it every = 0 in the configuration"
        if self._is_harmless(turns, verdict):
            severity = INFO
        kind, at = verdict.kind, verdict.frame
        stops = kind == MISSING and not verdict.slots
        self.bus.report(
            kind,
            at,
            text,
            node=pdo.node,
            id=pdo.id,
            severity=severity,
            cycle_ns=cycle_ns,
            proven=stops and self.bus.trust.timed,
        )

    def _is_harmless(self, turns: Turns, verdict: Verdict) -> bool:
        """A rate that was only learned binds nobody, least of all a manager's own loop."""
        pdo, slips = turns.pdo, self._slips[turns.pdo]
        if pdo.every_syncs is None or pdo.every_syncs.origin != LEARNED or verdict.cause:
            return False
        if verdict.kind == MISSING and not verdict.slots:
            return False
        if self.network.cycle.period_ns < _STEPS_OF_A_CYCLE * self.bus.resolution_ns:
            return True  # such stamps cannot tell it from a PDO on a timer
        slips.append(self.network.cycle.slot)
        within = (slips[-1] - slips[0]) / pdo.every_syncs.value < _TURNS_OF_A_HABIT
        habit = len(slips) == _SLIPS_OF_A_HABIT and within
        return habit or (pdo.direction == services.RX and verdict.kind != MISSING)

    def describe(self, statistics: BusStatistics) -> None:
        for _, pdo in sorted(self.network.pdos.items()):
            synchronous = pdo.every_syncs is not None or pdo.rules.synchronous
            known = self._turns[pdo].regularity if pdo in self._turns else None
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
                        may_be_on_change=bool(known and known.every and not known.must_come),
                        start_slot=pdo.start_slot,
                        delay=pdo.pace.delays.spread() if synchronous else None,
                    )
                )


def _what_happened(turns: Turns, verdict: Verdict) -> str:
    if verdict.usual_gap is not None:
        return f"comes {count_text(verdict.usual_gap, 'SYNC')} apart"
    if verdict.kind != MISSING:
        way = "early" if verdict.kind == EARLY else "late"
        return f"came {count_text(verdict.slots, 'SYNC')} {way}"
    if verdict.slots:
        return f"left out {count_text(verdict.slots, 'turn')}"
    return "stops" if turns.last_slot else "does not come"
