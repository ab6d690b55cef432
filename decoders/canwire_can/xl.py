"""Reads the rest of a CAN XL frame, as seen on RXD. Experimental: see docs/protocols.md.

nominal rate  resXL=0 ADH=1
data rate     DH1=1 DH2=1 | DL1=0 SDT8 SEC DLC11 SBC3 PCRC13 VCID8 AF32 data FCRC32 | FCP=1100
nominal rate  DAH=1 AH1=1 AL1=0 AH2=1, then the ACK slot

Between the bars, a fixed stuff bit follows every ten bits.
"""

from .bits import UNREADABLE, Broken
from .checksums import XL_CRC_START, XL_FORMAT_CHECK, XL_STUFF_COUNTS, crc_of, xl_preface_starts
from .events import XlHeader
from .fields import ADS, AF, CRC, DLC, FCP, PCRC, RESERVED, SDT, SEC, STUFF_COUNT, VCID, XLF
from .frames import FrameReader


def read_xl(reader: FrameReader, rrs: int) -> None:
    bits = reader.bits
    if bits.trace is not None:
        bits.trace.amend(1, XLF)
    if bits.take(RESERVED, 1):
        raise Broken("protocol-exception")
    _switch_rate(reader)

    bits.start_crc(32, crc_of(reader.id << 1 | rrs, 12, 32, XL_CRC_START), False)
    sdt, sec, dlc = bits.take(SDT, 8), bits.take(SEC, 1), bits.take(DLC, 11)
    count = reader.check("stuff-count-error", STUFF_COUNT, 3, XL_STUFF_COUNTS[bits.stuff_bits])
    covers_last = _check_preface_crc(reader, rrs, ((sdt << 1 | sec) << 11 | dlc) << 3 | count)
    if reader.fault is not None:  # without a length to trust, the rest cannot be found
        raise Broken(reader.fault)
    reader.dlc = dlc
    vcid, af = bits.take(VCID, 8), bits.take(AF, 32)
    reader.xl = XlHeader(sdt=sdt, sec=sec == 1, vcid=vcid, af=af, rrs=rrs == 1)
    reader.xl.pcrc_covers_last_stuff_bit = covers_last
    reader.read_data(dlc + 1)
    reader.check("crc-error", CRC, 32, bits.crc)
    bits.start_fixed_stuffing(10, 10)  # none within FCP
    reader.check("form-error", FCP, 4, XL_FORMAT_CHECK)


def _switch_rate(reader: FrameReader) -> None:
    """Reads ADH, DH1, DH2 and DL1, synchronising hard on the edge that begins DL1."""
    bits, line, bit_ticks = reader.bits, reader.line, reader.reading.xl_ticks
    line.point_ticks = 0.5 * line.bit_ticks
    if not bits.take(ADS, 1):
        raise Broken("protocol-exception")
    latest = line.start + 3.5 * reader.nominal_ticks
    if line.edge(line.index) > latest:
        line.need(latest)
        raise Broken("protocol-exception")
    reader.fast_index = line.index
    dh1_tick = line.edge(line.index) - 2 * bit_ticks
    if not bit_ticks or dh1_tick < line.start + 0.5 * reader.nominal_ticks:
        raise Broken(UNREADABLE)
    reader.fast_bit, reader.fast_ticks = line.bits, bit_ticks
    line.synchronise(dh1_tick, bit_ticks, reader.reading.data_point)
    bits.start_fixed_stuffing(10, 12)
    if bits.take(ADS, 3) != 0b110:
        raise Broken(UNREADABLE)


def _check_preface_crc(reader: FrameReader, rrs: int, preface: int) -> "bool | None":
    """Where there is a stuff bit before FDF, returns whether the CRC covered it."""
    covered, left_out = [
        crc_of(preface, 23, 13, start) for start in xl_preface_starts(reader.id, rrs)
    ]
    sound_so_far = reader.fault is None
    received = reader.check("crc-error", PCRC, 13, covered)
    if sound_so_far and received == left_out != covered:
        reader.fault = None
        if reader.bits.trace is not None:
            reader.bits.trace.amend(1, PCRC, (received, received, 13))
    return None if covered == left_out else received == covered
