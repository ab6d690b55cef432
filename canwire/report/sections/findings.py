"""The causes, and the findings: the few that matter, and all of them."""

from collections import defaultdict
from collections.abc import Iterator

from canwire.analysis.statistics import FindingGroup, FindingRecord
from canwire.report.subject import Row, Subject, count_cell, table_of
from canwire_can.events import Finding, id_text
from canwire_can.kinds import INFO, SEVERITIES
from canwire_can.quantities import count_text
from canwire_export.listing import time_text
from canwire_export.report.content import Callout, Cell, Item, Lanes, Span

_MOST_CALLOUTS = 5


def what_matters(subject: Subject) -> Iterator[Item]:
    for cause in subject.causes:
        bus = f"bus {cause.bus}" * (len(subject.statistics.buses) > 1)
        symptoms = subject.symptoms_of(cause)
        yield Callout(
            severity=cause.severity,
            title=f"Cause: {cause.cause}",
            place=_listed(cause.confidence, subject.moment("from", cause.time_ns), bus),
            text=cause.message,
            points=[*cause.evidence, *[f"symptoms: {symptoms}"] * bool(symptoms)],
            advice=cause.remedy,
        )
    shown = [group for group in subject.leading(_MOST_CALLOUTS) if _is_fault(group)]
    yield from (_callout(subject, group) for group in shown)
    if rest := sum(group.count for group in subject.besides(shown) if _is_fault(group)):
        yield f"And {count_text(rest, 'more fault')}; see Findings."
    if lines := subject.statistics.not_checked:
        yield Callout(
            severity=INFO, title="Not checked", place="", text="", points=lines, advice=""
        )


def _listed(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def _is_fault(group: FindingGroup) -> bool:
    return group.first.finding.severity != INFO


def _callout(subject: Subject, group: FindingGroup) -> Callout:
    finding, packet = group.first.finding, group.first.packet
    place = _listed(
        subject.moment("at", finding.time_ns),
        f"packet {packet}" * (packet is not None),
        f"bus {finding.bus}" * (len(subject.statistics.buses) > 1),
    )
    if group.count > 1:
        place = f"{group.count:,} times: first {place}" + subject.moment("; last at", group.last_ns)
    return Callout(
        severity=finding.severity,
        title=finding.kind,
        place=place,
        text=finding.message,
        advice=subject.remedy_for(finding),
    )


def listing(subject: Subject) -> Iterator[Item]:
    statistics = subject.statistics
    if not statistics.findings:
        return
    yield _timeline(subject)
    rows = [_row(subject, record) for record in statistics.findings]
    yield table_of(rows, choices=("Severity", "Kind", "Node", "Bus"))
    yield "Packet numbers are Wireshark's, in the pcapng that the same command writes with -o."
    if statistics.unlisted_findings:
        yield (
            f"Only the first of each kind are drawn and listed. {statistics.unlisted_findings:,} "
            "more count in the verdict; --json and -o have them all."
        )


def _timeline(subject: Subject) -> Lanes:
    lanes, groups = defaultdict[str, list[Span]](list), subject.statistics.groups
    for record in subject.statistics.findings:
        at = subject.seconds(record.finding.time_ns)
        lanes[record.finding.kind].append(Span(at, at, record.finding.severity))
    # Repeats are folded and long lists are cut, but a fault must not seem to have stopped.
    last_ns = {g.first.finding.kind: g.last_ns for g in sorted(groups, key=lambda g: g.last_ns)}
    for kind, spans in lanes.items():
        if (last := subject.seconds(last_ns.get(kind, 0))) > spans[-1].end:
            spans.append(Span(spans[-1].end, last, "pale"))
    goes_on = any(spans[-1].tone == "pale" for spans in lanes.values())
    folded = any(record.count > 1 for record in subject.statistics.findings)
    return Lanes(
        title="When they happened",
        caption="A finding that repeats is drawn where it began." * folded,
        x_label=subject.time_label,
        x_range=subject.time_range,
        lanes=list(lanes.items()),
        legend=[("it goes on, up to the last one", "pale")] * goes_on,
    )


def _row(subject: Subject, record: FindingRecord) -> Row:
    finding = record.finding
    time = Cell(subject.seconds_text(finding.time_ns), subject.seconds(finding.time_ns))
    return {
        "Time (s)": time if subject.statistics.timed else "",
        "UTC": time_text(finding.time_ns)[len("2000-01-01 ") :] if subject.origin_ns else "",
        "Packet": Cell("") if record.packet is None else Cell(str(record.packet), record.packet),
        "Bus": finding.bus if len(subject.statistics.buses) > 1 else "",
        "Severity": Cell(finding.severity, -SEVERITIES.index(finding.severity), finding.severity),
        "Kind": finding.kind,
        "Node": subject.node_text(finding.bus, finding.node),
        "ID": _id_text(finding),
        "Times": count_cell(record.count if record.count > 1 else None),
        "Message": finding.message,
    }


def _id_text(finding: Finding) -> str:
    if finding.id is None:
        return ""
    extended = finding.frame.extended if finding.frame else finding.details.get("extended")
    return id_text(finding.id, extended=bool(extended) or finding.id > 0x7FF)
