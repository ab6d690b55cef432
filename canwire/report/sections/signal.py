"""Draws the spread of edges within a bit. The tables beside it come from the check."""

from collections.abc import Iterator

from canwire.analysis.wire.signal.tables import PhaseQuality
from canwire.report.subject import Subject
from canwire_export.report.content import Histogram, Item, Mark, Span


def edge_spread(subject: Subject) -> Iterator[Item]:
    for bus in subject.buses:
        section = bus.sections.get("signal")
        if section is not None and isinstance(section.data, dict):
            for phase in section.data["phases"]:
                yield _histogram(subject.titled(phase.title, bus), phase)


def _histogram(title: str, phase: PhaseQuality) -> Histogram:
    """One bit, with the edges that open it, and the same again as they close it."""
    counts: dict[float, int] = {}
    for start, count in phase.to_recessive + phase.to_dominant:
        for boundary in (0, 1):
            place = round(100 * (boundary + start), 3)
            counts[place] = counts.get(place, 0) + count
    earliest, latest = phase.sample_points
    point = phase.recommended_point
    return Histogram(
        title=title,
        caption="Where edges fall. Green: sample points that receive every frame."
        if phase.judged
        else "Where edges fall, on a sample grid too coarse to judge by.",
        x_label="Place in the bit (%)",
        x_range=(-30, 130),
        bins=sorted(counts.items()),
        bin_width=100 * phase.bin_width,
        shades=[Span(100 * earliest, 100 * latest, "allowed")]
        * (phase.judged and earliest < latest),
        marks=[] if point is None else [Mark(100 * point, "allowed", "recommended")],
    )
