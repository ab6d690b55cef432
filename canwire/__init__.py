"""CAN, CAN FD and CANopen, from a logic analyzer to PulseView and Wireshark."""

from canwire.capture import read
from canwire.errors import CanwireError
from canwire_can.events import Finding, Frame
from canwire_can.version import VERSION as __version__

__all__ = ["CanwireError", "Finding", "Frame", "__version__", "read"]
