"""Finds the buses among the nets of a simulated design.

A design has thousands of nets, and its bus is on dozens: ports, synchronisers, inverters. Receiving
them all would take minutes, and list each frame many times. So the first pulses of every net are
scored at once, the best are received on trial, and of those with the same frames one is kept.
"""

import math
import re
from array import array
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from canwire.readers.waveforms.collate import Ticks
from canwire.readers.waveforms.vcd.changes import Batch
from canwire_can.detect import AutoReceiver
from canwire_can.events import Frame
from canwire_can.settings import Clock, Settings

_EDGES_IN_ALL, _MOST_FIRST_EDGES = 1 << 22, 2048
_FEWEST_EDGES = 10
_NETS_AT_ONCE = 128
_MOST_TRIED, _MISSES_AFTER_A_BUS = 512, 64
_MOST_WITHOUT_FRAMES = 6
_LOWEST_SCORE, _NAME_SCORE = 0.05, 0.25
_PAUSES = 3
_SHORTEST_BIT_S, _LONGEST_BIT_S = 1e-7, 1e-4
_BUS_NAME = re.compile("can|bus|rx", re.I)
# Stuffing makes each pulse 1 to 5 bits long, so these are the logarithms of a pulse over the next.
_STEPS_PER_E = 32
_WHOLE_BITS = np.zeros(64, bool)
_WHOLE_BITS[
    [
        round(_STEPS_PER_E * np.log(longer / shorter)) + slack
        for longer in range(1, 6)
        for shorter in range(1, longer + 1)
        for slack in (-(longer > shorter), 0, 1)
    ]
] = True


@dataclass
class _Net:
    channel: int
    edge_count: int
    last_tick: int
    pulse_ticks: float
    is_can: bool
    frames: list[Frame]
    inverted: bool
    seen_until_ns: int

    @property
    def acknowledged(self) -> bool:
        return any(frame.ack for frame in self.frames)

    def repeats(self, other: "_Net") -> bool:
        """A copy may be delayed, inverted, or begin differently in the reset."""
        if self.acknowledged or other.acknowledged:
            return self.acknowledged and self.is_part_of(other)
        return (
            abs(self.edge_count - other.edge_count) <= 4 + other.edge_count / 100
            and abs(self.last_tick - other.last_tick) <= 6 * other.pulse_ticks
            and (self.is_part_of(other) or not (self.frames or other.frames))
        )

    def is_part_of(self, other: "_Net") -> bool:
        """As a TXD pin is, which has some of the frames."""
        frames = [frame for frame in self.frames if (frame.end_ns or 0) < other.seen_until_ns]
        return (
            bool(frames)
            and self.edge_count <= 8 + 1.25 * other.edge_count
            and all(any(_are_one(frame, twin) for twin in other.frames) for frame in frames)
        )


def _are_one(frame: Frame, other: Frame) -> bool:
    near = abs(frame.time_ns - other.time_ns) <= ((frame.end_ns or 0) - frame.time_ns) / 8
    return near and (frame.id, frame.data) == (other.id, other.data)


def _obscurity(path: str) -> tuple[bool, int]:
    scope, _, name = path.rpartition(".")
    return not _BUS_NAME.search(name), scope.count(".")


def _truest_first(nets: list[_Net], paths: Mapping[int, str]) -> list[_Net]:
    """Those with frames. The bus has them all, acknowledged, and before its copies do."""
    nets = [net for net in nets if net.frames]
    until_ns = min((net.seen_until_ns for net in nets), default=0)
    return sorted(
        nets,
        key=lambda net: (
            not net.acknowledged,
            -sum((frame.end_ns or 0) < until_ns for frame in net.frames),
            net.inverted,
            net.frames[0].time_ns,
            _obscurity(paths[net.channel]),
        ),
    )


@dataclass
class Choice:
    likeliest: list[int]
    """The buses. If none was found, the nets that look most like one."""
    found: bool
    copies: dict[int, list[int]]
    """For a net, those that repeat it, in whole or in part."""
    pins: dict[int, list[int]]
    """For a bus, the nets that have some of its frames without their ACK."""


class Survey:
    """Keeps the first edges of every net, in bounded memory, and a digest of them all."""

    def __init__(self, count: int) -> None:
        self._first = np.zeros((count, min(_MOST_FIRST_EDGES, _EDGES_IN_ALL // count)), np.int64)
        self._counts = np.zeros(count, np.int64)
        self._sums = np.zeros(count, np.uint64)
        self._last = np.zeros(count, np.int64)
        self._end_tick = 0

    def add(self, batch: Batch) -> None:
        self._end_tick = batch.end_tick
        starts = np.flatnonzero(np.diff(batch.channels.astype(np.int32), prepend=-1))
        if not len(starts):
            return
        nets, counts = batch.channels[starts], np.diff(starts, append=len(batch.ticks))
        numbers = np.arange(len(batch.ticks)) + np.repeat(self._counts[nets] - starts, counts)
        early = numbers < self._first.shape[1]
        self._first[batch.channels[early], numbers[early]] = batch.ticks[early]
        self._counts[nets] += counts
        self._sums[nets] += np.add.reduceat(batch.ticks.astype(np.uint64) ** 2, starts)
        self._last[nets] = batch.ticks[starts + counts - 1]

    def ranked(self, paths: Mapping[int, str]) -> dict[int, list[int]]:
        """Those worth a trial, the likeliest first, each with the nets identical to it."""
        identical: dict[tuple[int, int], list[int]] = {}
        busy = [channel for channel in paths if self._counts[channel] >= _FEWEST_EDGES]
        for channel in sorted(busy, key=lambda channel: _obscurity(paths[channel])):
            identical.setdefault((self._counts[channel], self._sums[channel]), []).append(channel)
        groups = list(identical.values())
        scores = np.array([not _obscurity(paths[group[0]])[0] for group in groups]) * _NAME_SCORE
        for start in range(0, len(groups), _NETS_AT_ONCE):
            some = [group[0] for group in groups[start : start + _NETS_AT_ONCE]]
            scores[start : start + len(some)] += _likeness(self._first[some], self._counts[some])
        best = np.argsort(-scores, kind="stable")[:_MOST_TRIED].tolist()
        return {groups[n][0]: groups[n][1:] for n in best if scores[n] >= _LOWEST_SCORE}

    def stretch(self, channels: Iterable[int], tick_rate: float) -> float:
        """The power of ten that time must be stretched by for there to be frames, or else 1.

        Many a testbench sends a bit every clock cycle, or leaves the unit of time at a second.
        """
        for channel in islice(channels, _MISSES_AFTER_A_BUS):
            if self._trial(channel, tick_rate).frames:
                break
            pulses = np.diff(self._first[channel, : self._counts[channel]])
            short_s = max(1, np.quantile(pulses, 0.25)) / tick_rate
            if not _SHORTEST_BIT_S < short_s < _LONGEST_BIT_S:
                factor = 10.0 ** -math.floor(math.log10(short_s / 1e-6) + 1e-3)
                if self._trial(channel, tick_rate / factor).frames:
                    return factor
        return 1

    def choose(
        self, twins: Mapping[int, list[int]], paths: Mapping[int, str], tick_rate: float
    ) -> Choice:
        """Among the nets that were `ranked`."""
        nets, misses_left = [], _MOST_TRIED
        for channel in twins:
            nets.append(self._trial(channel, tick_rate))
            if not (misses_left := _MISSES_AFTER_A_BUS if nets[-1].is_can else misses_left - 1):
                break
        found = any(net.is_can for net in nets)
        distinct: list[_Net] = []
        copies: dict[int, list[int]] = {}
        for net in _truest_first(nets, paths) or [net for net in nets if net.is_can == found]:
            if original := next(filter(net.repeats, distinct), None):
                copies[original.channel] += [net.channel, *twins[net.channel]]
            else:
                distinct.append(net)
                copies[net.channel] = list(twins[net.channel])
        buses: list[_Net] = []
        pins: dict[int, list[int]] = {}
        for net in distinct:
            if bus := next(filter(net.is_part_of, buses), None):
                pins.setdefault(bus.channel, []).extend([net.channel, *copies[net.channel]])
            elif net.frames or len(buses) < _MOST_WITHOUT_FRAMES:
                buses.append(net)
        return Choice(sorted(net.channel for net in buses), found, copies, pins)

    def _trial(self, channel: int, tick_rate: float) -> _Net:
        clock = Clock(tick_rate, sampled=False)
        count = int(self._counts[channel])
        edges = self._first[channel, :count]
        end_tick = 1 + (self._end_tick if count == len(edges) else int(edges[-1]))
        # An edge may come twice where a time step spans two batches.
        ticks, repeats = np.unique(edges, return_counts=True)
        receiver = AutoReceiver("", clock, Settings())
        events = receiver.feed(array("q", ticks[repeats % 2 == 1].tobytes()), end_tick)
        is_can = receiver.receiver is not None
        events += receiver.finish() if is_can else []
        until_tick = end_tick if count == len(edges) else int(edges[-2])
        return _Net(
            channel,
            count,
            int(self._last[channel]),
            float(np.median(np.diff(edges))),
            is_can,
            [event for event in events if isinstance(event, Frame)],
            receiver.inverted,
            clock.time_ns(until_tick),
        )


def _likeness(edges: Ticks, counts: Ticks) -> NDArray[Any]:
    """From 0 to 1 for each row. No unit of time is assumed, as testbenches scale it freely.

    CAN has pulses of whole bits that, unlike a clock's, do not repeat. Its longest pulses, the
    pauses, all have one level, unlike those of a register that the bits pass through.
    """
    edges = edges[:, : int(counts.max())]
    known = np.arange(1, edges.shape[1]) < counts[:, np.newaxis]
    pulses = np.where(known, np.diff(edges), 0).astype(np.float32)
    logs = np.log(np.maximum(pulses, 1)) * _STEPS_PER_E
    steps = np.minimum(abs(np.diff(logs)) + 0.5, len(_WHOLE_BITS) - 1).astype(np.uint8)
    pairs = np.maximum(1, known[:, 1:].sum(axis=1))
    whole = (_WHOLE_BITS[steps] & known[:, 1:]).sum(axis=1) / pairs
    varied = ((abs(logs[:, 2:] - logs[:, :-2]) > 2) & known[:, 2:]).sum(axis=1) / pairs
    even, odd = (np.sort(logs[:, level::2])[:, -_PAUSES:].mean(axis=1) for level in (0, 1))
    one_sided = np.clip(abs(even - odd) / (_STEPS_PER_E * np.log(2)), 0.25, 1)
    return np.asarray(whole * np.minimum(1, 4 * varied) * one_sided * pairs / (pairs + 20))
