"""sync-counter: it steps by 1, and wraps to 1 at its overflow."""

from canwire.analysis.canopen.layer import CanopenCheck
from canwire.analysis.canopen.participants import Node
from canwire.analysis.canopen.sync.period import sync_object
from canwire.analysis.configuration.expectations import LEARNED, ORIGIN_TEXTS, best, given
from canwire.analysis.statistics import Expected
from canwire_can.events import Frame
from canwire_canopen import services
from canwire_canopen.device import Device
from canwire_canopen.messages import Nmt, Sync, Transfer
from canwire_canopen.profiles import cia301
from canwire_canopen.settings import FROM_EDS


class SyncCounter(CanopenCheck):
    def on_start(self) -> None:
        self._devices: dict[int, Device] | None = None
        self._last: int | None = None
        self._instead: int | None = None
        """What the last counter should have been, if it was wrong. The next may follow either."""
        self._highest = self._gap_ns = 0
        self._may_restart = False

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
        if counter is None or last is None:
            return
        if self._follows(last, counter) or (instead and self._follows(instead, counter)):
            self._highest = max(self._highest, counter)
            return
        cycle.disturbed_slot = cycle.slot
        # A gap in time is the period's finding. Until there is a period, the gap before must do.
        period_ns = cycle.period_ns or gap_before_ns
        in_time = period_ns / 2 < cycle.gap_ns < 1.5 * period_ns
        overflow = cycle.overflow
        self._instead = 1 if overflow and last >= overflow.value else last + 1
        if cycle.gap_ns <= period_ns / 2:
            self._instead = last
        if in_time and not restarted:
            text = f"the SYNC counter goes from {last} to {counter}, expected {self._instead}"
            if overflow and 1 in (counter, self._instead):
                text += f" (it wraps after {overflow.value}, {ORIGIN_TEXTS[overflow.origin]})"
            details = {"measured": counter, "expected": self._instead}
            self.bus.report("sync-counter", frame, text, cycle_ns=cycle.period_ns, details=details)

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
