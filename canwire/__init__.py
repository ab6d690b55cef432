"""CAN, CAN FD and CANopen, from a logic analyzer to PulseView and Wireshark."""

from importlib import import_module
from types import ModuleType

from canwire.capture import read
from canwire.errors import CanwireError
from canwire_can.events import Finding, Frame
from canwire_can.version import VERSION as __version__

__all__ = ["CanwireError", "Finding", "Frame", "__version__", "read"]


def __getattr__(name: str) -> ModuleType:
    """Makes `canwire.canopen` work after a plain `import canwire`, at no cost until then."""
    if name != "canopen":
        raise AttributeError(f"module 'canwire' has no attribute {name!r}")
    return import_module("canwire.canopen")
