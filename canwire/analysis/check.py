"""The base of every check. It overrides the hooks that it needs; the others are never called."""

from typing import TYPE_CHECKING

from canwire.analysis.first_turns import FirstTurns
from canwire.analysis.network import Node, PdoStream
from canwire.analysis.statistics import BusStatistics, Section
from canwire.analysis.wire_history import Incident
from canwire_can.events import Finding, Frame
from canwire_canopen.messages import Emcy, Nmt, NodeState, Sdo, Sync, Transfer

if TYPE_CHECKING:
    from canwire.analysis.bus import Bus


class Check:
    """Each bus has its own instance, which reports through `self.bus.report`.

    The CANopen hooks get accepted frames only, and not the second copy after a double receive.
    """

    def __init__(self, bus: "Bus") -> None:
        self.bus = bus

    def on_frame(self, frame: Frame) -> None:
        """Every frame, accepted or not."""

    def on_finding(self, finding: Finding) -> None:
        """What the receiver, the logging adapter or the SDO reader found."""

    def on_incident(self, incident: Incident) -> None:
        """A try at a frame was destroyed."""

    def on_sync(self, frame: Frame, message: Sync) -> None: ...

    def on_pdo(self, frame: Frame, pdo: PdoStream) -> None: ...

    def on_nmt(self, frame: Frame, message: Nmt) -> None: ...

    def on_state(self, frame: Frame, message: NodeState, node: Node) -> None:
        """A boot-up, a heartbeat or a guard response."""

    def on_guard_request(self, frame: Frame, node: Node) -> None: ...

    def on_emcy(self, frame: Frame, message: Emcy, node: Node) -> None: ...

    def on_sdo(self, frame: Frame, message: Sdo, node: Node) -> None: ...

    def on_transfer(self, transfer: Transfer, node: Node) -> None: ...

    def on_new_node(self, frame: Frame, node: Node) -> None:
        """The node's first frame."""

    def on_node_gone(self, node: Node) -> None:
        """It was lost, told to reset, or has booted. That explains all it leaves undone."""

    def on_pdo_restart(self, pdo: PdoStream) -> None:
        """Its rules changed, or its node stopped. What went before says nothing of what follows."""

    def on_pdo_learned(self, pdo: PdoStream, first: FirstTurns) -> None:
        """It has proved to be cyclic, so its frames up to now can be judged."""

    def on_silence_ends(self, frame: Frame) -> None:
        """The first frame after a silence of the whole bus that a finding tells of."""

    def on_end(self, end_ns: int) -> None:
        """The input ends. That is no timeout."""

    def describe(self, statistics: BusStatistics) -> None:
        """Fills in its part of the statistics. It is called at any time, and judges nothing."""

    def sections(self) -> dict[str, Section]:
        """Tables of its own for the summary and the report, by their key in JSON."""
        return {}
