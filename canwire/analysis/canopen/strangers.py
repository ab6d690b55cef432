"""Nodes that are asked who they are, and have sent nothing. Only several of them make a scan."""

from canwire.analysis.canopen.participants import Node
from canwire.analysis.canopen.suspicion import Suspicion
from canwire.analysis.engine.bus import Bus
from canwire_can.events import Frame
from canwire_can.kinds import INFO

SCANNED = "it has sent nothing, as in a scan for nodes"
UNHEARD = "it has sent nothing at all"
_SILENT_NODES_OF_A_SCAN = 3


class Strangers:
    def __init__(self, bus: Bus) -> None:
        self.asked: set[Node] = set()
        self._bus = bus
        self._suspected: dict[Node, Suspicion] = {}

    @property
    def is_scan(self) -> bool:
        return len(self.asked) >= _SILENT_NODES_OF_A_SCAN

    def suspect(self, frame: Frame, node: Node, text: str) -> None:
        """Once for each node. It waits to see whether others are asked too."""

        def judge() -> None:
            severity: str | None
            if node.first_ns is not None:  # a manager asks until its nodes are up
                cause, severity = "it is heard only later", INFO
            else:
                cause, severity = (SCANNED, INFO) if self.is_scan else (UNHEARD, None)
            message, details = f"{text}: {cause}", {"reason": "unheard"}
            self._suspected[node].report("sdo-timeout", message, node, severity, details)

        if node not in self._suspected:
            self._suspected[node] = Suspicion(self._bus, frame, judge, prompt=True)

    def settle(self) -> None:
        for suspicion in self._suspected.values():
            suspicion.settle()
