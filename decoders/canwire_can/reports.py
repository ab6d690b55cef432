"""Puts what the receiver saw into words: measured, expected, and the likely cause."""

from . import fields, socketcan
from .broken import describe_fault, what_was_read
from .events import FD, Event, Finding, Frame, id_text
from .frames import FrameReader
from .quantities import count_text, duration_text, rate_text
from .search import FEW_SAMPLES
from .settings import Clock, Settings
from .tail import LAST_EOF_BIT, TailReader
from .trace import FINDING

BROKEN_FRAME = "broken-frame"

# ISO 11898-1 lets a node ask for two overload frames in a row, and no more.
_MOST_OVERLOADS = 2
_FRAMES_UNTIL_REPEAT = 64


class Reporter:
    """Collects the events of one bus in time order, and with tracing their spans."""

    def __init__(self, bus: str, clock: Clock, settings: Settings) -> None:
        self.spans = []  # type: list[tuple[str, float, float, object]]
        self.has_frames = False
        self._bus = bus
        self._clock = clock
        self._settings = settings
        self._events = []  # type: list[Event]
        self._coarse_ticks = FEW_SAMPLES * clock.ticks_per_sample if clock.sampled else 0
        self._said = set()  # type: set[str]
        self._latest_tick = 0
        self._glitch_end = -float("inf")
        self._overloads = 0
        self._victim = None  # type: tuple[int, bool] | None
        self._sender_objects = False
        self._doubled = None  # type: Frame | None
        self._frames_since_doubled = 0

    def take_events(self) -> "list[Event]":
        events, self._events = self._events, []
        return events

    def span(self, name: str, start: float, end: float, value: object) -> None:
        if self._settings.trace:
            self.spans.append((name, start, end, value))

    def frame(self, frame: Frame, sof_tick: int, reader: FrameReader, tail: TailReader) -> None:
        self._events.append(frame)
        self.has_frames = True
        self._overloads = 0
        self._victim, self._sender_objects = None, False
        self._latest_tick = sof_tick
        if self._doubled is not None:
            self._link_repeat(frame, sof_tick, tail.end_tick)
        bit_ticks = reader.fast_ticks or reader.nominal_ticks
        if bit_ticks < self._coarse_ticks and "undersampled" not in self._said:
            self._undersampled(frame, sof_tick, bit_ticks)
        if frame.format == FD and not reader.reading.iso and "non-iso-fd" not in self._said:
            self._non_iso(frame, sof_tick, bit_ticks)
        if self._settings.fd_light:
            self._check_light(frame, sof_tick, tail.end_tick)
        if not tail.ack or tail.fault_field is not None or reader.line.glitches:
            self._victim = frame.id, frame.extended
            self._judge_end(frame, reader, tail)

    def broken_frame(
        self, sof_tick: int, end_tick: float, reader: FrameReader, tail: TailReader
    ) -> None:
        self._overloads, self._sender_objects = 0, False
        self._victim = (reader.id, reader.extended) if reader.id >= 0 else None
        kind, message, error_type = describe_fault(reader, self._victim_text())
        if reader.complete and tail.ack and tail.fault_field is None:
            message += ". Another node acknowledged it and none objected, so check the probe too"
        finding = self._add(kind, reader.fault_tick, reader.fault_end_tick, message)
        if error_type is not None:
            where = fields.location(reader.fault_field, reader.fault_bit, extended=reader.extended)
            finding.record = socketcan.protocol_error(error_type, where)
        finding.details.update(
            what_was_read(reader),
            sof_ns=self._clock.time_ns(sof_tick),
            end_ns=self._clock.time_ns(int(end_tick)),
        )
        self.span(BROKEN_FRAME, sof_tick, end_tick, finding)

    def cut_beginning(self, tick: int, bit_ticks: float) -> None:
        self._victim = None
        message = "the capture begins in the middle of a frame, which is no fault of the bus"
        self._add("truncated-frame", tick, tick + bit_ticks, message)

    def glitch(self, start: int, end: int, bit_ticks: float) -> None:
        """Between frames. Glitches less than a bit apart are one finding."""
        if start > self._glitch_end + bit_ticks:
            message = (
                "a dominant spike of %s between frames, where a bit is %s: noise or a loose contact"
            )
            lengths = self._duration(end - start), self._duration(bit_ticks)
            self._add("glitch", start, end, message % lengths).id = None
        self._glitch_end = end

    def error_flag(self, start: int, end: float, bit_ticks: float) -> None:
        bits = round((end - start) / bit_ticks)
        self._overloads = 0
        objector = "the sender aborts" if self._sender_objects else "a node rejects"
        message = "an active error flag, %d dominant bits: %s %s" % (
            bits,
            objector,
            self._victim_text(),
        )
        self._sender_objects = False
        finding = self._add("error-frame", start, end, message)
        finding.record = socketcan.protocol_error(
            socketcan.TYPE_ACTIVE_FLAG, socketcan.AT_UNSPECIFIED
        )
        finding.details.update(flag_bits=bits, end_ns=self._clock.time_ns(int(end + 8 * bit_ticks)))
        self.span(fields.ERROR_FLAG, start, end, bits)
        if self._settings.fd_light:
            message = "an error flag, which FD Light does not have: a node has error signalling on"
            self._add("fd-light-violation", start, end, message)

    def broken_delimiter(self, tick: int, bit_ticks: float, bit: int) -> None:
        message = "bit %d of a flag's delimiter is dominant, where 8 must be recessive: %s" % (
            bit + 1,
            "noise, or a node at another bit rate",
        )
        finding = self._add("form-error", tick, tick + bit_ticks, message)
        finding.record = socketcan.protocol_error(socketcan.TYPE_FORM, socketcan.AT_UNSPECIFIED)

    def overload(self, start: int, end: float, bit_ticks: float, bit: int) -> None:
        bits = round((end - start) / bit_ticks)
        self._victim = None
        self._overloads += 1
        place = "intermission bit %d" % (bit - 7) if bit > 7 else "the last delimiter bit"
        message = "%s from %s on delay the next frame: noise there, or a node that is not ready"
        finding = self._add(
            "overload-frame", start, end, message % (count_text(bits, "dominant bit"), place)
        )
        finding.record = socketcan.protocol_error(
            socketcan.TYPE_OVERLOAD, socketcan.AT_INTERMISSION
        )
        finding.details.update(flag_bits=bits, end_ns=self._clock.time_ns(int(end + 8 * bit_ticks)))
        self.span(fields.OVERLOAD_FLAG, start, end, bits)
        if self._overloads == _MOST_OVERLOADS + 1:
            message = "more than %d overload frames in a row: something is holding the bus"
            self._add("overload-flood", start, end, message % _MOST_OVERLOADS)

    def stuck(self, start: int, end: float, bit_ticks: float, released: bool) -> None:
        self._victim = None
        message = (
            "the bus is dominant for %s%s (%d bits), where error flags end after 12 bits: "
            "a short, or a transceiver that is faulty or has no power"
        )
        length = "" if released else "at least ", self._duration(end - start)
        finding = self._add(
            "stuck-dominant", start, end, message % (length + (round((end - start) / bit_ticks),))
        )
        finding.record = socketcan.protocol_error(socketcan.TYPE_NO_RECESSIVE, 0)
        finding.details["end_ns"] = self._clock.time_ns(round(end))

    def _add(
        self, kind: str, start: float, end: float, message: str, frame: "Frame | None" = None
    ) -> Finding:
        # A flag can begin before the bit at which it shows as an error, but is listed after it.
        tick = self._latest_tick = max(round(start), self._latest_tick)
        sample = self._clock.sample(tick)
        if sample is not None:
            message += " (sample %d)" % sample
        time_ns = self._clock.time_ns(tick)
        finding = Finding(time_ns, self._bus, kind, message, frame=frame, sample=sample)
        if frame is None and self._victim is not None:
            finding.id, finding.details["extended"] = self._victim
        self._events.append(finding)
        self.span(FINDING, tick, max(end, tick + 1), finding)
        return finding

    def _duration(self, ticks: float) -> str:
        return duration_text(ticks * self._clock.tick_ns)

    def _victim_text(self) -> str:
        if self._victim is None:
            return "a frame"
        return "frame " + id_text(self._victim[0], extended=self._victim[1])

    def _once(self, kind: str, frame: Frame, tick: int, bit_ticks: float, message: str) -> None:
        self._said.add(kind)
        self._add(kind, tick, tick + bit_ticks, message, frame)

    def _undersampled(self, frame: Frame, tick: int, bit_ticks: float) -> None:
        message = (
            "only %.2g samples a bit. Every frame listed has the right CRC, but an error may come "
            "from the sampling; record at %s or more"
        )
        wanted = rate_text(8 * self._clock.tick_rate / bit_ticks, "S/s")
        samples = bit_ticks / self._clock.ticks_per_sample
        self._once("undersampled", frame, tick, bit_ticks, message % (samples, wanted))

    def _non_iso(self, frame: Frame, tick: int, bit_ticks: float) -> None:
        message = (
            "frame %s is non-ISO CAN FD, without a stuff count. ISO nodes reject such frames; "
            "check the mode of its controller"
        )
        self._once("non-iso-fd", frame, tick, bit_ticks, message % frame.id_text)

    def _check_light(self, frame: Frame, start: int, end: float) -> None:
        rules = (
            (frame.format != FD, "is CAN " + frame.format.upper()),
            (frame.extended, "has an extended identifier"),
            (frame.brs, "switches the bit rate"),
        )
        broken = " and ".join(text for breaks, text in rules if breaks)
        if broken:
            message = "frame %s %s; FD Light has only FD base frames at one rate"
            self._add("fd-light-violation", start, end, message % (frame.id_text, broken), frame)

    def _link_repeat(self, frame: Frame, start: int, end: float) -> None:
        first = self._doubled
        assert first is not None
        self._frames_since_doubled += 1
        same_id = (frame.id, frame.extended) == (first.id, first.extended)
        if same_id or self._frames_since_doubled > _FRAMES_UNTIL_REPEAT:
            self._doubled = None
        if same_id and (frame.data, frame.remote) == (first.data, first.remote):
            message = "frame %s repeats the one %s earlier, so receivers now have it twice"
            delay = duration_text(frame.time_ns - first.time_ns)
            finding = self._add(
                "retransmission", start, end, message % (frame.id_text, delay), frame
            )
            finding.details["repeat_of_ns"] = first.time_ns

    def _judge_end(self, frame: Frame, reader: FrameReader, tail: TailReader) -> None:
        """A frame with the right CRC, but a glitch, no ACK, or a dominant bit near its end."""
        line, bit_ticks = reader.line, reader.nominal_ticks
        unanswered = tail.ack is False and not self._settings.fd_light
        if line.glitches and not (unanswered and line.edge(line.first_glitch) > tail.ack_tick):
            start, stop = line.edge(line.first_glitch), line.edge(line.first_glitch + 1)
            message = "%s in frame %s, the first of %s: ringing or noise. The CRC is right"
            parts = count_text(line.glitches, "spike"), frame.id_text, self._duration(stop - start)
            self._add("glitch", start, stop, message % parts, frame).details["count"] = (
                line.glitches
            )
        self._sender_objects = tail.fault_bit == (0 if unanswered else LAST_EOF_BIT)
        if unanswered:
            frame.accepted = False
            cause = "the sender is alone on the bus, or the others have another bit rate"
            if tail.fault_field is None:
                cause += ". No error flag follows: it is error-passive, or the probe is on its TXD"
            message = "no node acknowledged frame %s: %s" % (frame.id_text, cause)
            finding = self._add(
                "ack-error", tail.ack_tick, tail.ack_tick + bit_ticks, message, frame
            )
            finding.record = socketcan.protocol_error(
                socketcan.TYPE_UNSPECIFIED, socketcan.AT_ACK, socketcan.CLASS_NO_ACK
            )
        elif tail.fault_bit == LAST_EOF_BIT:
            self._doubled, self._frames_since_doubled = frame, 0
            message = (
                "the last EOF bit of frame %s is dominant. Receivers have taken the frame, "
                "but its sender will repeat it"
            )
            end = tail.fault_tick + bit_ticks
            self._add("double-receive", tail.fault_tick, end, message % frame.id_text, frame)
        elif tail.fault_field is not None:
            frame.accepted = False
            place = "the " + fields.TITLES[tail.fault_field]
            if tail.fault_field == fields.EOF:
                place = "EOF bit %d" % tail.fault_bit
            message = "%s of frame %s is dominant, not recessive: a node's error flag, or noise"
            end = tail.fault_tick + bit_ticks
            finding = self._add(
                "form-error", tail.fault_tick, end, message % (place, frame.id_text), frame
            )
            where = fields.location(tail.fault_field, 0, extended=frame.extended)
            finding.record = socketcan.protocol_error(socketcan.TYPE_FORM, where)
            frame.ack = bool(frame.ack)
