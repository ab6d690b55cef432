"""Second opinions on a burst that did not read as a frame. The CRC is the judge.

Each further reading is one more chance for a broken frame to pass by luck, so there are few, and
they differ only where the waveform leaves room: a whole flipped bit is the same in all of them.
"""

from .bits import FLAG_BITS, UNREADABLE, Line, Starved
from .candidates import SAME_RATE_LIGHT, Candidates
from .events import CC, FD, XL
from .fields import CRC, DATA, STUFF_COUNT
from .frames import FrameReader
from .readings import OTHER_POINTS, SKEWS, Reading, nearest_common
from .settings import Clock, Settings
from .tail import TailReader
from .xl import read_xl

# Below this many samples a bit, a pulse can be a whole sample off and so be truly ambiguous.
FEW_SAMPLES = 3
_WHOLE, _ALL_BUT_CRC, _LACKS_RATE = 1, 2, 3
_SAME_RATE = 0.03
_RUNS_IN_TIME = 6
_MOST_SHAPES = 256
_LIGHT_CLOCKS = (0.94, 1.06)


class Search:
    """Knows the `usual` reading of a bus, and learns from every frame that needed another."""

    def __init__(self, line: Line, clock: Clock, settings: Settings) -> None:
        self.line = line
        self.frame = FrameReader(line, read_xl, trace=settings.trace, measure=settings.measure)
        self.tail = TailReader(line, clock.ticks_per_sample)
        self._candidates = Candidates(line, clock)
        self._clock = clock
        self._settings = settings
        self.usual = Reading(self._ticks(settings.bitrate)).but(
            data_ticks=self._ticks(settings.data_bitrate), xl_ticks=self._ticks(settings.xl_bitrate)
        )
        self.usual.point = settings.sample_point or self.usual.point
        self.usual.data_point = settings.data_sample_point or self.usual.point
        self._likeliest = self.usual
        self._shape = None  # type: object
        self._searched = {}  # type: dict[object, Reading]
        # The reading of the last frame that came at other rates than the bus's.
        self.foreign = None  # type: Reading | None
        # The bit time of the burst that looked most like CAN, and how much it did.
        self.best_guess = (0.0, 0.0)

    def retry(self, index: int) -> bool:
        """Leaves `frame` with a reading that has the right CRC, or else with the likeliest."""
        found, reading = self._solve(index, self.usual)
        if found and self._learn(index, reading, new_nominal=False):
            reading = self._solve(index, self.usual)[1]
        self._likeliest = reading
        return self.read_likeliest(index)

    def is_hopeless(self, index: int) -> bool:
        """After the usual reading failed: whether the burst ends in a flag, and needs no search.

        Either that reading went well right up to the flag, or the same burst was searched before.
        """
        frame, line, usual = self.frame, self.line, self.usual
        flag, self._shape = line.last_flag(index, usual.nominal_ticks), None
        if flag < 0:
            return False
        timed = not line.glitches and (not frame.brs or (usual.data_ticks and len(frame.data) > 0))
        if timed and line.index > flag and frame.fault_field == DATA:
            self._likeliest = usual
            return True
        length_bits = round((line.edge(flag + 1) - line.edge(index)) / usual.nominal_ticks)
        self._shape = usual, flag - index, length_bits, frame.id, frame.fault_field, frame.fault_bit
        self._likeliest = self._searched.get(self._shape, usual)
        return self._shape in self._searched

    def give_up(self) -> None:
        """Remembers that the burst of the last `is_hopeless` has been searched in vain."""
        if len(self._searched) >= _MOST_SHAPES:
            self._searched.clear()
        if self._shape is not None:
            self._searched[self._shape] = self._likeliest

    def read_foreign(self, index: int) -> bool:
        """If it succeeds, that reading is the usual one for now."""
        if self.foreign is None or not self.frame.read(index, self.foreign):
            return False
        self.usual = self.foreign
        return True

    def read_likeliest(self, index: int) -> bool:
        """Puts `frame` back as the last `retry` left it."""
        found = self.frame.read(index, self._likeliest)
        if not found and self.frame.format == XL and not self._looks_like_xl(self._likeliest):
            self.frame.fault = "protocol-exception"
        return found

    def find_rate(self, index: int, pause_ticks: float, *, locked: bool) -> bool:
        """Looks for a nominal rate at which a frame starts at this edge, and makes it the usual.

        The pause before the edge has to be long enough for an EOF at that rate.
        On a `locked` bus that means a change of rate, and only common rates are tried.
        """
        starved = []  # type: list[Starved]
        usual_ticks = self.usual.nominal_ticks
        if self._settings.bitrate:
            candidates = [] if locked else [(0.0, usual_ticks)]
        else:
            candidates = self._candidates.nominal(index, pause_ticks, starved, locked * usual_ticks)
        for score, bit_ticks in candidates:
            self.best_guess = max(self.best_guess, (score, bit_ticks))
            try:
                found, reading = self._solve(index, self.usual.but(nominal_ticks=bit_ticks))
                if found and self._is_convincing(index, reading):
                    self._learn(index, reading, new_nominal=True)
                    return True
            except Starved as hunger:
                starved.append(hunger)
        if starved:
            raise min(starved, key=lambda hunger: hunger.tick)
        return False

    def keeps_time(self, index: int) -> bool:
        """Whole bits rule out a faster rate, and a single bit among them a slower one."""
        line, bit_ticks = self.line, self.usual.nominal_ticks
        if line.index - index <= _RUNS_IN_TIME:
            return False
        single = False
        for place in range(index, index + _RUNS_IN_TIME):
            bits = (line.edge(place + 1) - line.edge(place)) / bit_ticks
            if bits < 0.8 or abs(bits - round(bits)) > 0.15:
                return False
            single = single or bits < 1.5
        return single and line.edge(index + _RUNS_IN_TIME) - line.edge(index) > 8.5 * bit_ticks

    def _ticks(self, rate: "float | None") -> float:
        return self._clock.tick_rate / rate if rate else 0.0

    def _solve(self, index: int, base: Reading) -> "tuple[bool, Reading]":
        """Tries a nominal rate with the known data rate, then with those that suit the edges."""
        found, reading = self._vary(index, base)
        frame, settings = self.frame, self._settings
        xl = frame.format == XL
        if found or frame.fast_index < 0 or (settings.xl_bitrate if xl else settings.data_bitrate):
            return found, reading
        name = "xl_ticks" if xl else "data_ticks"
        known_ticks = getattr(base, name)
        candidates = self._candidates.fast(frame.fast_index, base.nominal_ticks, xl=xl)
        for rank, (_, bit_ticks) in enumerate(candidates):
            if abs(known_ticks / bit_ticks - 1) < _SAME_RATE:
                break
            found, other = self._vary(index, base.but(**{name: bit_ticks}))
            if found:
                return True, other
            if not rank and not known_ticks:
                reading = other
        return False, reading

    def _vary(self, index: int, base: Reading) -> "tuple[bool, Reading]":
        """Tries one pair of rates in every way. Leaves `frame` with the reading it returns."""
        frame = self.frame
        found, likeliest = self._try_ways(index, base)
        if found or frame.format != FD or (frame.brs and not frame.fast_ticks):
            return found, likeliest
        variants, progress = [], self._progress()
        if frame.fault_field in (STUFF_COUNT, CRC):
            variants.append(base.but(iso=not base.iso))
        if frame.brs:
            variants += [
                base.but(lead_bits=lead_bits, iso=iso)
                for lead_bits in range(5)
                for iso in (True, False)
                if lead_bits != frame.lead_bits
            ]
        for variant in variants:
            found, reading = self._try_ways(index, variant)
            if found:
                return True, reading
            if variant.iso == base.iso and self._progress() == _ALL_BUT_CRC > progress:
                likeliest, progress = reading, _ALL_BUT_CRC
        frame.read(index, likeliest)
        return False, likeliest

    def _try_ways(self, index: int, base: Reading) -> "tuple[bool, Reading]":
        """Failing all, the likeliest reading is the one that came clearly furthest."""
        frame, line = self.frame, self.line
        found = frame.read(index, base)
        if found or not (line.strained or frame.fault == "glitch"):
            return found, base
        likeliest, progress, reached = base, self._progress(), line.start
        whole, switched = frame.complete, frame.fast_index >= 0
        for way in self._ways(base):
            if frame.read(index, way):
                if whole and self._is_flagged_as_crc_error():
                    continue
                return True, way
            # To miss the rate switch, or a pulse, can also carry a reading further.
            if switched and frame.fast_index < 0:
                continue
            trusted = frame.fault != UNREADABLE and (not way.skew or self._is_coarse(base))
            further = not progress and line.start > reached + 1.5 * base.nominal_ticks
            if self._progress() > progress or (trusted and further):
                likeliest, progress, reached = way, self._progress(), line.start
        frame.read(index, likeliest)
        return False, likeliest

    def _is_flagged_as_crc_error(self) -> bool:
        """Then the nodes agree with the first reading, and a second must not explain it away."""
        self.tail.read(self.frame)
        return self.tail.fault_bit == 1

    def _progress(self) -> int:
        """How well the reading that just failed has done; 0 if the frame broke off."""
        frame = self.frame
        rate_ticks = frame.reading.xl_ticks if frame.format == XL else frame.reading.data_ticks
        if frame.fast_index >= 0 and not rate_ticks:
            return _LACKS_RATE
        if not frame.complete:
            return 0
        return _ALL_BUT_CRC if frame.fault == "crc-error" else _WHOLE

    def _ways(self, base: Reading) -> "list[Reading]":
        """A sample point that the user gave is kept, so that they see what such a node sees."""
        point, data_point = self._settings.sample_point, self._settings.data_sample_point
        ways = []
        if self._is_coarse(base) or not (point or data_point):
            ways += [base.but(by_pulse=True, skew=skew) for skew in SKEWS]
        if self._is_coarse(base):
            ways.append(base.but(by_pulse=True, ties_down=True))
        elif not (point and data_point):
            ways += [
                base.but(point=point or other, data_point=data_point or other)
                for other in OTHER_POINTS
            ]
        if self._settings.fd_light:
            ways += [
                base.but(by_pulse=True, nominal_ticks=base.nominal_ticks * factor)
                for factor in (1,) + _LIGHT_CLOCKS
            ]
        return ways

    def _is_coarse(self, reading: Reading) -> bool:
        shortest = min(reading.nominal_ticks, reading.data_ticks or reading.nominal_ticks)
        return shortest < FEW_SAMPLES * self._clock.ticks_per_sample

    def _looks_like_xl(self, reading: Reading) -> bool:
        """Whether a broken frame with a recessive XLF bit went on as an XL frame does."""
        frame = self.frame
        if frame.xl is not None or frame.fault == "truncated-frame":
            return True
        if frame.fault == UNREADABLE or not frame.fast_ticks:
            return False
        return bool(self.usual.xl_ticks) or reading.xl_ticks < 0.6 * reading.nominal_ticks

    def _measure(self, index: int, reading: Reading, *, fast: bool) -> "tuple[float, float]":
        frame = FrameReader(self.line, read_xl, measure=True)
        frame.usual_brs_ticks = self.frame.usual_brs_ticks
        frame.read(index, reading)
        return frame.edges().measured_bit_ticks(fast=fast)

    def _is_convincing(self, index: int, reading: Reading) -> bool:
        """Any signal hits a CRC now and then. A frame also keeps time, and ends well.

        The frame of nothing but zeros is a regular train of pulses, such as a chip select makes.
        """
        tail, frame = self.tail, self.frame
        zeros = not (frame.id or frame.dlc or frame.extended or frame.remote or frame.format != CC)
        if zeros and not self._settings.bitrate:
            return False
        if self._measure(index, reading, fast=False)[1] > 0.22:
            return False
        self.frame.read(index, reading)
        tail.read(self.frame)
        if tail.fault_field is None:
            return True
        return self.line.pulse_bits(tail.index, reading.nominal_ticks, FLAG_BITS) >= FLAG_BITS

    def _learn(self, index: int, reading: Reading, *, new_nominal: bool) -> bool:
        """Takes over the rates and FD flavour of the frame just read. Says if any changed."""
        usual, changes = self.usual, {}  # type: Reading, dict[str, float]
        frame = self.frame
        if new_nominal and not self._settings.bitrate:
            changes["nominal_ticks"] = self._snapped(self._measure(index, reading, fast=False)[0])
        name = "xl_ticks" if frame.format == XL else "data_ticks"
        if frame.fast_ticks and getattr(reading, name) != getattr(usual, name):
            changes[name] = self._snapped(self._measure(index, reading, fast=True)[0])
        if frame.format == FD and reading.iso != usual.iso:
            changes["iso"] = reading.iso
        if changes:
            self.usual = usual.but(**changes)
        return bool(changes)

    def _snapped(self, bit_ticks: float) -> float:
        tolerance = SAME_RATE_LIGHT if self._settings.fd_light else _SAME_RATE
        return self._ticks(nearest_common(self._clock.tick_rate / bit_ticks, tolerance))
