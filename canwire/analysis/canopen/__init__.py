"""CANopen's nodes, SYNC, PDOs, SDOs and drives."""

from canwire.analysis.canopen import emergency, malformed, pauses, sdo_response
from canwire.analysis.canopen.advice import ADVICE as ADVICE
from canwire.analysis.canopen.drives import follow
from canwire.analysis.canopen.layer import Network
from canwire.analysis.canopen.nodes import (
    commands,
    consumers,
    duplicate,
    guarding,
    heartbeat,
    membership,
    reboot,
    start_up,
    states,
)
from canwire.analysis.canopen.pdo import (
    ignored,
    length,
    set_up,
    slots,
    state,
    stops,
    timers,
    window,
)
from canwire.analysis.canopen.sync import counter, period

LAYER = Network
CHECKS = (
    *(reboot.Reboot, states.NodeStates, duplicate.Duplicate, heartbeat.Heartbeat),
    *(consumers.Consumers, guarding.Guarding, membership.Membership, commands.Commands),
    *(period.SyncPeriod, counter.SyncCounter, pauses.Pauses),
    *(slots.PdoSlots, window.PdoWindow, length.PdoLength, timers.PdoTimers, stops.PdoStops),
    *(state.PdoState, ignored.PdoIgnored, ignored.NoSync),
    *(emergency.Emergency, sdo_response.SdoResponse, malformed.MalformedFrames),
    *(follow.Drives, start_up.StartUps, set_up.SetUp),
)
