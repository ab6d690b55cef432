"""The declarations of a value change dump (IEEE 1364, clause 18)."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

from canwire.options.files import TIME_UNITS_S
from canwire.options.units import parse_rate
from canwire.readers.source import Piece, Source

MOST_WIRES = 1 << 16
MOST_BITS_UNASKED = 256
WIDEST_VECTOR = 64
LONGEST_HEADER = 1 << 26
DEEPEST_SCOPE = 256
_NO_WIRES = {
    "enum",
    "event",
    "integer",
    "parameter",
    "real",
    "realtime",
    "shortreal",
    "string",
    "time",
}
_SIMULATOR = re.compile(r"icarus|verilat|ghdl|nvc|sim\b|questa|vcs|xcelium|cadence|aldec", re.I)
_TIMESCALE = re.compile(r"([0-9]{1,9}(?:\.[0-9]{1,9})?) ?([munpf]?s)")
_ACQUISITION = re.compile(r"acquisition with .{1,20} channels at (.*)", re.I)
# Vectors that are likely to be a row of pins, one of which is the bus.
_PINS = re.compile(
    r"\w*(can_?(bus|[rt]x)[a-z]?|gpio|[ui]o_(in|out))(_[io]\w*)?(\[|$)|[rt]xd?(\[|$)", re.I
)
_MOST_PINS = 32
_RANGE = re.compile(r"(.*?)\[(-?[0-9]{1,9}):(-?[0-9]{1,9})\]")


class _Wire(NamedTuple):
    width: int
    code: str
    scope: str
    name: str

    def is_among(self, stems: set[str]) -> bool:
        stem = self.name.casefold().partition("[")[0]
        return stem in stems or (self.scope.casefold() + stem).partition("[")[0] in stems

    def bit_names(self) -> list[str]:
        """The least significant first."""
        match = _RANGE.fullmatch(self.name)
        stem = match[1] if match else self.name
        left, right = (int(match[2]), int(match[3])) if match else (self.width - 1, 0)
        numbers = (right + bit if left >= right else right - bit for bit in range(self.width))
        return [f"{stem}[{number}]" for number in numbers] if self.width > 1 else [stem]


@dataclass
class Header:
    tick_s: float | None = None
    samplerate: float | None = None
    simulated: bool = False
    wires: list[_Wire] = field(default_factory=list)
    channels: dict[str, range] = field(default_factory=dict)
    """For each identifier code, the channels of its bits, the least significant first."""
    paths: list[list[tuple[str, str]]] = field(default_factory=list)
    """For each channel, its scope and name wherever it was declared."""
    skipped: dict[str, str] = field(default_factory=dict)
    """The names of variables that are left out, by their codes."""

    @property
    def counts_samples(self) -> bool:
        """Vivado's logic analyzer writes sample numbers, and calls them picoseconds."""
        return {"_TRIGGER", "_WINDOW"} <= {wire.name for wire in self.wires}

    def names(self, asked: tuple[str, ...]) -> list[str]:
        """A name stands alone where it is unique. The user may ask for any alias, or any path."""
        wanted = {name.casefold() for name in asked}
        uses = Counter(aliases[0][1] for aliases in self.paths)
        names = []
        for aliases in self.paths:
            spellings = (name for scope, leaf in aliases for name in (leaf, scope + leaf))
            scope, leaf = aliases[0]
            usual = leaf if uses[leaf] == 1 else scope + leaf
            names.append(next((name for name in spellings if name.casefold() in wanted), usual))
        return names


def read_header(source: Source, pieces: Iterator[Piece]) -> tuple[Header, Iterator[Piece]]:
    """Also returns the text that follows."""
    header, scopes = Header(), [""]
    words: list[str] = []
    size = 0
    for piece in pieces:
        for match in re.finditer(r"\S+", piece.text):
            word = match[0]
            if not words and not word.startswith("$"):
                continue
            # Migen goes straight on to the values.
            if not words and word.lower() in ("$enddefinitions", "$dumpvars"):
                line = piece.first_line + piece.text.count("\n", 0, match.end())
                _number_channels(source, header)
                return header, chain([Piece(line, piece.text[match.end() :])], pieces)
            # "$end" may be an identifier code, which comes after the type and width.
            if word.lower() != "$end" or (len(words) == 3 and words[0].lower() == "$var"):
                words.append(word)
            elif words:
                try:
                    _declare(header, scopes, words[0].lower(), words[1:])
                except ValueError as error:
                    line = piece.first_line + piece.text.count("\n", 0, match.end())
                    raise source.error(str(error), line=line) from None
                words = []
        if (size := size + len(piece.text)) > LONGEST_HEADER:
            raise source.error(f"its header is over {LONGEST_HEADER >> 20} MiB; dump fewer signals")
    raise source.error("its header is cut off (it has no $enddefinitions); save it again")


def _declare(header: Header, scopes: list[str], keyword: str, words: list[str]) -> None:
    text = " ".join(words)
    if keyword == "$timescale":
        match = _TIMESCALE.fullmatch(text.lower().replace(",", ".").replace("µ", "u"))
        header.tick_s = float(match[1]) * TIME_UNITS_S[match[2]] if match else None
    elif keyword == "$version":
        header.simulated |= _SIMULATOR.search(text) is not None
    elif keyword == "$comment" and (match := _ACQUISITION.search(text)):
        with suppress(ValueError):
            header.samplerate = parse_rate(match[1])
    elif keyword == "$scope":
        if len(scopes) > DEEPEST_SCOPE:
            raise ValueError(f"scopes are nested over {DEEPEST_SCOPE} deep; dump one module only")
        header.simulated |= len(scopes) > 1  # an analyzer has no hierarchy
        scopes.append(f"{scopes[-1]}{' '.join(words[1:])[:256]}.")
    elif keyword == "$upscope" and len(scopes) > 1:
        scopes.pop()
    elif keyword == "$var":
        if len(words) < 4 or not re.fullmatch("[0-9]{1,9}", words[1]):
            raise ValueError(f"cannot read the declaration {text[:60]!r}; save the file again")
        name = " ".join(words[3:]).replace(" [", "[")
        header.simulated |= words[0].lower() in ("reg", "logic", "parameter", "integer")
        if words[0].lower() in _NO_WIRES or not 1 <= int(words[1]) <= WIDEST_VECTOR:
            header.skipped[words[2]] = name
        else:
            header.wires.append(_Wire(int(words[1]), words[2], scopes[-1], name))
        if len(header.wires) > MOST_WIRES:
            raise ValueError(f"more than {MOST_WIRES:,} signals; dump only those of the CAN bus")


def _number_channels(source: Source, header: Header) -> None:
    """A whole design has thousands of register bits, and each would be searched for CAN."""
    widths = {wire.code: wire.width for wire in header.wires}
    wanted = set(widths)
    if sum(widths.values()) > MOST_BITS_UNASKED:
        asked = {name.casefold().partition("[")[0] for name in source.options.channel}
        wanted = {
            wire.code
            for wire in header.wires
            if wire.width == 1
            or wire.is_among(asked)
            or (wire.width <= _MOST_PINS and not asked and _PINS.match(wire.name))
        }
    for wire in header.wires:
        if wire.code not in wanted:
            header.skipped[wire.code] = wire.name
            continue
        if wire.code not in header.channels:
            header.channels[wire.code] = range(len(header.paths), len(header.paths) + wire.width)
            header.paths += [[] for _ in range(wire.width)]
        for channel, name in zip(header.channels[wire.code], wire.bit_names(), strict=False):
            header.paths[channel].append((wire.scope, name))
