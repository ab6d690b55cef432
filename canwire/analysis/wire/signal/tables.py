"""Signal quality as tables: by identifier, by node, and by likely transmitter."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from canwire.analysis.statistics import Section
from canwire.analysis.wire.signal import limits
from canwire.analysis.wire.signal.measure import Estimate, Measure, Phase, Quality
from canwire.analysis.wire.signal.pulses import BINS_PER_BIT
from canwire_can.events import id_text
from canwire_can.quantities import count_text, rate_text

TITLE = "Signal quality"
NOMINAL, DATA, XL = "nominal", "data", "xl"
_PHASE_NAMES = {NOMINAL: "Nominal", DATA: "FD data", XL: "XL data"}
_COLUMNS = ("frames", "bit rate", "clock (ppm)", "asymmetry (ns)", "sample points", "glitches")
_MOST_NAMED_IDS = 12
# One transceiver varies by this much, with the bit pattern.
_ASYMMETRY_SLACK_NS = 10


@dataclass(kw_only=True)
class Sender:
    """Whoever sends one identifier, in one phase. `node` is known only from CANopen."""

    id: int
    extended: bool
    remote: bool
    phase: str
    measure: Measure
    among: Phase
    node: int | None = None
    kinds: set[str] = field(default_factory=set)
    """The kinds of finding that it has."""
    levels: tuple[Estimate, ...] = ()
    """On a scope trace: its swing, and how far it moves the common mode."""

    @property
    def name(self) -> str:
        return id_text(self.id, extended=self.extended) + " remote" * self.remote

    def quality(self) -> Quality:
        return self.measure.quality(self.among.offset.ticks)


@dataclass(frozen=True, kw_only=True)
class PhaseQuality:
    """All frames at one rate. Edges are counted by share of a bit, as (start, count)."""

    phase: str
    bitrate: float
    judged: bool
    sample_points: tuple[float, float]
    recommended_point: float | None
    bin_width: float
    to_recessive: list[tuple[float, int]]
    to_dominant: list[tuple[float, int]]

    @property
    def title(self) -> str:
        return f"{_PHASE_NAMES[self.phase]} phase, {rate_text(self.bitrate)}"


def estimate_text(estimate: Estimate) -> str:
    return f"{round(estimate.value):+,} ± {max(1, round(estimate.uncertainty)):,}"


def points_text(points: tuple[float, float]) -> str:
    return f"{points[0]:.0%} to {points[1]:.0%}" if points[0] < points[1] else "none"


def _cells(quality: Quality) -> tuple[str, ...]:
    judged = limits.can_judge(quality)
    return (
        f"{quality.frames:,}",
        rate_text(quality.true_bitrate),
        estimate_text(quality.clock_ppm),
        estimate_text(quality.asymmetry_ns),
        points_text(quality.sample_points) if judged else "",
        f"{quality.glitches:,}" if quality.glitches else "",
    )


def _as_json(quality: Quality) -> dict[str, object]:
    return vars(quality) | {
        "clock_ppm": round(quality.clock_ppm.value, 1),
        "clock_uncertainty_ppm": round(quality.clock_ppm.uncertainty, 1),
        "asymmetry_ns": round(quality.asymmetry_ns.value, 1),
        "asymmetry_uncertainty_ns": round(quality.asymmetry_ns.uncertainty, 1),
        "sample_points": [round(point, 3) for point in quality.sample_points],
    }


def sections(
    senders: Sequence[Sender], spreads: Mapping[tuple[str, float], Phase], unlisted: int
) -> dict[str, Section]:
    senders = sorted(senders, key=lambda one: (not one.kinds, -one.measure.frames, one.id))
    qualities = [sender.quality() for sender in senders]
    phases, notes = [], []
    fd_bus = any(phase != NOMINAL for phase, _ in spreads)
    for (phase, bit_ticks), spread in spreads.items():
        parts = [
            one.measure
            for one in senders
            if (one.phase, one.measure.bit_ticks) == (phase, bit_ticks)
        ]
        if not parts:
            continue
        whole = Measure.joined(parts).quality(spread.offset.ticks)
        phases.append(_phase_quality(phase, whole, spread, fd_bus=fd_bus))
        notes.append(_phase_note(phases[-1], whole))
        if offset_ns := spread.offset.ticks * parts[0].tick_ns / 2:
            notes[-1] += (
                f" Every pulse is off by {offset_ns:+.0f} ns whatever its length, which points to "
                "the recorder; that was taken out."
            )
    groups = _transmitters(senders, qualities)
    notes += _group_notes(groups, len(senders))
    if unlisted:
        notes.append(f"{count_text(unlisted, 'frame')} of further identifiers were not measured.")
    pairs = list(zip(senders, qualities, strict=True))
    data = {
        "ids": [
            {"id": one.id, "extended": one.extended, "remote": one.remote, "node": one.node}
            | {"phase": one.phase, **_as_json(quality)}
            for one, quality in pairs
        ],
        "phases": phases,
        "transmitters": [sorted({one.id for one in group}) for group in groups],
    }
    rows = [(one.name, *_cells(quality)) for one, quality in pairs]
    minor = not any(sender.kinds for sender in senders)
    by_id = Section(
        title=TITLE, columns=("ID", *_COLUMNS), rows=rows, notes=notes, minor=minor, data=data
    )
    by_node = _by_node(senders)
    return {"signal": by_id} | ({"signal_by_node": by_node} if by_node.rows else {})


def _by_node(senders: Sequence[Sender]) -> Section:
    parts = defaultdict(list)
    for sender in senders:
        if sender.node is not None:
            parts[sender.node, sender.measure.bit_ticks].append(sender)
    nodes = [
        (node, replace(own[0], measure=Measure.joined([one.measure for one in own])).quality())
        for (node, _), own in sorted(parts.items())
    ]
    return Section(
        title=f"{TITLE} by node",
        columns=("node", *_COLUMNS),
        rows=[(str(node), *_cells(quality)) for node, quality in nodes],
        minor=not any(sender.kinds for sender in senders),
        data=[{"node": node, **_as_json(quality)} for node, quality in nodes],
    )


def _phase_quality(phase: str, whole: Quality, spread: Phase, *, fd_bus: bool) -> PhaseQuality:
    judged = limits.can_judge(whole)
    point = limits.recommended_point(whole, data_phase=phase != NOMINAL, fd_bus=fd_bus)
    to_recessive, to_dominant = (
        [((number - 0.5) / BINS_PER_BIT - 1, count) for number, count in enumerate(counts) if count]
        for counts in (spread.to_recessive, spread.to_dominant)
    )
    return PhaseQuality(
        phase=phase,
        bitrate=whole.bitrate,
        judged=judged,
        sample_points=whole.sample_points,
        recommended_point=round(point, 3) if judged else None,
        bin_width=1 / BINS_PER_BIT,
        to_recessive=to_recessive,
        to_dominant=to_dominant,
    )


def _phase_note(phase: PhaseQuality, whole: Quality) -> str:
    if phase.recommended_point is None:
        return (
            f"{phase.title}: the sample rate is too low to judge asymmetry and sample points "
            f"({whole.samples_per_bit:.2g} samples a bit); record at "
            f"{rate_text(20 * phase.bitrate, 'S/s')} or more."
        )
    text = f"{phase.title}: no one sample point receives every frame."
    if phase.sample_points[0] < phase.sample_points[1]:
        text = (
            f"{phase.title}: sample points from {points_text(phase.sample_points)} receive every "
            f"frame at the probe; {100 * phase.recommended_point:.3g}% is recommended."
        )
    lowest, highest, _ = limits.asymmetry_limits_ns(whole.bitrate, xl=phase.phase == XL)
    asymmetry = whole.asymmetry_ns
    if not lowest <= asymmetry.value <= highest and not asymmetry.likely.is_outside(
        lowest, highest
    ):
        text += " The sample rate is too low to tell whether asymmetry is within its limit."
    return text


def _transmitters(senders: Sequence[Sender], qualities: Sequence[Quality]) -> list[list[Sender]]:
    """The best measured identifier founds a group. One that suits several groups joins none."""
    groups: list[tuple[Quality, list[Sender]]] = []
    pairs = zip(senders, qualities, strict=True)
    for sender, quality in sorted(pairs, key=lambda pair: pair[1].clock_ppm.uncertainty):
        suited = [
            members
            for founder, members in groups
            if founder.clock_ppm.overlaps(quality.clock_ppm)
            and founder.asymmetry_ns.overlaps(quality.asymmetry_ns, slack=_ASYMMETRY_SLACK_NS)
            and all(map(Estimate.overlaps, members[0].levels, sender.levels))
        ]
        if not suited:
            groups.append((quality, [sender]))
        elif len(suited) == 1:
            suited[0].append(sender)
    return [members for _, members in groups]


def _group_notes(groups: Sequence[Sequence[Sender]], total: int) -> Iterator[str]:
    if len(groups) == 1:
        if total > 1:
            yield "No two identifiers differ in clock or asymmetry by more than the uncertainty."
        return
    for number, group in enumerate(groups[:_MOST_NAMED_IDS], 1):
        names = sorted({sender.name for sender in group})
        listed = ", ".join(names[:_MOST_NAMED_IDS])
        if len(names) > _MOST_NAMED_IDS:
            listed += f" and {len(names) - _MOST_NAMED_IDS:,} more"
        founder = group[0].quality()
        volts = "".join(f", {abs(level.value):.2f} V" for level in group[0].levels[:1])
        yield (
            f"Likely transmitter {number} ({estimate_text(founder.clock_ppm)} ppm, "
            f"{estimate_text(founder.asymmetry_ns)} ns{volts}): {listed}."
        )
    rest = total - sum(map(len, groups[:_MOST_NAMED_IDS]))
    caveat = "Transmitters that are alike within the uncertainty look like one."
    yield caveat + f" {rest:,} more could not be placed among these." * bool(rest)
