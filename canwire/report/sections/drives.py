"""What each drive was told and what it reported, over time."""

from collections.abc import Iterator
from typing import cast

from canwire.analysis.canopen.drives.axis import Changes, Drive
from canwire.report.subject import Subject, first_lanes
from canwire_canopen.profiles import cia402
from canwire_export.report.content import Item, Lanes, Span

# A command has the colour of the state that it leads to, so a drive that follows shows two alike.
_STEPS = {
    "stopped": ("Disable voltage", cia402.DISABLED, cia402.NOT_READY),
    "pale": (cia402.SHUTDOWN, cia402.READY),
    "data": (cia402.SWITCH_ON, cia402.SWITCHED_ON),
    "operational": (cia402.ENABLE_OPERATION, cia402.ENABLED),
    "pre-operational": ("Quick stop", cia402.QUICK_STOP_ACTIVE),
    "boot-up": (cia402.FAULT_RESET,),
    "error": (cia402.FAULT, cia402.FAULT_REACTION),
}
_TONES = {name: tone for tone, names in _STEPS.items() for name in names}
_MODE_TONES = ("data", "operational", "boot-up", "pale", "pre-operational", "allowed", "stopped")


def timeline(subject: Subject) -> Iterator[Item]:
    for bus in subject.buses if subject.statistics.timed else ():
        section = bus.sections.get("drives")
        drives, note = first_lanes(cast(list[Drive], section.data) if section else [])
        states: list[tuple[str, Changes]] = []
        modes: list[tuple[str, Changes]] = []
        for drive in drives:
            name = subject.node_name(bus, drive.node) + f" axis {drive.axis}" * (drive.axis > 1)
            states += [(f"{name} told", drive.commands), (f"{name} reports", drive.states)]
            modes += [(f"{name} told", drive.modes), (f"{name} reports", drive.displayed_modes)]
        tones = {name: _TONES[name.removesuffix(" (halt)")] for name in _names(states)}
        legend = [
            (" / ".join(name for name in names if name in _names(states)) or names[0], tone)
            for tone, names in _STEPS.items()
            if tone in tones.values()
        ]
        caption = "A command has the colour of the state that it asks for." + note
        yield from _plot(
            subject, subject.titled("Drive states", bus), caption, states, tones, legend
        )
        tones = {name: _MODE_TONES[n % len(_MODE_TONES)] for n, name in enumerate(_names(modes))}
        title = subject.titled("Modes of operation", bus)
        yield from _plot(subject, title, note.strip(), modes, tones, list(tones.items()))


def _names(lanes: list[tuple[str, Changes]]) -> list[str]:
    return sorted({name for _, changes in lanes for _, name in changes})


def _plot(
    subject: Subject,
    title: str,
    caption: str,
    lanes: list[tuple[str, Changes]],
    tones: dict[str, str],
    legend: list[tuple[str, str]],
) -> Iterator[Lanes]:
    def spans(changes: Changes) -> list[Span]:
        ends_ns = [time_ns for time_ns, _ in changes[1:]] + [subject.statistics.end_ns]
        return [
            Span(subject.seconds(start_ns), subject.seconds(end_ns), tones[name])
            for (start_ns, name), end_ns in zip(changes, ends_ns, strict=True)
        ]

    if tones:
        yield Lanes(
            title=title,
            caption=caption,
            x_label=subject.time_label,
            x_range=subject.time_range,
            lanes=[(name, spans(changes)) for name, changes in lanes if changes],
            legend=legend,
        )
