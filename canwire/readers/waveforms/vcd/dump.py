"""Value change dumps, from logic analyzers and HDL simulators.

Every wire, and every bit of a vector, is a channel. An undriven or unknown level (z, x) counts as
high, which is what a bus without a driver shows.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain

from canwire.readers.base import Block, Waveform
from canwire.readers.source import Piece, Source
from canwire.readers.unread import Unread
from canwire.readers.waveforms.collate import LAST_TICK, Collator, only
from canwire.readers.waveforms.grid import peek_period
from canwire.readers.waveforms.vcd.header import Header, read_header
from canwire_can.quantities import count_text

# VHDL adds weak levels (L, H, W), uninitialised (U) and don't care (-).
_LOW, _HIGH = "0lL", "1xXzZhHuUwW-"
_AS_BITS = str.maketrans(_LOW + _HIGH, "0" * len(_LOW) + "1" * len(_HIGH))
_SECTIONS = ("$dumpall", "$dumpvars", "$end")


def read(source: Source) -> Waveform:
    header, pieces = read_header(source, source.whole_lines())
    tick_s = header.tick_s or source.options.time_unit
    if not tick_s:
        raise source.error("it has no readable $timescale; give the unit, like --time-unit ns")
    if not header.paths:
        raise source.error(
            "it declares no single wire; name a bit of a vector, like --channel 'gpio[3]', "
            "or dump the RX line of the CAN controller"
        )
    if header.skipped and not source.options.channel:
        source.remark(
            f"left out {count_text(len(header.skipped), 'variable')}, such as "
            f"{next(iter(header.skipped.values()))!r}; numbers are never read, and the vectors "
            "of a large design only if --channel names a bit"
        )
    tick_rate = float(f"{1 / tick_s:.12g}")
    changes = _Changes(source, header)
    blocks = changes.blocks(pieces)
    blocks = chain([next(blocks)], blocks)  # the first time stamp is now known
    period = None
    if samplerate := source.options.samplerate or header.samplerate:
        period = max(1, tick_rate / samplerate)
    elif not header.simulated:
        period, blocks = peek_period(blocks, tick_rate, live=source.live)
    start_ns = round((changes.origin or 0) * tick_s * 1e9)
    return Waveform(
        channels=header.names(source.options.channel),
        tick_rate=tick_rate,
        blocks=lambda indices: only(blocks, indices),
        ticks_per_sample=period or 1,
        sampled=period is not None,
        start_ns=start_ns if start_ns < 4e18 else 0,
    )


class _Changes:
    """Follows the values. Ticks count from the first time stamp."""

    def __init__(self, source: Source, header: Header) -> None:
        self._source, self._header = source, header
        self._unread = Unread(source)
        self._collator = Collator()
        self._edges: defaultdict[int, list[int]] = defaultdict(list)
        self._high = [True] * len(header.paths)
        self._vectors: dict[str, int] = {}
        self._scalars = {
            letter + code: (channels[0], letter in _HIGH)
            for code, channels in header.channels.items()
            if len(channels) == 1
            for letter in _LOW + _HIGH
        }
        self._value: str | None = None
        """That of a vector or real whose code is the next word."""
        self._in_comment = self._paused = False
        self._ready: list[Block] = []
        self._tick = 0
        self.origin: int | None = None

    def blocks(self, pieces: Iterator[Piece]) -> Iterator[Block]:
        for piece in pieces:
            self._read(piece)
            if self.origin is not None and not self._paused:
                self._release()
            yield from self._ready
            self._ready = []
        if self._value is not None:
            self._source.remark("its last value is cut off and was left out")
        self._unread.finish()
        self._collator.add(self._edges)
        yield self._collator.finish(0 if self._paused else self._tick)

    def _release(self, resume_tick: int | None = None) -> None:
        self._collator.add(self._edges)
        self._edges.clear()
        self._ready.append(self._collator.release(self._tick, resume_tick))

    def _read(self, piece: Piece) -> None:
        scalars, high, edges = self._scalars, self._high, self._edges
        words = piece.text.split()
        plain = self._value is None and not self._in_comment
        faults = []
        for place, word in enumerate(words):
            if plain and (change := scalars.get(word)):
                channel, level = change
                if high[channel] is not level:
                    high[channel] = level
                    edges[channel].append(self._tick)
                continue
            try:
                if plain and word[0] == "#":
                    self._advance(word)
                else:
                    self._other(word)
                    plain = self._value is None and not self._in_comment
            except (ValueError, OverflowError) as error:
                plain = not self._in_comment
                faults.append(place)
                if isinstance(error, _BackwardsError) and piece.text.endswith("\n"):
                    line, _ = next(_lines_of(piece, [place]))
                    raise self._source.error(
                        f"time runs backwards at {word[:40]!r}; save the file again", line=line
                    ) from None
        for line, text in _lines_of(piece, faults):
            if piece.text.endswith("\n"):
                self._unread.add(line, text + "\n")
            else:
                self._source.remark("its last value is cut off and was left out", line=line)

    def _advance(self, word: str) -> None:
        time = int(word[1:]) if word[1:].isdecimal() else round(float(word[1:]))
        if not 0 <= time < LAST_TICK:
            raise ValueError
        if self.origin is None:
            self.origin = time
        if time - self.origin < self._tick:
            raise _BackwardsError
        self._tick = time - self.origin

    def _other(self, word: str) -> None:
        if self._in_comment:
            self._in_comment = word.lower() != "$end"
        elif self._value is not None:
            value, self._value = self._value, None
            if word not in self._header.skipped:
                self._set_vector(word, value)
        elif word[0] in "bBrRsS":
            self._value = word[1:]
        elif word[0] == "$":
            self._keyword(word.lower())
        elif word in _LOW + _HIGH and len(word) == 1:  # some writers put a space before the code
            self._value = word
        elif word[1:] not in self._header.skipped:
            self._set_vector(word[1:], word[0])

    def _keyword(self, keyword: str) -> None:
        if keyword == "$dumpoff":
            self._release()
            self._paused = True
        elif keyword == "$dumpon":
            if self._paused:
                self._release(resume_tick=self._tick)
            self._paused = False
        elif keyword in ("$comment", "$attrbegin", "$timezero"):
            self._in_comment = True
        elif keyword not in _SECTIONS:
            raise ValueError

    def _set_vector(self, code: str, value: str) -> None:
        channels = self._header.channels.get(code)
        if channels is None or not value or value.strip(_LOW + _HIGH):
            raise ValueError
        # A short value is extended with 0, or with its first letter if that is x or z.
        filler = "0" if value[0] in "01" else value[0]
        bits = int(value.rjust(len(channels), filler)[-len(channels) :].translate(_AS_BITS), 2)
        if len(channels) == 1:
            changed = bits ^ self._high[channels[0]]
            self._high[channels[0]] = bool(bits)
        else:
            changed = bits ^ self._vectors.get(code, (1 << len(channels)) - 1)
            self._vectors[code] = bits
        while changed:
            bit = changed.bit_length() - 1
            self._edges[channels[bit]].append(self._tick)
            changed ^= 1 << bit


class _BackwardsError(ValueError):
    pass


def _lines_of(piece: Piece, places: list[int]) -> Iterator[tuple[int, str]]:
    """The numbered lines that hold these words of a piece."""
    wanted, count = set(places), 0
    for number, line in enumerate(piece.text.split("\n") if places else (), piece.first_line):
        first, count = count, count + len(line.split())
        if not wanted.isdisjoint(range(first, count)):
            yield number, line
