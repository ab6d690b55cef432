"""Recognises CAN in edges that hold no frame with the right CRC.

Nothing else repeats itself by the rules of error confinement, so these patterns are looked for.
Lengths are in bits, D is dominant and R recessive:

    retries       a stuffed header ... D6-14 (flags), R11 (R19 if passive), the same header again
    early deaths  D1-5, R6-8 (a stuff error), D6-9 (a flag), R11, and the same again
    quarrels      whole runs, D12-15 (a flag and its answer), R11; after a header, flags alone
    no loopback   D17 (bit errors up to passive), then R25 D1 up to bus-off, then R1408 or more

A flag and its gap alone prove nothing: any square wave looks like that. Short patterns count only
where they change, as they do when a node goes passive.
"""

from collections.abc import Sequence

from .bits import FLAG_BITS
from .readings import COMMON_RATES, nearest_common
from .settings import Clock

# A passive flag, its delimiter, intermission, and the 8 bits for which a passive sender holds back.
PASSIVE_GAP_BITS = 25
RECOVERY_BITS = 128 * 11

_GAP_BITS = 9.5
_FEWEST_RETRIES = 3
_FEWEST_EARLY_DEATHS = 6
_FEWEST_QUARRELS = 8
_FEWEST_UNHEARD_TRIES = 6
_NOMINAL_RATES = [rate for rate in COMMON_RATES if 1e4 <= rate <= 1e6]
_SHORTEST_FRAME_BITS = 44


def find_failing_bus(edges: "Sequence[int]", clock: Clock) -> "tuple[float, int] | None":
    """The bit time, and 1 if it is the odd edges that go to dominant, or else 0."""
    found = []
    for polarity in (0, 1):
        runs = _runs(edges[polarity:])
        for bit_ticks, common in _bit_times(runs, clock):
            bits = [run / bit_ticks for run in runs]
            score, early = _count_retries(bits, common)
            score = score or _count_unheard_tries(bits)
            if not score and common and not _is_periodic(bits):
                score = early or _count_quarrels(bits)
            if score:
                found.append((score * (2 if common else 1), bit_ticks, polarity))
    return max(found)[1:] if found else None


def find_acks(edges: "Sequence[int]", clock: Clock, *, timed: bool) -> "tuple[float, int] | None":
    """The same for the TXD pin of a node that only listens: single bits, a frame or more apart."""
    for polarity in (0, 1):
        runs = _runs(edges[polarity:])
        widths, gaps = runs[::2], runs[1::2]
        if len(widths) < 3:
            continue
        width = sum(widths) / len(widths)
        slack = 0.05 * width + clock.ticks_per_sample
        bit_ticks = min(
            (clock.tick_rate / rate for rate in _NOMINAL_RATES), key=lambda bit: abs(bit - width)
        )
        if (
            width >= 3 * clock.ticks_per_sample
            and all(abs(each - bit_ticks) <= slack for each in widths)
            and min(gaps) >= 0.7 * _SHORTEST_FRAME_BITS * bit_ticks
            and (timed or max(gaps) - min(gaps) > 0.8 * bit_ticks)
        ):
            return bit_ticks, polarity
    return None


def find_fragment(edges: "Sequence[int]", clock: Clock) -> float:
    """The bit time, if these edges could be one piece of a frame. Otherwise 0."""
    runs = _runs(edges)[:24]
    for rate in _NOMINAL_RATES if len(runs) >= 6 else ():
        bits = [run * rate / clock.tick_rate for run in runs]
        if _stuffed_runs(bits) == len(bits) and 0.7 < min(bits) < 1.3 and max(bits) > 2.5:
            return clock.tick_rate / rate
    return 0.0


def _runs(edges: "Sequence[int]") -> "list[float]":
    return [after - before for before, after in zip(edges, edges[1:])]


def _bit_times(runs: "list[float]", clock: Clock) -> "set[tuple[float, bool]]":
    """Guesses from the longer pulses, taken for flags, and from the gaps that follow them."""
    pairs = sorted(zip(runs[::2], runs[1::2]))
    if len(pairs) < 4:
        return set()
    guesses = set()
    for flag, gap in (pairs[len(pairs) // 2], pairs[len(pairs) * 3 // 4], pairs[-3], pairs[-2]):
        for bit_ticks in (flag / 6, gap / 11, gap / 19, gap / PASSIVE_GAP_BITS):
            rate = nearest_common(clock.tick_rate / bit_ticks, 0.06)
            if 4500 < rate < 2.1e6 and bit_ticks >= 3 * clock.ticks_per_sample:
                guesses.add((clock.tick_rate / rate, rate in COMMON_RATES))
    return guesses


def _is_periodic(bits: "list[float]") -> bool:
    return any(
        all(abs(old - new) < 0.4 for old, new in zip(bits[1:], bits[1 + period :]))
        for period in (2, 4, 6, 8)
    )


def _is_whole(bits: float) -> bool:
    return abs(bits - round(bits)) < 0.19


def _stuffed_runs(bits: "list[float]") -> int:
    """How many runs from the first on are one to five bits. Pairs of them cancel asymmetry."""
    for count, run in enumerate(bits):
        pair = run + bits[count - 1]
        if not 0.55 < run < FLAG_BITS or (count & 1 and abs(pair - round(pair)) > 0.26):
            return count
    return len(bits)


def _bursts(bits: "list[float]") -> "list[tuple[int, int]]":
    """Where each starts, and where the next does."""
    starts = [0] + [place + 1 for place in range(1, len(bits), 2) if bits[place] >= _GAP_BITS]
    return list(zip(starts, starts[1:]))


def _count_quarrels(bits: "list[float]") -> int:
    """Nodes at two rates destroy each other's first bits. 0 unless there are enough.

    In the end the flags may come with no header at all. Those count once a header has been seen:
    all of them after a long and clean one, and otherwise only those of exactly 12 bits.
    """
    score, led, sure = 0.0, False, False
    bursts, flagged = _bursts(bits), 0
    for start, stop in bursts:
        header, flag, gap = bits[start : stop - 2], bits[stop - 2], bits[stop - 1]
        led = led or (len(header) > 0 and max(header) < 7 and FLAG_BITS < flag < 26)
        if len(header) == 2 and header[0] < 1.3 and header[1] < 0.5:
            header = []  # a flag that began just after SOF
        if not (11.5 < flag < 15.5 and (10.2 < gap < 11.6 or 18.2 < gap < 19.8)):
            continue
        flagged += 1
        if not header:
            score += sure or 0.5 * (led and flag < 12.4 and abs(flag + gap - 23) < 0.45)
        elif all(0.75 < run < FLAG_BITS and abs(run - round(run)) < 0.25 for run in header):
            score += min(len(header), 8) / 2
            sure = sure or len(header) >= 8
    return int(score) * (score >= _FEWEST_QUARRELS and 2 * flagged > len(bursts))


def _count_retries(bits: "list[float]", common: bool) -> "tuple[int, int]":
    """Those with a header, and early deaths. Each is 0 unless there are enough."""
    retries = early = 0
    for start, stop in _bursts(bits):
        burst, gap = bits[start : stop - 1], bits[stop - 1]
        if not (FLAG_BITS <= burst[-1] <= 14.5 and (10.2 < gap < 12.3 or 18.2 < gap < 19.8)):
            continue
        header = burst[: _stuffed_runs(burst[:8])]
        again = bits[stop : stop + max(2, len(header))]
        if len(again) < 2 or any(abs(old - new) > 0.4 for old, new in zip(burst, again)):
            continue
        if len(header) >= 5 and sum(header) >= 8 and min(header) < 1.5:
            retries += (common and _is_whole(sum(header[:4]))) or len(header) >= 8
        elif len(burst) == 3 and header and FLAG_BITS < burst[1] < 8.5 and burst[2] < 9.5:
            in_step = _is_whole(burst[0] + burst[1]) and _is_whole(burst[2] + gap)
            early += in_step and _is_whole(burst[0] - burst[2])
    return retries * (retries >= _FEWEST_RETRIES), early * (early >= _FEWEST_EARLY_DEATHS)


def _count_unheard_tries(bits: "list[float]") -> int:
    """0 unless a row of them begins with going passive, or ends with going bus-off."""
    best = row = 0
    went_passive = False
    for pulse, gap in zip(bits[::2], bits[1::2]):
        in_step = abs(gap - PASSIVE_GAP_BITS) < 1.6
        lone = 0.7 < pulse < 1.4
        if not lone:
            row, went_passive = 0, in_step and 13.5 < pulse < 19.5
            continue
        row += 1
        if _FEWEST_UNHEARD_TRIES <= row <= 17 and (went_passive or gap >= RECOVERY_BITS):
            best = max(best, row)
        if not in_step:
            row, went_passive = 0, False
    return best
