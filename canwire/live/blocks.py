"""What a live pcapng needs beyond a finished one: an ending for now, and notes."""

import struct
from collections.abc import Iterable
from copy import copy

from canwire_can.events import Event, Finding
from canwire_can.pcapng import (
    IF_NAME,
    IF_TSRESOL,
    INTERFACE_BLOCK,
    OPT_COMMENT,
    PACKET_BLOCK,
    PcapngEncoder,
    pack_block,
    pack_option,
    pack_text_option,
)

NOTES = "canwire notes"
_LINKTYPE_UPPER_PDU = 252
# tag 12, the dissector's name | end of tags. Syslog is the one that shows its text in the list.
_AS_SYSLOG = struct.pack(">HH8sHH", 12, 8, b"syslog", 0, 0)
# facility "user" * 8 + level
_PRIORITIES = {"error": 11, "warning": 12, "info": 14}
# RFC 5424: version | time | host | program | process | type | structured data. "-" is none.
_SYSLOG_HEAD = "1 - - canwire - - -"


class LiveEncoder(PcapngEncoder):
    @property
    def held_packets(self) -> int:
        return len(self._held)

    def ending(self, waiting: Iterable[Event]) -> bytes:
        """What `finish` would give after these events. The encoder stays as it is."""
        twin = copy(self)
        twin.add_all(waiting)
        return twin.finish()

    def note(self, finding: Finding) -> bytes:
        """A packet of text, which nobody can take for a CAN frame, on an interface of its own."""
        blocks, end = b"", pack_option(0, b"")
        if NOTES not in self._interfaces:
            self._interfaces[NOTES] = len(self._interfaces)
            options = pack_text_option(IF_NAME, NOTES) + pack_option(IF_TSRESOL, b"\x09") + end
            blocks = pack_block(
                INTERFACE_BLOCK, struct.pack("<HHI", _LINKTYPE_UPPER_PDU, 0, 0) + options
            )
        text = f"{finding.kind}: {finding.message}"
        line = f"<{_PRIORITIES[finding.severity]}>{_SYSLOG_HEAD} {text}".replace("µ", "u")
        record = _AS_SYSLOG + line.encode("ascii", "replace")
        high, low = divmod(finding.time_ns, 1 << 32)
        head = struct.pack("<5I", self._interfaces[NOTES], high, low, len(record), len(record))
        body = head + record + bytes(-len(record) % 4) + pack_text_option(OPT_COMMENT, text) + end
        return blocks + pack_block(PACKET_BLOCK, body)


def whole_blocks(data: bytes, size: int) -> int:
    """The length of the blocks that end within the first `size` bytes."""
    end = 0
    while end < size and (after := end + struct.unpack_from("<I", data, end + 4)[0]) <= size:
        end = after
    return end
