"""Chooses start slots for synchronous PDOs, so that the fullest slot is as empty as can be.

A slot is the time from one SYNC to the next. A PDO with gap N and start S, counted from 0, is sent
in slots S, S + N, S + 2N and so on.
"""

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# The pattern repeats after the least common multiple of the gaps, which can be astronomical.
MOST_SLOTS = 100_800
# Bounds the search by work and not by time, so that the same input gives the same plan.
_MOST_SHAKES = 300
_SEARCH_BUDGET = 3e8
_COST_OF_A_STEP = 10_000
# A few stuff bits are no reason to set up a network anew.
_NOT_WORTH_MOVING = 1.02


class Demand(NamedTuple):
    gap: int
    wire_ns: int


class Peak(NamedTuple):
    """The most wire time, and the most frames, in any slot."""

    wire_ns: int
    frames: int


def cycle_slots(demands: Sequence[Demand]) -> int:
    return math.lcm(*(demand.gap for demand in demands))


class _Slots:
    """The load of every slot of one cycle."""

    def __init__(self, demands: Sequence[Demand]) -> None:
        self.count = min(cycle_slots(demands), MOST_SLOTS)
        # With a margin, so that whole turns of any gap cover the cycle.
        self.load = np.zeros(self.count + max(demand.gap for demand in demands), np.int64)

    def book(self, gap: int, start: int, weight: int) -> None:
        self.load[start::gap] += weight

    def best_start(self, gap: int, choices: int) -> int:
        """The start whose fullest slot is emptiest; among equals, the emptiest on average."""
        turns = self.load[: math.ceil(self.count / gap) * gap].reshape(-1, gap)[:, :choices]
        return int(np.lexsort((turns.sum(axis=0), turns.max(axis=0)))[0])


def _booked(demands: Sequence[Demand], starts: Sequence[int]) -> _Slots:
    slots = _Slots(demands)
    for demand, start in zip(demands, starts, strict=True):
        slots.book(demand.gap, start, demand.wire_ns)
    return slots


def peak(demands: Sequence[Demand], starts: Sequence[int]) -> Peak:
    counted = [Demand(demand.gap, 1) for demand in demands]
    return Peak(*(int(_booked(each, starts).load.max()) for each in (demands, counted)))


def greedy(demands: Sequence[Demand], overflow: int, *, weigh: bool = False) -> list[int]:
    """The baseline: shortest gap first, each to the start slot that holds the fewest frames."""
    slots, starts = _Slots(demands), [0] * len(demands)
    for index in sorted(range(len(demands)), key=lambda index: demands[index].gap):
        gap, wire_ns = demands[index]
        starts[index] = int(slots.load[: min(gap, overflow)].argmin())
        slots.book(gap, starts[index], wire_ns if weigh else 1)
    return starts


def plan(demands: Sequence[Demand], overflow: int, present: Sequence[int]) -> list[int]:
    """Never worse than `greedy`. If `present` is nearly as good as the best, it is the plan."""
    search = _Search(demands, overflow)
    drafts = (greedy(demands, overflow), greedy(demands, overflow, weigh=True), search.draft())
    best = search.shake(min(map(search.settle, drafts), key=search.score))
    best = min(best, drafts[0], key=lambda starts: peak(demands, starts))
    now, baseline = peak(demands, present), peak(demands, drafts[0])
    stays = now <= baseline and now.wire_ns <= _NOT_WORTH_MOVING * peak(demands, best).wire_ns
    return list(present) if stays else best


class _Search:
    def __init__(self, demands: Sequence[Demand], overflow: int) -> None:
        self._demands = demands
        self._overflow = overflow
        self._movable = [index for index, demand in enumerate(demands) if demand.gap > 1]
        self._work = 0

    def score(self, starts: Sequence[int]) -> tuple[int, float]:
        """The peak, and then how uneven the rest is: evener plans lead to lower peaks."""
        slots = _booked(self._demands, starts)
        return int(slots.load.max()), float(np.square(slots.load[: slots.count], dtype=float).sum())

    def draft(self) -> list[int]:
        """Like `greedy`, but long frames go first, and every slot of a start counts."""
        demands = self._demands
        order = sorted(self._movable, key=lambda i: (demands[i].gap, -demands[i].wire_ns))
        return self._replace([0] * len(demands), order)

    def settle(self, starts: list[int]) -> list[int]:
        """Moves one PDO at a time to its best start, while that helps."""
        while self._work < _SEARCH_BUDGET:
            slots, moved = _booked(self._demands, starts), list(starts)
            for index in self._movable:
                gap, wire_ns = self._demands[index]
                slots.book(gap, moved[index], -wire_ns)
                moved[index] = self._place(slots, index)
            if self.score(moved) >= self.score(starts):
                break
            starts = moved
        return starts

    def shake(self, starts: list[int]) -> list[int]:
        """Takes a few PDOs out and puts them back in another order, many times over."""
        chance, score = random.Random(0), self.score(starts)
        for _ in range(_MOST_SHAKES if self._movable else 0):
            if self._work >= _SEARCH_BUDGET:
                break
            some = chance.sample(self._movable, chance.randint(1, min(12, len(self._movable))))
            tried = self.settle(self._replace(starts, some))
            if (tried_score := self.score(tried)) <= score:
                starts, score = tried, tried_score
        return starts

    def _replace(self, starts: list[int], indices: list[int]) -> list[int]:
        slots, starts = _booked(self._demands, starts), list(starts)
        for index in indices:
            slots.book(self._demands[index].gap, starts[index], -self._demands[index].wire_ns)
        for index in indices:
            starts[index] = self._place(slots, index)
        return starts

    def _place(self, slots: _Slots, index: int) -> int:
        gap, wire_ns = self._demands[index]
        self._work += slots.count + _COST_OF_A_STEP
        start = slots.best_start(gap, self._overflow)
        slots.book(gap, start, wire_ns)
        return start
