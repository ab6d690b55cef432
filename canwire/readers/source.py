"""An opened input, file or pipe: the one place that unpacks gzip and decodes text."""

import codecs
import gzip
import io
import os
import re
import stat
import sys
import zlib
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from canwire.errors import CanwireError
from canwire.options import Options

HEAD_BYTES = 1 << 16
LONGEST_LINE = 1 << 20
_PIECE_BYTES = 1 << 18
_GZIP_MAGIC = b"\x1f\x8b"
# A whole line that is no comment, or the header of a binary format.
_FIRST_RECORD = re.compile(rb"^[ \t]*[^#\s].*\n|\A(?=(?s:.){24})[^\0]*\0", re.M)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

Remark = Callable[[str], None]


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 are nearly always a µ or an umlaut from a Windows program."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("canwire-cp1252", _as_windows_text)


class _Pieces(io.RawIOBase):
    """A stream over an iterator of byte strings."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces = pieces
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._rest:
            self._rest = memoryview(next(self._pieces, b""))
        size = min(len(buffer), len(self._rest))
        buffer[:size] = self._rest[:size]
        self._rest = self._rest[size:]
        return size


class Source:
    """The bytes or lines of an input, with what a reader needs to talk about it.

    `head` can be looked at freely. A file can be read again from its start, a pipe only once.
    """

    def __init__(self, path: str | os.PathLike[str], options: Options, remark: Remark) -> None:
        piped = os.fspath(path) == "-"
        self.name = "standard input" if piped else os.fspath(path)
        self.options = options
        self.suffix = Path(self.name.lower().removesuffix(".gz")).suffix
        self._remark = remark
        try:
            self.file = open(sys.stdin.fileno() if piped else path, "rb", closefd=not piped)  # noqa: SIM115
        except IsADirectoryError:
            raise self.error("this is a folder; name a file in it") from None
        except OSError as error:
            raise self.error(f"cannot open it ({error.strerror}); check the path") from None
        status = os.fstat(self.file.fileno())
        self.size = status.st_size if stat.S_ISREG(status.st_mode) else None
        self.path = None if piped or self.size is None else Path(path)
        self.compressed = self.file.peek(2).startswith(_GZIP_MAGIC)
        self.progress: Callable[[], float | None] = self._share_read
        """The share done, or None. A reader that does not read straight through replaces it."""
        self._unread = self._read_pieces()
        self._head = b""
        self.live = False
        """Whether it is still being recorded, so that nothing may wait for more of it."""

    def close(self) -> None:
        self.file.close()

    def error(self, text: str, *, line: int | None = None) -> CanwireError:
        return CanwireError(self._placed(text, line))

    def remark(self, text: str, *, line: int | None = None) -> None:
        self._remark(self._placed(text, line))

    def read_head(self, *, live: bool = False) -> None:
        """Fills `head`. A live source is read only as far as its first record."""
        self.live = live
        for piece in self._unread:
            self._head += piece
            if len(self._head) >= HEAD_BYTES or (live and _FIRST_RECORD.search(self._head)):
                break

    @cached_property
    def head(self) -> bytes:
        return self._head[:HEAD_BYTES]

    @cached_property
    def head_lines(self) -> list[str]:
        """The head as text, without empty lines; its last line may be cut short."""
        text = self.head.decode(self.encoding, "canwire-cp1252")
        return [line for line in text.splitlines() if line.strip()]

    @cached_property
    def encoding(self) -> str:
        for mark, encoding in _BYTE_ORDER_MARKS:
            if self.head.startswith(mark):
                return encoding
        if self.options.encoding and not self.head.startswith(codecs.BOM_UTF8):
            return self.options.encoding
        start = self.head[:256]
        even, odd = start[0::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) // 3 and not min(even, odd):
            return "utf-16-le" if odd else "utf-16-be"
        return "utf-8-sig"

    def pieces(self) -> Iterator[bytes]:
        """The content from its start, unpacked, in pieces as they arrive."""
        if self.size is not None:
            self.file.seek(0)
            yield from self._read_pieces()
        else:
            yield self._head
            yield from self._unread

    def stream(self) -> IO[bytes]:
        """The content from its start, unpacked, as a file that cannot seek."""
        return io.BufferedReader(_Pieces(self.pieces()), _PIECE_BYTES)

    def lines(self) -> Iterator[str]:
        """The content from its start, as lines that end in a newline (the last perhaps not)."""
        text = io.TextIOWrapper(self.stream(), self.encoding, "canwire-cp1252")
        for number, line in enumerate(iter(lambda: text.readline(LONGEST_LINE), ""), 1):
            if len(line) == LONGEST_LINE:
                raise self.error(
                    f"a line of more than {LONGEST_LINE:,} characters; is this a text file?",
                    line=number,
                )
            yield line

    def _placed(self, text: str, line: int | None) -> str:
        return f"{self.name}: {text}" if line is None else f"{self.name}, line {line}: {text}"

    def _share_read(self) -> float | None:
        return self.file.tell() / self.size if self.size and not self.file.closed else None

    def _read_pieces(self) -> Iterator[bytes]:
        file = gzip.GzipFile(fileobj=self.file) if self.compressed else self.file
        try:
            while piece := file.read1(_PIECE_BYTES):
                yield piece
        except EOFError:
            if self._head and "head" in vars(self):
                self.remark("the gzip file is cut off; what comes before the cut was read")
        except (gzip.BadGzipFile, zlib.error) as error:
            raise self.error(f"the gzip data is damaged ({error}); copy it again") from None
        except OSError as error:
            raise self.error(f"cannot read it ({error.strerror}); check the medium") from None
