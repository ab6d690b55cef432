"""Recognises what the probes are on, and so what the volts can be held against."""

from enum import Enum, auto
from typing import NamedTuple

from canwire.analysis.voltage import limits
from canwire.analysis.voltage.measure import Levels

_FACTORS = (10, 0.1, 100, 0.01, 1000, 0.001, 20, 0.05)
_FLAT_SHARE = 0.12
_FASTEST_SINGLE_WIRE = 101e3


class Kind(Enum):
    PAIR = auto()
    OFFSET_PAIR = auto()
    ALIKE = auto()
    """Two wires that move together."""
    ONE_SIDED = auto()
    """Two wires that rest together, of which one stays there."""
    FAULT_TOLERANT = auto()
    DIFFERENCE = auto()
    """One channel that rises from 0 V as a differential probe's would."""
    WIRE = auto()
    SINGLE_WIRE = auto()
    LOGIC = auto()


class Probing(NamedTuple):
    kind: Kind
    volt: float
    """A true volt in the trace's volts, as well as can be told."""
    doubt: str = ""
    """A line for `not_checked`."""

    @property
    def is_true(self) -> bool:
        """Whether the volts are those that a receiver has."""
        return self.kind is Kind.PAIR and not self.doubt

    @property
    def is_pair(self) -> bool:
        return self.kind in (Kind.PAIR, Kind.OFFSET_PAIR)


def recognise(levels: Levels, wires: int, bitrate: float) -> Probing:
    swing, rest = levels.swing, levels.rest_common
    guess = swing / limits.USUAL_SWING
    together = abs(levels.common - rest) * (1.4 if abs(rest) < 0.1 else 0.3)
    if wires == 2 and swing < min(0.5, together):
        return Probing(Kind.ALIKE, 1)
    flat = min(levels.steps) < _FLAT_SHARE * max(levels.steps)
    if wires == 2 and abs(levels.rest) < 0.2 * swing + 0.04 * abs(rest):
        if not flat or (swing < 0.5 and _is_usual(rest)):
            return _pair(levels)
        alone = _one_wire(levels, bitrate)
        return alone if alone.kind is Kind.LOGIC else Probing(Kind.ONE_SIDED, 1, alone.doubt)
    if wires == 1 or flat:
        return _one_wire(levels, bitrate)
    if abs(levels.rest_high) < 0.15 * levels.rest_low and levels.low > 0:
        return Probing(
            Kind.FAULT_TOLERANT, 1, "the cable: fault-tolerant CAN has limits of its own"
        )
    return Probing(
        Kind.OFFSET_PAIR,
        guess,
        f"voltage limits: the idle wires are {abs(levels.rest):.1f} V apart, as with AC coupling "
        "or a probe's offset",
    )


def _is_usual(rest: float) -> bool:
    return limits.USUAL_REST[0] <= rest <= limits.USUAL_REST[1]


def _pair(levels: Levels) -> Probing:
    swing, rest = levels.swing, levels.rest_common
    if _is_usual(rest):
        return Probing(Kind.PAIR, 1)
    for factor in _FACTORS:
        if _is_usual(rest / factor) and 0.8 < swing / factor < 5 and not 1.2 < swing < 5:
            doubt = f"voltage limits: the probe factor seems wrong, by {factor:g} times"
            return Probing(Kind.PAIR, factor, doubt)
    if max(abs(rest), abs(levels.common)) < 0.15 * swing:
        doubt = "voltage limits: the wires centre on 0 V, as with AC coupling"
    elif limits.DOMINANT[0] <= swing <= limits.DOMINANT[1]:
        return Probing(Kind.PAIR, 1)
    else:
        doubt = f"voltage limits: the pair idles at {rest:.1f} V; check probe factor and ground"
    return Probing(Kind.PAIR, swing / limits.USUAL_SWING, doubt)


def _one_wire(levels: Levels, bitrate: float) -> Probing:
    rises = levels.flatter_wire == 1
    rest, dominant = (levels.rest_high, levels.high) if rises else (levels.rest_low, levels.low)
    swing = abs(dominant - rest)
    guess, both = swing / limits.USUAL_SWING, "probe CAN_H and CAN_L"
    if not rises and rest > 1.5 and abs(dominant) < 0.12 * rest:
        return Probing(Kind.LOGIC, guess, f"the cable: this is a logic pin, such as RXD; {both}")
    if rises and abs(rest) < 0.1 * swing and swing > 3 and 0 < bitrate < _FASTEST_SINGLE_WIRE:
        doubt = "the cable: this seems to be single-wire or fault-tolerant CAN, with other limits"
        return Probing(Kind.SINGLE_WIRE, guess, doubt)
    if rest * dominant < 0 and abs(rest) > 0.02 * swing:
        doubt = f"the cable: one channel, which seems AC coupled; {both}, DC coupled"
        return Probing(Kind.WIRE, guess, doubt)
    if abs(rest) < 0.1 * swing and swing > 1.4:
        doubt = f"each wire's voltage: one channel, perhaps their difference; {both}"
        return Probing(Kind.DIFFERENCE, guess, doubt)
    return Probing(Kind.WIRE, guess, f"the cable: one wire alone does not tell; {both}")
