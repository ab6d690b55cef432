"""pcap files (draft-ietf-opsawg-pcap), in either byte order, with times in µs or ns."""

import io
import struct
from collections import deque
from collections.abc import Iterator
from typing import IO

from canwire.readers.base import Log
from canwire.readers.logs.ordering import as_log
from canwire.readers.logs.packets import LARGEST_RECORD_BYTES, LINK_TYPES, OrderSurvey, PacketReader
from canwire.readers.logs.records import UNNAMED_BUS
from canwire.readers.logs.times import SECOND_NS
from canwire.readers.source import Source
from canwire_can.events import Event

_HEADER_BYTES = 24
_STEP_NS = {0xA1B2C3D4: 1000, 0xA1B23C4D: 1}


def read(source: Source) -> Log:
    if len(source.head) < _HEADER_BYTES:
        raise source.error("it is cut off in its header; copy or record it again")
    order = ">" if source.head[0] == 0xA1 else "<"
    magic, link_type = struct.unpack_from(order + "I16xI", source.head)
    link_type &= 0xFFFF  # the other bits describe an FCS
    if magic not in _STEP_NS:
        raise source.error("this is no pcap file; leave out --format")
    if link_type not in LINK_TYPES:
        raise source.error(
            f"its link type is {link_type}, not CAN; capture on a SocketCAN interface, such as can0"
        )
    step_ns = _STEP_NS[magic]
    survey = OrderSurvey(source)
    deque(_events(io.BytesIO(source.head), survey, order, link_type, step_ns), maxlen=0)
    events = _events(source.stream(), survey.reader(), order, link_type, step_ns)
    return as_log(source, events, lambda: step_ns)


def _events(
    stream: IO[bytes], packets: PacketReader, order: str, link_type: int, step_ns: int
) -> Iterator[Event]:
    # seconds | fraction | captured length | original length
    layout = struct.Struct(order + "4I")
    take = stream.read
    take(_HEADER_BYTES)
    while head := take(layout.size):
        if len(head) < layout.size:
            packets.cut_off()
            break
        seconds, fraction, captured, size = layout.unpack(head)
        if not 0 < captured <= LARGEST_RECORD_BYTES:
            packets.damaged(f"a packet claims {captured:,} bytes")
            break
        packet = take(captured)
        if len(packet) < captured:
            packets.cut_off()
            break
        time_ns = seconds * SECOND_NS + fraction * step_ns
        if event := packets.event(time_ns, UNNAMED_BUS, packet, size, link_type, order):
            yield event
    packets.finish()
