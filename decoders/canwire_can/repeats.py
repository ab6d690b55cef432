"""Follows a double receive to the second copy of its frame."""

from .events import Frame
from .journal import Journal
from .quantities import duration_text
from .tail import TailReader

_FRAMES_UNTIL_REPEAT = 64
# From the end of a flag to a retry: its delimiter, intermission, and 8 more if error-passive.
_RETRY_BITS = 19.6


class Repeats:
    """`doubled` is a frame that its sender will repeat, and `suspect` one that it may."""

    def __init__(self, journal: Journal) -> None:
        self.doubled = None  # type: Frame | None
        self.suspect = None  # type: Frame | None
        self._journal = journal
        self._frames_since_doubled = 0
        # The latest start of a frame that did not wait.
        self._busy_until = 0.0

    def expect(self, frame: Frame) -> None:
        self.doubled, self._frames_since_doubled = frame, 0

    def watch(self, frame: Frame, flag_end: float, bit_ticks: float) -> None:
        """A flag came right after this frame."""
        self.suspect, self._busy_until = frame, flag_end + _RETRY_BITS * bit_ticks

    def judge_suspect(self, frame: Frame, start: int, tail: TailReader) -> None:
        """If only the sender saw the last EOF bit dominant, its flag looks like an overload."""
        first, waited = self.suspect, start > self._busy_until
        assert first is not None
        self._busy_until = tail.end_tick + 3.6 * tail.bit_ticks
        if waited or (frame.id, frame.extended) == (first.id, first.extended):
            self.suspect = None
            if not waited and (frame.data, frame.remote) == (first.data, first.remote):
                self.expect(first)
                message = (
                    "the sender of frame %s flagged an error right after it, and repeats it. "
                    "Receivers have taken both"
                )
                end = start + tail.bit_ticks
                self._journal.add("double-receive", start, end, message % first.id_text, first)

    def link_repeat(self, frame: Frame, start: int, end: float) -> None:
        first = self.doubled
        assert first is not None
        self._frames_since_doubled += 1
        same_id = (frame.id, frame.extended) == (first.id, first.extended)
        if same_id or self._frames_since_doubled > _FRAMES_UNTIL_REPEAT:
            self.doubled = None
        if same_id and (frame.data, frame.remote) == (first.data, first.remote):
            message = "frame %s repeats the one %s earlier, so receivers now have it twice"
            delay = duration_text(frame.time_ns - first.time_ns)
            finding = self._journal.add(
                "retransmission", start, end, message % (frame.id_text, delay), frame
            )
            finding.details["repeat_of_ns"] = first.time_ns
