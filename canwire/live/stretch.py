"""What a live source yields: stretches of unbroken input, and what was lost between them."""

import os
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass

from canwire.capture import Capture
from canwire.options import Options
from canwire.readers.base import Log, Waveform
from canwire.readers.source import Remark, Source
from canwire_can.events import Event
from canwire_can.quantities import count_text, duration_text

Stage = Callable[[Iterator[Event]], Iterator[Event]]


class Stretch(Capture):
    """A capture whose content is given. It is analyzed by itself, as a file would be."""

    def __init__(self, source: Source, content: Waveform | Log, remark: Remark) -> None:
        self.remark = remark
        self.live = source.live
        self.source = source
        self.content = content
        self.buses = None
        self.stage: Stage = iter
        """Is put behind the receiver."""

    def received(self, *, measure: bool = False) -> Iterator[Event]:
        return self.stage(super().received(measure=measure))


@dataclass(frozen=True)
class Lost:
    count: int
    unit: str
    """ "frame" or "sample"."""
    duration_ns: int | None = None

    def __add__(self, other: "Lost") -> "Lost":
        duration_ns = self.duration_ns and self.duration_ns + (other.duration_ns or 0)
        return Lost(self.count + other.count, self.unit, duration_ns)

    def __str__(self) -> str:
        span = f" ({duration_text(self.duration_ns)})" if self.duration_ns else ""
        return count_text(self.count, self.unit) + span


Stretches = Generator[Stretch | Lost, None, None]


def source_named(name: str, options: Options, remark: Remark) -> Source:
    """A live `Source` with no file behind it."""
    source = Source(os.devnull, options, remark)
    source.close()
    source.name, source.live = name, True
    return source
