"""A second opinion on the rates that the user gave, from the first edges of a channel."""

from array import array
from copy import copy
from typing import NamedTuple

from canwire_can.detect import AutoReceiver
from canwire_can.events import Frame
from canwire_can.settings import Clock, Settings

_KEPT_EDGES = 1 << 14
_FLAGS = {"bitrate": "--bitrate", "data_bitrate": "--data-bitrate"}


class WrongRate(NamedTuple):
    flag: str
    given: float
    found: float


class GivenRates:
    def __init__(self, clock: Clock, settings: Settings) -> None:
        self._clock = clock
        self._settings = settings
        self._edges = array("q")
        self._end_tick = 0
        self._wrong: WrongRate | None = None
        self._judged_edges = 0

    def add(self, edges: "array[int]", end_tick: int) -> None:
        if (room := _KEPT_EDGES - len(self._edges)) > 0:
            self._edges += edges[:room]
            self._end_tick = edges[room] if room < len(edges) else end_tick

    def wrong(self) -> WrongRate | None:
        """One at which no frame is acknowledged, while some are at another."""
        if self._judged_edges < len(self._edges):
            self._judged_edges, self._wrong = len(self._edges), self._judge()
        return self._wrong

    def _judge(self) -> WrongRate | None:
        free = copy(self._settings)
        free.bitrate = free.data_bitrate = None
        found, passed = self._receive(free)
        for name, flag in _FLAGS.items():
            given = getattr(self._settings, name)
            differs = given and name in passed and abs(found[name] / given - 1) > 0.03
            if differs and name not in self._receive(self._settings)[1]:
                return WrongRate(flag, given, found[name])
        return None

    def _receive(self, settings: Settings) -> tuple[dict[str, float], set[str]]:
        """The rates, and the names of those at which a frame was acknowledged."""
        receiver = AutoReceiver("", self._clock, settings)
        events = receiver.feed(self._edges[:], self._end_tick) + receiver.finish()
        frames = [event for event in events if isinstance(event, Frame) and event.ack]
        passed = {"bitrate"} if frames else set()
        return receiver.rates, passed | {"data_bitrate" for frame in frames if frame.brs}
