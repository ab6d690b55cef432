"""Runs the checks on a live source, and hands what comes out to the outputs."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from typing import Any

from canwire.analysis import Analyzer, Configuration, Statistics
from canwire.errors import CanwireError
from canwire.live.clocks import paced
from canwire.live.control import Control
from canwire.live.stretch import Lost, Stage, Stretch, Stretches
from canwire.reception.channel import why_no_can
from canwire.report.result import CauseNote
from canwire.selection import select
from canwire_can.events import Event, Finding, Frame, Tick
from canwire_can.kinds import WARNING
from canwire_export.listing import Tally

# More than the stages between the receiver and the outputs hold together.
_MOST_WAITING = 1 << 16
_SUSPICIOUS_SILENCE_S = 3
_DIAGNOSIS_EVERY_NS = 2 * 10**9


class Loss(Finding):
    """Input was dropped here. It is shown like a finding, but says nothing about the bus."""

    __slots__ = ()
    type = "loss"

    def __init__(self, time_ns: int, bus: str, lost: Lost) -> None:
        message = (
            f"canwire could not keep up, and lost {lost}. The checks start afresh; "
            "give it a free core, a faster reader of its output, or fewer channels or samples"
        )
        details: dict[str, object] = {f"{lost.unit}s": lost.count}
        if lost.duration_ns:
            details["duration_ns"] = lost.duration_ns
        super().__init__(time_ns, bus, "loss", message, severity=WARNING, details=details)


class Output:
    """CanwireError or BrokenPipeError from a method ends the run; `close` is still called."""

    def begin(self, stretch: Stretch) -> None:
        """Comes before its events."""

    def add(self, event: Event) -> None:
        """Takes the events in time order, without ticks."""

    def refresh(self, monitor: "Monitor") -> None:
        """Is called many times a second, even while no event comes."""

    def close(self, monitor: "Monitor") -> None: ...


class _StagedAnalyzer(Analyzer):
    """Has a stage between meaning and checks."""

    stage: Stage = staticmethod(iter)

    def run(self, events: Iterable[Event], *arguments: Any, **keywords: Any) -> Iterator[Event]:
        return super().run(self.stage(iter(events)), *arguments, **keywords)


class Monitor:
    """`speed` is the pace of a source that is not live."""

    def __init__(
        self,
        control: Control,
        configuration: Configuration,
        outputs: Sequence[Output],
        speed: float = math.inf,
    ) -> None:
        self.control = control
        self.tally = Tally()
        self.lost: Lost | None = None
        self.stretch: Stretch | None = None
        self._configuration = configuration
        self._outputs = list(outputs)
        self._all_outputs = outputs
        self._speed = speed
        self._analyzer = Analyzer()
        self._waiting = deque[Event](maxlen=_MOST_WAITING)
        self._latest: Event = Tick(0, "")
        self._latest_packet: Event | None = None
        self._suspicious_s = math.inf
        self._told: set[tuple[str, str, str]] = set()
        self._diagnosed_ns = self._findings_then = 0

    def run(self, stretches: Stretches) -> None:
        """Afterwards, `control` tells how it ended."""
        self.control.chores = self._refresh
        with self.control.running():
            try:
                self._follow(stretches)
            except CanwireError as error:
                self._input_failed(error)
            except KeyboardInterrupt:
                self.control.reason = "stopped at once, without the input that was still queued"
            finally:
                for output in self._all_outputs:
                    self._guarded(output, output.close, self)

    def statistics(self) -> Statistics:
        """Since the last loss."""
        return self._analyzer.statistics().of_buses(
            self.stretch.options.bus if self.stretch else ()
        )

    def waiting(self) -> list[Event]:
        """What has been received, but is held back because a finding may yet belong before it."""
        self._forget_passed()
        if self.stretch is None or (self.stretch.options.since and not self._latest.time_ns):
            return []
        kept: list[Event] = []
        with suppress(CanwireError):  # that a bus is not among these few
            kept += select(iter(self._waiting), replace(self.stretch.options, since=0, until=None))
        return kept

    def summary(self) -> str:
        text = f"{self.control.reason or 'end of input'}: {self.tally}"
        return text + (f"; {self.lost} lost" if self.lost else "")

    def _follow(self, stretches: Stretches) -> None:
        checked = False
        with closing(stretches):
            for piece in stretches:
                if isinstance(piece, Stretch):
                    self._analyze(piece)
                    checked |= any(bus.canopen for bus in self.statistics().buses)
                    continue
                self.lost = self.lost + piece if self.lost else piece
                bus = self._latest_packet.bus if self._latest_packet else ""
                loss = Loss(self._latest.time_ns or time.time_ns(), bus, piece)
                self._hand_out(loss)
        if self._configuration.is_canopen and self.stretch is not None and not checked:
            self.stretch.source.remark(
                "no bus was evidently CANopen, so no timing was checked; try --canopen"
            )

    def _analyze(self, stretch: Stretch) -> None:
        if self.stretch is None and stretch.live:
            self._suspicious_s = time.monotonic() + _SUSPICIOUS_SILENCE_S
        self.stretch = stretch
        for output in self._outputs:
            output.begin(stretch)
        self._analyzer = analyzer = _StagedAnalyzer.for_capture(stretch, self._configuration)
        if stretch.live:
            stretch.stage = self._watched
        else:  # paced late, so that the stages before look as far ahead as they do for `analyze`
            pace = partial(paced, speed=self._speed, control=self.control)
            analyzer.stage = lambda events: self._watched(pace(events))
        for event in analyzer.events_of(stretch):
            self._latest = event
            if type(event) is Tick:
                continue
            if _is_packet(event):
                self._latest_packet = event
            self._hand_out(self.tally.count(event))
        self._waiting.clear()
        self._tell_causes()

    def _tell_causes(self) -> None:
        """Each is told when it is first known, and again if its confidence changes."""
        self._diagnosed_ns, self._findings_then = self._latest.time_ns, self.tally.findings.total()
        for cause in self.statistics().causes:
            if (key := (cause.bus, cause.cause, cause.confidence)) not in self._told:
                self._told.add(key)
                note = CauseNote(cause)
                note.time_ns = self._latest.time_ns
                self._hand_out(note)

    def _watched(self, events: Iterator[Event]) -> Iterator[Event]:
        try:
            for event in events:
                if _is_packet(event):
                    self._waiting.append(event)
                    self._suspicious_s = math.inf
                yield event
                self.control.pulse()
        except CanwireError as error:
            self._input_failed(error)

    def _input_failed(self, error: CanwireError) -> None:
        if not self.control.stopped:  # or else we have cut it off ourselves
            self.control.fail(error)

    def _hand_out(self, event: Event) -> None:
        for output in self._outputs:
            self._guarded(output, output.add, event)

    def _refresh(self) -> None:
        self._forget_passed()
        if time.monotonic() > self._suspicious_s:
            self._suspicious_s = math.inf
            self._explain_silence()
        due = self._latest.time_ns - self._diagnosed_ns > _DIAGNOSIS_EVERY_NS
        if due and self.tally.findings.total() > self._findings_then:
            self._tell_causes()
        for output in self._outputs:
            self._guarded(output, output.refresh, self)

    def _forget_passed(self) -> None:
        waiting = self._waiting
        if self._latest_packet in waiting:
            while waiting.popleft() is not self._latest_packet:
                pass
        while waiting and waiting[0].time_ns < self._latest.time_ns:
            waiting.popleft()

    def _explain_silence(self) -> None:
        assert self.stretch is not None
        if self.stretch.buses is not None:
            text = why_no_can(list(self.stretch.buses.channels.values()))
        else:
            text = "no frames. Check --bitrate, the wiring, and that some node acknowledges."
        self.stretch.source.remark(f"still listening, but so far {text}")

    def _guarded(self, output: Output, method: Callable[[Any], None], argument: object) -> None:
        try:
            method(argument)
            return
        except BrokenPipeError:
            self.control.stop("stopped, since the output was closed")
        except CanwireError as error:
            self.control.fail(error)
        self._outputs = [other for other in self._outputs if other is not output]


def _is_packet(event: Event) -> bool:
    return isinstance(event, Frame) or (isinstance(event, Finding) and event.record is not None)
