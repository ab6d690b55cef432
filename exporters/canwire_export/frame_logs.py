"""What the writers of frame logs share: what a format holds, and one remark on what it does not."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, count

from canwire_can import socketcan
from canwire_can.events import CC, FD, Event, Finding, Frame
from canwire_can.quantities import SECOND_NS, count_text
from canwire_export import Remark

# An earlier time counts from the start of a capture. BLF and ASC can hold no earlier date.
_YEAR_1990_NS = 631_152_000 * SECOND_NS
_BUS_ERRORS = socketcan.CLASS_PROTOCOL | socketcan.CLASS_NO_ACK | socketcan.CLASS_BUS_ERROR
_LAST_CHANNEL = 255


@dataclass(frozen=True, kw_only=True)
class Capacity:
    """What a format has room for, beyond classic frames."""

    title: str
    step_ns: int = 1000
    xl: bool = False
    fd_flags: bool = True
    long_dlc: bool = True
    buses: bool = True
    reports: bool = False
    """Whole SocketCAN error records. Otherwise only that there was an error on the bus."""


def is_bus_error(record: tuple[int, bytes]) -> bool:
    return bool(record[0] & _BUS_ERRORS) and not record[1][2] & socketcan.TYPE_OVERLOAD


def fitting(
    events: Iterable[Event], capacity: Capacity, remark: Remark
) -> Iterator[Frame | Finding]:
    """The frames and error records that the format can hold. At the end, says what was lost."""
    left_out, trimmed = Counter[str](), dict[str, None]()
    buses = set[str]()
    for event in events:
        if isinstance(event, Frame):
            if event.xl is not None and not capacity.xl:
                left_out["CAN XL frame"] += 1
                continue
            trimmed.update(dict.fromkeys(_trimmed(event, capacity)))
        elif not isinstance(event, Finding):
            continue
        elif event.record is None or not (capacity.reports or is_bus_error(event.record)):
            left_out["finding"] += 1
            continue
        else:
            trimmed["the text of errors" if capacity.reports else "the causes of errors"] = None
        if event.time_ns % capacity.step_ns:
            trimmed["fractions of a microsecond"] = None
        buses.add(event.bus)
        yield event
    if len(buses) > 1 and not capacity.buses:
        trimmed["which bus a frame was on"] = None
    lost = [count_text(number, noun) for noun, number in left_out.items()] + list(trimmed)
    if lost:
        remark(f"{capacity.title} cannot hold {', '.join(lost)}; pcapng can")


def _trimmed(frame: Frame, capacity: Capacity) -> Iterator[str]:
    if frame.ack is False or not frame.accepted:
        yield "which frames were not acknowledged or accepted"
    if frame.meaning is not None or frame.comments:
        yield "descriptions and comments"
    if frame.format == FD and not capacity.fd_flags:
        yield "the FD, BRS and ESI flags"
    if frame.format == CC and frame.dlc > 8 and not capacity.long_dlc:
        yield "a classic DLC above 8"


def with_start(events: Iterator[Frame | Finding]) -> tuple[int, Iterator[Frame | Finding]]:
    """The time for a header, from which the records count: a whole second, or 0 for no date."""
    for first in events:
        dated = first.time_ns >= _YEAR_1990_NS
        return first.time_ns // SECOND_NS * SECOND_NS if dated else 0, chain([first], events)
    return 0, events


class Channels(dict[str, int]):
    """Numbers buses from 1. Bus `2` stays 2, and `can0` is 1, where that is free."""

    def __missing__(self, bus: str) -> int:
        match = re.fullmatch(r"(|[a-z]*can)([0-9]{1,3})", bus)
        wish = int(match[2]) + bool(match[1]) if match else 1
        taken = set(self.values())
        wishes = chain([wish] if 1 <= wish <= _LAST_CHANNEL else [], count(1))
        number = self[bus] = next(number for number in wishes if number not in taken)
        return number

    def explain(self, remark: Remark) -> None:
        if len(self) > 1 and any(bus != str(number) for bus, number in self.items()):
            remark("channels: " + ", ".join(f"{number} is {bus}" for bus, number in self.items()))
