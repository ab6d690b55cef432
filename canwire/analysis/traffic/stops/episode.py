"""Identifiers that stop together, and what to say of them."""

from collections.abc import Iterable

from canwire.analysis.engine.timeline import NEVER
from canwire.analysis.traffic.stops.watch import Absence, is_canopen
from canwire_can.quantities import MILLISECOND_NS, SECOND_NS, duration_text
from canwire_export.listing import time_text

Lull = tuple[int, int]

_TOGETHER_NS = 250 * MILLISECOND_NS
_NAMED = 4
# Up to here a pause is a hiccup, as busy nodes and loggers have them.
_HICCUP_PERIODS, _HICCUP_NS, _LEAST_PERIODS = 20, 2 * SECOND_NS, 5


class Episode:
    """`noticed_ns` is where its finding goes. One that is `settled` takes late-comers quietly."""

    def __init__(self, first: Absence, noticed_ns: int) -> None:
        self.absences = [first]
        self.noticed_ns = noticed_ns
        self.settled = False
        self.is_canopen = is_canopen(first.last)
        """Then CANopen's own checks tell of it."""

    @property
    def start_ns(self) -> int:
        return max(absence.last.time_ns for absence in self.absences)

    @property
    def source(self) -> int | None:
        """The address of the one node that sends them all, if their protocol tells."""
        sources = {getattr(_part(absence), "keys", {}).get("source") for absence in self.absences}
        return sources.pop() if len(sources) == 1 else None

    def takes(self, absence: Absence) -> bool:
        first = self.absences[0]
        overlaps = (
            absence.last.time_ns <= first.due_ns + _TOGETHER_NS
            and first.last.time_ns <= absence.due_ns + _TOGETHER_NS
        )
        if not overlaps or all(other.back_ns < absence.due_ns for other in self.absences):
            return False
        self.absences.append(absence)
        self.is_canopen |= is_canopen(absence.last)
        return True

    def lull_of_all(self, lulls: Iterable[Lull], now_ns: int) -> Lull | None:
        """The spell without any frame that accounts for most of it."""
        first_ns = min(absence.last.time_ns for absence in self.absences)
        end_ns = max(absence.back_ns for absence in self.absences)
        within = (lull for lull in lulls if lull[1] > first_ns and lull[0] < end_ns)
        lull = max(within, key=lambda lull: lull[1] - lull[0], default=(0, 0))
        lull_ns = lull[1] - lull[0]
        explained = sum(
            absence.length_ns(now_ns) - lull_ns < max(lull_ns, absence.limit_ns)
            for absence in self.absences
        )
        return lull if lull_ns and 2 * explained >= len(self.absences) else None

    def is_hiccup(self, now_ns: int) -> bool:
        def is_short(absence: Absence) -> bool:
            period_ns = absence.period_ns
            most_ns = min(_HICCUP_PERIODS * period_ns, max(_HICCUP_NS, _LEAST_PERIODS * period_ns))
            is_mild = absence.length_ns(now_ns) < most_ns or absence.has_slowed(now_ns)
            return is_mild and not absence.declared

        return all(map(is_short, self.absences))

    def text(self, now_ns: int) -> str:
        absences = sorted(self.absences, key=lambda a: (a.back_ns != NEVER, a.period_ns, a.last.id))
        first, gone = absences[0], sum(absence.back_ns == NEVER for absence in absences)
        length = duration_text(first.length_ns(now_ns))
        when = f"at {moment_text(first.last.time_ns)}"
        what = f"stops {when}, and is still missing {length} later" if gone else ""
        what = what or f"pauses {when} for {length}"
        origin = "from the database" if first.declared else "learned"
        text = f"{_name(first)} {what}; expected every {_rounded(first.period_ns)} ({origin})"
        if others := absences[1:]:
            more = len(others) - _NAMED
            text += f". With it {'stop' if gone > 1 else 'pause'} "
            text += ", ".join(map(_name, others[:_NAMED])) + f" and {more} more" * (more > 0)
            if 1 < gone <= len(others):
                text += f"; {len(absences) - gone} come back"
            if self.source is not None:
                text += f". All are from address 0x{self.source:02X}"
        return text


def _part(absence: Absence) -> object:
    return getattr(absence.last.meaning, "part", absence.last.meaning)


def _name(absence: Absence) -> str:
    frame = absence.last
    named = frame.meaning is not None and frame.meaning.layer == "dbc"
    name = getattr(frame.meaning, "name", "") if named else ""
    return f"{frame.id_text} ({name})" if name else frame.id_text


def moment_text(time_ns: int) -> str:
    """As the listing has it, to the millisecond and without the date."""
    text = time_text(time_ns).split()[-1][:-3]
    return text if ":" in text else f"{text} s"


def _rounded(period_ns: int) -> str:
    return duration_text(float(f"{period_ns:.2g}") if period_ns % MILLISECOND_NS else period_ns)
