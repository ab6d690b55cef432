"""A transmitter: turns a frame into the bits on the wire, from SOF to the end of EOF."""

from enum import Enum, auto
from typing import NamedTuple

from canwire_can import checksums, fields
from canwire_can.events import CC, FD, Frame


class Pace(Enum):
    """How long a bit lasts."""

    NOMINAL = auto()
    DATA = auto()
    XL = auto()
    BRS = auto()
    """Nominal up to the sample point, and at the data rate after it."""
    CRC_DELIMITER = auto()
    """The reverse."""


class Bit(NamedTuple):
    level: int
    field: str
    pace: Pace = Pace.NOMINAL
    stuffed: bool = False


class _Transmitter:
    def __init__(self) -> None:
        self.bits: list[Bit] = []
        self.pace = Pace.NOMINAL
        self._run = 0
        self._period = self._until_fixed = 0

    def send(self, field: str, value: int, count: int = 1) -> None:
        for place in reversed(range(count)):
            level = value >> place & 1
            if self._period and not self._until_fixed:
                self._stuff(field)
                self._until_fixed = self._period
            self.stuff_if_due(field)
            same = self.bits and level == self.bits[-1].level
            self._run = self._run + 1 if same else 1
            self._until_fixed -= 1
            self.bits.append(Bit(level, field, self.pace))

    def send_data(self, data: bytes) -> None:
        for byte in data:
            self.send(fields.DATA, byte, 8)

    def send_unstuffed(self, field: str, pattern: str) -> None:
        self.bits += [Bit(int(level), field, self.pace) for level in pattern]

    def stuff_if_due(self, field: str) -> None:
        if self._run == 5 and not self._period:
            self._stuff(field)

    def start_fixed_stuffing(self, period: int, first_after: int) -> None:
        self._period, self._until_fixed = period, first_after

    def _stuff(self, field: str) -> None:
        self.bits.append(Bit(1 - self.bits[-1].level, field, self.pace, stuffed=True))
        self._run = 1


def _crc(bits: list[Bit], width: int, register: int) -> int:
    value = int("".join("01"[bit.level] for bit in bits), 2)
    return checksums.crc_of(value, len(bits), width, register)


def encode(
    frame: Frame, *, iso: bool = True, ack: bool = True, crc_xor: int = 0, count_offset: int = 0
) -> list[Bit]:
    """`crc_xor` falsifies the CRC, and `count_offset` the stuff count."""
    sender = _Transmitter()
    sender.send(fields.SOF, 0)
    sender.send(fields.ID, frame.id >> 18 if frame.extended else frame.id, 11)
    if frame.extended:
        sender.send(fields.SRR, 1)
        sender.send(fields.IDE, 1)
        sender.send(fields.EXT_ID, frame.id, 18)
    rrs = frame.xl is not None and frame.xl.rrs
    sender.send(fields.RTR if frame.format == CC else fields.RRS, frame.remote or rrs)
    if not frame.extended:
        sender.send(fields.IDE, 0)
    sender.send(fields.FDF, frame.format != CC)
    if frame.format == CC:
        _send_cc(sender, frame, crc_xor)
    elif frame.format == FD:
        _send_fd(sender, frame, crc_xor, count_offset, iso=iso)
    else:
        _send_xl(sender, frame, crc_xor, count_offset)
    sender.pace = Pace.NOMINAL
    sender.send_unstuffed(fields.ACK, "0" if ack else "1")
    sender.send_unstuffed(fields.ACK_DELIMITER, "1")
    sender.send_unstuffed(fields.EOF, "1111111")
    return sender.bits


def _send_cc(sender: _Transmitter, frame: Frame, crc_xor: int) -> None:
    if frame.extended:
        sender.send(fields.RESERVED, 0)
    sender.send(fields.DLC, frame.dlc, 4)
    sender.send_data(frame.data)
    crc = _crc([bit for bit in sender.bits if not bit.stuffed], 15, 0)
    sender.send(fields.CRC, crc ^ crc_xor, 15)
    sender.stuff_if_due(fields.CRC)
    sender.send_unstuffed(fields.CRC_DELIMITER, "1")


def _send_fd(
    sender: _Transmitter, frame: Frame, crc_xor: int, count_offset: int, *, iso: bool
) -> None:
    sender.send(fields.RESERVED, 0)
    sender.pace = Pace.BRS if frame.brs else Pace.NOMINAL
    sender.send(fields.BRS, frame.brs)
    sender.pace = Pace.DATA if frame.brs else Pace.NOMINAL
    sender.send(fields.ESI, frame.esi)
    sender.send(fields.DLC, frame.dlc, 4)
    sender.send_data(frame.data)
    width = checksums.fd_crc_width(len(frame.data))
    crc = _crc(sender.bits, width, 1 << (width - 1) if iso else 0)
    count = checksums.FD_STUFF_COUNTS[(sum(bit.stuffed for bit in sender.bits) + count_offset) % 8]
    sender.start_fixed_stuffing(4, 0)
    if iso:
        sender.send(fields.STUFF_COUNT, count, 4)
        crc = checksums.crc_of(count, 4, width, crc)
    sender.send(fields.CRC, crc ^ crc_xor, width)
    sender.pace = Pace.CRC_DELIMITER if frame.brs else Pace.NOMINAL
    sender.send_unstuffed(fields.CRC_DELIMITER, "1")


_NOT_IN_XL_CRCS = (fields.SOF, fields.IDE, fields.FDF, fields.XLF, fields.RESERVED, fields.ADS)


def _send_xl(sender: _Transmitter, frame: Frame, crc_xor: int, count_offset: int) -> None:
    assert frame.xl is not None
    count = checksums.XL_STUFF_COUNTS[(sum(bit.stuffed for bit in sender.bits) + count_offset) % 4]
    sender.send_unstuffed(fields.XLF, "1")
    sender.send_unstuffed(fields.RESERVED, "0")
    sender.send_unstuffed(fields.ADS, "1")
    sender.pace = Pace.XL
    sender.send_unstuffed(fields.ADS, "11")
    sender.start_fixed_stuffing(10, 10)
    sender.send(fields.ADS, 0)
    sender.send(fields.SDT, frame.xl.sdt, 8)
    sender.send(fields.SEC, frame.xl.sec)
    sender.send(fields.DLC, frame.dlc, 11)
    sender.send(fields.STUFF_COUNT, count, 3)
    preface = [
        bit
        for bit in sender.bits
        if (bit.pace is Pace.NOMINAL if bit.stuffed else bit.field not in _NOT_IN_XL_CRCS)
    ]
    sender.send(fields.PCRC, _crc(preface, 13, checksums.XL_CRC_START), 13)
    sender.send(fields.VCID, frame.xl.vcid, 8)
    sender.send(fields.AF, frame.xl.af, 32)
    sender.send_data(frame.data)
    covered = [bit for bit in sender.bits if not bit.stuffed and bit.field not in _NOT_IN_XL_CRCS]
    sender.send(fields.CRC, _crc(covered, 32, checksums.XL_CRC_START) ^ crc_xor, 32)
    sender.send_unstuffed(fields.FCP, f"{checksums.XL_FORMAT_CHECK:04b}")
    sender.pace = Pace.NOMINAL
    sender.send_unstuffed(fields.DAS, "1101")
