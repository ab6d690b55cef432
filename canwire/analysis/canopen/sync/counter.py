"""sync-counter: it steps by 1, and wraps to 1 at its overflow.

Many producers send a byte that is no such counter. It is judged only once it has counted.
"""

from canwire.analysis.canopen.layer import CanopenCheck
from canwire.analysis.canopen.participants import Node
from canwire.analysis.canopen.sync.period import sync_object
from canwire.analysis.configuration.expectations import LEARNED, ORIGIN_TEXTS, best, given
from canwire.analysis.statistics import Expected
from canwire_can.events import Frame
from canwire_can.kinds import INFO
from canwire_canopen import services
from canwire_canopen.device import Device
from canwire_canopen.messages import Nmt, Sync, Transfer
from canwire_canopen.profiles import cia301
from canwire_canopen.settings import FROM_EDS

_SYNCS_TO_BE_SURE = 3


class SyncCounter(CanopenCheck):
    def on_start(self) -> None:
        self._devices: dict[int, Device] | None = None
        self._last: int | None = None
        self._instead: int | None = None
        """What the last counter should have been, if it was wrong. The next may follow either."""
        self._highest = self._gap_ns = 0
        self._steps = self._slips = self._repeats = 0
        self._may_restart = self._told_of_form = False

    def on_nmt(self, frame: Frame, message: Nmt) -> None:
        if message.node is None or message.command != services.NMT_START:
            self._may_restart = True

    def on_transfer(self, transfer: Transfer, node: Node) -> None:
        if transfer.index in (cia301.SYNC_PERIOD_US, cia301.SYNC_OVERFLOW):
            self._may_restart = True

    def on_sync(self, frame: Frame, message: Sync) -> None:
        cycle = self.network.cycle
        last, instead, counter = self._last, self._instead, message.counter
        gap_before_ns, self._gap_ns = self._gap_ns, cycle.gap_ns
        restarted = self._may_restart and counter == 1
        self._last, self._instead, self._may_restart = counter, None, False
        if self.network.devices is not self._devices:
            self._look_up()
        cycle.counter = counter if self._steps > self._slips else None
        if counter is None or last is None:
            return
        self._repeats = self._repeats + 1 if counter == last else 0
        follows = self._follows(last, counter) or (instead and self._follows(instead, counter))
        if follows and not (self._repeats and not self._steps):
            self._highest, cycle.counter = max(self._highest, counter), counter
            self._steps += 1
            return
        if self._repeats > 1 and self._steps:  # it is stuck, which has been told
            cycle.counter = None
            return
        self._slips += 1
        if self._slips > self._steps or (
            counter == 0 and last >= self._highest and not cycle.overflow
        ):
            self._note_form(frame, last, counter)
            return
        cycle.disturbed_slot = cycle.slot
        # A gap in time is the period's finding. Until there is a period, the gap before must do.
        period_ns = cycle.period_ns or gap_before_ns
        in_time = period_ns / 2 < cycle.gap_ns < 1.5 * period_ns
        overflow = cycle.overflow
        self._instead = 1 if overflow and last >= overflow.value else last + 1
        if cycle.gap_ns <= period_ns / 2:
            self._instead = last
        between = self.bus.trust.between(frame.time_ns - cycle.gap_ns, frame.time_ns)
        if in_time and between and not restarted:
            text = f"the SYNC counter goes from {last} to {counter}, expected {self._instead}"
            if overflow and 1 in (counter, self._instead):
                text += f" (it wraps after {overflow.value}, {ORIGIN_TEXTS[overflow.origin]})"
            details = {"measured": counter, "expected": self._instead}
            self.bus.report("sync-counter", frame, text, cycle_ns=cycle.period_ns, details=details)

    def _note_form(self, frame: Frame, last: int, counter: int) -> None:
        if self._told_of_form or (not self._steps and self._slips < _SYNCS_TO_BE_SURE):
            return
        self._told_of_form, overflow = True, self.network.cycle.overflow
        if self._repeats:
            text = f"SYNC carries a constant byte {counter}, which is no counter"
        else:
            text = f"SYNC's byte goes from {last} to {counter}, so it is no counter of CiA 301"
        declared = overflow is not None and overflow.origin != LEARNED
        if overflow is not None and declared:
            text += f"; expected one up to {overflow.value} ({ORIGIN_TEXTS[overflow.origin]})"
        self.bus.report("sync-counter", frame, text, severity=None if declared else INFO)

    def _look_up(self) -> None:
        self._devices = self.network.devices
        declared = sync_object(self.network, cia301.SYNC_OVERFLOW)
        if declared is not None and declared.origin == FROM_EDS:
            declared = None
        self.network.cycle.overflow = best(
            given(self.configuration, "sync_overflow"), declared, self.network.cycle.overflow
        )

    def _follows(self, last: int, counter: int) -> bool:
        cycle, overflow = self.network.cycle, self.network.cycle.overflow
        learning = overflow is None or overflow.origin == LEARNED
        if counter == last + 1:
            if overflow is None or last != overflow.value:
                return True
            if learning:  # what looked like a wrap was a restart
                cycle.overflow = None
            return learning
        if counter == 1 and overflow is None and last >= max(2, self._highest):
            cycle.overflow = Expected(last, LEARNED)
            return True
        return counter == 1 and overflow is not None and last >= overflow.value
