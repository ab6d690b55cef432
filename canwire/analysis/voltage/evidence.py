"""What the causes are judged from, and what they return."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from canwire.analysis.voltage.gaps import Gaps
from canwire.analysis.voltage.probing import Kind
from canwire.analysis.voltage.senders import Sender, Snapshot
from canwire.readers.base import Tap


@dataclass(frozen=True)
class Evidence:
    tap: Tap
    senders: Sequence[Sender]
    gaps: Gaps
    bitrate: float
    """0 if it is not known."""

    @cached_property
    def framed(self) -> list[Sender]:
        """Broken frames have flags and arbitration in them, so they count only as a last resort."""
        return [sender for sender in self.senders if sender.key] or list(self.senders)

    @cached_property
    def on_pair(self) -> list[Sender]:
        """All whose edges are those of a sound pair's difference."""
        return [sender for sender in self.senders if sender.probing.is_pair]

    @cached_property
    def second_side_leads(self) -> bool:
        """Of two polarities, the bus's is that of the senders who are heard, or of the most."""

        def support(side: bool) -> tuple[bool, int, int]:
            own = [one for one in self.framed if one.is_reversed == side]
            heard = any(one.is_heard for one in own)
            return heard, len({one.key for one in own}), sum(one.frames for one in own)

        return support(True) > support(False)

    @property
    def is_reversed(self) -> bool:
        """Whether CAN_H is the file's second wire."""
        return self.second_side_leads and len(self.tap.names) == 2

    @cached_property
    def has_true_volts(self) -> bool:
        """Whether the limits of ISO 11898-2 apply to the trace, be the pair sound or not."""
        faulty = self.of_kind(Kind.ALIKE, Kind.ONE_SIDED)
        sound = any(sender.probing.is_true for sender in self.senders)
        return self.tap.tied and (sound or len(faulty) == len(self.framed))

    def is_swapped(self, sender: Sender) -> bool:
        return sender.probing.is_pair and sender.is_reversed != self.is_reversed

    def of_kind(self, *kinds: Kind) -> list[Sender]:
        return [sender for sender in self.framed if sender.probing.kind in kinds]


class Shown(NamedTuple):
    name: str
    time_ns: int
    snapshot: Snapshot


class Verdict(NamedTuple):
    cause: str
    confidence: str
    message: str
    evidence: Sequence[str]
    remedy: str
    shown: Sequence[Shown]
    """The traces behind it. The first gives its time."""
    hides: Collection[str] = ()
    """Other causes whose signs this one makes too."""


def shown(*senders: Sender, among: Sequence[Sender] = ()) -> list[Shown]:
    """`among` are all that have the fault."""
    time_ns = min(sender.time_ns for sender in (senders[0], *among))
    return [Shown(sender.name, time_ns, sender.snapshot) for sender in senders]
