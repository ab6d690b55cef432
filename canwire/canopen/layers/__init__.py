"""The scapy layers. `canwire.canopen` hands out these names, and imports them only then."""

from canwire.canopen.layers.base import CANopen as CANopen
from canwire.canopen.layers.base import Malformed as Malformed
from canwire.canopen.layers.binding import bind as bind
from canwire.canopen.layers.binding import unbind as unbind
from canwire.canopen.layers.lss import *  # noqa: F403
from canwire.canopen.layers.sdo import *  # noqa: F403
from canwire.canopen.layers.session import CANopenSession as CANopenSession
from canwire.canopen.layers.simple import *  # noqa: F403
from canwire.canopen.layers.usdo import *  # noqa: F403

NAMES = ["CANopenSession", "bind", "unbind"] + [
    name for name, kind in vars().items() if isinstance(kind, type) and issubclass(kind, CANopen)
]
