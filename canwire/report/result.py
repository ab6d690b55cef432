"""What every view of an analysis shows: the terminal, JSON, the report and the live table."""

from collections import Counter
from collections.abc import Iterable

from canwire.analysis import ADVICE
from canwire.analysis.statistics import FindingGroup, Statistics
from canwire.analysis.wire.history import is_flag
from canwire_can.events import Finding
from canwire_can.kinds import INFO, WARNING


class Result:
    """`tone` is the worst severity of a fault, or else "ok", or "info" with nothing to judge."""

    def __init__(self, statistics: Statistics) -> None:
        self.statistics = statistics
        calm = "ok" if statistics.frames else INFO
        self.tone = str(statistics.worst) if statistics.reaches(WARNING) else calm

    def leading(self, most: int) -> list[FindingGroup]:
        """One group of each kind comes before the second of any. Notes give way to faults.

        An error flag follows the fault that it flags, which has its own finding.
        """
        groups = self.statistics.groups
        faults = [group for group in groups if group.first.finding.severity != INFO] or groups
        faults = [group for group in faults if not is_flag(group.first.finding)] or faults
        kinds = [group.first.finding.kind for group in faults]
        places = sorted(range(len(faults)), key=lambda place: kinds.index(kinds[place]) != place)
        return [faults[place] for place in sorted(places[:most])]

    def kinds_besides(self, shown: Iterable[FindingGroup] = ()) -> Counter[str]:
        told, counts = set(map(id, shown)), Counter[str]()
        for group in self.statistics.groups:
            if id(group) not in told:
                counts[group.first.finding.kind] += group.count
        return counts


def remedy_for(finding: Finding) -> str:
    """A note needs none, and a check from outside may bring a kind of its own."""
    advice = ADVICE.get(finding.kind)
    return advice.remedy if advice and finding.severity != INFO else ""


def share_text(share: float | None) -> str:
    return "" if share is None else f"{share:.1%}"
