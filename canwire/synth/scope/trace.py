"""Samples CAN_H and CAN_L into a sigrok session with two analog channels."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from canwire.synth.scenario import Scenario
from canwire.synth.scope.circuit import moves
from canwire.synth.scope.settings import Scope, Transceiver
from canwire.synth.session import session

_CHUNK_SAMPLES = 1 << 18
_STEP_VOLTS = 1 / 32
_IDLE_BITS = 9.5
_HEADER_BITS = 40

_Wires = NDArray[np.float64]


def write_trace(times_ns: Iterable[float], scenario: Scenario, scope: Scope, path: Path) -> int:
    """The times are those of `simulate`. Returns the number of samples."""
    metadata = (
        f"[global]\nsigrok version=0.5.2\n\n[device 1]\nsamplerate={scenario.samplerate:.0f} Hz\n"
        "total analog=2\nanalog1=CH1\nanalog2=CH2\n"
    )
    noise = np.random.RandomState(scenario.seed % 2**32)  # whose numbers never change
    samples = 0
    with session(path, metadata) as add:
        for number, wires in enumerate(_chunks(_runs(times_ns, scenario, scope)), 1):
            wires += noise.normal(0, scope.noise_volts, wires.shape)
            for channel, volts in enumerate(np.rint(wires / _STEP_VOLTS) * _STEP_VOLTS + 0, 1):
                add(f"analog-1-{channel}-{number}", volts.astype("<f4").tobytes())
            samples += wires.shape[1]
    return samples


def _chunks(runs: Iterator[_Wires]) -> Iterator[_Wires]:
    held, count = [], 0
    for wires in runs:
        held.append(wires)
        count += wires.shape[1]
        if count >= _CHUNK_SAMPLES:
            yield np.concatenate(held, axis=1)
            held, count = [], 0
    if count:
        yield np.concatenate(held, axis=1)


def _runs(times_ns: Iterable[float], scenario: Scenario, scope: Scope) -> Iterator[_Wires]:
    sample_ns, start_ns, dominant = 1e9 / scenario.samplerate, 0.0, False
    pair = moves(scope, Transceiver(), dominant=False)
    pair = pair[0]._replace(kick=None), pair[1]
    levels = [move.target for move in pair]
    for end_ns, sender in _with_senders(times_ns, 1e9 / scenario.bitrate, scope):
        first, last = (math.ceil(time_ns / sample_ns) for time_ns in (start_ns, end_ns))
        for sample in range(first, last, _CHUNK_SAMPLES):
            since_ns = np.arange(sample, min(last, sample + _CHUNK_SAMPLES)) * sample_ns - start_ns
            difference, common = (
                move.at(since_ns, v) for move, v in zip(pair, levels, strict=True)
            )
            yield np.array([common + difference / 2, common - difference / 2])
        length_ns = np.array([end_ns - start_ns])
        levels = [move.at(length_ns, v).item() for move, v in zip(pair, levels, strict=True)]
        start_ns, dominant = end_ns, not dominant
        pair = moves(scope, sender, dominant=dominant)


def _with_senders(
    times_ns: Iterable[float], bit_ns: float, scope: Scope
) -> Iterator[tuple[float, Transceiver]]:
    """Everything up to the next idle bus is drawn as the sender's, ACK and flags too."""
    burst: list[float] = []
    for time_ns in times_ns:
        if burst and not len(burst) % 2 and time_ns - burst[-1] > _IDLE_BITS * bit_ns:
            sender = scope.senders.get(_identifier(burst, bit_ns), Transceiver())
            yield from ((edge_ns, sender) for edge_ns in burst)
            burst = []
        burst.append(time_ns)
    yield from ((edge_ns, Transceiver()) for edge_ns in burst)


def _identifier(edges_ns: list[float], bit_ns: float) -> int:
    wire = bits = ""
    for place in range(_HEADER_BITS):
        level = "10"[bisect_right(edges_ns, edges_ns[0] + (place + 0.7) * bit_ns) % 2]
        bits += level * (not wire.endswith(("00000", "11111")))
        wire += level
    bits = bits.ljust(32, "1")  # a hold or a flag ends it early
    return int(bits[1:12] + bits[14:32] * (bits[13] == "1"), 2)
