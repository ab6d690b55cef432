"""The last moments of a bus, from which a check can tell why a frame was late."""

import re
from collections import deque
from dataclasses import dataclass

from canwire.analysis.engine.bus import Key
from canwire_can import socketcan
from canwire_can.events import Finding, Frame
from canwire_can.kinds import ERROR
from canwire_can.quantities import count_text, duration_text

DESTROYING = frozenset(
    ("stuff-error", "crc-error", "stuff-count-error", "form-error", "ack-error", "error-frame")
)
_BLOCKING = ("overload-frame", "stuck-dominant")
_REMEMBERED = 256
_FRAMES_UNTIL_RETRY = 64
_PAUSE_FRAMES = 4
# Intermission, and the 8 bits for which an error-passive sender holds back, with some to spare.
_BUSY_GAP_BITS = 14
# A finding that was read back from a packet comment has its identifier only in words.
_VICTIM = re.compile(r"\bframe 0x([0-9A-F]{8}|[0-9A-F]{3})\b")


@dataclass
class Incident:
    """One try at a frame that was destroyed, with the flags that followed."""

    finding: Finding
    key: Key | None
    start_ns: int
    end_ns: int
    flagged: bool = False
    tries: "Tries | None" = None


@dataclass
class Tries:
    """The failed tries at one frame."""

    key: Key
    first_ns: int
    kinds: list[str]
    count: int = 0
    flags: int = 0
    frames_seen: int = 0
    last_ns: int = 0

    def __str__(self) -> str:
        what = count_text(self.count, "error frame" if self.flags >= self.count else "wire error")
        return f"{what} ({', '.join(self.kinds)})"


class WireHistory:
    """After `add_frame`, `tries` and `repeat_of` tell what went before that frame."""

    def __init__(self) -> None:
        self.tries: Tries | None = None
        self.repeat_of: Frame | None = None
        self.explained_ns = -1
        """When a finding last named the sender that is behind a series of incidents."""
        self.silenced = False
        """Whether a receiver has been seen to fall silent."""
        self.bus_offs = 0
        self.incidents = deque[Incident](maxlen=_REMEMBERED)
        self._busy = deque[Frame | Incident](maxlen=_REMEMBERED)
        self._failing: dict[Key, Tries] = {}
        self._last: Frame | None = None
        self._doubled: Frame | None = None
        self._frames = self._doubled_at = self._paused_ns = 0
        self._open: Incident | None = None

    def add_frame(self, frame: Frame) -> None:
        self._open = self.tries = self.repeat_of = None
        self._last = frame
        if frame.end_ns is not None:
            if self._failing and self._busy:
                idle_ns = frame.time_ns - (self._busy[-1].end_ns or 0)
                if idle_ns > _PAUSE_FRAMES * (frame.end_ns - frame.time_ns):
                    self._paused_ns = frame.time_ns
            self._busy.append(frame)
        if frame.accepted and (self._failing or self._doubled):
            self._frames += 1
            self._link(frame)

    def _link(self, frame: Frame) -> None:
        key, first = (frame.id, frame.extended), self._doubled
        tries = self._failing.pop(key, None)
        # After a pause on the bus it is no retry, but simply the next frame of this identifier.
        if tries is not None and tries.last_ns >= self._paused_ns:
            self.tries = tries
        for other, failing in list(self._failing.items()):
            if self._frames - failing.frames_seen > _FRAMES_UNTIL_RETRY:
                del self._failing[other]
        if first is not None and key == (first.id, first.extended):
            self._doubled = None
            if (frame.data, frame.remote) == (first.data, first.remote):
                self.repeat_of = first
        elif self._frames - self._doubled_at > _FRAMES_UNTIL_RETRY:
            self._doubled = None

    def add_finding(self, finding: Finding) -> Incident | None:
        """Returns the incident that this finding begins, if it does."""
        start_ns, end_ns = span_ns(finding)
        if finding.kind == "double-receive":
            self._doubled, self._doubled_at = finding.frame or self._last, self._frames
        if finding.kind in _BLOCKING or finding.kind == "double-receive":
            self._open = Incident(finding, None, start_ns, end_ns)
            self._busy.append(self._open)
        if finding.kind not in DESTROYING or finding.severity != ERROR:
            return None
        if self._open is not None and is_flag(finding):
            self._open.flagged, self._open.end_ns = True, end_ns
            if self._open.tries is not None:
                self._open.tries.flags += 1
            return None
        before, key = self._open, victim_of(finding)
        incident = self._open = Incident(finding, key, start_ns, end_ns)
        self.incidents.append(incident)
        self._busy.append(incident)
        # A waiting frame is tried at the next SOF, though it may die before its identifier is read.
        if key is None and before and before.tries:
            at_once = start_ns - before.end_ns < before.end_ns - before.start_ns
            key = before.tries.key if at_once else None
        if key is not None:
            self._count_try(key, incident)
        return incident

    def _count_try(self, key: Key, incident: Incident) -> None:
        if len(self._failing) >= _REMEMBERED:
            self._failing.clear()
        tries = incident.tries = self._failing.setdefault(key, Tries(key, incident.start_ns, []))
        tries.count += 1
        tries.last_ns = incident.end_ns
        tries.frames_seen = self._frames
        if incident.finding.kind not in tries.kinds:
            tries.kinds.append(incident.finding.kind)

    def why_late(self, frame: Frame, due_ns: int, bit_ns: float) -> str:
        """What kept the frame that was just added from `due_ns` on. Empty without evidence."""
        late_ns = frame.time_ns - due_ns
        if self.tries is not None and 2 * (frame.time_ns - self.tries.first_ns) >= late_ns:
            cost = duration_text(frame.time_ns - self.tries.first_ns)
            return f"{self.tries} destroyed it, and sending it again took {cost}"
        if frame.end_ns is None:
            errors = sum(incident.start_ns >= due_ns for incident in self.incidents)
            return f"{count_text(errors, 'bus error')} fell in that time" if errors else ""
        ahead = self.ahead_of(frame, due_ns, bit_ns)
        if ahead and 4 * (_start_ns(ahead[0]) - due_ns) <= late_ns:
            return _waiting_text(ahead)
        if not ahead and late_ns > 2 * _BUSY_GAP_BITS * bit_ns:
            return "the bus was free, so its sender was late"
        return ""

    def ahead_of(self, frame: Frame, since_ns: int, bit_ns: float) -> list[Frame | Incident]:
        """What kept the bus busy, with no break, right up to the frame that was just added."""
        ahead: list[Frame | Incident] = []
        free_ns = frame.time_ns
        for item in reversed(self._busy):
            if item is frame:
                continue
            end_ns = item.end_ns or 0
            if end_ns < free_ns - _BUSY_GAP_BITS * bit_ns or free_ns <= since_ns:
                break
            ahead.append(item)
            free_ns = min(free_ns, _start_ns(item))
        return ahead[::-1]

    def last_trouble(self, key: Key, since_ns: int) -> str:
        """What the wire says of a frame that has not come since then."""
        tries = self._failing.get(key)
        if tries is not None and tries.first_ns >= since_ns:
            return f"{tries} destroyed it, and it was not sent again"
        last = self._open
        if last is not None and last.finding.kind == "stuck-dominant" and last.end_ns >= since_ns:
            return "the bus was stuck dominant"
        return ""


def _start_ns(item: Frame | Incident) -> int:
    return item.time_ns if isinstance(item, Frame) else item.start_ns


def _waiting_text(ahead: list[Frame | Incident]) -> str:
    frames = [item for item in ahead if isinstance(item, Frame) and item.accepted]
    faults = [item.finding.kind for item in ahead if isinstance(item, Incident)]
    parts = []
    if frames:
        more = f" and {len(frames) - 1} more" if len(frames) > 1 else ""
        parts.append(f"frame {frames[0].id_text}{more}")
    if faults:
        parts.append(f"{count_text(len(faults), 'wire fault')} ({', '.join(sorted(set(faults)))})")
    return "it waited behind " + ", and behind ".join(parts) if parts else ""


def span_ns(finding: Finding) -> tuple[int, int]:
    """Start and end of the frame or flag that a finding is about, as far as they are known."""
    if finding.frame is not None:
        return finding.frame.time_ns, finding.frame.end_ns or finding.frame.time_ns
    start_ns, end_ns = finding.details.get("sof_ns"), finding.details.get("end_ns")
    return (
        start_ns if isinstance(start_ns, int) else finding.time_ns,
        end_ns if isinstance(end_ns, int) else finding.time_ns,
    )


def is_flag(finding: Finding) -> bool:
    """Whether the receiver saw it. An adapter's report of an error frame stands for a whole try."""
    flag = socketcan.protocol_error(socketcan.TYPE_ACTIVE_FLAG, socketcan.AT_UNSPECIFIED)
    return finding.kind == "error-frame" and (
        "flag_bits" in finding.details or finding.record == flag
    )


def victim_of(finding: Finding) -> Key | None:
    if finding.frame is not None:
        return finding.frame.id, finding.frame.extended
    if finding.id is not None:
        return finding.id, bool(finding.details.get("extended"))
    match = _VICTIM.search(finding.message)
    return (int(match[1], 16), len(match[1]) > 3) if match else None
