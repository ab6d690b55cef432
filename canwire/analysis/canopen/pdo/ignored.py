"""PDOs that cannot work: pdo-ignored, and sync-missing for one that waits for a SYNC in vain."""

from functools import lru_cache, partial

from canwire.analysis.canopen.layer import CanopenCheck
from canwire.analysis.canopen.nodes.states import addressed
from canwire.analysis.canopen.participants import Node, PdoStream
from canwire.analysis.canopen.suspicion import Suspicion
from canwire.analysis.configuration import LAST_SYNCHRONOUS_TYPE
from canwire.analysis.configuration.expectations import ORIGIN_TEXTS
from canwire_can.events import Frame
from canwire_can.kinds import INFO, WARNING
from canwire_can.quantities import SECOND_NS, count_text
from canwire_canopen import services
from canwire_canopen.device import Device, PdoConfig
from canwire_canopen.messages import Nmt, NodeState, Sync
from canwire_canopen.profiles import cia301
from canwire_canopen.settings import FROM_DCF, FROM_EDS

_FRAMES_OF_PROOF = 3
_TIME_TO_START_NS = SECOND_NS // 2
_WORTH_A_NOTE_NS = 5 * SECOND_NS
_TIME_FOR_SYNC_NS = 2 * SECOND_NS


class _Waste:
    """The RPDOs that a node has got since it last said that it is not operational."""

    suspicion: Suspicion

    def __init__(self, pdo: PdoStream, tpdo_frames: int) -> None:
        self.pdo, self.state, self.tpdo_frames = pdo, pdo.node.told_state, tpdo_frames
        self.frames = self.last_ns = 0
        self.confirmed = self.ended = False


class PdoIgnored(CanopenCheck):
    def on_start(self) -> None:
        self._wastes: dict[Node, _Waste] = {}
        self._started: set[Node] = set()
        """Told to start, or operational, since its boot-up. Then other checks say why it is not."""
        self._halted: set[Node] = set()
        self._disabled: dict[PdoStream, int] = {}

    def on_pdo(self, frame: Frame, pdo: PdoStream) -> None:
        node = pdo.node
        if pdo.sender is node or not (
            node.state in services.STATES_WITHOUT_PDOS or pdo.rules.disabled
        ):
            pdo.spare(self.on_pdo)
        elif node.told_state not in services.STATES_WITHOUT_PDOS:
            if pdo.rules.disabled:
                self._count_disabled(frame, pdo)
        elif node not in self._started:
            waste = self._wastes.get(node)
            if waste is None:
                waste = self._wastes[node] = _Waste(pdo, self.network.tpdo_frames(node))
                waste.suspicion = Suspicion(self.bus, frame, partial(self._judge, waste))
            waste.frames += 1
            waste.last_ns = frame.time_ns

    def _count_disabled(self, frame: Frame, pdo: PdoStream) -> None:
        """It is disabled while it is being mapped, and that is done in pre-operational."""
        self._disabled[pdo] = count = self._disabled.get(pdo, 0) + (pdo.node in self._started)
        if count == _FRAMES_OF_PROOF:
            self._disabled[pdo] += 1
            text = f"{pdo} is sent, but the node has it disabled (bit 31 of its COB-ID)"
            self.bus.report(
                "pdo-ignored", frame, text, node=pdo.node, details={"reason": "disabled"}
            )

    def on_nmt(self, frame: Frame, message: Nmt) -> None:
        for node in addressed(self.network, message):
            if message.command == services.NMT_START:
                self._start(node)
            else:
                self._started.discard(node)
                if message.command not in services.NMT_RESETS and node.last_pdo_ns >= 0:
                    self._halted.add(node)

    def on_state(self, frame: Frame, message: NodeState, node: Node) -> None:
        if message.service == services.BOOT_UP:
            self._started.discard(node)
            self._halted.discard(node)
        elif message.state == services.OPERATIONAL:
            self._start(node)
        elif node in self._wastes:
            self._wastes[node].confirmed = True

    def _start(self, node: Node) -> None:
        self._started.add(node)
        if (waste := self._wastes.pop(node, None)) is not None:
            waste.ended = True
            waste.suspicion.settle()
        self._halted.discard(node)

    def on_end(self, end_ns: int) -> None:
        for waste in self._wastes.values():
            waste.suspicion.settle()

    def _judge(self, waste: _Waste) -> None:
        """Managers often send RPDOs before they start a node, and after they have stopped it."""
        node, start_ns = waste.pdo.node, waste.suspicion.start_ns
        if node.duplicate or self.network.tpdo_frames(node) > waste.tpdo_frames:
            return
        if waste.ended:
            if not self.network.lasted(start_ns, waste.last_ns, _WORTH_A_NOTE_NS):
                return
        elif self.network.lasted(start_ns, self.bus.timeline.now_ns, _TIME_TO_START_NS) is False:
            return
        if not waste.confirmed and waste.frames < _FRAMES_OF_PROOF:
            return
        state = services.NMT_STATES[waste.state or services.PRE_OPERATIONAL]
        text = (
            f"{count_text(waste.frames, 'RPDO')} ({waste.pdo.name} first) "
            f"{'goes' if waste.frames == 1 else 'go'} to {node}"
            f"{self.network.span_text(start_ns, waste.last_ns)}, which is {state} and ignores them"
        )
        if waste.ended:
            text += " until it is started"
        elif node in self._halted:
            text += "; an NMT command made it so"
        else:
            text += "; it got no NMT start"
        if not waste.confirmed:
            text += ". With no heartbeat since, it may also have started itself"
        severity = INFO if waste.ended or node in self._halted else None
        waste.suspicion.report("pdo-ignored", text, node, severity, {"reason": "state"})


class NoSync(CanopenCheck):
    def on_start(self) -> None:
        self._waits: dict[Node, Suspicion] = {}
        self._beats: dict[Node, int] = {}

    def on_nmt(self, frame: Frame, message: Nmt) -> None:
        for node in addressed(self.network, message):
            self._follow(frame, node)

    def on_state(self, frame: Frame, message: NodeState, node: Node) -> None:
        if not self.network.cycle.slot:
            self._follow(frame, node)
            self._beats[node] = self._beats.get(node, 0) + 1

    def _follow(self, frame: Frame, node: Node) -> None:
        wait = self._waits.get(node)
        if node.state != services.OPERATIONAL:
            if wait is not None and not wait.told:
                self._waits.pop(node).drop()
        elif wait is None and not self.network.cycle.slot and self._synchronous(node):
            self._waits[node] = Suspicion(self.bus, frame, partial(self._judge, node))
            self._beats[node] = 0

    def on_sync(self, frame: Frame, message: Sync) -> None:
        while self._waits:
            self._waits.popitem()[1].drop()

    def on_end(self, end_ns: int) -> None:
        for wait in self._waits.values():
            wait.settle()

    def _synchronous(self, node: Node) -> list[PdoConfig]:
        return _synchronous_pdos(self.network.device(node.number))

    def _frames(self, config: PdoConfig) -> int:
        place = config.node, config.direction, config.number
        pdos = self.network.pdos.values()
        return sum(p.frames for p in pdos if (p.node.number, p.direction, p.number) == place)

    def _is_needed(self, config: PdoConfig) -> bool:
        """Many PDOs are synchronous by default, and nobody means to use them."""
        kind = config.transmission_type
        assert kind is not None
        if config.direction == services.RX:
            return kind.origin != FROM_EDS
        return kind.written or kind.origin == FROM_DCF

    def _judge(self, node: Node) -> None:
        wait, now_ns = self._waits[node], self.bus.timeline.now_ns
        period_ns = 1000 * (self.network.device(node.number).number(cia301.SYNC_PERIOD_US) or 0)
        lasted = self.network.lasted(wait.start_ns, now_ns, max(_TIME_FOR_SYNC_NS, 2 * period_ns))
        # A TPDO that comes all the same does not wait, and an RPDO that nobody sends neither.
        waiting = [
            config
            for config in self._synchronous(node)
            if bool(self._frames(config)) == (config.direction == services.RX)
        ]
        sent = sum(map(self._frames, waiting))
        if not waiting or not (lasted or (lasted is None and self._beats[node] + sent >= 2)):
            return
        first = max(waiting, key=self._is_needed)
        if not self._is_needed(first) and self.network.tpdo_frames(node):
            return
        kind = first.transmission_type
        assert kind is not None and kind.number is not None
        setting = (
            "on SYNC" if first.direction == services.RX else cia301.transmission_name(kind.number)
        )
        more = f" (and {len(waiting) - 1} more)" * (len(waiting) > 1)
        text = (
            f'{first.name}{more} of {node} is set to "{setting}" ({ORIGIN_TEXTS[kind.origin]}), '
            f"but nobody sends SYNC{self.network.span_text(wait.start_ns, now_ns)}"
        )
        severity = WARNING if self._is_needed(first) else INFO
        wait.report("sync-missing", text, node, severity, {"reason": "no producer"})


@lru_cache(maxsize=256)
def _synchronous_pdos(device: Device) -> list[PdoConfig]:
    return [
        config
        for config in device.pdos()
        if config.enabled is not False and not config.is_empty
        if config.transmission_type and config.transmission_type.number is not None
        if config.transmission_type.number <= LAST_SYNCHRONOUS_TYPE
    ]
