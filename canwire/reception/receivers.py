"""Runs a receiver on every channel of a waveform, and merges their events in time order."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import cast

from canwire.options.wire import WireOptions
from canwire.readers.base import Block, Edges, Waveform
from canwire.readers.source import Source
from canwire.reception.channel import Channel, pick_channels, why_no_can
from canwire.reception.pins import Recent
from canwire_can.events import Event, Finding, Frame, Tick
from canwire_can.quantities import rate_text
from canwire_can.settings import Clock, Settings

# A channel on which CAN is yet to be found holds the others back, but only so long.
MOST_HELD_EVENTS = 50_000
LONGEST_LIVE_HOLD_S = 0.5
_IDLE_BEFORE_SOF_S = 0.005
_BITS_TO_FIND_PIN = 300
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
            index: Channel(
                name, self.clock, settings, insist=self._chosen, tap=waveform.taps.get(index)
            )
            for index, name in names.items()
        }
        for channel in () if self._chosen else self.channels.values():
            channel.recent = Recent()
        self.end_tick = 0
        self._waveform = waveform
        self._source = source
        self._live = live
        self._held: list[Event] = []
        self._released_ns = -1

    def channel_of(self, bus: str) -> Channel:
        return next(channel for channel in self.channels.values() if channel.name == bus)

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
        self._look_for_listeners()
        self._review(ended=True)
        yield from self._with_pins(sorted(self._held, key=_time_ns))
        if not any(channel.is_can for channel in self.channels.values()):
            self._source.remark(why_no_can(list(self.channels.values())))

    def _finish(self) -> None:
        channels = self.channels.values()
        for channel in channels:
            self._held += channel.finish()
        active = [channel for channel in channels if channel.is_active]
        if len(active) == 1 and not active[0].is_can:
            self._held += active[0].finish(insist=True)

    def _look_for_listeners(self) -> None:
        """Lone pulses could be anything, so they are taken for ACKs only as a last resort."""
        active = [channel for channel in self.channels.values() if channel.is_active]
        if not any(channel.is_can for channel in active):
            for channel in active:
                if channel.is_named_txd or len(active) == 1:
                    self._held += channel.finish_as_listener()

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
        released, self._held = self._with_pins(self._held[:count]), self._held[count:]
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
        if not self._chosen:
            self._find_pins()
        for channel in self.channels.values():
            if channel.is_can and not channel.judged:
                if not self._chosen and not self._judge(channel, ended=ended):
                    return False
                channel.judged = True
            for news in channel.news(self.end_tick, ended=ended):
                self._source.remark(news)
        return True

    def _find_pins(self) -> None:
        """A TXD pin beside its bus would show nothing but errors, so it is not listed."""
        channels = [each for each in self.channels.values() if not each.transmits_to]
        buses = [channel for channel in channels if channel.is_can]
        for channel in sorted(channels, key=lambda each: not each.is_named_txd) if buses else ():
            if channel.has_acks or channel.pin or not channel.is_active:
                continue
            for bus in buses:
                pin = None if bus is channel or bus.transmits_to else channel.as_pin_of(bus)
                if pin and (pin.delay_ticks is not None or bus.has_acks or not channel.is_can):
                    channel.join(bus, pin)
                    self._held = [event for event in self._held if event.bus != channel.name]
                    break

    def _with_pins(self, events: list[Event]) -> list[Event]:
        for bus in self.channels.values():
            for event in events if bus.pin else ():
                is_flag = isinstance(event, Finding) and "flag_ns" in event.details
                if is_flag and event.bus == bus.name:
                    bus.note_part_of_pin(cast(Finding, event))
        return events

    def _judge(self, channel: Channel, *, ended: bool) -> bool:
        """Points out a second probe on a bus, and waits to see if a channel is a TXD pin."""
        first = next((event for event in self._held if event.bus == channel.name), None)
        if first is None:
            return True
        if not channel.has_acks:
            waited_ns = self.clock.time_ns(self.end_tick) - first.time_ns
            return ended or waited_ns > _BITS_TO_FIND_PIN * channel.bit_ns
        frames = [event for event in self._held if isinstance(event, Frame)]
        own = next((frame for frame in frames if frame.bus == channel.name and frame.ack), None)
        twin = own and _acknowledged_twin(own, frames)
        if twin and any(
            other.judged and other.name == twin.bus for other in self.channels.values()
        ):
            self._source.remark(
                f"{channel.title} seems to be the same bus as {twin.bus}, so its frames are "
                "listed twice; choose one with --channel"
            )
        return True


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
