"""heartbeat-consumer: holds each heartbeat against the times that other nodes have in 1016h."""

from functools import lru_cache

from canwire.analysis.canopen.layer import CanopenCheck, Network
from canwire.analysis.canopen.participants import Node
from canwire.analysis.configuration.expectations import LEARNED, from_object, in_use, with_origin
from canwire.analysis.engine.timeline import LONG_AGO
from canwire.analysis.statistics import Expected
from canwire_can.events import Frame
from canwire_can.kinds import INFO
from canwire_can.quantities import MILLISECOND_NS
from canwire_canopen import services
from canwire_canopen.device import Device
from canwire_canopen.messages import NodeState, Transfer
from canwire_canopen.profiles import cia301
from canwire_canopen.settings import FROM_EDS


@lru_cache(maxsize=256)
def _watched_by(device: Device) -> dict[int, Expected]:
    """An entry of 1016h: - | producer | milliseconds (2)"""
    words = (
        from_object(device.setting(index, subindex))
        for index, subindex in device.addresses()
        if index == cia301.CONSUMER_HEARTBEAT and subindex
    )
    return {
        word.value >> 16: Expected((word.value & 0xFFFF) * MILLISECOND_NS, word.origin)
        for word in words
        if word and word.origin != FROM_EDS
        if word.value >> 16 in services.NODES and word.value & 0xFFFF
    }


def consumers_of(network: Network, producer: int) -> list[tuple[int, Expected]]:
    """Each node that watches it, with its time. The shortest comes first."""
    times = [
        (number, time)
        for number, device in network.devices.items()
        if (time := _watched_by(device).get(producer))
    ]
    return sorted(times, key=lambda pair: pair[1].value)


class Consumers(CanopenCheck):
    """It comes after `Heartbeat`, which finds the periods."""

    def on_start(self) -> None:
        self._told: set[tuple[int, int]] = set()
        self._judged: dict[Node, tuple[object, int]] = {}
        self._set_ns: dict[int, int] = {}

    def on_transfer(self, transfer: Transfer, node: Node) -> None:
        if transfer.index == cia301.CONSUMER_HEARTBEAT:
            self._set_ns[node.number] = transfer.time_ns

    def on_state(self, frame: Frame, message: NodeState, node: Node) -> None:
        known = self.network.devices, node.beat_period_ns
        if message.service != services.HEARTBEAT or self._judged.get(node) == known:
            return
        self._judged[node] = known
        if node.state == services.OPERATIONAL:  # before that, it may still be set up
            self._judge(node, frame)

    def _judge(self, node: Node, at: Frame | int) -> None:
        stored = self.network.device(node.number).setting(cia301.PRODUCER_HEARTBEAT_MS)
        period = in_use(from_object(stored, MILLISECOND_NS))
        if period is None or period.origin == FROM_EDS:
            period = in_use(Expected(node.beat_period_ns, LEARNED))
        for number, time in consumers_of(self.network, node.number) if period else ():
            assert period is not None
            # A measured period is never quite the one that was set.
            slow = period.value >= time.value * (0.99 if period.origin == LEARNED else 1)
            if slow and (number, node.number) not in self._told:
                self._told.add((number, node.number))
                self.bus.report(
                    "heartbeat-consumer",
                    at,
                    f"the heartbeat of {node} comes every {with_origin(period)}, but "
                    f"{self.network.node(number)} waits only {with_origin(time)} for it (1016h)",
                    node=node,
                    details={"measured_ns": period.value, "expected_ns": time.value},
                )

    def on_end(self, end_ns: int) -> None:
        for number, device in self.network.devices.items():
            for producer, time in _watched_by(device).items():
                node = self.network.node(producer)
                self._judge(node, end_ns)
                since_ns = self._set_ns.get(number, self.bus.start_ns)
                waited = self.network.lasted(since_ns, end_ns, 2 * time.value) is not False
                if node.beat_ns == LONG_AGO and waited and (number, producer) not in self._told:
                    self._report_unheard(self.network.node(number), node, time, since_ns, end_ns)

    def _report_unheard(
        self, consumer: Node, producer: Node, time: Expected, since_ns: int, end_ns: int
    ) -> None:
        self.bus.report(
            "heartbeat-consumer",
            end_ns,
            f"{consumer} is set to watch {producer} in 1016h, with {with_origin(time)}, but that "
            f"sends no heartbeat{self.network.span_text(since_ns, end_ns)}. "
            "The watch begins only with the first one",
            node=consumer,
            severity=INFO,
        )
