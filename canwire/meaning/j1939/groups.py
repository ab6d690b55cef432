"""Parameter groups, as J1939, ISO 11783 and NMEA 2000 put them into an identifier.

priority (3) | extended page (1) | page (1) | format (8) | destination or group (8) | source (8)
"""

from collections.abc import Mapping

from canwire.meaning.j1939 import diagnostics
from canwire.meaning.message import Message
from canwire_can.events import Frame

J1939, NMEA2000 = "j1939", "nmea2000"
EVERYONE, NO_ADDRESS = 255, 254
FIRST_BROADCAST_FORMAT = 0xF0
PAGE, EXTENDED_PAGE = 1 << 16, 1 << 17

TORQUE_CONTROL = 0x0000
MULTI_PG, FD_CONNECTION, FD_DATA = 0x2500, 0x4D00, 0x4E00
EXTENDED_DATA, EXTENDED_CONNECTION = 0xC700, 0xC800
ACKNOWLEDGEMENT, REQUEST, DATA, CONNECTION, ADDRESS_CLAIM = 0xE800, 0xEA00, 0xEB00, 0xEC00, 0xEE00
DM1 = 0xFECA


def split(identifier: int) -> tuple[int, int, int]:
    """The PGN, the source and the destination."""
    pgn = identifier >> 8 & 0x3FFFF
    if pgn >> 8 & 0xFF >= FIRST_BROADCAST_FORMAT:
        return pgn, identifier & 0xFF, EVERYONE
    return pgn & ~0xFF, identifier & 0xFF, pgn & 0xFF


def is_proprietary(pgn: int) -> bool:
    """Each maker gives these its own layout."""
    return pgn >> 8 & 0xFF in (0xEF, 0xFF)


def pgn_text(pgn: int) -> str:
    return f"PGN {pgn} (0x{pgn:04X})"


def route_text(source: int, destination: int) -> str:
    return f"from 0x{source:02X}" + f" to 0x{destination:02X}" * (destination != EVERYONE)


class Group(Message):
    """A parameter group that came in several frames, or with others in one."""

    __slots__ = ("destination", "pgn", "source")

    def __init__(
        self, protocol: str, first: Frame, pgn: int, source: int, destination: int
    ) -> None:
        super().__init__(protocol, first)
        self.pgn, self.source, self.destination = pgn, source, destination

    @property
    def subject(self) -> str:
        return f"{pgn_text(self.pgn)} {route_text(self.source, self.destination)}"

    @property
    def content(self) -> str:
        return diagnostics.describe(self.data) if self.pgn == DM1 else ""

    def own_json(self) -> Mapping[str, object]:
        return {"pgn": self.pgn, "source": self.source, "destination": self.destination}
