"""One try at sending a frame: its bits up to the end of intermission, with a fault if wanted."""

from collections.abc import Callable
from dataclasses import dataclass

from canwire.synth.encoder import Bit, Pace, encode
from canwire_can import fields
from canwire_can.events import Frame

_INTERMISSION = [Bit(1, fields.INTERMISSION)] * 3
_DELIMITER = [Bit(1, fields.DELIMITER)] * 8
_FLAG = [Bit(0, fields.ERROR_FLAG)] * 6


@dataclass(frozen=True)
class Try:
    frame: Frame
    iso: bool = True
    ack: bool = True
    flagged: bool = True
    """Whether the other nodes notice the fault, and answer with a flag."""
    bit: int | None = None
    """The wire bit, counted from SOF, at which a fault in mid-frame strikes."""

    def bits(self, fault: str | None) -> list[Bit]:
        return (self._sound() if fault is None else FAULTS[fault](self)) + _INTERMISSION

    def _sound(self) -> list[Bit]:
        return encode(self.frame, iso=self.iso, ack=self.ack)

    def _place(self, bits: list[Bit]) -> int:
        """By default the first bit after the DLC's last."""
        last = max(n for n, bit in enumerate(bits) if bit.field == fields.CRC)
        default = 1 + max(n for n, bit in enumerate(bits) if bit.field == fields.DLC)
        return min(default if self.bit is None else self.bit, last)

    def _flag_from(self, bits: list[Bit], place: int) -> list[Bit]:
        return bits[:place] + _FLAG + _DELIMITER if self.flagged else bits

    def stuff_error(self) -> list[Bit]:
        """One node's flag breaks the stuffing rule, and the others answer with theirs."""
        bits = self._sound()
        return bits[: self._place(bits)] + _FLAG * (1 + self.flagged) + _DELIMITER

    def sender_stops(self) -> list[Bit]:
        bits = self._sound()
        passive_flag = [Bit(1, fields.ERROR_FLAG)] * 6
        answer = _FLAG if self.flagged else passive_flag
        return bits[: self._place(bits)] + passive_flag + answer + _DELIMITER

    def flipped_bit(self) -> list[Bit]:
        """As only the probe would see it: no node reacts."""
        bits = self._sound()
        place = self._place(bits)
        bits[place] = bits[place]._replace(level=1 - bits[place].level)
        return bits

    def _rejected(self, *, crc_xor: int = 0, count_offset: int = 0) -> list[Bit]:
        """Receivers flag a wrong CRC after the ACK delimiter. One of them has acknowledged."""
        bits = encode(self.frame, iso=self.iso, crc_xor=crc_xor, count_offset=count_offset)
        return self._flag_from(bits, len(bits) - 7)

    def crc_error(self) -> list[Bit]:
        return self._rejected(crc_xor=0x10)

    def stuff_count_error(self) -> list[Bit]:
        return self._rejected(count_offset=1)

    def no_ack(self) -> list[Bit]:
        bits = encode(self.frame, iso=self.iso, ack=False)
        return self._flag_from(bits, len(bits) - 8)

    def _dominant_eof_bit(self, number: int) -> list[Bit]:
        bits = self._sound()
        place = len(bits) - 8 + number
        bits[place] = Bit(0, fields.EOF, Pace.NOMINAL)
        return self._flag_from(bits, place + 1)

    def form_error(self) -> list[Bit]:
        return self._dominant_eof_bit(3)

    def double_receive(self) -> list[Bit]:
        return self._dominant_eof_bit(7)

    def overloads(self, count: int) -> list[Bit]:
        return self._sound() + (_FLAG + _DELIMITER) * count


FAULTS: dict[str, Callable[[Try], list[Bit]]] = {
    "stuff-error": Try.stuff_error,
    "sender-stops": Try.sender_stops,
    "flipped-bit": Try.flipped_bit,
    "crc-error": Try.crc_error,
    "stuff-count-error": Try.stuff_count_error,
    "no-ack": Try.no_ack,
    "form-error": Try.form_error,
    "double-receive": Try.double_receive,
    "overload": lambda attempt: attempt.overloads(1),
    "overload-flood": lambda attempt: attempt.overloads(8),
}
# After these, the frame has got through.
HARMLESS = ("flipped-bit", "overload", "overload-flood")
