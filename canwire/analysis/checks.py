"""The layers, from the lowest up. Each event goes to them, and to their checks, in this order."""

from canwire.analysis import canopen, traffic, wire
from canwire.analysis.engine.bus import Layer, Listener
from canwire.analysis.statistics import Advice

_PACKAGES = (wire, traffic, canopen)

LAYERS: tuple[type[Layer], ...] = tuple(package.LAYER for package in _PACKAGES)
CHECKS: tuple[type[Listener], ...] = tuple(c for package in _PACKAGES for c in package.CHECKS)
ADVICE: dict[str, Advice] = {k: v for package in _PACKAGES for k, v in package.ADVICE.items()}
