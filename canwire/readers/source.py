"""An opened input, file or pipe: the one place that unpacks gzip and decodes text."""

import codecs
import gzip
import io
import os
import re
import stat
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import IO, Any, NamedTuple

from canwire.errors import CanwireError
from canwire.options import Options

HEAD_BYTES = 1 << 16
LONGEST_LINE = 1 << 20
_PIECE_BYTES = 1 << 18
GZIP_MAGIC = b"\x1f\x8b"
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Chinese tools write GBK with no mark: "data", "time", "standard frame" and "extended frame".
_GBK_WORDS = (b"\xca\xfd\xbe\xdd", b"\xca\xb1\xbc\xe4", b"\xd7\xbc\xd6\xa1", b"\xd5\xb9\xd6\xa1")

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


class Piece(NamedTuple):
    first_line: int
    text: str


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
        self.compressed = self.file.peek(2).startswith(GZIP_MAGIC)
        self.progress: Callable[[], float | None] = self._share_read
        """The share done, or None. A reader that does not read straight through replaces it."""
        self._unread = self._read_pieces()
        self._head = b""
        self.cut_off = False
        """Whether a gzip file has proved to end too early."""
        self._cut_off_told = False
        self.live = False
        """Whether it is still being recorded, so that nothing may wait for more of it."""

    def close(self) -> None:
        self.file.close()

    def error(self, text: str, *, line: int | None = None) -> CanwireError:
        return CanwireError(self._placed(text, line))

    def remark(self, text: str, *, line: int | None = None) -> None:
        self._remark(self._placed(text, line))

    def read_head(self, *, live: bool = False) -> None:
        """Fills `head`. A live source gets one read only, so that nobody waits for a full head."""
        self.live = live
        for piece in self._unread:
            self._head += piece
            if live or len(self._head) >= HEAD_BYTES:
                break

    def extend_head(self) -> bool:
        """Waits for more of a live source, whose start told too little. False if none will come."""
        size = len(self._head)
        if self.live and size < HEAD_BYTES:
            self.read_head(live=True)
            for name in ("head", "head_lines", "encoding"):
                vars(self).pop(name, None)
        return len(self._head) > size

    @cached_property
    def head(self) -> bytes:
        return self._head[:HEAD_BYTES]

    @cached_property
    def head_lines(self) -> list[str]:
        """The head as text, without empty lines; its last line may be cut short."""
        text = "".join(self.texts([self.head]))
        return [line for line in text.splitlines() if line.strip()]

    @cached_property
    def encoding(self) -> str:
        for mark, encoding in _BYTE_ORDER_MARKS:
            if self.head.startswith(mark):
                return encoding
        # Without a byte-order mark, "utf-16" leaves the order open.
        given = self.options.encoding
        if given and given != "utf-16" and not self.head.startswith(codecs.BOM_UTF8):
            return given
        start = self.head[:256]
        even, odd = start[0::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) // 3 and not min(even, odd):
            return "utf-16-le" if odd else "utf-16-be"
        return "gb18030" if any(word in self.head for word in _GBK_WORDS) else "utf-8-sig"

    def pieces(self) -> Iterator[bytes]:
        """The content from its start, unpacked, in pieces as they arrive."""
        if self.size is not None:
            self.file.seek(0)
            yield from self._read_pieces()
        else:
            yield self._head
            yield from self._unread
        if self.cut_off and not self._cut_off_told:
            self._cut_off_told = True
            self.remark("the gzip file is cut off; what comes before the cut was read")

    def stream(self) -> IO[bytes]:
        """The content from its start, unpacked, as a file that cannot seek."""
        return io.BufferedReader(_Pieces(self.pieces()), _PIECE_BYTES)

    def lines(self) -> Iterator[str]:
        """The content from its start, as lines that end in a newline (the last perhaps not)."""
        pieces = (io.StringIO(text, newline="\n").readlines() for _, text in self.whole_lines())
        return chain.from_iterable(pieces)

    def whole_lines(self) -> Iterator[Piece]:
        """The same in large pieces, each with the number of its first line."""
        number, rest = 1, ""
        for decoded in self.texts(self.pieces()):
            text = rest + decoded
            if len(text) > LONGEST_LINE and "\n" not in text[:LONGEST_LINE]:
                # A logger that loses power leaves the rest of its file full of zeros.
                text = text if self.size is None else re.sub("\0+", "\0", text)
                if len(text) > LONGEST_LINE and "\n" not in text[:LONGEST_LINE]:
                    raise self.error(
                        f"a line of more than {LONGEST_LINE:,} characters; is this a text file?",
                        line=number,
                    )
            end = text.rfind("\n") + 1
            whole, rest = text[:end], text[end:]
            if whole:
                yield Piece(number, whole)
                number += whole.count("\n")
        if rest:
            yield Piece(number, rest)

    def texts(self, pieces: Iterable[bytes]) -> Iterator[str]:
        """Decodes, and makes every line end a newline."""
        errors = "canwire-cp1252" if self.encoding.startswith("utf-8") else "replace"
        decoder = io.IncrementalNewlineDecoder(
            codecs.getincrementaldecoder(self.encoding)(errors), translate=True
        )
        try:
            yield from map(decoder.decode, pieces)
            yield decoder.decode(b"", final=True)
        except UnicodeError:
            raise self.error(f"it is not {self.encoding} text; check --encoding") from None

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
            if not self._head:
                raise self.error("the gzip file is cut off at its start; copy it again") from None
            self.cut_off = True
        except (gzip.BadGzipFile, zlib.error) as error:
            raise self.error(f"the gzip data is damaged ({error}); copy it again") from None
        except OSError as error:
            raise self.error(f"cannot read it ({error.strerror}); check the medium") from None
