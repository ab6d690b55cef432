"""error-burst: many destroyed frames in a short time."""

from collections import Counter

from canwire.analysis.engine.bus import Key
from canwire.analysis.engine.timeline import LONG_AGO
from canwire.analysis.wire.history import Incident
from canwire.analysis.wire.layer import WireCheck
from canwire_can.events import id_text
from canwire_can.quantities import MILLISECOND_NS, SECOND_NS, duration_text

# So many errors within such a time begin a burst.
_THRESHOLDS = ((5, 100 * MILLISECOND_NS), (10, SECOND_NS))
_COUNTED_UNTIL_PAUSE_NS = 200 * MILLISECOND_NS
_COUNTED_FOR_NS = 2 * SECOND_NS
_OVER_AFTER_NS = SECOND_NS


class ErrorBurst(WireCheck):
    def on_start(self) -> None:
        self._victims = Counter[Key | None]()
        self._first_ns = 0
        self._last_ns = LONG_AGO
        self._count_ends = self.bus.alarm(self._report)

    def on_incident(self, incident: Incident) -> None:
        bus, time_ns = self.bus, incident.finding.time_ns
        if self._victims:
            self._victims[incident.key] += 1
        elif time_ns - self._last_ns >= _OVER_AFTER_NS:
            earlier = self._burst_so_far(time_ns)
            if not earlier:
                return
            self._victims.update(each.key for each in earlier)
            self._first_ns, bus.holds[self] = earlier[0].finding.time_ns, time_ns
        self._last_ns = time_ns
        if self._victims:
            latest_ns = self._first_ns + _COUNTED_FOR_NS
            self._count_ends.set(min(time_ns + _COUNTED_UNTIL_PAUSE_NS, latest_ns))

    def _burst_so_far(self, time_ns: int) -> list[Incident]:
        incidents = self.wire.history.incidents
        for count, span_ns in _THRESHOLDS:
            if len(incidents) >= count and time_ns - incidents[-count].finding.time_ns <= span_ns:
                return list(incidents)[-count:]
        return []

    def on_end(self, end_ns: int) -> None:
        if self._victims:
            self._report(end_ns)

    def _report(self, now_ns: int) -> None:
        bus, victims, self._victims = self.bus, self._victims, Counter()
        at_ns, (key, hits) = bus.holds.pop(self), victims.most_common(1)[0]
        if self.wire.history.explained_ns >= self._first_ns:
            return
        text = f"{victims.total():,} errors in {duration_text(self._last_ns - self._first_ns)}"
        if now_ns >= self._first_ns + _COUNTED_FOR_NS:
            text += ", and it goes on"
        if hits < victims.total() or key is None:
            key = None
        else:
            text += f"; all hit frame {id_text(key[0], extended=key[1])}"
        bus.report(
            "error-burst",
            at_ns,
            text,
            id=key[0] if key else None,
            node=bus.sender_of(key) if key else None,
            details={"errors": victims.total(), "first_ns": self._first_ns},
        )
