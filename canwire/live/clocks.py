"""Ties bus time to the wall clock: ticks for a silent bus, and the pace of a replay."""

import time
from collections.abc import Callable, Iterator

from canwire.live.control import PULSE_S, Control
from canwire.readers.source import Source
from canwire_can.events import Event, Tick
from canwire_can.quantities import duration_text

_FIRST_ALLOWANCE_NS = 200_000_000
_LONGEST_ALLOWANCE_NS = 10 * 10**9
_BUSY_TICK_NS = 100_000_000
_SHORTEST_NAP_S = 0.002


def fine_wall_clock() -> Callable[[], float]:
    """`time.time` steps by 15.6 ms on Windows before Python 3.13, and may be set back anywhere."""
    offset_s = time.time() - time.perf_counter()
    return lambda: offset_s + time.perf_counter()


def with_ticks(arrivals: Iterator[Event | None], source: Source) -> Iterator[Event]:
    """Adds ticks to frames that something else has stamped. None stands for a moment's silence.

    The stamps may be on any clock, so bus time is taken to be the last stamp plus the silence
    since, less an allowance for frames that are still on their way.
    """
    allowance_ns = _FIRST_ALLOWANCE_NS
    latest_ns: int | None = None
    ticked_ns = silence_ns = 0
    looked_s = time.monotonic()
    for event in arrivals:
        if event is not None:
            if silence_ns and event.time_ns < ticked_ns:
                late_ns = ticked_ns - event.time_ns + allowance_ns
                if allowance_ns == _FIRST_ALLOWANCE_NS:
                    source.remark(_late_text(late_ns))
                allowance_ns = min(2 * late_ns, _LONGEST_ALLOWANCE_NS)
            latest_ns, silence_ns = event.time_ns, 0
            yield event
            if latest_ns > ticked_ns + _BUSY_TICK_NS:
                ticked_ns = latest_ns
                yield Tick(ticked_ns, "")
        elif latest_ns is not None:
            # Time for which this process stood still says nothing about the bus.
            waited_s = min(time.monotonic() - looked_s, 2 * PULSE_S) if silence_ns else PULSE_S
            silence_ns += round(waited_s * 1e9)
            looked_s = time.monotonic()
            ticked_ns = max(ticked_ns, latest_ns + max(0, silence_ns - allowance_ns))
            yield Tick(ticked_ns, "")


def _late_text(late_ns: int) -> str:
    return (
        f"frames came {duration_text(late_ns)} late, so what was just reported as missing may "
        "only have been delayed; in a pipeline, turn off buffering (stdbuf -oL)"
    )


def paced(events: Iterator[Event], speed: float, control: Control) -> Iterator[Event]:
    """Lets each event go when it is due, counted from the first, with ticks while it waits."""
    start: tuple[int, float] | None = None
    latest_ns = 0
    for event in events:
        start = start or (event.time_ns, time.monotonic())
        start_ns, start_s = start
        due_s = start_s + (event.time_ns - start_ns) / 1e9 / speed
        while (early_s := due_s - time.monotonic()) > _SHORTEST_NAP_S and not control.stopped:
            now_ns = event.time_ns - round(early_s * 1e9 * speed)
            yield Tick(max(latest_ns, now_ns), "")
            time.sleep(max(0, min(due_s - time.monotonic(), PULSE_S)))
        if control.stopped:
            return
        latest_ns = event.time_ns
        yield event
