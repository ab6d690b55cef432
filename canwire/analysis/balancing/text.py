"""A proposal of `canwire balance`, for people and as JSON."""

from collections.abc import Iterator

from canwire.analysis.balancing.proposal import CyclicPdo, Schedule
from canwire_can.events import id_text
from canwire_can.quantities import count_text, duration_text
from canwire_export.text import aligned, printable


def as_json(schedule: Schedule) -> dict[str, object]:
    wire = "wire_ns" if schedule.timed else "wire_bits"
    peaks = schedule.peaks.items()
    return {
        "type": "balance",
        "bus": schedule.bus,
        "overflow": schedule.overflow,
        "room_ns": schedule.room_ns,
        "fits": None if schedule.room_ns is None else not schedule.overfull,
        "peak": {name: {wire: peak.wire_ns, "frames": peak.frames} for name, peak in peaks},
        "pdos": [
            {
                "node": pdo.node,
                "direction": pdo.direction,
                "number": pdo.number,
                "id": pdo.id,
                "extended": pdo.extended,
                "every": pdo.every_syncs,
                wire: pdo.wire_ns,
                "start_before": pdo.start_slot,
                "start": start,
            }
            for pdo, start in schedule.proposal
        ],
    }


def _load_text(schedule: Schedule, wire_ns: float) -> str:
    return duration_text(wire_ns) if schedule.timed else f"{wire_ns:,.0f} bits"


def why_overfull(schedule: Schedule) -> str:
    needed = duration_text(schedule.peaks["after"].wire_ns)
    return (
        f"a slot is full: the best plan found needs {needed} "
        f"in one, and {duration_text(schedule.mean_ns)} on average, where there is room for "
        f"{duration_text(schedule.room_ns or 0)}; lengthen gaps or the SYNC window, shorten PDOs, "
        "or raise the bit rate"
    )


def lines(schedule: Schedule) -> Iterator[str]:
    moved = sum(start != pdo.start_slot for pdo, start in schedule.proposal)
    pdos = count_text(len(schedule.pdos), "cyclic PDO")
    verdict = f"Move {moved} of {pdos}" if moved else f"No better start slots found for {pdos}"
    yield printable(f"{verdict} on bus {schedule.bus}" if schedule.bus else verdict)
    yield ""
    room = schedule.room_ns
    head = ["Peak slot load", "wire time", "frames", f"of {duration_text(room)}" if room else ""]
    peaks = [
        [name, _load_text(schedule, wire_ns), str(frames), f"{wire_ns / room:.0%}" if room else ""]
        for name, (wire_ns, frames) in schedule.peaks.items()
    ]
    yield from aligned([head, *peaks], left={0})
    yield ""
    head = ["Node", "PDO", "ID", "every", "wire time", "start now", "start", "write"]
    rows = [_row(schedule, pdo, start) for pdo, start in schedule.proposal]
    yield from aligned([head, *rows], left={0, 1, 2, 7})


def _row(schedule: Schedule, pdo: CyclicPdo, start: int) -> list[str]:
    step = ""
    if start != pdo.start_slot:
        place = pdo.start_object
        step = f"{place[0]:04X}:{place[1]:02X} = {start}" if place else "in its sender"
    return [
        printable(f"{pdo.node} {pdo.node_name}".strip()),
        pdo.name,
        id_text(pdo.id, extended=pdo.extended),
        str(pdo.every_syncs),
        _load_text(schedule, pdo.wire_ns),
        str(pdo.start_slot),
        str(start),
        step,
    ]
