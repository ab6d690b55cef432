"""Puts what the receiver saw into words: what was measured, and what was expected."""

from . import fields, socketcan, txd
from .broken import describe_fault, what_was_read
from .events import FD, Finding, Frame
from .frames import FrameReader
from .journal import Journal
from .kinds import INFO
from .quantities import count_text, rate_text
from .repeats import Repeats
from .search import FEW_SAMPLES
from .settings import Clock, Settings
from .tail import LAST_EOF_BIT, TailReader

BROKEN_FRAME = "broken-frame"
HELD, IDLE, BUSY = "held", "idle", "busy"

# ISO 11898-1 lets a node ask for two overload frames in a row, and no more.
_MOST_OVERLOADS = 2
_FIRST_INTERMISSION_BIT = 8


class Reporter(Journal):
    def __init__(self, bus: str, clock: Clock, settings: Settings) -> None:
        super().__init__(bus, clock, settings)
        self.has_frames = False
        self._coarse_ticks = FEW_SAMPLES * clock.ticks_per_sample if clock.sampled else 0
        self._said = set()  # type: set[str]
        self._glitch_end = -float("inf")
        self._overloads = 0
        self._sender_objects = False
        self._last = None  # type: Frame | None
        self._repeats = Repeats(self)
        self._signs = txd.TxdSigns()
        # A TXD pin never shows an ACK. On FD Light, a bus need not either.
        self.has_acks = settings.fd_light

    @property
    def on_txd(self) -> bool:
        return not self.has_acks and "probe-fault" in self._said

    def expect_txd(self) -> None:
        self._signs = txd.TxdSigns(known=True)

    def frame(self, frame: Frame, sof_tick: int, reader: FrameReader, tail: TailReader) -> None:
        repeats = self._repeats
        if repeats.suspect is not None:
            repeats.judge_suspect(frame, sof_tick, tail)
        if not self.has_acks:
            self.has_acks = bool(tail.ack) and tail.fault_bit != 0  # or it is the start of a flag
            if tail.ack is None and self.has_frames:  # cut off, where no frame before got an ACK
                frame.accepted = False
            self._signs.add_frame(frame, sof_tick, tail)
            self._judge_signs(sof_tick, tail.bit_ticks)
        self._events.append(frame)
        self._last = frame
        self.has_frames = True
        self._overloads = 0
        self._victim, self._sender_objects = None, False
        self._latest_tick = sof_tick
        if repeats.doubled is not None:
            repeats.link_repeat(frame, sof_tick, tail.end_tick)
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
        self._overloads, self._sender_objects, self._last = 0, False, None
        sign = None
        if not self.has_acks:
            sign = self._signs.add_broken_frame(sof_tick, reader)
            self._judge_signs(sof_tick, reader.nominal_ticks)
        self._victim = (reader.id, reader.extended) if reader.id >= 0 else None
        kind, message, error_type = describe_fault(reader, self._victim_text())
        unopposed = reader.complete and tail.ack and tail.fault_field is None
        if unopposed:
            message += ". Yet a node acknowledged it, and none objected"
        harmless = sign is not None and self.on_txd
        if harmless:
            self._victim = None
            message = txd.HARMLESS + txd.MEANINGS[str(sign)]
        finding = self.add(kind, reader.fault_tick, reader.fault_end_tick, message)
        if unopposed:
            finding.details["ack"] = True
        if harmless:
            finding.severity = INFO
        elif error_type is not None:
            where = fields.location(reader.fault_field, reader.fault_bit, extended=reader.extended)
            finding.record = socketcan.protocol_error(error_type, where)
        finding.details.update(
            what_was_read(reader, self._clock.tick_ns),
            sof_ns=self._clock.time_ns(sof_tick),
            end_ns=self._clock.time_ns(int(end_tick)),
        )
        self.span(BROKEN_FRAME, sof_tick, end_tick, finding)

    def cut_beginning(self, tick: int, bit_ticks: float) -> None:
        self._victim = None
        message = "the capture begins in the middle of a frame, which is no fault of the bus"
        self.add("truncated-frame", tick, tick + bit_ticks, message)

    def dominant_beginning(self, start: int, end: float) -> None:
        message = "the first %s of the capture are dominant, as when a recorder starts up"
        self.add("truncated-frame", start, end, message % self._duration(end - start))

    def end(self, tick: float, bit_ticks: float) -> None:
        self._signs.end()
        self._judge_signs(tick, bit_ticks)

    def glitch(self, start: int, end: int, bit_ticks: float) -> None:
        """Between frames. Glitches less than a bit apart are one finding."""
        if start > self._glitch_end + bit_ticks:
            message = "a dominant spike of %s between frames, where a bit is %s"
            lengths = self._duration(end - start), self._duration(bit_ticks)
            self.add("glitch", start, end, message % lengths).id = None
        self._glitch_end = end
        self._signs.add_objection(end)

    def error_flag(self, start: int, end: float, bit_ticks: float) -> None:
        bits = round((end - start) / bit_ticks)
        self._overloads, self._last = 0, None
        self._signs.add_objection(end)
        objector = "the sender aborts" if self._sender_objects else "a node rejects"
        message = "an active error flag, %d dominant bits: %s %s" % (
            bits,
            objector,
            self._victim_text(),
        )
        self._sender_objects = False
        finding = self.add("error-frame", start, end, message)
        finding.record = socketcan.protocol_error(
            socketcan.TYPE_ACTIVE_FLAG, socketcan.AT_UNSPECIFIED
        )
        self._describe_flag(finding, start, end, bit_ticks)
        self.span(fields.ERROR_FLAG, start, end, bits)
        if self._settings.fd_light:
            message = "an error flag, which FD Light does not have: a node has error signalling on"
            self.add("fd-light-violation", start, end, message)

    def broken_delimiter(self, tick: int, bit_ticks: float, bit: int) -> None:
        message = "bit %d of a flag's delimiter is dominant, where 8 must be recessive"
        finding = self.add("form-error", tick, tick + bit_ticks, message % (bit + 1))
        finding.details.update(field=fields.DELIMITER, field_bit=bit)
        finding.record = socketcan.protocol_error(socketcan.TYPE_FORM, socketcan.AT_UNSPECIFIED)

    def overload(self, start: int, end: float, bit_ticks: float, bit: int) -> None:
        bits = round((end - start) / bit_ticks)
        self._victim = None
        self._overloads += 1
        if bit == _FIRST_INTERMISSION_BIT and self._last is not None and bits >= 6:
            self._repeats.watch(self._last, end, bit_ticks)
        self._last = None
        place = "intermission bit %d" % (bit - 7) if bit > 7 else "the last delimiter bit"
        message = "%s from %s on delay the next frame"
        finding = self.add(
            "overload-frame", start, end, message % (count_text(bits, "dominant bit"), place)
        )
        finding.record = socketcan.protocol_error(
            socketcan.TYPE_OVERLOAD, socketcan.AT_INTERMISSION
        )
        self._describe_flag(finding, start, end, bit_ticks)
        self.span(fields.OVERLOAD_FLAG, start, end, bits)
        if self._overloads == _MOST_OVERLOADS + 1:
            message = "more than %d overload frames in a row, which no node may ask for"
            self.add("overload-flood", start, end, message % _MOST_OVERLOADS)

    def stuck(self, start: int, end: float, bit_ticks: float, after: str) -> None:
        """`after` it the line is still HELD, or IDLE, or BUSY with bits at once."""
        self._victim = self._last = None
        self._signs.add_objection(end)
        message = "the bus is dominant for %s%s (%d bits), where error flags end after 12 bits"
        length = "at least " * (after == HELD), self._duration(end - start)
        finding = self.add(
            "stuck-dominant", start, end, message % (length + (round((end - start) / bit_ticks),))
        )
        finding.record = socketcan.protocol_error(socketcan.TYPE_NO_RECESSIVE, 0)
        finding.details.update(end_ns=self._clock.time_ns(round(end)), after=after)

    def _describe_flag(self, finding: Finding, start: int, end: float, bit_ticks: float) -> None:
        """`end_ns` is that of its delimiter."""
        finding.details.update(
            flag_bits=round((end - start) / bit_ticks),
            flag_ns=round((end - start) * self._clock.tick_ns),
            end_ns=self._clock.time_ns(int(end + 8 * bit_ticks)),
        )

    def _judge_signs(self, tick: float, bit_ticks: float) -> None:
        if not (self.has_acks or self.on_txd) and self._signs.convincing:
            self._said.add("probe-fault")
            self._victim = None
            self.add("probe-fault", tick, tick + bit_ticks, txd.MESSAGE).details["probe"] = "txd"

    def _once(self, kind: str, frame: Frame, tick: int, bit_ticks: float, message: str) -> None:
        self._said.add(kind)
        self.add(kind, tick, tick + bit_ticks, message, frame)

    def _undersampled(self, frame: Frame, tick: int, bit_ticks: float) -> None:
        message = (
            "only %.2g samples a bit. Every frame listed has the right CRC, but an error may come "
            "from the sampling; record at %s or more"
        )
        wanted = rate_text(8 * self._clock.tick_rate / bit_ticks, "S/s")
        samples = bit_ticks / self._clock.ticks_per_sample
        self._once("undersampled", frame, tick, bit_ticks, message % (samples, wanted))

    def _non_iso(self, frame: Frame, tick: int, bit_ticks: float) -> None:
        message = "frame %s is non-ISO CAN FD, without a stuff count. ISO nodes reject such frames"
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
            self.add("fd-light-violation", start, end, message % (frame.id_text, broken), frame)

    def _judge_end(self, frame: Frame, reader: FrameReader, tail: TailReader) -> None:
        """A frame with the right CRC, but a glitch, no ACK, or a dominant bit near its end."""
        line, bit_ticks = reader.line, reader.nominal_ticks
        unanswered = tail.ack is False and not self._settings.fd_light
        if line.glitches and not (unanswered and line.edge(line.first_glitch) > tail.ack_tick):
            start, stop = line.edge(line.first_glitch), line.edge(line.first_glitch + 1)
            message = "%s in frame %s, the first of %s. The CRC is right"
            parts = count_text(line.glitches, "spike"), frame.id_text, self._duration(stop - start)
            self.add("glitch", start, stop, message % parts, frame).details["count"] = line.glitches
        self._sender_objects = tail.fault_bit == (0 if unanswered else LAST_EOF_BIT)
        if unanswered:
            frame.accepted = False
            self._no_ack(frame, reader, tail)
        elif tail.fault_bit == LAST_EOF_BIT:
            self._repeats.expect(frame)
            message = (
                "the last EOF bit of frame %s is dominant. Receivers have taken the frame, "
                "but its sender will repeat it"
            )
            end = tail.fault_tick + bit_ticks
            self.add("double-receive", tail.fault_tick, end, message % frame.id_text, frame)
        elif tail.fault_field is not None:
            frame.accepted = False
            place = "the " + fields.TITLES[tail.fault_field]
            if tail.fault_field == fields.EOF:
                place = "EOF bit %d" % tail.fault_bit
            message = "%s of frame %s is dominant, not recessive"
            end = tail.fault_tick + bit_ticks
            finding = self.add(
                "form-error", tail.fault_tick, end, message % (place, frame.id_text), frame
            )
            where = fields.location(tail.fault_field, 0, extended=frame.extended)
            finding.record = socketcan.protocol_error(socketcan.TYPE_FORM, where)
            finding.details.update(field=tail.fault_field, field_bit=max(0, tail.fault_bit - 1))
            if frame.format == FD and not reader.reading.iso:
                finding.details["iso"] = False
            frame.ack = bool(frame.ack)

    def _no_ack(self, frame: Frame, reader: FrameReader, tail: TailReader) -> None:
        start, end = tail.ack_tick, tail.ack_tick + tail.bit_ticks
        if self.on_txd and tail.fault_field is None:
            message = txd.HARMLESS + "the ACK of frame %s does not show" % frame.id_text
            self.add("ack-error", start, end, message, frame).severity = INFO
            return
        rate = rate_text(self._clock.tick_rate / reader.nominal_ticks)
        message = "no node acknowledged frame %s at %s" % (frame.id_text, rate)
        message += ", and no error flag follows" * (tail.fault_field is None)
        finding = self.add("ack-error", start, end, message, frame)
        finding.record = socketcan.protocol_error(
            socketcan.TYPE_UNSPECIFIED, socketcan.AT_ACK, socketcan.CLASS_NO_ACK
        )
        if frame.format == FD and not reader.reading.iso:
            finding.details["iso"] = False
