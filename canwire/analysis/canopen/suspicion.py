"""Something that is a fault unless it mends itself, as much does while a machine starts."""

from collections.abc import Callable, Mapping

from canwire.analysis.canopen.participants import Node
from canwire.analysis.engine.bus import Bus
from canwire.analysis.engine.timeline import LONGEST_HOLD_NS
from canwire_can.events import Frame
from canwire_can.quantities import SECOND_NS

_LIVE_PATIENCE_NS = 5 * SECOND_NS


class Suspicion:
    """`judge` reports it if the evidence is enough. It is asked until it has done so.

    In a file it is asked only by `settle`, so that the finding can say how things went on. On a
    live bus it is also asked every `live_patience_ns`. The finding is put on the first frame for as
    long as that can be held back.
    """

    def __init__(
        self,
        bus: Bus,
        frame: Frame,
        judge: Callable[[], None],
        live_patience_ns: int = _LIVE_PATIENCE_NS,
        *,
        prompt: bool = False,
    ) -> None:
        """With `prompt` a file's is asked as well, before its frame must be let go."""
        self.start_ns = frame.time_ns
        self.told = False
        self._bus, self._frame, self._judge = bus, frame, judge
        self._frames = bus.frames
        self._recurs = bus.timeline.live or prompt
        self._patience_ns = live_patience_ns
        self._alarm = bus.alarm(self._ring)
        if bus.timeline.live:
            self._alarm.set(frame.time_ns + live_patience_ns)
        elif bus.trust.timed:
            bus.holds[self] = frame.time_ns
            self._alarm.set(frame.time_ns + LONGEST_HOLD_NS - SECOND_NS // 2)

    def _ring(self, now_ns: int) -> None:
        if self._recurs:
            self._alarm.set(now_ns + max(self._patience_ns, (now_ns - self.start_ns) // 4))
            self._judge()
        self._bus.holds.pop(self, None)

    def report(
        self,
        kind: str,
        message: str,
        node: Node,
        severity: str | None = None,
        details: Mapping[str, object] | None = None,
    ) -> None:
        bus = self._bus
        if not bus.trust.timed and bus.frames > self._frames:  # so its frame could not be held
            message += f" (since frame {self._frames:,})"
        self._bus.report(
            kind,
            self._frame if self in bus.holds else bus.timeline.now_ns,
            message,
            node=node,
            id=self._frame.id,
            severity=severity,
            details=details,
            proven=True,
        )
        self.told = True
        self.drop()

    def settle(self) -> None:
        """Nothing more will be known."""
        if not self.told:
            self._judge()
        self.drop()

    def drop(self) -> None:
        self._alarm.cancel()
        self._bus.holds.pop(self, None)
