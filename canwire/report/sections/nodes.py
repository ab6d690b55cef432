"""Each node's NMT states over time, and its figures."""

from collections.abc import Iterator

from canwire.analysis.statistics import BusStatistics, NodeStatistics
from canwire.report import subject as cells
from canwire.report.subject import Row, Subject, first_lanes, table_of
from canwire_export.report.content import Item, Lanes, Span

_STATES = ("boot-up", "pre-operational", "operational", "stopped", "lost")


def states(subject: Subject) -> Iterator[Item]:
    for bus in subject.buses:
        nodes, note = first_lanes([node for node in bus.nodes.values() if node.states])
        lanes = [(subject.node_name(bus, n.node), list(_spans(subject, n))) for n in nodes]
        seen = {span.tone for _, spans in lanes for span in spans}
        if lanes:
            yield Lanes(
                title=subject.titled("NMT states", bus),
                caption="Blank until a node's state is known." + note,
                x_label=subject.time_label,
                x_range=subject.time_range,
                lanes=lanes,
                legend=[(state, state) for state in _STATES if state in seen],
            )
        if bus.nodes:
            yield table_of([_row(subject, bus, node) for node in bus.nodes.values()])


def _spans(subject: Subject, node: NodeStatistics) -> Iterator[Span]:
    ends_ns = [time_ns for time_ns, _ in node.states[1:]] + [subject.statistics.end_ns]
    for (start_ns, state), end_ns in zip(node.states, ends_ns, strict=True):
        if state in _STATES:  # boot-up lasts no time, and is drawn as a stroke
            yield Span(subject.seconds(start_ns), subject.seconds(end_ns), state)


def _row(subject: Subject, bus: BusStatistics, node: NodeStatistics) -> Row:
    gaps, response = node.heartbeat_gaps, node.sdo_response
    return {
        "Bus": bus.name if len(subject.buses) > 1 else "",
        "Node": subject.node_text(bus.name, node.node),
        "Last state": node.last_state,
        "Frames": cells.count_cell(node.frames),
        "Load": cells.share_cell(node.load),
        "Heartbeat": cells.duration_cell(gaps.median_ns if gaps else None),
        "Longest gap": cells.duration_cell(gaps.max_ns if gaps else None),
        "SDO response": cells.duration_cell(response.median_ns if response else None),
        "Slowest": cells.duration_cell(response.max_ns if response else None),
        "Boot-ups": cells.count_cell(node.boot_ups or None),
        "EMCY": cells.count_cell(node.emergencies or None),
        "Identity": ", ".join(
            f"{key.replace('_', ' ')} 0x{value:X}" for key, value in node.identity.items()
        ),
    }
