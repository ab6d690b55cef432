"""Recognises the protocols of each bus, and has them read their frames.

The first frames of each identifier are weighed. At a sign of some protocol the stream is held back
for a while, so that this frame too is read with the verdict. An identifier that turns out to be
nobody's is `plain`, and from then on costs one look-up a frame.
"""

from collections import defaultdict
from collections.abc import Container, Iterator
from functools import cached_property

from canwire.errors import CanwireError
from canwire.meaning.isotp import IsoTp
from canwire.meaning.message import Part
from canwire.meaning.protocol import Input, Outbox, Protocol, Reader, Weight, key_of
from canwire.meaning.srdo import Srdos
from canwire.meaning.transfers import PATIENCE_NS, Transfers
from canwire.meaning.xl import Fragments
from canwire_can.events import Event, Frame, Meaning, Tick
from canwire_can.quantities import SECOND_NS
from canwire_canopen.gate import Gate

_LOOK_AHEAD_EVENTS = 4096
_LOOK_AHEAD_NS = 30 * SECOND_NS
_LIVE_LOOK_AHEAD_NS = SECOND_NS
_MOST_IDS = 1 << 14
_NONE: Container[int] = frozenset()


class _Bus:
    def __init__(self, source: Input) -> None:
        self._source, self.outbox = source, Outbox()
        self._transfers = transfers = Transfers(source, self.outbox)
        self._srdos = Srdos(source, self.outbox)
        self._fragments = Fragments(source, transfers)
        self._isotp = IsoTp(source, self.outbox, transfers)
        self.weighing: dict[int, tuple[int, list[Protocol]] | None] = {}
        """By identifier: its frames so far, and who wants more. None once nobody does."""
        self._readers: dict[int, Reader | None] = {}
        self._plain: set[int] = set()
        self._last_ns = 0

    @cached_property
    def _j1939(self) -> Protocol:
        from canwire.meaning.j1939 import J1939  # most buses are spared its load

        return J1939(self._source, self.outbox, self._transfers)

    def _protocols_for(self, frame: Frame) -> list[Protocol]:
        return [self._isotp, self._j1939] if frame.extended else [self._srdos, self._isotp]

    def weigh(self, frame: Frame, key: int) -> bool:
        """Returns whether the frame is a sign of some protocol."""
        if frame.remote or frame.xl or not frame.accepted:
            return False
        if len(self.weighing) >= _MOST_IDS:
            self.weighing.clear()
            self.reconsider()
        if self._srdos.note_canopen(frame):
            self.weighing[key] = None
            return False
        count, protocols = self.weighing.get(key) or (0, self._protocols_for(frame))
        weights = [(protocol, protocol.weigh(frame, count)) for protocol in protocols]
        left = [protocol for protocol, weight in weights if Weight.FINAL not in weight]
        self.weighing[key] = (count + 1, left) if left else None
        return any(Weight.SIGN in weight for _, weight in weights)

    def reconsider(self) -> None:
        self._readers.clear()
        self._plain.clear()

    def read(self, frame: Frame, key: int) -> Container[int]:
        """Returns the identifiers that can be passed over from here on."""
        transfers, srdos = self._transfers, self._srdos
        if frame.time_ns - self._last_ns > PATIENCE_NS:
            transfers.postpone(frame.time_ns)
            srdos.restart()
        self._last_ns = frame.time_ns
        if frame.accepted and not frame.remote:
            if frame.xl:
                reader: Reader | None = self._fragments.read
            elif (reader := self._readers.get(key)) is None and key not in self._readers:
                reader = self._reader_for(frame, key)
            if reader is not None and (meaning := reader(frame)) is not None:
                frame.meaning = (
                    meaning if frame.meaning is None else _either(frame.meaning, meaning)
                )
        if srdos.pairs:
            srdos.watch(frame)
        elif not transfers.open:
            return self._plain
        if frame.time_ns >= transfers.review_ns:
            transfers.expire(frame)
        return _NONE  # any frame tells the time

    def _reader_for(self, frame: Frame, key: int) -> Reader | None:
        reader = None
        if not self._srdos.note_canopen(frame):
            readers = (protocol.reader_for(frame) for protocol in self._protocols_for(frame))
            reader = next(filter(None, readers), None)
        if self.weighing.get(key) is None:
            self._readers[key] = reader
            # `plain` does not tell a low extended identifier from a base one.
            if reader is None and (frame.id > 0x7FF or not frame.extended):
                self._plain.add(frame.id)
        return reader


def _either(old: Meaning, new: Meaning) -> Meaning:
    """CANopen keeps its frames. A file of canwire's keeps the signals that a database gave it."""
    if hasattr(old, "devices") or (old.layer == "dbc" and not getattr(new, "fragment", False)):
        return old
    if isinstance(new, Part) and new.messages and old.layer == new.layer:
        new.wording = old.text
    return new


def through(gate: Gate, events: Iterator[Event]) -> Iterator[Event]:
    try:
        yield from gate.feed(events)
    except CanwireError:  # what was read before the input broke off is still listed
        yield from gate.flush()
        raise
    yield from gate.flush()


class Stage:
    def __init__(self, source: Input) -> None:
        self._source = source
        self._buses: dict[str, _Bus] = {}
        self._plain = defaultdict[str, Container[int]](lambda: _NONE)
        self._held: list[Event] = []

    def explain(self, events: Iterator[Event]) -> Iterator[Event]:
        buses, plain, held = self._buses, self._plain, self._held
        span_ns, started = _LOOK_AHEAD_NS, False
        try:
            for event in events:
                if type(event) is Frame:
                    if event.id in plain[event.bus] and not event.xl:
                        yield event
                        continue
                    if not started:
                        started, self._source.start_ns = True, event.time_ns
                    bus = buses.get(event.bus) or buses.setdefault(event.bus, _Bus(self._source))
                    key = event.id | 1 << 29 if event.extended else event.id
                    is_sign = bus.weighing.get(key, True) and bus.weigh(event, key)
                    if not (held or is_sign):
                        plain[event.bus] = bus.read(event, key)
                        yield event
                        if bus.outbox:
                            yield from bus.outbox
                            bus.outbox.clear()
                        continue
                    plain.clear()
                elif type(event) is Tick:
                    span_ns = _LIVE_LOOK_AHEAD_NS
                if not held and type(event) is not Frame:
                    yield event
                    continue
                held.append(event)
                if len(held) >= _LOOK_AHEAD_EVENTS or event.time_ns - held[0].time_ns >= span_ns:
                    yield from self._released()
        except CanwireError:  # what was read before the input broke off is still listed
            yield from self._released()
            raise
        yield from self._released()

    def _released(self) -> Iterator[Event]:
        for bus in self._buses.values():
            bus.reconsider()
        for event in self._held:
            if type(event) is not Frame:
                yield event
                continue
            bus = self._buses[event.bus]
            bus.read(event, key_of(event))
            yield event
            yield from bus.outbox
            bus.outbox.clear()
        self._held.clear()
