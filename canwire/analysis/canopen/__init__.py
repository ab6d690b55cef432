"""CANopen's nodes, SYNC, PDOs and SDOs."""

from canwire.analysis.canopen import emergency, sdo_response
from canwire.analysis.canopen.advice import ADVICE as ADVICE
from canwire.analysis.canopen.layer import Network
from canwire.analysis.canopen.nodes import guarding, heartbeat, membership, reboot, states
from canwire.analysis.canopen.pdo import length, slots, state, timers, window
from canwire.analysis.canopen.sync import counter, period

LAYER = Network
CHECKS = (
    *(reboot.Reboot, states.NodeStates, heartbeat.Heartbeat),
    *(guarding.Guarding, membership.Membership),
    *(period.SyncPeriod, counter.SyncCounter),
    *(slots.PdoSlots, window.PdoWindow, length.PdoLength, timers.PdoTimers, state.PdoState),
    *(emergency.Emergency, sdo_response.SdoResponse),
)
