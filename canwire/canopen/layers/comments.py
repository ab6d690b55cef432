"""Runs the analyzer on scapy packets, and gives each the comments of `canwire analyze -o`."""

import logging
from collections import deque
from collections.abc import Iterator
from typing import cast

from scapy.packet import Packet

from canwire.analysis import Analyzer, Configuration
from canwire.analysis.canopen import ADVICE
from canwire.analysis.engine.timeline import RunFinding
from canwire.errors import CanwireError
from canwire.readers.logs.ordering import as_log
from canwire.readers.source import Source
from canwire.report.result import CauseNote
from canwire_can.events import Event, Finding, Frame, Tick
from canwire_can.pcapng import HELD_PACKETS
from canwire_canopen.messages import LAYER

_WRITTEN_ANEW = {label.encode() for label in (LAYER, CauseNote.type, *ADVICE)}
_STEP_NS = 1000


class _Recording:
    """As much of a Source as it takes to put a log in order."""

    live = False

    def remark(self, text: str) -> None:
        logging.getLogger("canwire").warning("the capture: %s", text)

    def error(self, text: str) -> CanwireError:
        return CanwireError(f"the capture: {text}")


class Commenter:
    """One run of the analyzer. It is either given packets as they come, or reads a recording."""

    def __init__(self, configuration: Configuration, findings: list[Finding]) -> None:
        self.analyzer = Analyzer(configuration, live=True)
        self._findings = findings
        self._queue = deque[Event]()
        self._output: Iterator[Event] | None = None
        self._packets: dict[Event, Packet] = {}
        """Those that may still get a comment."""
        self._open: set[int] = set()
        self._released = deque[Event]()
        self._unplaced: list[Finding] = []

    def add(self, packet: Packet, events: list[Event]) -> None:
        """The first event is the packet's own."""
        self._packets[events[0]] = packet
        self._open.add(id(packet))
        self._queue += events
        kept = [text for text in _comments(packet) if text.partition(b":")[0] not in _WRITTEN_ANEW]
        _set_comments(packet, kept)

    def catch_up(self, time_ns: int) -> None:
        """Judges what was added. A tick comes out once the analyzer has said all that it can."""
        self._queue.append(Tick(time_ns, ""))
        self._output = self._output or self.analyzer.run(self._queued())
        for event in self._output:
            if isinstance(event, Tick):
                return
            self._take(event)

    def read(self, packets: Iterator[Packet]) -> Iterator[Packet]:
        """`packets` adds each as it gives it. They come out in their order, with all comments."""
        waiting = deque[Packet]()

        def events() -> Iterator[Event]:
            for packet in packets:
                waiting.append(packet)
                yield from self._queued()

        log = as_log(cast(Source, _Recording()), events(), lambda: _STEP_NS)
        self.analyzer = Analyzer(
            self.analyzer.configuration, resolution_ns=log.resolution_ns, clock=log.clock
        )
        for event in self.analyzer.run(log.events):
            self._take(event)
            while waiting and id(waiting[0]) not in self._open:
                yield waiting.popleft()
        self.finish()
        yield from waiting

    def finish(self) -> None:
        for event in self._output or ():
            self._take(event)
        self._unplaced += map(CauseNote, self.analyzer.statistics().causes)
        if self._released:
            self._place(self._packets[self._released[-1]])

    def _queued(self) -> Iterator[Event]:
        while self._queue:
            yield self._queue.popleft()

    def _take(self, event: Event) -> None:
        """A finding goes on the frame that it concerns, or else on the next packet."""
        if isinstance(event, RunFinding):
            self._findings.append(event)
        if (packet := self._packets.get(event)) is not None:
            if isinstance(event, Frame) and event.meaning is not None:
                _add_comment(packet, f"{event.meaning.layer}: {event.meaning.text}")
            elif isinstance(event, Finding) and not _comments(packet):
                _add_comment(packet, f"{event.kind}: {event.message}")
            self._place(packet)
            self._released.append(event)
            if len(self._released) > HELD_PACKETS:
                self._open.discard(id(self._packets.pop(self._released.popleft())))
        elif isinstance(event, Finding):
            if event.frame is not None and event.frame in self._packets:
                _add_comment(self._packets[event.frame], f"{event.kind}: {event.message}")
            else:
                self._unplaced.append(event)

    def _place(self, packet: Packet) -> None:
        for finding in self._unplaced:
            _add_comment(packet, f"{finding.kind}: {finding.message}")
        self._unplaced.clear()


def _comments(packet: Packet) -> list[bytes]:
    """Before scapy 2.7 a packet has one comment, so there each is a line of it."""
    if "comments" in Packet.__slots__:
        return list(packet.comments or ())
    return list((packet.comment or b"").splitlines())


def _set_comments(packet: Packet, comments: list[bytes]) -> None:
    if "comments" in Packet.__slots__:
        packet.comments = comments or None
    else:
        packet.comment = b"\n".join(comments) or None


def _add_comment(packet: Packet, text: str) -> None:
    comments, new = _comments(packet), text.encode("utf-8", "replace")
    if new not in comments:
        _set_comments(packet, [*comments, new])
