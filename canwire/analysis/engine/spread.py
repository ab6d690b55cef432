"""Gathers durations into a histogram of bounded size."""

import math
from collections import Counter
from itertools import accumulate

from canwire.analysis.statistics import Spread

_BATCH = 128
_MOST_BINS = 100


class Durations:
    """Bins are once or twice a power of ten wide, and widen when too many are in use."""

    __slots__ = ("_batch", "_bin_ns", "_bins", "_count", "_max", "_min", "_squares", "_sum")

    def __init__(self) -> None:
        self._batch: list[int] = []
        self._bins = Counter[int]()
        self._bin_ns = 1
        self._count = self._sum = self._squares = self._min = self._max = 0

    def add(self, duration_ns: int) -> None:
        batch = self._batch
        batch.append(duration_ns)
        if len(batch) >= _BATCH:
            self._take_batch()

    def _take_batch(self) -> None:
        batch, self._batch = self._batch, []
        if not batch:
            return
        self._min = min(self._min, min(batch)) if self._count else min(batch)
        self._max = max(self._max, max(batch))
        self._count += len(batch)
        self._sum += sum(batch)
        self._squares += sum([value * value for value in batch])
        bin_ns = self._bin_ns
        self._bins.update([value // bin_ns for value in batch])
        while len(self._bins) > _MOST_BINS:
            factor = 2 if str(self._bin_ns)[0] == "1" else 5
            wider = Counter[int]()
            for number, count in self._bins.items():
                wider[number // factor] += count
            self._bins, self._bin_ns = wider, self._bin_ns * factor

    def spread(self) -> Spread | None:
        self._take_batch()
        count = self._count
        if not count:
            return None
        bins = sorted((number * self._bin_ns, size) for number, size in self._bins.items())
        totals = accumulate(size for _, size in bins)
        middle = next(b[0] for b, total in zip(bins, totals, strict=True) if 2 * total >= count)
        return Spread(
            count=count,
            min_ns=self._min,
            median_ns=min(max(middle + self._bin_ns // 2, self._min), self._max),
            max_ns=self._max,
            mean_ns=self._sum / count,
            deviation_ns=math.sqrt(count * self._squares - self._sum**2) / count,
            bin_ns=self._bin_ns,
            bins=bins,
        )
