"""NMEA 2000's fast packets, which carry up to 223 bytes on the group's own identifier.

sequence (3) | frame 0 (5) | length (8) | data (48), and then: sequence (3) | frame (5) | data (56)
"""

from canwire.meaning.j1939.groups import NMEA2000, Group, split
from canwire.meaning.j1939.transport import Reading
from canwire.meaning.transfers import Transfers
from canwire_can.events import Frame

LONGEST = 223
FRAME_BITS = 0x1F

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


def read(transfers: Transfers, frame: Frame) -> Reading:
    data, key = frame.data, (NMEA2000, frame.id & 0x3FFFFFF)
    if len(data) < 2:
        return "fast packet, too short", ()
    number = data[0] & FRAME_BITS
    if not number:
        if not 0 < data[1] <= LONGEST:
            return f"no fast packet: it cannot have {data[1]} bytes", ()
        group = Group(NMEA2000, frame, *split(frame.id))
        first = transfers.begin(key, frame, group, data[1], data[2:])
        return first.wording("fast packet, frame 0"), first.messages
    transfer = transfers.open.get(key)
    if transfer is not None and (data[0] ^ transfer.last.data[0]) & ~FRAME_BITS:
        transfers.fault(transfer, frame, "goes on with a frame of another packet")
    elif transfer is not None and len(data) <= min(7, transfer.size - len(transfer.data)):
        transfers.fault(transfer, frame, f"has frame {number} too short")
    if (transfer := transfers.add(key, frame, number, data[1:], FRAME_BITS + 1)) is None:
        return f"fast packet, frame {number}, of no whole message", ()
    return transfer.wording(f"fast packet, frame {number}"), transfer.messages
