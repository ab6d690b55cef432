"""CiA 613-3: a CAN XL frame, sent as fragments. Each has SEC set, and begins with four bytes.

add-on type 001 (3) | original SEC (1) | version 01 (2) | first (1) | last (1) | 0 (8) | count (16)
"""

from collections.abc import Mapping

from canwire.meaning.message import Message, Part
from canwire.meaning.protocol import Input
from canwire.meaning.transfers import Transfers
from canwire_can.events import Frame, id_text

XL = "xl"
_FIXED_BITS, _FIXED_VALUE = 0xEC, 0x24
_SEC, _FIRST, _LAST = 0x10, 0x02, 0x01
_HEAD_BYTES = 4
_STEP_BYTES, _LONGEST_FRAGMENT, _LONGEST_FRAME = 128, 1024, 2048


class XlMessage(Message):
    __slots__ = ("_fields",)

    def __init__(self, first: Frame) -> None:
        super().__init__(XL, first)
        assert first.xl is not None
        self._fields = {"sdt": first.xl.sdt, "vcid": first.xl.vcid, "af": first.xl.af}
        self._fields["sec"] = bool(first.data[0] & _SEC)

    @property
    def subject(self) -> str:
        return f"XL frame {id_text(self.id, extended=False)}"

    def own_json(self) -> Mapping[str, object]:
        return self._fields


class Fragments:
    """The head and the length of a fragment are evidence enough, so no frame waits for more."""

    def __init__(self, source: Input, transfers: Transfers) -> None:
        self._wanted = source.options.xl_fragments
        self._transfers = transfers
        self._known: set[int] = set()

    def read(self, frame: Frame) -> Part | None:
        assert frame.xl is not None
        data, transfers = frame.data, self._transfers
        if self._wanted is False or not frame.xl.sec or len(data) <= _HEAD_BYTES:
            return None
        place, body = data[0] & (_FIRST | _LAST), data[_HEAD_BYTES:]
        if data[0] & _FIXED_BITS != _FIXED_VALUE or data[1] or place == _FIRST | _LAST:
            return None
        if place != _LAST and not len(body) % _STEP_BYTES and len(body) <= _LONGEST_FRAGMENT:
            self._known.add(frame.id)
        if not (self._wanted or frame.id in self._known):
            return None
        key, count = (XL, frame.id, frame.xl.vcid), int.from_bytes(data[2:4], "big")
        if place == _FIRST:  # only the last fragment tells the size
            message, due = XlMessage(frame), (count + 1) & 0xFFFF
            transfers.begin(key, frame, message, _LONGEST_FRAME + 1, body, number=due).sized = False
            return _part(f"first fragment, count {count}", count)
        transfer = transfers.open.get(key)
        if transfer is not None and count == transfer.number and not transfer.broken:
            if (size := len(transfer.data) + len(body)) > _LONGEST_FRAME:
                transfers.fault(transfer, frame, f"grows beyond {_LONGEST_FRAME:,} bytes")
            elif place == _LAST:
                transfers.resize(transfer, size)
        transfer = transfers.add(key, frame, count, body, 1 << 16)
        if transfer is not None and transfer.messages:
            return Part(XL, "XL fragments", "", {"count": count}, transfer.messages, fragment=True)
        return _part(f"{'last ' * (place == _LAST)}fragment, count {count}", count)


def _part(text: str, count: int) -> Part:
    return Part(XL, "XL fragments", text, {"count": count}, fragment=True)
