"""Looks for overdue identifiers now and then, in what `Identifiers` keeps. It sees no frame.

A finding waits a few seconds for the slower identifiers of the same sender, and for the rest of the
bus: if that falls silent too, or much of it does, something was switched off.
"""

from collections import deque

from canwire.analysis.engine.timeline import LONG_AGO, NEVER
from canwire.analysis.traffic.identifiers import Identifier, Identifiers
from canwire.analysis.traffic.layer import TrafficCheck
from canwire.analysis.traffic.stops.episode import Episode, Lull, moment_text
from canwire.analysis.traffic.stops.watch import Watch
from canwire_can.kinds import INFO
from canwire_can.quantities import MILLISECOND_NS, SECOND_NS, duration_text

_SOONEST_NS, _LATEST_NS = 100 * MILLISECOND_NS, 2 * SECOND_NS
_PATIENCE_NS = 3500 * MILLISECOND_NS
_LEAST_OF_MANY, _SHARE_OF_MANY = 6, 1 / 3
# A vehicle's nodes go to sleep in stages.
_RUN_DOWN_NS = 60 * SECOND_NS
_NMT_ID = 0x000


class Stops(TrafficCheck):
    def on_start(self) -> None:
        self._identifiers = self.bus.part(Identifiers)
        self._identifiers.on_unusual = self._came
        self._watches: dict[Identifier, Watch] = {}
        self._episodes = deque[Episode](maxlen=64)
        self._alarm = self.bus.alarm(self._sweep)
        self._swept_ns, self._swept_frames = self.bus.start_ns, 0
        self._told_lull_ns = LONG_AGO
        self._switched_off: Episode | None = None

    def _came(self, seen: Identifier, gap_ns: int) -> None:
        watch = self._watches.get(seen) or self._watches.setdefault(seen, Watch(seen))
        now_ns = seen.last.time_ns + gap_ns
        if gap_ns > watch.limit_ns:
            self._miss(watch, now_ns)
        watch.came(gap_ns, self.bus.resolution_ns)
        if self._alarm.due_ns > now_ns + _LATEST_NS:
            self._alarm.set(now_ns + _SOONEST_NS)

    def _sweep(self, now_ns: int) -> None:
        """The next one waits for so many frames that this costs next to nothing a frame."""
        self._look(now_ns)
        waiting = [episode for episode in self._episodes if not episode.settled]
        for episode in waiting:
            if now_ns - episode.noticed_ns >= _PATIENCE_NS:
                self._settle(episode, now_ns)
        frames, span_ns = self.bus.frames - self._swept_frames, now_ns - self._swept_ns
        self._swept_ns, self._swept_frames = now_ns, self.bus.frames
        wait_ns = span_ns * (16 + 2 * len(self._watches)) // frames if frames else 2 * span_ns
        latest_ns = 5 * _SOONEST_NS if waiting else _LATEST_NS if frames else NEVER
        self._alarm.set(now_ns + max(_SOONEST_NS, min(wait_ns, latest_ns)))

    def on_end(self, end_ns: int) -> None:
        self._look(end_ns)
        for episode in self._episodes:
            if not episode.settled:
                self._settle(episode, end_ns)

    def _look(self, now_ns: int) -> None:
        watches = self._watches.values()
        overdue = [watch for watch in watches if now_ns - watch.seen.last.time_ns > watch.limit_ns]
        for watch in sorted(overdue, key=lambda watch: watch.limit_ns):
            self._miss(watch, now_ns)

    def _miss(self, watch: Watch, now_ns: int) -> None:
        absence = watch.miss(self.bus)
        if absence is None or not self.bus.trust.between(absence.last.time_ns, now_ns):
            return
        if not any(episode.takes(absence) for episode in reversed(self._episodes)):
            if len(self._episodes) == self._episodes.maxlen and not self._episodes[0].settled:
                self._settle(self._episodes[0], now_ns)
            self._episodes.append(Episode(absence, now_ns))
        self._hold()

    def _hold(self) -> None:
        due = [e.noticed_ns for e in self._episodes if not (e.settled or e.is_canopen)]
        if due:
            self.bus.holds[self] = due[0]
        else:
            self.bus.holds.pop(self, None)

    def _settle(self, episode: Episode, now_ns: int) -> None:
        episode.settled = True
        if not (episode.is_canopen or self._follows_nmt(episode)):
            lulls = [*self.traffic.lulls, (self.traffic.last_frame_ns, now_ns)]
            if (lull := episode.lull_of_all(lulls, now_ns)) is None:
                self._report_stop(episode, now_ns)
            elif lull[0] != self._told_lull_ns:
                self._report_lull(episode, lull)
        self._hold()

    def _follows_nmt(self, episode: Episode) -> bool:
        """It may be a PDO that was moved to an identifier that we were not told of."""
        nmt = self._identifiers.ids.get(_NMT_ID) if "canopen" in self.bus.protocols else None
        return nmt is not None and nmt.last.time_ns >= episode.start_ns - _SOONEST_NS

    def _report_lull(self, episode: Episode, lull: Lull) -> None:
        self._told_lull_ns, length = lull[0], duration_text(lull[1] - lull[0])
        goes_on = lull[0] == self.traffic.last_frame_ns
        text = f"the whole bus is silent from {moment_text(lull[0])} for {length}"
        text += " or more" * goes_on
        self.bus.report(
            "id-stopped",
            episode.noticed_ns,
            text,
            cause="it was switched off, or the recording has a gap",
            severity=INFO,
            details={"last_ns": lull[0]},
        )

    def _report_stop(self, episode: Episode, now_ns: int) -> None:
        absences, before = episode.absences, self._switched_off
        text, first = episode.text(now_ns), min(absences, key=lambda a: a.period_ns).last
        many = len(absences) >= max(_LEAST_OF_MANY, _SHARE_OF_MANY * len(self._watches))
        many &= episode.source is None
        runs_down = before is not None and any(
            absence.back_ns > episode.start_ns > absence.last.time_ns
            and episode.start_ns - absence.last.time_ns < _RUN_DOWN_NS
            for absence in before.absences
        )
        if many:
            self._switched_off = episode
            text += ". That is much of the bus, as when a machine is switched off"
        self.bus.report(
            "id-stopped",
            episode.noticed_ns,
            text,
            id=first.id,
            severity=INFO if many or runs_down or episode.is_hiccup(now_ns) else None,
            details={
                "extended": first.extended,
                "last_ns": first.time_ns,
                "ids": sorted(absence.last.id for absence in absences),
            },
        )
