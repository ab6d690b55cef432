"""How far a log's times can be believed. The bus asks here, so that no check needs to."""

from collections.abc import Sequence
from dataclasses import replace

from canwire.analysis.engine import first_look
from canwire.analysis.statistics import BusStatistics
from canwire.readers.base import Clock
from canwire_can.events import Frame
from canwire_can.quantities import SECOND_NS, count_text, duration_text

# Findings that rest on a duration.
TIMING_KINDS = frozenset(
    """sync-early sync-late sync-missing pdo-early pdo-late pdo-missing pdo-outside-window
    pdo-inhibit heartbeat-early heartbeat-late heartbeat-lost guard-timeout sdo-timeout bus-load
    error-burst id-stopped srdo-late""".split()  # noqa: SIM905
)
_STEPS_OF_TWO_CLOCKS = 3
_FRAMES_PER_HARMLESS_STEP = 100


class Trust:
    """`start_ns` is the time that the log's first event has in the analyzer."""

    def __init__(self, clock: Clock | None = None) -> None:
        self._clock = clock or Clock()
        self.start_ns = self.step_ns = 0
        """The step of the stamps, where it is coarser than the log says."""
        self.is_recorded = False
        """Whether it is a log in a file. Its logger may have paused."""
        self.backlog_end_ns = -1
        self.first_periods: dict[first_look.Key, float] = {}
        """A rough guide, for the time until the checks have learned their own."""
        self._pauses = Clock()

    def look_at(self, frames: Sequence[Frame]) -> None:
        """Is shown the first frames of a log in a file."""
        self.is_recorded = True
        if not self.timed:
            return
        self.first_periods = first_look.later_periods(frames)
        if (end_ns := first_look.backlog_end_ns(frames, self.first_periods)) is not None:
            self.backlog_end_ns = end_ns
        self.start_ns = frames[0].time_ns
        later = [frame for frame in frames if frame.time_ns > self.backlog_end_ns]
        if self._clock.steps:
            later = [frame for frame in later if self.between(frame.time_ns, frame.time_ns)]
        self.step_ns = first_look.coarse_step_ns(later)

    def pause(self, start_ns: int, end_ns: int) -> None:
        """The log may lack what was sent between these moments."""
        self._pauses.doubt(start_ns + 1, end_ns - 1)

    @property
    def timed(self) -> bool:
        return self._clock.timed

    def between(self, start_ns: int, end_ns: int) -> bool:
        """Whether the time from one moment to the other is known."""
        if start_ns <= self.backlog_end_ns >= 0 or self._pauses.doubts(start_ns, end_ns):
            return False
        clock = self._clock
        shift_ns = clock.start_ns - self.start_ns
        return clock.timed and not clock.doubts(start_ns + shift_ns, end_ns + shift_ns)

    def allows(self, kind: str, time_ns: int, now_ns: int, cycle_ns: int) -> bool:
        """A verdict on timing looks back a few cycles, or a window of a second."""
        if kind not in TIMING_KINDS:
            return True
        return self.between(time_ns - max(SECOND_NS, 2 * cycle_ns), max(time_ns, now_ns))

    def withhold(self, statistics: BusStatistics) -> None:
        """Takes out the figures that the times do not bear out, and says so."""
        timed, steps = self._clock.timed, self._clock.steps
        two_clocks = steps >= _STEPS_OF_TWO_CLOCKS
        nowhere = not timed or (
            two_clocks and steps * _FRAMES_PER_HARMLESS_STEP > statistics.frames
        )
        if not timed:
            statistics.not_checked.insert(0, "timing: the log has no times")
        elif steps:
            where = "its stamps disagree with its order" if nowhere else "where its clock steps"
            statistics.not_checked.insert(0, f"timing: {where} ({count_text(steps, 'time')})")
        if self.backlog_end_ns >= 0 and not nowhere:
            span = duration_text(self.backlog_end_ns - self.start_ns)
            statistics.not_checked.append(f"timing: the first {span} look like a logger's backlog")
        if two_clocks or nowhere:
            statistics.pdos = [replace(pdo, delay=None) for pdo in statistics.pdos]
            for node in statistics.nodes.values():
                node.sdo_response = None
        if nowhere:
            statistics.ids = [replace(row, period=None) for row in statistics.ids]
            statistics.sync = statistics.sync and replace(statistics.sync, gaps=None)
            for node in statistics.nodes.values():
                node.heartbeat_gaps = None
        if not timed:
            statistics.load = None
            statistics.ids = [replace(row, load=None, load_over_time=[]) for row in statistics.ids]
            for node in statistics.nodes.values():
                node.load, node.load_over_time = None, []
