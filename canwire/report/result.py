"""What every view of an analysis shows: the terminal, JSON, the report and the live table."""

from collections import Counter
from collections.abc import Iterable

from canwire.analysis import ADVICE
from canwire.analysis.canopen.advice import REMEDIES
from canwire.analysis.engine.trust import TIMING_KINDS
from canwire.analysis.statistics import Cause, FindingGroup, Statistics
from canwire.analysis.wire.history import is_flag
from canwire_can.events import Finding
from canwire_can.kinds import ERROR, INFO, SEVERITIES, WARNING

_CAUSE_FIRST = "Mend the cause first: a sick bus delays and loses frames."


class Result:
    """`tone` is the worst severity of a fault, or else "ok", or "info" with nothing to judge."""

    def __init__(self, statistics: Statistics) -> None:
        self.statistics = statistics
        calm = "ok" if statistics.frames else INFO
        self.tone = str(statistics.worst) if statistics.reaches(WARNING) else calm
        self.causes = statistics.causes
        self._symptoms: list[list[FindingGroup]] = [[] for _ in self.causes]
        self._unexplained: list[FindingGroup] = []
        for group in statistics.groups:
            finding = group.first.finding
            folds = (
                symptoms
                for cause, symptoms in zip(self.causes, self._symptoms, strict=True)
                if cause.bus == finding.bus and finding.kind in cause.explains
            )
            next(folds, self._unexplained).append(group)

    def symptoms_of(self, cause: Cause) -> str:
        """Such as "15 stuff-error, 1 error-passive". A finding is told under one cause only."""
        groups = self._symptoms[self.causes.index(cause)]
        faults = [group for group in groups if group.first.finding.severity != INFO]
        return kinds_text(count_kinds(faults or groups))

    def leading(self, most: int) -> list[FindingGroup]:
        """One group of each kind comes before the second of any. Notes give way to faults.

        Symptoms are left to their cause, and an error flag to the fault that it flags.
        """
        groups = self._unexplained
        faults = [group for group in groups if group.first.finding.severity != INFO]
        faults = faults or ([] if self.causes else groups)
        faults = [group for group in faults if not is_flag(group.first.finding)] or faults
        faults = sorted(faults, key=lambda group: self._rank(group.first.finding))
        kinds = [group.first.finding.kind for group in faults]
        places = sorted(range(len(faults)), key=lambda place: kinds.index(kinds[place]) != place)
        return [faults[place] for place in sorted(places[:most])]

    def remedy_for(self, finding: Finding) -> str:
        """A note needs none, and a check from outside may bring a kind of its own."""
        advice = ADVICE.get(finding.kind)
        if advice is None or finding.severity == INFO:
            return ""
        if self._follows_from_a_cause(finding):
            return _CAUSE_FIRST
        for (kind, detail, value), remedy in REMEDIES.items():
            if kind == finding.kind and finding.details.get(detail) == value:
                return remedy
        return advice.remedy

    def _rank(self, finding: Finding) -> tuple[int, bool]:
        return -SEVERITIES.index(finding.severity), self._follows_from_a_cause(finding)

    def _follows_from_a_cause(self, finding: Finding) -> bool:
        sick = any(cause.bus == finding.bus and cause.severity == ERROR for cause in self.causes)
        return sick and finding.kind in TIMING_KINDS

    def besides(self, shown: Iterable[FindingGroup]) -> list[FindingGroup]:
        """The groups that neither these nor a cause account for."""
        told = set(map(id, shown))
        return [group for group in self._unexplained if id(group) not in told]


class CauseNote(Finding):
    """A cause in a stream of events, where it is shown like a finding."""

    __slots__ = ("_cause",)
    type = "cause"

    def __init__(self, cause: Cause) -> None:
        text = f"{cause.cause}: {cause.message.rstrip('.')} ({cause.confidence}). {cause.remedy}"
        super().__init__(cause.time_ns, cause.bus, self.type, text, severity=cause.severity)
        self._cause = cause

    def as_json(self) -> dict[str, object]:
        return {"type": self.type, **cause_json(self._cause), "time_ns": self.time_ns}


def cause_json(cause: Cause) -> dict[str, object]:
    keys = ("cause", "confidence", "bus", "time_ns", "message", "evidence", "remedy")
    return {key: getattr(cause, key) for key in keys}


def count_kinds(groups: Iterable[FindingGroup]) -> Counter[str]:
    counts = Counter[str]()
    for group in groups:
        counts[group.first.finding.kind] += group.count
    return counts


def kinds_text(counts: Counter[str]) -> str:
    return ", ".join(f"{count:,} {kind}" for kind, count in counts.items())


def share_text(share: float | None) -> str:
    return "" if share is None else f"{share:.1%}"
