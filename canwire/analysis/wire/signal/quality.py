"""Bit asymmetry, clock deviation and sample point margin. Only a waveform shows them."""

from collections.abc import Iterator

from canwire.analysis.statistics import MOST_IDS, Section
from canwire.analysis.wire.layer import WireCheck
from canwire.analysis.wire.screen import NOISE
from canwire.analysis.wire.signal import limits, tables
from canwire.analysis.wire.signal.measure import Estimate, Measure, Phase, Quality
from canwire.analysis.wire.signal.tables import Sender
from canwire_can.events import XL, Frame
from canwire_can.quantities import rate_text

# An identifier is judged after 1, 2, 4 and so on of its frames, then each so many, and at the end.
_FRAMES_PER_JUDGEMENT = 256


def _drop_edges(frame: Frame) -> None:
    """Frames wait in the queue by the thousand. Only a data phase is looked at again."""
    if not frame.brs:
        frame.signal = None


class SignalQuality(WireCheck):
    def on_start(self) -> None:
        self._senders: dict[tuple[int, bool, bool, str, float], Sender] = {}
        self._phases: dict[tuple[str, float], Phase] = {}
        self._reported: list[tuple[str, Estimate]] = []
        self._clock_limit_ppm = limits.CLOCK_PPM
        self._unlisted = 0
        self.bus.hooks("on_levels").append(self._take_levels)
        if self.wire.probe.channel is not None:
            self.bus.hooks("after_frame").append(_drop_edges)

    def needs_frames(self) -> bool:
        return not self.wire.probe.is_log

    def on_frame(self, frame: Frame) -> None:
        edges = frame.signal
        if edges is None:
            return
        phase = tables.XL if frame.format == XL else tables.DATA if frame.brs else tables.NOMINAL
        among = self._phases.get((phase, edges.fast_ticks))
        if among is None:
            among = self._phases[phase, edges.fast_ticks] = Phase(edges.sample_ticks)
            if edges.fd_light:
                self._clock_limit_ppm = limits.FD_LIGHT_CLOCK_PPM
        pulses = among.add(edges)
        key = frame.id, frame.extended, frame.remote, phase, edges.fast_ticks
        sender = self._senders.get(key)
        if not pulses.pairs or (sender is None and len(self._senders) >= MOST_IDS):
            self._unlisted += 1
            return
        if sender is None:
            sender = self._senders[key] = Sender(
                id=frame.id,
                extended=frame.extended,
                remote=frame.remote,
                phase=phase,
                measure=Measure(edges.fast_ticks, edges.sample_ticks, edges.tick_ns),
                among=among,
            )
        measure = sender.measure
        measure.add(pulses, edges.glitches)
        count = measure.frames
        if not count & (count - 1) or not count % _FRAMES_PER_JUDGEMENT:
            sender.node = self.bus.sender_of(frame) or sender.node
            self._judge(sender, frame)

    def on_end(self, end_ns: int) -> None:
        for sender in self._senders.values():
            self._judge(sender, end_ns)

    def sections(self) -> dict[str, Section]:
        if not self._senders:
            return {}
        return tables.sections(list(self._senders.values()), self._phases, self._unlisted)

    def _take_levels(self, frame: Frame, levels: tuple[Estimate, ...]) -> None:
        """A scope trace gives them, after `on_frame`."""
        if frame.signal is not None:
            phase = tables.DATA if frame.brs else tables.NOMINAL
            key = frame.id, frame.extended, frame.remote, phase, frame.signal.fast_ticks
            if sender := self._senders.get(key):
                sender.levels = levels

    def _judge(self, sender: Sender, at: Frame | int) -> None:
        """Identifiers with the same fault of the same size share one cause, and one finding."""
        if self.wire.probe.verdict == NOISE:
            return
        for kind, size, message in self._faults(sender, sender.quality()):
            if kind in sender.kinds:
                continue
            sender.kinds.add(kind)
            if not any(
                kind == other and _alike(size, earlier) for other, earlier in self._reported
            ):
                self._reported.append((kind, size))
                self.bus.report(kind, at, message, node=sender.node, id=sender.id)

    def _faults(self, sender: Sender, quality: Quality) -> Iterator[tuple[str, Estimate, str]]:
        clock, asymmetry = quality.clock_ppm, quality.asymmetry_ns
        rate = rate_text(quality.bitrate)
        limit_ppm, measure = self._clock_limit_ppm, sender.measure
        if clock.is_outside(-limit_ppm, limit_ppm) and not sender.among.offset.could_be(
            measure.drift / measure.pairs
        ):
            yield (
                "clock-deviation",
                clock,
                f"the sender of {sender.name} runs at {rate_text(quality.true_bitrate)}, "
                f"{clock.value / 1e4:+.2f}% ± {clock.uncertainty / 1e4:.2f}% off {rate}, where "
                f"{limit_ppm / 1e4:g}% is safe",
            )
        if not limits.can_judge(quality):
            return
        lowest, highest, authority = limits.asymmetry_limits_ns(
            quality.bitrate, xl=sender.phase == tables.XL
        )
        if asymmetry.likely.is_outside(lowest, highest):
            how, limit = ("short", highest) if asymmetry.value > 0 else ("long", -lowest)
            yield (
                "bit-asymmetry",
                asymmetry,
                f"recessive bits of {sender.name} are {abs(asymmetry.value):.0f} ± "
                f"{asymmetry.uncertainty:.0f} ns too {how} at {rate}, where the limit is "
                f"{limit:.0f} ns ({authority})",
            )
        earliest, latest = quality.sample_points
        first, last = limits.NEEDED_SAMPLE_POINTS
        narrowing = Estimate(max(earliest - first, last - latest), 1 / quality.samples_per_bit)
        explained = sender.kinds or abs(clock.value) > limits.CLOCK_PPM
        if narrowing.value > narrowing.uncertainty and not explained:
            yield (
                "sample-margin",
                narrowing,
                f"the sample points that receive every {sender.name} at {rate} are "
                f"{tables.points_text(quality.sample_points)}, where {first:.0%} to {last:.0%} "
                "should do",
            )


def _alike(size: Estimate, earlier: Estimate) -> bool:
    return size.overlaps(earlier) or abs(size.value - earlier.value) < 0.1 * abs(earlier.value)
