"""Follows the USDO sessions of one bus. Each client may run several with each server at once."""

import copy
from collections import OrderedDict

from canwire_can.events import Frame, hex_text

from . import services
from . import usdo_commands as usdo
from .datatypes import unsigned
from .exchange import Exchange, Ledger
from .messages import Malformed, Message, Sdo
from .sdo_commands import ABORT, DOWNLOAD, INITIATE, UNKNOWN

_OPEN_SESSIONS = 1024
_MANY = 0  # in place of the server, for a request to all nodes or to a group


class _Session(Exchange):
    def __init__(self, direction: str, address: "tuple[int, int] | None", start_ns: int) -> None:
        super().__init__(direction, address, start_ns)
        self.protocol = services.USDO
        self.counters = (0, 1)  # type: tuple[int, ...]
        self.last_segment = b""
        self.answered = set()  # type: set[int]


class UsdoSessions:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        # By client, server and session ID.
        self._open = OrderedDict()  # type: OrderedDict[tuple[int, int, int], _Session]
        self._last_abort = ((0, 0, 0), b"")

    def reset(self, node: int) -> None:
        for key in [key for key in self._open if node in key[:2]]:
            del self._open[key]

    def read(self, frame: Frame, sender: int, *, request: bool) -> Message:
        data = frame.data
        client, server = (sender, data[0]) if request else (data[0], sender)
        node = server if server in services.NODES else None
        command = usdo.COMMANDS.get(data[1])
        key = (client, node or _MANY, data[2])
        if command is None or (command[1] != ABORT and request == bool(data[1] & usdo.RESPONSE)):
            kind = "routed command" if data[1] & usdo.ROUTED else "command"
            text = "USDO %s 0x%02X %s" % (kind, data[1], hex_text(data[3:]))
            message = Sdo(services.USDO, node, text.rstrip(), UNKNOWN)
        else:
            needed = usdo.needed_bytes(data, command[3])
            if len(data) < needed:
                text = "USDO %s, malformed: only %d of %d bytes" % (command[0], len(data), needed)
                return Malformed(services.USDO, node, text)
            message = self._follow(frame, key, command, request)
        if node is None:
            group = "all nodes " if server == usdo.BROADCAST else "group 0x%02X " % server
            message.text = group + message.text
        message.text += " (client %d, session %d)" % (client, data[2])
        message.request, message.channel = request, key
        message.client, message.session = client, data[2]
        return message

    def _follow(
        self,
        frame: Frame,
        key: "tuple[int, int, int]",
        command: "tuple[str, str, str, str]",
        request: bool,
    ) -> Sdo:
        _, step, direction, layout = command
        node = key[1] or None
        address = usdo.address_in(frame.data) if layout in usdo.ADDRESSED else None
        starts = request and step in (INITIATE, usdo.BULK_INITIATE)
        session = None if starts else self._find(key, direction, address, request)
        seen = session is not None
        if session is None:
            session = _Session(direction, address, frame.time_ns)
            session.client = key[0]
            if starts:
                self._start(frame, key, session)
        if step == ABORT:
            message = self._ledger.aborted(node, session, frame.data[6], request=request)
            if seen or (key, frame.data) != self._last_abort:  # else it arrived twice
                self._ledger.abort(frame, session, message)
            self._last_abort = (key, frame.data)
            self._close(key, session)
            return message
        tail = self._take(frame, node, session, layout, request)
        ends = session.complete and not request
        if ends and session.broken:
            tail = "ended, data incomplete"
        if not seen and not starts:
            tail = ", ".join(filter(None, (tail, "start not seen")))
        message = self._ledger.message(node, session, step, tail, valued=session.complete)
        message.awaits_answer = not ends and step != usdo.BULK_SEGMENT and node is not None
        if ends and seen and node is not None:
            self._ledger.finish(frame, node, session)
            self._close(key, session)
        return message

    def _start(self, frame: Frame, key: "tuple[int, int, int]", session: _Session) -> None:
        left = self._open.pop(key, None)
        if left is not None and left.data and not left.complete:
            text = "the client uses the session ID anew after %d bytes, with no abort"
            self._ledger.fault_in(frame, key[1] or None, left, text % len(left.data))
        if key[1] != _MANY:
            self._open.pop((key[0], _MANY, key[2]), None)
        self._open[key] = session
        if len(self._open) > _OPEN_SESSIONS:
            self._open.popitem(last=False)

    def _find(
        self,
        key: "tuple[int, int, int]",
        direction: str,
        address: "tuple[int, int] | None",
        request: bool,
    ) -> "_Session | None":
        for candidate in (key, (key[0], _MANY, key[2])):
            session = self._open.get(candidate)
            if session is None or key[1] in session.answered:
                continue
            if direction and (
                direction != session.direction or address not in (None, session.address)
            ):
                continue
            if candidate != key and not request and session.direction != DOWNLOAD:
                session.answered.add(key[1])  # each server has its own value to send
                session = self._open[key] = copy.deepcopy(session)
                session.answered.clear()
            return session
        return None

    def _close(self, key: "tuple[int, int, int]", session: _Session) -> None:
        if self._open.get(key) is session:
            del self._open[key]
        else:
            session.answered.add(key[1])

    def _take(
        self, frame: Frame, node: "int | None", session: _Session, layout: str, request: bool
    ) -> str:
        """Takes in the frame's fields, and says what kind of step it is."""
        data = frame.data
        if layout in (usdo.VALUE, usdo.SIZE):
            session.data_type = data[6]
        if layout == usdo.VALUE:
            session.data[:] = data[8 : 8 + data[7]]
            session.complete = True
            return ""
        if layout == usdo.SIZE:
            size = unsigned(data[8:12])
            session.size = None if size in usdo.UNKNOWN_SIZES else size
            return "in segments" if session.size is None else "%d bytes in segments" % size
        if layout in (usdo.SEGMENT, usdo.LAST):
            return self._take_segment(frame, node, session, last=layout == usdo.LAST)
        if layout == usdo.COUNTER:
            return "segment %d %s" % (data[3], "request" if request else "confirmed")
        return "request" if request else "confirmed" if session.complete else "ready"

    def _take_segment(
        self, frame: Frame, node: "int | None", session: _Session, *, last: bool
    ) -> str:
        data = frame.data
        tail = "last segment" if last else "segment %d" % data[3]
        if data == session.last_segment:
            self._ledger.fault_in(frame, node, session, tail + " arrived twice")
            return tail + " repeated"
        session.last_segment = data
        if last:
            session.data += data[4 : 4 + data[3]]
            session.complete = True
            self._ledger.check_size(frame, node, session)
            return tail
        if data[3] not in session.counters:
            session.broken = True
            text = "the segment counter is %d, expected %d; a segment may be lost"
            self._ledger.fault_in(frame, node, session, text % (data[3], session.counters[0]))
        # Sources differ on whether counting starts at 0 or at 1.
        session.counters = (0, 1) if data[3] == 0xFF else (data[3] + 1,)
        session.data += data[4:]
        return tail
