"""pdo-outside-window; and where no window is known, pdo-late for a delay far beyond the usual."""

from collections import defaultdict, deque
from collections.abc import Hashable, Sequence

from canwire.analysis.canopen.layer import CanopenCheck
from canwire.analysis.canopen.participants import Node, PdoStream, Sighting
from canwire.analysis.canopen.pdo.first_turns import FirstTurns
from canwire.analysis.configuration.expectations import with_origin
from canwire.analysis.engine.timeline import LONG_AGO
from canwire_can.events import Frame
from canwire_can.kinds import INFO
from canwire_can.quantities import duration_text
from canwire_canopen.settings import FROM_EDS

_REMEMBERED_DELAYS = 16
_LEAST_DELAYS = 4


class PdoWindow(CanopenCheck):
    """It comes after `PdoSlots`, which says whether a PDO is in its turn."""

    def on_start(self) -> None:
        self._delays = defaultdict[PdoStream, deque[int]](lambda: deque(maxlen=_REMEMBERED_DELAYS))
        self._running_late: set[PdoStream] = set()
        self._late_ns = LONG_AGO
        self._late_sender: Node | None = None
        self._about: Hashable = None
        self._told_slots = deque[int](maxlen=_REMEMBERED_DELAYS)

    def on_pdo(self, frame: Frame, pdo: PdoStream) -> None:
        cycle = self.network.cycle
        delay_ns = frame.time_ns - cycle.start_ns if cycle.slot else 0
        if not cycle.slot or (cycle.period_ns and delay_ns >= cycle.period_ns):
            return  # it is SYNC that is overdue
        suspect = self._is_suspect(delay_ns, self.wire.history.tries is not None)
        judged = suspect and pdo.pace.in_turn and cycle.slot != cycle.disturbed_slot
        if judged and self._judge(frame, pdo, delay_ns):
            self._running_late.add(pdo)
        else:
            if self._running_late:
                self._running_late.discard(pdo)
            self._delays[pdo].append(delay_ns)

    def on_pdo_learned(self, pdo: PdoStream, first: FirstTurns) -> None:
        cycle = self.network.cycle
        *others, worst = sorted(first.sightings, key=lambda seen: seen.delay_ns)
        usual = [seen.delay_ns for seen in others]
        jump_ns = self._jump_ns(worst.delay_ns, usual)
        if not jump_ns or not first.is_held(worst.frame) or worst.delay_ns >= cycle.period_ns:
            return
        self._delays[pdo] = deque(usual, _REMEMBERED_DELAYS)
        if (
            self._is_suspect(worst.delay_ns, worst.destroyed)
            and worst.slot not in self._told_slots
            and cycle.was_steady(worst.slot - 1, worst.slot)
            and self._is_fault(pdo, worst, jump_ns)
        ):
            self._report(pdo, worst, pdo.key)

    def _is_suspect(self, delay_ns: int, destroyed: bool) -> bool:
        cycle = self.network.cycle
        if cycle.window is not None:
            return delay_ns >= cycle.window.value + self.bus.resolution_ns
        return 2 * delay_ns > cycle.period_ns > 0 or destroyed

    def _judge(self, frame: Frame, pdo: PdoStream, delay_ns: int) -> bool:
        cycle, usual = self.network.cycle, self._delays[pdo]
        jump_ns = self._jump_ns(delay_ns, usual)
        if pdo.every_syncs is not None and pdo not in self._running_late:
            stretch_ns = frame.time_ns - pdo.previous_ns - pdo.every_syncs.value * cycle.period_ns
            jump_ns *= stretch_ns > 0.6 * jump_ns  # a PDO on a timer drifts, but never jumps
        seen = self.sight(frame)
        if not self._is_fault(pdo, seen, jump_ns):
            return False
        seen.cause = self.wire.why_late(frame, cycle.start_ns + min(usual, default=0))
        self._report(pdo, seen, self._head_of_queue(frame, pdo))
        return True

    def _is_fault(self, pdo: PdoStream, seen: Sighting, jump_ns: int) -> bool:
        cycle = self.network.cycle
        if cycle.window is not None:
            as_in_eds = pdo.every_syncs is not None and pdo.every_syncs.origin == FROM_EDS
            return bool(pdo.rules.synchronous or as_in_eds or jump_ns)
        by_itself = 4 * jump_ns >= cycle.period_ns and 8 * seen.since_ns > cycle.period_ns
        return bool(jump_ns) and (seen.destroyed or by_itself)

    def _jump_ns(self, delay_ns: int, usual: Sequence[int]) -> int:
        """By how much it is plainly later than usual."""
        if len(usual) < _LEAST_DELAYS:
            return 0
        bus, jump_ns = self.bus, delay_ns - max(usual)
        least_ns = max(
            2 * bus.resolution_ns, self.network.cycle.period_ns / 10, max(usual) - min(usual)
        )
        return jump_ns if jump_ns >= least_ns else 0

    def _head_of_queue(self, frame: Frame, pdo: PdoStream) -> Hashable:
        """PDOs that queue up behind a late one are counted with it."""
        cycle = self.network.cycle
        close_behind = 8 * (frame.time_ns - self._late_ns) <= cycle.period_ns or any(
            item.time_ns == self._late_ns
            for item in self.wire.history.ahead_of(frame, self._late_ns, self.wire.bit_ns)
            if isinstance(item, Frame)
        )
        if self._late_ns < cycle.start_ns or not (close_behind or pdo.sender is self._late_sender):
            self._about = pdo.key
        self._late_ns, self._late_sender = frame.time_ns, pdo.sender
        return self._about

    def _report(self, pdo: PdoStream, seen: Sighting, about: Hashable) -> None:
        cycle = self.network.cycle
        text = f"{pdo} came {duration_text(seen.delay_ns)} after SYNC"
        if cycle.window is not None:
            kind, limit_ns = "pdo-outside-window", cycle.window.value
            text += f", but the window is {with_origin(cycle.window)}"
        else:
            kind, limit_ns = "pdo-late", max(self._delays[pdo])
            text += f", expected within {duration_text(limit_ns)} (learned)"
        self._told_slots.append(seen.slot)
        self.bus.report(
            kind,
            seen.frame,
            text,
            cause=seen.cause,
            node=pdo.node,
            severity=None if cycle.window or seen.destroyed else INFO,
            cycle_ns=2 * cycle.gap_ns * (pdo.every_syncs.value if pdo.every_syncs else 1),
            about=about,
            details={"measured_ns": seen.delay_ns, "expected_ns": limit_ns},
        )

    def on_end(self, end_ns: int) -> None:
        """One that is always outside the window is either slow, or on a timer of SYNC's pace."""
        bus, window = self.bus, self.network.cycle.window
        for pdo in self.network.pdos.values():
            delays = pdo.pace.delays.spread()
            if not window or not delays or pdo.rules.every_syncs or pdo.frames < _REMEMBERED_DELAYS:
                continue
            steady = 10 * (delays.max_ns - delays.min_ns) <= self.network.cycle.period_ns
            if steady and delays.min_ns >= window.value + bus.resolution_ns:
                text = (
                    f"{pdo} always came {duration_text(delays.min_ns)} or more after SYNC, but "
                    f"the window is {with_origin(window)}. Unless it runs on a timer, "
                    "it is late"
                )
                bus.report(
                    "pdo-outside-window", end_ns, text, node=pdo.node, id=pdo.id, severity=INFO
                )
