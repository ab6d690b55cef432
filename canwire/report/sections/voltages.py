"""Draws what a scope trace shows: the volts behind each cause, levels, and eye diagrams."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from canwire.analysis.statistics import BusStatistics
from canwire.analysis.voltage import limits
from canwire.report.subject import Subject, first_lanes, unit_for
from canwire_export.report.content import Eye, Gauge, Item, Line, Mark, Span, Traces

if TYPE_CHECKING:
    from canwire.analysis.voltage.evidence import Evidence, Verdict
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
        order = -1 if evidence.is_reversed else 1
        names = evidence.tap.names[::order]
        if any(sender.levels.swing > limits.RECESSIVE_BELOW for sender in evidence.senders):
            names = tuple(map("{} ({})".format, names, ("CAN_H", "CAN_L")))
        legend = [*zip(names, ("data", "second"), strict=True)] if len(names) == 2 else []
        for verdict in verdicts:
            traces = [shown.snapshot.wires[::order] for shown in verdict.shown]
            for place, shown in enumerate(verdict.shown):
                time_ns, offsets_ns, _ = shown.snapshot
                unit_ns, unit = unit_for(float(offsets_ns[-1]))
                xs = (offsets_ns / unit_ns).tolist()
                title = f"{'For comparison' if place else verdict.cause}: {shown.name}"
                yield Traces(
                    title=subject.titled(title, bus),
                    caption="On the same scale." if place else verdict.message,
                    x_label=f"Time from {subject.seconds_text(time_ns)} s ({unit})",
                    x_range=(0, xs[-1]),
                    panels=_panels(xs, traces, place, evidence),
                    limits=_THRESHOLDS * evidence.has_true_volts,
                    legend=legend + [_THRESHOLD_KEY] * evidence.has_true_volts,
                )


def _panels(
    xs: list[float], traces: Sequence[Any], place: int, evidence: "Evidence"
) -> list[tuple[str, list[Line], tuple[float, float]]]:
    """Of one of the traces, on a scale that suits them all."""
    high, low = traces[place]
    difference = [Line(xs, (high - low).tolist(), "ink")]
    span = _range([one[0] - one[1] for one in traces], evidence)
    if len(evidence.tap.names) == 1:
        return [("Volts", difference, span)]
    wires = [Line(xs, high.tolist(), "data"), Line(xs, low.tolist(), "second")]
    return [("Wires (V)", wires, _range(traces, None)), ("Difference (V)", difference, span)]


def _range(arrays: Sequence[Any], evidence: "Evidence | None") -> tuple[float, float]:
    """With the thresholds, if they are drawn. The noise on a flat line must not fill the plot."""
    ends = [float(end) for array in arrays for end in (array.min(), array.max())]
    ends += [0, limits.DOMINANT_ABOVE] * bool(evidence and evidence.has_true_volts)
    margin = max(0.08 * (max(ends) - min(ends)), 0.06 * max(map(abs, ends)), 0.02)
    return min(ends) - margin, max(ends) + margin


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
                "Eye diagrams: bits of each sender, laid over each other."
                + " At the sample point, none may lie between the amber lines at 0.5 and 0.9 V."
                * evidence.has_true_volts
                + more * (len(senders) > _MOST_EYES)
            )
            sign = -1 if evidence.is_reversed else 1
            y_range = _range([sign * line[1] for one in eyes for line in one.eye], evidence)
            for sender in filter(eyes.__contains__, senders):
                yield _eye(subject.titled(sender.name, bus), evidence, sender, y_range)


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


def _eye(title: str, evidence: "Evidence", sender: "Sender", y_range: tuple[float, float]) -> Eye:
    sign = -1 if evidence.is_reversed else 1
    return Eye(
        title=title + ", swapped" * evidence.is_swapped(sender),
        x_label="Place in the bit (%)",
        y_label="Volts",
        x_range=(-25, 125),
        y_range=y_range,
        lines=[Line((100 * xs).tolist(), (sign * ys).tolist(), "data") for xs, ys in sender.eye],
        marks=[Mark(100 * sender.sample_point, "info", "sample point")],
        limits=_THRESHOLDS * evidence.has_true_volts,
    )
