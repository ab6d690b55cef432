"""Simulated time, and the lines on which levels travel. 0 is dominant."""

import heapq
import itertools
from array import array
from collections.abc import Callable
from typing import Any


class Agenda:
    """Calls that are due at set times. Those of one instant run in the order of their making."""

    def __init__(self) -> None:
        self.now_ns = 0.0
        self.end_ns = 0.0
        self._calls: list[tuple[float, int, Callable[[Any], None], Any]] = []
        self._order = itertools.count()

    def at(self, time_ns: float, call: Callable[[Any], None], argument: Any = None) -> None:
        heapq.heappush(self._calls, (time_ns, next(self._order), call, argument))

    def run(self) -> bool:
        """Runs up to `end_ns`, which a call may move. Returns whether all was done by then."""
        calls = self._calls
        while calls and calls[0][0] < self.end_ns:
            self.now_ns, _, call, argument = heapq.heappop(calls)
            call(argument)
        return not calls


class Line:
    """Dominant while any source pulls it, unless a disturbance forces it."""

    def __init__(self, agenda: Agenda) -> None:
        self._agenda = agenda
        self._level = 1
        self._pulls = 0
        self._forced: list[int | None] = []
        self._followers: list[tuple[Callable[[int], None], tuple[float, float]]] = []

    def feed(self, call: Callable[[int], None], delay_ns: float = 0, late_ns: float = 0) -> None:
        """Passes on each new level. Edges to recessive come `late_ns` later than the others."""
        self._followers.append((call, (delay_ns - min(late_ns, 0), delay_ns + max(late_ns, 0))))

    def record(self) -> "array[float]":
        """The times of the edges from now on."""
        edges_ns = array("d")
        self.feed(lambda level: edges_ns.append(self._agenda.now_ns))
        return edges_ns

    def drive(self, level: int) -> None:
        """One source has changed to this level."""
        self._pulls += -1 if level else 1
        self._settle()

    def force(self, level: int | None, start_ns: float, length_ns: float) -> None:
        """A level of None is the opposite of what the sources make."""

        def change(edit: Callable[[int | None], None]) -> None:
            edit(level)
            self._settle()

        self._agenda.at(start_ns, change, self._forced.append)
        self._agenda.at(start_ns + length_ns, change, self._forced.remove)

    def _settle(self) -> None:
        level = 0 if self._pulls > 0 else 1
        for forced in self._forced:
            level = 1 - level if forced is None else forced
        if level != self._level:
            self._level = level
            for call, delays_ns in self._followers:
                if delays_ns[level]:
                    self._agenda.at(self._agenda.now_ns + delays_ns[level], call, level)
                else:
                    call(level)
