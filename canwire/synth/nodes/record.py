"""What a simulated controller would tell its host: the truth to hold a diagnosis against."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from canwire_can.events import Frame

ACTIVE, PASSIVE, BUS_OFF = "error-active", "error-passive", "bus-off"


@dataclass
class Record:
    """Times are in ns. A frame's is this node's sample point in SOF."""

    tec: int = 0
    rec: int = 0
    errors: list[tuple[int, str]] = field(default_factory=list)
    """Each is a `bit`, `stuff`, `form`, `crc` or `ack` error."""
    states: list[tuple[int, str]] = field(default_factory=list)
    """From when it has joined the bus."""
    sent: list[Frame] = field(default_factory=list)
    received: list[Frame] = field(default_factory=list)
    txd_ns: Sequence[float] = ()
    """The edges of its TXD pin."""

    @property
    def state(self) -> str:
        return BUS_OFF if self.tec > 255 else PASSIVE if max(self.tec, self.rec) > 127 else ACTIVE

    def count(self, time_ns: float, tec: int, rec: int) -> None:
        self.tec, self.rec = max(tec, 0), min(max(rec, 0), 255)
        if not self.states or self.states[-1][1] != self.state:
            self.states.append((round(time_ns), self.state))
