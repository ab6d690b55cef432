"""Times `canwire analyze` and `convert` on a CANopen log, beside tshark, which only lists it.

    python benchmarks/canopen_log.py [--frames 300000]

Eight drives are set up over SDO. Then each 10 ms brings a SYNC, and three PDOs for each drive,
and now and then heartbeats and an SDO read. Positions and speeds differ in every cycle. Each run is
a new process, start-up included. The best of five rounds counts.
"""

import argparse
import struct
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import count, islice
from pathlib import Path

from common import CANWIRE, best_of, run

NODES = range(1, 9)
MAPPINGS = {
    0x1A00: (0x60410010, 0x60640020, 0x60610008),
    0x1A01: (0x606C0020, 0x60770010),
    0x1600: (0x60400010, 0x607A0020),
}
ROUNDS = 5

Sent = tuple[int, bytes]


def sdo_read(node: int, index: int, value: int) -> Iterator[Sent]:
    yield 0x600 + node, struct.pack("<BHBI", 0x40, index, 0, 0)
    yield 0x580 + node, struct.pack("<BHBI", 0x43, index, 0, value)


def sdo_write(node: int, index: int, subindex: int, value: int) -> Iterator[Sent]:
    yield 0x600 + node, struct.pack("<BHBI", 0x23 if subindex else 0x2F, index, subindex, value)
    yield 0x580 + node, struct.pack("<BHBI", 0x60, index, subindex, 0)


def start_up() -> Iterator[Sent]:
    for node in NODES:
        yield 0x700 + node, b"\0"
        yield from sdo_read(node, 0x1000, 402)
        for index, words in MAPPINGS.items():
            for subindex, word in enumerate(words, 1):
                yield from sdo_write(node, index, subindex, word)
            yield from sdo_write(node, index, 0, len(words))
    yield 0x000, b"\1\0"


def cycle(number: int) -> Iterator[Sent]:
    yield 0x080, bytes([number % 200 + 1])
    for node in NODES:
        position = number * node - 50_000
        yield 0x180 + node, struct.pack("<Hib", 0x0637, position, 8)
        yield 0x280 + node, struct.pack("<ih", position % 3001 - 1500, number % 400 - 200)
        yield 0x200 + node, struct.pack("<Hi", 0x000F, position + node)
        if number % 10 == node:
            yield 0x700 + node, b"\5"
    if number % 2:
        yield from sdo_read(NODES[number // 2 % len(NODES)], 0x6079, 48_000 + number % 97)


def lines() -> Iterator[str]:
    for number in count():
        for at, (identifier, data) in enumerate(cycle(number) if number else start_up()):
            seconds = 1_700_000_000 + number / 100 + at * (250e-6 if number else 10e-6)
            yield f"({seconds:.6f}) can0 {identifier:03X}#{data.hex().upper()}\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=300_000)
    frames = parser.parse_args().frames
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "drives.log")
        with log.open("w") as file:
            file.writelines(islice(lines(), frames))
        commands = {
            "tshark": ("tshark", "-r", log, "-d", "can.subdissector,canopen"),
            "canwire analyze": (*CANWIRE, "analyze", log),
            "canwire analyze --bitrate 1M": (*CANWIRE, "analyze", log, "--bitrate", "1M"),
            "canwire convert --no-canopen": (*CANWIRE, "convert", log, "--no-canopen"),
            "canwire convert": (*CANWIRE, "convert", log),
        }
        best = best_of({title: partial(run, *words) for title, words in commands.items()}, ROUNDS)
        named = log.with_suffix(".pcapng").read_bytes().count(b"Statusword=Operation enabled")
    for title, result in best.items():
        print(f"{title:30}{result}  {result.wall_s / best['tshark'].wall_s:4.2f} times tshark's")
    print(f"{named:,} packet comments name a status word")


if __name__ == "__main__":
    main()
