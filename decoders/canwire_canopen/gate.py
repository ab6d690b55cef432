"""Holds the start of each bus back until it is clear whether it is CANopen, then explains it."""

from collections.abc import Callable, Iterable, Iterator

from canwire_can.events import Event, Frame, Tick

from .evidence import Evidence

TYPE_CHECKING = False
if TYPE_CHECKING:  # other buses are spared the time to load the tables
    from .network import Network

LOOK_AHEAD_EVENTS = 4096
LOOK_AHEAD_NS = 30 * 10**9
LIVE_LOOK_AHEAD_NS = 2 * 10**9


class Gate:
    """Is fed events in order, and gives them back in order with meanings, transfers and findings.

    With `forced`, every bus is CANopen and nothing is held. A bus that shows itself only after the
    look-ahead is explained from then on, and `on_late_start` is told the frame.
    """

    def __init__(
        self,
        new_network: "Callable[[], Network]",
        on_late_start: "Callable[[Frame], None]",
        *,
        forced: bool
    ) -> None:  # fmt: skip
        self._new_network = new_network
        self._on_late_start = on_late_start
        self._forced = forced
        self._networks = {}  # type: dict[str, Network]
        self._undecided = {}  # type: dict[str, Evidence]
        self._held = []  # type: list[Event]
        self._span_ns = LOOK_AHEAD_NS

    def feed(self, events: "Iterable[Event]") -> "Iterator[Event]":
        """May be called again with more events; `flush` gives the rest."""
        networks, undecided, held = self._networks, self._undecided, self._held
        for event in events:
            if held or not isinstance(event, Frame):
                if self._hold(event):
                    yield from self.flush()
                continue
            evidence = undecided.get(event.bus)
            if evidence is not None:
                if event.id not in evidence.watched or not self._convinces(evidence, event):
                    yield event
                    continue
                self._on_late_start(event)
            network = networks.get(event.bus)
            if network is None:
                if not self._forced:
                    self._hold(event)
                    continue
                network = networks[event.bus] = self._new_network()
            if event.accepted:
                event.meaning = network.read(event)
            yield event
            if network.events:
                yield from _taken(network.events)

    def flush(self) -> "Iterator[Event]":
        """Decides on what was seen so far, and gives back all that is held."""
        for bus, evidence in list(self._undecided.items()):
            if evidence.is_canopen:
                self._accept(bus)
        for event in _taken(self._held):
            network = self._networks.get(event.bus)
            if network is not None and isinstance(event, Frame) and event.accepted:
                event.meaning = network.read(event)
            yield event
            if network is not None and network.events:
                yield from _taken(network.events)

    def _hold(self, event: Event) -> bool:
        """Returns whether the look-ahead is over."""
        held = self._held
        held.append(event)
        if isinstance(event, Frame):
            if event.bus not in self._networks:
                evidence = self._undecided.get(event.bus)
                if evidence is None:
                    evidence = self._undecided[event.bus] = Evidence()
                if event.id in evidence.watched:
                    evidence.add(event)
        else:
            if isinstance(event, Tick):
                self._span_ns = LIVE_LOOK_AHEAD_NS
            if len(held) == 1:  # no frame is waiting
                return True
        waited_ns = abs(event.time_ns - held[0].time_ns)
        return len(held) >= LOOK_AHEAD_EVENTS or waited_ns >= self._span_ns

    def _convinces(self, evidence: Evidence, frame: Frame) -> bool:
        evidence.add(frame)
        if evidence.is_canopen:
            self._accept(frame.bus)
        return frame.bus in self._networks

    def _accept(self, bus: str) -> None:
        del self._undecided[bus]
        self._networks[bus] = self._new_network()


def _taken(events: "list[Event]") -> "list[Event]":
    taken = events[:]
    del events[:]
    return taken
