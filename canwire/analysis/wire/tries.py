"""Joins the receiver's findings into tries: what began at one SOF, died, and was answered how."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from canwire.analysis.engine.bus import Key
from canwire.analysis.wire.history import DESTROYING, is_flag, span_ns, victim_of
from canwire_can import fields
from canwire_can.events import FD, Finding, Frame
from canwire_can.kinds import INFO

# No frame but an XL one is longer, so by then the next try would have shown.
PATIENCE_BITS = 1000
# Five dominant bits, one more that is wrong, a flag, and a loop delay.
LONGEST_FLAGS_BITS = 12.7
# A passive flag, its delimiter, intermission and 8 bits more, with some to spare.
LATEST_RETRY_BITS = 28.5
ARBITRATION = (fields.ID, fields.RTR, fields.IDE, fields.EXT_ID, fields.FDF, fields.ADS)
HEADER = (*ARBITRATION, fields.RESERVED, fields.DLC)

_HARMLESS = ("overload-frame", "double-receive", "truncated-frame")
_OPENING = DESTROYING | {"stuck-dominant", "protocol-exception", *_HARMLESS}
_UNKNOWN_BIT_NS = 20_000


@dataclass(eq=False, slots=True)
class Try:
    """The bus is recessive from `quiet_ns`, for `pause_bits`: None if nothing came soon after.

    `bit_ns` is 0 where the input is no waveform, and then no length is known.
    """

    findings: list[Finding]
    kind: str
    details: Mapping[str, Any]
    key: Key | None
    frame: Frame | None
    start_ns: int
    quiet_ns: int
    bit_ns: float
    flag_bits: float = 0
    """Of the whole dominant run, however long."""
    pause_bits: float | None = None
    next_key: Key | None = None
    next_frame: Frame | None = None

    @property
    def time_ns(self) -> int:
        return self.findings[0].time_ns

    @property
    def field(self) -> str:
        return str(self.details.get("field", ""))

    @property
    def place(self) -> tuple[Key | None, str, int, int]:
        """Equal for the tries of one frame that die at one bit."""
        data = self.details.get("data", "")
        return self.key, self.field, len(data), self.details.get("field_bit", 0)

    @property
    def destroys(self) -> bool:
        return self.kind not in _HARMLESS

    @property
    def is_fd(self) -> bool:
        return (self.frame.format if self.frame else self.details.get("format")) == FD

    @property
    def brs(self) -> bool:
        return self.frame.brs if self.frame else bool(self.details.get("brs"))

    @property
    def stops(self) -> bool:
        """Whether its sender fell silent in the middle."""
        return self.frame is None and self.details.get("level") == "recessive" and self.broke_off

    @property
    def broke_off(self) -> bool:
        return self.kind in ("stuff-error", "form-error")

    @property
    def is_lone_pulse(self) -> bool:
        return (
            self.stops and not self.flag_bits and self.time_ns - self.start_ns < 6.6 * self.bit_ns
        )

    @property
    def pauses_as_active(self) -> bool:
        """A flag's delimiter and intermission are 11 bits. A SOF may come in the last."""
        return bool(self.flag_bits) and 9.5 < (self.pause_bits or 0) < 12.6

    @property
    def pauses_as_passive(self) -> bool:
        """A passive sender waits 8 bits more, and its own flag of 6 does not show."""
        return 17.5 < (self.pause_bits or 0) < LATEST_RETRY_BITS

    @property
    def has_slow_flags(self) -> bool:
        """Longer than flags at this rate can be, even after a frame's own five dominant bits."""
        whole = self.key is not None and self.flag_bits < 17.5 and (self.flag_bits + 0.2) % 1 < 0.4
        return self.flag_bits > LONGEST_FLAGS_BITS and not whole

    @property
    def is_retried(self) -> bool:
        if self.kind == "ack-error" and not self.flag_bits and self.frame and self.next_frame:
            same = self.next_key == self.key and self.next_frame.data == self.frame.data
            return same and (self.pause_bits or 0) < 40
        return self.next_key == self.key and (self.pauses_as_active or self.pauses_as_passive)

    @property
    def due_ns(self) -> int:
        """When to give up waiting for what follows."""
        return self.quiet_ns + round(PATIENCE_BITS * (self.bit_ns or _UNKNOWN_BIT_NS))


class TryReader:
    """Hands each try to `take` as soon as the next SOF, or `close`, shows how it ended."""

    def __init__(self, take: Callable[[Try], None]) -> None:
        self.open: Try | None = None
        self._take = take

    def add_frame(self, frame: Frame) -> None:
        if self.open is not None:
            self.open.next_frame = frame
            self._close_at(frame.time_ns, (frame.id, frame.extended))

    def add_finding(self, finding: Finding, bit_ns: float) -> None:
        kind, last = finding.kind, self.open
        if kind not in _OPENING or (kind == "error-frame" and finding.severity == INFO):
            if last is not None and kind == "overload-flood":
                last.findings.append(finding)
            return
        start_ns, end_ns = span_ns(finding)
        answers = kind == "stuck-dominant" or is_flag(finding)
        if answers and last and not last.flag_bits:
            latest_ns = last.due_ns if is_flag(finding) else last.time_ns + 8 * bit_ns
            if finding.time_ns < latest_ns:
                last.findings.append(finding)
                _add_flag(last, finding)
                return
        key = victim_of(finding)
        self._close_at(start_ns, key)
        if finding.frame is None and finding.details.get("level") == "recessive":
            end_ns = finding.time_ns - round(5 * bit_ns * (not finding.details.get("brs")))
        elif kind == "ack-error":
            end_ns = finding.time_ns + round(bit_ns)
        self.open = Try(
            [finding], kind, finding.details, key, finding.frame, start_ns, end_ns, bit_ns
        )
        if answers or kind == "overload-frame":
            _add_flag(self.open, finding)

    def close(self) -> None:
        if self.open is not None:
            last, self.open = self.open, None
            self._take(last)

    def _close_at(self, start_ns: int, key: Key | None) -> None:
        last = self.open
        if last is not None and start_ns < last.due_ns:
            last.next_key = key
            if last.bit_ns:
                last.pause_bits = (start_ns - last.quiet_ns) / last.bit_ns
        self.close()


def got_through(frame: Frame) -> bool:
    """A frame that the capture ends in counts as accepted, but shows nothing about the bus."""
    return frame.accepted and (frame.ack is not None or frame.end_ns is None)


def _add_flag(attempt: Try, finding: Finding) -> None:
    end_ns, length_ns = span_ns(finding)[1], finding.details.get("flag_ns")
    if not attempt.bit_ns:
        attempt.flag_bits, attempt.quiet_ns = 6, end_ns
    elif isinstance(length_ns, int):
        attempt.flag_bits = length_ns / attempt.bit_ns
        attempt.quiet_ns = end_ns - round(8 * attempt.bit_ns)
    else:
        attempt.flag_bits = max(20, (end_ns - finding.time_ns) / attempt.bit_ns)
        attempt.quiet_ns = end_ns
