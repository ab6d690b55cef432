"""Groups of more than one frame (J1939-21), and of J1939-22 on CAN FD. Low bytes come first.

TP.CM     control | size (2) | packets | allowed | PGN (3)
          CTS: control | allowed | next packet | ...        abort: control | reason | ...
TP.DT     packet, from 1 | data (7)
FD.TP.CM  session, control | size (3) | packets, or the next (3) | allowed | reason | PGN (3)
FD.TP.DT  session | packet, from 1 (3) | data (60)
multi-PG  service (3 bits), trailer (3 bits), PGN (18 bits, high first) | length | data | ...
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from canwire.meaning.j1939.groups import EVERYONE, J1939, Group, pgn_text, route_text, split
from canwire.meaning.message import Message
from canwire.meaning.protocol import Outbox
from canwire.meaning.transfers import Transfers
from canwire_can.events import Frame

RTS, CTS, END, ACKNOWLEDGED, BAM, ABORT = "RTS", "CTS", "end", "acknowledgement", "BAM", "abort"
_CONTROLS = {16: RTS, 17: CTS, 19: ACKNOWLEDGED, 32: BAM, 255: ABORT}
_FD_CONTROLS = {0: RTS, 1: CTS, 2: END, 3: ACKNOWLEDGED, 4: BAM, 15: ABORT}
_PACKET_BYTES, _FD_PACKET_BYTES = 7, 60
_LAST_PGN = 0x3FFFF
_REASONS = {
    1: "it is busy with another transfer",
    2: "it needs its resources for another task",
    3: "a timeout",
    4: "CTS came while data was being sent",
    5: "too many packets had to be sent again",
    6: "an unexpected packet",
    7: "a wrong packet number",
    8: "a packet number came twice",
}
_PADDING, _ASSURED, _PLAIN = 0, 1, 2
_TRAILER_BYTES = {1: 4, 2: 4, 3: 8, 5: 8, 6: 8}

Reading = tuple[str, Sequence[Message]]
"""What a frame says, or else the messages that it ends."""


class Control(NamedTuple):
    """A connection management frame. For CTS, `packets` is the next one."""

    name: str
    session: int | None
    size: int
    packets: int
    allowed: int
    reason: int
    pgn: int

    @property
    def packet_bytes(self) -> int:
        return _PACKET_BYTES if self.session is None else _FD_PACKET_BYTES

    @property
    def adds_up(self) -> bool:
        return self.size > 0 and self.packets == -(-self.size // self.packet_bytes)


def parse_control(data: bytes, *, fd: bool) -> Control | None:
    def number(start: int, end: int) -> int:
        return int.from_bytes(data[start:end], "little")

    if len(data) < (12 if fd else 8):
        return None
    if fd:
        name, session = _FD_CONTROLS.get(data[0] & 15, ""), data[0] >> 4
        size, packets = number(1, 4), number(4, 7)
        control = Control(name, session, size, packets, data[7], data[8], number(9, 12))
    else:
        name = _CONTROLS.get(data[0], "")
        packets = data[2 if name == CTS else 3]
        control = Control(name, None, number(1, 3), packets, data[1], data[1], number(5, 8))
    return control if name and (control.pgn <= _LAST_PGN or name == ABORT) else None


def contained(frame: Frame) -> list[Message] | None:
    """The groups of a multi-PG frame. None if it does not parse."""
    data, start, found = frame.data, 0, list[Message]()
    _, source, destination = split(frame.id)
    while start + 4 <= len(data) and (service := data[start] >> 5) != _PADDING:
        trailer, end = data[start] >> 2 & 7, start + 4 + data[start + 3]
        if end > len(data) or service not in (_ASSURED, _PLAIN):
            return None
        pgn = int.from_bytes(data[start : start + 3], "big") & _LAST_PGN
        found.append(group := Group(J1939, frame, pgn, source, destination))
        group.data = data[start + 4 : end - _TRAILER_BYTES.get(trailer, 0) * (service == _ASSURED)]
        start = end
    return found or None


class Transport:
    def __init__(self, outbox: Outbox, transfers: Transfers) -> None:
        self._outbox, self._transfers = outbox, transfers

    def multi_pg(self, frame: Frame) -> Reading:
        groups = contained(frame)
        self._outbox += groups or ()
        return ("", groups) if groups else ("multi-PG, with no group that can be read", ())

    def data(self, frame: Frame, *, fd: bool) -> Reading:
        (_, source, destination), data, transfers = split(frame.id), frame.data, self._transfers
        head = 4 if fd else 1
        if len(data) <= head:
            return "data packet, too short", ()
        number = int.from_bytes(data[1:4], "little") if fd else data[0]
        key = (J1939, source, destination, data[0] >> 4 if fd else None)
        body = data[head : head + (_FD_PACKET_BYTES if fd else _PACKET_BYTES)]
        if (transfer := transfers.open.get(key)) and number == transfer.number:
            due = min(_FD_PACKET_BYTES if fd else _PACKET_BYTES, transfer.size - len(transfer.data))
            if len(body) < due:
                transfers.fault(transfer, frame, f"has packet {number} too short")
        if (transfer := transfers.add(key, frame, number, body, 1 << 24)) is None:
            return f"data packet {number}, of no whole message", ()
        return transfer.wording(f"packet {number}"), transfer.messages

    def control(self, frame: Frame, *, fd: bool) -> Reading:
        control, transfers = parse_control(frame.data, fd=fd), self._transfers
        if control is None:
            return "connection management of an unknown form", ()
        _, source, destination = split(frame.id)
        key, back = ((J1939, *ends, control.session) for ends in _both_ways(source, destination))
        text = f"{control.name} for {pgn_text(control.pgn)}"
        if control.name in (RTS, BAM):
            group = Group(J1939, frame, control.pgn, source, destination)
            transfer = transfers.begin(key, frame, group, max(control.size, 1))
            transfer.awaited = CTS * (control.name == RTS)
            if not control.adds_up:
                transfers.fault(transfer, frame, f"is announced with {control.packets} packets")
            return f"{text}, {control.size} bytes", ()
        if control.name == CTS:
            self._clear_to_send(back, frame, control)
            asked = f"{control.allowed} from packet {control.packets}"
            return f"{text}, {asked if control.allowed else 'wait'}", ()
        if control.name == ABORT:
            self._abort((key, back), frame, control)
            return f"{text}, {_reason_text(control.reason)}", ()
        if control.name == ACKNOWLEDGED:  # the receiver has what the log lacks
            transfers.abandon(back, frame, "in this capture, though its receiver has it all")
        return text, ()

    def _clear_to_send(self, key: Hashable, frame: Frame, control: Control) -> None:
        """A receiver may ask for packets again, which mends a broken sequence."""
        transfer = self._transfers.open.get(key)
        if transfer is None:
            self._transfers.close(key)
            return
        transfer.heard_ns, transfer.awaited = frame.time_ns, ""
        if control.allowed and 0 < control.packets <= transfer.number:
            del transfer.data[(control.packets - 1) * control.packet_bytes :]
            transfer.number, transfer.broken = control.packets, False

    def _abort(self, keys: Sequence[Hashable], frame: Frame, control: Control) -> None:
        _, source, destination = split(frame.id)
        what = f"a transfer of {pgn_text(control.pgn)}"
        what += f" with 0x{destination:02X}" * (destination != EVERYONE)
        for key, ends in zip(keys, _both_ways(source, destination), strict=True):
            transfer = self._transfers.open.get(key)
            group = transfer and transfer.message
            if transfer and isinstance(group, Group) and control.pgn in (group.pgn, 0xFFFFFF):
                self._transfers.close(key)
                what = f"{pgn_text(group.pgn)} {route_text(*ends)} after {transfer.progress}"
                break
        text = f"0x{source:02X} aborts {what}: {_reason_text(control.reason)}"
        self._outbox.report(
            "transport-abort", frame, text, protocol=J1939, pgn=control.pgn, reason=control.reason
        )


def _both_ways(source: int, destination: int) -> tuple[tuple[int, int], ...]:
    return (source, destination), (destination, source)


def _reason_text(reason: int) -> str:
    return f"reason {reason}" + (f", {_REASONS[reason]}" if reason in _REASONS else "")
