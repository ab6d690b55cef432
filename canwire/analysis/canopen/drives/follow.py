"""drive-fault and drive-not-enabled: hands each axis its words, by SDO and by PDO."""

from collections.abc import Callable
from copy import deepcopy
from functools import partial

from canwire.analysis.canopen.drives import words
from canwire.analysis.canopen.drives.axis import Axis, Changes, Drive
from canwire.analysis.canopen.drives.steps import FAULTS
from canwire.analysis.canopen.layer import CanopenCheck
from canwire.analysis.canopen.participants import Node, PdoStream
from canwire.analysis.statistics import BusStatistics, Section
from canwire_can.events import Frame
from canwire_canopen import services
from canwire_canopen.datatypes import signed, unsigned
from canwire_canopen.messages import Emcy, Pdo, Transfer
from canwire_canopen.objects import LOGICAL_DEVICE_SPAN, PROFILE_AREA
from canwire_canopen.profiles import cia402
from canwire_canopen.settings import FROM_DCF, FROM_SDO

_Take = Callable[[Axis, Frame, int], None]
_Reader = Callable[[Frame], None]

_SPEED_TARGETS = (0x6042, 0x6071, 0x60FF)
# Each object with its length in bits. A cyclic position target says nothing, as it is never 0.
_COMMANDED: dict[int, tuple[_Take, int]] = {
    cia402.CONTROLWORD: (Axis.take_controlword, 16),
    cia402.MODE: (lambda axis, frame, bits: axis.take_mode(frame, signed(bits, 8)), 8),
    **dict.fromkeys(_SPEED_TARGETS, (partial(Axis.take_target, cyclic=True), 32)),
}
_WRITTEN = _COMMANDED | dict.fromkeys((*_SPEED_TARGETS, 0x607A), (Axis.take_target, 32))
_REPORTED: dict[int, tuple[_Take, int]] = {
    cia402.STATUSWORD: (Axis.take_statusword, 16),
    cia402.MODE_DISPLAY: (lambda axis, f, bits: axis.take_displayed_mode(f, signed(bits, 8)), 8),
    cia402.ERROR_CODE: (Axis.take_error_code, 16),
}
_FRAMES_TO_GUESS_FROM = 2000
_COLUMNS = ("node", "CiA 402", "commanded", "reported", "mode", "faults")


class Drives(CanopenCheck):
    def on_start(self) -> None:
        self._axes: dict[tuple[Node, int], Axis] = {}
        self._readers: dict[PdoStream, tuple[object, _Reader | None]] = {}
        """With the PDO's configuration that each was made for."""
        self._guessed_commands: dict[Node, tuple[PdoStream, int]] = {}
        self._early_resets: set[Node] = set()
        """Who may have been sent a fault reset before it was known as a drive."""
        self._no_commands: set[PdoStream] = set()
        self._evidence: dict[PdoStream, words.StatusEvidence] = {}
        self._mapped: set[tuple[Node, bool]] = set()
        """Whose statusword (True) or controlword a mapping has, so that none is guessed."""
        self._last_frame: Frame | None = None
        self._alarms: dict[Node, tuple[Frame, str]] = {}
        """The first EMCY since each node's last reset, for a drive that is not yet known as one."""

    def _axis(self, node: Node, index: int = PROFILE_AREA[0]) -> Axis:
        number = (index - PROFILE_AREA[0]) // LOGICAL_DEVICE_SPAN + 1
        axis = self._axes.get((node, number))
        if axis is None:
            axis = self._axes[node, number] = Axis(self, node, number)
        axis.drive.inferred = not self.network.device(node.number).names_profile
        return axis

    def _is_drive(self, node: Node) -> bool:
        return self.network.device(node.number).profile is cia402.PROFILE

    def on_sdo(self, frame: Frame, message: object, node: Node) -> None:
        self._last_frame = frame

    def on_transfer(self, transfer: Transfer, node: Node) -> None:
        if transfer.abort is not None or transfer.subindex or transfer.index not in PROFILE_AREA:
            return
        found = (_WRITTEN if transfer.is_written else _REPORTED).get(_first_axis(transfer.index))
        if found and self._last_frame and self._is_drive(node):
            take, bits = found
            value = unsigned(transfer.data[: bits // 8])
            take(self._axis(node, transfer.index), self._last_frame, value)

    def on_emcy(self, frame: Frame, message: Emcy, node: Node) -> None:
        if message.code < 0x100:
            self._alarms.pop(node, None)
            return
        text = f"It sent EMCY {cia402.error_text(message.code)}"
        self._alarms.setdefault(node, (frame, text))
        if (node, 1) in self._axes or self._is_drive(node):
            self._axis(node)
            for (owner, _), axis in self._axes.items():
                if owner is node:
                    axis.take_error(frame, text)

    def on_pdo(self, frame: Frame, pdo: PdoStream) -> None:
        known = self._readers.get(pdo)
        if known is None or known[0] is not pdo.config:
            known = self._readers[pdo] = pdo.config, self._reader(frame, pdo)
        if known[1] is None:
            pdo.spare(self.on_pdo)
        else:
            known[1](frame)

    def _reader(self, frame: Frame, pdo: PdoStream) -> _Reader | None:
        node, message = pdo.node, frame.meaning
        device, sends = self.network.device(node.number), pdo.direction == services.TX
        if not isinstance(message, Pdo) or (device.names_profile and not self._is_drive(node)):
            return None
        mapping = message.mapping
        if mapping is None:
            guess = self._guess_status if sends else self._guess_command
            return None if message.config.multiplexed else lambda frame: guess(frame, pdo)
        table = _REPORTED if sends else _COMMANDED
        fields = [
            (take, self._axis(node, s.index), s.start_bit, s.mask & (1 << bits) - 1)
            for s in mapping.signals
            if s.index in PROFILE_AREA and not s.subindex and self._is_drive(node)
            for take, bits in filter(None, [table.get(_first_axis(s.index))])
        ]
        certain = mapping.origin in (FROM_SDO, FROM_DCF)
        for take, axis, _, _ in fields:
            if take in (Axis.take_statusword, Axis.take_controlword):
                self._mapped.add((node, sends))
                axis.by_pdo |= sends
        words_at = [(a, shift) for take, a, shift, _ in fields if take is Axis.take_statusword]

        def read(frame: Frame) -> None:
            if len(frame.data) < mapping.length_bytes or (not sends and _is_deaf(node)):
                return
            number = int.from_bytes(frame.data, "little")
            for axis, shift in () if certain else words_at:
                if not cia402.STATES.state(number >> shift):
                    self._disbelieve(pdo, axis)
                    return
            for take, axis, shift, mask in fields:
                if certain or number or not sends:
                    take(axis, frame, number >> shift & mask)

        return read if fields else None

    def _disbelieve(self, pdo: PdoStream, axis: Axis | None) -> None:
        self._readers[pdo] = pdo.config, None
        if axis is not None:
            axis.by_pdo = False
            axis.conclude(believed=False)
            self._mapped.discard((pdo.node, True))
            if not self._is_drive(pdo.node):
                self._axes.pop((pdo.node, 1), None)

    def _guess_command(self, frame: Frame, pdo: PdoStream) -> None:
        node, word = pdo.node, unsigned(frame.data[:2])
        chosen = self._guessed_commands.get(node, (None, -1))[0]
        axis = self._axes.get((node, 1))
        was_followed = chosen is pdo and axis is not None and len(axis.drive.states) > 2
        if len(frame.data) < 2 or not words.may_be_controlword(word, was_followed=was_followed):
            self._no_commands.add(pdo)
        elif word & 0x80 and not (axis and axis.state):
            self._early_resets.add(node)
        if pdo in self._no_commands or (node, False) in self._mapped:
            self._readers[pdo] = pdo.config, None
            if chosen is pdo:
                del self._guessed_commands[node]
        elif chosen is pdo or (
            words.asks_for_a_step(word) and (chosen is None or pdo.number < chosen.number)
        ):
            self._guessed_commands[node] = pdo, word
            if axis is not None and axis.state and not _is_deaf(node):
                axis.take_controlword(frame, word)
        elif pdo.frames > _FRAMES_TO_GUESS_FROM and chosen is not None:
            self._readers[pdo] = pdo.config, None

    def _guess_status(self, frame: Frame, pdo: PdoStream) -> None:
        node, word = pdo.node, unsigned(frame.data[:2])
        axis = self._axes.get((node, 1))
        evidence = self._evidence.get(pdo)
        if evidence is None:
            evidence = self._evidence[pdo] = words.StatusEvidence(is_first=pdo.number == 1)
        was_proven = evidence.is_proven
        if was_proven and axis is not None and word == axis.statusword:
            axis.take_statusword(frame, word)
            return
        if len(frame.data) < 2 or (node, True) in self._mapped:
            self._readers[pdo] = pdo.config, None
            return
        guessed = self._guessed_commands.get(node, (None, -1))[1]
        controlword = axis.controlword if axis and axis.command else guessed
        statusword = axis.statusword if axis else -1
        before, alarm = evidence.last_word, self._alarms.get(node)
        is_drive = self._is_drive(node)
        evidence.add(word, controlword, statusword, is_drive=is_drive, alarmed=bool(alarm))
        if evidence.refuted:
            self._disbelieve(pdo, axis if was_proven else None)
        elif evidence.is_proven and word:
            axis = self._axis(node)
            axis.by_pdo = True
            axis.may_have_been_reset |= not axis.state and node in self._early_resets
            if alarm and not axis.state and before > 0 and cia402.STATES.state(word) in FAULTS:
                axis.take_error(*alarm)
                axis.take_statusword(frame, before)
            if not axis.command and guessed >= 0:
                axis.take_controlword(frame, guessed)
            axis.take_statusword(frame, word)

    def on_node_gone(self, node: Node) -> None:
        for (owner, _), axis in self._axes.items():
            if owner is node:
                axis.conclude()
        self._guessed_commands.pop(node, None)
        self._alarms.pop(node, None)
        self._early_resets.discard(node)

    def on_end(self, end_ns: int) -> None:
        for axis in self._axes.values():
            axis.conclude()

    def _drives(self) -> list[Drive]:
        drives = (axis.drive for axis in self._axes.values())
        return [
            deepcopy(d)
            for d in sorted(drives, key=lambda drive: (drive.node, drive.axis))
            if d.commands or d.states or d.modes or d.displayed_modes
        ]

    def describe(self, statistics: BusStatistics) -> None:
        if silent := sorted({d.node for d in self._drives() if d.commands and not d.states}):
            nodes = f"node{'s' * (len(silent) > 1)} {', '.join(map(str, silent))}"
            statistics.not_checked.append(f"drive state of {nodes}: no statusword was found")

    def sections(self) -> dict[str, Section]:
        drives = self._drives()
        rows = list(map(_cells, drives))
        section = Section(title="Drives", columns=_COLUMNS, rows=rows, data=drives)
        return {"drives": section} if drives else {}


def _first_axis(index: int) -> int:
    return PROFILE_AREA[0] + (index - PROFILE_AREA[0]) % LOGICAL_DEVICE_SPAN


def _is_deaf(node: Node) -> bool:
    """A node that has started itself may send PDOs before it says so."""
    halted = node.told_state in services.STATES_WITHOUT_PDOS
    return halted and node.last_pdo_ns < max(node.beat_ns, 0)


def _last(changes: Changes) -> str:
    return changes[-1][1] if changes else ""


def _cells(drive: Drive) -> tuple[str, ...]:
    asked, shown = _last(drive.modes), _last(drive.displayed_modes)
    mode = f"{shown}, told {asked}" if asked and shown and asked != shown else shown or asked
    return (
        f"{drive.node}" + f" axis {drive.axis}" * (drive.axis > 1),
        "inferred" if drive.inferred else "declared",
        _last(drive.commands),
        _last(drive.states),
        mode,
        str(drive.faults or ""),
    )
