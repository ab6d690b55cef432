"""The value changes of a dump, as one stream of edges for all its channels.

An undriven or unknown level (z, x) counts as high, which is what a bus without a driver shows.
"""

from collections.abc import Iterator
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from canwire.readers.source import Piece, Source
from canwire.readers.unread import Unread
from canwire.readers.waveforms.collate import LAST_TICK, Ticks
from canwire.readers.waveforms.vcd.header import Header

# VHDL adds weak levels (L, H, W), uninitialised (U) and don't care (-).
_LOW, _HIGH = "0lL", "1xXzZhHuUwW-"
_AS_BITS = str.maketrans(_LOW + _HIGH, "0" * len(_LOW) + "1" * len(_HIGH))
_SECTIONS = ("$dumpall", "$dumpvars", "$end")
_NO_CHANGE = -1
_MOST_UNTIMED_PIECES = 16


class Batch(NamedTuple):
    """Like a `Block`, in two arrays, since a dump may have thousands of channels."""

    channels: NDArray[Any]
    """In rising order."""
    ticks: Ticks
    end_tick: int
    """Edges on this tick may be in this batch or the next."""
    resume_tick: int | None = None


class _BackwardsError(ValueError):
    pass


class Changes:
    """Follows the values. Ticks count from the first time stamp.

    A change is coded as twice its channel, plus its level. Those of single wires are looked up a
    piece at a time; only the other words are followed one by one.
    """

    def __init__(self, source: Source, header: Header) -> None:
        self._source, self._header = source, header
        self._unread = Unread(source)
        self._high = np.ones(len(header.paths), bool)
        self._vectors: dict[str, int] = {}
        self._scalars = {
            letter + code: 2 * channels[0] + (letter in _HIGH)
            for code, channels in header.channels.items()
            if len(channels) == 1
            for letter in "01"
        }
        self._value: str | None = None
        """That of a vector or real whose code is the next word."""
        self._in_comment = self._paused = False
        self._tick = 0
        self.origin: int | None = None
        # About the piece being read. A place is the number of a word.
        self._stamp_places: list[int] = []
        self._stamp_ticks: list[int] = []
        self._bit_places: list[int] = []
        self._bit_changes: list[int] = []

    def batches(self, pieces: Iterator[Piece]) -> Iterator[Batch]:
        """The first comes when `origin` is known."""
        early: list[Batch] = []
        for piece in pieces:
            early += (
                batch for batch in self._read(piece) if len(batch.ticks) or self.origin is not None
            )
            if self.origin is not None or len(early) > _MOST_UNTIMED_PIECES:
                yield from early
                early = []
        yield from early
        if self._value is not None:
            self._source.remark("its last value is cut off and was left out")
        self._unread.finish()

    def _read(self, piece: Piece) -> Iterator[Batch]:
        words = piece.text.split()
        changes = np.fromiter(
            map(self._scalars.get, words, repeat(_NO_CHANGE)), np.int32, len(words)
        )
        others = np.flatnonzero(changes == _NO_CHANGE).tolist()
        skipped, faults = self._header.skipped, []
        stamp_places, stamp_ticks = self._stamp_places, self._stamp_ticks = [-1], [self._tick]
        start = done = 0
        for place in others if self._value is None and not self._in_comment else [0, *others]:
            if not done <= place < len(words):
                continue
            word, done = words[place], place + 1
            try:
                if self._value is None and not self._in_comment:
                    if word[0] == "#":
                        stamp_ticks.append(self._advance(word))
                        stamp_places.append(place)
                        continue
                    if word[0] in "brs" and done < len(words) and words[done] in skipped:
                        changes[done] = _NO_CHANGE
                        done += 1
                        continue
                paused, changes[place] = self._paused, _NO_CHANGE
                self._other(word, place)
                while (self._value is not None or self._in_comment) and done < len(words):
                    changes[done], done = _NO_CHANGE, done + 1
                    self._other(words[done - 1], done - 1)
            except (ValueError, OverflowError) as error:
                if isinstance(error, _BackwardsError) and piece.text.endswith("\n"):
                    line, _ = next(_lines_of(piece, [place]))
                    raise self._source.error(
                        f"time runs backwards at {word[:40]!r}; save the file again", line=line
                    ) from None
                faults.append(place)
                continue
            if paused != self._paused:
                # What is dumped in a pause only says that it is unknown.
                batch = self._batch(changes, place if paused else start, place)
                yield batch._replace(resume_tick=self._tick) if paused else batch
                start = place
        if not self._paused:
            yield self._batch(changes, start, len(words))
        for line, text in _lines_of(piece, faults):
            if piece.text.endswith("\n"):
                self._unread.add(line, text + "\n")
            else:
                self._source.remark("its last value is cut off and was left out", line=line)

    def _batch(self, changes: NDArray[np.int32], start: int, stop: int) -> Batch:
        places = np.flatnonzero(changes[start:stop] != _NO_CHANGE) + start
        coded = changes[places]
        if self._bit_places:
            places = np.concatenate((places, self._bit_places))
            order = np.argsort(places, kind="stable")
            places, coded = places[order], np.concatenate((coded, self._bit_changes))[order]
            self._bit_places, self._bit_changes = [], []
        channels = (coded >> 1).astype(np.min_scalar_type(len(self._high)))  # sorts faster
        order = np.argsort(channels, kind="stable")
        stamps = np.searchsorted(self._stamp_places, places) - 1
        ticks = np.array(self._stamp_ticks, np.int64)[stamps[order]]
        channels, high = channels[order], coded[order] & 1 == 1
        # Within one time step, only the last value counts.
        last = np.ones(len(ticks), bool)
        last[:-1] = (channels[1:] != channels[:-1]) | (ticks[1:] != ticks[:-1])
        channels, ticks, high = channels[last], ticks[last], high[last]
        before, follows = self._high[channels], channels[1:] == channels[:-1]
        before[1:][follows] = high[:-1][follows]
        final = np.append(~follows, True)[: len(high)]
        self._high[channels[final]] = high[final]
        return Batch(channels[high != before], ticks[high != before], self._tick)

    def _advance(self, word: str) -> int:
        time = int(word[1:]) if word[1:].isdecimal() else round(float(word[1:]))
        if not 0 <= time < LAST_TICK:
            raise ValueError
        if self.origin is None:
            self.origin = time
        if time - self.origin < self._tick:
            raise _BackwardsError
        self._tick = time - self.origin
        return self._tick

    def _other(self, word: str, place: int) -> None:
        if self._in_comment:
            self._in_comment = word.lower() != "$end"
        elif self._value is not None:
            value, self._value = self._value, None
            self._set(word, value, place)
        elif word[0] in "bBrRsS":
            self._value = word[1:]
        elif word[0] == "$":
            self._keyword(word.lower())
        elif word in _LOW + _HIGH and len(word) == 1:  # some writers put a space before the code
            self._value = word
        else:
            self._set(word[1:], word[0], place)

    def _keyword(self, keyword: str) -> None:
        if keyword in ("$dumpoff", "$dumpon"):
            self._paused = keyword == "$dumpoff"
        elif keyword in ("$comment", "$attrbegin", "$timezero"):
            self._in_comment = True
        elif keyword not in _SECTIONS:
            raise ValueError

    def _set(self, code: str, value: str, place: int) -> None:
        if code in self._header.skipped or self._paused:
            return
        channels = self._header.channels.get(code)
        if channels is None or not value or value.strip(_LOW + _HIGH):
            raise ValueError
        # A short value is extended with 0, or with its first letter if that is x or z.
        filler = "0" if value[0] in "01" else value[0]
        bits = int(value.rjust(len(channels), filler)[-len(channels) :].translate(_AS_BITS), 2)
        changed = 1
        if len(channels) > 1:
            changed = bits ^ self._vectors.get(code, (1 << len(channels)) - 1)
            self._vectors[code] = bits
        else:  # which spares this the next time
            self._scalars[value[-1] + code] = 2 * channels[0] + bits
        while changed:
            bit = changed.bit_length() - 1
            self._bit_places.append(place)
            self._bit_changes.append(2 * channels[bit] + (bits >> bit & 1))
            changed ^= 1 << bit


def _lines_of(piece: Piece, places: list[int]) -> Iterator[tuple[int, str]]:
    """The numbered lines that hold these words of a piece."""
    wanted, count = set(places), 0
    for number, line in enumerate(piece.text.split("\n") if places else (), piece.first_line):
        first, count = count, count + len(line.split())
        if not wanted.isdisjoint(range(first, count)):
            yield number, line
