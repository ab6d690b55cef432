"""CANopen Safety (EN 50325-5). This is a debugging aid, and no safety function.

An SRDO is a frame on an odd identifier from 101h to 17Fh, and then one on the next identifier with
every data bit inverted. Machines also use these identifiers for their own frames.
"""

from collections import Counter, deque
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from canwire.meaning.message import Part
from canwire.meaning.protocol import Input, Outbox, Protocol, Reader, Weight
from canwire_can.events import Frame, hex_text
from canwire_can.kinds import WARNING
from canwire_can.quantities import MILLISECOND_NS, duration_text
from canwire_canopen import services
from canwire_canopen.settings import FROM_EDS

if TYPE_CHECKING:
    from canwire_canopen.device import Device

_IDS = range(0x101, 0x181)
_PARAMETERS = range(0x1301, 0x1341)
# Sub-indices of a parameter record. A producer's cycle is its refresh time, a consumer's its limit.
_DIRECTION, _CYCLE_MS, _VALIDATION_MS, _COB_ID = 1, 2, 3, 5
_PRODUCER, _CONSUMER = 1, 2
_DEFAULT_COB_ID = 0xFF  # plus twice the node ID
_USUAL_VALIDATION_NS = 20 * MILLISECOND_NS
_WEIGHED_FRAMES = 32
_GAPS_TO_LEARN = 6
_LEAST_SLACK_NS = 5 * MILLISECOND_NS
_INVERTED = bytes(range(255, -1, -1))


class _Limit(NamedTuple):
    """Only what a node was set to makes an error."""

    limit_ns: int
    text: str
    severity: str | None = None


class _Pair:
    """`first` waits for its inverted copy. `last_ns` is when it came; None while none is due."""

    def __init__(self, identifier: int) -> None:
        self.id = identifier
        self.name = f"SRDO 0x{identifier:03X}"
        self.first: Frame | None = None
        self.last_ns: int | None = None
        self.gaps, self.delays = deque[int](maxlen=32), deque[int](maxlen=32)
        self.cycle: _Limit | None = None
        self.declared: dict[str, _Limit] = {}
        self.begun = False
        self.copy_ns = 0
        self.parts = [
            Part("canopen", "SRDO", self.name + text, {"service": "srdo", "inverted": bool(text)})
            for text in ("", ", inverted copy")
        ]


class Srdos(Protocol):
    def __init__(self, source: Input, outbox: Outbox) -> None:
        self._source, self._outbox, self._wanted = source, outbox, source.options.srdo
        if source.options.canopen is False and self._wanted is None:
            self._wanted = False
        self.pairs: dict[int, _Pair] = {}
        self._devices = source.devices
        self._on_canopen = bool(source.options.canopen or source.devices)
        self._weighed: dict[int, bytes] = {}
        self._right, self._wrong = Counter[int](), Counter[int]()
        self._telling: set[int] = set()
        """Pairs with other bytes than 00h and FFh, which any two idle frames may have."""

    def note_canopen(self, frame: Frame) -> bool:
        """Returns whether CANopen has taken the frame."""
        devices = getattr(frame.meaning, "devices", None)
        if devices is None:
            return False
        self._on_canopen = True
        if devices and devices is not self._devices:
            self._devices = devices
            for pair in self.pairs.values():
                pair.declared = dict(self._limits_of(pair.id))
        return True

    def weigh(self, frame: Frame, count: int) -> Weight:
        if frame.id not in _IDS or self._wanted is not None:
            return Weight.FINAL
        odd = frame.id - 1 | 1
        if frame.id == odd:
            self._weighed[odd] = frame.data
            weight = Weight.SIGN if not count else Weight.NOTHING_YET
        elif frame.data and frame.data.translate(_INVERTED) == self._weighed.pop(odd, None):
            self._right[odd] += 1
            if frame.data.strip(b"\x00\xff"):
                self._telling.add(odd)
            weight = Weight.SIGN if self._right[odd] <= 3 else Weight.NOTHING_YET
        else:
            self._wrong[odd] += 1
            weight = Weight.NOTHING_YET
        return weight | Weight.FINAL if count >= _WEIGHED_FRAMES else weight

    def reader_for(self, frame: Frame) -> Reader | None:
        if frame.id not in _IDS or self._wanted is False:
            return None
        odd = frame.id - 1 | 1
        if odd not in self.pairs:
            right, wrong, declared = self._right[odd], self._wrong[odd], dict(self._limits_of(odd))
            telling = odd in self._telling
            enough = 1 if telling and self._on_canopen else 3
            evident = right >= max(enough, wrong) and (telling or self._on_canopen)
            if not (self._wanted or evident or declared):
                return None
            self.pairs[odd] = _Pair(odd)
            self.pairs[odd].declared = declared
        return self._read_first if frame.id == odd else self._read_second

    def restart(self) -> None:
        """No SRDO is due before its next one."""
        for pair in self.pairs.values():
            pair.last_ns, pair.first, pair.begun = None, None, False

    def watch(self, frame: Frame) -> None:
        """Is shown every frame, once there are pairs."""
        is_nmt = self.note_canopen(frame) and frame.id == services.NMT_ID
        if is_nmt and frame.data[:1] != bytes([services.NMT_START]):
            self.restart()  # only operational nodes send SRDOs
        for pair in self.pairs.values():
            self._judge_cycle(pair, frame)

    def _limits_of(self, identifier: int) -> Iterator[tuple[str, _Limit]]:
        """A consumer's limits come last, and so hold. An EDS default says too little."""
        records = [
            (device.number(index, _DIRECTION), device, index)
            for device in self._devices.values()
            for index in _PARAMETERS
            if device.number(index, _DIRECTION) in (_PRODUCER, _CONSUMER)
            and _identifier_in(device, index) == identifier
        ]
        for direction, device, index in sorted(records, key=lambda record: record[0] or 0):
            for name, subindex in (("cycle", _CYCLE_MS), ("validation", _VALIDATION_MS)):
                setting = device.setting(index, subindex)
                if setting and setting.number and setting.origin != FROM_EDS:
                    time_ns = setting.number * MILLISECOND_NS
                    place = f"{index:04X}:{subindex:02X} of node {device.node}"
                    text = f"{duration_text(time_ns)} ({place})"
                    if direction == _CONSUMER or name == "validation":
                        yield name, _Limit(time_ns, f"the {name} time is {text}")
                    else:
                        yield name, _Limit(_overdue_ns(time_ns), f"its refresh time is {text}")

    def _read_first(self, frame: Frame) -> Part:
        pair, time_ns = self.pairs[frame.id], frame.time_ns
        if pair.first is not None:
            if pair.first.data == frame.data and time_ns - pair.first.time_ns < MILLISECOND_NS:
                return pair.parts[0]  # sent again, after an error in its last bit
            self._report("srdo-late", pair, frame, "comes again with no inverted copy of the last")
        self._judge_cycle(pair, frame)
        if pair.last_ns is not None:
            pair.gaps.append(time_ns - pair.last_ns)
        pair.first, pair.last_ns, pair.begun = frame, time_ns, True
        pair.cycle = pair.declared.get("cycle") or _learned(pair.gaps)
        return pair.parts[0]

    def _read_second(self, frame: Frame) -> Part:
        pair = self.pairs[frame.id - 1]
        first, pair.first = pair.first, None
        if first is None:
            if pair.begun and frame.time_ns - pair.copy_ns >= MILLISECOND_NS:
                self._report("srdo-mismatch", pair, frame, "has an inverted copy with no original")
                pair.last_ns = None
        else:
            if (due := first.data.translate(_INVERTED)) != frame.data:
                text = f"is {_bytes(first.data)}, so its copy should be {_bytes(due)}"
                self._report("srdo-mismatch", pair, frame, f"{text}, not {_bytes(frame.data)}")
            self._judge_delay(pair, first, frame)
        pair.copy_ns = frame.time_ns
        return pair.parts[1]

    def _judge_delay(self, pair: _Pair, first: Frame, second: Frame) -> None:
        delay_ns, limit = second.time_ns - first.time_ns, pair.declared.get("validation")
        if limit is None:
            limit_ns = max(_USUAL_VALIDATION_NS, 2 * max(pair.delays, default=delay_ns))
            limit = _Limit(limit_ns, "the usual validation time is 20 ms", WARNING)
        if self._exceeds(first.time_ns, second.time_ns, limit):
            text = f"has its inverted copy after {duration_text(delay_ns)}, but {limit.text}"
            self._report("srdo-late", pair, second, text, limit.severity)
        else:
            pair.delays.append(delay_ns)

    def _judge_cycle(self, pair: _Pair, frame: Frame) -> None:
        last_ns, limit = pair.last_ns, pair.cycle
        if last_ns is not None and limit and self._exceeds(last_ns, frame.time_ns, limit):
            text = f"has not come for {duration_text(frame.time_ns - last_ns)}, but {limit.text}"
            self._report("srdo-late", pair, frame, text, limit.severity)
            pair.last_ns = None

    def _exceeds(self, start_ns: int, end_ns: int, limit: _Limit) -> bool:
        late = end_ns - start_ns >= limit.limit_ns + self._source.resolution_ns
        return late and self._source.is_timed(start_ns, end_ns)

    def _report(
        self, kind: str, pair: _Pair, frame: Frame, text: str, severity: str | None = None
    ) -> None:
        about = (pair.id, False)
        self._outbox.report(kind, frame, f"{pair.name} {text}", about=about, severity=severity)


def _identifier_in(device: "Device", index: int) -> int | None:
    cob_id = device.number(index, _COB_ID)
    return cob_id + 2 * device.node if cob_id == _DEFAULT_COB_ID else cob_id


def _overdue_ns(period_ns: int) -> int:
    """Less than one pair that is left out, and more than a logger's jitter."""
    return period_ns + max(period_ns * 3 // 4, _LEAST_SLACK_NS)


def _learned(gaps: deque[int]) -> _Limit | None:
    """An event may send a pair early, so the longest gap is the refresh time."""
    if len(gaps) < _GAPS_TO_LEARN:
        return None
    period_ns = max(gaps)
    text = f"it came at least every {duration_text(period_ns)}"
    return _Limit(_overdue_ns(period_ns), text, WARNING)


def _bytes(data: bytes) -> str:
    return hex_text(data) or "empty"
