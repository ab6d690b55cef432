"""NMEA 2000's fast packets, which carry up to 223 bytes on the group's own identifier.

sequence (3) | frame 0 (5) | length (8) | data (48), and then: sequence (3) | frame (5) | data (56)
"""

from collections.abc import Hashable
from functools import cache

from canwire.meaning.j1939.groups import NMEA2000, Group, is_proprietary, split
from canwire.meaning.j1939.transport import Reading
from canwire.meaning.transfers import Transfer, Transfers
from canwire_can.events import Frame
from canwire_can.kinds import INFO

LONGEST = 223
FRAME_BITS = 0x1F
_WHOLE_PER_RARE = 10

# Nothing in a frame says that it is part of one. These are the PGNs that the canboat project lists.
_FAST = """
126208 126464 126720 126983-126988 126996 126998 127233 127237 127489-127491 127494-127498
127503-127504 127506-127507 127509-127514 128275 128520 128538 129029 129038-129041
129044-129045 129284-129285 129301-129302 129538 129540-129542 129545 129547 129549 129551
129556 129792-129816 130052-130054 130060-130061 130064-130074 130320-130324 130329-130330
130561-130575 130577-130578 130580-130581 130583-130584 130586 130816-131071
"""
FAST_PGNS = frozenset(
    pgn for span in _FAST.split() for pgn in range(int(span[:6]), int(span[-6:]) + 1)
)


class FastPackets:
    """Nobody acknowledges a packet, and the next replaces it. So a rare broken one is a note."""

    def __init__(self, transfers: Transfers) -> None:
        self._transfers = transfers
        self._begun = self._whole = 0
        self._proved: set[int] = set()
        """PGNs that have come whole. Some makers send their own as single frames."""

    def read(self, frame: Frame) -> Reading:
        data, key = frame.data, (NMEA2000, frame.id & 0x3FFFFFF)
        if len(data) < 2:
            return "fast packet, too short", ()
        if number := data[0] & FRAME_BITS:
            transfer = self._go_on(key, frame, number)
        elif 0 < data[1] <= LONGEST:
            transfer = self._begin(key, frame)
        else:
            return f"no fast packet: it cannot have {data[1]} bytes", ()
        if transfer is None:
            return f"fast packet, frame {number}, of no whole message", ()
        if not transfer.message.data:
            return _wording(number, transfer.size), ()
        self._whole += 1
        self._proved.add(split(frame.id)[0])
        return "", transfer.messages

    def _begin(self, key: Hashable, frame: Frame) -> Transfer:
        group = Group(NMEA2000, frame, *split(frame.id))
        is_sure = group.pgn in self._proved or not is_proprietary(group.pgn)
        self._begun += is_sure
        is_rare = self._whole >= _WHOLE_PER_RARE * (self._begun - self._whole)
        severity = None if is_sure and not is_rare else INFO
        size, data = frame.data[1], frame.data[2:]
        return self._transfers.begin(key, frame, group, size, data, severity=severity)

    def _go_on(self, key: Hashable, frame: Frame, number: int) -> Transfer | None:
        data, transfers = frame.data, self._transfers
        if (transfer := transfers.open.get(key)) is not None:
            if (data[0] ^ transfer.last.data[0]) & ~FRAME_BITS:
                transfers.fault(transfer, frame, "goes on with a frame of another packet")
            elif len(data) < 8 and len(data) <= transfer.size - len(transfer.data):
                transfers.fault(transfer, frame, f"has frame {number} too short")
        return transfers.add(key, frame, number, data[1:], FRAME_BITS + 1)


@cache
def _wording(number: int, size: int) -> str:
    return f"fast packet, frame {number}, {6 + 7 * number} of {size} bytes"
