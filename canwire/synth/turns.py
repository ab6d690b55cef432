"""The frames of a scenario that wait to be sent."""

import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from canwire.synth.scenario import Scenario, Sending
from canwire_can.events import Frame

IDLE_BITS = 20


@dataclass(eq=False)
class Turn:
    """A frame that waits to be sent, from `due_ns` on."""

    sending: Sending
    frame: Frame
    due_ns: float
    failures_left: int

    @property
    def arbitration(self) -> tuple[int, bool, int, bool]:
        frame = self.frame
        return frame.id >> 18 * frame.extended, frame.extended, frame.id, frame.remote


class Turns:
    """A frame with no time of its own follows the one before it in the file, and so they form
    chains. `waiting` holds the first of each chain."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._random = random.Random(scenario.seed)
        self._free_ns = IDLE_BITS * (1e9 / scenario.bitrate)
        self._chains = [self._turns(chain) for chain in _chains(scenario.sendings)]
        self.waiting = [next(chain) for chain in self._chains]

    def finish(self, turn: Turn, free_ns: float) -> Turn | None:
        """Returns the turn that takes its place."""
        self._free_ns = free_ns
        place = self.waiting.index(turn)
        del self.waiting[place]
        chain = self._chains.pop(place)
        if following := next(chain, None):
            self.waiting.append(following)
            self._chains.append(chain)
        return following

    def _turns(self, chain: list[Sending]) -> Iterator[Turn]:
        for sending in chain:
            first_ns = self._free_ns + sending.gap_ns if sending.at_ns is None else sending.at_ns
            for number in range(sending.count):
                due_ns = first_ns + number * sending.every_ns
                if number and not sending.every_ns:
                    due_ns = self._free_ns + sending.gap_ns
                due_ns += self._random.uniform(-sending.jitter_ns, sending.jitter_ns)
                failures = sending.tries if sending.fault and number + 1 in sending.fault_at else 0
                yield Turn(sending, self._frame(sending, number), due_ns, failures)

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


def _chains(sendings: Iterable[Sending]) -> list[list[Sending]]:
    """A frame with no time of its own follows the one before it in the file."""
    chains: list[list[Sending]] = []
    for sending in sendings:
        if sending.at_ns is not None or not chains:
            chains.append([])
        chains[-1].append(sending)
    return chains
