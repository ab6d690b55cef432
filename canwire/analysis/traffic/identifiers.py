"""Counts frames, gaps and wire time for each identifier. It judges nothing."""

from array import array
from collections.abc import Callable, MutableSequence

from canwire.analysis.engine.spread import Durations
from canwire.analysis.statistics import MOST_IDS, BusStatistics, IdStatistics, LoadStatistics
from canwire.analysis.traffic.layer import TrafficCheck
from canwire_can.events import Finding, Frame
from canwire_can.quantities import MILLISECOND_NS

_BINS = 512
_FIRST_BIN_NS = 10 * MILLISECOND_NS


def _empty_row() -> "array[int]":
    return array("q", bytes(8 * _BINS))


def _halve(row: MutableSequence[int]) -> None:
    pairs = [early + late for early, late in zip(row[::2], row[1::2], strict=True)]
    row[:] = array("q", pairs + [0] * len(pairs))


class Identifier:
    """A gap above `usual_ns` is told to `Identifiers.on_unusual`. `polled` is by remote frames."""

    __slots__ = ("busy", "first_ns", "frames", "gaps", "last", "polled", "usual_ns")

    def __init__(self, frame: Frame) -> None:
        self.last = frame
        self.first_ns = frame.time_ns
        self.frames = self.usual_ns = 0
        self.polled = frame.remote
        self.gaps = Durations()
        self.busy = _empty_row()


class Identifiers(TrafficCheck):
    def on_start(self) -> None:
        self.ids: dict[int, Identifier] = {}
        self._bin_ns = _FIRST_BIN_NS
        self._frames, self._busy = [0] * _BINS, _empty_row()
        self._unlisted = 0
        self.on_unusual: Callable[[Identifier, int], None] = lambda seen, gap_ns: None

    def on_frame(self, frame: Frame) -> None:
        bus, time_ns = self.bus, frame.time_ns
        place = (time_ns - bus.start_ns) // self._bin_ns
        if not 0 <= place < _BINS:
            place = self._widen(time_ns)
        wire_ns = self.wire.wire_ns or 0
        self._frames[place] += 1
        if wire_ns:
            self._busy[place] += wire_ns
        key = frame.id | 1 << 29 if frame.extended else frame.id
        seen = self.ids.get(key)
        if seen is None:
            if len(self.ids) >= MOST_IDS:
                self._unlisted += 1
                return
            seen = self.ids[key] = Identifier(frame)
        seen.frames += 1
        if wire_ns:
            seen.busy[place] += wire_ns
        last = seen.last
        if frame.accepted and (last.remote or not frame.remote):  # a request is not its answer
            if last is not frame and last.accepted and last.remote == frame.remote:
                gap_ns = time_ns - last.time_ns
                if gap_ns > seen.usual_ns:
                    self.on_unusual(seen, gap_ns)
                seen.gaps.add(gap_ns)
            seen.last = frame
        elif frame.remote:
            seen.polled = True

    def on_finding(self, finding: Finding) -> None:
        if self.wire.wire_ns:
            self._busy[self._widen(finding.time_ns)] += self.wire.wire_ns

    def _widen(self, time_ns: int) -> int:
        """Makes the bins reach this time, and returns its bin."""
        while (place := (time_ns - self.bus.start_ns) // self._bin_ns) >= _BINS:
            self._bin_ns *= 2
            for row in (self._frames, self._busy, *(seen.busy for seen in self.ids.values())):
                if any(row):
                    _halve(row)
        return max(place, 0)

    def describe(self, statistics: BusStatistics) -> None:
        bus = self.bus
        end_ns = max(bus.timeline.now_ns, self.wire.busy_until_ns)
        bins = self._widen(bus.timeline.now_ns) + 1
        span_ns = max(1, end_ns - bus.start_ns)
        timed = any(self._busy)

        def over_time(row: "array[int]") -> list[float]:
            return [busy_ns / self._bin_ns for busy_ns in row[:bins]] if timed else []

        for _, seen in sorted(self.ids.items()):
            name, node = bus.role_of(seen.last)
            statistics.ids.append(
                IdStatistics(
                    id=seen.last.id,
                    extended=seen.last.extended,
                    name=name,
                    node=node,
                    frames=seen.frames,
                    length_bytes=len(seen.last.data),
                    period=seen.gaps.spread(),
                    wire_ns=sum(seen.busy) // seen.frames if timed else None,
                    load=sum(seen.busy) / span_ns if timed else None,
                    load_over_time=over_time(seen.busy),
                )
            )
        statistics.unlisted_frames = self._unlisted
        statistics.load = LoadStatistics(
            start_ns=bus.start_ns,
            bin_ns=self._bin_ns,
            frames_over_time=self._frames[:bins],
            over_time=over_time(self._busy),
            mean=sum(self._busy) / span_ns if timed else None,
        )
        _add_up_nodes(statistics)


def _add_up_nodes(statistics: BusStatistics) -> None:
    for row in statistics.ids:
        if row.node is not None:
            node = statistics.node(row.node)
            node.frames += row.frames
            if row.load is not None:
                node.load = (node.load or 0) + row.load
                before = node.load_over_time or [0] * len(row.load_over_time)
                node.load_over_time = list(map(sum, zip(before, row.load_over_time, strict=True)))
