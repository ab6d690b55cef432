"""What python-can's driver for PEAK's adapters gets wrong or leaves out (PCAN-Basic's manual)."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import can
from can.interfaces.pcan import basic

from canwire.readers.logs import error_frames
from canwire_can.quantities import rate_text

_CLOCK_HZ = 8_000_000
_TOLERANCE = 0.004
_USUAL_SAMPLE_POINT = 0.875
# The results of a read that tell of the bus or of lost frames, and not of a failed adapter.
_STATES = basic.PCAN_ERROR_ANYBUSERR | basic.PCAN_ERROR_OVERRUN | basic.PCAN_ERROR_QOVERRUN
_Read = tuple[int, Any, Any]


def rate_arguments(bitrate: float, sample_point: float | None) -> dict[str, Any]:
    """python-can opens at 500 kbit/s for any rate outside its table, where 83,333 is 83000."""
    for name, registers in basic.PCAN_BITRATES.items():
        timing = can.BitTiming.from_registers(_CLOCK_HZ, *divmod(registers.value, 256))
        if bitrate == name or abs(bitrate - timing.bitrate) <= bitrate * _TOLERANCE:
            return {"bitrate": name}
    nearest = _CLOCK_HZ // max(1, round(_CLOCK_HZ / bitrate))
    if abs(bitrate - nearest) <= bitrate * _TOLERANCE:
        percent = 100 * (sample_point or _USUAL_SAMPLE_POINT)
        with suppress(ValueError):
            return {"timing": can.BitTiming.from_sample_point(_CLOCK_HZ, nearest, percent)}
    raise ValueError(f"its clock cannot make {rate_text(bitrate)}")


class Reports:
    """Receives in the bus's stead, and puts errors and states as SocketCAN's error records.

    python-can forgets which messages are status frames, so this looks at the library's reads.
    """

    def __init__(self, bus: Any) -> None:
        self._bus = bus
        self._is_status = False
        self._state = 0
        self._untold = False
        for name in ("Read", "ReadFD"):
            if read := getattr(bus.m_objPCANBasic, name, None):
                setattr(bus.m_objPCANBasic, name, partial(self._read, read))

    def recv(self, timeout_s: float) -> can.Message | None:
        """None also for a report that says nothing, as when an error counter went down."""
        if self._untold:
            self._untold = False
            return _with_record(can.Message(), self._state.to_bytes(4))
        message: can.Message | None = self._bus.recv(timeout_s)
        if message is None or not (self._is_status or message.is_error_frame):
            return message
        details = bytes(message.data[:4]).ljust(4, b"\0")
        if self._is_status:
            self._state, self._untold = int.from_bytes(details) & _STATES, False
            return _with_record(message, details)
        return _with_record(message, bytes([message.arbitration_id & 0xFF]) + details)

    def _read(self, read: Callable[[Any], _Read], channel: Any) -> _Read:
        result, message, stamp = read(channel)
        self._is_status = bool(message.MSGTYPE & basic.PCAN_MESSAGE_STATUS.value)
        state = result & _STATES
        if result == basic.PCAN_ERROR_QRCVEMPTY and not self._untold:
            self._state = 0
        if not state or result & ~(_STATES | basic.PCAN_ERROR_QRCVEMPTY):
            return result, message, stamp
        # python-can would drop these, or take them for a failure.
        self._untold |= state != self._state
        self._state = state
        has_message = self._is_status or message.ID or message.MSGTYPE or any(message.DATA)
        if has_message and not result & basic.PCAN_ERROR_QRCVEMPTY:
            return basic.PCAN_ERROR_OK, message, stamp
        return basic.PCAN_ERROR_QRCVEMPTY, message, stamp


def _with_record(message: can.Message, report: bytes) -> can.Message | None:
    record = error_frames.pcan_record(report)
    if record is None:
        return None
    return can.Message(
        timestamp=message.timestamp, arbitration_id=record[0], data=record[1], is_error_frame=True
    )
