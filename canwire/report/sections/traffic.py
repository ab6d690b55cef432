"""Load over time, payload signals, and the table of identifiers."""

import math
from collections.abc import Iterator, Sequence

from canwire.analysis.statistics import BusStatistics, IdStatistics, LoadStatistics
from canwire.report.subject import Row, Subject, count_cell, duration_cell, share_cell, table_of
from canwire_can.events import id_text
from canwire_can.kinds import INFO
from canwire_can.quantities import count_text, duration_text
from canwire_export.report.content import Envelope, Item, Mark, Stack

_MOST_STEPS = 130
_FEWEST_STEPS = 10
_NAMED_LAYERS = 6
_MOST_SIGNALS = 16
_MOST_IDS = 500


def load(subject: Subject) -> Iterator[Item]:
    for bus in subject.buses:
        if bus.load and bus.frames:
            yield _load_plot(subject, bus, bus.load)


def _load_plot(subject: Subject, bus: BusStatistics, load: LoadStatistics) -> Stack:
    bins = _bins_per_step(bus, load)
    span_ns = max(subject.statistics.end_ns - load.start_ns, load.bin_ns)
    if load.mean:  # to the end of the last frame, which matters in a short capture
        span_ns = max(1, round(sum(load.over_time) * load.bin_ns / load.mean))
    # The odd end joins the step before it: alone, a single frame in it would be a peak.
    firsts = range(0, max(1, span_ns // (bins * load.bin_ns)) * bins, bins)
    edges_ns = [*(first * load.bin_ns for first in firsts), span_ns]

    def steps(values: Sequence[float], scale: float) -> list[float]:
        sums = [sum(values[first : first + bins]) for first in firsts[:-1]]
        sums.append(sum(values[firsts[-1] :]))
        return [scale * total / (edges_ns[n + 1] - edges_ns[n]) for n, total in enumerate(sums)]

    caption = f"In steps of {duration_text(edges_ns[1])}. "
    if load.mean is None:
        layers = [("", steps(load.frames_over_time, 1e9))]
        caption += "The log does not tell the bit rate; give --bitrate to see the load."
    else:
        shares = _shares(subject, bus, load)
        layers = [(name, steps(values, 100 * load.bin_ns)) for name, values in shares]
        caption += f"Mean {load.mean:.1%}."
    if load.peak is not None and span_ns > load.window_ns:
        caption += f" The busiest {duration_text(load.window_ns)} had {load.peak:.1%}."
    top = max(map(sum, zip(*(values for _, values in layers), strict=True)))
    # Without CANopen, or over a few frames, a load above the limits may be no fault at all.
    faults = {
        g.first.finding.kind for g in subject.statistics.groups if g.first.finding.severity != INFO
    }
    judged = (bus.canopen and load.peak is not None) or "bus-load" in faults
    limits = {"warning": load.warning, "error": load.error} if judged and load.mean else {}
    return Stack(
        title=subject.titled("Frame rate" if load.mean is None else "Bus load", bus),
        caption=caption,
        x_label=subject.time_label,
        y_label="Frames per second" if load.mean is None else "Load (%)",
        x_range=subject.time_range,
        edges=[subject.seconds(load.start_ns + edge_ns) for edge_ns in edges_ns],
        layers=layers,
        # A limit far above the traffic would only flatten the picture.
        limits=[
            Mark(100 * share, tone, f"{tone} above {share:.0%}")
            for tone, share in limits.items()
            if 0 < 100 * share < 2 * top
        ],
    )


def _bins_per_step(bus: BusStatistics, load: LoadStatistics) -> int:
    """Whole SYNC periods where that can be: other steps draw a comb that the bus does not have."""
    count = len(load.frames_over_time)
    least = max(math.ceil(count / _MOST_STEPS), load.window_ns // load.bin_ns)
    most = max(1, count // _FEWEST_STEPS)
    if bus.sync and bus.sync.period:
        for bins in range(least, min(most, 4 * least) + 1):
            periods = bins * load.bin_ns / bus.sync.period.value
            if abs(periods - round(periods)) < 0.01 * periods:
                return bins
    return min(least, most)


def _shares(
    subject: Subject, bus: BusStatistics, load: LoadStatistics
) -> list[tuple[str, list[float]]]:
    """The busiest nodes, or else identifiers, and the rest."""
    named = [
        (subject.node_name(bus, node.node), node.load_over_time) for node in bus.nodes.values()
    ]
    named += [(_name(row), row.load_over_time) for row in bus.ids if row.node is None]
    named = sorted((each for each in named if each[1]), key=lambda each: -sum(each[1]))
    others = len(named) > _NAMED_LAYERS or bus.unlisted_frames
    named, label = named[:_NAMED_LAYERS], "the rest" if others else "broken frames and flags"
    columns = zip(load.over_time, *(values for _, values in named), strict=True)
    rest = [max(0.0, whole - sum(parts)) for whole, *parts in columns]
    return [*named, (label, rest)] if max(rest) > 1e-9 else named


def _name(row: IdStatistics) -> str:
    return f"{id_text(row.id, extended=row.extended)} {row.name}".strip()


def signals(subject: Subject) -> Iterator[Item]:
    found = [(bus, signal) for bus in subject.buses for signal in bus.signals]
    drawn = [(bus, signal) for bus, signal in found if signal.points]
    for bus, signal in drawn[:_MOST_SIGNALS]:
        limits = {"min": signal.allowed_min, "max": signal.allowed_max}
        _, lows, highs = zip(*signal.points, strict=True)
        yield Envelope(
            title=subject.titled(signal.name, bus),
            caption=f"{count_text(signal.count, 'value')} in "
            f"{id_text(signal.id, extended=signal.id > 0x7FF)}, "
            f"from {min(lows):g} to {max(highs):g} {signal.unit}",
            x_label=subject.time_label,
            y_label=signal.unit,
            x_range=subject.time_range,
            points=[(subject.seconds(at_ns), low, high) for at_ns, low, high in signal.points],
            limits=[Mark(at, "error", f"{n} {at:g}") for n, at in limits.items() if at is not None],
        )
    if names := [signal.name for _, signal in drawn[_MOST_SIGNALS:]]:
        yield f"Checked, but not drawn: {', '.join(names)}."
    if names := [signal.name for _, signal in found if not signal.points]:
        yield f"Configured, but never seen: {', '.join(names)}."


def identifiers(subject: Subject) -> Iterator[Item]:
    found = [(bus, row) for bus in subject.buses for row in bus.ids]
    busiest = {id(row) for _, row in sorted(found, key=lambda pair: -pair[1].frames)[:_MOST_IDS]}
    if found:
        rows = [_row(subject, bus, row) for bus, row in found if id(row) in busiest]
        yield table_of(rows, choices=("Bus", "Node"))
        if any(row.period for _, row in found):
            yield "The period is the median time between frames, and jitter its standard deviation."
    unlisted = sum(bus.unlisted_frames for bus in subject.buses)
    if unlisted := unlisted + sum(row.frames for _, row in found if id(row) not in busiest):
        yield f"Other identifiers, with {count_text(unlisted, 'frame')} in all, are not listed."


def _row(subject: Subject, bus: BusStatistics, row: IdStatistics) -> Row:
    period = row.period
    return {
        "Bus": bus.name if len(subject.buses) > 1 else "",
        "ID": id_text(row.id, extended=row.extended),
        "Name": row.name,
        "Node": subject.node_text(bus.name, row.node),
        "Frames": count_cell(row.frames),
        "Bytes": count_cell(row.length_bytes),
        "Period": duration_cell(period.median_ns if period else None),
        "Shortest": duration_cell(period.min_ns if period else None),
        "Longest": duration_cell(period.max_ns if period else None),
        "Jitter": duration_cell(period.deviation_ns if period and period.count > 1 else None),
        "Load": share_cell(row.load),
    }
