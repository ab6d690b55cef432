"""Turns events into pcapng bytes (draft-ietf-opsawg-pcapng), for the command line and sigrok."""

import struct
from collections import deque
from collections.abc import Iterable

from . import socketcan
from .events import Event, Finding, Frame
from .socketcan import pack_frame
from .version import VERSION

SECTION_BLOCK = 0x0A0D0D0A
INTERFACE_BLOCK = 1
PACKET_BLOCK = 6
BYTE_ORDER_MAGIC = 0x1A2B3C4D

OPT_COMMENT = 1
SHB_USERAPPL = 4
IF_NAME = 2
IF_TSRESOL = 9
EPB_FLAGS = 2

# What SocketCAN has no place for. An interface with this comment was read from the wire, so
# its frames were acknowledged and accepted unless these link-layer bits of epb_flags say otherwise.
WIRE_INTERFACE = "CAN bus, decoded from the wire"
FLAG_NO_ACK = 1 << 16
FLAG_NOT_ACCEPTED = 1 << 17

XL_COMMENT = "can-xl"

# A finding follows its frame by less than a frame's length, but other buses can send in between.
HELD_PACKETS = 256

# block type | length | interface | time, high and low | captured length | original length
_pack_head = struct.Struct("<7I").pack
_LENGTH = struct.Struct("<I")
_pack_option_head = struct.Struct("<HH").pack
_PADDING = (b"", b"\0\0\0", b"\0\0", b"\0")
_END_OF_OPTIONS = b"\0\0\0\0"
_LONGEST_OPTION = 0xFFFC


def pack_option(code: int, value: bytes) -> bytes:
    return b"".join([_pack_option_head(code, len(value)), value, _PADDING[len(value) & 3]])


def pack_text_option(code: int, text: str) -> bytes:
    value = text.encode("utf-8", "replace")
    if len(value) > _LONGEST_OPTION:
        value = value[: _LONGEST_OPTION - 3].decode("utf-8", "ignore").encode("utf-8") + b"..."
    return pack_option(code, value)


def pack_block(block_type: int, body: bytes) -> bytes:
    length = _LENGTH.pack(len(body) + 12)
    return _LENGTH.pack(block_type) + length + body + length


def _frame_options(frame: Frame) -> bytes:
    options = b""
    if frame.ack is False or not frame.accepted:
        flags = FLAG_NO_ACK * (frame.ack is False) | FLAG_NOT_ACCEPTED * (not frame.accepted)
        options += pack_option(EPB_FLAGS, _LENGTH.pack(flags))
    if frame.xl is not None:
        summary = "priority %s, %s, %d bytes" % (frame.id_text, frame.xl, len(frame.data))
        options += pack_text_option(OPT_COMMENT, XL_COMMENT + ": " + summary)
    if frame.rates:
        options += pack_text_option(OPT_COMMENT, frame.rates_text)
    if frame.meaning is not None:
        options += pack_text_option(OPT_COMMENT, frame.meaning.layer + ": " + frame.meaning.text)
    for comment in frame.comments:
        options += pack_text_option(OPT_COMMENT, comment)
    return options


def _comment_for(finding: Finding) -> bytes:
    return pack_text_option(OPT_COMMENT, finding.kind + ": " + finding.message)


def _foreign_comments(finding: Finding) -> bytes:
    comments = finding.details.get("comments")
    if not isinstance(comments, (list, tuple)):
        return b""
    return b"".join(pack_text_option(OPT_COMMENT, comment) for comment in comments)


def _packet(interface: int, time_ns: int, record: bytes, options: bytes) -> bytes:
    size = len(record)
    padding, end = _PADDING[size & 3], _END_OF_OPTIONS if options else b""
    length = size + len(padding) + len(options) + len(end) + 32
    head = _pack_head(
        PACKET_BLOCK, length, interface, time_ns >> 32, time_ns & 0xFFFFFFFF, size, size
    )
    return b"".join([head, record, padding, options, end, head[4:8]])


class PcapngEncoder:
    """Is fed events in time order and hands back the bytes of one pcapng section.

    Frames and findings with a record are packets. Any other finding is a comment on the frame it
    concerns, or else on the next packet; at the end, on the last.
    """

    def __init__(self) -> None:
        self.packets = 0
        self.holds_xl = False
        self.unplaced = []  # type: list[Finding]
        self._interfaces = {}  # type: dict[str, int]
        self._held = deque()  # type: deque[Frame | Finding]
        self._comments = {}  # type: dict[Event, list[Finding]]
        # byte-order magic | version 1.0 | section length not given
        head = struct.pack("<IHHq", BYTE_ORDER_MAGIC, 1, 0, -1)
        application = pack_text_option(SHB_USERAPPL, "canwire " + VERSION)
        self._ready = [pack_block(SECTION_BLOCK, head + application + _END_OF_OPTIONS)]

    def add(self, event: Event) -> None:
        if isinstance(event, Finding):
            if event.record is None:
                if event.frame is not None and event.frame in self._held:
                    self._comments.setdefault(event.frame, []).append(event)
                else:
                    self.unplaced.append(event)
                return
        elif not isinstance(event, Frame):
            return
        if self.unplaced:
            self._comments[event], self.unplaced = self.unplaced, []
        self.packets += 1
        held = self._held
        held.append(event)
        if len(held) > HELD_PACKETS:
            self._encode(held.popleft())

    def add_all(self, events: "Iterable[Event]") -> None:
        for event in events:
            self.add(event)

    def __copy__(self) -> "PcapngEncoder":
        twin = type(self)()
        twin.packets, twin.unplaced, twin._ready = self.packets, self.unplaced[:], self._ready[:]
        twin._interfaces, twin._held = dict(self._interfaces), deque(self._held)
        twin._comments = {event: findings[:] for event, findings in self._comments.items()}
        return twin

    def take(self) -> bytes:
        """The blocks that no later event can change."""
        ready, self._ready = self._ready, []
        return b"".join(ready)

    def flush(self) -> bytes:
        """Every packet so far. A later finding about one of them goes on the next packet."""
        while self._held:
            self._encode(self._held.popleft())
        return self.take()

    def finish(self) -> bytes:
        """The rest of the file. Findings stay in `unplaced` only where no packet is left."""
        if self._held and self.unplaced:
            self._comments.setdefault(self._held[-1], []).extend(self.unplaced)
            self.unplaced = []
        if not self.packets:  # some readers refuse a section without an interface
            self._add_interface("can", wire=False)
        return self.flush()

    def _add_interface(self, bus: str, *, wire: bool) -> int:
        options = pack_text_option(IF_NAME, bus) + pack_option(IF_TSRESOL, b"\x09")
        if wire:
            options += pack_text_option(OPT_COMMENT, WIRE_INTERFACE)
        head = struct.pack("<HHI", socketcan.LINKTYPE, 0, 0)
        self._ready.append(pack_block(INTERFACE_BLOCK, head + options + _END_OF_OPTIONS))
        return self._interfaces.setdefault(bus, len(self._interfaces))

    def _encode(self, event: "Frame | Finding") -> None:
        interface = self._interfaces.get(event.bus)
        if interface is None:
            wire = event.sample is not None or getattr(event, "ack", None) is not None
            wire = wire or "end_ns" in getattr(event, "details", ())  # a broken frame in a VCD
            interface = self._add_interface(event.bus, wire=wire)
        if isinstance(event, Frame):
            record = pack_frame(event)
            options = _frame_options(event)
            if event.xl is not None:
                self.holds_xl = True
        else:
            assert event.record is not None
            record = socketcan.pack_error(event.record)
            options = _foreign_comments(event) + _comment_for(event)
        if self._comments and event in self._comments:
            options += b"".join(map(_comment_for, self._comments.pop(event)))
        self._ready.append(_packet(interface, event.time_ns, record, options))
