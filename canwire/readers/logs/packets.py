"""Makes events from the packets of pcap and pcapng files (tcpdump.org/linktypes.html)."""

import struct

from canwire.readers.logs import records
from canwire.readers.logs.error_frames import error_finding
from canwire.readers.source import Source
from canwire_can import socketcan
from canwire_can.events import CC, FD, XL, Finding, Frame
from canwire_can.quantities import count_text

LINKTYPE_SLL = 113
LINKTYPE_SLL2 = 276
LINK_TYPES = (socketcan.LINKTYPE, LINKTYPE_SLL, LINKTYPE_SLL2)
LARGEST_RECORD_BYTES = 1 << 24

_PROTOCOLS = {b"\x00\x0c": CC, b"\x00\x0d": FD, b"\x00\x0e": XL}
_FD_RECORD_BYTES = 72
_FD_FLAGS = socketcan.FD_BRS | socketcan.FD_ESI | socketcan.FD_FDF
# identifier word | length | FD flags | reserved | raw DLC
_HEADS = {order: struct.Struct(order + "I4B") for order in "<>"}


class PacketReader:
    """Reads the packets of one file, and keeps an account of those that are no CAN records."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._count = 0
        self._foreign = 0
        self._damaged = 0
        self._first_damaged = ""

    def event(
        self, time_ns: int, bus: str, packet: bytes, size: int, link_type: int, order: str
    ) -> Frame | Finding | None:
        """`size` is the length before any snapshot limit, and `order` the file's byte order."""
        self._count += 1
        try:
            if link_type == socketcan.LINKTYPE:
                return _event(time_ns, bus, packet, _format_of(packet, size), ">", "<")
            if link_type == LINKTYPE_SLL and (known := _PROTOCOLS.get(packet[14:16])):
                return _event(time_ns, bus, packet[16:], known, order, order)
            if link_type == LINKTYPE_SLL2 and (known := _PROTOCOLS.get(packet[:2])):
                bus = f"if{int.from_bytes(packet[4:8])}"
                return _event(time_ns, bus, packet[20:], known, order, order)
            self._foreign += 1
        except (ValueError, IndexError, struct.error) as error:
            cause = str(error) if isinstance(error, ValueError) else "it is too short"
            self._damaged += 1
            self._first_damaged = self._first_damaged or f"packet {self._count}: {cause}"
        return None

    def cut_off(self) -> None:
        self._source.remark(f"it is cut off after {count_text(self._count, 'whole packet')}")

    def damaged(self, cause: str) -> None:
        """For a fault after which the next record cannot be found."""
        if not self._count:
            raise self._source.error(f"it is damaged ({cause}); copy or record it again")
        self._source.remark(
            f"it is damaged after packet {self._count} ({cause}); the rest could not be read"
        )

    def finish(self) -> None:
        if self._count and self._foreign == self._count:
            raise self._source.error(
                "none of its packets is CAN; capture on a SocketCAN interface, such as can0"
            )
        if self._foreign:
            self._source.remark(f"left out {count_text(self._foreign, 'packet')} other than CAN")
        if self._damaged:
            packets = count_text(self._damaged, "packet")
            text = f"{packets} could not be read; the first is {self._first_damaged}"
            if self._damaged + self._foreign == self._count:
                raise self._source.error(f"{text}; record it again")
            self._source.remark(text)


def _format_of(record: bytes, size: int) -> str:
    if record[4] & socketcan.XL_XLF:
        return XL
    if size == _FD_RECORD_BYTES or record[4] > 8:  # older kernels do not set FDF
        return FD
    # They also leave rubbish in the padding of a classic frame.
    clean = not (record[5] & ~_FD_FLAGS or record[6] or record[7])
    return FD if record[5] & socketcan.FD_FDF and clean else CC


def _event(
    time_ns: int, bus: str, record: bytes, frame_format: str, order: str, xl_order: str
) -> Frame | Finding:
    word, length, flags, _, raw_dlc = _HEADS[order].unpack_from(record)
    if frame_format == XL:
        flags, sdt, length, af = struct.unpack_from(xl_order + "BBHI", record, 4)
        return records.xl_frame(time_ns, bus, word, _data(record, 12, length), flags, sdt, af)
    identifier, extended = word & records.LAST_EXTENDED_ID, word >= socketcan.EFF_FLAG
    if word & socketcan.ERR_FLAG:
        return error_finding(time_ns, bus, (identifier, record[8:16]))
    if frame_format == FD:
        data = _data(record, 8, length)
        brs, esi = bool(flags & socketcan.FD_BRS), bool(flags & socketcan.FD_ESI)
        return records.fd_frame(time_ns, bus, identifier, data, extended=extended, brs=brs, esi=esi)
    dlc = raw_dlc if length == 8 and 8 < raw_dlc <= 15 else length
    remote = bool(word & socketcan.RTR_FLAG)
    data = b"" if remote else _data(record, 8, length)
    return records.cc_frame(time_ns, bus, identifier, data, dlc, extended=extended, remote=remote)


def _data(record: bytes, start: int, length: int) -> bytes:
    if len(record) < start + length:
        raise ValueError("not all of its data was captured")
    return record[start : start + length]
