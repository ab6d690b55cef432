"""The base of a check from outside the project. It has the hooks of every layer."""

from typing import Any

from canwire.analysis.canopen.layer import CanopenCheck
from canwire.analysis.engine.bus import Bus, Key


class Check(CanopenCheck):
    """Each bus has its own instance, which reports through `self.bus.report`."""

    def __init__(self, bus: Bus) -> None:
        super().__init__(bus)
        self.bus: Any = _WholeBus(bus, self.network, self.traffic, self.wire)


class _WholeBus:
    """The bus and its layers as one object."""

    def __init__(self, *parts: Any) -> None:
        self._parts = parts

    def __getattr__(self, name: str) -> Any:
        return getattr(next((p for p in self._parts if hasattr(p, name)), self._parts[0]), name)

    def sender_of(self, key: Key) -> Any:
        return self.nodes.get(self._parts[0].sender_of(key))
