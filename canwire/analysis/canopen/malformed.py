"""malformed-frame: one finding for each identifier whose frames break the form of its service."""

from canwire.analysis.canopen.layer import CanopenCheck
from canwire_can.events import Frame, hex_text
from canwire_can.kinds import INFO, WARNING
from canwire_can.quantities import count_text
from canwire_canopen import services
from canwire_canopen.messages import Malformed, Message, Nmt, NodeState, Sdo

_EXPECTED = {
    services.NMT: "is no NMT command, which is 2 bytes: a known command and a node ID",
    services.SYNC: "is no SYNC, which has 0 or 1 bytes",
    services.TIME: "is no TIME, which has 6 bytes",
    services.EMCY: "is no EMCY, which has 8 bytes",
    services.SDO: "is no SDO, which has 8 bytes",
}
_NO_STATE = "is no heartbeat, which is 1 byte with a known state"


class MalformedFrames(CanopenCheck):
    """It is a warning where the sender expects a node to act on the frame."""

    def on_start(self) -> None:
        self._told: set[tuple[int, str]] = set()
        self._answering: set[int | None] = set()

    def on_sdo(self, frame: Frame, message: Sdo, node: object) -> None:
        if not message.request:
            self._answering.add(message.node)

    def on_malformed(self, frame: Frame, message: Message) -> None:
        service = message.service
        if service == services.SDO and message.node in self._answering:
            return  # the SDO reader reports it
        text, severity = _EXPECTED.get(service, _NO_STATE), INFO
        if isinstance(message, Nmt) and _is_padded(frame, message):
            text = "is an NMT command with more than 2 bytes, which some nodes ignore"
        elif service in (services.NMT, services.SDO):
            severity = WARNING
        if (frame.id, severity) in self._told:
            return
        self._told.add((frame.id, severity))
        content = count_text(len(frame.data), "byte") + f", {hex_text(frame.data)}" * bool(
            frame.data
        )
        self.bus.report(
            "malformed-frame",
            frame,
            f"frame {frame.id_text} ({'remote' if frame.remote else content}) {text}. "
            "Further ones are not listed",
            node=message.node if isinstance(message, Malformed | NodeState) else None,
            severity=severity,
        )


def _is_padded(frame: Frame, message: Nmt) -> bool:
    return message.command in services.NMT_COMMANDS and not any(frame.data[2:])
