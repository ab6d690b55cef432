"""Counts and groups the findings that leave the analyzer, and gives each its packet number."""

from collections import Counter, deque
from collections.abc import Hashable, Iterable, Iterator

from canwire.analysis.engine.timeline import RunFinding
from canwire.analysis.statistics import FindingGroup, FindingRecord
from canwire_can.events import Event, Finding, Frame
from canwire_can.kinds import INFO, PATTERN_KINDS, SEVERITIES, WIRE_KINDS
from canwire_can.pcapng import HELD_PACKETS

LISTED_PER_KIND = 300
_MOST_GROUPS = 4096
# In a file that canwire wrote, the checks find some of these again, and the rest need the waveform.
FOUND_IN_PART = ("error-passive", "bus-off-pattern", "error-active")
_WIRE_KINDS = dict(WIRE_KINDS)
# The details in which one node's faults of one kind must agree, to be a group.
_TELLING_DETAILS = ("index", "abort", "code", "axis", "reason")
_OF_THE_WHOLE_BUS = dict(WIRE_KINDS + PATTERN_KINDS)


class FindingLog:
    """Numbers packets as `PcapngEncoder` does, if it is given the same events."""

    def __init__(self) -> None:
        self.records: list[FindingRecord] = []
        self.counts = Counter[str]()
        self.unlisted = 0
        self._listed = Counter[str]()
        self._groups: dict[Hashable, FindingGroup] = {}
        self._states = Counter[tuple[str, str, bool]]()
        self._packets = 0
        self._held = deque[Event](maxlen=HELD_PACKETS)
        self._unplaced: list[FindingRecord] = []

    def passing(self, events: Iterable[Event]) -> Iterator[Event]:
        """Repeats are counted, and go no further."""
        for event in events:
            if isinstance(event, Frame):
                self._add_packet(event)
            elif isinstance(event, Finding) and not self._add(event):
                continue
            yield event
        self._place(self._packets or None)

    @property
    def groups(self) -> list[FindingGroup]:
        """The worst first. Within a severity, conclusions come before single wire faults.

        A refused write comes first of all: what the node does next may follow from it.
        """

        def rank(group: FindingGroup) -> tuple[int, bool, bool, int]:
            finding = group.first.finding
            return (
                -SEVERITIES.index(finding.severity),
                finding.details.get("direction") != "download",
                finding.kind in _WIRE_KINDS,
                finding.time_ns,
            )

        return sorted(self._groups.values(), key=rank)

    def _add_packet(self, event: Event) -> None:
        self._packets += 1
        self._held.append(event)
        if self._unplaced:
            self._place(self._packets)

    def _place(self, packet: int | None) -> None:
        for record in self._unplaced:
            record.packet = packet
        self._unplaced.clear()

    def _is_told(self, finding: Finding) -> bool:
        """Of what is both stored in the input and found again, whichever comes first counts."""
        is_new = isinstance(finding, RunFinding)
        if finding.record is not None or (isinstance(finding, RunFinding) and finding.repeat):
            return False
        self._states[finding.bus, finding.kind, is_new] += 1
        own, other = (self._states[finding.bus, finding.kind, way] for way in (is_new, not is_new))
        return own <= other

    def _add(self, finding: Finding) -> bool:
        if finding.kind in FOUND_IN_PART and self._is_told(finding):
            return False
        record = FindingRecord(finding=finding)
        self.counts[finding.severity] += 1
        if isinstance(finding, RunFinding):
            if finding.repeat and finding.run.record is not None:  # else a filter took the first
                finding.run.record.count += 1
                self._group(finding.run.record, finding.time_ns)
                return False
            finding.run.record = record
        leads_group = self._group(record, finding.time_ns)
        self._listed[finding.kind] += 1
        listed = self._listed[finding.kind] <= LISTED_PER_KIND
        if listed:
            self.records.append(record)
        else:
            self.unlisted += 1
        if finding.record is not None:
            self._add_packet(finding)
            record.packet = self._packets
        elif listed or leads_group:
            self._find_packet(record)
        return True

    def _find_packet(self, record: FindingRecord) -> None:
        frame = record.finding.frame
        if frame is not None and frame in self._held:
            record.packet = self._packets - len(self._held) + 1 + self._held.index(frame)
        else:
            self._unplaced.append(record)

    def _group(self, record: FindingRecord, time_ns: int) -> bool:
        """Returns whether it is the first of its group."""
        finding = record.finding
        subject: Hashable = finding.node
        if finding.kind in _OF_THE_WHOLE_BUS or len(self._groups) >= _MOST_GROUPS:
            subject = None
        elif finding.node is None or "signal" in finding.details:
            subject = finding.id, str(finding.details.get("signal"))
        elif finding.severity != INFO:
            subject = subject, *(str(finding.details.get(name)) for name in _TELLING_DETAILS)
        key = finding.bus, finding.kind, finding.severity, subject
        group = self._groups.setdefault(key, FindingGroup(first=record, count=0, last_ns=0))
        group.count += 1
        group.last_ns = time_ns
        return group.first is record
