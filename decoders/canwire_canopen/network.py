"""The model of one CANopen bus. PulseView and the command line both feed this."""

from collections.abc import Callable

from canwire_can.events import FD, XL, Event, Frame, hex_text  # noqa: F401

from . import lss, lss_commands, routes, services, simple, usdo_commands
from .device import Device
from .exchange import Ledger
from .messages import GuardRequest, Message, NodeState
from .pdo import PdoReader
from .profiles import PROFILES, cia301
from .sdo import SdoChannel
from .services import Role
from .settings import FROM_SDO, Dictionary
from .usdo import UsdoSessions

# Arbitrary extended identifiers must not fill the memory.
_MOST_READERS = 8192


class Setup:
    """What the user says of the nodes. The profile under None is that of every other node."""

    def __init__(
        self,
        dictionaries: "dict[int, Dictionary] | None" = None,
        profiles: "dict[int | None, int] | None" = None,
    ) -> None:
        self.dictionaries = dictionaries or {}
        self.profiles = profiles or {}

    def nodes(self) -> "list[int]":
        return sorted(set(self.dictionaries).union(filter(None, self.profiles)))

    def device(self, node: int) -> Device:
        profile = PROFILES.get(self.profiles.get(node) or 0)
        fallback = PROFILES.get(self.profiles.get(None) or 0)
        return Device(node, self.dictionaries.get(node), profile, fallback)


class Network:
    """Is fed a bus's accepted frames in order.

    `read` gives a frame's message, or None if CANopen has no use for its identifier. Transfers and
    findings that the frame brought about are then in `events`; whoever takes them clears the list.
    """

    def __init__(self, setup: "Setup | None" = None) -> None:
        setup = setup or Setup()
        self._readers = {}  # type: dict[int, Callable[[Frame], Message | None]]
        self._ledger = Ledger(setup.device, self._readers.clear)
        self._channels = {}  # type: dict[tuple[int, int], SdoChannel]
        self._usdo = UsdoSessions(self._ledger)
        self._classic_sdo = set()  # type: set[int]
        self._guarded = set()  # type: set[int]
        self._scanning = False
        self.events = self._ledger.events  # type: list[Event]
        for node in setup.nodes():
            self._ledger.keep(setup.device(node))

    @property
    def devices(self) -> "dict[int, Device]":
        """Every node that was configured, or that sent a heartbeat or an SDO response."""
        return self._ledger.devices

    def read(self, frame: Frame) -> "Message | None":
        if frame.format == XL:
            return None
        key = frame.id | services.COB_EXTENDED if frame.extended else frame.id
        return (self._readers.get(key) or self._add_reader(key))(frame)

    def _add_reader(self, key: int) -> "Callable[[Frame], Message | None]":
        if len(self._readers) >= _MOST_READERS:
            self._readers.clear()
        role = routes.role_of(key, self.devices)
        if role is None:
            reader = self._read_other  # type: Callable[[Frame], Message | None]
        elif role.service == services.PDO:
            reader = self._pdo_reader(key, role)
        else:
            reader = self._service_reader(role)
        self._readers[key] = reader
        return reader

    def _pdo_reader(self, key: int, role: Role) -> "Callable[[Frame], Message]":
        config = self._ledger.device(role.node).pdo(role.direction, role.number)
        borrowed = None if config.mapping else routes.borrowed_mapping(key, self.devices)
        return PdoReader(config, borrowed, self.devices).reader()

    def _service_reader(self, role: Role) -> "Callable[[Frame], Message]":
        readers = {
            services.NMT: simple.read_nmt,
            services.SYNC: simple.read_sync,
            services.TIME: simple.read_time,
            services.EMCY: lambda frame: simple.read_emcy(frame, self._ledger.device(role.node)),
            services.HEARTBEAT: lambda frame: self._read_state(frame, role.node),
            services.SDO: lambda frame: self._read_sdo(frame, role),
            services.LSS: lambda frame: self._read_lss(frame, role),
        }  # type: dict[str, Callable[[Frame], Message]]
        read = readers[role.service]

        def read_and_stamp(frame: Frame) -> Message:
            message = read(frame)
            message.devices = self._ledger.devices
            return message

        return read_and_stamp

    def _read_state(self, frame: Frame, node: int) -> Message:
        if frame.remote:
            self._guarded.add(node)
            return GuardRequest(node)
        if not frame.data:
            return simple.malformed(services.HEARTBEAT, node, frame, "1 byte")
        first, device = frame.data[0], self._ledger.device(node)
        toggled = bool(first & services.GUARD_TOGGLE)
        # A node that produces heartbeats does not take part in guarding.
        beats = device.setting(cia301.PRODUCER_HEARTBEAT_MS)
        beating = beats is not None and beats.origin == FROM_SDO and bool(beats.number)
        if first == services.INITIALISING:
            service, device = services.BOOT_UP, device.after_boot_up()
            self._end_conversations(node)
        elif toggled or (node in self._guarded and not beating):
            service = services.GUARD_RESPONSE
        else:
            service = services.HEARTBEAT
        if toggled:  # the next one is guarding too, even in a log that leaves out remote frames
            self._guarded.add(node)
        else:
            self._guarded.discard(node)
        self._ledger.keep(device)
        message = NodeState(service, node, first, frame.data[1:])
        if message.extra:
            message.text += ", data " + hex_text(message.extra)
        return message

    def _end_conversations(self, node: int) -> None:
        self._usdo.reset(node)
        for (server, _), channel in self._channels.items():
            if server == node:
                channel.reset()

    def _read_sdo(self, frame: Frame, role: Role) -> Message:
        request = role.direction == services.RX
        if frame.format == FD and role.number == 1:
            classic = len(frame.data) == 8 and role.node in self._classic_sdo
            if not classic and usdo_commands.is_usdo(frame.data, request=request):
                return self._usdo.read(frame, role.node, request=request)
        key = (role.node, role.number)
        if key not in self._channels:
            self._channels[key] = SdoChannel(self._ledger, role.node, role.number)
        channel = self._channels[key]
        message = channel.read(frame, request=request)
        if frame.format == FD and channel.ever_in_step:  # it only uses FD frames to carry SDO
            self._classic_sdo.add(role.node)
        return message

    def _read_lss(self, frame: Frame, role: Role) -> Message:
        if role.direction == services.RX:
            self._scanning = bool(frame.data) and frame.data[0] in lss_commands.NIBBLE_SCANS
        return lss.read(frame.data, request=role.direction == services.RX)

    def _read_other(self, frame: Frame) -> "Message | None":
        is_empty = not (frame.data or frame.remote or frame.extended)
        if not (self._scanning and is_empty and services.is_lss_nibble(frame.id)):
            return None
        message = lss.read_nibble(frame.id)
        message.devices = self.devices
        return message
