"""Draws what a scope trace shows: the volts behind each cause, levels, and eye diagrams."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from canwire.analysis.statistics import BusStatistics
from canwire.analysis.voltage import limits
from canwire.report.subject import Subject, first_lanes, unit_for
from canwire_export.report.content import Eye, Gauge, Item, Line, Mark, Span, Traces

if TYPE_CHECKING:
    from canwire.analysis.voltage.evidence import Evidence, Shown, Verdict
    from canwire.analysis.voltage.senders import Sender

_MOST_EYES = 12
_THRESHOLDS = Mark(limits.DOMINANT_ABOVE, "warning"), Mark(limits.RECESSIVE_BELOW, "warning")
_THRESHOLD_KEY = "a receiver's thresholds, 0.5 and 0.9 V", "warning"
# The title, and the dominant and the recessive figure, each with its limits.
_GAUGES = (
    ("CAN_H minus CAN_L", "dominant_v", limits.DOMINANT, "recessive_v", limits.RECESSIVE),
    ("CAN_H", "high_v", limits.DOMINANT_HIGH, "recessive_high_v", limits.RECESSIVE_WIRE),
    ("CAN_L", "low_v", limits.DOMINANT_LOW, "recessive_low_v", limits.RECESSIVE_WIRE),
)


def _measured(subject: Subject) -> Iterator[tuple[BusStatistics, "Evidence", Sequence["Verdict"]]]:
    for bus in subject.buses:
        if (section := bus.sections.get("voltages")) is not None:
            from canwire.analysis.voltage.tables import Voltages

            assert isinstance(section.data, Voltages)
            yield bus, *section.data.points


def behind_causes(subject: Subject) -> Iterator[Item]:
    for bus, evidence, verdicts in _measured(subject):
        for verdict in verdicts:
            for place, shown in enumerate(verdict.shown):
                title = (
                    f"For comparison: {shown.name}" if place else f"{verdict.cause}: {shown.name}"
                )
                caption = "" if place else verdict.message
                yield _trace(subject, subject.titled(title, bus), caption, evidence, shown)


def _trace(
    subject: Subject, title: str, caption: str, evidence: "Evidence", shown: "Shown"
) -> Traces:
    time_ns, offsets_ns, wires = shown.snapshot
    unit_ns, unit = unit_for(float(offsets_ns[-1]))
    xs, names = (offsets_ns / unit_ns).tolist(), evidence.tap.names
    panels = [(f"{names[0]} (V)", [Line(xs, wires[0].tolist(), "ink")])]
    legend = []
    if len(names) == 2:
        order = -1 if evidence.is_reversed else 1
        high, low = wires[::order]
        known = any(sender.levels.swing > limits.RECESSIVE_BELOW for sender in evidence.senders)
        roles = (" (CAN_H)", " (CAN_L)") if known else ("", "")
        legend = [*zip(map(str.__add__, names[::order], roles), ("data", "second"), strict=True)]
        panels = [
            ("Wires (V)", [Line(xs, high.tolist(), "data"), Line(xs, low.tolist(), "second")]),
            ("Difference (V)", [Line(xs, (high - low).tolist(), "ink")]),
        ]
    marked = evidence.has_true_volts
    return Traces(
        title=title,
        caption=caption,
        x_label=f"Time from {subject.seconds(time_ns):.6f} s ({unit})",
        x_range=(0, xs[-1]),
        panels=panels,
        limits=_THRESHOLDS * marked,
        legend=legend + [_THRESHOLD_KEY] * marked,
    )


def levels(subject: Subject) -> Iterator[Item]:
    for bus, evidence, _ in _measured(subject):
        senders = sorted(evidence.framed, key=lambda sender: sender.key or ())
        if senders and evidence.has_true_volts:
            yield from _gauges(subject, bus, evidence, senders)
        senders = [sender for sender in senders if sender.eye]
        if senders:
            eyes = sorted(senders, key=lambda sender: -_trouble(sender, evidence))[:_MOST_EYES]
            more = f" The {_MOST_EYES} worst of {len(senders):,} are drawn."
            yield (
                "Eye diagrams: some bits of each sender, laid over each other as a receiver times "
                "them."
                + " At the sample point, none may lie between the amber lines at 0.5 and 0.9 V."
                * evidence.has_true_volts
                + more * (len(senders) > _MOST_EYES)
            )
            yield from (_eye(subject, bus, evidence, one) for one in senders if one in eyes)


def _trouble(sender: "Sender", evidence: "Evidence") -> float:
    shape = sender.shape
    return (
        evidence.is_swapped(sender) + shape.rebound + shape.overshoot + 1 / max(0.1, sender.swing)
    )


def _gauges(
    subject: Subject, bus: BusStatistics, evidence: "Evidence", senders: Sequence["Sender"]
) -> Iterator[Item]:
    from canwire.analysis.voltage.tables import figures

    senders, note = first_lanes(senders)
    rows = [(sender.name, figures(sender, evidence)) for sender in senders]
    yield (
        "Levels against ISO 11898-2: dots are dominant, and rings recessive. Its limits, in green "
        "and grey, hold for a sender at its own ground, so red alone is no fault." + note
    )
    for title, dominant, allowed, recessive, at_rest in _GAUGES:
        yield Gauge(
            title=subject.titled(title, bus),
            x_label="Volts",
            rows=[(name, row[dominant], row[recessive]) for name, row in rows],
            shades=[Span(*allowed, "allowed"), Span(*at_rest, "info")],
        )


def _eye(subject: Subject, bus: BusStatistics, evidence: "Evidence", sender: "Sender") -> Eye:
    sign = -1 if evidence.is_reversed else 1
    return Eye(
        title=subject.titled(sender.name, bus) + ", swapped" * evidence.is_swapped(sender),
        x_label="Place in the bit (%)",
        y_label="Volts",
        x_range=(-25, 125),
        lines=[Line((100 * xs).tolist(), (sign * ys).tolist(), "data") for xs, ys in sender.eye],
        marks=[Mark(100 * sender.sample_point, "info", "sample point")],
        limits=_THRESHOLDS * evidence.has_true_volts,
    )
