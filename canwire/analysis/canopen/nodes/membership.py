"""node-unknown and node-missing: the nodes that are seen, against those that are configured."""

from canwire.analysis.canopen.layer import CanopenCheck
from canwire.analysis.canopen.participants import Node
from canwire.analysis.configuration import IDENTITY_KEYS, PRODUCT_KEYS, TIME_TO_START_NS
from canwire.analysis.configuration.expectations import ORIGIN_TEXTS, best, configured, from_object
from canwire.analysis.statistics import BusStatistics
from canwire_can.events import Frame
from canwire_can.kinds import WARNING
from canwire_can.quantities import SECOND_NS, duration_text
from canwire_canopen.messages import Transfer
from canwire_canopen.profiles import cia301

_SHORTEST_PROOF_NS = SECOND_NS
_PERIODS_OF_PROOF = 2


class Membership(CanopenCheck):
    def on_start(self) -> None:
        self._identities: dict[int, dict[str, int]] = {}
        self._told: set[Node] = set()
        self._roll_call = self.bus.alarm(self._call_the_roll)
        self._roll_call.set(self.bus.start_ns + TIME_TO_START_NS)

    def on_new_node(self, frame: Frame, node: Node) -> None:
        configuration = self.configuration
        if not configuration.nodes or configuration.allow_other_nodes:
            return
        if node.number not in configuration.nodes:
            text = f"{node} sends frame {frame.id_text}, but is not in the configuration"
            text += ". The node is a guess from that identifier" * node.guessed
            self.bus.report("node-unknown", frame, text, node=node)

    def on_transfer(self, transfer: Transfer, node: Node) -> None:
        read = transfer.direction == "upload" and transfer.abort is None
        if not (read and transfer.index == cia301.IDENTITY and 1 <= transfer.subindex <= 4):
            return
        key, value = (
            IDENTITY_KEYS[transfer.subindex - 1],
            int.from_bytes(transfer.data[:4], "little"),
        )
        self._identities.setdefault(node.number, {})[key] = value
        settings = self.network.device(node.number).dictionary.settings
        in_file = from_object(settings.get((transfer.index, transfer.subindex)))
        expected = best(
            configured(node.setting.identity.get(key)),
            in_file if key in PRODUCT_KEYS and in_file and in_file.value else None,
        )
        if expected is not None and expected.value != value and node not in self._told:
            self._told.add(node)
            self.bus.report(
                "node-unknown",
                transfer.time_ns,
                f"{node} has {key.replace('_', ' ').replace(' id', ' ID')} 0x{value:08X}, "
                f"expected 0x{expected.value:08X} ({ORIGIN_TEXTS[expected.origin]})",
                node=node,
            )

    def on_end(self, end_ns: int) -> None:
        self._call_the_roll(end_ns)

    def _call_the_roll(self, now_ns: int) -> None:
        waited_ns = now_ns - self.bus.start_ns
        described = [
            number for number, device in self.network.devices.items() if device.dictionary.settings
        ]
        for node in map(self.network.node, sorted({*self.configuration.nodes, *described})):
            if node.first_ns is not None or node.setting.optional or node in self._told:
                continue
            period_ns = node.setting.heartbeat_period_ns or self.configuration.heartbeat_period_ns
            proof_ns = _PERIODS_OF_PROOF * period_ns if period_ns else _SHORTEST_PROOF_NS
            if waited_ns < proof_ns or not self.network.canopen:
                self._roll_call.set(now_ns + waited_ns + 1)
            elif not node.lost:
                self._told.add(node)
                self._report_missing(node, now_ns)

    def _report_missing(self, node: Node, now_ns: int) -> None:
        """An EDS or DCF alone does not say that its node has anything to send."""
        listed = node.number in self.configuration.nodes
        self.bus.report(
            "node-missing",
            now_ns,
            f"{node} {'is in the configuration' if listed else 'has an EDS or DCF'}, "
            f"but sent nothing in {duration_text(now_ns - self.bus.start_ns)}",
            node=node,
            severity=None if listed else WARNING,
        )

    def describe(self, statistics: BusStatistics) -> None:
        for number, identity in self._identities.items():
            statistics.node(number).identity = dict(identity)
