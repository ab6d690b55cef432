"""Follows the frames along the scope trace, measures each sender, and names the causes."""

import math
from dataclasses import replace

from canwire.analysis.engine.bus import Bus, Key, Layer
from canwire.analysis.statistics import CONFIDENCES, POSSIBLE, BusStatistics, Cause
from canwire.analysis.voltage import limits, tables
from canwire.analysis.voltage.causes import verdicts
from canwire.analysis.voltage.evidence import Evidence, Verdict
from canwire.analysis.voltage.gaps import IDLE_BITS, Gaps
from canwire.analysis.voltage.measure import Levels, Pulses, measure_levels
from canwire.analysis.voltage.probing import recognise
from canwire.analysis.voltage.senders import STUDIED_FRAMES, Sender, Snapshot, telling_part
from canwire.analysis.voltage.shape import measure_shape
from canwire.analysis.voltage.tape import Stretch, Tape
from canwire.analysis.voltage.taps import taps_of
from canwire.analysis.wire.layer import Wire
from canwire.readers.waveforms.collate import LAST_TICK
from canwire.selection.clock import moment_ns
from canwire_can import kinds
from canwire_can.events import XL, Frame

_MOST_SENDERS, _MOST_PER_ID = 512, 4
_FINEST_NS = 4
_MOST_SAMPLES = 1 << 17
_SAMPLE_POINT, _DATA_SAMPLE_POINT = 0.8, 0.75
_SYMPTOMS = frozenset(
    dict(kinds.WIRE_KINDS + kinds.PATTERN_KINDS).keys() - {"non-iso-fd", "truncated-frame"}
) | {"bit-asymmetry", "sample-margin", "receiver-threshold"}
# What edges alone make of a bad cable.
_OVERRULED = {"probe-noise", "disturbance", "termination", "reflection"}
_OVERRULED_BY_WIRING = {"alone-on-bus", "probe-on-txd", "no-loopback"}
_OVERRULED_BY_DISTORTION = {"bitrate-mismatch", "data-bitrate-mismatch", "sample-point-mismatch"}


class Cable(Layer):
    """Every sample passes once: with a frame, or as part of the gap before the next."""

    def __init__(self, bus: Bus) -> None:
        super().__init__(bus)
        self._wire = bus.part(Wire)
        capture = self._wire.probe.capture
        assert capture is not None and capture.buses is not None
        self._options, self._clock = capture.options, capture.buses.clock
        self._shift_ns = 0
        if (start := capture.options.start_time) is not None:
            self._shift_ns = moment_ns(start, capture.options) - self._clock.time_ns(0)
        self._tap = taps_of(capture)[bus.name]
        self._tape = Tape(self._tap)
        self._gaps = Gaps(self._clock.tick_ns)
        self._senders: dict[Key | None, list[Sender]] = {}
        self._count = self._unmeasured = 0

    def on_frame(self, frame: Frame) -> None:
        edges = frame.signal
        if edges is None or frame.end_ns is None:
            return
        sof, bit, tick_ns = edges.ticks[0], edges.nominal_ticks, self._clock.tick_ns
        self._pass_gap(sof - IDLE_BITS * bit)
        length = (frame.end_ns - frame.time_ns) / tick_ns
        finest = max(_FINEST_NS / tick_ns, length / _MOST_SAMPLES)
        stretch = next(self._tape.until(sof + length, finest, LAST_TICK), None)
        pulses = Pulses.of_frame(edges)
        if stretch is None or len(pulses.edges) < 3 or frame.format == XL:
            self._unmeasured += 1
            return
        point = self._options.sample_point or _SAMPLE_POINT
        if frame.brs:
            point = self._options.data_sample_point or _DATA_SAMPLE_POINT
        self._measure(stretch, pulses, stretch.cut(0, sof - 0.5 * bit), point, frame)

    def on_end(self, end_ns: int) -> None:
        self._pass_gap(LAST_TICK)
        if not self.bus.frames:
            self.bus.start_ns = self._time_ns(0)

    def describe(self, statistics: BusStatistics) -> None:
        senders = [sender for own in self._senders.values() for sender in own]
        evidence = Evidence(self._tap, senders, self._gaps, self._bitrate)
        found = verdicts(evidence)
        if firm := [verdict for verdict in found if verdict.confidence != POSSIBLE]:
            statistics.causes = _after(firm, statistics.causes)
        statistics.causes += [self._cause(verdict, -rank) for rank, verdict in enumerate(found)]
        statistics.not_checked += tables.not_checked(evidence, found, self._unmeasured)
        statistics.sections |= tables.sections(evidence, found)

    @property
    def _bitrate(self) -> float:
        return self._wire.rates.get("bitrate", 0)

    def _time_ns(self, tick: float) -> int:
        return self._clock.time_ns(int(tick)) + self._shift_ns

    def _pass_gap(self, end_tick: float) -> None:
        tick_ns, framed = self._clock.tick_ns, self.bus.frames > 0
        for stretch in self._tape.until(end_tick, _FINEST_NS / tick_ns, _MOST_SAMPLES):
            if self._tap.tied and len(stretch.ticks) >= 16:
                time_ns, bit = self._time_ns(stretch.ticks[0]), self._wire.bit_ns / tick_ns
                for pulses, idle in self._gaps.feed(stretch, time_ns, bit, has_frames=framed):
                    self._measure(stretch, pulses, idle, _SAMPLE_POINT, None)

    def _measure(
        self, stretch: Stretch, pulses: Pulses, idle: Stretch, point: float, frame: Frame | None
    ) -> None:
        levels, is_reversed = measure_levels(stretch, pulses, idle, point)
        levels = levels._replace(high=levels.high + 1e-9)  # so that there is a swing to divide by
        key, tick_ns = (frame.id, frame.extended) if frame else None, self._clock.tick_ns
        own = self._senders.get(key, [])
        sender = next((one for one in own if one.is_like(levels, is_reversed=is_reversed)), None)
        probing = recognise(levels, len(self._tap.names), self._bitrate)
        if frame is not None and probing.is_true:
            self._judge_as_receiver(frame, levels)
        if sender is None:
            if self._count >= _MOST_SENDERS or len(own) >= _MOST_PER_ID:
                self._unmeasured += frame is not None
                return
            shown = telling_part(stretch, pulses)
            sender = Sender(
                key=key,
                is_reversed=is_reversed,
                time_ns=frame.time_ns if frame else self._time_ns(pulses.edges[0]),
                levels=levels,
                probing=probing,
                bit_ns=pulses.bit_ticks * tick_ns,
                sample_point=point,
                snapshot=Snapshot.of(shown, self._time_ns(shown.ticks[0]), tick_ns),
            )
            self._senders[key] = [*own, sender]
            self._count += 1
        sender.count(levels, acknowledged=bool(frame and frame.ack))
        if frame is not None and sender.node is None:
            sender.node = self.bus.sender_of(frame)
        if sender.frames <= STUDIED_FRAMES:
            facing = stretch.exchanged() if is_reversed else stretch
            shape = measure_shape(facing, pulses, levels, probing.volt, tick_ns)
            sender.study(levels, shape, stretch, pulses)
            sender.probing = recognise(sender.levels, len(self._tap.names), self._bitrate)
            if frame is not None:
                self.bus.call("on_levels", frame, sender.fingerprint)

    def _judge_as_receiver(self, frame: Frame, levels: Levels) -> None:
        """The scope's noise is not the bus's, so a single sample must be wrong by more."""
        slack = 3 * levels.noise + 0.05
        if (
            levels.dominant < limits.DOMINANT_ABOVE
            or levels.weakest < limits.DOMINANT_ABOVE - slack
        ):
            volts = levels.dominant if math.isnan(levels.weakest) else levels.weakest
            fault = f"a dominant bit is at {volts:.2f} V, and must be above 0.9 V"
        elif levels.strongest > limits.RECESSIVE_BELOW + slack:
            fault = f"a recessive bit is at {levels.strongest:.2f} V, and must be below 0.5 V"
        else:
            return
        message = f"{frame.id_text} is listed, but a receiver may not read it: {fault}"
        self.bus.report("receiver-threshold", frame, message, node=self.bus.sender_of(frame))

    def _cause(self, verdict: Verdict, rank: int) -> Cause:
        return Cause(
            cause=verdict.cause,
            confidence=verdict.confidence,
            bus=self.bus.name,
            time_ns=verdict.shown[0].time_ns,
            message=verdict.message,
            evidence=verdict.evidence,
            remedy=verdict.remedy,
            explains=_SYMPTOMS if verdict.confidence != POSSIBLE else {"receiver-threshold"},
            weight=1e12 + rank,
        )


def _after(firm: list[Verdict], inferred: list[Cause]) -> list[Cause]:
    """What was measured comes first, so nothing that was inferred from edges stays surer."""
    wiring = any(verdict.cause == "wiring-fault" for verdict in firm)
    overruled = _OVERRULED | _OVERRULED_BY_WIRING if wiring else _OVERRULED
    if any("reflection" in verdict.hides for verdict in firm):  # a short, a break or a long tail
        overruled = overruled | _OVERRULED_BY_DISTORTION
    best = min((verdict.confidence for verdict in firm), key=CONFIDENCES.index)
    return [
        replace(cause, confidence=max(cause.confidence, best, key=CONFIDENCES.index))
        for cause in inferred
        if cause.cause not in overruled
    ]
