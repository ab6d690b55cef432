"""pdo-outside-window; and where no window is known, pdo-late for a delay far beyond the usual."""

from collections import defaultdict, deque
from collections.abc import Hashable

from canwire.analysis.bus import Bus
from canwire.analysis.check import Check
from canwire.analysis.expectations import duration_with_origin
from canwire.analysis.network import LONG_AGO, Node, PdoStream
from canwire_can.events import Frame
from canwire_can.quantities import duration_text

_REMEMBERED_DELAYS = 16
_LEAST_DELAYS = 4


class PdoWindow(Check):
    """It comes after `PdoSlots`, which says whether a PDO is in its turn."""

    def __init__(self, bus: Bus) -> None:
        super().__init__(bus)
        self._delays = defaultdict[PdoStream, deque[int]](lambda: deque(maxlen=_REMEMBERED_DELAYS))
        self._running_late: set[PdoStream] = set()
        self._late_ns = LONG_AGO
        self._late_sender: Node | None = None
        self._about: Hashable = None

    def on_pdo(self, frame: Frame, pdo: PdoStream) -> None:
        bus, cycle = self.bus, self.bus.cycle
        delay_ns, window = frame.time_ns - cycle.start_ns, cycle.window
        if not cycle.slot or (cycle.period_ns and delay_ns >= cycle.period_ns):
            return  # it is SYNC that is overdue
        if window is not None:
            suspect = delay_ns >= window.value + bus.resolution_ns
        else:
            suspect = 2 * delay_ns > cycle.period_ns > 0 or bus.history.tries is not None
        judged = suspect and pdo.in_turn and cycle.slot != cycle.disturbed_slot
        if judged and self._judge(frame, pdo, delay_ns):
            self._running_late.add(pdo)
        else:
            self._running_late.discard(pdo)
            self._delays[pdo].append(delay_ns)

    def _judge(self, frame: Frame, pdo: PdoStream, delay_ns: int) -> bool:
        bus, cycle, usual = self.bus, self.bus.cycle, self._delays[pdo]
        text = f"{pdo} came {duration_text(delay_ns)} after SYNC"
        jump_ns = self._jump_ns(frame, pdo, delay_ns)
        if cycle.window is not None:
            if not (pdo.rules.synchronous or jump_ns):
                return False
            text += f", but the window is {duration_with_origin(cycle.window)}"
            self._report("pdo-outside-window", frame, pdo, text, cycle.window.value)
            return True
        bus_was_free = 8 * (frame.time_ns - bus.previous_frame_ns) > cycle.period_ns
        plain = bus.history.tries is not None or (4 * jump_ns >= cycle.period_ns and bus_was_free)
        if jump_ns and plain:
            text += f", expected within {duration_text(max(usual))} (learned)"
            self._report("pdo-late", frame, pdo, text, max(usual))
        return bool(jump_ns and plain)

    def _jump_ns(self, frame: Frame, pdo: PdoStream, delay_ns: int) -> int:
        """By how much it is plainly later than usual. A PDO on a timer drifts, but never jumps."""
        bus, period_ns, usual = self.bus, self.bus.cycle.period_ns, self._delays[pdo]
        if len(usual) < _LEAST_DELAYS:
            return 0
        jump_ns = delay_ns - max(usual)
        if jump_ns < max(2 * bus.resolution_ns, period_ns / 10, max(usual) - min(usual)):
            return 0
        if pdo.every_syncs is None or pdo in self._running_late:
            return jump_ns
        stretch_ns = frame.time_ns - pdo.previous_ns - pdo.every_syncs.value * period_ns
        return jump_ns if stretch_ns > 0.6 * jump_ns else 0

    def _report(self, kind: str, frame: Frame, pdo: PdoStream, text: str, limit_ns: int) -> None:
        """PDOs that queue up behind a late one are counted with it."""
        bus, cycle, usual = self.bus, self.bus.cycle, self._delays[pdo]
        close_behind = 8 * (frame.time_ns - self._late_ns) <= cycle.period_ns or any(
            item.time_ns == self._late_ns
            for item in bus.history.ahead_of(frame, self._late_ns, bus.bit_ns)
            if isinstance(item, Frame)
        )
        if self._late_ns < cycle.start_ns or not (close_behind or pdo.sender is self._late_sender):
            self._about = pdo.key
        pace_ns = cycle.gap_ns * (pdo.every_syncs.value if pdo.every_syncs else 1)
        self._late_ns, self._late_sender = frame.time_ns, pdo.sender
        bus.report(
            kind,
            frame,
            text,
            cause=bus.why_late(frame, cycle.start_ns + min(usual, default=0)),
            node=pdo.node,
            cycle_ns=2 * pace_ns,
            about=self._about,
            details={"measured_ns": frame.time_ns - cycle.start_ns, "expected_ns": limit_ns},
        )
