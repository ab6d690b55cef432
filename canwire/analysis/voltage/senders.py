"""Whoever sends one identifier, with one polarity and about one level."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from canwire.analysis.voltage.measure import Levels, Pulses
from canwire.analysis.voltage.probing import Probing
from canwire.analysis.voltage.shape import Shape, medians
from canwire.analysis.voltage.tape import Stretch
from canwire.analysis.wire.signal.measure import Estimate
from canwire_can.events import id_text

STUDIED_FRAMES = 7
_EYE_BITS, _EYE_POINTS = 60, 90
_SNAPSHOT_BITS, _SNAPSHOT_POINTS = 12, 1200
_MOST_NAMED = 4


class Snapshot(NamedTuple):
    """A piece of the trace for the report, with the wires in the file's order."""

    time_ns: int
    offsets_ns: NDArray[np.float32]
    wires: NDArray[np.float32]

    @classmethod
    def of(cls, stretch: Stretch, time_ns: int, tick_ns: float) -> "Snapshot":
        stride = math.ceil(len(stretch.ticks) / _SNAPSHOT_POINTS)
        offsets = (stretch.ticks[::stride] - stretch.ticks[0]) * tick_ns
        return cls(time_ns, offsets.astype(np.float32), stretch.wires[:, ::stride].copy())


@dataclass(kw_only=True, eq=False)
class Sender:
    """Levels and shape are the medians of its first frames; the margins are the worst of all."""

    key: tuple[int, bool] | None
    """None for pulses that make no frame."""
    is_reversed: bool
    """Whether its CAN_H is the file's second wire."""
    time_ns: int
    levels: Levels
    probing: Probing
    bit_ns: float
    sample_point: float
    snapshot: Snapshot
    shape: Shape = field(init=False)
    node: int | None = None
    frames: int = 0
    acknowledged: int = 0
    weakest: float = math.nan
    strongest: float = math.nan
    eye: list[NDArray[np.float32]] = field(default_factory=list)
    """For some bits: the place in the bit, and the file's first wire minus its second."""
    _studied: list[tuple[Levels, Shape]] = field(default_factory=list)

    @property
    def name(self) -> str:
        if self.key is None:
            return "broken frames"
        name = id_text(self.key[0], extended=self.key[1])
        return name if self.node is None else f"{name} (node {self.node})"

    @property
    def swing(self) -> float:
        """In true volts, as well as can be told."""
        return self.levels.swing / self.probing.volt

    @property
    def is_heard(self) -> bool:
        return 2 * self.acknowledged > self.frames

    @property
    def fingerprint(self) -> tuple[Estimate, Estimate]:
        """Its swing and its pull on the common mode, which one transceiver keeps to."""
        levels = self.levels
        error = 0.015 * max(levels.swing, *levels.steps) + 0.2 * levels.noise
        pull = levels.common - levels.rest_common
        swing = -levels.swing if self.is_reversed else levels.swing
        return Estimate(swing, error), Estimate(pull, error + 0.1 * abs(pull))

    def is_like(self, levels: Levels, *, is_reversed: bool) -> bool:
        own = self.levels
        size = max(own.swing, *own.steps)
        return (
            (is_reversed == self.is_reversed or own.swing < 0.3 * size)
            and abs(levels.swing - own.swing) < 0.2 * size
            and abs(levels.common - own.common) < 0.4 * size
        )

    def count(self, levels: Levels, *, acknowledged: bool) -> None:
        self.frames += 1
        self.acknowledged += acknowledged
        self.weakest = float(np.fmin(self.weakest, levels.weakest))
        self.strongest = float(np.fmax(self.strongest, levels.strongest))

    def study(self, levels: Levels, shape: Shape, stretch: Stretch, pulses: Pulses) -> None:
        self._studied.append((levels, shape))
        self.levels = Levels(*medians([row for row, _ in self._studied], len(levels)))
        self.shape = Shape(*medians([row for _, row in self._studied], len(shape)))
        bit = pulses.bit_ticks
        for start in pulses.bit_starts[1 : 1 + _EYE_BITS - len(self.eye)]:
            cut = stretch.cut(start - 0.25 * bit - stretch.step_ticks, start + 1.3 * bit)
            line = np.array([(cut.ticks - start) / bit, cut.difference], np.float32)
            if len(cut.ticks):  # a gap in the recording has none
                self.eye.append(line[:, :: 1 + len(cut.ticks) // _EYE_POINTS].copy())


def telling_part(stretch: Stretch, pulses: Pulses) -> Stretch:
    """A few bits, around a long recessive run."""
    release = pulses.edges[pulses.longest(dominant=False)[0]]
    start = max(pulses.edges[0] - pulses.bit_ticks, release - _SNAPSHOT_BITS / 2 * pulses.bit_ticks)
    return stretch.cut(start, start + _SNAPSHOT_BITS * pulses.bit_ticks)


def names_text(senders: Iterable[Sender]) -> str:
    names = sorted({sender.name for sender in senders})
    more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    return ", ".join(names[:_MOST_NAMED]) + more


def volts_text(values: Iterable[float]) -> str:
    """Such as "2.1 V", or "1.9 to 2.2 V"."""
    ordered = sorted(values)
    digits = 2 if 0 < max(map(abs, ordered)) < 1.6 else 1
    low, high = (f"{round(value, digits) + 0:.{digits}f}" for value in (ordered[0], ordered[-1]))
    return f"{low} V" if low == high else f"{low} to {high} V"
