"""Finds out whether a channel carries CAN, and how, and then receives it from its first edge."""

from array import array
from bisect import bisect_left

from .bits import NEVER, Line, Starved
from .events import Event
from .quantities import rate_text
from .readings import Reading
from .receiver import Receiver
from .search import Search
from .settings import Clock, Settings
from .signature import find_acks, find_failing_bus

MOST_KEPT_EDGES = 1 << 19

# A signal that is not CAN must not cost much. So each so many tries or edges, twice as many edges
# are passed over as the time before. They are kept, and received if CAN shows up later.
_TRIES_AT_FIRST, _EDGES_AT_FIRST = 96, 1 << 14
_TRIES_LATER, _EDGES_LATER = 6, 1 << 10
_TRIES_AT_END = 1000
_READS_PER_TRY = 20  # a try that takes more counts for several
_MOST_PASSED_EDGES = 1 << 16
# A burst is tried if the pause before it is this much longer than each of its first pulses.
_PAUSE_RATIO = 1.4
_FIRST_PULSES = 3
_MOST_FRAME_EDGES = 20000  # of the longest XL frame
# A failing bus is looked for in the last edges, ever more rarely as their number grows.
_FIRST_LOOK_EDGES, _EDGES_PER_LOOK = 64, 1024
_REHEARSED_EDGES = 1 << 13

_RATE_TEXTS = (
    ("bitrate", "CAN at %s"),
    ("data_bitrate", "FD data at %s"),
    ("xl_bitrate", "XL data at %s (experimental)"),
)


class AutoReceiver:
    """Is fed the edges of one channel, which is high before its first edge.

    Until a frame with the right CRC gives rate and polarity, or the tries of a failing bus do,
    edges are kept and nothing comes out.
    With `insist` and a given bit rate, it does not wait long for one, so that errors show too.
    """

    def __init__(self, bus: str, clock: Clock, settings: Settings, *, insist: bool = False) -> None:
        self.bus = bus
        self.receiver = None  # type: Receiver | None
        self.inverted = False
        self.edge_count = 0
        self.forgotten_edges = 0
        self.best_guess = (0.0, 0.0)
        self.kept = array("q")
        self._clock = clock
        self._settings = settings
        self._insist = insist and bool(settings.bitrate)
        self._start_tick = self._end_tick = 0
        self._wanted_tick = float(NEVER)
        # Indices into `kept`: the next edge to look at, and bursts that wait for more edges.
        self._next = 0
        self._waiting = [-1]
        self._tries_left, self._edges_left, self._passed = _TRIES_AT_FIRST, _EDGES_AT_FIRST, 512
        self._pauses = [0, 0]
        self._look_at = _FIRST_LOOK_EDGES
        self._listens = False

    @property
    def wanted_tick(self) -> float:
        """When to feed again if no edge comes; NEVER if silence would change nothing."""
        return self._wanted_tick if self.receiver is None else self.receiver.wanted_tick

    @property
    def settled_tick(self) -> int:
        """No event that is still to come lies before this."""
        if self.receiver is not None:
            return self.receiver.settled_tick
        return self._start_tick

    @property
    def rates(self) -> "dict[str, float]":
        """Those of `bitrate`, `data_bitrate` and `xl_bitrate` that are known so far."""
        if self.receiver is None:
            return {}
        usual = self.receiver.search.usual
        times = (usual.nominal_ticks, usual.data_ticks, usual.xl_ticks)
        return {
            name: round(self._clock.tick_rate / ticks, 3)
            for (name, _), ticks in zip(_RATE_TEXTS, times)
            if ticks
        }

    @property
    def description(self) -> str:
        rates = self.rates
        parts = [text % rate_text(rates[name]) for name, text in _RATE_TEXTS if name in rates]
        return ", ".join(parts + ["inverted"] * self.inverted)

    def feed(self, edges: "array[int]", end_tick: int) -> "list[Event]":
        self.edge_count += len(edges)
        self._end_tick = end_tick
        if self.receiver is not None:
            return self.receiver.feed(edges, end_tick)
        self.kept += edges
        events = self._detect(ended=False)
        if self.receiver is None and len(self.kept) > MOST_KEPT_EDGES:
            self.forget(self.kept[-MOST_KEPT_EDGES // 2])
        return events

    def finish(self, *, insist: bool = False) -> "list[Event]":
        events = []  # type: list[Event]
        if self.receiver is None:
            self._next = min(self._next, max(0, len(self.kept) - _EDGES_LATER))
            self._tries_left, self._edges_left = _TRIES_AT_END, _EDGES_AT_FIRST
            events = self._detect(ended=True)
        if self.receiver is None and self._settings.bitrate and (insist or self._insist):
            events = self._lock_unconfirmed()
        if self.receiver is None:
            events = self._look_for_failing_bus(len(self.kept))
        return events if self.receiver is None else events + self.receiver.finish()

    def finish_as_listener(self, *, named: bool) -> "list[Event]":
        """After `finish` found nothing: receives the channel if it has nothing but ACK bits.

        Pulses on a strict period are a timer's, unless the channel is `named` as a TXD pin.
        """
        cut = int(bool(self.kept) and self.kept[0] == self._start_tick)
        found = find_acks(self.kept[cut : cut + _EDGES_PER_LOOK], self._clock, timed=named)
        self._listens = True
        events = self._lock_at(found, cut) if found else []
        return events if self.receiver is None else events + self.receiver.finish()

    def resume(self, tick: int) -> None:
        """Goes on after `finish` and a gap in the recording, with what has been detected."""
        self._end_tick = tick
        if self.receiver is None:
            self.forget(tick)
            return
        self._start_tick = tick
        self.kept = array("q", [tick] * (self.edge_count & 1))
        before = self.receiver
        self._lock(before.search, inverted=self.inverted)
        self.receiver.rates = before.rates

    def forget(self, before_tick: int) -> None:
        """Gives up on the kept edges before a tick, so that other buses need not wait for them."""
        if self.receiver is not None or before_tick <= self._start_tick:
            return
        count = bisect_left(self.kept, before_tick)
        self.forgotten_edges += count - (count > 0 and self.kept[0] == self._start_tick)
        low = count & 1
        self.kept = array("q", [before_tick] * low) + self.kept[count:]
        if low and len(self.kept) > 1 and self.kept[1] == before_tick:
            self.kept, count, low = self.kept[2:], count + 1, 0
        self._start_tick = before_tick
        self._next = max(0, self._next - count + low)
        self._waiting = [index - count + low for index in self._waiting if index >= count]

    def take_spans(self) -> "list[tuple[str, float, float, object]]":
        """With `Settings.trace`: the bits, fields, frames and findings since the last call."""
        if self.receiver is None:
            return []
        spans, self.receiver.report.spans = self.receiver.report.spans, []
        return spans

    def _detect(self, *, ended: bool) -> "list[Event]":
        self._wanted_tick = NEVER
        if self._insist and self._settings.invert is not None:
            return self._lock_unconfirmed()
        bursts, self._waiting = self._waiting, []
        while True:
            index = bursts.pop(0) if bursts else self._next_burst()
            while self._look_at <= (self._next if index is None else index) < len(self.kept):
                events = self._look_for_failing_bus(self._look_at)
                self._look_at *= 2 if self._look_at < _EDGES_PER_LOOK else 8
                if self.receiver is not None:
                    return events
            if index is None:
                return []
            try:
                search = self._try(index, ended=ended)
            except Starved as hunger:
                self._waiting.append(index)
                self._wanted_tick = min(self._wanted_tick, hunger.tick)
                continue
            if search is not None:
                return self._lock(search, inverted=bool(index & 1), rehearse=not search.tail.ack)
            if self._insist and not self._waiting and self._shows_polarity(index):
                return self._lock_unconfirmed()

    def _look_for_failing_bus(self, stop: int) -> "list[Event]":
        first = max(0, stop - _EDGES_PER_LOOK)
        found = find_failing_bus(self.kept[first:stop], self._clock)
        return self._lock_at(found, first) if found else []

    def _lock_at(self, found: "tuple[float, int]", first: int) -> "list[Event]":
        """From a bit time and polarity that were found in the edges from `first` on."""
        search, inverted = Search(Line(), self._clock, self._settings), bool((first + found[1]) & 1)
        given_ticks = search.usual.nominal_ticks or found[0]
        if self._settings.invert not in (None, inverted) or abs(given_ticks / found[0] - 1) > 0.05:
            return []
        search.usual = search.usual.but(nominal_ticks=given_ticks)
        return self._lock(search, inverted=inverted, rehearse=True)

    def _next_burst(self) -> "int | None":
        kept = self.kept
        while self._next + _FIRST_PULSES < len(kept):
            index = self._next
            if self._tries_left <= 0 or self._edges_left <= 0:
                self._tries_left, self._edges_left = _TRIES_LATER, _EDGES_LATER
                self._passed = min(2 * self._passed, _MOST_PASSED_EDGES)
                self._next += self._passed
                continue
            self._next += 1
            self._edges_left -= 1
            limit = self._pause_before(index) / _PAUSE_RATIO
            for pulse in range(index, index + _FIRST_PULSES):
                if kept[pulse + 1] - kept[pulse] > limit:
                    break
            else:
                self._tries_left -= 1
                return index
        return None

    def _pause_before(self, index: int) -> int:
        """Before the first edges, the start of the capture may have cut it short."""
        return self.kept[index] - self.kept[index - 1] if index > 1 else NEVER

    def _try(self, index: int, *, ended: bool) -> "Search | None":
        """Takes an edge for SOF. Index -1 stands for an inverted SOF that began the capture."""
        if self._settings.invert not in (None, bool(index & 1)):
            return None
        edges = self.kept[max(index, 0) : index + _MOST_FRAME_EDGES]
        if len(edges) < 3 and not ended:
            raise Starved(NEVER)
        if index < 0:
            if not edges or edges[0] == self._start_tick:
                return None
            edges.insert(0, self._start_tick)
        line = Line()
        line.ended = ended or index + _MOST_FRAME_EDGES < len(self.kept)
        line.extend(0, edges, edges[-1] if line.ended and not ended else self._end_tick)
        search = Search(line, self._clock, self._settings)
        found = search.find_rate(0, self._pause_before(index), locked=False)
        self._tries_left -= search.frame.failed_reads // _READS_PER_TRY
        self.best_guess = max(self.best_guess, search.best_guess)
        return search if found else None

    def _shows_polarity(self, index: int) -> bool:
        """After a burst that was no frame: whether the pauses tell the idle level well enough."""
        if index < 0:
            return False
        pause = self.kept[index] - (self.kept[index - 1] if index else self._start_tick)
        pause_bits = pause * (self._settings.bitrate or 0) / self._clock.tick_rate
        self._pauses[index & 1] += pause_bits >= 10
        return (pause_bits >= 14 and not index & 1) or sum(self._pauses) >= 16

    def _lock_unconfirmed(self) -> "list[Event]":
        inverted = self._settings.invert
        if inverted is None:
            inverted = self._pauses[1] > self._pauses[0]
        return self._lock(Search(Line(), self._clock, self._settings), inverted=inverted)

    def _new_receiver(self, usual: Reading) -> Receiver:
        search = Search(Line(), self._clock, self._settings)
        search.usual = usual
        receiver = Receiver(self.bus, self._clock, self._settings, search, self._start_tick)
        if self._listens:
            receiver.report.expect_txd()
        return receiver

    def _lock(self, found: Search, *, inverted: bool, rehearse: bool = False) -> "list[Event]":
        """Without an ACK, the rate may be a stranger's or the pin TXD. A rehearsal finds out."""
        self.inverted = inverted
        self.receiver = self._new_receiver(found.usual)
        edges, self.kept = self.kept, array("q")
        if inverted and edges and edges[0] == self._start_tick:
            del edges[0]
        elif inverted:
            edges.insert(0, self._start_tick)
        if rehearse:
            trial = self._new_receiver(found.usual)
            end_tick = edges[_REHEARSED_EDGES] if len(edges) > _REHEARSED_EDGES else self._end_tick
            trial.feed(edges[:_REHEARSED_EDGES], end_tick)
            if any(trial.rates.mixed):
                self.receiver = self._new_receiver(trial.rates.own(found.usual))
                self.receiver.rates = trial.rates
            if trial.report.on_txd:
                self.receiver.report.expect_txd()
        return self.receiver.feed(edges, self._end_tick)
