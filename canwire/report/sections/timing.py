"""The map of PDO slots, and histograms of periods and delays."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from canwire.analysis.configuration.expectations import ORIGIN_TEXTS
from canwire.analysis.statistics import BusStatistics, Expected, PdoStatistics, Spread
from canwire.report.subject import Subject, first_lanes, unit_for
from canwire_can.events import id_text
from canwire_can.quantities import duration_text
from canwire_canopen.services import HEARTBEAT_BASE, SDO_RESPONSE_BASE, TX
from canwire_export.report.content import Histogram, Item, Lanes, Mark, Span

_USUAL_SLOTS, _MOST_SLOTS = 20, 240
_MOST_HISTOGRAMS = 12
_FEWEST_VALUES = 5
_BARS = 40


def pdo_slots(subject: Subject) -> Iterator[Item]:
    for bus in subject.buses:
        if cyclic := [pdo for pdo in bus.pdos if pdo.every_syncs and pdo.start_slot]:
            yield _slot_map(subject, bus, cyclic)
        if delayed := [pdo for pdo in bus.pdos if pdo.delay]:
            yield _delays(subject, bus, delayed)


def _pdo_name(subject: Subject, bus: BusStatistics, pdo: PdoStatistics) -> str:
    way = "of" if pdo.direction == TX else "to"
    return f"{pdo.name} {way} {subject.node_name(bus, pdo.node)}"


def _slot_map(subject: Subject, bus: BusStatistics, pdos: list[PdoStatistics]) -> Lanes:
    turns = [(pdo.start_slot or 1, pdo.every_syncs.value) for pdo in pdos if pdo.every_syncs]
    overflow = bus.sync.overflow if bus.sync else None
    fewest = overflow.value if overflow else _USUAL_SLOTS
    slots = min(max(math.lcm(*(gap for _, gap in turns)), fewest), _MOST_SLOTS)
    taken = [range(start, slots + 1, gap) for start, gap in turns]
    per_slot = Counter(slot for own in taken for slot in own)
    counts = [per_slot[slot] for slot in range(1, slots + 1)]
    caption = f"PDOs in the fullest slot: {max(counts)}; in the emptiest: {min(counts)}."
    if max(counts) > min(counts) + 1:
        caption += " canwire balance proposes start slots that even this out."
    lanes, note = first_lanes(
        [
            (_pdo_name(subject, bus, pdo), [Span(slot - 0.42, slot + 0.42, "data") for slot in own])
            for pdo, own in zip(pdos, taken, strict=True)
        ]
    )
    return Lanes(
        title=subject.titled("Which SYNC each PDO follows", bus),
        caption=caption + note,
        x_label="Slot, by the SYNC counter" if overflow else "Slot, counted from the first SYNC",
        x_range=(0.4, slots + 0.6),
        lanes=lanes,
        whole_numbers=True,
    )


def _delays(subject: Subject, bus: BusStatistics, pdos: list[PdoStatistics]) -> Lanes:
    window = bus.sync.window if bus.sync else None
    delays = [(_pdo_name(subject, bus, pdo), pdo.delay) for pdo in pdos if pdo.delay]
    drawn, note = first_lanes(sorted(delays, key=lambda pair: pair[1].median_ns))
    longest_ns = max(window.value if window else 1, *(delay.max_ns for _, delay in drawn))
    unit_ns, unit = unit_for(longest_ns)

    def spans(delay: Spread) -> list[Span]:
        median = delay.median_ns / unit_ns
        whole = Span(delay.min_ns / unit_ns, delay.max_ns / unit_ns, "pale")
        return [whole, Span(median, median, "data")]

    return Lanes(
        title=subject.titled("How long after SYNC", bus),
        caption=note.strip(),
        x_label=f"Delay ({unit})",
        x_range=(0, 1.06 * longest_ns / unit_ns),
        lanes=[(name, spans(delay)) for name, delay in drawn],
        marks=[Mark(window.value / unit_ns, "error", "end of the window")] if window else [],
        legend=[("median", "data"), ("earliest to latest", "pale")],
    )


class _Measured(NamedTuple):
    title: str
    quantity: str
    id: int
    spread: Spread | None
    expected: Expected | None = None
    jitter: Expected | None = None
    limit: Expected | None = None


def jitter(subject: Subject) -> Iterator[Item]:
    faulty = {(record.finding.bus, record.finding.id) for record in subject.statistics.findings}
    found = [
        (bus, measured, measured.spread)
        for bus in subject.buses
        for measured in _measured(subject, bus)
        if measured.spread and measured.spread.count >= _FEWEST_VALUES
    ]
    found.sort(key=lambda each: (each[1].title != "SYNC", (each[0].name, each[1].id) not in faulty))
    for bus, measured, spread in found[:_MOST_HISTOGRAMS]:
        yield _histogram(subject, bus, measured, spread)
    if len(found) > _MOST_HISTOGRAMS:
        yield (
            f"{_MOST_HISTOGRAMS} of {len(found):,} are drawn, those with findings first. "
            "The table of identifiers has the periods of the others."
        )


def _measured(subject: Subject, bus: BusStatistics) -> Iterator[_Measured]:
    own = list(_of_canopen(subject, bus))
    yield from own
    covered = {measured.id for measured in own if measured.spread}
    for row in sorted(bus.ids, key=lambda row: -row.frames):
        period = row.period
        periodic = period and abs(period.mean_ns - period.median_ns) < 0.25 * period.median_ns
        if periodic and (row.extended or row.id not in covered):
            title = f"{id_text(row.id, extended=row.extended)} {row.name}"
            yield _Measured(title, "Period", row.id, period)


def _of_canopen(subject: Subject, bus: BusStatistics) -> Iterator[_Measured]:
    if sync := bus.sync:
        yield _Measured("SYNC", "Period", sync.id, sync.gaps, sync.period, sync.jitter)
    for pdo in bus.pdos:
        name, window = _pdo_name(subject, bus, pdo), sync.window if sync else None
        yield _Measured(name, "Delay after SYNC", pdo.id, pdo.delay, limit=window)
    for number, node in bus.nodes.items():
        name = subject.node_name(bus, number)
        expected = node.heartbeat_gaps, node.heartbeat_period, node.heartbeat_jitter
        yield _Measured(f"Heartbeat of {name}", "Period", HEARTBEAT_BASE + number, *expected)
        identifier = SDO_RESPONSE_BASE + number
        yield _Measured(f"SDO server of {name}", "Response time", identifier, node.sdo_response)


def _histogram(
    subject: Subject, bus: BusStatistics, measured: _Measured, spread: Spread
) -> Histogram:
    unit_ns, unit = unit_for(spread.max_ns)
    caption = f"{spread.count:,} values, {duration_text(spread.min_ns)} to "
    caption += duration_text(spread.max_ns)
    marks, shades, bounds_ns = [], [], [spread.min_ns, spread.max_ns]
    if expected := measured.expected:
        stray_ns = measured.jitter.value if measured.jitter else 0
        low_ns, high_ns = expected.value - stray_ns, expected.value + stray_ns
        bounds_ns += [low_ns, high_ns]
        label = duration_text(expected.value) + f" ± {duration_text(stray_ns)}" * bool(stray_ns)
        marks.append(Mark(expected.value / unit_ns, "allowed"))
        shades.append(Span(low_ns / unit_ns, high_ns / unit_ns, "allowed"))
        caption += f"; expected {label}, {ORIGIN_TEXTS[expected.origin]}"
    if measured.limit and measured.limit.value < 1.2 * spread.max_ns:
        bounds_ns.append(measured.limit.value)
        marks.append(Mark(measured.limit.value / unit_ns, "error", "window"))
    # A bar is a whole number of steps, and a log's coarse time stamps make no gaps between bars.
    step_ns = max(spread.bin_ns, subject.statistics.resolution_ns)
    span_ns = max(max(bounds_ns) - min(bounds_ns), 8 * step_ns, spread.max_ns // 500)
    bar_ns = step_ns * math.ceil(span_ns / _BARS / step_ns)
    shift_ns = step_ns // 2 if step_ns > spread.bin_ns else 0  # centres a bar on its time stamp
    bars = Counter[int]()
    for start_ns, count in spread.bins:
        bars[(start_ns + spread.bin_ns // 2 + shift_ns) // bar_ns] += count
    middle_ns, half_ns = (min(bounds_ns) + max(bounds_ns)) / 2, 0.55 * span_ns + bar_ns
    return Histogram(
        title=subject.titled(measured.title, bus),
        caption=caption,
        x_label=f"{measured.quantity} ({unit})",
        y_label="Count",
        x_range=((middle_ns - half_ns) / unit_ns, (middle_ns + half_ns) / unit_ns),
        bins=[((bar * bar_ns - shift_ns) / unit_ns, count) for bar, count in sorted(bars.items())],
        bin_width=bar_ns / unit_ns,
        marks=marks,
        shades=shades,
    )
