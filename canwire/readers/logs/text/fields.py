"""Makes the event of one row from its cells."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from operator import itemgetter

from canwire.readers.logs import error_frames, records
from canwire.readers.logs.text import notation
from canwire.readers.logs.text.layout import Cells, Layout
from canwire.readers.logs.text.notation import DEC, HEX, TRUTH, flags_in
from canwire_can import socketcan
from canwire_can.events import FD_LENGTHS, Event, Frame

_SWITCHES = ("extended", "remote", "fd", "brs", "esi", "error", "valid")
_REMOTE = re.compile(r"(?:remote|rtr\b)\D*(\d*)", re.I).match
_NO_BYTE = ("", "-", "--", "nan", "NaN", "None", "null")


class NoFrame(Exception):
    """A row that is in order, but stands for nothing on a CAN bus. Its text is the reason."""


class Fields:
    """`notations` has those of `id` and `data`, of which `guessed` and `unknown` have no proof."""

    def __init__(self, layout: Layout, sample: Sequence[Cells]) -> None:
        self._layout, places = layout, layout.places
        self._id, self._length, self._bus = places["id"], places.get("length"), places.get("bus")
        self._data, self._bytes = places.get("data"), layout.byte_places
        self._switches = [role for role in _SWITCHES if role in places]
        flagged = [*(places[role] for role in self._switches), *layout.flag_places]
        flagged += [] if self._bus is None else [self._bus]
        self._flag_cells = itemgetter(*flagged, flagged[0]) if flagged else lambda cells: ()
        self._flags = lru_cache(maxsize=256)(self._flags_in)
        self.notations = dict(layout.notations)
        self.guessed: list[str] = []
        self.unknown: list[str] = []
        self._wide_is_extended = False
        self._settle(sample)

    def event(self, cells: Cells, time_ns: int) -> Event:
        flags, bus = self._flags(self._flag_cells(cells))
        if flags and not flags.isdisjoint(("error", "invalid", "other", "message")):
            return self._no_frame(cells, time_ns, bus, flags)
        try:
            number, digits, extended = notation.identifier_in(cells[self._id], self.notations["id"])
        except ValueError:
            if "error" not in flags_in(cells[self._id]) or len(cells[self._id]) > len(
                "error frame"
            ):
                raise
            return error_frames.error_finding(time_ns, bus)
        remote = "remote" in flags
        if number > records.LAST_EXTENDED_ID:  # with SocketCAN's flags
            if number >> 32 or number & socketcan.ERR_FLAG:
                raise ValueError("the identifier is out of range")
            extended, remote = bool(number >> 31), remote or bool(number >> 30 & 1)
            number &= records.LAST_EXTENDED_ID
        if "extended" in flags:
            extended = True
        elif "standard" not in flags and not extended:
            extended = number > records.LAST_BASE_ID or (digits == 8 and self._wide_is_extended)
        length = None if self._length is None else notation.length_in(cells[self._length])
        text = self._data_text(cells, length)
        if remote or (text[:1] in "rR" and (_REMOTE(text) or (length and "request" in flags))):
            if length is None:
                length = int(match[1] or 0) if (match := _REMOTE(text)) else 0
            return records.cc_frame(
                time_ns, bus, number, b"", length, extended=extended, remote=True
            )
        data = self._read_data(text)
        if length is None:
            length = len(data)
            if length > 8 and length not in FD_LENGTHS:
                raise ValueError("no frame has this length")
        elif length < len(data) == 8:
            data = data[:length]  # filled up
        frame = records.plain_frame(time_ns, bus, number, data, length, extended=extended)
        if "fd" not in flags and "brs" not in flags:
            return frame
        if length > 8 >= len(data):
            raise ValueError("the data does not match the length")
        brs, esi = "brs" in flags, "esi" in flags
        return records.fd_frame(time_ns, bus, number, data, extended=extended, brs=brs, esi=esi)

    def frames(self, sample: Sequence[Cells]) -> list[tuple[Cells, Frame | None]]:
        """The rows that can be read, with their frames where they are such."""
        rows: list[tuple[Cells, Frame | None]] = []
        for cells in sample:
            try:
                event = self.event(cells, 0)
                rows.append((cells, event if isinstance(event, Frame) else None))
            except NoFrame:
                rows.append((cells, None))
            except (ValueError, LookupError):
                continue
        return rows

    def _data_text(self, cells: Cells, length: int | None) -> str:
        if self._data is not None:
            return cells[self._data]
        if length is not None and length <= 8:
            places = self._bytes[:length]
        else:
            places = self._bytes[: 64 if length is None or length < 16 else length]
        words = [cells[place] for place in places if place < len(cells)]
        while words and words[-1] in _NO_BYTE:
            words.pop()
        if "" in words and length is not None and length > 8:
            del words[words.index("") :]
        elif "" in words:
            raise ValueError("a byte is missing")
        if length is not None and 8 < length < 16 and len(words) != length:
            del words[FD_LENGTHS[length] :]
        text = " ".join(words)
        return text.replace(",0", "") if "," in text else text

    def _no_frame(self, cells: Cells, time_ns: int, bus: str, flags: frozenset[str]) -> Event:
        if "other" in flags:
            raise NoFrame("of other buses than CAN")
        if "message" in flags:
            raise NoFrame("with a whole message, whose frames were not kept")
        if "error" not in flags:
            raise NoFrame("that the file marks as invalid, or as not sent")
        record = error_frames.UNSPECIFIED
        if self._layout.names is None:
            with suppress(ValueError):
                number = notation.identifier_in(cells[self._id], self.notations["id"])[0]
                data = self._read_data(self._data_text(cells, None))
                record = error_frames.if_socketcan(number, data)
        return error_frames.error_finding(time_ns, bus, record)

    def _flags_in(self, cells: tuple[str, ...]) -> tuple[frozenset[str], str]:
        """The cells are the switches, the flags and the bus, and then one to be ignored."""
        texts, flags, bus = [cell.removesuffix(".0") for cell in cells[:-1]], set[str](), ""
        if self._bus is not None:
            bus = texts.pop().removesuffix(",0")
            flags |= flags_in(bus) & {"other"}
        for role, text in zip(self._switches, texts, strict=False):
            flags |= _switched(role, text.lower().removesuffix(",0"))
        for text in texts[len(self._switches) :]:
            if self._layout.flag_bits:
                bits = int(text or "0", 16 if "x" in text else self._layout.flag_base)
                flags |= {flag for bit, flag in self._layout.flag_bits.items() if bits & bit}
            else:
                flags |= flags_in(text)
        return frozenset(flags), bus or records.UNNAMED_BUS

    def _settle(self, sample: Sequence[Cells]) -> None:
        rows = []
        for cells in sample:
            with suppress(ValueError, LookupError):
                digits = notation.identifier_in(cells[self._id], HEX)[1]
                self._wide_is_extended |= digits <= 4
                length = None if self._length is None else notation.length_in(cells[self._length])
                text = self._data_text(cells, length)
                rows.append((cells[self._id], "" if _REMOTE(text) else text))
        texts = [text for _, text in rows]
        of_data = self.notations.get("data") or notation.data_notation(texts)
        self._read_data = notation.DATA_READERS[of_data or HEX]
        frames = []
        for word, text in rows:
            with suppress(ValueError):
                frames.append((word, self._read_data(text)))
        of_id = self.notations.get("id") or notation.id_notation(frames)
        if of_id is None:
            # Who writes bytes apart and in hexadecimal does the same with identifiers.
            apart = any(len(notation.byte_words(text)) > 1 for text in texts) or self._bytes
            (self.guessed if of_data == HEX and apart else self.unknown).append("id")
        if of_data is None and any(len(w) > 1 for t in texts for w in notation.byte_words(t)):
            (self.guessed if of_id == DEC else self.unknown).append("data")
        self.notations |= {"id": of_id or HEX, "data": of_data or of_id or HEX}
        self._read_data = notation.DATA_READERS[self.notations["data"]]


def _switched(role: str, text: str) -> set[str]:
    """A column such as `IDE` holds a truth, or a word such as `Ext`."""
    truth = TRUTH.get(text)
    if role == "valid":
        return set() if truth or not text else {"invalid"}
    if role == "error":
        return set() if truth is False or text in ("ok", "no error") else {"error"}
    if truth is None:
        words = flags_in(text)
        if text.isdigit() and role != "extended":
            raise ValueError("neither true nor false")
        odd = text.isdigit() and int(text) % 2 == 1  # CLX000 adds 8 for its own frames
        truth = odd or role in words or text == role[0]
    return {role} if truth else {"standard"} if role == "extended" and text else set()
