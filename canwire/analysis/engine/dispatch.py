"""Gives each event to its bus, moves the clock, and passes on what the queue releases."""

from collections.abc import Callable, Iterable, Iterator

from canwire.analysis.engine.bus import Bus
from canwire.analysis.engine.timeline import FRAMES_PER_MARK, Timeline
from canwire_can.events import Event, Finding, Tick

_EVENTS_PER_RELEASE = 256


class Dispatcher:
    def __init__(self, timeline: Timeline, bus_named: Callable[[str], Bus]) -> None:
        self._timeline, self._bus_named = timeline, bus_named
        self._queue, self._live = timeline.queue, timeline.live
        self._bus: Bus | None = None
        self._count = 0

    def run(self, events: Iterable[Event]) -> Iterator[list[Event]]:
        for event in events:
            if self._add(event):
                yield self._timeline.release()
                if self._live and type(event) is Tick:
                    yield [Tick(self._timeline.settled_ns, event.bus)]

    def _add(self, event: Event) -> bool:
        """Returns whether it is time to release."""
        timeline, time_ns, bus = self._timeline, event.time_ns, self._bus
        if time_ns > timeline.now_ns:
            if time_ns > timeline.next_alarm_ns:
                timeline.ring_before(time_ns)
            timeline.now_ns = time_ns
        if type(event) is Tick:
            return True
        self._queue.append(event)
        if bus is None or bus.name != event.bus:
            bus = self._bus = self._bus_named(event.bus)
        bus.add(event)
        self._count += 1
        if self._count % _EVENTS_PER_RELEASE:
            return self._live
        if not self._count % FRAMES_PER_MARK:
            timeline.mark()
        return True


def without_findings(events: Iterator[Event], drops: Callable[[Finding], bool]) -> Iterator[Event]:
    for event in events:
        if type(event) is not Finding or not drops(event):
            yield event
