"""The receiver of one bus whose polarity and nominal rate are known. Edges in, events out.

It takes one dominant pulse at a time. What the pulse is depends on what came before (`_state`)
and on the recessive bits since then. The end of a frame and the delimiter of a flag count alike:

    bit after the ACK slot or flag   0 to 6       7                    8, 9       10 on
    after a frame                    form error   double receive       overload   SOF
    after a flag                     form error   overload             overload   SOF

A step changes nothing until it has seen all it needs, so it can start over when edges run out.
That is why it makes no difference how the input is cut into pieces.
"""

from array import array

from . import reports
from .bits import FLAG_BITS, NEVER, Starved
from .broken import AFTER_FAULT_BITS
from .events import Event, Frame
from .fields import DELIMITER, HELD, INTERMISSION
from .rates import BusRates
from .reports import Reporter
from .search import Search
from .settings import Clock, Settings
from .trace import FRAME

COMPILED = not __file__.endswith((".py", ".pyc"))

# Five dominant bits of a frame and two flags in a row make 17.
STUCK_BITS = 20
_LONGEST_HOLD_S = 1.0
_SOF_BITS = 9.5
# The flag that answers another may start a loop delay after that one's end.
_LOOP_DELAY_BITS = 0.75
# A frame has five recessive bits at most, and a node at twice the rate waits half of 11.
_SHORTEST_GAP_BITS = 5.2
# Some analyzers fill their first buffer with zeros.
_START_UP_SAMPLES, _START_UP_BITS = 4200, 100

# The capture has just begun, perhaps in the middle of a frame; or it did, and that frame goes on.
_BEGINNING, _CUT_FRAME = 0, 1
_IDLE, _AFTER_FRAME, _AFTER_FLAG, _BROKEN_FRAME = 2, 3, 4, 5
# The bus is stuck dominant; and that has been reported.
_HELD, _STILL_HELD = 6, 7


class Receiver:
    def __init__(
        self, bus: str, clock: Clock, settings: Settings, search: Search, start_tick: int
    ) -> None:
        self.search = search
        self.report = Reporter(bus, clock, settings)
        self.rates = BusRates(clock)
        # How far the line must be known for anything more to happen, if no edge comes.
        self.wanted_tick = float(NEVER)
        self._bus = bus
        self._clock = clock
        self._ticks_are_samples = clock.sampled and clock.ticks_per_sample == 1
        self._fd_light = settings.fd_light
        self._line = search.line
        self._frame = search.frame
        self._tail = search.tail
        self._index = 0
        self._state = _BEGINNING
        self._quiet_tick = float(start_tick)
        self._gap_traced = True
        self._start_tick = start_tick
        # The usual reading, while `rates` has nothing to learn from its frames.
        self._proven = self._proven_fast = None  # type: object

    @property
    def settled_tick(self) -> int:
        """No event that is still to come lies before this."""
        if self._state == _STILL_HELD:
            return int(self._line.horizon)
        return int(min(self._line.horizon, self._line.edge(self._index)))

    def feed(self, edges: "array[int]", end_tick: int) -> "list[Event]":
        """Takes the next edges. All of those before `end_tick` have now been given."""
        drop = max(0, self._index - 2)
        self._line.extend(drop, edges, end_tick)
        self._index -= drop
        return self._run()

    def finish(self) -> "list[Event]":
        self._line.ended = True
        events = self._run()
        self.report.end(self._line.horizon - 1, self.search.usual.nominal_ticks)
        return events + self.report.take_events()

    def _run(self) -> "list[Event]":
        line = self._line
        self.wanted_tick = NEVER
        try:
            while line.edge(self._index) != NEVER:
                self._step()
            if not self._gap_traced:
                line.need(self._quiet_tick + 11 * self.search.usual.nominal_ticks)
                self._trace_gap(line.horizon)
        except Starved as hunger:
            self.wanted_tick = hunger.tick
        return self.report.take_events()

    def _step(self) -> None:
        line, index, state = self._line, self._index, self._state
        bit_ticks = self.search.usual.nominal_ticks
        quiet_bits = (line.edge(index) - self._quiet_tick) / bit_ticks
        if state >= _HELD:
            self._follow_hold(bit_ticks)
        elif quiet_bits >= _SOF_BITS or state == _IDLE:
            self._leave_idle(bit_ticks)
        elif (quiet_bits >= FLAG_BITS or state == _BEGINNING) and self._read_frame(bit_ticks):
            self._accept_frame()  # too early by the rules, yet its CRC shows that it is one
        elif quiet_bits >= _SHORTEST_GAP_BITS and self._read_faster_frame():
            self._accept_frame()
        elif state in (_AFTER_FRAME, _AFTER_FLAG):
            self._disturb_gap(bit_ticks, int(quiet_bits + 0.5))
        else:
            self._skip_pulse(bit_ticks)

    def _may_be_sof(self, bit_ticks: float) -> bool:
        return 0.2 <= self._line.pulse_bits(self._index, bit_ticks, 7.0) < 7.0

    def _read_frame(self, bit_ticks: float) -> bool:
        search, index = self.search, self._index
        possible = self._may_be_sof(bit_ticks)
        found = possible and self._frame.read(index, search.usual)
        if not (found or search.read_foreign(index) or (possible and search.retry(index))):
            return False
        self._tail.read(self._frame)
        return True

    def _read_faster_frame(self) -> bool:
        """Until there is an ACK, the rate may be a slow stranger's, for whom no node waits."""
        search, pause_ticks = self.search, self._line.edge(self._index) - self._quiet_tick
        if self.report.has_acks or not search.find_rate(self._index, pause_ticks, locked=True):
            return False
        return self._read_frame(search.usual.nominal_ticks)

    def _leave_idle(self, bit_ticks: float) -> None:
        line, index, search = self._line, self._index, self.search
        possible = self._may_be_sof(bit_ticks)
        if self._frame.read(index, search.usual) and possible:
            self._tail.read(self._frame)
            self._accept_frame()
            return
        if search.is_hopeless(index):
            search.read_likeliest(index)
            self._reject_frame(bit_ticks)
            return
        if self._read_frame(bit_ticks) or (
            not (possible and search.keeps_time(index))
            and search.find_rate(index, NEVER, locked=True)
            and self._read_frame(search.usual.nominal_ticks)
        ):
            self._accept_frame()
            return
        bit_ticks = search.usual.nominal_ticks
        length_bits = line.pulse_bits(index, bit_ticks, STUCK_BITS)
        after = line.after_pulse
        if length_bits >= STUCK_BITS:
            self._hold(bit_ticks)
            return
        if line.edge(after - 1) != NEVER and length_bits < 0.85:
            # Where this was a poor SOF, the rest of the frame or an error flag comes soon.
            line.need(line.edge(index) + 7.5 * bit_ticks)
            if length_bits < 0.5 or line.edge(after) > line.edge(index) + 7.5 * bit_ticks:
                self._pass_glitch(after, bit_ticks)
                self._state = _IDLE
                return
        if possible:  # then `_read_frame` has tried every reading already
            search.read_likeliest(index)
        else:
            search.retry(index)
        self._reject_frame(bit_ticks)
        search.give_up()

    def _accept_frame(self) -> None:
        reader, tail, clock = self._frame, self._tail, self._clock
        sof_tick = self._line.edge(self._index)
        numerator, offset, denominator = clock.terms
        time_ns = (sof_tick * numerator + offset) // denominator
        frame = Frame(time_ns, self._bus, reader.id, bytes(reader.data), dlc=reader.dlc)
        frame.extended, frame.remote, frame.format = reader.extended, reader.remote, reader.format
        frame.brs, frame.esi, frame.xl = reader.brs, reader.esi, reader.xl
        frame.ack = tail.ack
        frame.sample = sof_tick if self._ticks_are_samples else clock.sample(sof_tick)
        frame.end_ns = (int(tail.end_tick) * numerator + offset) // denominator
        if reader.measuring:
            frame.signal = edges = reader.edges()
            edges.tick_ns, edges.sample_ticks = clock.tick_ns, clock.ticks_per_sample
            edges.fd_light = self._fd_light
        if reader.bits.trace is not None:
            self._trace_gap(sof_tick)
            self.report.spans += reader.bits.trace.spans(tail.end_tick)
            self.report.spans.append((FRAME, sof_tick, tail.end_tick, frame))
        self.report.frame(frame, sof_tick, reader, tail)
        self._leave_tail()
        proven = self._proven_fast if reader.brs else self._proven
        if self.search.usual is not proven or not frame.accepted:
            self._judge_rates(frame)

    def _judge_rates(self, frame: Frame) -> None:
        search, line, rates = self.search, self._line, self.rates
        reading = search.usual
        search.usual = rates.add(frame, reading)
        self._proven = search.usual if rates.acknowledged[0] else None
        self._proven_fast = search.usual if rates.acknowledged[1] else None
        if search.usual is reading:
            return
        search.foreign = reading
        # The bus's own nodes do not wait for the end of a slower frame's EOF.
        if self._state == _BROKEN_FRAME and self._tail.fault_bit > 0:
            self._quiet_tick = line.edge(self._index - 1)

    def _reject_frame(self, bit_ticks: float) -> None:
        line, reader, tail = self._line, self._frame, self._tail
        sof_tick = line.edge(self._index)
        if reader.brs:
            line.need(reader.fault_tick + AFTER_FAULT_BITS * reader.nominal_ticks)
        if reader.complete:
            tail.read(reader)
        self._trace_gap(sof_tick)
        end_tick = tail.end_tick if reader.complete else max(line.next_start, sof_tick)
        if reader.bits.trace is not None:
            reader.bits.trace.mark_broken()
            flagged = not reader.complete and not line.level and reader.fault == "stuff-error"
            flag_tick = line.edge(line.index - 1) if flagged else NEVER
            self.report.spans += reader.bits.trace.spans(end_tick, flag_tick)
        self.report.broken_frame(sof_tick, end_tick, reader, tail)
        # If it was the length that broke, what we took for the tail may be the next frame.
        if reader.complete and tail.ack and tail.fault_field is None:
            self._leave_tail()
        elif reader.fault == "truncated-frame":
            self._index = len(line.store) - 2
        else:
            self._skip_rest(line.index & ~1, line.edge(max(line.index - 1, self._index)))

    def _leave_tail(self) -> None:
        tail = self._tail
        if tail.fault_field is None:
            self._begin_gap(_AFTER_FRAME, tail.index, tail.quiet_tick)
        else:
            self._skip_rest(tail.index, tail.fault_tick)

    def _move_to(self, index: int) -> None:
        """A capture that ends dominant has no edge for the end of its last pulse."""
        self._index = min(index, len(self._line.store) - 2)

    def _begin_gap(self, state: int, index: int, quiet_tick: float) -> None:
        self._move_to(index)
        self._state, self._quiet_tick = state, quiet_tick
        self._gap_traced = not self._frame.tracing

    def _skip_rest(self, index: int, quiet_tick: float) -> None:
        self._move_to(index)
        self._state, self._quiet_tick = _BROKEN_FRAME, quiet_tick

    def _pass_glitch(self, after: int, bit_ticks: float) -> None:
        line = self._line
        if line.edge(after - 1) != NEVER:
            self.report.glitch(line.edge(self._index), line.edge(after - 1), bit_ticks)
        self._move_to(after)

    def _disturb_gap(self, bit_ticks: float, bit: int) -> None:
        """A pulse in a delimiter or in intermission."""
        line, index = self._line, self._index
        if line.is_glitch(index, bit_ticks):
            self._pass_glitch(line.after_pulse, bit_ticks)
            return
        fall = line.edge(index)
        length_bits = line.pulse_bits(index, bit_ticks, STUCK_BITS)
        after = line.after_pulse
        if length_bits < FLAG_BITS and line.flag_follows(after, bit_ticks, fall + 1.5 * bit_ticks):
            length_bits = line.pulse_bits(after, bit_ticks, STUCK_BITS)
            index, after = after, line.after_pulse
        rise = line.edge(index) + length_bits * bit_ticks
        if FLAG_BITS <= length_bits < STUCK_BITS:
            after, rise = self._join_flags(after, rise, bit_ticks)
        self._trace_gap(fall)
        if length_bits >= STUCK_BITS:
            self._index = index
            self._hold(bit_ticks)
        elif bit < 7:
            self.report.broken_delimiter(fall, bit_ticks, bit)
            self._skip_rest(index, fall)
        else:
            self.report.overload(fall, rise, bit_ticks, bit)
            if length_bits >= FLAG_BITS:
                self._begin_gap(_AFTER_FLAG, after, rise)
            else:
                self._skip_rest(after, rise)

    def _skip_pulse(self, bit_ticks: float) -> None:
        """A pulse in what is left of a frame that cannot be read. Only flags count here."""
        line, index = self._line, self._index
        fall = line.edge(index)
        length_bits = line.pulse_bits(index, bit_ticks, STUCK_BITS)
        after, rise = line.after_pulse, fall + length_bits * bit_ticks
        if length_bits >= STUCK_BITS:
            self._hold(bit_ticks)
            return
        # The bits of a data phase are as short as glitches, but do not come alone.
        alone = fall - (line.edge(index - 1) if index else self._quiet_tick) > 2.5 * bit_ticks
        if length_bits < 0.45 and alone and after == index + 2:
            line.need(rise + 2.5 * bit_ticks)
            if line.edge(index + 1) == NEVER or line.edge(after) > rise + 2.5 * bit_ticks:
                self._pass_glitch(after, bit_ticks)
                return
        is_flag = length_bits >= FLAG_BITS and self._ends_like_a_flag(after, rise, bit_ticks)
        if is_flag:
            after, rise = self._join_flags(after, rise, bit_ticks)
        if self._state == _BEGINNING:
            self.report.cut_beginning(fall, bit_ticks)
            self._state = _CUT_FRAME
        if is_flag:
            if self._state != _CUT_FRAME:
                self.report.error_flag(fall, rise, bit_ticks)
            self._begin_gap(_AFTER_FLAG, after, rise)
        else:
            self._move_to(after)
            self._quiet_tick = rise

    def _join_flags(self, after: int, rise: float, bit_ticks: float) -> "tuple[int, float]":
        """The next pulse and the end of the error frame, with the flag that answers this one."""
        line = self._line
        if line.flag_follows(after, bit_ticks, rise + _LOOP_DELAY_BITS * bit_ticks):
            length_bits = line.pulse_bits(after, bit_ticks, STUCK_BITS)
            if length_bits < STUCK_BITS:
                return line.after_pulse, line.edge(after) + length_bits * bit_ticks
        return after, rise

    def _ends_like_a_flag(self, after: int, rise: float, bit_ticks: float) -> bool:
        """A delimiter or another flag follows. After six dominant bits of a frame, neither does."""
        line, by_tick = self._line, rise + _SHORTEST_GAP_BITS * bit_ticks
        line.need(by_tick)
        if line.edge(after - 1) == NEVER or line.edge(after) > by_tick:
            return True
        return line.flag_follows(after, bit_ticks, by_tick)

    def _hold(self, bit_ticks: float) -> None:
        fall = self._line.edge(self._index)
        if fall == self._start_tick and self._skip_start_up(bit_ticks):
            return
        self._trace_gap(fall)
        self.report.span(HELD, fall, fall + STUCK_BITS * bit_ticks, STUCK_BITS)
        self._state = _HELD

    def _skip_start_up(self, bit_ticks: float) -> bool:
        line, clock, fall = self._line, self._clock, self._start_tick
        most_bits = max(
            _START_UP_BITS, clock.sampled * _START_UP_SAMPLES * clock.ticks_per_sample / bit_ticks
        )
        length_bits = line.pulse_bits(self._index, bit_ticks, most_bits)
        rise = line.edge(line.after_pulse - 1)
        if length_bits >= most_bits or rise == NEVER:
            return False
        self.report.dominant_beginning(fall, rise)
        self._move_to(line.after_pulse)
        self._state, self._quiet_tick = _CUT_FRAME, rise
        return True

    def _follow_hold(self, bit_ticks: float) -> None:
        line, index = self._line, self._index
        if self._state == _HELD:
            most_bits = max(STUCK_BITS, _LONGEST_HOLD_S * self._clock.tick_rate / bit_ticks)
            fall = line.edge(index)
            until = fall + line.pulse_bits(index, bit_ticks, most_bits) * bit_ticks
            after, sequel = line.after_pulse, reports.HELD
            if line.edge(after - 1) <= until + 1:
                line.need(until + 7 * bit_ticks)
                busy = line.edge(after) <= until + 7 * bit_ticks
                busy = busy and line.pulse_bits(after, bit_ticks, FLAG_BITS) < FLAG_BITS
                sequel = reports.BUSY if busy else reports.IDLE
            self._index = after - 2
            self.report.stuck(fall, until, bit_ticks, sequel)
            self._state = _STILL_HELD
            return
        if line.edge(index + 1) == NEVER:
            line.need(NEVER)
        self._move_to(index + 2)
        self._state, self._quiet_tick = _CUT_FRAME, line.edge(index + 1)

    def _trace_gap(self, until_tick: float) -> None:
        """The delimiter and intermission, as far as they got."""
        if self._gap_traced:
            return
        self._gap_traced = True
        bit_ticks, start = self.search.usual.nominal_ticks, self._quiet_tick
        middle = start + 8 * bit_ticks
        if self._state == _AFTER_FLAG:
            self.report.span(DELIMITER, start, min(middle, until_tick), 1)
        if until_tick > middle + 0.5 * bit_ticks:
            self.report.span(INTERMISSION, middle, min(middle + 3 * bit_ticks, until_tick), 1)
