"""sync-early, sync-late and sync-missing. It also counts the slots, for the checks of PDOs."""

from canwire.analysis.canopen.layer import CanopenCheck, Network
from canwire.analysis.canopen.participants import Node
from canwire.analysis.configuration.expectations import (
    LEARNED,
    best,
    from_object,
    given,
    in_use,
    with_origin,
)
from canwire.analysis.engine.timeline import LONG_AGO, NEVER
from canwire.analysis.statistics import BusStatistics, Expected, SyncStatistics
from canwire.analysis.traffic.rhythm import Beat, Rhythm
from canwire_can.events import Frame
from canwire_can.kinds import INFO
from canwire_can.quantities import MILLISECOND_NS, count_text, duration_text
from canwire_canopen import services
from canwire_canopen.device import Device
from canwire_canopen.messages import Nmt, Sync, Transfer
from canwire_canopen.profiles import cia301
from canwire_canopen.settings import FROM_EDS

_LEAST_JITTER = 0.05
# Even SYNC must wait for a frame that has begun.
_LONGEST_FRAME_BITS = 160
_STOPPED_AFTER_NS = 250 * MILLISECOND_NS
_SHUTDOWN_NS = 100 * MILLISECOND_NS
_PRODUCES_SYNC = 1 << 30
_SYNC_OBJECTS = (cia301.SYNC_COB_ID, cia301.SYNC_PERIOD_US, cia301.SYNC_OVERFLOW)


def is_producer(device: Device) -> bool:
    cob_id = device.setting(cia301.SYNC_COB_ID)
    return bool(cob_id and cob_id.origin != FROM_EDS and (cob_id.number or 0) & _PRODUCES_SYNC)


def sync_object(network: Network, index: int, unit_ns: int = 1) -> Expected | None:
    """The producer's value, if it is known. Consumers are given the same one."""
    devices = sorted(network.devices.values(), key=lambda device: not is_producer(device))
    return best(*(in_use(from_object(device.setting(index), unit_ns)) for device in devices))


class SyncPeriod(CanopenCheck):
    def on_start(self) -> None:
        self._rhythm = Rhythm(self, self._least_jitter_ns, self._report_stray)
        self._overdue = self.bus.alarm(self._report_stop)
        self._devices: dict[int, Device] | None = None
        self._producer: Node | None = None
        self._id = services.SYNC_ID
        self._stopped = False
        self._excused_ns = self._awaited_from_ns = LONG_AGO
        self._hole: tuple[Beat, int, Frame | int, bool] | None = None
        """A long gap, the period, the finding's place, and whether the log was silent in it."""

    def _least_jitter_ns(self, period_ns: int) -> float:
        waiting_ns = _LONGEST_FRAME_BITS * self.wire.bit_ns or MILLISECOND_NS
        return max(_LEAST_JITTER * period_ns, min(waiting_ns, period_ns / 2))

    def _look_up(self) -> None:
        configuration = self.configuration
        self._devices = self.network.devices
        period = sync_object(self.network, cia301.SYNC_PERIOD_US, 1000)
        window = sync_object(self.network, cia301.SYNC_WINDOW_US, 1000)
        self._rhythm.declare(
            best(given(configuration, "sync_period_ns"), period),
            given(configuration, "sync_jitter_ns"),
        )
        self.network.cycle.window = best(given(configuration, "sync_window_ns"), window)
        producers = (device.node for device in self.network.devices.values() if is_producer(device))
        producer = configuration.sync_producer or next(producers, None)
        self._producer = self.network.node(producer) if producer else None

    def on_sync(self, frame: Frame, message: Sync) -> None:
        rhythm, cycle = self._rhythm, self.network.cycle
        if self.network.devices is not self._devices:
            self._look_up()
        self._id = frame.id
        if self._hole is not None:
            self._close_hole(rushed=2 * (frame.time_ns - cycle.start_ns) < cycle.period_ns)
        off_ns = frame.time_ns - cycle.start_ns - cycle.period_ns
        if self._stopped:
            rhythm.skip(frame.time_ns)
        elif abs(off_ns) >= rhythm.limit_ns and self._is_excused:
            rhythm.restart()
        if not self._stopped:
            rhythm.beat(frame)
        cycle.slot += 1
        cycle.syncs.append(frame)
        cycle.gap_ns = frame.time_ns - cycle.start_ns if cycle.slot > 1 else 0
        cycle.start_ns = self._awaited_from_ns = frame.time_ns
        self._stopped, cycle.hole_ns = False, 0
        cycle.period_ns = period_ns = rhythm.period.value if rhythm.period else 0
        if period_ns and abs(cycle.gap_ns - period_ns) >= rhythm.limit_ns:
            cycle.disturbed_slot = cycle.slot
        if period_ns:
            self.bus.holds[self] = frame.time_ns + period_ns
            self.traffic.allow_pause(NEVER if self._is_excused else 2 * period_ns + rhythm.limit_ns)
            self._overdue.set(frame.time_ns + self._patience_ns)
        else:
            self._stop_waiting()

    @property
    def _patience_ns(self) -> int:
        return max(3 * self.network.cycle.period_ns + self._rhythm.limit_ns, _STOPPED_AFTER_NS)

    @property
    def _is_excused(self) -> bool:
        """A manager that stops or resets the network may hold its SYNC back, too."""
        return self._excused_ns >= self.network.cycle.start_ns - self.network.cycle.period_ns

    def _excuse(self, time_ns: int) -> None:
        self._excused_ns = time_ns
        self.traffic.allow_pause(NEVER)

    def on_nmt(self, frame: Frame, message: Nmt) -> None:
        producer = self._producer.number if self._producer else None
        if message.node in (None, producer) and message.command != services.NMT_START:
            self._excuse(frame.time_ns)

    def on_transfer(self, transfer: Transfer, node: Node) -> None:
        if transfer.is_written and transfer.index in _SYNC_OBJECTS:
            self._excuse(transfer.time_ns)

    def on_node_gone(self, node: Node) -> None:
        now_ns = self.bus.timeline.now_ns
        if self.traffic.is_silent and self in self.bus.holds:
            self._report_stop(now_ns)  # it is told before what follows from it
        elif node is self._producer and not self.traffic.is_silent:
            self._excuse(now_ns)

    def on_end(self, end_ns: int) -> None:
        self._rhythm.conclude()
        self._close_hole(rushed=False)
        cycle = self.network.cycle
        overdue_ns = end_ns - self._awaited_from_ns - self._rhythm.limit_ns
        # A manager that is shut down ends its SYNC a little before the rest.
        least_ns = max(3 * cycle.period_ns, _SHUTDOWN_NS * self.bus.trust.is_recorded)
        if self in self.bus.holds and overdue_ns > least_ns:
            self._report_stop(end_ns)

    def _stop_waiting(self) -> None:
        self.bus.holds.pop(self, None)
        self._overdue.cancel()

    def _report_stop(self, now_ns: int) -> None:
        cycle, trust = self.network.cycle, self.bus.trust
        self._close_hole(rushed=False)
        if not trust.between(self._awaited_from_ns, now_ns):
            self._awaited_from_ns = max(now_ns, self.bus.timeline.gap_ns[1])
            self._overdue.set(self._awaited_from_ns + self._patience_ns)
            return
        self._rhythm.conclude()
        told = self.traffic.is_silent and not self.traffic.longest_pause_ns  # by a lost heartbeat
        if not self.traffic.is_silent:
            self.traffic.allow_pause(NEVER)
        if not self._is_excused and not told and self._rhythm.period is not None:
            all_overdue = all(overdue_ns < now_ns for _, _, overdue_ns in self.network.pulses())
            quiet = self.traffic.last_frame_ns < self.bus.holds[self]
            silent = "the whole bus " + ("is silent" if all_overdue else "has had no frame since")
            silent *= quiet and not trust.is_recorded
            self._report(
                "sync-missing",
                self.bus.holds[self],
                f"SYNC stops: none for {duration_text(now_ns - cycle.start_ns)}, "
                f"expected every {with_origin(self._rhythm.period)}",
                self.wire.history.last_trouble((self._id, False), cycle.start_ns) or silent,
            )
            self._stopped = True
        self._stopped |= told
        self._stop_waiting()

    def _report_stray(self, beat: Beat, off_ns: int) -> None:
        rhythm = self._rhythm
        assert rhythm.period is not None
        period_ns, frame = rhythm.period.value, beat.frame
        text = f"SYNC came after {duration_text(beat.gap_ns)}, expected {rhythm}"
        details = {"measured_ns": beat.gap_ns, "expected_ns": period_ns}
        if off_ns <= period_ns - min(rhythm.limit_ns, period_ns / 4):
            kind, cause = ("sync-early", "") if off_ns < 0 else ("sync-late", beat.cause)
            self._report(kind, frame, text, cause, self._severity(off_ns, period_ns), details)
            return
        just_now = frame.time_ns - beat.gap_ns == self.network.cycle.start_ns
        self._close_hole(rushed=False)
        at = self.bus.holds.get(self, frame) if just_now else frame
        self._hole = beat, period_ns, at, 2 * self.network.cycle.hole_ns > off_ns
        if just_now and self.bus.trust.is_recorded:
            self.bus.holds[self, "hole"] = frame.time_ns - off_ns
        else:
            self._close_hole(rushed=False)

    def _severity(self, off_ns: int, period_ns: int) -> str | None:
        """Consumers that know the period commonly give up after one and a half."""
        rhythm, off_ns = self._rhythm, abs(off_ns) - self.bus.resolution_ns
        learned = rhythm.period is not None and rhythm.period.origin == LEARNED
        in_character = learned and rhythm.jitter is not None and off_ns < 4 * rhythm.jitter.value
        harmless = 2 * off_ns < period_ns or in_character
        return INFO if harmless and not rhythm.is_demanded else None

    def _close_hole(self, *, rushed: bool) -> None:
        """A logger or a producer that stalls gives the SYNCs that it owes in a rush."""
        if self._hole is None:
            return
        (beat, period_ns, at, was_silent), self._hole = self._hole, None
        frame, off_ns = beat.frame, beat.gap_ns - period_ns
        if not self.bus.trust.between(frame.time_ns - period_ns, frame.time_ns):
            self.bus.holds.pop((self, "hole"), None)  # it has since turned out to be a pause
            return
        text = f"SYNC came after {duration_text(beat.gap_ns)}, expected {duration_text(period_ns)}"
        details = {"measured_ns": beat.gap_ns, "expected_ns": period_ns}
        if rushed and not was_silent:
            severity = self._severity(off_ns, period_ns)
            self._report("sync-late", frame, text, beat.cause, severity, details)
        elif rushed:
            self.bus.trust.pause(frame.time_ns - beat.gap_ns, frame.time_ns)
            text += ". The log has no frame in between and then a rush, as after a logger's pause"
            self._report("sync-late", frame, text, "", INFO, details)
        else:
            missed = count_text(max(1, round(off_ns / period_ns)), "SYNC")
            silent = "the whole bus was silent" * bool(
                self.traffic.end_of_silence(frame.time_ns - off_ns)
            )
            text = f"{missed} did not come. The next {text}"
            wide = 4 * (self._rhythm.limit_ns - self.bus.resolution_ns) > period_ns
            severity = self._severity(off_ns, period_ns) if wide else None
            self._report("sync-missing", at, text, beat.cause or silent, severity, details)
        self.bus.holds.pop((self, "hole"), None)

    def _report(
        self,
        kind: str,
        at: Frame | int,
        text: str,
        cause: str,
        severity: str | None = None,
        details: dict[str, int] | None = None,
    ) -> None:
        """The rhythm has left out the gaps that the log's times do not bear out."""
        period = self._rhythm.period
        self.bus.report(
            kind,
            at,
            text,
            cause=cause,
            id=self._id,
            node=self._producer,
            cycle_ns=period.value if period else 0,
            severity=severity,
            details=details,
            proven=True,
        )

    def describe(self, statistics: BusStatistics) -> None:
        cycle, (period, jitter) = self.network.cycle, self._rhythm.last_known
        if cycle.slot > 1 and not period and self.bus.trust.between(cycle.start_ns, cycle.start_ns):
            statistics.not_checked.append(
                "SYNC and PDO timing: no steady period, give --sync-period"
            )
        if cycle.slot:
            statistics.sync = SyncStatistics(
                id=self._id,
                count=cycle.slot,
                period=period,
                jitter=jitter,
                window=cycle.window,
                overflow=cycle.overflow,
                gaps=self._rhythm.gaps.spread(),
            )
