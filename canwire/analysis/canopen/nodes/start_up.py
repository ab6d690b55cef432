"""How far each node got: booted, configured, started, PDOs seen. It reports no finding."""

from collections import defaultdict
from dataclasses import dataclass, replace

from canwire.analysis.canopen.layer import CanopenCheck
from canwire.analysis.canopen.participants import Node
from canwire.analysis.statistics import Section
from canwire_can.events import Frame
from canwire_can.quantities import SECOND_NS, count_text
from canwire_canopen import services
from canwire_canopen.messages import Nmt, NodeState, Transfer

_COLUMNS = ("node", "booted", "configured", "started", "PDOs seen", "verdict")
_NOT_BACK = "no boot-up since its NMT reset"
_MANAGER = "may be the manager that reset all"
_TIME_TO_START_NS = 3 * SECOND_NS


@dataclass
class StartUp:
    """All of it since the node's last boot-up. `started` is None where the log does not tell."""

    node: int = 0
    booted: bool = False
    writes: int = 0
    refused_writes: int = 0
    starts: int = 0
    started: bool | None = None
    tpdos: int = 0
    rpdos: int = 0
    verdict: str = ""


class StartUps(CanopenCheck):
    def on_start(self) -> None:
        self._rows = defaultdict[Node, StartUp](StartUp)
        self._frames_before: dict[int, int] = {}
        """Of each PDO, up to its node's last boot-up."""
        self._ran: set[Node] = set()
        self._may_manage: set[Node] = set()
        """Those whose boot-up came directly before a reset of all nodes."""
        self._last_booted: tuple[Node | None, int] = None, 0
        self._starts_to_all = self._booted_ns = 0

    def on_new_node(self, frame: Frame, node: Node) -> None:
        self._rows[node].starts += self._starts_to_all

    def on_state(self, frame: Frame, message: NodeState, node: Node) -> None:
        if message.service == services.BOOT_UP:
            self._rows[node] = StartUp(booted=True)
            self._booted_ns, self._last_booted = frame.time_ns, (node, self.bus.frames)
            self._ran.discard(node)
            for key, pdo in self.network.pdos.items():
                if pdo.node is node:
                    self._frames_before[key] = pdo.frames
        elif message.state == services.OPERATIONAL:
            self._ran.add(node)

    def on_nmt(self, frame: Frame, message: Nmt) -> None:
        booted, frames = self._last_booted
        resets_all = message.node is None and message.command in services.NMT_RESETS
        if booted and resets_all and self.bus.frames == frames + 1:
            self._may_manage.add(booted)
        if message.command != services.NMT_START:
            return
        self._starts_to_all += message.node is None
        for node in [self.network.node(message.node)] if message.node else self._rows:
            self._rows[node].starts += 1

    def on_transfer(self, transfer: Transfer, node: Node) -> None:
        if transfer.direction == "download":
            self._rows[node].writes += transfer.is_written
            self._rows[node].refused_writes += not transfer.is_written

    def _conclude(self, node: Node) -> StartUp:
        row = replace(self._rows.get(node, StartUp()), node=node.number)
        for key, pdo in self.network.pdos.items():
            if pdo.node is node and pdo.frames > self._frames_before.get(key, 0):
                row.tpdos += pdo.direction == services.TX
                row.rpdos += pdo.direction == services.RX
        halted = node.told_state in (services.PRE_OPERATIONAL, services.STOPPED)
        if node in self._ran or row.tpdos or (row.starts and not halted):
            row.started = True
        elif halted or row.booted:
            row.started = False
        row.verdict = self._verdict(node, row)
        return row

    def _verdict(self, node: Node, row: StartUp) -> str:
        if node.first_ns is None:
            return "never heard"
        if node.duplicate or node.lost:
            return "two nodes have this ID" if node.duplicate else "lost"
        if node.reset_ns is not None and node.told_state is None and node.last_ns <= node.reset_ns:
            is_sender = node in self._may_manage and not (row.writes or row.tpdos or row.rpdos)
            return _MANAGER if is_sender else _NOT_BACK
        if row.started is None:
            return "state not told"
        if not row.started:
            unasked = "got no NMT start" if row.booted else "no NMT start seen"
            return "does not obey NMT start" if row.starts else unasked
        beats_halted = node.beat_ns >= node.last_pdo_ns and node.told_state is not None
        state = node.told_state if beats_halted else None if node.told_state else node.state
        if state not in (None, services.OPERATIONAL):
            return f"ran, and is now {services.NMT_STATES.get(state or 0, 'in an unknown state')}"
        return "running" if row.tpdos else "operational, and sends no PDO"

    def sections(self) -> dict[str, Section]:
        nodes = [
            node
            for number, node in sorted(self.network.nodes.items())
            if not node.guessed and (node.first_ns is not None or self._rows.get(node))
        ]
        rows = list(map(self._conclude, nodes))
        if not rows:
            return {}
        lasted = self.network.lasted(self._booted_ns, self.bus.timeline.now_ns, _TIME_TO_START_NS)
        overdue = lasted is not False or any(row.started for row in rows)
        rows.sort(key=lambda row: not _is_stuck(row, overdue=overdue))
        minor = not _is_stuck(rows[0], overdue=overdue)
        cells = list(map(_cells, rows))
        return {
            "start_up": Section(
                title="Start-up", columns=_COLUMNS, rows=cells, minor=minor, data=rows
            )
        }


def _is_stuck(row: StartUp, *, overdue: bool) -> bool:
    """Whether the log shows a start-up that did not come to its end."""
    if row.verdict in (_NOT_BACK, _MANAGER):
        return overdue and row.verdict == _NOT_BACK
    attempted = (row.booted and overdue) or row.writes or row.starts or row.rpdos
    return bool(attempted) and not (row.started and (row.tpdos or row.rpdos or not row.writes))


def _cells(row: StartUp) -> tuple[str, ...]:
    writes = count_text(row.writes, "write") if row.writes or row.refused_writes else "not seen"
    pdos = [f"{row.tpdos} sent"] * bool(row.tpdos) + [f"{row.rpdos} to it"] * bool(row.rpdos)
    return (
        str(row.node),
        "yes" if row.booted else "not seen",
        writes + f", {row.refused_writes:,} refused" * bool(row.refused_writes),
        {True: "yes", False: "no", None: "not seen"}[row.started],
        ", ".join(pdos) or "none",
        row.verdict,
    )
