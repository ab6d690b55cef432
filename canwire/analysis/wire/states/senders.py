"""error-passive, bus-off-pattern and error-active: the counters that the nodes must have.

    a failed try                      sender +8; nothing if it is passive and only lacks an ACK
    an error frame                    each receiver +1, and 8 more if its flag was the first
    a frame that gets through         sender and receivers -1
    from 128 on, a node is passive    from 256 on, a sender is off the bus

The wire does not say which identifiers share a node, so each has a counter of its own.
"""

from dataclasses import dataclass

from canwire.analysis.engine.bus import Key
from canwire.analysis.wire.layer import ErrorCheck
from canwire.analysis.wire.tries import ARBITRATION, HEADER, Try, got_through
from canwire_can import fields
from canwire_can.events import Frame, id_text
from canwire_can.kinds import WARNING
from canwire_can.quantities import duration_text
from canwire_can.signature import RECOVERY_BITS

PASSIVE, BUS_OFF = 128, 256
_QUIET_RETRIES = 3
_MOST_SENDERS = 2048
# So long a pause would have let any waiting frame begin.
_IDLE_BITS = 40
# A sender whose transceiver is dead never gets as far as its identifier.
_UNHEARD: Key = (-1, False)


@dataclass
class _Sender:
    """`count` falls with this identifier's frames only, and `least` with every frame."""

    last: Try
    count: int = 0
    least: int = 0
    frames_seen: int = 0
    failures: int = 0
    passive_retries: int = 0
    passive: bool = False
    counted: bool = False
    """Whether the count itself reached 128, so that its fall below that is known too."""
    off: bool = False


class SenderStates(ErrorCheck):
    def on_start(self) -> None:
        self._senders: dict[Key, _Sender] = {}
        self._with_esi: set[Key] = set()
        self._frames = 0
        self._stopping: dict[Key, _Sender] = {}
        self._idle_ns = self._busy_ns = 0
        self._check_stopped = self.bus.alarm(self._judge_stopped)

    def on_frame(self, frame: Frame) -> None:
        if not (frame.esi or self._senders or self._with_esi):
            return
        if self._stopping:
            self._note_busy(frame.time_ns, frame.end_ns or frame.time_ns)
        if not got_through(frame):
            return
        self._frames += 1
        key = frame.id, frame.extended
        sender = self._senders.get(key)
        known = sender is not None and sender.passive
        if sender is not None:
            self._succeed(key, sender, frame)
        if not frame.esi:
            self._with_esi.discard(key)
        elif key not in self._with_esi and len(self._with_esi) < _MOST_SENDERS:
            self._with_esi.add(key)
            if not known and not self.wire.history.silenced:
                node = self.bus.sender_of(key)
                self.bus.report(
                    "error-passive",
                    frame,
                    f"frame {frame.id_text} has its ESI bit set",
                    cause="its sender is error-passive, or a gateway passes that on",
                    node=node,
                    severity=WARNING,
                    about=("esi", node),
                )

    def on_try(self, attempt: Try) -> None:
        if self._stopping:
            self._note_busy(attempt.start_ns, attempt.quiet_ns)
        # A flag or a silence may be part of an identifier that ends so close to the fault.
        unsure = attempt.field in (HEADER if attempt.stops and not attempt.brs else ARBITRATION)
        unsure |= attempt.field == fields.DELIMITER or attempt.kind == "protocol-exception"
        key = attempt.key if attempt.destroys and not unsure else None
        if key is None:
            return self._count_unheard(attempt)
        sender = self._sender(key, attempt)
        before, sender.last = sender.last, attempt
        waited = attempt.is_retried and not attempt.pauses_as_active
        sender.passive_retries = sender.passive_retries + 1 if waited else 0
        lonely = attempt.kind == "ack-error"
        seen_dominant = attempt.flag_bits and (
            sender.count < PASSIVE or not attempt.pauses_as_active
        )
        if seen_dominant if lonely else self._has_failed(sender, before):
            self._fail(sender)
        if not (sender.passive or (attempt.is_retried and attempt.pauses_as_active and not lonely)):
            self._judge_passive(key, sender)
        count = sender.least if attempt.bit_ns else sender.count
        # Tries that go on and on cost their sender nothing: it loses arbitration to a misfit.
        goes_on = attempt.is_retried and not attempt.next_frame and not sender.passive
        if count > 2 * BUS_OFF or (count >= BUS_OFF and goes_on):
            return None
        if count >= BUS_OFF:
            self._go_off(key, sender, f"{sender.failures} tries at {{}} failed")
        elif sender.failures >= (16 if sender.passive else 24) and (
            attempt.flag_bits or not lonely
        ):
            self._watch_for_silence(key, sender)
        if sender.passive:
            self.wire.history.explained_ns = attempt.time_ns
        return None

    def on_end(self, end_ns: int) -> None:
        self._judge_stopped(end_ns, ended=True)

    def _has_failed(self, sender: _Sender, before: Try) -> bool:
        """An active sender flags its own error. If it just stops, it has lost arbitration."""
        attempt = sender.last
        gave_way = attempt.stops and not (sender.passive or attempt.brs)
        if not attempt.bit_ns or (attempt.flag_bits and not gave_way):
            return True
        return attempt.stops and (attempt.pauses_as_passive or before.pauses_as_passive)

    def _sender(self, key: Key, attempt: Try) -> _Sender:
        sender = self._senders.get(key)
        if sender is not None and sender.off:
            self._recover(key, sender, attempt.start_ns)
        elif sender is not None:
            if self._stopping.pop(key, None):
                self._hold()
            return sender
        if len(self._senders) >= _MOST_SENDERS:
            self._senders.clear()
        self._senders[key] = _Sender(attempt, frames_seen=self._frames)
        return self._senders[key]

    def _fail(self, sender: _Sender, times: int = 1) -> None:
        sender.least = max(0, sender.least - (self._frames - sender.frames_seen)) + 8 * times
        sender.count += 8 * times
        sender.failures += 1
        sender.frames_seen = self._frames

    def _succeed(self, key: Key, sender: _Sender, frame: Frame) -> None:
        if sender.off:
            return self._recover(key, sender, frame.time_ns)
        if self._stopping.pop(key, None):
            self._hold()
        sender.count, sender.failures, sender.passive_retries = sender.count - 1, 0, 0
        says_active = frame.format != "cc" and not frame.esi
        if sender.passive and (says_active or (sender.counted and sender.count < PASSIVE)):
            sender.passive = False
            if sender.counted:
                text = "{} got through, which takes its sender's count below 128"
                self._report("error-active", key, frame.end_ns or frame.time_ns, text)
        if sender.count <= 0 or (not sender.passive and sender.least < self._since(sender)):
            del self._senders[key]
        return None

    def _since(self, sender: _Sender) -> int:
        return self._frames - sender.frames_seen

    def _judge_passive(self, key: Key, sender: _Sender) -> None:
        attempt = sender.last
        lonely = attempt.kind == "ack-error"
        if sender.least >= PASSIVE or (sender.count >= PASSIVE and sender.passive_retries):
            sender.counted = True
            what = "got no ACK in" if lonely else "failed in"
            text = f"{{}} {what} {sender.count // 8} tries, so its sender is error-passive"
        elif sender.passive_retries >= (2 if attempt.flag_bits else _QUIET_RETRIES):
            text = "{} is tried again 8 bits late, so its sender is error-passive by now"
            if lonely and not attempt.flag_bits:
                text = "{} is tried again and again, with no ACK and no error flag, so its sender "
                text += "is error-passive"
        else:
            return
        sender.passive = True
        if sender.counted or not self.wire.history.silenced:
            self._report("error-passive", key, attempt.time_ns, text)

    def _count_unheard(self, attempt: Try) -> None:
        """Each bit of its own flag is another error, so one try takes such a sender to passive."""
        sender = self._senders.get(_UNHEARD)
        in_step = abs((attempt.pause_bits or 0) - 25) < 1.6
        if in_step and 13.5 < attempt.flag_bits < 19.5 and attempt.field in HEADER:
            if sender is not None and not sender.off:
                del self._senders[_UNHEARD]
            sender = self._sender(_UNHEARD, attempt)
            self._fail(sender, round(attempt.flag_bits))
            self._stopping.pop(_UNHEARD, None)
        elif sender and not sender.off and (attempt.is_lone_pulse or not attempt.destroys):
            if not sender.passive:
                sender.passive = True
                text = "{} sees each bit of its own error flag as recessive, and is error-passive"
                self._report("error-passive", _UNHEARD, sender.last.quiet_ns, text)
                self.bus.holds.pop(_UNHEARD, None)
            sender.last = attempt
            self._fail(sender)
            if not in_step and sender.count >= BUS_OFF - 16:
                self._go_off(_UNHEARD, sender, f"{sender.failures} tries of {{}} failed at SOF")
            return
        if sender is not None and sender.last is attempt:
            self.bus.holds[_UNHEARD] = attempt.time_ns
        else:
            self.bus.holds.pop(_UNHEARD, None)

    def _watch_for_silence(self, key: Key, sender: _Sender) -> None:
        """Its other identifiers count too, so it may go off sooner. Then it stops trying."""
        attempt = sender.last
        if attempt.bit_ns and not attempt.is_retried:
            self._stopping[key], self._busy_ns = sender, attempt.quiet_ns
            self._hold()

    def _hold(self) -> None:
        lasts = [sender.last for sender in self._stopping.values()]
        if lasts:
            self.bus.holds[self] = min(last.time_ns for last in lasts)
            self._check_stopped.set(min(map(_back_ns, lasts)))
        else:
            self.bus.holds.pop(self, None)

    def _note_busy(self, start_ns: int, end_ns: int) -> None:
        if start_ns - self._busy_ns > _IDLE_BITS * self.wire.bit_ns:
            self._idle_ns = start_ns
        self._busy_ns = max(self._busy_ns, end_ns)

    def _judge_stopped(self, now_ns: int, *, ended: bool = False) -> None:
        coming = self.wire.tries.open
        self._note_busy(coming.start_ns if coming else now_ns, 0)
        for key, sender in list(self._stopping.items()):
            if ended or now_ns >= _back_ns(sender.last):
                del self._stopping[key]
                if self._idle_ns > sender.last.quiet_ns and not (coming and coming.key == key):
                    text = f"{{}} failed {sender.failures} times and is not tried again"
                    self._go_off(key, sender, text)
        self._hold()

    def _go_off(self, key: Key, sender: _Sender, text: str) -> None:
        sender.off = True
        self.wire.history.bus_offs += 1
        ending = ", which takes it bus-off" if key == _UNHEARD else ", so its sender is bus-off"
        self._report("bus-off-pattern", key, sender.last.time_ns, text + ending)

    def _recover(self, key: Key, sender: _Sender, time_ns: int) -> None:
        del self._senders[key]
        off_ns = time_ns - sender.last.quiet_ns
        if time_ns >= _back_ns(sender.last):
            who = "{}" if key == _UNHEARD else "the sender of {}"
            text = f"{who} is back from bus-off after {duration_text(off_ns)}"
            self._report("error-active", key, time_ns, text)

    def _report(self, kind: str, key: Key, time_ns: int, text: str) -> None:
        """`text` has a place for the frame."""
        self.wire.history.explained_ns = max(self.wire.history.explained_ns, time_ns)
        if key == _UNHEARD:
            return self.bus.report(kind, time_ns, text.format("a sender"))
        text = text.format(f"frame {id_text(key[0], extended=key[1])}")
        return self.bus.report(kind, time_ns, text, id=key[0], node=self.bus.sender_of(key))


def _back_ns(last: Try) -> int:
    """The earliest return from bus-off, a little early for clocks that differ."""
    return last.quiet_ns + round(0.97 * RECOVERY_BITS * last.bit_ns)
