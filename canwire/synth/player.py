"""Plays a scenario without nodes: frames wait for the bus, arbitrate, fail and are sent again."""

import heapq
from collections.abc import Iterable, Iterator

from canwire.synth.encoder import Bit, Pace
from canwire.synth.faults import HARMLESS, Try
from canwire.synth.scenario import Scenario
from canwire.synth.turns import IDLE_BITS, Turn, Turns


class _Bus:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._bit_ns = 1e9 / scenario.bitrate
        self.free_ns = IDLE_BITS * self._bit_ns

    def edges(self) -> Iterator[float]:
        turns = Turns(self._scenario)
        holds = list(self._scenario.holds)
        while turns.waiting:
            start_ns = max(self.free_ns, min(turn.due_ns for turn in turns.waiting))
            if holds and holds[0][0] <= start_ns:
                yield from self._hold(*holds.pop(0))
                continue
            ready = [turn for turn in turns.waiting if turn.due_ns <= start_ns]
            turn = min(ready, key=lambda turn: turn.arbitration)
            failing = turn.failures_left > 0
            yield from self._send(turn, start_ns)
            if not (failing and turn.sending.resend and turn.sending.fault not in HARMLESS):
                turns.finish(turn, self.free_ns)
        for hold in holds:
            yield from self._hold(*hold)

    def _send(self, turn: Turn, start_ns: float) -> list[float]:
        sending = turn.sending
        attempt = Try(turn.frame, sending.iso, sending.ack, sending.flagged, sending.fault_bit)
        bits = attempt.bits(sending.fault if turn.failures_left > 0 else None)
        turn.failures_left -= 1
        edges, self.free_ns = time_bits(
            bits, self._scenario, start_ns, sending.clock_error, sending.asymmetry_ns
        )
        return edges

    def _hold(self, at_ns: int, length_ns: int) -> list[float]:
        start_ns = max(self.free_ns, at_ns)
        self.free_ns = start_ns + length_ns + 11 * self._bit_ns
        return [start_ns, start_ns + length_ns]


def time_bits(
    bits: Iterable[Bit],
    scenario: Scenario,
    start_ns: float,
    clock_error: float = 0,
    asymmetry_ns: float = 0,
) -> tuple[list[float], float]:
    """The edges of these bits, and their end. Edges to recessive come `asymmetry_ns` late."""
    second_ns = 1e9 / (1 + clock_error)
    nominal, data = second_ns / scenario.bitrate, second_ns / scenario.data_bitrate
    brs = scenario.sample_point * nominal + (1 - scenario.data_sample_point) * data
    lengths_ns = {
        Pace.NOMINAL: nominal,
        Pace.DATA: data,
        Pace.XL: second_ns / scenario.xl_bitrate,
        Pace.BRS: brs,
        Pace.CRC_DELIMITER: nominal + data - brs,
    }
    edges: list[float] = []
    level, now_ns = 1, start_ns
    for bit in bits:
        if bit.level != level:
            level = bit.level
            edge_ns = now_ns + asymmetry_ns * level
            edges.append(max(edge_ns, edges[-1]) if edges else edge_ns)
        now_ns += lengths_ns[bit.pace]
    return edges, now_ns


def play(scenario: Scenario) -> Iterator[float]:
    """What `simulate` gives for a scenario without nodes."""
    bus = _Bus(scenario)
    flips = sorted(at + offset for at, length in scenario.glitches for offset in (0, length))
    last_ns = 0.0
    for edge_ns in heapq.merge(bus.edges(), flips):
        last_ns = max(last_ns, edge_ns)
        yield last_ns
    yield max(bus.free_ns, last_ns) + IDLE_BITS * 1e9 / scenario.bitrate
