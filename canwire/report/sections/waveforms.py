"""The waveform around wire faults. The analysis keeps no edges, so the input is read again."""

from array import array
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from canwire.analysis.statistics import FindingRecord
from canwire.capture import Capture
from canwire.errors import CanwireError
from canwire.readers.base import Waveform
from canwire.reception.receivers import Buses
from canwire.report.subject import Subject, unit_for
from canwire.selection.clock import moment_ns
from canwire_can.kinds import INFO, WIRE_KINDS
from canwire_export.report.content import Item, Levels, Mark, Span

_MOST_WINDOWS, _MOST_OF_A_KIND = 6, 2
_MOST_EDGES = 4000
# In nominal bits. A fault and the flags that answer it are one incident.
_BITS_BEFORE, _BITS_AFTER, _INCIDENT_BITS = 70, 30, 30
_FAULTS = {kind for kind, severity in WIRE_KINDS if severity != INFO} | {"glitch"}


@dataclass
class _Window:
    records: list[FindingRecord]
    channel: int
    bit_ns: float
    edges_before: int = 0
    ticks: list[int] = field(default_factory=list)

    @property
    def fault_ns(self) -> int:
        return self.records[0].finding.time_ns

    @property
    def sof_ns(self) -> int | None:
        """From the fault."""
        finding = self.records[0].finding
        sof_ns = finding.frame.time_ns if finding.frame else finding.details.get("sof_ns")
        return sof_ns - self.fault_ns if isinstance(sof_ns, int) else None

    @property
    def bounds_ns(self) -> tuple[float, float]:
        """From the fault: a float cannot hold a date to the nanosecond."""
        last_ns = self.records[-1].finding.time_ns - self.fault_ns
        first_ns = -_BITS_BEFORE * self.bit_ns
        if self.sof_ns is not None and self.sof_ns > 2 * first_ns:  # a short frame is shown whole
            first_ns = min(first_ns / 2, self.sof_ns - 4 * self.bit_ns)
        return first_ns, last_ns + _BITS_AFTER * self.bit_ns


def around_faults(subject: Subject) -> Iterator[Item]:
    capture = subject.capture
    faults = [record for record in subject.statistics.findings if record.finding.kind in _FAULTS]
    if not faults:
        return
    if capture.buses is None or not isinstance(capture.content, Waveform):
        yield "A frame log has no waveform. To see one, record the bus with a logic analyzer."
        return
    if capture.source.path is None:
        yield "A pipe cannot be read again, so there is no waveform. Save it to a file first."
        return
    incidents = _incidents(faults, capture.buses)
    windows = _most_telling(incidents)
    start_time = capture.options.start_time
    zero_ns = moment_ns(start_time, capture.options) if start_time else capture.content.start_ns
    try:
        _cut(windows, capture, zero_ns)
    except CanwireError as error:
        yield f"There is no waveform, since the input could not be read again. {error}"
        return
    yield from (_plot(subject, window, capture.buses, zero_ns) for window in windows)
    if len(incidents) > len(windows):
        yield "These are the first of each kind. PulseView shows the rest, at their sample numbers."


def _incidents(faults: list[FindingRecord], buses: Buses) -> list[_Window]:
    channels = {channel.name: (index, channel.rates) for index, channel in buses.channels.items()}
    incidents: list[_Window] = []
    latest: dict[str, _Window] = {}
    for record in faults:
        bus, last = record.finding.bus, latest.get(record.finding.bus)
        if last and record.finding.time_ns - last.fault_ns < _INCIDENT_BITS * last.bit_ns:
            last.records.append(record)
        else:
            index, rates = channels[bus]
            # A bus that is stuck from the start never shows its rate.
            latest[bus] = _Window([record], index, 1e9 / rates.get("bitrate", 125e3))
            incidents.append(latest[bus])
    return incidents


def _most_telling(incidents: list[_Window]) -> list[_Window]:
    """The first of each kind, then the second. More would only repeat the picture."""
    seen = Counter[str]()
    ranked = []
    for window in incidents:
        kind = window.records[0].finding.kind
        seen[kind] += 1
        if seen[kind] <= _MOST_OF_A_KIND:
            ranked.append(((seen[kind], kind == "glitch"), window))
    ranked.sort(key=lambda pair: pair[0])
    return sorted((window for _, window in ranked[:_MOST_WINDOWS]), key=lambda w: w.fault_ns)


def _cut(windows: list[_Window], capture: Capture, zero_ns: int) -> None:
    """Fills the windows with their edges, and reads no further than the last one."""
    with Capture(capture.source.name, capture.options, lambda text: None) as again:
        waveform = again.content
        if not isinstance(waveform, Waveform) or again.source.size != capture.source.size:
            raise again.source.error("it has changed since the analysis; run that again")
        ticks_per_ns = waveform.tick_rate / 1e9
        spans = [
            [(window.fault_ns - zero_ns + ns) * ticks_per_ns for ns in window.bounds_ns]
            for window in windows
        ]
        for block in waveform.blocks(sorted({window.channel for window in windows})):
            edges = {index: array("q", ticks.tobytes()) for index, ticks in block.edges.items()}
            for window, span in zip(windows, spans, strict=True):
                ticks = edges.get(window.channel, array("q"))
                first, last = (bisect_left(ticks, tick) for tick in span)
                window.edges_before += first
                window.ticks += ticks[first : min(last, first + _MOST_EDGES - len(window.ticks))]
            if block.end_tick > max(end for _, end in spans):
                return


def _plot(subject: Subject, window: _Window, buses: Buses, zero_ns: int) -> Levels:
    record, fault_ns = window.records[0], window.fault_ns
    unit_ns, unit = unit_for(window.bounds_ns[1] - window.bounds_ns[0])

    def at_tick(tick: int) -> float:
        return (tick * buses.clock.tick_ns - (fault_ns - zero_ns)) / unit_ns

    start = max(window.bounds_ns[0] / unit_ns, at_tick(0))
    end = min(window.bounds_ns[1] / unit_ns, at_tick(buses.end_tick))
    if len(window.ticks) == _MOST_EDGES:
        end = at_tick(window.ticks[-1])
    kinds = dict.fromkeys(each.finding.kind for each in window.records)
    title = f"{', '.join(kinds)} at {subject.seconds_text(fault_ns)} s"
    inverted = bool(buses.channels[window.channel].as_json().get("inverted"))
    marks = [Mark(0, record.finding.severity, record.finding.kind)]
    if window.sof_ns is not None and start < (sof := window.sof_ns / unit_ns) < 0.1 * start:
        marks.append(Mark(sof, "data", "SOF"))
    edges = list(map(at_tick, window.ticks))
    flags = list(_flags(window, [start, *edges, end], unit_ns))
    return Levels(
        title=title + f", bus {record.finding.bus}" * (len(subject.buses) > 1),
        caption=record.finding.message + ". Shaded: the flag." * bool(flags),
        x_label=f"Time from the fault ({unit})",
        x_range=(start, end),
        starts_recessive=window.edges_before % 2 == inverted,
        edges=edges,
        marks=marks,
        shades=flags,
    )


def _flags(window: _Window, bounds: list[float], unit_ns: float) -> Iterator[Span]:
    """The whole pulse of each flag, which can begin before the bit that gives it away."""
    for finding in (record.finding for record in window.records):
        inside = (finding.time_ns - window.fault_ns + window.bit_ns / 2) / unit_ns
        after = bisect_left(bounds, inside)
        if "flag_bits" in finding.details and 0 < after < len(bounds):
            yield Span(bounds[after - 1], bounds[after], finding.severity)
