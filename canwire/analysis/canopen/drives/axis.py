"""One axis of a drive: its commands against its states, and the verdicts on them.

It may be in a fault, and apart from that may lag behind a command or a mode. Each is a Suspicion.
"""

from dataclasses import dataclass, field
from functools import partial

from canwire.analysis.canopen.drives.steps import FAULTS, LEVELS, STEPS, missing_step
from canwire.analysis.canopen.layer import CanopenCheck
from canwire.analysis.canopen.nodes.states import note_change
from canwire.analysis.canopen.participants import Node
from canwire.analysis.canopen.suspicion import Suspicion
from canwire.analysis.engine.timeline import LONG_AGO
from canwire_can.events import Frame
from canwire_can.kinds import ERROR, INFO, WARNING
from canwire_can.quantities import SECOND_NS, count_text
from canwire_canopen.profiles import cia402

_HALT_BIT = 1 << 8

_TIME_FOR_A_STEP_NS = SECOND_NS // 2
_WORTH_A_NOTE_NS = 5 * SECOND_NS
_REPORTS_OF_PROOF = 3
_RECENT_NS = SECOND_NS
_BETWEEN_TRIES_NS = 2 * SECOND_NS

Changes = list[tuple[int, str]]


@dataclass
class Drive:
    """An axis in the statistics. Each list has the changes over time, thinned if they are many."""

    node: int
    axis: int
    inferred: bool = False
    faults: int = 0
    commands: Changes = field(default_factory=list)
    states: Changes = field(default_factory=list)
    modes: Changes = field(default_factory=list)
    displayed_modes: Changes = field(default_factory=list)


@dataclass
class _Lag:
    """Since when something has been asked in vain, and how often the drive has said so."""

    suspicion: Suspicion
    reports: int = 0
    last_ns: int = LONG_AGO
    level: int = 0
    fell: bool = False
    """It was enabled, and left that state by itself."""
    mended: bool = False


class Axis:
    def __init__(self, check: CanopenCheck, node: Node, number: int) -> None:
        self.node = node
        self.drive = Drive(node.number, number)
        self.command = self.state = ""
        self.controlword = self.statusword = -1
        self.by_pdo = False
        """Whether its state comes by PDO, so that no news means no change."""
        self.may_have_been_reset = False
        """Before its first state was known."""
        self._bus, self._network = check.bus, check.network
        self._mode: int | None = None
        self._displayed_mode: int | None = None
        self._tried: set[str] = set()
        """The commands since the state last changed."""
        self._fault: Suspicion | None = None
        self._before_fault = self._error = ""
        self._error_ns, self._resets, self._fault_reports = LONG_AGO, 0, 0
        self._lag: _Lag | None = None
        self._mode_lag: _Lag | None = None
        self._target: Suspicion | None = None
        self._was_enabled = False

    def __str__(self) -> str:
        axis = f" axis {self.drive.axis}" * (self.drive.axis > 1)
        notes = filter(None, (self.node.name, "CiA 402", "inferred" * self.drive.inferred))
        return f"node {self.node.number}{axis} ({', '.join(notes)})"

    def take_controlword(self, frame: Frame, word: int) -> None:
        if word == self.controlword:
            return
        self.controlword, command = word, cia402.COMMANDS.state(word)
        halts = command == cia402.ENABLE_OPERATION and word & _HALT_BIT
        note_change(self.drive.commands, frame.time_ns, command + " (halt)" * bool(halts))
        if command != self.command:
            self._extend_lag()
            self.command = command
            self._resets += command == cia402.FAULT_RESET
            self._tried.add(command)
            self._was_enabled |= command == cia402.ENABLE_OPERATION
            self._compare(frame)

    def take_statusword(self, frame: Frame, word: int) -> None:
        if word != self.statusword:
            state = cia402.STATES.state(word)
            if state and state != self.state:
                self._extend_lag()
                self._enter(frame, state)
            elif not state and self.state not in FAULTS:  # some drives bend the standard
                self._drop_lag()
                self.state = ""
            self.statusword = word
        self._fault_reports += 1
        if self._lag is not None and self._is_asked:
            self._lag.reports += 1
            self._lag.last_ns = frame.time_ns

    def take_mode(self, frame: Frame, mode: int) -> None:
        if mode and mode != self._mode:  # a manager sends 0 until it has chosen
            self._mode = mode
            note_change(self.drive.modes, frame.time_ns, _mode_name(mode))
            self._end_mode_lag()

    def take_displayed_mode(self, frame: Frame, mode: int) -> None:
        if mode != self._displayed_mode:
            self._displayed_mode = mode
            note_change(self.drive.displayed_modes, frame.time_ns, _mode_name(mode))
        if self._mode in (None, mode):
            self._end_mode_lag()
            return
        # Many drives take a new mode only once they are enabled.
        if self.state in ("", cia402.ENABLED):
            lag = self._mode_lag or _Lag(Suspicion(self._bus, frame, self._judge_mode))
            self._mode_lag, lag.reports, lag.last_ns = lag, lag.reports + 1, frame.time_ns

    def take_target(self, frame: Frame, value: int, *, cyclic: bool = False) -> None:
        """An idle machine goes on sending its last target, so a `cyclic` one means less."""
        if value and self._target is None and not self._was_enabled:
            self._target = Suspicion(self._bus, frame, partial(self._judge_target, cyclic=cyclic))

    def take_error_code(self, frame: Frame, code: int) -> None:
        if code and not (self._error and self._fault):
            self.take_error(frame, f"603Fh is {cia402.error_text(code)}")

    def take_error(self, frame: Frame, text: str) -> None:
        """The first around a fault is the one that tells most."""
        if not (self._error and self._fault):
            self._error, self._error_ns = text, frame.time_ns

    def _enter(self, frame: Frame, state: str) -> None:
        before, self.state = self.state, state
        note_change(self.drive.states, frame.time_ns, state)
        self._was_enabled |= state == cia402.ENABLED
        if state in FAULTS:
            if before not in FAULTS:
                self._begin_fault(frame, before)
            return
        if self._fault is not None:
            self._fault.settle()
            self._fault, self._error = None, ""
        self._tried, self.may_have_been_reset = {self.command}, False
        self._compare(frame, fell=before == cia402.ENABLED)

    def _begin_fault(self, frame: Frame, before: str) -> None:
        self._drop_lag()
        self._before_fault, self._resets, self._fault_reports = before, 0, 0
        if frame.time_ns - self._error_ns > _RECENT_NS and before:
            self._error = ""
        self.drive.faults += 1
        self._fault = Suspicion(self._bus, frame, self._judge_fault, SECOND_NS, prompt=True)

    def _compare(self, frame: Frame, *, fell: bool = False) -> None:
        if not self.state or self.state in FAULTS:
            return
        wanted, level, lag = LEVELS.get(self.command, 0), LEVELS.get(self.state, 0), self._lag
        if lag is not None and level >= lag.level:
            lag.mended = True
            lag.suspicion.settle()
            self._lag = None
        elif lag is not None and not self._is_proven(lag, _TIME_FOR_A_STEP_NS):
            # A state can come before its command is confirmed. Tries far apart do not add up.
            idle_ns = frame.time_ns - max(lag.last_ns, lag.suspicion.start_ns)
            if (lag.fell and wanted <= level) or idle_ns > _BETWEEN_TRIES_NS:
                self._drop_lag()
        if wanted > level:
            if self._lag is None:
                self._lag = _Lag(Suspicion(self._bus, frame, self._judge_lag), fell=fell)
            self._lag.level = max(self._lag.level, wanted)

    @property
    def _is_asked(self) -> bool:
        return LEVELS.get(self.command, 0) > LEVELS.get(self.state, 0)

    def _extend_lag(self) -> None:
        if self._lag is not None and self.by_pdo and self._is_asked:
            self._lag.last_ns = max(self._lag.last_ns, self.node.operational_ns)

    def _drop_lag(self) -> None:
        if self._lag is not None:
            self._lag.suspicion.drop()
            self._lag = None

    def _end_mode_lag(self) -> None:
        if self._mode_lag is not None:
            self._mode_lag.suspicion.drop()
            self._mode_lag = None

    def conclude(self, *, believed: bool = True) -> None:
        """The node is gone, the input ends, or what was taken for its statusword is none."""
        lags = (lag.suspicion for lag in (self._lag, self._mode_lag) if lag)
        for suspicion in filter(None, (self._fault, *lags, self._target)):
            suspicion.settle() if believed else suspicion.drop()
        if not believed:
            self.drive.states.clear()
            self.drive.faults = 0
        self._fault = self._lag = self._mode_lag = self._mode = self._target = None
        self.command = self.state = self._error = ""
        self.controlword = self.statusword = -1

    def _report(
        self, suspicion: Suspicion, kind: str, text: str, severity: str, reason: str
    ) -> None:
        details = {"axis": self.drive.axis, "reason": reason, "state": self.state}
        suspicion.report(kind, f"{self} {text}", self.node, severity, details)

    def _judge_fault(self) -> None:
        """Many drives are in Fault when they boot, and managers begin with a reset."""
        fault, before = self._fault, self._before_fault
        assert fault is not None
        span = self._network.span_text(fault.start_ns, self._bus.timeline.now_ns)
        text = f"goes from {before} to Fault" if before else "is in Fault when first heard"
        if self.state in FAULTS:
            stays = self.by_pdo or self._fault_reports > 1
            text += f", and stays there{span}" if stays else ", and is not seen to leave it"
            if self.command and self.command != cia402.FAULT_RESET:
                text += f" while it is told {self.command}"
            if self._resets:
                text += f". {count_text(self._resets, 'fault reset')} did not clear it"
            elif self.command == cia402.FAULT_RESET:
                text += ". Bit 7 of its controlword stays set, but only its rise resets a fault"
            elif self.command and not self.may_have_been_reset:
                text += ". No fault reset was sent"
            severity = ERROR
        else:
            text += f", and is there{span} until it is reset" if span else ", and is reset"
            at_start = before in ("", cia402.NOT_READY) or not self._was_enabled
            severity = INFO if at_start else ERROR if before == cia402.ENABLED else WARNING
        text += f". {self._error}" * bool(self._error)
        self._report(fault, "drive-fault", text, severity, "fault")

    def _is_proven(self, lag: _Lag, least_ns: int) -> bool:
        if lag.last_ns < lag.suspicion.start_ns:
            return False
        lasted = self._network.lasted(lag.suspicion.start_ns, lag.last_ns, least_ns)
        return bool(lasted) or (lasted is None and lag.reports >= _REPORTS_OF_PROOF)

    def _judge_lag(self) -> None:
        lag = self._lag
        assert lag is not None
        self._extend_lag()
        start_ns, asked = lag.suspicion.start_ns, STEPS[lag.level - 1][0]
        span = self._network.span_text(start_ns, self._bus.timeline.now_ns)
        if lag.mended:
            least_ns = _TIME_FOR_A_STEP_NS if lag.fell else _WORTH_A_NOTE_NS
            if lag.reports and self._network.lasted(start_ns, lag.last_ns, least_ns):
                what = "leaves Operation enabled" if lag.fell else "does not follow"
                text = f"{what}{span} while it is told {asked}, and follows in the end"
                self._report(
                    lag.suspicion, "drive-not-enabled", text, WARNING if lag.fell else INFO, "state"
                )
            return
        step, skipped = missing_step(self.state, self.statusword, self._tried)
        evident = skipped and not lag.fell and lag.reports > self.by_pdo
        if evident or self._is_proven(lag, _TIME_FOR_A_STEP_NS):
            what = f"falls from Operation enabled to {self.state}, and stays there"
            text = f"{what if lag.fell else f'stays in {self.state}'}{span}"
            text += f", though it is told {asked}. {step}"
            self._report(lag.suspicion, "drive-not-enabled", text, ERROR, "state")

    def _judge_mode(self) -> None:
        lag = self._mode_lag
        assert lag is not None and self._mode is not None and self._displayed_mode is not None
        if self._is_proven(lag, _TIME_FOR_A_STEP_NS):
            span = self._network.span_text(lag.suspicion.start_ns, lag.last_ns)
            text = f'is told mode "{_mode_name(self._mode)}" (6060h), but reports '
            text += f'"{_mode_name(self._displayed_mode)}" (6061h){span}'
            self._report(lag.suspicion, "drive-not-enabled", text, WARNING, "mode")

    def _judge_target(self, *, cyclic: bool) -> None:
        """A target may well be set first, so the log must go on for a while."""
        assert self._target is not None
        now_ns = self._bus.timeline.now_ns
        waited = self._network.lasted(self._target.start_ns, now_ns, SECOND_NS) is not False
        if self._was_enabled or self._lag or self.state in ("", *FAULTS) or not waited:
            return
        step, _ = missing_step(self.state, self.statusword, self._tried)
        text = f"is given a target, but is in {self.state}. {step}"
        self._report(self._target, "drive-not-enabled", text, INFO if cyclic else WARNING, "target")


def _mode_name(mode: int) -> str:
    name = cia402.MODES.brief(mode)
    return f"Mode {name}" if name == str(mode) else name
