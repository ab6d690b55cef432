"""error-passive and error-active for receivers, whose counters rise with every error frame.

A receiver that flags first adds 9 each time. So one that is set up wrongly destroys about 15 tries
and then falls silent: the bus looks healthy again, while that node hears nothing.
"""

from canwire.analysis.engine.bus import Key
from canwire.analysis.wire.layer import ErrorCheck
from canwire.analysis.wire.states.senders import PASSIVE
from canwire.analysis.wire.tries import ARBITRATION, HEADER, LATEST_RETRY_BITS, Try, got_through
from canwire_can import fields
from canwire_can.events import Frame

_AFTER_SUCCESS = 119
# A faster node meets more errors in the flags that follow its own.
_FEWEST_EARLY_DEATHS = 7
_FEWEST_TRIES, _MOST_TRIES = 14, 15
_MOST_OWN_TRIES = 3
_MOST_SPARED = 32
# Wrong settings destroy a frame at the same place each time, and noise does not.
_MOST_PLACES = 6


def _is_stray(attempt: Try) -> bool:
    """A pulse on the idle bus is flagged like a try, but no sender comes back after it."""
    return attempt.key is None and (attempt.pause_bits or 0) > LATEST_RETRY_BITS


class ReceiverStates(ErrorCheck):
    def on_start(self) -> None:
        self._count = 0
        """What every receiver has at least."""
        self._passive = False
        self._last: Try | None = None
        self._tries = self._early = self._long = self._spared = 0
        self._only_fd = True
        self._places: set[tuple[Key | None, str, int, int]] = set()

    def on_frame(self, frame: Frame) -> None:
        if self._last is not None and got_through(frame):
            self._on_whole_frame(frame)
        if self._count and got_through(frame):
            self._count -= 1
            if self._passive:
                self._passive, self._count = False, _AFTER_SUCCESS
                text = f"frame {frame.id_text} got through, so its receivers are error-active again"
                self.bus.report("error-active", frame.end_ns or frame.time_ns, text, about=self)

    def on_try(self, attempt: Try) -> None:
        if attempt.kind == "ack-error":
            if self._last is not None and attempt.frame is not None and not attempt.frame.rates:
                self._on_whole_frame(attempt.frame)
            return
        if not (attempt.flag_bits and attempt.bit_ns and attempt.destroys):
            if attempt.bit_ns and attempt.field == fields.DELIMITER:
                self._count_for_all(attempt, 1)
            return
        too_long = attempt.has_slow_flags
        # A slow node's flags outlast all others. That costs those nodes 8 more, in any role.
        outlasted = too_long or (self._last is not None and self._long >= 2)
        if (attempt.pause_bits or 99) < 12.6 or attempt.key:
            self._count_for_all(attempt, 9 if outlasted and attempt.field in ARBITRATION else 1)
        if self._last is None or _is_stray(self._last):
            self._tries = self._early = self._long = self._spared = 0
            self._only_fd = True
            self._places.clear()
        if len(self._places) <= _MOST_PLACES:
            self._places.add(attempt.place)
        self._last = attempt
        self._tries += 1
        self._early += attempt.field in HEADER and not attempt.is_fd
        self._long += too_long
        self._only_fd &= attempt.is_fd
        if self._has_fallen_silent() and attempt.pause_bits is not None:
            self.bus.holds[self] = attempt.time_ns
        else:
            self.bus.holds.pop(self, None)

    def _count_for_all(self, attempt: Try, step: int) -> None:
        self._count += step
        if self._count >= PASSIVE and not self._passive:
            self._passive = True
            text = "so many error frames have come that the receivers are error-passive by now"
            self.bus.report("error-passive", attempt.time_ns, text, about=self)

    def _has_fallen_silent(self) -> bool:
        """If the next frame gets through."""
        tries = self._tries - self._spared // 9
        if len(self._places) > min(_MOST_PLACES, tries / 2):
            return False
        if 2 * self._long > self._tries:
            return tries >= _FEWEST_TRIES
        fewest = _FEWEST_EARLY_DEATHS if self._early == self._tries else _FEWEST_TRIES
        # Some of the tries may have been its own, which it counts apart.
        several = len({key for key, *_ in self._places}) > 1
        its_own = _MOST_OWN_TRIES if self._only_fd and several else 0
        return fewest <= tries <= _MOST_TRIES + its_own

    def _on_whole_frame(self, frame: Frame) -> None:
        last, history = self._last, self.wire.history
        assert last is not None
        victims = {key for key, *_ in self._places}
        known = None not in victims and self._early < self._tries
        other = known and (frame.id, frame.extended) not in victims
        if other and self._spared < _MOST_SPARED:
            self._spared += 1
            return
        time_ns, self._last = self.bus.holds.pop(self, frame.time_ns), None
        if self._has_fallen_silent() and not (other or _is_stray(last)):
            history.silenced, history.explained_ns = True, last.time_ns
            text = (
                f"a receiver destroyed {self._tries} tries in a row, and then fell silent: it is "
                "error-passive, and gets none of the frames that it objected to"
            )
            self.bus.report("error-passive", time_ns, text, about="silent")
