"""Times `canwire analyze` on a CANopen log of a million frames, and on ten times as many.

    python benchmarks/analysis_log.py [--frames 1000000] [--factor 10]

The network has 16 nodes at 500 kbit/s, with SYNC, PDOs at four rates, heartbeats, SDO traffic and
a fault every few seconds. Time should grow with the frames, and memory not at all. Each run is a
new process, and reading the log is included.
"""

import argparse
import random
import tempfile
from collections.abc import Iterator
from itertools import count, islice
from pathlib import Path

from common import CANWIRE, Run, run

NODES = range(1, 17)
SYNC_S = 0.02
# base identifier: every so many SYNCs
PDOS = {0x180: 1, 0x280: 5, 0x380: 20, 0x200: 2}


def cycle(slot: int, chance: random.Random) -> Iterator[tuple[int, bytes]]:
    yield 0x080, bytes([slot % 200 + 1])
    for base, every in PDOS.items():
        for node in NODES:
            if (slot + node) % every == 0 and chance.random() > 1e-4:
                yield base + node, chance.randbytes(2) + bytes(6)
    for node in NODES:
        if (slot + node) % 25 == 0:
            yield 0x700 + node, b"\x05"
    if slot % 4 == 0:
        node = chance.choice(NODES)
        yield 0x600 + node, bytes.fromhex("4000200100000000")
        yield 0x580 + node, bytes.fromhex("43002001") + chance.randbytes(4)


def lines() -> Iterator[str]:
    chance = random.Random(1)
    for slot in count():
        late_s = 0.004 if chance.random() < 0.002 else chance.uniform(0, 0.0002)
        time_s = 1_700_000_000 + slot * SYNC_S + late_s
        for identifier, data in cycle(slot, chance):
            yield f"({time_s:.6f}) can0 {identifier:03X}#{data.hex().upper()}\n"
            time_s += 0.00025


def analyze(log: Path, *options: str) -> tuple[str, Run]:
    """The verdict, and what it took."""
    with tempfile.TemporaryFile("w+") as summary:
        result = run(*CANWIRE, "analyze", log, "--bitrate", "500k", *options, stdout=summary)
        summary.seek(0)
        return summary.readline().strip(), result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=1_000_000, help="the usual size")
    parser.add_argument("--factor", type=int, default=10, help="of the large run; 1 leaves it out")
    arguments = parser.parse_args()
    print("| Frames | Output | Clock (s) | CPU (s) | Peak (MB) | Verdict |")
    print("|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "network.log"
        for frames in sorted({arguments.frames, arguments.factor * arguments.frames}):
            with log.open("w") as file:
                file.writelines(islice(lines(), frames))
            runs: dict[str, list[str]] = {"summary": []}
            if frames == arguments.frames:
                runs["pcapng"] = ["-o", str(log.with_suffix(".pcapng"))]
            for name, options in runs.items():
                verdict, result = analyze(log, *options)
                figures = f"{result.wall_s:.1f} | {result.cpu_s:.1f} | {result.peak_mb:.0f}"
                print(f"| {frames:,} | {name} | {figures} | {verdict} |", flush=True)


if __name__ == "__main__":
    main()
