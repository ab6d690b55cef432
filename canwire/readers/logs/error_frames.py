"""Makes findings from what a CAN controller reports (linux/can/error.h; the SJA1000 data sheet).

Every format's report is first put as a SocketCAN error record, which then decides the kind.
"""

from collections.abc import Iterator

from canwire_can import socketcan as can
from canwire_can.events import Finding
from canwire_can.kinds import INFO, WARNING
from canwire_export.trc import KNOWN_ERROR_TYPES

Record = tuple[int, bytes]

CLASS_LOST_ARBITRATION = 0x002
CLASS_CONTROLLER = 0x004
CLASS_TRANSCEIVER = 0x010
CLASS_BUS_OFF = 0x040
CLASS_RESTARTED = 0x100
CLASS_COUNTERS = 0x200

# Controller states, in data[1]. Each has a bit for receiving and one for sending.
STATE_OVERFLOW = 0x03
STATE_WARNING = 0x0C
STATE_PASSIVE = 0x30
STATE_ACTIVE = 0x40

# Protocol error types, in data[2].
TYPE_BIT = 0x01
TYPE_SENDING = 0x80
_ANY_BIT_ERROR = 0x19

UNSPECIFIED: Record = (can.CLASS_BUS_ERROR, bytes(8))
OVERLOAD: Record = can.protocol_error(can.TYPE_OVERLOAD, can.AT_UNSPECIFIED)
BUS_OFF: Record = (CLASS_BUS_OFF, bytes(8))

_CLASSES = {
    0x001: "a frame could not be sent in time",
    CLASS_LOST_ARBITRATION: "arbitration lost",
    can.CLASS_NO_ACK: "no ACK; is another node on the bus, at this bit rate?",
    CLASS_BUS_OFF: "bus off",
    CLASS_RESTARTED: "controller restarted",
}
_STATES = {
    STATE_OVERFLOW: "buffer overflow, so frames were lost",
    STATE_WARNING: "error counter at warning level",
    STATE_PASSIVE: "controller is error-passive",
    STATE_ACTIVE: "controller is error-active again",
}
_TYPES = {
    TYPE_BIT: "bit error",
    can.TYPE_FORM: "form error",
    can.TYPE_STUFF: "stuff error",
    0x08: "could not send a dominant bit",
    0x10: "could not send a recessive bit",
    can.TYPE_OVERLOAD: "overload",
}
_PLACES = {
    can.AT_SOF: "SOF",
    can.AT_ID_28_21: "identifier",
    can.AT_ID_20_18: "identifier",
    can.AT_ID_17_13: "extended identifier",
    can.AT_ID_12_5: "extended identifier",
    can.AT_ID_4_0: "extended identifier",
    can.AT_SRR: "RTR or SRR bit",
    can.AT_IDE: "IDE bit",
    can.AT_RTR: "RTR bit",
    can.AT_R1: "r1 bit",
    can.AT_R0: "r0 bit",
    can.AT_DLC: "DLC",
    can.AT_DATA: "data",
    can.AT_CRC: "CRC",
    can.AT_CRC_DELIMITER: "CRC delimiter",
    can.AT_ACK: "ACK slot",
    can.AT_ACK_DELIMITER: "ACK delimiter",
    can.AT_EOF: "EOF",
    can.AT_INTERMISSION: "intermission",
}
_WIRING = {4: "is open", 5: "is shorted to the battery", 6: "is shorted to VCC", 7: "is grounded"}

_RECORD_FOR_KIND = {
    "stuff-error": can.protocol_error(can.TYPE_STUFF, can.AT_UNSPECIFIED),
    "form-error": can.protocol_error(can.TYPE_FORM, can.AT_UNSPECIFIED),
    "crc-error": can.protocol_error(can.TYPE_UNSPECIFIED, can.AT_CRC),
    "stuff-count-error": can.protocol_error(can.TYPE_UNSPECIFIED, can.AT_CRC),
    "ack-error": can.protocol_error(can.TYPE_UNSPECIFIED, can.AT_ACK, can.CLASS_NO_ACK),
    "overload-frame": OVERLOAD,
    "error-frame": UNSPECIFIED,
}
# Bits of PCAN-Basic's status.
_PCAN_BUS_OFF = 0x10
_PCAN_STATES = ((0x40000, STATE_PASSIVE), (0x0000C, STATE_WARNING), (0x00042, STATE_OVERFLOW))
# Vector's error codes, in bits 11-6 of its extended code.
_VECTOR_CODES = {
    0: can.protocol_error(TYPE_BIT, can.AT_UNSPECIFIED),
    1: _RECORD_FOR_KIND["form-error"],
    2: _RECORD_FOR_KIND["stuff-error"],
    4: _RECORD_FOR_KIND["crc-error"],
    5: can.protocol_error(can.TYPE_FORM, can.AT_ACK_DELIMITER),
    7: _RECORD_FOR_KIND["ack-error"],
    8: OVERLOAD,
}


def error_finding(time_ns: int, bus: str, record: Record = UNSPECIFIED) -> Finding:
    classes, data = record[0], record[1][:8].ljust(8, b"\0")
    kind, severity = _kind(classes, data)
    told = "; ".join(_facts(classes, data)) or "an error frame, with no cause given"
    message = f"the logging adapter reported: {told}"
    return Finding(time_ns, bus, kind, message, severity=severity, record=(classes, data))


def record_for_kind(kind: str) -> Record | None:
    return _RECORD_FOR_KIND.get(kind)


def if_socketcan(identifier: int, data: bytes) -> Record:
    """python-can passes on SocketCAN's error records. From other adapters, the fields are noise."""
    return (identifier, data) if 0 < identifier <= 0x3FF and len(data) == 8 else UNSPECIFIED


def state_record(state: int) -> Record:
    return CLASS_CONTROLLER, bytes((0, state, 0, 0, 0, 0, 0, 0))


def with_counters(record: Record, *, sending: int, receiving: int) -> Record:
    counters = bytes((min(sending, 255), min(receiving, 255)))
    return record[0] | CLASS_COUNTERS, record[1][:6] + counters


def sja1000_record(ecc: int) -> Record:
    """From the error code capture register: type (2 bits) | 1 if receiving | segment (5 bits)."""
    error_type = (TYPE_BIT, can.TYPE_FORM, can.TYPE_STUFF, can.TYPE_UNSPECIFIED)[ecc >> 6 & 3]
    return can.protocol_error(error_type | (0 if ecc & 0x20 else TYPE_SENDING), ecc & 0x1F)


def pcan_record(report: bytes) -> Record | None:
    """A status of 4 bytes, or an error: type | 1 if receiving | segment | RX count | TX count."""
    if len(report) == 5:
        if not report[0]:  # no error; only a counter went down
            return None
        error_type = report[0] if report[0] in KNOWN_ERROR_TYPES else can.TYPE_UNSPECIFIED
        record = can.protocol_error(error_type | (0 if report[1] else TYPE_SENDING), report[2])
        return with_counters(record, sending=report[4], receiving=report[3])
    status = int.from_bytes(report)
    if status & _PCAN_BUS_OFF:
        return BUS_OFF
    state = sum(state for bits, state in _PCAN_STATES if status & bits)
    return state_record(state) if state else None


def vector_record(flags: int, ecc: int, extended_code: int) -> Record:
    """Flag bit 0 says that `ecc` is valid, and bit 1 that the extended code is."""
    if flags & 2:
        return _VECTOR_CODES.get(extended_code >> 6 & 0x3F, UNSPECIFIED)
    return sja1000_record(ecc) if flags & 1 else UNSPECIFIED


def _kind(classes: int, data: bytes) -> tuple[str, str | None]:
    state = data[1] if classes & CLASS_CONTROLLER else 0
    error_type, place = data[2:4] if classes & can.CLASS_PROTOCOL else (0, 0)
    unexplained = not error_type & _ANY_BIT_ERROR
    for holds, kind in (
        (classes & CLASS_BUS_OFF, "bus-off-pattern"),
        (error_type & can.TYPE_STUFF, "stuff-error"),
        (error_type & can.TYPE_FORM, "form-error"),
        (classes & can.CLASS_NO_ACK or (unexplained and place == can.AT_ACK), "ack-error"),
        (unexplained and place == can.AT_CRC, "crc-error"),
        (error_type & can.TYPE_OVERLOAD, "overload-frame"),
        (state & STATE_PASSIVE, "error-passive"),
    ):
        if holds:
            return kind, None
    # A report on the controller alone is no error on the bus.
    harmless = CLASS_CONTROLLER | CLASS_LOST_ARBITRATION | CLASS_RESTARTED | CLASS_COUNTERS
    if not classes or classes & ~harmless:
        return "error-frame", None
    troubled = classes & CLASS_CONTROLLER and state != STATE_ACTIVE
    return "error-frame", WARNING if troubled else INFO


def _facts(classes: int, data: bytes) -> Iterator[str]:
    if classes & can.CLASS_PROTOCOL:
        text = ", ".join(name for bit, name in _TYPES.items() if data[2] & bit) or "an error"
        if data[3] in _PLACES:
            text += f" in the {_PLACES[data[3]]}"
        yield text + (" while sending" if data[2] & TYPE_SENDING else "")
    if classes & CLASS_CONTROLLER:
        yield from [name for bit, name in _STATES.items() if data[1] & bit] or ["controller fault"]
    if classes & CLASS_TRANSCEIVER:
        wires = (("CAN_H", data[4] & 0xF), ("CAN_L", data[4] >> 4))
        faults = [f"{wire} {_WIRING[code]}" for wire, code in wires if code in _WIRING]
        yield from faults or ["CAN_L is shorted to CAN_H" if data[4] == 0x80 else "wiring fault"]
    yield from (text for bit, text in _CLASSES.items() if classes & bit)
    if classes & CLASS_COUNTERS or (classes & CLASS_CONTROLLER and any(data[6:])):
        yield f"error counters TX {data[6]}, RX {data[7]}"
