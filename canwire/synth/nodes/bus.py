"""Wires controllers, disturbances and probes together, and runs them.

TXD --half the loop delay--> bus --the other half--> RXD
"""

import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from canwire.errors import CanwireError
from canwire.synth.encoder import Bit
from canwire.synth.nodes.clock import BitClock
from canwire.synth.nodes.controller import Controller
from canwire.synth.nodes.record import Record
from canwire.synth.nodes.settings import BUS, PROBE, Disturbance, Network, Node
from canwire.synth.nodes.wires import Agenda, Line
from canwire.synth.scenario import Scenario
from canwire.synth.turns import IDLE_BITS, Turn, Turns
from canwire_can import fields
from canwire_can.events import Frame

# Without a `length`, a bus that never settles is given up so long after the last thing fell due.
_PATIENCE_BITS = 5000


@dataclass(frozen=True)
class Outcome:
    channels: dict[str, Sequence[float]]
    """For each probe the times in ns at which it flips, from high. The last is the end."""
    nodes: dict[str, Record]
    accepted: list[Frame]
    """The frames that any node received, each once."""


def run_nodes(scenario: Scenario) -> Outcome:
    """Simulates a scenario that has `[[node]]` tables."""
    if not scenario.network:
        raise CanwireError("the scenario has no nodes; add [[node]] tables")
    return _Bus(scenario, scenario.network).run()


class _Bus:
    def __init__(self, scenario: Scenario, network: Network) -> None:
        self._network = network
        self._bit_ns = 1e9 / scenario.bitrate
        self._random = random.Random(scenario.seed)
        self._agenda = Agenda()
        self._turns = Turns(scenario)
        self._pins = {BUS: Line(self._agenda)}
        self._clocks: dict[str, BitClock] = {}
        self._records = {node.name: self._attach(node) for node in network.nodes}
        self._probes = {channel: Line(self._agenda) for channel, _ in network.probes}
        for channel, pin in network.probes:
            self._pins[pin].feed(self._probes[channel].drive)
        self._aimed = [one for one in network.disturbances if one.id is not None]
        self._strikes_left = [one.count for one in self._aimed]
        glitches = [Disturbance(where=PROBE, at_ns=at, length_ns=n) for at, n in scenario.glitches]
        for disturbance in (*network.disturbances, *glitches):
            if disturbance.id is None:
                self._repeat((disturbance, 0))
        for one in scenario.sendings:
            self._last_until((one.at_ns or 0) + (one.count - 1) * one.every_ns + one.gap_ns)

    def run(self) -> Outcome:
        channels = {channel: line.record() for channel, line in self._probes.items()}
        settled = self._agenda.run()
        end_ns = self._agenda.end_ns
        if settled and not self._network.length_ns:
            end_ns = self._agenda.now_ns + IDLE_BITS * self._bit_ns
        for edges_ns in channels.values():
            edges_ns.append(end_ns)
        return Outcome(dict(channels), self._records, self._accepted())

    def _last_until(self, time_ns: float) -> None:
        end_ns = max(self._agenda.end_ns, time_ns + _PATIENCE_BITS * self._bit_ns)
        self._agenda.end_ns = self._network.length_ns or end_ns

    def _attach(self, node: Node) -> Record:
        txd = self._pins[f"{node.name}.txd"] = Line(self._agenda)
        rxd = self._pins[f"{node.name}.rxd"] = Line(self._agenda)
        if node.connected:
            txd.feed(self._pins[BUS].drive, node.loop_delay_ns / 2, node.asymmetry_ns)
            self._pins[BUS].feed(rxd.drive, node.loop_delay_ns / 2)
        clock = self._clocks[node.name] = BitClock(node, self._agenda, txd)
        rxd.feed(clock.receive)
        aim = partial(self._aim, node)
        controller = Controller(node, clock, self._agenda, self._turns, aim, self._finish)
        controller.record.txd_ns = txd.record()
        self._agenda.at(node.joins_ns, clock.start, controller.run())
        self._last_until(node.joins_ns)
        return controller.record

    def _finish(self, turn: Turn) -> None:
        now_ns = self._agenda.now_ns
        if following := self._turns.finish(turn, now_ns):
            self._clocks[str(following.sending.node)].wake(following.due_ns)
            self._last_until(max(now_ns, following.due_ns))

    def _repeat(self, which: tuple[Disturbance, int]) -> None:
        """Plans one repeat of a timed disturbance, and the planning of the next."""
        one, number = which
        due_ns = one.at_ns + number * one.every_ns
        start_ns = due_ns + self._random.uniform(-one.jitter_ns, one.jitter_ns)
        self._disturb(one, max(start_ns, self._agenda.now_ns), self._bit_ns)
        self._last_until(start_ns + max(one.length_ns or 0, one.every_ns))
        if number + 1 < one.count:
            next_ns = max(due_ns - one.jitter_ns, self._agenda.now_ns)
            self._agenda.at(next_ns, self._repeat, (one, number + 1))

    def _aim(self, sender: Node, turn: Turn, bits: list[Bit]) -> None:
        """Has the sender's clock set off the disturbances that are meant for this try."""
        alarms = self._clocks[sender.name].alarms
        alarms.clear()
        for number, one in enumerate(self._aimed):
            if one.id == turn.frame.id and one.at_ns <= self._agenda.now_ns:
                names = [bit.field for bit in bits]
                place = names.index(one.field if one.field in names else fields.CRC) + one.bit
                if one.level is None and one.length_ns is None:
                    one = replace(one, level=1 - bits[place].level if 0 <= place < len(bits) else 0)
                alarms.setdefault(place, []).append(partial(self._strike, number, one, sender))

    def _strike(self, number: int, one: Disturbance, sender: Node, bit_ns: float) -> None:
        if self._strikes_left[number]:
            self._strikes_left[number] -= 1
            start_ns = self._agenda.now_ns + sender.loop_delay_ns / 2
            # A hair wider than the bit, or rounding would leave slivers of it.
            self._disturb(one, start_ns - 1e-3, bit_ns + 2e-3)

    def _disturb(self, one: Disturbance, start_ns: float, bit_ns: float) -> None:
        lines = list(self._probes.values()) if one.where == PROBE else [self._pins[BUS]]
        for node in self._network.nodes:
            if node.name == one.where:
                lines = [self._pins[f"{node.name}.rxd"]]
                start_ns += node.loop_delay_ns / 2
        for line in lines:
            line.force(one.level, start_ns, bit_ns if one.length_ns is None else one.length_ns)

    def _accepted(self) -> list[Frame]:
        frames = [frame for record in self._records.values() for frame in record.received]
        accepted: list[Frame] = []
        for frame in sorted(frames, key=lambda frame: frame.time_ns):
            if not accepted or frame.time_ns - accepted[-1].time_ns > 4 * self._bit_ns:
                accepted.append(frame)
        return accepted
