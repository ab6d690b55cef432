"""Streams the members of a ZIP file, which is what several analyzers save."""

import configparser
import struct
import zipfile
from collections.abc import Iterator, Mapping
from typing import Any

from canwire.errors import CanwireError
from canwire.readers.source import Source

try:
    from isal import isal_zlib as zlib
except ImportError:
    import zlib  # type: ignore[no-redef]

# Small enough to stay in the processor's cache between inflating and scanning.
PIECE_BYTES = 1 << 20
LONGEST_TEXT_MEMBER = 1 << 24
_PACKED_PIECE_BYTES = 1 << 16
_ENCRYPTED = 0x1
# signature | 22 bytes that the central directory repeats | name length | extra field length
_LOCAL_HEADER = struct.Struct("<4s22xHH")
_UNPACKING_ERRORS: tuple[Any, ...] = (
    zlib.error,
    EOFError,
    OSError,
    OverflowError,
    ValueError,
    struct.error,
)


class Archive:
    """zipfile reads the directory. We inflate, because isal does that three times as fast."""

    def __init__(self, source: Source) -> None:
        self._source = source
        if source.size is None or source.compressed:
            raise source.error("a ZIP-based capture must be a plain file; save or unpack it first")
        try:
            with zipfile.ZipFile(source.file) as directory:
                self.members = {member.filename: member for member in directory.infolist()}
        except (zipfile.BadZipFile, NotImplementedError, OSError, ValueError, OverflowError):
            raise source.error(
                "it is cut off or damaged (its ZIP directory is unreadable); copy or save it again"
            ) from None

    def text(self, name: str) -> str:
        if self.members[name].file_size > LONGEST_TEXT_MEMBER:
            raise self._damaged(name, "is far too long")
        return b"".join(self.pieces(name)).decode("utf-8-sig", "canwire-cp1252")

    def section(self, name: str, title: str) -> Mapping[str, str] | None:
        """One section of a member in INI form. None if it is missing or unreadable."""
        parser = configparser.ConfigParser(interpolation=None, strict=False, delimiters="=")
        try:
            parser.read_string(self.text(name))
            return parser[title]
        except (configparser.Error, KeyError):
            return None

    def pieces(self, name: str) -> Iterator[bytes]:
        """The content of a member, checked against its size and CRC."""
        member = self.members[name]
        size = crc = 0
        try:
            for piece in self._unpacked(member):
                size += len(piece)
                if size > member.file_size:
                    break
                crc = zlib.crc32(piece, crc)
                yield piece
        except _UNPACKING_ERRORS:
            raise self._damaged(name, "cannot be unpacked") from None
        if (size, crc) != (member.file_size, member.CRC):
            raise self._damaged(name, "fails its checksum")

    def _unpacked(self, member: zipfile.ZipInfo) -> Iterator[bytes]:
        known = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if member.flag_bits & _ENCRYPTED or not known:
            raise self._damaged(member.filename, "is encrypted or packed in an unusual way")
        if member.compress_type == zipfile.ZIP_STORED:
            yield from self._packed(member)
            return
        inflater = zlib.decompressobj(-15)
        for packed in self._packed(member):
            while not inflater.eof and (piece := inflater.decompress(packed, PIECE_BYTES)):
                yield piece
                packed = inflater.unconsumed_tail

    def _packed(self, member: zipfile.ZipInfo) -> Iterator[bytes]:
        """Seeks for every piece, so that several members can be read side by side."""
        header = self._read_at(member.header_offset, _LOCAL_HEADER.size)
        _, name_length, extra_length = _LOCAL_HEADER.unpack(header)
        start = member.header_offset + len(header) + name_length + extra_length
        end = start + member.compress_size
        for place in range(start, end, _PACKED_PIECE_BYTES):
            if not (piece := self._read_at(place, min(_PACKED_PIECE_BYTES, end - place))):
                raise EOFError
            yield piece

    def _read_at(self, place: int, size: int) -> bytes:
        self._source.file.seek(place)
        return self._source.file.read(size)

    def _damaged(self, name: str, fault: str) -> CanwireError:
        return self._source.error(f"its member {name!r} {fault}; copy or save the capture again")
