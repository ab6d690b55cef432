"""J1939 and its relative NMEA 2000, which shares its identifiers, claims and transport."""

from collections.abc import Callable
from functools import lru_cache, partial

from canwire.meaning.j1939 import diagnostics, fast_packets, groups
from canwire.meaning.j1939.addresses import Addresses
from canwire.meaning.j1939.evidence import Evidence
from canwire.meaning.j1939.transport import Reading, Transport
from canwire.meaning.message import Part
from canwire.meaning.protocol import Input, Outbox, Protocol, Reader, Weight
from canwire.meaning.transfers import Transfers
from canwire_can.events import Frame

_ON_DEMAND = (
    *(groups.TORQUE_CONTROL, groups.ACKNOWLEDGEMENT, groups.REQUEST, groups.ADDRESS_CLAIM),
    *(groups.DM1, 0xDA00, 0xDB00),  # some nodes send DM1 only while it has a code; diagnostics
)
_MOST_REQUESTED = 4096


class J1939(Protocol):
    def __init__(self, source: Input, outbox: Outbox, transfers: Transfers) -> None:
        self._wanted = source.options.j1939, source.options.nmea2000
        self._fast_pgns = fast_packets.FAST_PGNS | source.long_pgns
        self._evidence = Evidence(self._fast_pgns)
        self._addresses, self._troubles = Addresses(outbox), diagnostics.Troubles(outbox)
        self._fast_packet = fast_packets.FastPackets(transfers).read
        transport = Transport(outbox, transfers)
        self._carriers: dict[int, Callable[[Frame], Reading]] = {
            groups.CONNECTION: partial(transport.control, fd=False),
            groups.DATA: partial(transport.data, fd=False),
            groups.FD_CONNECTION: partial(transport.control, fd=True),
            groups.FD_DATA: partial(transport.data, fd=True),
            groups.MULTI_PG: transport.multi_pg,
            groups.EXTENDED_CONNECTION: lambda frame: ("extended transport, not joined", ()),
            groups.EXTENDED_DATA: lambda frame: ("extended transport, not joined", ()),
        }
        self._requested: set[int] = set()

    def weigh(self, frame: Frame, count: int) -> Weight:
        if None not in self._wanted:
            return Weight.FINAL
        return self._evidence.weigh(frame, count)

    def reader_for(self, frame: Frame) -> Reader | None:
        pgn, source, destination = groups.split(frame.id)
        if (layer := self._layer_of(pgn)) is None:
            return None
        name = groups.pgn_text(pgn)
        keys = {
            "priority": frame.id >> 26,
            "pgn": pgn,
            "source": source,
            "destination": destination,
        }
        part = Part(layer, name, f"{name} {groups.route_text(source, destination)}", keys)
        if layer == groups.NMEA2000 and pgn in self._fast_pgns:
            return partial(self._read_fragment, part, self._fast_packet)
        if pgn in self._carriers and (pgn >= groups.EXTENDED_DATA or frame.format != "cc"):
            return partial(self._read_fragment, part, self._carriers[pgn])
        if pgn in (groups.ADDRESS_CLAIM, groups.REQUEST, groups.DM1):
            return partial(self._read_known, part, pgn)
        cyclic, requested = Part(layer, name, part.text, keys, cyclic=True), self._requested
        return lambda frame: part if pgn in requested or pgn in _ON_DEMAND else cyclic

    def _layer_of(self, pgn: int) -> str | None:
        evident = self._evidence.verdict()
        j1939, marine = (e if w is None else w for w, e in zip(self._wanted, evident, strict=True))
        if pgn & groups.EXTENDED_PAGE and not self._wanted[0]:
            return None
        shared = not (self._wanted[0] or self._evidence.has_own_groups)
        if marine and (pgn & groups.PAGE or shared):
            return groups.NMEA2000
        return groups.J1939 if j1939 or (marine and self._wanted[0] is None) else None

    def _read_fragment(self, part: Part, read: Callable[[Frame], Reading], frame: Frame) -> Part:
        text, messages = read(frame)
        if messages:
            for group in messages:
                if isinstance(group, groups.Group) and group.pgn == groups.DM1:
                    self._troubles.add(frame, group.source, group.data)
            return Part(part.layer, part.name, "", part.keys, messages, fragment=True)
        return _fragment(part, text)

    def _read_known(self, part: Part, pgn: int, frame: Frame) -> Part:
        data, source, text = frame.data, frame.id & 0xFF, ""
        if pgn == groups.DM1:
            self._troubles.add(frame, source, data)
            text = diagnostics.describe(data)
        elif pgn == groups.ADDRESS_CLAIM and len(data) >= 8:
            text = self._addresses.claim(frame, source)
        elif pgn == groups.REQUEST and len(data) >= 3:
            asked = int.from_bytes(data[:3], "little")
            if len(self._requested) < _MOST_REQUESTED:
                self._requested.add(asked)
            text = f"request for {groups.pgn_text(asked)}"
        return Part(part.layer, part.name, f"{part.text}: {text}", part.keys) if text else part


@lru_cache(maxsize=4096)
def _fragment(part: Part, text: str) -> Part:
    """The same few come again and again. A text that begins with a PGN names its own group."""
    wording = text if text.startswith("PGN") else f"{part.wording}: {text}"
    return Part(part.layer, part.name, wording, part.keys, fragment=True)
