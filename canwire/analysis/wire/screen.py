"""Tells the probe from the bus, before any check sees a fault.

Nodes answer a fault with a flag and a retry. Where many faults get no answer, the nodes did not
see what the probe saw. Those faults are then taken out of the stream, and one warning stands for
them. Events wait here while that is open, but not for long.
"""

from collections import Counter, deque
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from canwire.analysis.wire.tries import LATEST_RETRY_BITS, LONGEST_FLAGS_BITS, Try, TryReader
from canwire_can import fields, reports, txd
from canwire_can.events import Event, Finding, Frame
from canwire_can.quantities import MILLISECOND_NS

if TYPE_CHECKING:
    from canwire.reception.channel import Channel
    from canwire.reception.receivers import Buses

TXD, NOISE = "txd", "noise"
ACKNOWLEDGED, UNFLAGGED, IGNORED_HOLD = "acknowledged", "unflagged", "ignored hold"

_MOST_HELD_EVENTS = 8192
_LONGEST_LIVE_HOLD_NS = 500 * MILLISECOND_NS
# A line that stays dominant for longer, up to the end of the capture, is dead whatever the probe.
_LONGEST_DROPOUT_NS = 100 * MILLISECOND_NS
_FEWEST_SIGNS, _PLENTY_OF_SIGNS = 3, 40
# A node at twice the rate waits half of 11 bits after a flag.
_SHORTEST_PAUSE_BITS = 4.5
_FLAGS_TO_PASSIVE = 14
_NOISE_MESSAGE = (
    "from here on the probe shows faults to which no node reacts. They are not counted as errors "
    "of the bus; canwire decode lists them"
)


def sign_of_noise(attempt: Try) -> str | None:
    """What no bus would let pass, if its nodes had seen it too."""
    if attempt.details.get("ack"):
        return ACKNOWLEDGED
    if attempt.findings[-1].details.get("after") == reports.BUSY:
        return IGNORED_HOLD
    # A pulse on the idle bus is a SOF. Nodes see six dominant bits, and add their flag of six.
    pulse_bits = (attempt.quiet_ns - attempt.start_ns) / (attempt.bit_ns or 1)
    if attempt.field == fields.ID and attempt.flag_bits and pulse_bits < 11.6:
        return None if _goes_on(attempt) else UNFLAGGED
    unanswered = not attempt.flag_bits and not (attempt.key and attempt.is_retried)
    broken = attempt.broke_off or attempt.kind in ("crc-error", "stuff-count-error")
    return UNFLAGGED if unanswered and broken else None


def _goes_on(attempt: Try) -> bool:
    return attempt.pause_bits is not None and attempt.pause_bits < LATEST_RETRY_BITS


def _is_answered(attempt: Try) -> bool:
    """By a flag, and by a retry or a frame that beats it in arbitration."""
    if attempt.key is None or not 0 < attempt.flag_bits < LONGEST_FLAGS_BITS:
        return False
    winner = attempt.next_frame
    beaten = winner is not None and attempt.pauses_as_active and winner.id < attempt.key[0]
    return attempt.is_retried or (beaten and attempt.field != fields.DELIMITER)


class Watch:
    """One bus. `verdict` is TXD or NOISE once faults have been taken out, and `dropped` counts."""

    def __init__(self, channel: "Channel", screen: "ProbeScreen") -> None:
        self.verdict: str | None = None
        self.signs = Counter[str]()
        self.dropped = Counter[str]()
        self.first_ns = self.last_ns = 0
        self.reactions = 0
        """Flags that look like those of nodes."""
        self.reader = TryReader(self._take)
        self.suspects: list[Try] = []
        self.channel = channel
        self._screen = screen
        self._answers = self._flags = self._glitches = 0
        self._shapes = deque[object](maxlen=8)

    @property
    def _noise(self) -> float:
        """How much speaks for a bad signal at the probe. A scope shows the bus as it is."""
        score = self.signs.total() + min(self._glitches / 4, 2)
        # Nodes that noise has driven passive leave faults unflagged too, but they began with flags.
        driven = self.reactions >= min(_FLAGS_TO_PASSIVE, max(_FLAGS_TO_PASSIVE / 2, score / 4))
        if driven and self.signs[ACKNOWLEDGED] + self.signs[IGNORED_HOLD] < 2:
            return 0
        channel = self.channel
        plausible = channel.has_acks and not (channel.is_analog or channel.wrong_rate())
        return score if plausible and score >= 2 * self._answers else 0

    def add_finding(self, finding: Finding) -> None:
        self.reader.add_finding(finding, self.channel.bit_ns)
        self._glitches += finding.kind == "glitch"
        if finding.kind == "probe-fault":
            self.verdict = TXD
            self.decide()

    def decide(self) -> None:
        suspects, self.suspects = self.suspects, []
        if suspects and self.verdict is None:
            if self._noise >= _FEWEST_SIGNS:
                self._warn(NOISE, suspects[0], _NOISE_MESSAGE)
            elif self._is_only_sender(suspects):
                self._warn(TXD, suspects[0], txd.MESSAGE)
        for attempt in suspects:
            if self._is_of_the_probe(attempt):
                self._drop(attempt)

    def _is_only_sender(self, suspects: list[Try]) -> bool:
        """A TXD pin with nothing but frames is like a lone passive node that never retries.

        The channel's name tells them apart, and so does an ESI bit that says error-active.
        """
        frames = [attempt.frame for attempt in suspects if attempt.frame]
        if self.channel.has_acks or not frames or any(frame.rates for frame in frames):
            return False
        if self._flags or any(each.frame and each.is_retried for each in suspects):
            return False
        others = any(each.is_lone_pulse for each in suspects)
        active = any(each.is_fd and each.frame and not each.frame.esi for each in suspects)
        return self.channel.is_named_txd or others or active

    def _is_of_the_probe(self, attempt: Try) -> bool:
        if self.verdict == TXD:
            return not attempt.flag_bits and not self.channel.has_acks
        held = attempt.findings[-1].details.get("after") == reports.HELD
        held = held and attempt.quiet_ns - attempt.start_ns > _LONGEST_DROPOUT_NS
        return self.verdict == NOISE and bool(self._noise) and not (held or _is_answered(attempt))

    def _take(self, attempt: Try) -> None:
        if attempt.kind == "truncated-frame":
            return
        sign = sign_of_noise(attempt)
        self._flags += bool(attempt.flag_bits)
        # A dropout can look like a flag, but it does not wait for the sixth recessive bit.
        self.reactions += bool(attempt.flag_bits) and (_goes_on(attempt) or attempt.stops)
        if sign is not None and not self._repeats(attempt):
            self.signs[sign] += 1
        elif sign or attempt.kind == "ack-error" or (attempt.key and attempt.is_retried):
            self._answers += 1
        elif attempt.flag_bits and (attempt.pause_bits or 0) > _SHORTEST_PAUSE_BITS:
            self._answers += attempt.pauses_as_active or self._repeats(attempt)
        if not _is_answered(attempt):
            self.suspects.append(attempt)
            if self.verdict is not None or self._noise >= _PLENTY_OF_SIGNS:
                self.decide()

    def _repeats(self, attempt: Try) -> bool:
        """Controllers fail in the same way again and again, at once. Noise does not."""
        if attempt.pause_bits is None or attempt.pause_bits > 40 or attempt.details.get("ack"):
            return False
        length = round((attempt.quiet_ns - attempt.start_ns) / attempt.bit_ns)
        shape = attempt.key, attempt.field, length, round(attempt.pause_bits)
        seen = shape in self._shapes
        self._shapes.append(shape)
        return seen

    def _warn(self, verdict: str, first: Try, message: str) -> None:
        self.verdict, seen = verdict, first.findings[0]
        if seen.sample is not None:
            message += f" (sample {seen.sample})"
        warning = Finding(seen.time_ns, seen.bus, "probe-fault", message, sample=seen.sample)
        warning.details["probe"] = verdict
        self._screen.before[seen] = warning

    def _drop(self, attempt: Try) -> None:
        self.first_ns = self.first_ns if self.dropped else attempt.start_ns
        self.last_ns = attempt.quiet_ns
        what = txd.FRAME if attempt.frame else txd.PULSE if attempt.is_lone_pulse else txd.HEADER
        self.dropped[what] += 1
        self._screen.dropped.update(attempt.findings)
        if self.verdict == NOISE:
            self._screen.on_blind(attempt.start_ns, attempt.quiet_ns)


class ProbeScreen:
    """`on_blind` is told of each span in which frames may have gone unseen."""

    def __init__(self, on_blind: Callable[[int, int], None]) -> None:
        self.watches: dict[str, Watch] = {}
        self.on_blind = on_blind
        self.dropped: set[Event] = set()
        self.before: dict[Event, Finding] = {}

    def passing(self, events: Iterator[Event], buses: "Buses", *, live: bool) -> Iterator[Event]:
        held: list[Event] = []
        watches = self.watches
        for event in events:
            if not held and type(event) is not Finding:
                yield event
                continue
            held.append(event)
            if isinstance(event, Finding):
                if event.bus not in watches:
                    watches[event.bus] = Watch(buses.channel_of(event.bus), self)
                watches[event.bus].add_finding(event)
            elif isinstance(event, Frame) and event.bus in watches:
                watches[event.bus].reader.add_frame(event)
            overdue = len(held) > _MOST_HELD_EVENTS or (
                live and event.time_ns - held[0].time_ns > _LONGEST_LIVE_HOLD_NS
            )
            yield from self._release(held, event.time_ns, overdue=overdue)
        for watch in watches.values():
            watch.reader.close()
        yield from self._release(held, 0, overdue=True)

    def _release(self, held: list[Event], now_ns: int, *, overdue: bool) -> list[Event]:
        """Takes out of `held` all that comes before the first fault that is yet to be judged."""
        waiting = set()
        for watch in self.watches.values():
            reader = watch.reader
            if reader.open is not None and now_ns > reader.open.due_ns:
                reader.close()
            if overdue:
                watch.decide()
            if first := (watch.suspects[0] if watch.suspects else reader.open):
                waiting.add(first.findings[0])
        if held and held[0] in waiting:
            return []
        count = next((place for place, event in enumerate(held) if event in waiting), len(held))
        ready: list[Event] = []
        for event in held[:count]:
            if event in self.before:
                ready.append(self.before.pop(event))
            if event in self.dropped:
                self.dropped.remove(event)
            else:
                ready.append(event)
        del held[:count]
        return ready
