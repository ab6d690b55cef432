"""Bit timing: samples a line of edges, as the bit timing logic of a controller does.

`edges` holds the ticks at which the level flips, and ends in NEVER. An even index is a change to
dominant (0), an odd one to recessive (1). Everything before `horizon` is known. To look at or
beyond it raises `Starved`, and the caller starts over once more edges have come.
"""

from array import array

NEVER = 1 << 62

# In bits. An error or overload flag is six dominant bits; no frame has more than five in a row.
FLAG_BITS = 5.5
# A recessive gap this short does not end a dominant pulse, up to so many times.
_SPIKE_BITS = 0.1
_MOST_SPIKES = 4
_MOST_TIES = 2
_MOST_BURST_EDGES = 1400  # of an FD frame, twice over
_LONGEST_FLAGS_BITS = 20
# Longer than any run of a frame at half the rate, and shorter than the pause after a flag.
_PAUSE_BITS = 10.2


class Starved(Exception):
    """The answer depends on what the line does up to `tick`."""

    def __init__(self, tick: float) -> None:
        self.tick = tick


class Broken(Exception):
    """A frame cannot go on. `kind` is a kind of finding, or UNREADABLE."""

    def __init__(self, kind: str) -> None:
        self.kind = kind


# The way of reading does not suit the edges, which says nothing about the frame.
UNREADABLE = "unreadable"


class Line:
    def __init__(self) -> None:
        self.store = array("q", (NEVER, NEVER))
        self.edges = self.store
        self.horizon = 0.0
        self.ended = False
        self.after_pulse = 0
        # Where set, these collect the tick and bit number of each edge that changes a bit.
        self.edge_ticks = None  # type: list[int] | None
        self.edge_bits = []  # type: list[int]
        self.begin(0, False, 0.0, False)

    def extend(self, drop: int, edges: "array[int]", horizon: float) -> None:
        """Forgets the first `drop` edges, an even number, and appends new ones."""
        store = self.store[drop:-2]
        if store and edges and store[-1] == edges[0]:  # where a recording resumes after a gap
            store, edges = store[:-1], edges[1:]
        self.store = store + edges + self.store[-2:]
        self.edges = self.store
        self.horizon = horizon

    def edge(self, index: int) -> int:
        return self.edges[index]

    def need(self, tick: float) -> None:
        """Waits for the line to be known up to a tick, unless the capture has ended."""
        if tick >= self.horizon and not self.ended:
            raise Starved(tick)

    def begin(self, index: int, by_pulse: bool, skew: float, ties_down: bool) -> None:
        """Gets ready for a frame whose SOF edge has this index. `synchronise` comes next."""
        self.index = index
        self.level = 1
        self.bits = 0
        self.start = 0.0
        self.glitches = 0
        self.first_glitch = 0
        self.ties = 0
        # Whether any edge was so far from its place that another sample point could matter.
        self.strained = False
        self.by_pulse = by_pulse
        self.skew = skew
        self.ties_down = ties_down

    def synchronise(self, tick: float, bit_ticks: float, point: float) -> None:
        """Hard synchronisation and rate switch: the next bit starts at this tick."""
        self.next_start = tick
        self.bit_ticks = bit_ticks
        self.point_ticks = point * bit_ticks

    def sample(self) -> int:
        """The next bit. Afterwards `start` is the tick at which it began."""
        if self.by_pulse:
            return self._round_pulse()
        start = self.next_start
        tick = start + self.point_ticks
        if tick >= self.horizon:
            raise Starved(tick)
        if self.edges[self.index] <= tick:
            start = self._pass_edges(start, tick)
        self.start = start
        self.next_start = start + self.bit_ticks
        self.bits += 1
        return self.level

    def _pass_edges(self, start: float, tick: float) -> float:
        """Soft synchronisation: once a bit, on an edge from recessive to dominant."""
        first = nearest = self.index
        index = first + 1
        while self.edges[index] <= tick:
            if (index - first) & 1 == 0 and (
                abs(self.edges[index] - start) < abs(self.edges[nearest] - start)
            ):
                nearest = index
            index += 1
        self.index = index
        if abs(self.edges[nearest] - start) > 0.14 * self.bit_ticks:
            self.strained = True
        if index - first > 1:
            self.strained = True
            if not self.glitches:
                self.first_glitch = self._narrowest(first, index - 1)
            self.glitches += (index - first) >> 1
            if (index - first) & 1 == 0:
                return start
        self.level = 1 - self.level
        if self.edge_ticks is not None:
            self.edge_ticks.append(self.edges[nearest])
            self.edge_bits.append(self.bits)
        return start if self.level else self.edges[nearest]

    def _narrowest(self, first: int, stop: int) -> int:
        best = first
        for index in range(first + 1, stop):
            if self.edges[index + 1] - self.edges[index] < self.edges[best + 1] - self.edges[best]:
                best = index
        return best

    def _round_pulse(self) -> int:
        """The next bit, where every edge synchronises and every pulse is at least one bit."""
        start = self.next_start
        if start + 0.75 * self.bit_ticks >= self.horizon:
            raise Starved(start + 0.75 * self.bit_ticks)
        edge = self.edges[self.index]
        share = (edge - start) / self.bit_ticks
        if not self.skew and 0.48 < share < 0.52:
            # A drifting clock explains one or two. More would be guessing.
            self.ties += 1
            share = 0.0 if self.ties_down else 1.0
        if self.ties > _MOST_TIES or share < -0.7:
            raise Broken(UNREADABLE)
        if share < (0.5 - self.skew if self.level else 0.5 + self.skew):
            start = edge
            self.index += 1
            self.level = 1 - self.level
            if self.edge_ticks is not None:
                self.edge_ticks.append(edge)
                self.edge_bits.append(self.bits)
        self.start = start
        self.next_start = start + self.bit_ticks
        self.bits += 1
        return self.level

    def pulse_bits(self, index: int, bit_ticks: float, most_bits: float) -> float:
        """The length of the dominant pulse at an even index, looking no further than `most_bits`.

        Afterwards `after_pulse` is the index of the next one.
        """
        fall = self.edges[index]
        limit = fall + most_bits * bit_ticks
        for spikes in range(_MOST_SPIKES + 1):
            rise = self.edges[index + 1]
            index += 2
            self.after_pulse = index
            if rise > limit:
                self.need(limit)
                return most_bits if limit < self.horizon else (self.horizon - fall) / bit_ticks
            self.need(rise + _SPIKE_BITS * bit_ticks)
            if spikes == _MOST_SPIKES or self.edges[index] > rise + _SPIKE_BITS * bit_ticks:
                break
        return (rise - fall) / bit_ticks

    def flag_follows(self, index: int, bit_ticks: float, by_tick: float) -> bool:
        """Whether the pulse at an even index starts by that tick, and is as long as a flag."""
        if self.edges[index - 1] == NEVER:
            return False
        self.need(by_tick)
        if self.edges[index] > by_tick:
            return False
        return self.pulse_bits(index, bit_ticks, FLAG_BITS) >= FLAG_BITS

    def last_flag(self, index: int, bit_ticks: float) -> int:
        """The index of the flag that ends the burst at an even index; -1 if none does."""
        for pulse in range(index, index + _MOST_BURST_EDGES, 2):
            rise = self.edges[pulse + 1]
            if rise > self.edges[pulse] + _LONGEST_FLAGS_BITS * bit_ticks:
                self.need(self.edges[pulse] + _LONGEST_FLAGS_BITS * bit_ticks)
                break
            if self.edges[pulse + 2] > rise + _PAUSE_BITS * bit_ticks:
                self.need(rise + _PAUSE_BITS * bit_ticks)
                return pulse if rise - self.edges[pulse] >= FLAG_BITS * bit_ticks else -1
        return -1

    def is_glitch(self, index: int, bit_ticks: float) -> bool:
        """Whether the pulse at an even index is too short for a bit, and no node answers it."""
        if self.pulse_bits(index, bit_ticks, 1.0) >= 0.85:
            return False
        after = self.after_pulse
        answered = self.flag_follows(after, bit_ticks, self.edges[index] + 1.5 * bit_ticks)
        self.after_pulse = after
        return not answered

    def fit(self, index: int, bit_ticks: float, longest_ticks: float, count: int) -> float:
        """How well the dominant edges from an even index on keep to whole bits; 0 if they do not.

        Only edges of one direction count, so that asymmetry does not matter. Each of the first
        `count` scores up to 0.2, and a distance above `longest_ticks` ends the burst.
        """
        score = best = 0.0
        last = self.edges[index]
        for _ in range(8 * count):
            if not count or score < best - 0.65:
                break
            index += 2
            fall = self.edges[index] if self.edges[index - 1] != NEVER else NEVER
            if fall > last + longest_ticks:
                self.need(last + longest_ticks)
                break
            self.need(fall + 0.15 * bit_ticks)
            bits = (fall - last) / bit_ticks
            if bits < 0.3 or self.edges[index + 1] - fall < 0.15 * bit_ticks:
                score -= 0.02
                continue
            score += 0.2 - (abs(bits - int(bits + 0.5)) if bits >= 1.5 else 0.6)
            best = max(best, score)
            last = fall
            count -= 1
        return best
