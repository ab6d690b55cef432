"""Plays a scenario on one bus: frames wait for it, arbitrate, fail and are sent again."""

import heapq
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from canwire.synth.encoder import Bit, Pace
from canwire.synth.faults import HARMLESS, Try
from canwire.synth.scenario import Scenario, Sending
from canwire_can.events import Frame

IDLE_BITS = 20


@dataclass
class _Turn:
    """A frame that waits to be sent, from `due_ns` on."""

    sending: Sending
    frame: Frame
    due_ns: float
    failures_left: int

    @property
    def arbitration(self) -> tuple[int, bool, int, bool]:
        frame = self.frame
        return frame.id >> 18 * frame.extended, frame.extended, frame.id, frame.remote


class _Bus:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._random = random.Random(scenario.seed)
        self._bit_ns = 1e9 / scenario.bitrate
        self.free_ns = IDLE_BITS * self._bit_ns

    def edges(self) -> Iterator[float]:
        queues = [self._turns(chain) for chain in _chains(self._scenario.sendings)]
        waiting = {queue: next(queue) for queue in queues}
        holds = list(self._scenario.holds)
        while waiting:
            start_ns = max(self.free_ns, min(turn.due_ns for turn in waiting.values()))
            if holds and holds[0][0] <= start_ns:
                yield from self._hold(*holds.pop(0))
                continue
            ready = [queue for queue in waiting if waiting[queue].due_ns <= start_ns]
            winner = min(ready, key=lambda queue: waiting[queue].arbitration)
            turn = waiting[winner]
            failing = turn.failures_left > 0
            yield from self._send(turn, start_ns)
            if not (failing and turn.sending.resend and turn.sending.fault not in HARMLESS):
                del waiting[winner]
                if following := next(winner, None):
                    waiting[winner] = following
        for hold in holds:
            yield from self._hold(*hold)

    def _turns(self, chain: list[Sending]) -> Iterator[_Turn]:
        for sending in chain:
            first_ns = self.free_ns + sending.gap_ns if sending.at_ns is None else sending.at_ns
            for number in range(sending.count):
                due_ns = first_ns + number * sending.every_ns
                if number and not sending.every_ns:
                    due_ns = self.free_ns + sending.gap_ns
                due_ns += self._random.uniform(-sending.jitter_ns, sending.jitter_ns)
                failures = sending.tries if sending.fault and number + 1 in sending.fault_at else 0
                yield _Turn(sending, self._frame(sending, number), due_ns, failures)

    def _frame(self, sending: Sending, number: int) -> Frame:
        payload = sending.payloads[number % len(sending.payloads)]
        return Frame(
            0,
            self._scenario.channel,
            sending.id,
            self._random.randbytes(payload) if isinstance(payload, int) else payload,
            extended=sending.extended,
            remote=sending.remote,
            format=sending.format,
            brs=sending.brs,
            esi=sending.esi,
            dlc=sending.dlc,
            xl=sending.xl,
        )

    def _send(self, turn: _Turn, start_ns: float) -> list[float]:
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


def _chains(sendings: Iterable[Sending]) -> list[list[Sending]]:
    """A frame with no time of its own follows the one before it in the file."""
    chains: list[list[Sending]] = []
    for sending in sendings:
        if sending.at_ns is not None or not chains:
            chains.append([])
        chains[-1].append(sending)
    return chains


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


def simulate(scenario: Scenario) -> Iterator[float]:
    """The times in ns at which the idle-high line flips. The last is the end of the capture."""
    bus = _Bus(scenario)
    flips = sorted(at + offset for at, length in scenario.glitches for offset in (0, length))
    last_ns = 0.0
    for edge_ns in heapq.merge(bus.edges(), flips):
        last_ns = max(last_ns, edge_ns)
        yield last_ns
    yield max(bus.free_ns, last_ns) + IDLE_BITS * 1e9 / scenario.bitrate
