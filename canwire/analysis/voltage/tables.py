"""The voltages as tables, by identifier and by node, and what could not be judged."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from canwire.analysis.statistics import Section
from canwire.analysis.voltage import limits
from canwire.analysis.voltage.evidence import Evidence, Verdict
from canwire.analysis.voltage.probing import Kind
from canwire.analysis.voltage.senders import Sender, volts_text
from canwire.analysis.voltage.shape import medians
from canwire_can.quantities import count_text, rate_text

TITLE = "Voltages"
# JSON key, heading and format.
_COLUMNS = (
    ("dominant_v", "dominant", ".2f"),
    ("recessive_v", "recessive", ".2f"),
    ("high_v", "CAN_H", ".2f"),
    ("low_v", "CAN_L", ".2f"),
    ("common_v", "common", ".2f"),
    ("margin_v", "margin", ".2f"),
    ("rise_ns", "rise", ",.0f"),
    ("fall_ns", "fall", ",.0f"),
    ("overshoot", "over", ".0%"),
    ("settling_ns", "settling", ",.0f"),
)
_UNITS = "In volts and ns. Margin: to 0.9 and 0.5 V, at the worst sample point. Over: overshoot."
# Ringing on a few metres of cable takes 100 ns or so a period.
_COARSEST_NS = 60
_NOISIEST = 0.08


@dataclass(frozen=True)
class Voltages:
    senders: list[dict[str, object]]
    points: tuple[Evidence, Sequence[Verdict]]
    """For the report's plots."""


def figures(sender: Sender, evidence: Evidence) -> dict[str, float]:
    """As the bus has it, so that a swapped sender is negative. NaN for what is not known."""
    levels, shape = sender.levels, sender.shape
    alone = len(evidence.tap.names) == 1
    if evidence.is_swapped(sender) or (alone and sender.is_reversed):
        levels = levels.exchanged()
    margins = sender.weakest - limits.DOMINANT_ABOVE, limits.RECESSIVE_BELOW - sender.strongest
    if evidence.is_swapped(sender):
        margins = levels.dominant - limits.DOMINANT_ABOVE, margins[1]
    wires = {
        "high_v": levels.high,
        "low_v": levels.low,
        "common_v": levels.common,
        "recessive_high_v": levels.recessive_high,
        "recessive_low_v": levels.recessive_low,
        "idle_common_v": levels.rest_common,
    }
    edges = shape._asdict() | {"settling_ns": max(shape.settling_ns, shape.ringing_ns)}
    del edges["flat_ripple"]
    return {
        "dominant_v": levels.dominant,
        "recessive_v": levels.recessive,
        **(dict.fromkeys(wires, math.nan) if alone else wires),
        "margin_v": min(margins) if sender.probing.is_true else math.nan,
        **(dict.fromkeys(edges, math.nan) if sender.probing.kind is Kind.ALIKE else edges),
    }


def sections(evidence: Evidence, verdicts: Sequence[Verdict]) -> dict[str, Section]:
    senders = sorted(evidence.senders, key=lambda sender: (not sender.key, sender.key or ()))
    rows = [figures(sender, evidence) for sender in senders]
    data: list[dict[str, object]] = [
        {"id": one.key and one.key[0], "extended": one.key and one.key[1], "node": one.node}
        | {"frames": one.frames, "swapped": evidence.is_swapped(one), **row}
        for one, row in zip(senders, rows, strict=True)
    ]
    headings = ("frames", *(heading for _, heading, _ in _COLUMNS))
    by_id = Section(
        title=TITLE,
        columns=("ID", *headings),
        rows=[
            (one.name.partition(" (")[0], f"{one.frames:,}", *_cells(row))
            for one, row in zip(senders, rows, strict=True)
        ],
        notes=[_note(evidence)],
        data=Voltages(data, (evidence, verdicts)),
    )
    nodes = defaultdict(list)
    for sender, row in zip(senders, rows, strict=True):
        if sender.node is not None:
            nodes[sender.node].append((sender.frames, row))
    joined = {node: _joined(own) for node, own in sorted(nodes.items())}
    by_node = Section(
        title=f"{TITLE} by node",
        columns=("node", *headings),
        rows=[(str(node), f"{row['frames']:,}", *_cells(row)) for node, row in joined.items()],
        minor=not verdicts,
        data=[{"node": node, **row} for node, row in joined.items()],
    )
    return {"voltages": by_id} | ({"voltages_by_node": by_node} if joined else {})


def _joined(own: list[tuple[int, dict[str, float]]]) -> dict[str, float]:
    keys = list(own[0][1])
    row = dict(zip(keys, medians([tuple(row.values()) for _, row in own], len(keys)), strict=True))
    worst = min(row["margin_v"] for _, row in own)
    return {"frames": sum(frames for frames, _ in own), **row, "margin_v": worst}


def _cells(row: dict[str, float]) -> Iterator[str]:
    for key, _, form in _COLUMNS:
        if math.isnan(value := row[key]):
            yield ""
        elif key in ("rise_ns", "fall_ns") and value < 1.5 * row["sample_ns"]:
            yield f"<{1.5 * row['sample_ns']:{form}}"
        else:
            yield f"{round(value, 2) + 0:{form}}"


def _note(evidence: Evidence) -> str:
    names = evidence.tap.names[:: -1 if evidence.is_reversed else 1]
    if not evidence.senders:
        return f"{' and '.join(names)} are mostly at {volts_text(evidence.tap.rest)}."
    levels = evidence.framed[0].levels
    if len(names) == 1 or evidence.of_kind(Kind.ALIKE, Kind.WIRE, Kind.LOGIC):
        return "In volts and ns."
    if not evidence.on_pair:
        return f"In volts and ns, with {names[0]} as CAN_H."
    low_supply = (
        evidence.framed[0].probing.is_true and 1.4 < levels.common <= levels.rest_common < 2.35
    )
    idle = volts_text([levels.rest_common]) + ", as with 3.3 V transceivers" * low_supply
    return f"{_UNITS} CAN_H is {names[0]}, and idles at {idle}."


def not_checked(evidence: Evidence, verdicts: Sequence[Verdict], unmeasured: int) -> Iterator[str]:
    if unmeasured:
        yield f"voltages: {count_text(unmeasured, 'frame')} of CAN XL or of further senders"
    if any(verdict.hides and verdict.cause == "wiring-fault" for verdict in verdicts):
        yield "termination and reflections: mend the wiring first"
    elif not evidence.senders:
        if not verdicts:
            yield "the cable: no pulse to measure, and an idle pair looks like a shorted one"
    else:
        busiest = max(evidence.framed, key=lambda sender: sender.frames)
        if busiest.probing.kind is Kind.ONE_SIDED:
            flat = evidence.tap.names[busiest.is_reversed ^ busiest.levels.flatter_wire]
            yield f"the cable: {flat} is flat; if it is on a CAN wire, that wire is shorted"
        elif busiest.probing.doubt:
            yield busiest.probing.doubt
        if busiest.probing.is_pair and busiest.shape.sample_ns > _COARSEST_NS:
            rate = rate_text(1e9 / busiest.shape.sample_ns, "S/s")
            yield f"short reflections: {rate} is too slow; record at 50 MS/s or more"
        if busiest.probing.is_pair and busiest.levels.noise > _NOISIEST * busiest.levels.swing:
            yield "small overshoots: the trace is too noisy"
        if busiest.probing.is_true and math.isnan(busiest.weakest) and busiest.key:
            yield "margin to the thresholds: too few samples a bit"
