"""Finds the shape that the lines of a log agree on.

In most lines, the same number must be a length with that many bytes after it, or else an
identifier with up to eight. A rising number is the time.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from canwire.readers.logs.text import notation, stamps
from canwire.readers.logs.text.headings import headings_in
from canwire.readers.logs.text.shapes import Line, Shape, is_id, is_length, packed_bytes

_PADDED = re.compile(r"0x[0-9a-f]{1,2}|[0-9a-f]{2}h?", re.I).fullmatch
_ID_LABEL = re.compile(r"\w*(?<!p)id|identifier|addr(ess)?", re.I).fullmatch
_LENGTH_LABEL = re.compile(r"\w*(dlc?|len|length|size)|l", re.I).fullmatch
_BUS_LABEL = re.compile(r"bus|ch|chan|channel", re.I).fullmatch
_DATA_LABEL = re.compile(r"\w*(data|payload|bytes)", re.I).fullmatch
_OF_CAN = re.compile(r"[rt]x|(v|sl)?can\w*|twai|dlc|std|[xe]xt", re.I).fullmatch
_MOST_BEFORE_DATA = 12


def find_shape(lines: list[Line], texts: list[str]) -> tuple[Shape, list[Line]] | None:
    """With the lines that have data in that shape. `texts` may hold headings."""
    for shape in _shapes(lines):
        fitting = [line for line in lines if shape.data_of(line) is not None]
        full = [line for line in fitting if shape.data_of(line)]
        found = _completed(shape, full, texts)
        if found and _is_credible(replace(found, spare=None), full, fitting, lines):
            return found, [line for line in full if found.data_of(line)]
    return None


def _shapes(lines: Sequence[Line]) -> Iterator[Shape]:
    """Those that the most lines have come first, and a length counts for much."""
    votes = Counter[Shape]()
    for line in lines[:: 1 + len(lines) // 100]:
        numbers = line.numbers
        starts = range(1, min(len(numbers), _MOST_BEFORE_DATA))
        named = [start for start in starts if _DATA_LABEL(line.label(start))]
        for start in {named[-1], named[-1] + 1}.intersection(starts) if named else starts:
            run, rest, before = line.run(start), line.adjoining(start), numbers[start - 1]
            packed = packed_bytes(numbers[start])
            if start > 1 and is_length(before) and (length := notation.length_in(before)):
                if packed and len(packed[1]) == 2 * length:
                    votes[Shape(data=start, counted=True, packed=True)] += 6
                elif length <= run <= length + 2 and rest <= length + 3:
                    exact = run == length
                    votes[Shape(data=start, counted=True, after=run - length)] += 4 + 2 * exact
                if length <= run == 8:
                    votes[Shape(data=start, counted=True, after=-1)] += 5
            label = line.label(start)
            if _LENGTH_LABEL(label) and not _DATA_LABEL(label):
                continue
            if (
                is_id(before)
                and ((not _PADDED(before) and len(before) > 2) or start in named)
                and run
            ):
                votes[Shape(data=start, counted=False, after=rest - run, label=label)] += 2
            elif is_id(before) and packed and rest == 1:
                votes[Shape(data=start, counted=False, packed=True, label=label)] += 2
    # A first data byte may count the others, as in ISO-TP. A true length stands out from them.
    for shape, _ in votes.most_common(6):
        if shape.counted and not shape.packed:
            full = [line for line in lines if shape.data_of(line)]
            lengths = {line.numbers[shape.data - 1] for line in full}
            is_named = all(line.words[shape.data - 1] or line.words[shape.data] for line in full)
            longest = max((line.run(shape.data) for line in full), default=0)
            if not is_named and longest < 8 and all(map(_PADDED, lengths)):
                continue
        yield shape


def _completed(shape: Shape, lines: list[Line], texts: list[str]) -> Shape | None:
    """With the places of the identifier, the time and the bus."""
    if not lines:
        return None
    end = shape.data - shape.counted
    columns = [[line.numbers[place] for line in lines] for place in range(end)]
    labels = [lines[0].label(place) for place in range(end)]

    def likelihood(place: int) -> tuple[bool, ...]:
        column = columns[place]
        wide = any(len(word) > 2 for word in column)
        return (
            bool(_ID_LABEL(labels[place])),
            any(len(word.lstrip("0")) > 1 for word in column),
            not (_rises(column) and len(set(column)) > 4) and not _is_counter(column),
            wide and any(re.search("[a-fx]", word, re.I) for word in column),
            all(re.fullmatch("[01][0-9A-Fa-f]{7}", word) for word in column)
            and any(re.search("[a-f]", word, re.I) for word in column),  # beside its PGN
        )

    places = [place for place in reversed(range(end)) if _mostly(is_id, columns[place])]
    if not shape.counted and not any(map(_ID_LABEL, labels)):
        places = [place for place in places if place == end - 1]
    if not places:
        return None
    id_place = max(places, key=likelihood)
    others = {place: columns[place] for place in range(end) if place != id_place}
    sizes = [len(shape.data_of(line) or ()) for line in lines]
    length = end if shape.counted else None
    for place in [] if shape.counted else list(others):
        pairs = zip(others[place], sizes, strict=True)
        agrees = all(word == str(size) for word, size in pairs) and max(sizes) > 1
        if _LENGTH_LABEL(labels[place]) or agrees:
            length = place
            del others[place]
    spares = [
        len(line.numbers) - shape.data - size for line, size in zip(lines, sizes, strict=True)
    ]
    spare = max(set(spares), key=spares.count)
    alike = [line for line, each in zip(lines, spares, strict=True) if each == spare]
    if shape.after >= 0 and 10 * len(alike) >= 9 * len(lines):
        others |= {-back: [line.numbers[-back] for line in alike] for back in (1, 2)[:spare]}
    time = _time_among(others)
    small = [p for p in others if 0 <= p != time and all(len(word) == 1 for word in others[p])]
    buses = [place for place in small if _BUS_LABEL(labels[place])]
    titles = (headings_in(text.split()) for text in texts[:40] if not re.search(r"\d\d", text))
    if any({"bus", "id"} <= {each.role for each in headings} for headings in titles):
        buses += small
    shape = replace(shape, id=id_place, length=length, time=time, bus=buses[0] if buses else None)
    return replace(shape, spare=spare) if time is not None and time < 0 else shape


def _time_among(columns: dict[int, list[str]]) -> int | None:
    ranks = {}
    for place, column in columns.items():
        if not _mostly(stamps.is_time, column):
            continue
        marked, rises = _mostly(re.compile(r"[.,:s]").search, column), _rises(column)
        counts = rises and not _is_counter(column) and (len(set(column)) > 1 or len(column[0]) > 3)
        if (marked and place >= 0) or (counts and max(map(len, column)) > 2):
            coarse = all(map(stamps.is_whole_seconds, column))
            ranks[place] = not rises and ":" not in column[0], coarse, not marked
    return min(ranks, key=ranks.__getitem__, default=None)


def _mostly(test: Callable[[str], object], column: Sequence[str]) -> bool:
    return 10 * sum(bool(test(word)) for word in column) >= 9 * len(column)


def _values(column: Sequence[str]) -> list[float]:
    plain = (word.rstrip("mus").replace(",", ".") for word in column)
    return [float(word) for word in plain if re.fullmatch(r"-?\d{1,20}(\.\d+)?", word)]


def _rises(column: Sequence[str]) -> bool:
    values = _values(column)
    falls = sum(late < early for early, late in pairwise(values))
    return 10 * len(values) >= 9 * len(column) and 10 * falls <= len(values)


def _is_counter(column: Sequence[str]) -> bool:
    steps = [late - early for early, late in pairwise(_values(column))]
    return bool(steps) and min(steps) > 0 and 10 * steps.count(1) >= 6 * len(column) - 6


def _is_credible(shape: Shape, full: list[Line], fitting: list[Line], lines: list[Line]) -> bool:
    """Other tables of small numbers, and dumps of memory, must not pass for frames."""
    ids = [line.numbers[shape.id] for line in full]
    data = [word for line in full for word in shape.data_of(line) or ()]
    shown = sum(
        notation.shows_hex(shape.data_of(line) or ()) or bool(re.search("[a-fx]", word, re.I))
        for line, word in zip(full, ids, strict=True)
    )
    is_hex = 3 * shown >= len(full) and (shown > 1 or len(lines) < 4)
    is_named = bool(_ID_LABEL(full[0].label(shape.id)))
    is_can = any(_OF_CAN(word) for words in full[0].words for word in words)
    most = 10 * len(fitting) >= 7 * len(lines)
    if all(len(word) < 2 for word in ids) and not is_named:
        return False
    if not most and (len(full) < min(3, len(lines) - 2) or 20 * len(full) < len(lines)):
        return False
    if shape.counted:
        lengths = {notation.length_in(line.numbers[shape.data - 1]) for line in full}
        told = is_named and bool(_LENGTH_LABEL(full[0].label(shape.data - 1)))
        if shape.after and not (8 in lengths or len(lengths) > 2):
            return False
        if is_hex or told or (is_can and _mostly(_PADDED, data)):
            return most or told or (len(full) > 1 and 8 in lengths and 5 * len(full) > len(lines))
        return most and 8 in lengths and len(set(ids)) < len(ids) and not set(data) <= {"0", "1"}
    if shape.after and len(full) > 2 and len(set(ids)) > 1 and set(data) <= {"00", "01"}:
        return False  # these are flags, and the data comes after them
    widths = [len(word) for word in data] if shape.packed else [2 * len(data) // len(full)]
    numbers = [notation.identifier_in(word, "hex")[0] for word in ids if is_id(word)]
    is_dump = len(numbers) > 2 and all(early < late for early, late in pairwise(numbers))
    if is_named and (is_hex or _DATA_LABEL(full[0].label(shape.data))) and max(widths) > 2:
        return most or is_hex or is_can
    if 2 * sum(map(bool, map(is_length, ids))) > len(ids):
        return False
    repeats = len(set(ids)) < len(ids) or len(ids) < 12
    well_formed = shape.packed or _mostly(_PADDED, data) or (len(full) > 8 and max(widths) > 6)
    is_hex = is_hex and (not shape.packed or is_can or 16 in widths or 18 in widths)
    return most and is_hex and well_formed and repeats and max(widths) > 2 and not is_dump
