"""Every check. Each event goes to them in this order."""

from canwire.analysis.check import Check
from canwire.analysis.checks.emergency import Emergency
from canwire.analysis.checks.error_burst import ErrorBurst
from canwire.analysis.checks.error_counter import ErrorCounter
from canwire.analysis.checks.guarding import Guarding
from canwire.analysis.checks.heartbeat import Heartbeat
from canwire.analysis.checks.load import Load
from canwire.analysis.checks.membership import Membership
from canwire.analysis.checks.node_states import NodeStates
from canwire.analysis.checks.payload_range import PayloadRange
from canwire.analysis.checks.pdo_length import PdoLength
from canwire.analysis.checks.pdo_slots import PdoSlots
from canwire.analysis.checks.pdo_state import PdoState
from canwire.analysis.checks.pdo_timers import PdoTimers
from canwire.analysis.checks.pdo_window import PdoWindow
from canwire.analysis.checks.reboot import Reboot
from canwire.analysis.checks.retransmission import Retransmission
from canwire.analysis.checks.sdo_response import SdoResponse
from canwire.analysis.checks.signal_quality import SignalQuality
from canwire.analysis.checks.sync_counter import SyncCounter
from canwire.analysis.checks.sync_period import SyncPeriod
from canwire.analysis.checks.traffic import Traffic

CHECKS: tuple[type[Check], ...] = (
    Traffic,
    Load,
    Retransmission,
    ErrorCounter,
    ErrorBurst,
    Reboot,
    NodeStates,
    Heartbeat,
    Guarding,
    Membership,
    SyncPeriod,
    SyncCounter,
    PdoSlots,
    PdoWindow,
    PdoLength,
    PdoTimers,
    PdoState,
    Emergency,
    SdoResponse,
    PayloadRange,
    SignalQuality,
)
