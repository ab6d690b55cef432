"""One channel of a waveform: its receiver, and what to tell the user about it."""

import re
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from canwire.readers.base import Tap
from canwire.readers.source import Source
from canwire.reception import pins
from canwire.reception.given_rates import GivenRates, WrongRate
from canwire.reception.pins import Recent, TxdPin, find_pin
from canwire_can.bits import NEVER
from canwire_can.detect import AutoReceiver
from canwire_can.events import Event, Finding
from canwire_can.quantities import count_text, duration_text, rate_text
from canwire_can.readings import nearest_common
from canwire_can.settings import Clock, Settings
from canwire_can.signature import find_fragment

_FEWEST_FRAME_EDGES = 12
# The score of `Line.fit` for five edges that are right on the grid.
_LOOKS_LIKE_CAN = 1.0
_EDGES_UNTIL_DOUBT = 500
_MOST_CHANNELS_EXPLAINED = 4
_LONGEST_FRAME_BITS = 160
_FEWEST_PIN_PULSES = 4
_PARTS = {
    pins.FIRST: "flagged first",
    pins.WITH_OTHERS: "flagged alone, or together with the others",
    pins.LATER: "flagged after another",
    pins.SILENT: "did not flag",
}


def pick_channels(names: Sequence[str], wanted: Sequence[str], source: Source) -> dict[int, str]:
    """Bus names by channel index. Names become unique, since buses are told apart by them."""
    uses = Counter(names)
    unique = [name if uses[name] == 1 else f"{name} #{index}" for index, name in enumerate(names)]
    if not unique:
        raise source.error("it has no channels; enable one and record again")
    indices = {_find_channel(unique, text, source) for text in wanted} or range(len(unique))
    return {index: unique[index] for index in sorted(indices)}


def _find_channel(names: Sequence[str], text: str, source: Source) -> int:
    folded = [name.casefold() for name in names]
    if text in names:
        return names.index(text)
    for spelling in (text, f"D{text}", f"CH{text}", f"Channel {text}"):
        if spelling.casefold() in folded:
            return folded.index(spelling.casefold())
    if text.isdecimal() and len(text) < 6 and int(text) < len(names):
        return int(text)
    known = ", ".join(names[:32]) + ", ..." * (len(names) > 32)
    raise source.error(f"it has no channel {text!r}; give --channel one of {known}")


class Channel:
    def __init__(
        self, name: str, clock: Clock, settings: Settings, *, insist: bool, tap: Tap | None = None
    ) -> None:
        self.name = name
        self.is_analog = tap is not None
        self._tap = tap
        self.tick_ns = clock.tick_ns
        self.judged = False
        self.transmits_to: str | None = None
        """The bus, if this turned out to be the TXD pin of one of its nodes."""
        self.pin: TxdPin | None = None
        """The TXD pin of one of this bus's nodes, if another channel has it."""
        self.loop_delay = ""
        """Of that node, in words, if the samples are fine enough to show it."""
        self.recent: Recent | None = None
        """Kept while there is another channel to compare with."""
        self._strangers: set[tuple[str, bool]] = set()
        self._end_tick = 0
        self._clock = clock
        self._settings = settings
        self._auto = AutoReceiver(name, clock, settings, insist=insist)
        given = settings.bitrate or settings.data_bitrate
        self._given = GivenRates(clock, settings) if given else None
        self._starts_low = self._doubted = False
        self._announced: dict[str, float] = {}

    @property
    def title(self) -> str:
        return self.name if self.name.lower().startswith("channel") else f"Channel {self.name}"

    @property
    def is_can(self) -> bool:
        return self._auto.receiver is not None

    @property
    def has_acks(self) -> bool:
        return self._auto.receiver is not None and self._auto.receiver.report.has_acks

    @property
    def is_named_txd(self) -> bool:
        return re.search(r"tx(d|\b|\d|_)", self.name, re.IGNORECASE) is not None

    @property
    def bit_ticks(self) -> float:
        """0 while it is not known to be CAN."""
        receiver = self._auto.receiver
        return receiver.search.usual.nominal_ticks if receiver else 0

    @property
    def bit_ns(self) -> float:
        return self.bit_ticks * self.tick_ns

    @property
    def changes(self) -> int:
        return self._auto.edge_count - self._starts_low

    @property
    def is_active(self) -> bool:
        return self.changes > 0

    @property
    def is_quiet(self) -> bool:
        """Whether it has no edge in store that could yet turn out to be CAN."""
        kept = self._auto.kept
        return not kept or kept[-1] <= self._auto.settled_tick

    @property
    def settled_tick(self) -> int:
        return NEVER if self.transmits_to else self._auto.settled_tick

    @property
    def rates(self) -> dict[str, float]:
        return self._auto.rates

    def wrong_rate(self) -> WrongRate | None:
        return self._given.wrong() if self._given else None

    def feed(self, edges: "array[int]", end_tick: int) -> list[Event]:
        self._end_tick = end_tick
        if self.recent is not None:
            self.recent.add(edges)
        if self.transmits_to:
            return []
        if self._given is not None:
            self._given.add(edges, end_tick)
        if edges and edges[0] == 0:
            self._starts_low = True
        return self._auto.feed(edges, end_tick)

    def finish(self, *, insist: bool = False) -> list[Event]:
        return [] if self.transmits_to else self._auto.finish(insist=insist)

    def finish_as_listener(self) -> list[Event]:
        return self._auto.finish_as_listener(named=self.is_named_txd)

    def as_pin_of(self, bus: "Channel") -> TxdPin | None:
        if self.recent is None or bus.recent is None:
            return None
        fewest = _FEWEST_PIN_PULSES // (2 if self.is_named_txd else 1)
        for inverted in (self._auto.inverted,) if self.is_can else (False, True):
            if (bus.name, inverted) not in self._strangers:
                pin = find_pin(
                    self.recent, inverted, bus.recent, bus._auto.inverted, bus.bit_ticks, fewest
                )
                if isinstance(pin, TxdPin):
                    return pin
                if not pin:
                    self._strangers.add((bus.name, inverted))
        return None

    def join(self, bus: "Channel", pin: TxdPin) -> None:
        """Becomes the TXD pin of that bus."""
        self.transmits_to, bus.pin = bus.name, pin
        delay_ns = (pin.delay_ticks or 0) * self._clock.tick_ns
        if 2 * (pin.delay_ticks or 0) >= self._clock.ticks_per_sample:
            self.loop_delay = bus.loop_delay = duration_text(round(delay_ns, -1))
        self._announced = {"pin": 1}

    def note_part_of_pin(self, flag: Finding) -> None:
        """Adds to an error frame what the node on the TXD pin did in it."""
        length_ns, end_ns = flag.details["flag_ns"], flag.details["end_ns"]
        assert self.pin and isinstance(length_ns, int) and isinstance(end_ns, int)
        tick_ns, bit_ticks = self._clock.tick_ns, self.bit_ticks
        end_tick = (end_ns - self._clock.time_ns(0)) / tick_ns - 8 * bit_ticks
        if part := self.pin.part_in_flag(end_tick - length_ns / tick_ns, end_tick, bit_ticks):
            flag.details["txd"] = part
            text, *sample = flag.message.partition(" (sample")
            flag.message = f"{text}. The node on TXD {_PARTS[part]}{''.join(sample)}"

    def resume(self, tick: int) -> None:
        self._auto.resume(tick)

    def forget(self, before_tick: int) -> None:
        self._auto.forget(before_tick)

    def news(self, end_tick: int, *, ended: bool) -> Iterator[str]:
        """What has been detected since the last call."""
        if self.transmits_to:
            if self._announced:
                self._announced = {}
                yield f"{self.title}: {self.describe()}"
            return
        yield from self._new_rates(end_tick)
        receiver, bitrate = self._auto.receiver, self._settings.bitrate
        # A rate that the user gave is taken on trust, so we say if nothing bears it out.
        unproven = receiver and not receiver.report.has_frames and not self._doubted
        if bitrate and unproven and (ended or self.changes > _EDGES_UNTIL_DOUBT):
            self._doubted = True
            wrong = self.wrong_rate()
            doubt = "If that is not the bus's rate,"
            if wrong is not None:
                doubt = f"At {rate_text(wrong.found)} they have, so"
            yield (
                f"{self.title}: no frame so far has the right CRC at {rate_text(bitrate)}. {doubt} "
                "these errors are not real; try without --bitrate"
            )

    def _new_rates(self, end_tick: int) -> Iterator[str]:
        rates, before = self.rates, self._announced
        if rates == before:
            return
        self._announced = rates
        when = duration_text(end_tick * self._clock.tick_ns)
        changed = any(rates[name] != rate for name, rate in before.items())
        yield f"{self.title}: {self.describe()}" + f" (changed by {when})" * changed
        if not before and self._auto.forgotten_edges:
            yield (
                f"{self.title}: {count_text(self._auto.forgotten_edges, 'edge')} before "
                f"its first frame were passed over; to see errors there, give --channel and "
                f"--bitrate"
            )

    def describe(self) -> str:
        if self.transmits_to:
            what = f"the TXD pin of a node on {self.transmits_to}"
            what += f" (loop delay {self.loop_delay})" * bool(self.loop_delay)
            return f"{what}, not listed; --channel decodes it"
        if not self.is_can:
            return self._why_no_can()
        if not self._clock.sampled:
            return self._auto.description
        samples = round(self._clock.sample_rate / max(self.rates.values()), 1)
        return f"{self._auto.description}, {samples:g} samples a bit"

    def as_json(self) -> dict[str, object]:
        fields = {"name": self.name, "can": self.is_can and not self.transmits_to}
        polarity = {"inverted": self._auto.inverted} if self.is_can else {}
        return {**fields, **self.rates, **polarity, "description": self.describe()}

    def _fragment_text(self) -> str:
        kept = self._auto.kept
        bit_ticks = find_fragment(kept[self._starts_low :][:32], self._clock)
        if not bit_ticks or self._end_tick - kept[self._starts_low] > (
            _LONGEST_FRAME_BITS * bit_ticks
        ):
            return ""
        short = self._end_tick < _LONGEST_FRAME_BITS * bit_ticks
        return (
            f"looks like CAN at {rate_text(self._clock.tick_rate / bit_ticks)}, but the capture "
            f"({duration_text(self._end_tick * self._clock.tick_ns)}) "
            f"{'is shorter than a frame' if short else 'ends within its first frame'}; "
            "record for longer"
        )

    def _why_no_can(self) -> str:
        if not self.is_active and self._tap:
            return self._tap.rest_text
        if not self.is_active:
            return "always low" if self._starts_low else "idle, always high"
        if fragment := self._fragment_text():
            return fragment
        if self.changes < _FEWEST_FRAME_EDGES:
            return f"nearly idle, with {count_text(self.changes, 'edge')}; record for longer"
        kept, sample_ticks = self._auto.kept[:4000], self._clock.ticks_per_sample
        single = sum(after - before < 1.5 * sample_ticks for before, after in pairwise(kept))
        if self._clock.sampled and single > len(kept) / 5:
            sample_rate = rate_text(self._clock.sample_rate, "S/s")
            return (
                f"too few samples a bit at {sample_rate} (many pulses are one sample long); "
                "record at 8 times the bit rate or more"
            )
        if self._settings.bitrate:
            return f"no frame at {rate_text(self._settings.bitrate)}; try without --bitrate"
        score, bit_ticks = self._auto.best_guess
        if score < _LOOKS_LIKE_CAN:
            return "not CAN: its pulses are not whole bits at any one rate; check the probe"
        rate = nearest_common(self._clock.tick_rate / bit_ticks, 0.03)
        return (
            f"bits at about {rate_text(rate)}, but no frame with the right CRC, so probably not "
            f"CAN; if it is, --bitrate {rate_text(rate, '').replace(' ', '')} shows its errors"
        )


def why_no_can(channels: Sequence[Channel]) -> str:
    active = [channel for channel in channels if channel.is_active]
    shown = (active or channels)[:_MOST_CHANNELS_EXPLAINED]
    text = " ".join(f"{channel.title}: {channel.describe()}." for channel in shown)
    if len(channels) > len(shown):
        text += " canwire info lists the other channels."
    if not active:
        text += " Check the probe and its ground, and that the bus has power and is not shorted."
    return f"no CAN frames found. {text}"
