"""Makes events from the packets of pcap and pcapng files (tcpdump.org/linktypes.html)."""

import struct
from collections import Counter
from contextlib import suppress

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
_OTHER_ORDER = {"<": ">", ">": "<"}
_LAST_ERROR_CLASSES = 0x3FF


class PacketReader:
    """Reads the packets of one file, and keeps an account of those that are no CAN records."""

    def __init__(self, source: Source, swapped: frozenset[int] = frozenset()) -> None:
        """`swapped` are the link types whose identifiers are in the wrong byte order."""
        self._source = source
        self._swapped = swapped
        if swapped:
            source.remark("its identifiers are in the wrong byte order, and were turned round")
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
            record, known, id_order, xl_order = _unwrapped(packet, size, link_type, order)
            if known is not None:
                if link_type == LINKTYPE_SLL2:
                    bus = f"if{int.from_bytes(packet[4:8])}"
                if link_type in self._swapped:
                    id_order = _OTHER_ORDER[id_order]
                return _event(time_ns, bus, record, known, id_order, xl_order)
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


class OrderSurvey(PacketReader):
    """Is given the first packets beforehand, to see in which byte order their identifiers are.

    Link type 227 has them big-endian and cooked captures in the host's order, but programs that
    write a kernel's `can_frame` as it is, or build a cooked packet themselves, mix the two up.
    """

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._seen = Counter[int]()
        self._only_swapped = Counter[int]()
        self._not_swapped = set[int]()

    def reader(self) -> PacketReader:
        """One damaged packet among sound ones proves nothing."""
        likely = {
            link for link, count in self._only_swapped.items() if 10 * count > self._seen[link]
        }
        return PacketReader(self._source, frozenset(likely - self._not_swapped))

    def event(
        self, time_ns: int, bus: str, packet: bytes, size: int, link_type: int, order: str
    ) -> None:
        with suppress(IndexError, struct.error):
            record, known, order, _ = _unwrapped(packet, size, link_type, order)
            if known in (CC, FD):
                self._seen[link_type] += 1
                if not _is_possible(_HEADS[_OTHER_ORDER[order]].unpack_from(record)[0]):
                    self._not_swapped.add(link_type)
                elif not _is_possible(_HEADS[order].unpack_from(record)[0]):
                    self._only_swapped[link_type] += 1

    def cut_off(self) -> None:
        """The head of a file ends anywhere."""

    def damaged(self, cause: str) -> None:
        """The reader will tell."""


def _is_possible(word: int) -> bool:
    if word & socketcan.ERR_FLAG:
        return word & ~socketcan.EFF_FLAG <= socketcan.ERR_FLAG | _LAST_ERROR_CLASSES
    return word >= socketcan.EFF_FLAG or word & ~socketcan.RTR_FLAG <= records.LAST_BASE_ID


def _unwrapped(
    packet: bytes, size: int, link_type: int, order: str
) -> tuple[bytes, str | None, str, str]:
    """The record, its format if it is CAN, and the byte orders of its ID and of its XL fields."""
    if link_type == socketcan.LINKTYPE:
        return packet, _format_of(packet, size), ">", "<"
    if link_type == LINKTYPE_SLL:
        return packet[16:], _PROTOCOLS.get(packet[14:16]), order, order
    if link_type == LINKTYPE_SLL2:
        return packet[20:], _PROTOCOLS.get(packet[:2]), order, order
    return packet, None, order, order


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
