"""What an analysis found, as plain data. Its size does not grow with the length of the capture.

Times are nanoseconds on the capture's clock, and loads are shares from 0 to 1.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from canwire_can.events import Finding
from canwire_can.kinds import ERROR, SEVERITIES, WARNING
from canwire_can.quantities import count_text

MOST_IDS = 4096
CONFIDENCES = CERTAIN, LIKELY, POSSIBLE = "certain", "likely", "possible"


class Advice(NamedTuple):
    cause: str
    remedy: str


@dataclass(frozen=True)
class Expected:
    """A value that traffic is held against. `origin` is one of the names in `expectations.py`."""

    value: int
    origin: str


@dataclass(frozen=True, kw_only=True)
class Spread:
    """How some durations are spread. The median is as exact as the bins are."""

    count: int
    min_ns: int
    median_ns: int
    max_ns: int
    mean_ns: float
    deviation_ns: float
    bin_ns: int
    bins: list[tuple[int, int]]
    """Start and count of each bin that is not empty, in rising order."""


@dataclass(frozen=True, kw_only=True)
class IdStatistics:
    """`node` sends it or, for an RPDO or a request, is addressed by it."""

    id: int
    extended: bool
    name: str
    node: int | None
    frames: int
    length_bytes: int
    period: Spread | None
    wire_ns: int | None
    """The mean of one frame, with intermission. None, like `load`, without a bit rate."""
    load: float | None
    load_over_time: list[float]
    """In the bins of `LoadStatistics`."""


@dataclass(frozen=True, kw_only=True)
class LoadStatistics:
    """Bin n starts at `start_ns + n * bin_ns`. Without a bit rate only frames are counted."""

    start_ns: int
    bin_ns: int
    frames_over_time: list[int]
    over_time: list[float]
    mean: float | None
    peak: float | None = None
    """Of the busiest window of `window_ns`."""
    window_ns: int = 0
    warning: float = 0
    error: float = 0


@dataclass(frozen=True, kw_only=True)
class SyncStatistics:
    id: int
    count: int
    period: Expected | None
    jitter: Expected | None
    window: Expected | None
    overflow: Expected | None
    """The counter's highest value."""
    gaps: Spread | None


@dataclass(frozen=True, kw_only=True)
class PdoStatistics:
    """`every_syncs` is None for a PDO that is not known to be cyclic and synchronous."""

    id: int
    extended: bool
    node: int
    direction: str
    """ "tx" or "rx", as the node sees it."""
    number: int
    name: str
    frames: int
    length_bytes: int | None
    """None if it varies."""
    every_syncs: Expected | None
    start_slot: int | None
    """From 1 to `every_syncs`: by the SYNC counter, or else counted from the first SYNC."""
    delay: Spread | None
    """From SYNC to this PDO."""
    may_be_on_change: bool = False
    """It is cyclic now, but began by itself and has never repeated its data."""


@dataclass(kw_only=True)
class NodeStatistics:
    """`frames` and `load` cover what the node sends and what is addressed to it."""

    node: int
    name: str = ""
    first_ns: int | None = None
    """When it was first heard. None for a node that was expected, or spoken to, in vain."""
    last_ns: int | None = None
    guessed: bool = False
    """Only the identifier of a PDO says that there is such a node."""
    states: list[tuple[int, str]] = field(default_factory=list)
    """Changes to boot-up, pre-operational, operational, stopped or lost. Thinned if many."""
    boot_ups: int = 0
    emergencies: int = 0
    identity: dict[str, int] = field(default_factory=dict)
    heartbeat_period: Expected | None = None
    heartbeat_jitter: Expected | None = None
    heartbeat_gaps: Spread | None = None
    sdo_response: Spread | None = None
    frames: int = 0
    load: float | None = None
    load_over_time: list[float] = field(default_factory=list)

    @property
    def last_state(self) -> str:
        if self.guessed:
            return "guessed from a PDO's ID"
        unknown = "never heard" if self.first_ns is None else "not told"
        return self.states[-1][1] if self.states else unknown


@dataclass(frozen=True, kw_only=True)
class SignalStatistics:
    """A payload signal of the configuration."""

    name: str
    unit: str
    id: int
    count: int
    allowed_min: float | None
    allowed_max: float | None
    points: list[tuple[int, float, float]]
    """Start, lowest and highest value of each stretch of time."""


@dataclass(frozen=True, kw_only=True)
class Section:
    """A table that a check adds to the summary and the report. All its text is plain."""

    title: str
    columns: tuple[str, ...] = ()
    rows: list[tuple[str, ...]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    minor: bool = False
    """The summary has it only when asked for everything."""
    data: object = None
    """The figures behind it, for JSON and plots: dataclasses, lists, dicts and numbers."""


@dataclass(frozen=True, kw_only=True)
class Cause:
    """What the user has to mend. `time_ns` is that of its first sign."""

    cause: str
    confidence: str
    bus: str
    time_ns: int
    message: str
    evidence: Sequence[str]
    remedy: str
    explains: Collection[str] = ()
    """The kinds of finding on its bus that are its symptoms, and are shown folded under it."""
    weight: float = 0
    """Among causes of one confidence, the heaviest comes first."""

    @property
    def is_of_the_probe(self) -> bool:
        return self.cause.startswith("probe-")

    @property
    def severity(self) -> str:
        return WARNING if self.is_of_the_probe or self.confidence == POSSIBLE else ERROR


@dataclass(kw_only=True)
class BusStatistics:
    name: str
    canopen: bool = False
    protocols: list[str] = field(default_factory=list)
    """The titles of the others that it has."""
    rates: dict[str, float] = field(default_factory=dict)
    """Those of `bitrate`, `data_bitrate` and `xl_bitrate` that are known."""
    frames: int = 0
    load: LoadStatistics | None = None
    ids: list[IdStatistics] = field(default_factory=list)
    unlisted_frames: int = 0
    """Frames of identifiers beyond the most that are listed."""
    sync: SyncStatistics | None = None
    pdos: list[PdoStatistics] = field(default_factory=list)
    nodes: dict[int, NodeStatistics] = field(default_factory=dict)
    signals: list[SignalStatistics] = field(default_factory=list)
    sections: dict[str, Section] = field(default_factory=dict)
    causes: list[Cause] = field(default_factory=list)
    not_checked: list[str] = field(default_factory=list)
    """Each as "subject: reason", such as "timing: the log has no times"."""

    def node(self, number: int) -> NodeStatistics:
        return self.nodes.setdefault(number, NodeStatistics(node=number))


@dataclass(kw_only=True)
class FindingRecord:
    """`packet` counts from 1, as Wireshark does. It is None where the file has no packet."""

    finding: Finding
    packet: int | None = None
    count: int = 1
    """With the repeats that were folded into it."""


@dataclass(kw_only=True)
class FindingGroup:
    """All findings of one kind and severity, on one bus, about one node or else one identifier."""

    first: FindingRecord
    count: int
    last_ns: int


@dataclass(frozen=True, kw_only=True)
class Statistics:
    start_ns: int
    end_ns: int
    resolution_ns: int
    frames: int
    buses: list[BusStatistics]
    counts: dict[str, int]
    """By severity, repeats included."""
    groups: list[FindingGroup]
    """What matters most comes first."""
    findings: list[FindingRecord]
    """In time order: the first few hundred of each kind."""
    unlisted_findings: int
    timed: bool = True
    """False for a log without times. They are all 0, and no view shows them."""

    def of_buses(self, names: Collection[str]) -> "Statistics":
        """No names stand for all."""
        buses = [bus for bus in self.buses if not names or bus.name in names]
        return replace(self, buses=buses, frames=sum(bus.frames for bus in buses))

    @property
    def causes(self) -> list[Cause]:
        """The likeliest first."""
        causes = (cause for bus in self.buses for cause in bus.causes)
        return sorted(
            causes, key=lambda cause: (CONFIDENCES.index(cause.confidence), -cause.weight)
        )

    @property
    def not_checked(self) -> list[str]:
        """A line names its buses, unless it holds for all."""
        lines: dict[str, list[str]] = {}
        for bus in self.buses:
            for line in dict.fromkeys(bus.not_checked):
                lines.setdefault(line, []).append(bus.name)
        return [
            line if len(names) == len(self.buses) else f"{line} (bus {', '.join(names)})"
            for line, names in lines.items()
        ] + ["traffic: there is no frame"] * (not self.frames)

    @property
    def worst(self) -> str | None:
        """Of the findings and causes."""
        seen = {cause.severity for cause in self.causes} | {s for s, n in self.counts.items() if n}
        return max(seen, key=SEVERITIES.index, default=None)

    def reaches(self, severity: str) -> bool:
        """Whether any finding or cause was this severe, or worse."""
        return self.worst in SEVERITIES[SEVERITIES.index(severity) :]

    def fails(self, severity: str) -> bool:
        """For `--fail-on`. A bus without a frame fails too, unless the probe is to blame."""
        dead = not self.frames and not any(cause.is_of_the_probe for cause in self.causes)
        return dead or self.reaches(severity)

    @property
    def verdict(self) -> str:
        """Such as "2 errors, 1 warning"."""
        counts = [(self.counts.get(name), name) for name in (ERROR, WARNING)]
        if text := ", ".join(count_text(count, name) for count, name in counts if count):
            return text
        if self.causes:
            return f"{count_text(len(self.causes), 'cause')} for concern"
        return "No faults found" if self.frames else "No frames to judge"
