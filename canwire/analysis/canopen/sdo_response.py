"""sdo-timeout, and how long servers take to answer.

CiA 301 sets no limit, and storing parameters can take seconds. So unless a limit is given, a
request counts as unanswered only when the client has moved on, or after a long wait.
"""

from collections import defaultdict

from canwire.analysis.canopen.layer import CanopenCheck
from canwire.analysis.canopen.participants import Node
from canwire.analysis.canopen.strangers import SCANNED, UNHEARD, Strangers
from canwire.analysis.configuration.expectations import given, with_origin
from canwire.analysis.engine.spread import Durations
from canwire.analysis.statistics import BusStatistics
from canwire_can.events import Finding, Frame
from canwire_can.kinds import INFO, WARNING
from canwire_can.quantities import MILLISECOND_NS, SECOND_NS, count_text, duration_text
from canwire_canopen import services
from canwire_canopen.messages import Sdo
from canwire_canopen.objects import address_text
from canwire_canopen.profiles import cia301
from canwire_canopen.sdo_commands import BLOCK_INITIATE, INITIATE

_LONGEST_WAIT_NS = 5 * SECOND_NS
_WAIT_AT_THE_END_NS = SECOND_NS
# Some clients send several requests at once. One that comes later than this replaces the first.
_RETRY_NS = 100 * MILLISECOND_NS
_SCANNED = (cia301.DEVICE_TYPE, cia301.DEVICE_NAME, cia301.IDENTITY)
_TRIES_OF_A_CLIENT_IN_NEED = 3
_FIRST_DEVICE_OBJECT = 0x2000
_MOST_CHANNELS = 2048
_SDO_BYTES = 8
# Without times, so many frames after a request must do.
_FRAMES_OF_WAITING, _FRAMES_FOR_A_STRANGER = 50, 3


class _Channel:
    """One conversation, and the request in it that waits for an answer."""

    def __init__(self, check: CanopenCheck, node: Node, strangers: Strangers) -> None:
        self.node, self._strangers = node, strangers
        self.refused: tuple[object, int] = None, 0
        """The last object asked for, and how often in a row the server has refused it."""
        self.asked: tuple[Frame, Sdo] | None = None
        self.in_segments = self.timed_out = False
        """Whether a finding has said so, and the server has not answered since."""
        self.cut_off = False
        """Whether the server has booted, or was lost, in the midst of a transfer."""
        self._bus = bus = check.bus
        self._network = check.network
        self._limit = given(self._network.configuration, "sdo_timeout_ns")
        self._deadline = bus.alarm(self._review)
        self._last_ns = self._requests = self._asked_at_frame = 0
        self._given_up_ns: int | None = None

    def ask(self, frame: Frame, message: Sdo) -> None:
        time_ns = frame.time_ns
        if (
            self.asked is not None
            and time_ns - self._last_ns >= _RETRY_NS + self._bus.resolution_ns
        ):
            starts = (INITIATE, BLOCK_INITIATE)
            if self.asked[1].step not in starts and message.step in starts:
                self.clear()  # the SDO reader reports a transfer that is left half done
                self.timed_out = True
            elif self._given_up_ns is None:
                self._given_up_ns = time_ns
                self._review(time_ns)
        if self.node.first_ns is None:
            self._strangers.asked.add(self.node)
        self._last_ns = time_ns
        self._requests += 1
        if self.asked is None:
            self.asked = frame, message
            self._requests, self._asked_at_frame = 1, self._bus.frames
            self._bus.holds[self] = time_ns
            wait_ns = self._limit.value if self._limit else _LONGEST_WAIT_NS
            self._deadline.set(time_ns + wait_ns + self._bus.resolution_ns)

    def answer(self, time_ns: int) -> int | None:
        """Returns how long it took, if it is clear which request it answers."""
        if self._given_up_ns is not None:
            self.report(time_ns)
        asked, self.timed_out = self.asked, False
        self.clear()
        return None if asked is None else time_ns - asked[0].time_ns

    def clear(self) -> None:
        self.asked = self._given_up_ns = None
        self._bus.holds.pop(self, None)
        self._deadline.cancel()

    def end(self, end_ns: int) -> None:
        if self.asked is None:
            return
        waited = self._network.lasted(self.asked[0].time_ns, end_ns, _WAIT_AT_THE_END_NS + 1)
        if self._given_up_ns or waited or (waited is None and self._is_unanswered_by_order):
            self.report(end_ns)

    @property
    def _is_unanswered_by_order(self) -> bool:
        enough = _FRAMES_FOR_A_STRANGER if self.node.first_ns is None else _FRAMES_OF_WAITING
        return self._requests > 1 or self._bus.frames - self._asked_at_frame >= enough

    def _review(self, now_ns: int) -> None:
        assert self.asked is not None
        asked_ns = self.asked[0].time_ns
        dying = self.node.watched and self.node.last_ns <= asked_ns
        if dying and now_ns - asked_ns < _LONGEST_WAIT_NS:  # then its loss is the finding
            self._given_up_ns = self._given_up_ns or now_ns
            self._deadline.set(now_ns + _RETRY_NS)
        else:
            self.report(now_ns)

    def report(self, now_ns: int, *, aborted: bool = False) -> None:
        assert self.asked is not None
        (frame, message), node = self.asked, self.node
        waited_ns = (self._given_up_ns or now_ns) - frame.time_ns
        what = f"the {message.service.upper()} request"
        if message.index is not None:
            what += (
                f" for {address_text(message.index, message.subindex or 0)} {message.name or ''}"
            )
        waited = duration_text(waited_ns)
        if self._limit is not None and waited_ns >= self._limit.value:
            waited = with_origin(self._limit)
        text, trust = f"{node} did not answer {what.rstrip()}", self._bus.trust
        by_order = aborted or (not trust.timed and self._is_unanswered_by_order)
        if trust.timed:
            text += f" within {waited}"
        elif self._requests > 1:
            text += f", nor {count_text(self._requests - 1, 'more request')}"
        cause, scan = "", node.first_ns is None and message.index in _SCANNED
        if node.first_ns is None:
            cause = SCANNED if scan else UNHEARD
        elif node.state == services.STOPPED:
            cause = "it is stopped, and a stopped node answers no SDO"
        if len(frame.data) < _SDO_BYTES and message.service == services.SDO:
            text += f". The request has {len(frame.data)} bytes, expected {_SDO_BYTES}"
        until_ns = min(now_ns, frame.time_ns + _WAIT_AT_THE_END_NS)
        proven = by_order or trust.between(frame.time_ns, until_ns)
        if scan and proven and not self._strangers.is_scan:
            self._strangers.suspect(frame, node, text)
        else:
            self._bus.report(
                "sdo-timeout",
                frame,
                text,
                cause=cause,
                node=node,
                severity=INFO if scan else None,
                cycle_ns=waited_ns,
                about="scan" if scan else None,
                details={"reason": "unheard"} if node.first_ns is None else None,
                proven=proven,
            )
        self.clear()
        self.timed_out = True


class SdoResponse(CanopenCheck):
    def on_start(self) -> None:
        self._channels: dict[tuple[int, ...], _Channel] = {}
        self._times = defaultdict[Node, Durations](Durations)
        self._explained_abort: Frame | None = None
        self._needed_read: Frame | None = None
        self._left_open: list[Node] = []
        self._strangers = Strangers(self.bus)

    def on_sdo(self, frame: Frame, message: Sdo, node: Node) -> None:
        channel = self._channels.get(message.channel)
        if channel is None or channel.node is not node:
            if channel is not None or len(self._channels) >= _MOST_CHANNELS:
                return
            channel = self._channels[message.channel] = _Channel(self, node, self._strangers)
        if message.request:
            channel.in_segments = message.step not in (INITIATE, BLOCK_INITIATE)
            channel.cut_off &= channel.in_segments
        if not message.request:
            if message.abort is not None and channel.cut_off:
                self._explained_abort = frame
            channel.cut_off = False
            if message.abort is None:
                channel.refused = None, 0
            else:
                self._count_refusal(frame, message, channel)
            if (took_ns := channel.answer(frame.time_ns)) is not None:
                self._times[node].add(took_ns)
        elif message.abort is not None:
            scan = node.first_ns is None and message.index in _SCANNED
            if channel.timed_out or node.lost or scan:
                self._explained_abort = frame
            if scan and channel.asked and not self._strangers.is_scan:
                channel.report(frame.time_ns, aborted=True)
            channel.clear()
        elif message.awaits_answer and not self._is_away(node, frame.time_ns):
            channel.ask(frame, message)

    def _count_refusal(self, frame: Frame, message: Sdo, channel: _Channel) -> None:
        """A client that merely probes takes no for an answer."""
        address, (before, count) = (message.index or 0, message.subindex), channel.refused
        channel.refused = address, count + 1 if address == before else 1
        if channel.refused[1] == _TRIES_OF_A_CLIENT_IN_NEED and address[0] >= _FIRST_DEVICE_OBJECT:
            self._needed_read = frame

    def _is_away(self, node: Node, time_ns: int) -> bool:
        return node.lost or (node.is_resetting(time_ns) and self.bus.trust.timed)

    def on_finding(self, finding: Finding) -> None:
        """An abort that follows from a silence or a reboot of the server is no further fault."""
        if finding.kind == "sdo-abort" and finding.frame and finding.frame is self._explained_abort:
            finding.severity = INFO
        elif finding.frame and finding.frame is self._needed_read and finding.severity == INFO:
            finding.severity = WARNING
            finding.message += ". The client asks for it again and again, so it seems to need it"

    def on_node_gone(self, node: Node) -> None:
        for channel in self._channels.values():
            if channel.node is node:
                channel.cut_off |= channel.in_segments
                channel.clear()

    def on_end(self, end_ns: int) -> None:
        for channel in self._channels.values():
            channel.end(end_ns)
        self._strangers.settle()
        self._left_open = [channel.node for channel in self._channels.values() if channel.asked]

    def describe(self, statistics: BusStatistics) -> None:
        if self._left_open:
            first, *others = self._left_open
            more = f" and {len(others)} more" * bool(others)
            statistics.not_checked.append(
                f"the last SDO request to {first}{more}: the input ends with no answer"
            )
        for node, times in self._times.items():
            statistics.node(node.number).sdo_response = times.spread()
