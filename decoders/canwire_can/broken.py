"""Describes a frame that broke off or failed a check."""

from . import fields, socketcan
from .bits import UNREADABLE
from .checksums import FD_STUFF_COUNTS, XL_STUFF_COUNTS
from .events import CC, FD, XL, hex_text
from .frames import FrameReader

# How far beyond a fault the runs of a data phase are given. A flag is longer.
AFTER_FAULT_BITS = 3

_LEVELS = ("dominant", "recessive")
_MOST_FAST_RUNS = 12


def what_was_read(reader: FrameReader, tick_ns: float) -> "dict[str, object]":
    """`fast_runs_ns` are the first runs from BRS on, which need no data rate to be measured."""
    known = {"field": reader.fault_field}  # type: dict[str, object]
    known.update(field_bit=reader.fault_bit, level=_LEVELS[reader.fault_level])
    if reader.format == FD:
        known.update(format=FD, brs=reader.brs)
    if reader.format == FD and reader.fast_index >= 0:
        first, line = reader.fast_index, reader.line
        last_tick = reader.fault_tick + AFTER_FAULT_BITS * reader.nominal_ticks
        stop = first
        while stop < first + _MOST_FAST_RUNS and line.edge(stop) <= last_tick:
            stop += 1
        known["fast_runs_ns"] = [
            round((line.edge(index) - line.edge(index - 1)) * tick_ns)
            for index in range(first, stop)
        ]
    if reader.dlc >= 0:
        known.update(format=reader.format, dlc=reader.dlc, data=hex_text(reader.data, "").lower())
    if reader.fault == "crc-error":
        known.update(crc_received=reader.received, crc_computed=reader.computed)
    return known


def describe_fault(reader: FrameReader, victim: str) -> "tuple[str, str, int | None]":
    """The kind, the message, and the SocketCAN error type if it is an error."""
    fault, level = reader.fault, reader.fault_level
    place = "the " + fields.TITLES[reader.fault_field]
    if reader.fault_field == fields.DATA:
        place = "data byte %d" % len(reader.data)
    if fault == "truncated-frame":
        return fault, "the capture ends within %s, which is no fault of the bus" % victim, None
    if fault == "protocol-exception":
        message = "%s has a recessive reserved bit after FDF, and is no readable CAN XL frame"
        return fault, message % victim, None
    if fault == "stuff-error":
        message = "six %s bits in a row in %s of %s, where five is the most"
        return fault, message % (_LEVELS[level], place, victim), socketcan.TYPE_STUFF
    if fault == "crc-error":
        digits = (reader.checked_bits + 3) // 4
        values = digits, reader.received, digits, reader.computed
        name = "preface CRC" if reader.fault_field == fields.PCRC else "CRC"
        message = "%s carries %s " % (victim, name) + "0x%0*X, but its bits give 0x%0*X" % values
        return fault, message, socketcan.TYPE_UNSPECIFIED
    if fault == "stuff-count-error":
        counts = XL_STUFF_COUNTS if reader.format == XL else FD_STUFF_COUNTS
        said = counts.index(reader.received) if reader.received in counts else "with wrong parity"
        message = "%s carries stuff count %s, but has %d (modulo 8)"
        parts = victim, said, counts.index(reader.computed)
        return fault, message % parts, socketcan.TYPE_UNSPECIFIED
    if fault == "form-error" and reader.fault_field == fields.FCP:
        message = "{} ends in format check {:04b}, not 1100"
        return fault, message.format(victim, reader.received), socketcan.TYPE_FORM
    if fault == "form-error":
        message = "a fixed stuff bit in %s of %s is %s like the bit before"
        return fault, message % (place, victim, _LEVELS[level]), socketcan.TYPE_FORM
    if fault == UNREADABLE and reader.format != CC:
        message = "the data phase of %s fits no bit rate"
        return "form-error", message % victim, socketcan.TYPE_FORM
    message = "%s has pulses too short to be bits"
    return "form-error", message % victim, socketcan.TYPE_FORM
