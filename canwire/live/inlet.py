"""A thread that reads a source, so that the source never waits for the decoding."""

import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Generic, TypeVar

from canwire.live.control import PULSE_S, Control

_Item = TypeVar("_Item")
_NAP_S = 0.002
_LONGEST_FAREWELL_S = 1


@dataclass(frozen=True)
class _Break:
    """A gap in the input, its end, or both."""

    dropped: int = 0
    last: bool = True
    error: Exception | None = None


class Inlet(Generic[_Item]):
    """Holds up to `room` of what `weigh` counts.

    When it is full, a `lossy` inlet drops its input until half is free, which makes few long gaps
    of what would be many short ones. It also drops what is still in it a second after the
    run was stopped. Any other makes the source wait.
    """

    def __init__(
        self,
        items: Iterator[_Item],
        control: Control,
        room: int,
        weigh: Callable[[_Item], int] = lambda _: 1,
        *,
        lossy: bool = False,
    ) -> None:
        self.dropped = 0
        """The size of the gap at which `until_gap` ended; 0 if it has not ended at one."""
        self.ended = False
        self._control = control
        self._room = room
        self._weigh = weigh
        self._lossy = lossy
        self._queue = SimpleQueue[_Item | _Break]()
        self._put = self._taken = 0  # each is written by one thread only
        self._closed = False
        self._thread = threading.Thread(target=self._fill, args=(items,), daemon=True)
        self._thread.start()

    def until_gap(self) -> Iterator[_Item | None]:
        """The items up to the next gap or the end, and None for each pulse without one."""
        self.dropped = 0
        while True:
            try:
                item = self._queue.get(timeout=PULSE_S)
            except Empty:
                self._control.pulse()
                yield None
                continue
            too_late = self._lossy and self._control.stopped_for_s > _LONGEST_FAREWELL_S
            if isinstance(item, _Break):
                self.dropped += item.dropped
                self.ended = item.last
                if item.error is not None:
                    raise item.error
                if item.last or not too_late:
                    return
            elif too_late:
                self.dropped += self._weigh(item)
            else:
                self._taken += self._weigh(item)
                yield item

    def close(self, patience_s: float = 0) -> None:
        """The thread ends with its next item."""
        self._closed = True
        self._thread.join(patience_s)

    def _fill(self, items: Iterator[_Item]) -> None:
        dropped, failure = 0, None
        try:
            for item in items:
                while not (self._lossy or self._closed) and self._put - self._taken >= self._room:
                    time.sleep(_NAP_S)
                if self._closed:
                    break
                if self._put - self._taken >= (self._room / 2 if dropped else self._room):
                    dropped += self._weigh(item)
                    continue
                if dropped:
                    self._queue.put(_Break(dropped, last=False))
                    dropped = 0
                self._put += self._weigh(item)
                self._queue.put(item)
        except Exception as error:  # it is raised again where it belongs in the stream
            failure = error
        self._queue.put(_Break(dropped, error=failure))
