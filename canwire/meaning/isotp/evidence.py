"""Decides which identifiers carry ISO-TP. A first byte below 40h alone says nothing.

Proof is a first frame with its consecutive frames in turn, or a diagnostic request with its answer.
Where diagnostics are at home, one frame with a known service will do. Frames that are no ISO-TP
end the matter before there is proof, and count against it afterwards.
"""

from collections import deque
from dataclasses import dataclass

from canwire.meaning.isotp import frames, uds
from canwire.meaning.protocol import Weight, key_of
from canwire_can.events import Frame
from canwire_can.quantities import SECOND_NS

_WEIGHED_FRAMES = 48
_MOST_CHANNELS = 4096
_MOST_SIGNS = 2
_SHORT_REQUEST = 4
_ANSWER_NS = 2 * SECOND_NS
# ISO 15765-4. CANopen's LSS has 7E4h and 7E5h too.
_LEGISLATED_IDS = frozenset(range(0x7DF, 0x7F0)) - {0x7E4, 0x7E5}
_TO_ALL_ID, _FIRST_ANSWER_ID = 0x7DF, 0x7E8
_LEGISLATED_FORMATS = (0xDA, 0xDB)
_USUAL_IDS = range(0x700, 0x800)
_FIRST_LIKELY_ID = 0x600


@dataclass(slots=True)
class Channel:
    """`left` bytes of a transfer are to come, in frames from `number` on."""

    legislated: bool
    usual: bool
    proved: bool = False
    diagnostic: bool = False
    right: int = 0
    wrong: int = 0
    signs: int = 0
    left: int = 0
    number: int = 0
    steers: "Channel | None" = None
    """Whose first frame it has answered with flow control."""
    steered: bool = False
    fresh: bool = True
    """False after what looked like flow control, but answered nothing."""

    @property
    def holds(self) -> bool:
        partner = self.steers is not None and self.steers.proved
        return (self.proved or partner) and 4 * self.wrong <= self.right + 4 * self.legislated


class Evidence:
    def __init__(self, *, forced: bool) -> None:
        self._forced = forced
        self._channels: dict[int, Channel] = {}
        self._requests = deque[tuple[int, Channel, bytes]](maxlen=16)
        self._first: tuple[int, Channel] | None = None
        """The last first frame's time and channel, until flow control answers it."""

    def channel(self, key: int) -> Channel | None:
        channel = self._channels.get(key)
        return channel if channel is not None and channel.holds else None

    def weigh(self, frame: Frame, count: int) -> Weight:
        key, parsed = key_of(frame), frames.parse(frame.data)
        channel = self._channels.get(key)
        if channel is None:
            if parsed is None or len(self._channels) >= _MOST_CHANNELS:
                return Weight.FINAL
            channel = self._channels[key] = self._new_channel(frame)
        held = channel.holds
        if parsed is None:
            channel.wrong += 1
            hopeless, promising = not channel.holds, False
        else:
            channel.right += 1
            hopeless, promising = self._weigh(frame, channel, *parsed)
        if hopeless:
            del self._channels[key]
            channel.proved, channel.wrong = False, 1
            return Weight.FINAL
        channel.signs += promising
        is_sign = channel.holds != held or (promising and not held and channel.signs <= _MOST_SIGNS)
        weight = Weight.SIGN if is_sign else Weight.NOTHING_YET
        patient = channel.usual and not channel.holds and count < 20 * _WEIGHED_FRAMES
        return weight | Weight.FINAL if count >= _WEIGHED_FRAMES and not patient else weight

    def _new_channel(self, frame: Frame) -> Channel:
        if frame.extended:
            legislated = frame.id >> 16 & 0x3FF in _LEGISLATED_FORMATS
        else:
            legislated = frame.id in _LEGISLATED_IDS
        usual = legislated or (not frame.extended and frame.id in _USUAL_IDS)
        return Channel(legislated, usual, proved=self._forced, diagnostic=usual or self._forced)

    def _weigh(
        self, frame: Frame, channel: Channel, kind: int, number: int, data: bytes
    ) -> tuple[bool, bool]:
        """Whether the channel is now hopeless, and whether the frame is promising."""
        if kind == frames.CONSECUTIVE:
            channel.proved |= channel.legislated and channel.left > 0
            if channel.left > 0 and number == channel.number & 15:
                channel.left -= len(data)
                channel.proved |= channel.left <= 0 or channel.number >= 2 or channel.steered
                channel.number += 1
            elif channel.left > 0:
                channel.left = 0
                channel.proved |= channel.steered and channel.usual
                return not (channel.holds or channel.usual), False
            return False, False
        if kind == frames.FLOW_CONTROL:
            first, padded = self._first, frames.is_padded(frame.data, 3)
            asked = first and first[1] is not channel and frame.time_ns - first[0] < _ANSWER_NS
            if first and asked and (padded or channel.usual) and channel.fresh:
                self._first, channel.steers, first[1].steered = None, first[1], True
                first[1].proved |= channel.usual and first[1].usual and padded
            channel.proved |= channel.legislated and padded and not number
            channel.fresh = channel.holds or channel.steers is not None
            return False, False
        channel.fresh = True
        if kind == frames.FIRST:
            channel.left, channel.number, channel.steered = number - len(data), 1, False
            self._first = frame.time_ns, channel
        if not uds.is_known(data):
            return False, kind == frames.FIRST
        tidy = kind == frames.FIRST or frames.is_padded(frame.data, number + 1 + (number > 7))
        distinct = kind == frames.SINGLE and tidy and uds.is_distinct(data)
        at_home = channel.legislated and _is_at_home(frame, data, tidy=tidy)
        channel.proved |= at_home or (channel.usual and distinct)
        likely = frame.extended or frame.id >= _FIRST_LIKELY_ID or channel.proved or distinct
        if likely and (tidy or channel.usual):
            self._converse(frame.time_ns, channel, data)
        return False, kind == frames.FIRST or (likely and tidy)

    def _converse(self, time_ns: int, channel: Channel, data: bytes) -> None:
        if data[0] in uds.SERVICES:
            self._requests.append((time_ns, channel, data))
            return
        for asked_ns, asker, request in self._requests:
            recent = asker is not channel and time_ns - asked_ns < _ANSWER_NS
            # Small numbers are what idle frames hold too.
            telling = request[0] not in uds.OBD_SERVICES or (asker.usual and channel.usual)
            if recent and telling and not asker.wrong and uds.answers(data, request):
                asker.proved = asker.diagnostic = channel.proved = channel.diagnostic = True


def _is_at_home(frame: Frame, data: bytes, *, tidy: bool) -> bool:
    """Some cars have other uses for these identifiers. Some units pad answers with old data."""
    if data[0] in uds.SERVICES:
        is_plain = tidy and len(data) <= _SHORT_REQUEST and any(data[1:])
        if frame.extended:
            return tidy
        return frame.id == _TO_ALL_ID or (is_plain and frame.id < _FIRST_ANSWER_ID)
    return frame.id >= _FIRST_ANSWER_ID
