"""The services that fit one frame and need no history: NMT, SYNC, TIME and EMCY."""

from canwire_can.events import Frame, hex_text
from canwire_can.quantities import count_text

from . import services
from .datatypes import split_time, time_of_day_text, unsigned
from .device import Device
from .messages import Emcy, Malformed, Message, Nmt, Sync, Time


def malformed(service: str, node: "int | None", frame: Frame, expected: str) -> Message:
    got = "a remote frame" if frame.remote else count_text(len(frame.data), "byte")
    name = service if service == services.HEARTBEAT else service.upper()
    return Malformed(service, node, "%s, malformed: %s, expected %s" % (name, got, expected))


def read_nmt(frame: Frame) -> Message:
    data = frame.data
    if len(data) < 2:
        return malformed(services.NMT, None, frame, "2 bytes")
    if data[1] > services.NODES[-1]:
        return Malformed(services.NMT, None, "NMT, malformed: no node has ID %d" % data[1])
    return Nmt(data[0], data[1] or None)


def read_sync(frame: Frame) -> Message:
    if frame.remote:
        return malformed(services.SYNC, None, frame, "0 or 1 bytes")
    message = Sync(frame.data[0] if len(frame.data) == 1 else None)
    if len(frame.data) > 1:  # devices act on it all the same
        message.text += " with %d bytes, expected 0 or 1" % len(frame.data)
    return message


def read_time(frame: Frame) -> Message:
    if len(frame.data) < 6:
        return malformed(services.TIME, None, frame, "6 bytes")
    return Time(*split_time(frame.data))


def read_emcy(frame: Frame, device: Device) -> Message:
    """code (2) | error register | 5 bytes for the maker"""
    data = frame.data
    if len(data) < 2:
        return malformed(services.EMCY, device.node, frame, "8 bytes")
    if len(data) >= services.LONG_EMCY_BYTES:
        message = _read_long_emcy(data, device)
    else:
        message = Emcy(device, unsigned(data[:2]), data[2] if len(data) > 2 else None, data[3:])
    if message.register:
        names = ", ".join(message.register_names)
        message.text += ", register 0x%02X (%s)" % (message.register, names)
    if any(message.extra):
        message.text += ", data " + hex_text(message.extra)
    if message.details is not None:
        message.text += (
            ", logical device %(logical_device)d, CiA %(specification)d" % message.details
        )
        message.text += ", status 0x%(status)02X, at %(time)s" % message.details
    return message


def _read_long_emcy(data: bytes, device: Device) -> Emcy:
    """logical device | - | CiA number (2) | code (2) | register | maker (5) | status | - | time"""
    message = Emcy(device, unsigned(data[4:6]), data[6], data[7:12])
    message.details = {
        "logical_device": data[0],
        "specification": unsigned(data[2:4]),
        "status": data[12],
        "time": time_of_day_text(*split_time(data[14:20])),
    }
    return message
