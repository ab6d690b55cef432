"""Decides whether a bus is evidently J1939 or NMEA 2000.

Any 29 bits split into a PGN and addresses. Evidence is a frame with a fixed form that has it, or a
group from the ranges that the standards assign. Each other group counts against, and so does most
of what cars send. Proprietary groups say nothing either way.
"""

from collections.abc import Container

from canwire.meaning.j1939 import groups, transport
from canwire.meaning.j1939.fast_packets import FRAME_BITS, LONGEST
from canwire.meaning.protocol import Weight
from canwire_can.events import FD, Frame

_ENOUGH, _FIXED_FORM, _UNUSUAL = 2, 4, 0.25
_WEIGHED_FRAMES = 64
_STRAYS_OF_NO_PACKET = 32
_MOST_GROUPS = 4096
# The engine's, the gearbox's and the brakes' best known groups. One will do, if it keeps coming.
_REPEATS = 4
_BEST_KNOWN = frozenset((0xF001, 0xF002, 0xF003, 0xF004, 0xFEEE, 0xFEF1, 0xFEF2))
_J1939_FORMATS = (0xF0, 0xF1, 0xFA, 0xFB, 0xFC, 0xFD, 0xFE)
# RV-C, which has no fast packets, begins where this ends.
_MARINE = range(0x1F000, 0x1FE00)
_SEEN_WITH_ANY_DATA = (groups.DATA, groups.ACKNOWLEDGEMENT, groups.FD_DATA, 0xDA00, 0xDB00)
_WORTH_A_SECOND_LOOK = (groups.CONNECTION, groups.FD_CONNECTION, groups.MULTI_PG)


class Evidence:
    """Points are kept by PGN, so that no group counts twice. A verdict for a protocol stays."""

    def __init__(self, fast_pgns: Container[int]) -> None:
        self._fast_pgns = fast_pgns
        self._points: dict[int, float] = {}
        self._marine_points: dict[int, float] = {}
        self._packets: dict[int, tuple[int, int]] = {}
        """By identifier: the first byte that is due, and the bytes that are left."""
        self._strays: dict[int, int] = {}
        self._j1939 = self._marine = False
        self._total = self._against = 0.0
        self.has_own_groups = False
        """Whether it has what only J1939 has, and NMEA 2000 does not share."""

    def verdict(self) -> tuple[bool, bool]:
        """Whether it is J1939, and whether it is NMEA 2000."""
        self._j1939 |= self._total >= _ENOUGH
        self._marine = self._marine or sum(self._marine_points.values()) >= _ENOUGH + self._against
        return self._j1939, self._marine

    def _raise(self, pgn: int, points: float) -> None:
        before, self._points[pgn] = self._points.get(pgn, 0), points
        self._total += points - before
        self._against += min(before, 0) - min(points, 0)
        self.has_own_groups |= pgn >> 8 in _J1939_FORMATS

    def weigh(self, frame: Frame, count: int) -> Weight:
        pgn = groups.split(frame.id)[0]
        is_new = pgn not in self._points
        if is_new and len(self._points) >= _MOST_GROUPS:
            return Weight.FINAL
        points, before = _points_of(frame, pgn, count), self._points.get(pgn, -_FIXED_FORM)
        if points > before:
            self._raise(pgn, points)
        is_sign = points > max(before, 0) and not self._j1939
        is_open = pgn in _WORTH_A_SECOND_LOOK and points < _FIXED_FORM
        is_open |= pgn in _BEST_KNOWN and count < _REPEATS
        if not self._marine and len(frame.data) == 8:
            if pgn in self._fast_pgns:
                is_whole = self._ends_packet(frame, pgn)
                is_sign, is_open = is_sign or is_new or is_whole, not is_whole
            elif pgn in _MARINE:
                self._marine_points[pgn] = 1
                is_sign |= is_new
        weight = Weight.SIGN if is_sign else Weight.NOTHING_YET
        return weight if is_open and count < _WEIGHED_FRAMES else weight | Weight.FINAL

    def _ends_packet(self, frame: Frame, pgn: int) -> bool:
        if len(self._packets) >= _MOST_GROUPS:
            self._packets.clear()
        first, size = frame.data[:2]
        due, left = self._packets.pop(frame.id, (None, 0))
        if first == due and left <= 7:
            # Its padding is all that tells one packet from two frames of RV-C.
            sure = pgn in _MARINE or first & FRAME_BITS > 1 or set(frame.data[1 + left :]) <= {0xFF}
            self._marine_points[pgn] = _ENOUGH if sure else 0
            return sure
        if first == due:
            self._packets[frame.id] = first + 1, left - 7
        elif not first & FRAME_BITS and 0 < size <= LONGEST:
            if size > 6:
                self._packets[frame.id] = first + 1, size - 6
            if pgn in _MARINE:
                self._marine_points.setdefault(pgn, 1)
        else:
            strays = self._strays[pgn] = self._strays.get(pgn, 0) + 1
            if strays >= _STRAYS_OF_NO_PACKET and self._marine_points.get(pgn, 0) < _ENOUGH:
                self._marine_points[pgn] = -1
        return False


def _points_of(frame: Frame, pgn: int, count: int) -> float:
    data = frame.data
    if pgn & groups.EXTENDED_PAGE:
        return -1
    if pgn in (groups.CONNECTION, groups.FD_CONNECTION):
        control = transport.parse_control(data, fd=pgn == groups.FD_CONNECTION)
        if control is not None and control.name == transport.ABORT:
            return _ENOUGH * (data[2:5] == b"\xff\xff\xff")
        announces = control and control.name in (transport.RTS, transport.BAM)
        return _FIXED_FORM if control and announces and control.adds_up else 0
    if pgn == groups.MULTI_PG and frame.format == FD:
        return _FIXED_FORM if transport.contained(frame) else -_UNUSUAL
    if pgn == groups.ADDRESS_CLAIM and len(data) == 8 and frame.id >> 8 == 0x18EEFF:
        return _FIXED_FORM
    if pgn == groups.REQUEST and len(data) >= 3 and data[2] <= 1:
        return _ENOUGH if len(data) == 3 or set(data[3:]) == {0xFF} else 0
    if groups.is_proprietary(pgn) or pgn in _SEEN_WITH_ANY_DATA:
        return 0
    if pgn == groups.DM1 and len(data) in (6, 8):
        return _ENOUGH
    if len(data) == 8 and pgn >> 8 in _J1939_FORMATS:
        return _ENOUGH if pgn in _BEST_KNOWN and count >= _REPEATS else 1
    return 0 if len(data) == 8 and pgn >= 0x1ED00 else -_UNUSUAL
