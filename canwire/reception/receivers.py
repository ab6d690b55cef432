"""Runs a receiver on every channel of a waveform, and merges their events in time order."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from operator import attrgetter

from canwire.options.wire import WireOptions
from canwire.readers.base import Block, Edges, Waveform
from canwire.readers.source import Source
from canwire.reception.channel import Channel, pick_channels, why_no_can
from canwire_can.events import Event, Frame, Tick
from canwire_can.quantities import rate_text
from canwire_can.settings import Clock, Settings

# A channel on which CAN is yet to be found holds the others back, but only so long.
MOST_HELD_EVENTS = 50_000
LONGEST_LIVE_HOLD_S = 0.5
_IDLE_BEFORE_SOF_S = 0.005
# Bounds the events that one block can give at once.
_EDGES_PER_FEED = 1 << 17

_time_ns = attrgetter("time_ns")


class Buses:
    """With `measure`, frames carry their edges. A `live` stream has ticks, and little delay."""

    def __init__(
        self,
        waveform: Waveform,
        options: WireOptions,
        source: Source,
        *,
        measure: bool = False,
        live: bool = False,
    ) -> None:
        self.clock = Clock(
            waveform.tick_rate,
            ticks_per_sample=waveform.ticks_per_sample,
            sampled=waveform.sampled,
            start_ns=waveform.start_ns,
        )
        settings = Settings(
            bitrate=options.bitrate,
            data_bitrate=options.data_bitrate,
            xl_bitrate=options.xl_bitrate,
            sample_point=options.sample_point,
            data_sample_point=options.data_sample_point,
            invert=options.invert,
            fd_light=options.fd_light,
            measure=measure,
        )
        if options.bitrate and options.bitrate > self.clock.sample_rate:
            raise source.error(
                f"--bitrate {rate_text(options.bitrate)} is above its sample rate of "
                f"{rate_text(self.clock.sample_rate, 'S/s')}; check both, or try without --bitrate"
            )
        names = pick_channels(waveform.channels, options.channel, source)
        self._chosen = bool(options.channel) or len(names) == 1
        self.channels = {
            index: Channel(name, self.clock, settings, insist=self._chosen)
            for index, name in names.items()
        }
        self.end_tick = 0
        self._waveform = waveform
        self._source = source
        self._live = live
        self._held: list[Event] = []
        self._released_ns = -1

    def events(self) -> Iterator[Event]:
        for block in self._waveform.blocks(list(self.channels)):
            if block.resume_tick is not None:
                self._finish()
                for channel in self.channels.values():
                    channel.resume(block.resume_tick)
            for end_tick, edges in _slices(block):
                self.end_tick = end_tick
                for index, channel in self.channels.items():
                    self._held += channel.feed(edges.get(index) or array("q"), end_tick)
                yield from self._release()
        self._finish()
        self._review(ended=True)
        yield from sorted(self._held, key=_time_ns)
        if not any(channel.is_can for channel in self.channels.values()):
            self._source.remark(why_no_can(list(self.channels.values())))

    def _finish(self) -> None:
        channels = self.channels.values()
        for channel in channels:
            self._held += channel.finish()
        active = [channel for channel in channels if channel.is_active]
        if len(active) == 1 and not active[0].is_can:
            self._held += active[0].finish(insist=True)

    def _release(self) -> list[Event]:
        channels = self.channels.values()
        if not self._review(ended=False):
            return []
        if len(channels) > 1 and any(channel.is_can for channel in channels):
            self._hurry_undecided()
        settled_ns = self.clock.time_ns(min(channel.settled_tick for channel in channels))
        if settled_ns <= self._released_ns and len(channels) > 1:
            return []
        self._held.sort(key=_time_ns)
        count = bisect_right(self._held, settled_ns, key=_time_ns)
        released, self._held = self._held[:count], self._held[count:]
        self._released_ns = settled_ns
        return [*released, Tick(settled_ns, "")] if self._live else released

    def _hurry_undecided(self) -> None:
        before_tick = 0
        if self._live:
            before_tick = self.end_tick - int(LONGEST_LIVE_HOLD_S * self.clock.tick_rate)
        elif len(self._held) > MOST_HELD_EVENTS:
            middle_ns = sorted(map(_time_ns, self._held))[len(self._held) // 2]
            before_tick = int((middle_ns - self._waveform.start_ns) / self.clock.tick_ns)
        idle_tick = self.end_tick - int(_IDLE_BEFORE_SOF_S * self.clock.tick_rate)
        for channel in self.channels.values():
            channel.forget(idle_tick if channel.is_quiet else before_tick)

    def _review(self, *, ended: bool) -> bool:
        """Says what was newly detected. Returns False while a new bus cannot be judged yet."""
        for channel in self.channels.values():
            if channel.is_can and not channel.judged:
                if not self._chosen and not self._judge(channel, ended=ended):
                    return False
                channel.judged = True
            for news in channel.news(self.end_tick, ended=ended):
                self._source.remark(news)
        return True

    def _judge(self, channel: Channel, *, ended: bool) -> bool:
        """Mutes a TXD pin, which would show nothing but errors, and points out a second probe."""
        frames = [event for event in self._held if isinstance(event, Frame)]
        first = next((frame for frame in frames if frame.bus == channel.name), None)
        if first is None:
            return True
        twin = _acknowledged_twin(first, frames)
        if first.ack:
            judged = [other.name for other in self.channels.values() if other.judged]
            if twin is not None and twin.bus in judged:
                self._source.remark(
                    f"{channel.title} seems to be the same bus as {twin.bus}, so its frames are "
                    "listed twice; choose one with --channel"
                )
            return True
        if twin is not None:
            channel.transmits_to = twin.bus
            self._held = [event for event in self._held if event.bus != channel.name]
            return True
        return ended or self.clock.time_ns(self.end_tick) > 2 * (first.end_ns or 0) - first.time_ns


def _acknowledged_twin(frame: Frame, frames: Sequence[Frame]) -> Frame | None:
    within_ns = ((frame.end_ns or 0) - frame.time_ns) // 40
    for other in frames:
        same = (other.id, other.data) == (frame.id, frame.data)
        if (
            same
            and other is not frame
            and other.ack
            and abs(other.time_ns - frame.time_ns) <= within_ns
        ):
            return other
    return None


def _as_array(edges: Edges) -> "array[int]":
    return edges if isinstance(edges, array) else array("q", edges.tobytes())


def _slices(block: Block) -> Iterator[tuple[int, dict[int, "array[int]"]]]:
    edges = {index: _as_array(ticks) for index, ticks in block.edges.items()}
    busiest = max(edges.values(), key=len, default=array("q"))
    if len(busiest) <= _EDGES_PER_FEED:
        yield block.end_tick, edges
        return
    start_tick = 0
    for end_tick in [*busiest[_EDGES_PER_FEED::_EDGES_PER_FEED], block.end_tick]:
        yield (
            end_tick,
            {
                index: ticks[bisect_left(ticks, start_tick) : bisect_left(ticks, end_tick)]
                for index, ticks in edges.items()
            },
        )
        start_tick = end_tick
