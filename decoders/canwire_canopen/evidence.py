"""Decides whether a bus is evidently CANopen.

A PDO can hold anything, so PDOs say nothing. Evidence is a frame with a fixed form that has it: a
heartbeat, SYNC, an NMT command, an SDO with its response. Against it stands each identifier whose
frames break that form, or that CANopen does not use. Extended identifiers say nothing either way,
since J1939 may share the wire.
"""

from canwire_can.events import FD, XL, Frame

from . import lss_commands, sdo_commands, services, usdo_commands

# A frame in good form scores 1, so it takes two of them, and more for each point against.
_ENOUGH = 2
_HOPELESS = 24
_MOST_PER_IDENTIFIER = 3
_MOST_PER_SDO_CHANNEL = 24
_UNUSUAL = 0.25
_FIRST_OBJECT = 0x1000
_FIRST_UNLIKE_ISO_TP = 0x40
_SHORT_WRITES = (0x2B, 0x2F)
_STANDARD_PAGES = (0x10, 0x14, 0x16, 0x18, 0x1A, 0x60)
_TIMED_OUT = b"\x00\x00\x04\x05"
_EMCY_LENGTHS = (0, services.EMCY_BYTES, services.LONG_EMCY_BYTES)

_SILENT = frozenset(
    base + node
    for bases in services.PDO_BASES.values()
    for base in bases
    for node in services.NODES
)
_TELLING = frozenset(range(0x800)) - _SILENT


class Evidence:
    """Is shown the frames of one bus whose base identifier is in `watched`, which shrinks."""

    def __init__(self) -> None:
        self.watched = set(_TELLING)
        self._points = {}  # type: dict[int, int]
        self._for = 0
        self._against = 0.0
        self._previous = {}  # type: dict[int, bytes]

    @property
    def is_canopen(self) -> bool:
        return self._against < _HOPELESS and self._for >= _ENOUGH + self._against

    def add(self, frame: Frame) -> None:
        if frame.extended or not frame.accepted or frame.format == XL:
            return
        identifier = frame.id
        role = services.predefined_role(identifier)
        points = self._points_of(frame, role) if role else None
        if points is None:
            self._count_against(frame, role)
        elif points and role is not None:
            most = _MOST_PER_SDO_CHANNEL if role.service == services.SDO else _MOST_PER_IDENTIFIER
            points = min(points, most - self._points.get(identifier, 0))
            self._points[identifier] = self._points.get(identifier, 0) + points
            self._for += points
        self._previous[identifier] = frame.data

    def _count_against(self, frame: Frame, role: "services.Role | None") -> None:
        if role is None and services.is_lss_nibble(frame.id) and not frame.data:
            return
        self.watched.discard(frame.id)
        self._for -= self._points.pop(frame.id, 0)
        # PDOs are moved to free identifiers, and CANopen Safety uses 101h to 180h.
        free = not services.is_restricted(frame.id) or 0x101 <= frame.id <= 0x180
        self._against += _UNUSUAL if role is None and free else 1
        if self._against >= _HOPELESS:
            self.watched.clear()

    def _points_of(self, frame: Frame, role: services.Role) -> "int | None":
        """None if the frame cannot be what its identifier says."""
        data, service = frame.data, role.service
        if frame.remote:
            return (
                int(frame.dlc <= 1 and frame.id not in self._points)
                if service == services.HEARTBEAT
                else None
            )
        if service == services.HEARTBEAT:
            return self._state_points(frame)
        if service == services.SDO:
            return self._sdo_points(frame, role)
        if service == services.SYNC:
            return self._sync_points(frame)
        if service == services.NMT:
            right = len(data) == 2 and data[0] in services.NMT_COMMANDS and data[1] < 0x80
            return 2 if right else None
        if service == services.LSS:
            return _lss_points(data, request=role.direction == services.RX)
        lengths = (6, 8) if service == services.TIME else _EMCY_LENGTHS
        if len(data) not in lengths:
            return None
        # Any eight bytes pass for an EMCY, so one counts only if its node has told its state.
        known = service == services.EMCY and self._points.get(services.HEARTBEAT_BASE + role.node)
        return int(bool(known and data) and frame.id not in self._points)

    def _state_points(self, frame: Frame) -> "int | None":
        data = frame.data
        if not data or data[0] & ~services.GUARD_TOGGLE not in services.NMT_STATES:
            return None
        if len(data) > 2:  # some devices pad every frame
            return None if any(data[1:]) else 0
        if frame.id not in self._points:
            emcy = services.SYNC_ID + frame.id - services.HEARTBEAT_BASE
            return 1 + (emcy in self.watched and any(self._previous.get(emcy, b"")[:2]))
        # A zero is what any other protocol might repeat, too.
        return int(bool(data[0] & ~services.GUARD_TOGGLE))

    def _sync_points(self, frame: Frame) -> "int | None":
        data, previous = frame.data, self._previous.get(frame.id)
        if len(data) > 1:
            return None
        if not data or previous is None:
            return 1
        return int(len(previous) == 1 and data[0] == previous[0] + 1)

    def _sdo_points(self, frame: Frame, role: services.Role) -> "int | None":
        data, request = frame.data, role.direction == services.RX
        if frame.format == FD and usdo_commands.is_usdo(data, request=request):
            asked = self._previous.get(services.SDO_REQUEST_BASE + (data[0] & 0x7F), b"")
            echoes = not request and len(asked) >= 6 and asked[2:6] == data[2:6]
            return 3 * (echoes and _is_usdo_pair(asked, data, role.node))
        if len(data) < 4:
            return None
        if request:
            return int(data != self._previous.get(frame.id) and _is_plain_request(data))
        asked = self._previous.get(services.SDO_REQUEST_BASE + role.node, b"")
        return _sdo_pair_points(asked, data) if len(asked) >= 4 else 0


def _is_plain_request(data: bytes) -> bool:
    """A read, a short write to a standard object, or a timeout. They tell with no server there."""
    index = sdo_commands.address_in(data)[0]
    if data[0] == 0x40:
        return index >= _FIRST_OBJECT and not any(data[4:])
    if data[0] in _SHORT_WRITES:
        return len(data) == 8 and index >> 8 in _STANDARD_PAGES and not any(data[6:])
    return data[0] == sdo_commands.ABORT_BYTE and data[4:] == _TIMED_OUT


def _sdo_pair_points(request: bytes, response: bytes) -> int:
    asked = sdo_commands.classify(request[0], request=True)
    answered = sdo_commands.classify(response[0], request=False)
    if asked[0] in (sdo_commands.INITIATE, sdo_commands.BLOCK_INITIATE):
        same = (
            request[1:4] == response[1:4] and sdo_commands.address_in(request)[0] >= _FIRST_OBJECT
        )
        return 3 * (same and (answered[1] == asked[1] or answered[0] == sdo_commands.ABORT))
    if asked == answered and asked[0] == sdo_commands.SEGMENT and request[0] & response[0] & 0x10:
        empty = request if asked[1] == sdo_commands.UPLOAD else response
        return 2 * (len(empty) == 8 and not empty[0] & 0x0F and not any(empty[1:]))
    return 0


def _is_usdo_pair(request: bytes, response: bytes, server: int) -> bool:
    to = request[0]
    addressed = to in (server, usdo_commands.BROADCAST) or to >= usdo_commands.FIRST_GROUP
    known = request[1] in usdo_commands.COMMANDS and response[1] in usdo_commands.COMMANDS
    return addressed and known and usdo_commands.address_in(request)[0] >= _FIRST_OBJECT


def _lss_points(data: bytes, *, request: bool) -> "int | None":
    """Car diagnostics use the same identifiers, but their first byte stays below 40h."""
    command = (lss_commands.REQUESTS if request else lss_commands.RESPONSES).get(
        data[0] if data else -1
    )
    if command is None:
        return None
    used = 1 + sum(size for _, size in command[1])
    return int(
        data[0] >= _FIRST_UNLIKE_ISO_TP and len(data) == max(used, 8) and not any(data[used:])
    )
