"""Collects the events of one bus in time order, and with tracing their spans."""

from .events import Event, Finding, Frame, id_text
from .quantities import duration_text
from .settings import Clock, Settings
from .trace import FINDING


class Journal:
    def __init__(self, bus: str, clock: Clock, settings: Settings) -> None:
        self.spans = []  # type: list[tuple[str, float, float, object]]
        self._bus = bus
        self._clock = clock
        self._settings = settings
        self._events = []  # type: list[Event]
        self._latest_tick = 0
        # The identifier that the next findings are about, and whether it is extended.
        self._victim = None  # type: tuple[int, bool] | None

    def take_events(self) -> "list[Event]":
        events, self._events = self._events, []
        return events

    def span(self, name: str, start: float, end: float, value: object) -> None:
        if self._settings.trace:
            self.spans.append((name, start, end, value))

    def add(
        self, kind: str, start: float, end: float, message: str, frame: "Frame | None" = None
    ) -> Finding:
        # A flag can begin before the bit at which it shows as an error, but is listed after it.
        tick = self._latest_tick = max(round(start), self._latest_tick)
        sample = self._clock.sample(tick)
        if sample is not None:
            message += " (sample %d)" % sample
        time_ns = self._clock.time_ns(tick)
        finding = Finding(time_ns, self._bus, kind, message, frame=frame, sample=sample)
        if frame is None and self._victim is not None:
            finding.id, finding.details["extended"] = self._victim
        self._events.append(finding)
        self.span(FINDING, tick, max(end, tick + 1), finding)
        return finding

    def _duration(self, ticks: float) -> str:
        return duration_text(ticks * self._clock.tick_ns)

    def _victim_text(self) -> str:
        if self._victim is None:
            return "a frame"
        return "frame " + id_text(self._victim[0], extended=self._victim[1])
