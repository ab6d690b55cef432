"""What a protocol has to offer, and what the protocols of one bus share."""

from collections.abc import Callable
from enum import Flag, auto
from typing import TYPE_CHECKING

from canwire.options import Options
from canwire.readers.base import Clock
from canwire.readers.source import Remark
from canwire_can.events import Event, Finding, Frame, Meaning

if TYPE_CHECKING:
    from canwire_canopen.device import Device

Reader = Callable[[Frame], Meaning | None]


class Weight(Flag):
    """What an identifier's frame said about a protocol."""

    NOTHING_YET = 0
    SIGN = auto()
    """It looks like the protocol, so the stream should wait for what follows."""
    FINAL = auto()
    """Later frames of this identifier will add nothing."""


class Input:
    """What all buses have in common. `start_ns` is the time of the first event."""

    def __init__(self, options: Options, remark: Remark, clock: Clock, resolution_ns: int) -> None:
        self.options, self.remark, self.resolution_ns = options, remark, resolution_ns
        self._clock = clock
        self.start_ns = 0
        self.long_pgns: set[int] = set()
        """Those that a database defines with more than eight bytes."""
        self.devices: dict[int, Device] = {}
        """CANopen's nodes, as their files describe them."""

    def is_timed(self, start_ns: int, end_ns: int) -> bool:
        """Whether the time from one moment to the other is known."""
        clock, shift_ns = self._clock, self._clock.start_ns - self.start_ns
        return clock.timed and not clock.doubts(start_ns + shift_ns, end_ns + shift_ns)


class Outbox(list[Event]):
    """The messages and findings that follow the frame that is being read."""

    def report(
        self,
        kind: str,
        frame: Frame,
        text: str,
        *,
        about: tuple[int, bool] | None = None,
        severity: str | None = None,
        **details: object,
    ) -> None:
        """`about` is an identifier and whether it is extended, if not the frame's own."""
        identifier, details["extended"] = about or (frame.id, frame.extended)
        self.append(
            Finding(
                frame.time_ns,
                frame.bus,
                kind,
                text,
                severity=severity,
                id=identifier,
                frame=frame,
                details=details,
            )
        )


class Protocol:
    """One protocol on one bus. It weighs frames ahead of those that it reads."""

    def weigh(self, frame: Frame, count: int) -> Weight:
        """`count` frames of this identifier came before."""
        raise NotImplementedError

    def reader_for(self, frame: Frame) -> Reader | None:
        """If, by the evidence so far, this identifier is the protocol's."""
        raise NotImplementedError


def key_of(frame: Frame) -> int:
    return frame.id | 1 << 29 if frame.extended else frame.id
