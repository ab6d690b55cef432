"""pdo-length: against the mapping, or else against a length that has never changed.

A wrong length is one finding for as long as it lasts.
"""

from collections import Counter

from canwire.analysis.canopen.layer import CanopenCheck
from canwire.analysis.canopen.participants import PdoStream
from canwire.analysis.canopen.pdo.first_turns import FirstTurns
from canwire.analysis.configuration.expectations import LEARNED, ORIGIN_TEXTS
from canwire.analysis.engine.timeline import LONG_AGO
from canwire.analysis.statistics import Expected
from canwire_can.events import Frame
from canwire_can.kinds import ERROR, INFO, WARNING
from canwire_can.quantities import count_text
from canwire_canopen import services
from canwire_canopen.mapping import padded_length
from canwire_canopen.messages import Pdo
from canwire_canopen.settings import FROM_EDS

_FRAMES_TO_LEARN = 4


class PdoLength(CanopenCheck):
    def on_start(self) -> None:
        self._right: dict[PdoStream, int] = {}
        """The length that needs no further look."""
        self._first: dict[PdoStream, tuple[int, int] | None] = {}
        """Its first length, and the number of that frame. None once it has varied early on."""
        self._not_believed: set[tuple[PdoStream, Expected]] = set()

    def on_pdo_restart(self, pdo: PdoStream) -> None:
        self._right.pop(pdo, None)
        self._first.pop(pdo, None)

    def on_pdo(self, frame: Frame, pdo: PdoStream) -> None:
        length = len(frame.data)
        if self._right.get(pdo) == length:
            pdo.spare(self.on_pdo)
            return
        pdo.lengths.add(length)
        pdo.length = self._right[pdo] = length
        expected = pdo.rules.length_bytes or _at_receiver(frame) or self._learned(pdo, length)
        if expected is None or length == (padded := padded_length(expected.value, frame)):
            return
        if padded is not None and expected.origin != FROM_EDS:
            self._report(frame, pdo, expected)
        elif (pdo, expected) not in self._not_believed:
            self._not_believed.add((pdo, expected))
            self._doubt_mapping(frame, pdo, expected, possible=padded is not None)

    def _doubt_mapping(
        self, frame: Frame, pdo: PdoStream, mapped: Expected, *, possible: bool
    ) -> None:
        length = len(frame.data)
        text = f"{pdo} has {count_text(length, 'byte')}, but its mapping has {mapped.value} "
        text += f"({ORIGIN_TEXTS[mapped.origin]}), which "
        text += "does not fit" if possible else "is impossible for such a frame"
        may_be_ignored = possible and pdo.direction == services.RX and length < mapped.value
        self.bus.report(
            "pdo-length",
            frame,
            f"{text}. That mapping is not used",
            node=pdo.node,
            severity=WARNING if may_be_ignored else INFO,
            details={"measured": length, "expected": mapped.value},
        )

    def on_pdo_learned(self, pdo: PdoStream, first: FirstTurns) -> None:
        self.network.wake(pdo)
        frames = [seen.frame for seen in first.sightings]
        [(length, count)] = Counter(len(frame.data) for frame in frames).most_common(1)
        if count != len(frames) - 1 or pdo.rules.length_bytes or _at_receiver(frames[-1]):
            return
        odd = next(frame for frame in frames if len(frame.data) != length)
        if odd.time_ns < self.traffic.last_frame_ns:  # else `on_pdo` is still to see it
            self._right[pdo], self._first[pdo] = length, (length, pdo.frames - len(frames))
            if first.is_held(odd):
                self._report(odd, pdo, Expected(length, LEARNED))

    def _report(self, frame: Frame, pdo: PdoStream, expected: Expected) -> None:
        length = len(frame.data)
        short = length < expected.value
        sure = expected.origin != LEARNED
        severity = ERROR if short and sure else WARNING
        if not short and (pdo.direction == services.RX or _at_receiver(frame)):
            severity = INFO  # a receiver takes the bytes that it has mapped, and leaves the rest
        since_ns = 0 if pdo.previous_ns == LONG_AGO else max(0, frame.time_ns - pdo.previous_ns)
        self.bus.report(
            "pdo-length",
            frame,
            f"{pdo} has {count_text(length, 'byte')}, "
            f"expected {expected.value} ({ORIGIN_TEXTS[expected.origin]})",
            node=pdo.node,
            severity=severity,
            cycle_ns=since_ns and since_ns + self.bus.resolution_ns,
            details={"measured": length, "expected": expected.value},
        )

    def _learned(self, pdo: PdoStream, length: int) -> Expected | None:
        first = self._first.setdefault(pdo, (length, pdo.frames))
        if first is None or first[0] == length:
            return None
        if pdo.frames - first[1] < _FRAMES_TO_LEARN or not pdo.every_syncs:
            self._first[pdo] = None
            return None
        return Expected(first[0], LEARNED)


def _at_receiver(frame: Frame) -> Expected | None:
    """What a node that receives this PDO has mapped, where the sender's mapping is unknown."""
    message = frame.meaning
    if not isinstance(message, Pdo) or message.mapping in (None, message.config.mapping):
        return None
    assert message.mapping is not None
    known = message.mapping.origin in ORIGIN_TEXTS
    return Expected(message.mapping.length_bytes, message.mapping.origin) if known else None
