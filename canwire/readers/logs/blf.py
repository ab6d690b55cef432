"""Vector's BLF logs. The layout is not published; python-can and Wireshark agree on this one.

file        "LOGG" header, then objects, most of them containers
container   a deflated stretch of further objects, which may begin and end in the middle of one
object      "LOBJ" | header size | header version | size | type | flags | ... | time | content
"""

import struct
import zlib
from collections.abc import Iterator

from canwire.readers.base import Log
from canwire.readers.logs import error_frames, records, times
from canwire.readers.logs.ordering import as_log
from canwire.readers.source import Source
from canwire_can.events import Event, Frame
from canwire_can.quantities import count_text

LARGEST_OBJECT_BYTES = 1 << 26

# header size | ... | start: year, month, weekday, day, hour, minute, second, ms
_FILE_HEADER = struct.Struct("<4xI32x8H")
_OBJECT_HEAD = struct.Struct("<4xH2xII")
_OBJECT_TIME = struct.Struct("<16xI4xQ")
_SIGNATURE = b"LOBJ"
_MOST_PADDING_BYTES = 7
_TEN_MICROSECONDS = 1

_CONTAINER = 10
_CONTAINER_HEAD_BYTES = 32
_STORED, _DEFLATED = 0, 2
_CC_MESSAGES = (1, 86)
_FD_MESSAGE = 100
_FD_MESSAGE_64 = 101
_ERROR, _OVERLOAD, _ERROR_EXT, _FD_ERROR = 2, 3, 73, 104
# Statistics, triggers, counters, texts about the measurement, markers and restore points.
_BOOKKEEPING = (4, 5, 31, 44, 51, 65, 74, 92, 96, 115)
_SEND_REQUEST = 2

# channel | flags | DLC | ID | data
_CC = struct.Struct("<HBBI8s")
# channel | flags | DLC | ID | ... | FD flags | length | data
_FD = struct.Struct("<HBBI5xBB5x64s")
# channel | DLC | length | ID | flags | ... | direction | where the data ends, or 0 | data
_FD_64 = struct.Struct("<BBBxI4xI18xBB4x")


def read(source: Source) -> Log:
    if not source.head.startswith(b"LOGG") or len(source.head) < _FILE_HEADER.size:
        raise source.error("it has no whole BLF header; copy it again")
    reader = _Reader(source)
    return as_log(source, reader.events(), lambda: reader.step_ns)


class _Splitter:
    """Is fed bytes, and yields the objects that they complete."""

    def __init__(self) -> None:
        self.rest = bytearray()

    def objects(self, piece: bytes) -> Iterator[tuple[int, bytes]]:
        rest, end = self.rest, 0
        rest += piece
        while len(rest) - end >= _OBJECT_HEAD.size:
            start = rest.find(_SIGNATURE, end, end + _MOST_PADDING_BYTES + len(_SIGNATURE))
            if start < 0:
                raise ValueError("no object begins where one should")
            if len(rest) - start < _OBJECT_HEAD.size:
                break
            _, size, object_type = _OBJECT_HEAD.unpack_from(rest, start)
            if not _OBJECT_HEAD.size <= size <= LARGEST_OBJECT_BYTES:
                raise ValueError(f"an object claims {size:,} bytes")
            if start + size > len(rest):
                break
            end = start + size
            yield object_type, bytes(rest[start:end])
        del rest[:end]

    def unfinished(self) -> bytes:
        return bytes(self.rest).lstrip(b"\0")


class _Reader:
    def __init__(self, source: Source) -> None:
        self.step_ns = 1000
        self._source = source
        self._header_bytes, *start = _FILE_HEADER.unpack_from(source.head)
        year, month, _, day, hour, minute, second, ms = start
        time_ns = (((hour * 60 + minute) * 60 + second) * 1000 + ms) * times.MILLISECOND_NS
        try:
            self._start_ns = times.dated_ns(year, month, day, time_ns, source.options.timezone)
        except ValueError:  # all zero, where the writer had no date
            self._start_ns = 0
        self._count = self._others = self._unread = self._repaired = 0

    def events(self) -> Iterator[Event]:
        source = self._source
        try:
            for object_type, content in self._objects():
                try:
                    event = self._event(object_type, content)
                except (ValueError, struct.error):
                    self._unread += 1
                    continue
                if event is not None:
                    self._count += 1
                    yield event
        except (ValueError, zlib.error) as error:
            if not self._count:
                raise source.error(f"it is damaged ({error}); copy it again") from None
            done = count_text(self._count, "record")
            source.remark(f"it is damaged after {done} ({error}); the rest could not be read")
        if self._others:
            source.remark(f"left out {count_text(self._others, 'object')} other than CAN CC or FD")
        if self._unread:
            source.remark(f"{count_text(self._unread, 'object')} could not be read")
        if self._repaired:
            frames = count_text(self._repaired, "frame")
            source.remark(f"{frames} had an ID or DLC too large for the frame format")

    def _objects(self) -> Iterator[tuple[int, bytes]]:
        if not _FILE_HEADER.size <= self._header_bytes <= len(self._source.head):
            raise ValueError(f"its header claims {self._header_bytes:,} bytes")
        stream = self._source.stream()
        stream.read(self._header_bytes)
        outer, inner = _Splitter(), _Splitter()
        while piece := stream.read(1 << 16):
            for object_type, content in outer.objects(piece):
                if object_type == _CONTAINER:
                    yield from inner.objects(_unpacked(content))
                else:
                    yield object_type, content
        last = outer.unfinished()
        if len(last) > _CONTAINER_HEAD_BYTES and _OBJECT_HEAD.unpack_from(last)[2] == _CONTAINER:
            yield from inner.objects(_unpacked(last))
        if last or inner.unfinished():
            self._source.remark(f"it is cut off after {count_text(self._count, 'whole record')}")

    def _event(self, object_type: int, content: bytes) -> Event | None:
        if object_type in _BOOKKEEPING:
            return None
        start = _OBJECT_HEAD.unpack_from(content)[0]
        unit, time_ns = _OBJECT_TIME.unpack_from(content)
        if unit == _TEN_MICROSECONDS:
            self.step_ns = 10_000
            time_ns *= 10_000
        time_ns += self._start_ns
        if object_type in _CC_MESSAGES:
            channel, flags, dlc, word, data = _CC.unpack_from(content, start)
            return self._frame(time_ns, channel, word, data, dlc, 0, remote=flags >= 0x80)
        if object_type == _FD_MESSAGE:
            channel, flags, dlc, word, fd_flags, length, data = _FD.unpack_from(content, start)
            data = data[:length] if fd_flags & 1 else data
            return self._frame(time_ns, channel, word, data, dlc, fd_flags, remote=flags >= 0x80)
        if object_type == _FD_MESSAGE_64:
            channel, dlc, length, word, flags, way, end = _FD_64.unpack_from(content, start)
            if way == _SEND_REQUEST:
                return None
            # Vector's tools fill in zeros where less data is stored than the length says.
            data = content[start + _FD_64.size : end or None][:length].ljust(length, b"\0")
            remote = bool(flags & 0x10)
            return self._frame(time_ns, channel, word, data, dlc, flags >> 12, remote=remote)
        if report := _report(object_type, content[start:]):
            return error_frames.error_finding(time_ns, str(report[0]), report[1])
        self._others += 1
        return None

    def _frame(
        self, time_ns: int, channel: int, word: int, data: bytes, dlc: int, fd: int, *, remote: bool
    ) -> Frame:
        """`fd` has FDF, BRS and ESI in bits 0 to 2."""
        bus, number = str(channel), word & records.LAST_EXTENDED_ID
        extended = bool(word >> 31)
        if dlc > 15 or (number > records.LAST_BASE_ID and not extended):
            self._repaired += 1
            dlc, extended = min(dlc, 15), extended or number > records.LAST_BASE_ID
        if fd & 1:
            brs, esi = bool(fd & 2), bool(fd & 4)
            return records.fd_frame(time_ns, bus, number, data, extended=extended, brs=brs, esi=esi)
        data = b"" if remote else data[: min(dlc, 8)]
        return records.cc_frame(time_ns, bus, number, data, dlc, extended=extended, remote=remote)


def _unpacked(container: bytes) -> bytes:
    method, packed = int.from_bytes(container[16:18], "little"), container[_CONTAINER_HEAD_BYTES:]
    if method == _STORED:
        return packed
    if method != _DEFLATED:
        raise ValueError(f"compression method {method} is unknown")
    content = zlib.decompressobj().decompress(packed, LARGEST_OBJECT_BYTES + 1)
    if len(content) > LARGEST_OBJECT_BYTES:
        raise ValueError(f"a container unpacks to more than {LARGEST_OBJECT_BYTES:,} bytes")
    return content


def _report(object_type: int, content: bytes) -> tuple[int, error_frames.Record] | None:
    """The channel and the error record."""
    if object_type in (_ERROR, _OVERLOAD):
        record = error_frames.UNSPECIFIED if object_type == _ERROR else error_frames.OVERLOAD
        return struct.unpack_from("<H", content)[0], record
    if object_type == _ERROR_EXT:
        channel, flags, ecc, extended_code = struct.unpack_from("<H2xIB11xH", content)
    elif object_type == _FD_ERROR:
        channel, ecc, flags, extended_code = struct.unpack_from("<B2xBHH", content)
    else:
        return None
    return channel, error_frames.vector_record(flags, ecc, extended_code)
