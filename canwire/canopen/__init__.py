"""CANopen for Python programs: EDS and DCF files, and the scapy layers with `bind()`.

scapy takes long to import, so that happens only once one of its names is used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from canwire.meaning.eds import load_eds as load_eds
from canwire.meaning.eds import load_setup as load_setup

if TYPE_CHECKING:
    from canwire.canopen.layers import *  # noqa: F403


def __getattr__(name: str) -> Any:
    if name == "__all__" or not name.startswith("_"):
        layers = import_module("canwire.canopen.layers")
        if name == "__all__":
            return ["load_eds", "load_setup", *layers.NAMES]
        if name in layers.NAMES:
            return getattr(layers, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__getattr__("__all__"))
