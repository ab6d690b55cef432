"""DM1 (J1939-73): a node's lamps and active trouble codes.

lamps, 2 bits each (8) | their flashing (8) | and for each code:
SPN bits 15 to 0, low byte first (16) | SPN bits 18 to 16 (3) | FMI (5) | old layout (1) | count (7)
"""

from collections.abc import Collection
from typing import NamedTuple

from canwire.meaning.protocol import Outbox
from canwire_can.events import Frame
from canwire_can.kinds import INFO
from canwire_can.quantities import count_text

_LAMPS = (("red stop", 4), ("amber warning", 2), ("malfunction", 6), ("protect", 0))
_ON = 1
_NO_SPN = (0, 0x7FFFF)
_SHORTEST = 6
_NAMED_CODES = 6


class Code(NamedTuple):
    """`times` is None where the node keeps none. In the `old` layouts the SPN's bits may differ."""

    spn: int
    fmi: int
    times: int | None
    old: bool

    def __str__(self) -> str:
        count = "" if self.times is None else f" OC {self.times}"
        return f"SPN {self.spn}{' (old layout, unsure)' * self.old} FMI {self.fmi}{count}"


def parse(data: bytes) -> tuple[list[str], list[Code]]:
    """The lamps that are on, and the codes."""
    lamps = [name for name, shift in _LAMPS if data[0] >> shift & 3 == _ON]
    codes = []
    for start in range(2, len(data) - 3, 4):
        low, middle, mixed, last = data[start : start + 4]
        spn, count = mixed >> 5 << 16 | middle << 8 | low, last & 0x7F
        if spn not in _NO_SPN:
            old = last > 0x7F and last != 0xFF
            codes.append(Code(spn, mixed & 0x1F, None if count == 0x7F else count, old))
    return lamps, codes


def describe(data: bytes) -> str:
    if len(data) < _SHORTEST:
        return ""
    lamps, codes = parse(data)
    return f"DM1, {_lamps_text(lamps)}, {', '.join(map(str, codes)) or 'no trouble code'}"


def _lamps_text(lamps: list[str]) -> str:
    return f"{' and '.join(lamps)} lamp{'s' * (len(lamps) > 1)} on" if lamps else "no lamp on"


def _listed(codes: Collection[object]) -> str:
    more = len(codes) - _NAMED_CODES
    return ", ".join(map(str, list(codes)[:_NAMED_CODES])) + f" and {more} more" * (more > 0)


class Troubles:
    """j1939-dtc, for each change of a node's lamps or codes. A count that rises is no change."""

    def __init__(self, outbox: Outbox) -> None:
        self._outbox = outbox
        self._data: dict[int, bytes] = {}
        self._states: dict[int, tuple[list[str], set[tuple[int, int]]]] = {}

    def add(self, frame: Frame, source: int, data: bytes) -> None:
        if len(data) < _SHORTEST or data == self._data.get(source):
            return
        self._data[source] = data
        lamps, codes = parse(data)
        lamps_before, before = self._states.get(source, ([], set()))
        active = {code[:2] for code in codes}
        if (lamps, active) == (lamps_before, before):
            return
        self._states[source] = lamps, active
        number = count_text(len(codes), "active trouble code").replace("0 a", "no a", not codes)
        text = f"0x{source:02X} reports {_lamps_text(lamps)} and {number}"
        if new := [code for code in codes if code[:2] not in before]:
            text += f"{'. New' * bool(before)}: {_listed(new)}"
        if gone := sorted(before - active):
            text += f". Gone: {_listed([f'SPN {spn} FMI {fmi}' for spn, fmi in gone])}"
        self._outbox.report(
            "j1939-dtc",
            frame,
            text,
            severity=None if new or set(lamps) - set(lamps_before) else INFO,
            source=source,
            lamps=lamps,
            codes=[{"spn": code.spn, "fmi": code.fmi, "count": code.times} for code in codes],
        )
