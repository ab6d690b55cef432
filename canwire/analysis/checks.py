"""The layers, from the lowest up. Each event goes to them, and to their checks, in this order."""

from canwire.analysis import canopen, protocols, traffic, voltage, wire
from canwire.analysis.engine.bus import Layer, Listener
from canwire.analysis.statistics import Advice

_LAYERED = (wire, traffic, canopen)
_PACKAGES = (*_LAYERED, protocols)

LAYERS: tuple[type[Layer], ...] = tuple(package.LAYER for package in _LAYERED)
CHECKS: tuple[type[Listener], ...] = tuple(c for package in _PACKAGES for c in package.CHECKS)
ADVICE: dict[str, Advice] = {
    kind: advice for package in (*_PACKAGES, voltage) for kind, advice in package.ADVICE.items()
}
