"""How the pair answers an edge. These are sketches of the shapes, and no circuit simulation."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from canwire.synth.scope.settings import Scope, Transceiver

_OPEN_VOLTS, _DRIVER_OHMS, _RECEIVERS_OHMS = 4.2, 56, 10e3
_MIDDLE_VOLTS = 2.5
_EDGE_NS, _BIAS_NS = 15, 3000
# For each metre of cable.
_DELAY_NS, _NANOFARADS, _NANOHENRIES = 5, 0.015, 600


class Move(NamedTuple):
    """Towards `target`. A share of the way is made by ringing, and the rest by an RC."""

    target: float
    time_ns: float = _EDGE_NS
    ringing: float = 0
    period_ns: float = 1
    periods: float = 1
    """In which the ringing falls to 1/e."""
    kick: float | None = None
    """Where it starts, if not where the last move ended."""

    def at(self, since_ns: NDArray[np.float64], start: float) -> NDArray[np.float64]:
        turns = since_ns / self.period_ns
        left = (1 - self.ringing) * np.exp(-since_ns / self.time_ns)
        left += self.ringing * np.exp(-turns / self.periods) * np.cos(2 * np.pi * turns)
        return self.target + ((start if self.kick is None else self.kick) - self.target) * left


def moves(scope: Scope, sender: Transceiver, *, dominant: bool) -> tuple[Move, Move]:
    """Of the difference, and of the common mode."""
    ohms = 120 / scope.terminators if scope.terminators else _RECEIVERS_OHMS
    swing = _OPEN_VOLTS * sender.strength * ohms / (ohms + _DRIVER_OHMS) * dominant
    fault = scope.fault or ""
    rest = {"ground": 0, "supply": scope.supply_volts}.get(fault.split("-")[-1], _MIDDLE_VOLTS)
    if fault in ("high-to-ground", "low-to-supply", "high-to-low"):
        time_ns = _NANOHENRIES * scope.cable_metres / 2 / ohms + _EDGE_NS
        return Move(0, time_ns, kick=2 if dominant else -2), Move(rest)
    if fault.endswith("open"):
        return Move(0), Move(rest + dominant * (1.2 if fault == "low-open" else -1.2))
    if fault:  # one wire is held, and the other one's driver has the whole way to itself
        swing *= 1.45 if fault == "low-to-ground" else (rest - 0.4) / _OPEN_VOLTS
        return Move(swing), Move(rest + swing / (2 if fault == "low-to-ground" else -2))
    difference = _difference(scope, -swing if sender.swapped else swing, ohms)
    if dominant:
        return difference, Move(rest + sender.ground_volts)
    grounds = [one.ground_volts for one in set(scope.senders.values())]
    return difference, Move(rest + sum(grounds) / (len(grounds) + 2), _BIAS_NS)


def _difference(scope: Scope, target: float, ohms: float) -> Move:
    if not scope.terminators:
        return Move(target) if target else Move(0, ohms * _NANOFARADS * (scope.cable_metres + 3))
    # A driver damps a stub's ringing. An open end rings while the driver is on.
    metres = scope.stub_metres or (scope.terminators == 1 and bool(target)) * scope.cable_metres
    if not metres:
        return Move(target)
    period_ns = 4 * _DELAY_NS * metres
    share = min(1, period_ns / (8 * _EDGE_NS)) ** 2 * 0.95
    periods = (0.45 if scope.stub_metres else 0.9) if target else 2.5
    return Move(target, _EDGE_NS, share, period_ns, periods)
