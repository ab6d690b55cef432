"""What a reader returns: a waveform as edges, or a log as frames."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from canwire.readers.source import Source
from canwire_can.events import Event

_MOST_SPANS = 1 << 15


class Edges(Protocol):
    """Rising tick numbers in a contiguous buffer: an `array("q")` or a numpy int64 array."""

    def __len__(self) -> int: ...

    def tolist(self) -> list[int]: ...

    def tobytes(self) -> bytes: ...


@dataclass(frozen=True)
class Block:
    """The level changes of some channels, from the end of the block before up to `end_tick`.

    Every channel is high before tick 0, so one that starts low has an edge at tick 0. A channel
    without a change may be left out. A reader keeps a block to a few million edges.
    """

    end_tick: int
    edges: Mapping[int, Edges]
    resume_tick: int | None = None
    """Set where the recording has a gap before this block: the tick at which it goes on."""


@dataclass(frozen=True, kw_only=True)
class Tap:
    """The volts behind an analog channel: of one wire, or of two in the file's order."""

    names: tuple[str, ...]
    replay: Callable[[], Iterator[Any]]
    """Streams `Samples` with a row for each wire. It may run beside the waveform's blocks."""
    rest: tuple[float, ...]
    """Where each wire mostly is; if they are `tied`, where they meet."""
    tied: bool
    """Whether there are two that come together when idle, as those of a bus do."""
    switching: bool
    """Whether the channel plainly has two levels."""
    reach: float
    """From the lowest sample to the highest."""

    @property
    def rest_text(self) -> str:
        volts = dict.fromkeys(f"{round(rest, 1) + 0:.1f}" for rest in self.rest)
        return f"no signal, at {' and '.join(volts)} V"


@dataclass(frozen=True, kw_only=True)
class Waveform:
    """A capture of levels. Time is counted in ticks from its first sample."""

    channels: Sequence[str]
    tick_rate: float
    blocks: Callable[[Sequence[int]], Iterator[Block]]
    """Streams the channels with these indices. It is called once."""
    ticks_per_sample: float = 1
    """More than 1 where times are stored more finely than the signal was sampled."""
    sampled: bool = True
    """False where the sample rate is unknown, or there is none, as in a simulation."""
    start_ns: int = 0
    """The time of tick 0, not negative: since 1970 where the file knows the wall clock."""
    taps: Mapping[int, Tap] = field(default_factory=dict)
    """Those of the analog channels, by index."""


class Clock:
    """What a log's times are worth. Its reader keeps this up, ahead of the events."""

    def __init__(self) -> None:
        self.timed = True
        """False for a log without times. Its events are all at 0."""
        self.steps = 0
        """How often the stamps have jumped, as after a reset, or between two clocks."""
        self.start_ns = 0
        """The first event's time, on the scale of `doubt` and `doubts`."""
        self._spans: list[tuple[int, int]] = []

    def doubt(self, start_ns: int, end_ns: int) -> None:
        """No duration that touches this span is known."""
        spans = self._spans
        while spans and spans[-1][1] >= start_ns:
            start_ns = min(start_ns, spans.pop()[0])
        spans.append((start_ns, end_ns))
        if len(spans) > _MOST_SPANS:
            del spans[: _MOST_SPANS // 2]

    def doubts(self, start_ns: int, end_ns: int) -> bool:
        place = bisect_left(self._spans, start_ns, key=lambda span: span[1])
        return place < len(self._spans) and self._spans[place][0] <= end_ns


@dataclass(frozen=True, kw_only=True)
class Log:
    """Frames that something else has received, and its error reports as findings."""

    events: Iterator[Event]
    """In time order, with times that are not negative."""
    resolution_ns: int = 1000
    """The step of the time stamps."""
    clock: Clock = field(default_factory=Clock)
    causes: list[tuple[Event, str]] = field(default_factory=list)
    """What an earlier analysis wrote on a packet, as far as the events have been read."""
    wire_buses: set[str] = field(default_factory=set)
    """Those that canwire received from a waveform, and no adapter."""


@dataclass(frozen=True)
class Format:
    """One line of a table of formats."""

    name: str
    """What `--format` takes."""
    title: str
    recognise: Callable[[Source], bool]
    """Looks at the head of the file. It is cheap, and imports nothing heavy."""
    module: str
    """Has `read(source) -> Waveform | Log`, and is imported when needed."""
