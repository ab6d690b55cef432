"""pcapng files (draft-ietf-opsawg-pcapng), with all that `canwire_can.pcapng` puts in them."""

import io
import struct
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO

from canwire.readers.base import Log
from canwire.readers.logs.comments import with_comments
from canwire.readers.logs.ordering import MOST_BUSES, as_log
from canwire.readers.logs.packets import LARGEST_RECORD_BYTES, OrderSurvey, PacketReader
from canwire.readers.logs.records import UNNAMED_BUS
from canwire.readers.logs.times import SECOND_NS
from canwire.readers.source import Source
from canwire_can import pcapng
from canwire_can.events import Event, Frame

_OLD_PACKET_BLOCK = 2
_SIMPLE_PACKET_BLOCK = 3
_IF_TSOFFSET = 14
_SECTION_START = pcapng.SECTION_BLOCK.to_bytes(4)
_ORDERS = {struct.pack(order + "I", pcapng.BYTE_ORDER_MAGIC): order for order in "<>"}
# interface | time, high and low | captured length | original length
_PACKET_HEADS = {pcapng.PACKET_BLOCK: "5I", _OLD_PACKET_BLOCK: "H2x4I"}
_PACKET_HEAD_BYTES = 20
_SMALLEST_BLOCK_BYTES = 12
_CAUSE, _MOST_CAUSES = "cause: ", 64


@dataclass(frozen=True)
class _Interface:
    bus: str
    link_type: int
    ticks_per_second: int
    offset_ns: int
    wire: bool


def read(source: Source) -> Log:
    if not source.head.startswith(_SECTION_START):
        raise source.error("this is no pcapng file; leave out --format")
    survey = OrderSurvey(source)
    deque(_Reader(source, io.BytesIO(source.head), survey).events(), maxlen=0)
    reader = _Reader(source, source.stream(), survey.reader())
    log = as_log(source, reader.events(), lambda: reader.step_ns or 1000)
    return replace(log, causes=reader.causes, wire_buses=reader.wire_buses)


class _Reader:
    def __init__(self, source: Source, stream: IO[bytes], packets: PacketReader) -> None:
        self.step_ns = 0
        self.causes: list[tuple[Event, str]] = []
        self.wire_buses: set[str] = set()
        self._source = source
        self._stream = stream
        self._packets = packets
        self._order = "<"
        self._interfaces: list[_Interface] = []
        self._time_ns = 0

    def events(self) -> Iterator[Event]:
        try:
            for block_type, body in self._blocks():
                if block_type in _PACKET_HEADS or block_type == _SIMPLE_PACKET_BLOCK:
                    yield from self._packet(block_type, body)
                elif block_type == pcapng.INTERFACE_BLOCK:
                    self._add_interface(body)
                elif block_type == pcapng.SECTION_BLOCK:
                    self._interfaces = []
        except EOFError:
            if not self._interfaces and not self.step_ns:
                self._packets.damaged("its header is cut off")
            self._packets.cut_off()
        except ValueError as error:
            self._packets.damaged(str(error))
        except struct.error:
            self._packets.damaged("a block is too short for its type")
        self._packets.finish()

    def _blocks(self) -> Iterator[tuple[int, bytes]]:
        """type | length | body | length"""
        take = self._stream.read
        while block := take(_SMALLEST_BLOCK_BYTES):
            if len(block) < _SMALLEST_BLOCK_BYTES:
                raise EOFError
            if block.startswith(_SECTION_START):
                if block[8:] not in _ORDERS:
                    raise ValueError("a section has no byte order")
                self._order = _ORDERS[block[8:]]
            block_type, length = struct.unpack_from(self._order + "II", block)
            if length % 4 or not _SMALLEST_BLOCK_BYTES <= length <= LARGEST_RECORD_BYTES:
                raise ValueError(f"a block claims {length:,} bytes")
            block += take(length - _SMALLEST_BLOCK_BYTES)
            if len(block) < length:
                raise EOFError
            if block[-4:] != block[4:8]:
                raise ValueError("the two lengths of a block differ")
            yield block_type, block[8:-4]

    def _options(self, body: bytes, start: int) -> dict[int, list[bytes]]:
        options: dict[int, list[bytes]] = {}
        while start + 4 <= len(body):
            code, length = struct.unpack_from(self._order + "HH", body, start)
            if not code:
                break
            options.setdefault(code, []).append(body[start + 4 : start + 4 + length])
            start += 4 + length + -length % 4
        return options

    def _add_interface(self, body: bytes) -> None:
        number = len(self._interfaces)
        if number >= MOST_BUSES:
            raise self._source.error(f"it has more than {MOST_BUSES:,} interfaces; split it")
        (link_type,) = struct.unpack_from(self._order + "H6x", body)
        options = self._options(body, 8)
        name = _text(options.get(pcapng.IF_NAME, [b""])[0])
        (power,) = struct.unpack("B", options.get(pcapng.IF_TSRESOL, [b"\x06"])[0])
        (offset_s,) = struct.unpack(self._order + "q", options.get(_IF_TSOFFSET, [bytes(8)])[0])
        interface = _Interface(
            bus=name or f"{UNNAMED_BUS}{number or ''}",
            link_type=link_type,
            ticks_per_second=2 ** (power & 0x7F) if power & 0x80 else 10**power,
            offset_ns=offset_s * SECOND_NS,
            wire=pcapng.WIRE_INTERFACE in map(_text, options.get(pcapng.OPT_COMMENT, ())),
        )
        self._interfaces.append(interface)
        if interface.wire:
            self.wire_buses.add(interface.bus)
        self.step_ns = max(self.step_ns, SECOND_NS // interface.ticks_per_second, 1)

    def _packet(self, block_type: int, body: bytes) -> list[Event]:
        if block_type == _SIMPLE_PACKET_BLOCK:  # it has no time, so it keeps the one before
            (size,) = struct.unpack_from(self._order + "I", body)
            interface, packet, end = self._interface(0), body[4 : 4 + size], len(body)
        else:
            layout = self._order + _PACKET_HEADS[block_type]
            number, high, low, captured, size = struct.unpack_from(layout, body)
            interface, end = self._interface(number), _PACKET_HEAD_BYTES + captured
            packet = body[_PACKET_HEAD_BYTES:end]
            since_offset_ns = (high << 32 | low) * SECOND_NS // interface.ticks_per_second
            self._time_ns = interface.offset_ns + since_offset_ns
        event = self._packets.event(
            self._time_ns, interface.bus, packet, size, interface.link_type, self._order
        )
        if event is None:
            return []
        options = self._options(body, end + -end % 4) if end < len(body) else {}
        if isinstance(event, Frame):
            event.ack = interface.wire or None
            if pcapng.EPB_FLAGS in options:
                (flags,) = struct.unpack(self._order + "I", options[pcapng.EPB_FLAGS][0])
                event.ack = False if flags & pcapng.FLAG_NO_ACK else event.ack
                event.accepted = not flags & pcapng.FLAG_NOT_ACCEPTED
        if pcapng.OPT_COMMENT not in options:
            return [event]
        comments = list(map(_text, options[pcapng.OPT_COMMENT]))
        if comments[0].startswith(_CAUSE):  # they come before any other
            self.causes += [(event, text) for text in comments if text.startswith(_CAUSE)]
            del self.causes[_MOST_CAUSES:]
        return with_comments(event, comments)

    def _interface(self, number: int) -> _Interface:
        if number >= len(self._interfaces):
            raise ValueError(f"a packet names interface {number}, which is not there")
        return self._interfaces[number]


def _text(value: bytes) -> str:
    return value.rstrip(b"\0").decode("utf-8", "replace")
