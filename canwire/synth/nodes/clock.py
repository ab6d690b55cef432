"""A controller's bit timing (ISO 11898-1, physical coding sublayer), without time quanta.

    start                  sample point       start
      |---- late edges ---------|-- early edges --|

The protocol is a generator. It yields the level to send in the next bit, and is given the level
that was sampled in that bit.
"""

import math
from collections.abc import Callable, Generator
from typing import NamedTuple, TypeVar

from canwire.synth.nodes.settings import Node
from canwire.synth.nodes.wires import Agenda, Line

_Result = TypeVar("_Result")
Bits = Generator[int, int, _Result]


class _Timing(NamedTuple):
    bit_ns: float
    sample_ns: float
    jump_ns: float


def _timing(node: Node, bitrate: float, sample_point: float) -> _Timing:
    bit_ns = 1e9 / bitrate / (1 + node.clock_error)
    return _Timing(bit_ns, bit_ns * sample_point, bit_ns * min(node.jump_width, 1 - sample_point))


class BitClock:
    def __init__(self, node: Node, agenda: Agenda, txd: Line) -> None:
        self._node, self._agenda, self._txd = node, agenda, txd
        self._nominal = self._timing = _timing(node, node.bitrate, node.sample_point)
        self._data = _timing(node, node.data_bitrate, node.data_sample_point)
        self._protocol: Bits[None]
        self._rxd = self._sent = self._to_send = 1
        self._start_ns = 0.0
        self._plan_number = 0  # Calls from an earlier plan are void.
        self._may_sync = self._hard = self._sends_fast = self._compensates = False
        self._echo_was_wrong = False
        self._rest_until_ns: float | None = None
        self.falling_edges = 0
        self.bit_number = 0
        """Of the bit that is sampled next."""
        self.alarms: dict[int, list[Callable[[float], None]]] = {}
        """By bit number, what to call as that bit starts, with its length."""

    def start(self, protocol: Bits[None]) -> None:
        self._protocol = protocol
        self._to_send = next(protocol)
        self._plan(self._agenda.now_ns)

    def expect_start(self) -> None:
        """An edge before the next sample point starts the bit afresh: hard synchronisation."""
        self._hard = True

    def switch(self, *, fast: bool, sending: bool = False) -> None:
        """Changes the rate at this sample point."""
        self._timing = self._data if fast else self._nominal
        self._sends_fast = fast and sending
        self._compensates = self._sends_fast and self._node.delay_compensation
        self._echo_was_wrong = False

    def rest(self, until_ns: float) -> None:
        """Skips the idle bits up to that time, an edge, or `wake`."""
        self._rest_until_ns = until_ns

    def wake(self, time_ns: float) -> None:
        if self._rest_until_ns is not None and time_ns < self._rest_until_ns:
            self._rest_until_ns = max(time_ns, self._agenda.now_ns)
            self._plan(self._start_ns)

    def receive(self, level: int) -> None:
        """RXD has changed."""
        self._rxd = level
        if level:
            return
        self.falling_edges += 1
        if not self._may_sync or self._sends_fast:
            return
        self._may_sync = False
        now_ns, jump_ns = self._agenda.now_ns, self._timing.jump_ns
        late_ns = now_ns - self._start_ns
        if late_ns >= 0 and not self._to_send:
            return
        self._rest_until_ns = None
        if self._hard or abs(late_ns) <= jump_ns:
            if self._hard or abs(late_ns) > 1e-3:
                self._plan(now_ns)
        else:
            self._plan(self._start_ns + math.copysign(jump_ns, late_ns))

    def _plan(self, start_ns: float) -> None:
        self._start_ns = start_ns
        self._plan_number += 1
        bit_ns, sample_ns, _ = self._timing
        if self._to_send != self._sent or self._compensates or self.alarms:
            self._agenda.at(max(start_ns, self._agenda.now_ns), self._begin, self._plan_number)
        sample_ns += start_ns
        if self._rest_until_ns is not None:
            if self._rest_until_ns == math.inf:
                return
            sample_ns += max(0, math.ceil((self._rest_until_ns - sample_ns) / bit_ns)) * bit_ns
        self._agenda.at(sample_ns, self._sample, self._plan_number)

    def _begin(self, plan_number: int) -> None:
        if plan_number != self._plan_number:
            return
        if self._to_send != self._sent:
            self._sent = self._to_send
            if not self._node.listen_only:
                self._txd.drive(self._sent)
        if self._compensates:
            delay_ns = self._node.loop_delay_ns + self._timing.sample_ns
            self._agenda.at(self._start_ns + delay_ns, self._check_echo, self._sent)
        for call in self.alarms.pop(self.bit_number, ()):
            call(self._timing.bit_ns)

    def _check_echo(self, sent: int) -> None:
        """The secondary sample point. The protocol learns of an error at the next primary one."""
        self._echo_was_wrong |= self._rxd != sent

    def _sample(self, plan_number: int) -> None:
        if plan_number != self._plan_number:
            return
        level = self._rxd
        if self._compensates:
            level = self._sent ^ self._echo_was_wrong
        elif self._node.listen_only:
            level &= self._sent
        self._may_sync, self._hard, self._rest_until_ns = bool(level), False, None
        self.bit_number += 1
        try:
            self._to_send = self._protocol.send(level)
        except StopIteration:
            self._may_sync = False
            return
        self._plan(self._agenda.now_ns + self._timing.bit_ns - self._timing.sample_ns)
