"""Times every log reader at the usual size and at ten times that, with its peak memory.

    python benchmarks/log_readers.py [--frames 100000] [FORMAT ...]

Time should grow tenfold and memory not at all. Each file is read in a new process, and only the
reading is timed, in CPU seconds. The last column is python-can's reader on the usual size.
"""

import argparse
import random
import resource
import struct
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from canwire.capture import Capture
from canwire.options import Options
from canwire.output import write_events
from canwire_can import socketcan
from canwire_can.events import Frame

START_NS = 1_700_000_000 * 10**9
PYTHON_CAN_READS = ("log", "log.gz", "asc", "blf", "trc", "csv")


def frames(count: int) -> Iterator[Frame]:
    chance = random.Random(1)
    time_ns = START_NS
    for _ in range(count):
        time_ns += chance.randrange(200, 800) * 1000
        data = chance.randbytes(chance.choice((1, 2, 4, 8, 8, 8)))
        yield Frame(time_ns, "can0", chance.randrange(0x180, 0x580), data)


def clock(frame: Frame) -> str:
    return time.strftime("%H:%M:%S", time.gmtime(frame.time_ns // 10**9))


def micros(frame: Frame) -> int:
    return frame.time_ns // 1000 % 10**6


def spaced(frame: Frame) -> str:
    return frame.data.hex(" ").upper()


# The formats that canwire reads but does not write: a header, and a line for each frame.
TEXTS: dict[str, tuple[str, Callable[[Frame], str]]] = {
    "console": (
        "",
        lambda f: f" ({f.time_ns / 1e9:.6f})  can0  {f.id:03X}   [{f.dlc}]  {spaced(f)}",
    ),
    "busmaster": (
        "***BUSMASTER Ver 3.2.2***\n",
        lambda f: f"{clock(f)}:{micros(f) // 100:04} Rx 1 0x{f.id:X} s {f.dlc} {spaced(f)}",
    ),
    "ixxat": (
        "ASCII Trace IXXAT MiniMon V3\n",
        lambda f: f'"{clock(f)}.{micros(f) // 10_000:02}";"{f.id:X}";"Std";"";"{spaced(f)}"',
    ),
    "savvycan": (
        "Time Stamp,ID,Extended,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n",
        lambda f: f"{f.time_ns // 1000},{f.id:08X},false,0,{f.dlc},{f.data.hex(',')},",
    ),
    "table": (
        "No;Time (ms);CAN ID;Type;DLC;Data\n",
        lambda f: f"1;{(f.time_ns - START_NS) / 1e6:.3f};0x{f.id:X};Std;{f.dlc};{spaced(f)}",
    ),
    "crtd": ("", lambda f: f"{f.time_ns / 1e9:.6f} 1R11 {f.id:03X} {spaced(f)}"),
    "print": (
        "",
        lambda f: f"{clock(f)}.{micros(f):06} -> ID: 0x{f.id:X} DLC: {f.dlc} Data: {spaced(f)}",
    ),
    "two-clocks": (
        "",
        lambda f: f"({f.time_ns / 1e9 + 5 * (f.id & 1):.6f}) can0 {f.id:03X}#{f.data.hex()}",
    ),
    "boat": (
        "",
        lambda f: f"{clock(f)}:{micros(f) // 1000:03}:000, Rx, {f.dlc}, 0x{f.id:X}, {spaced(f)} ,",
    ),
}
FORMATS = (*PYTHON_CAN_READS, "pcap", "pcapng", "jsonl", *TEXTS)


def make(path: Path, name: str, count: int) -> None:
    if name in TEXTS:
        header, line_for = TEXTS[name]
        with path.open("w") as text:
            text.write(header)
            text.writelines(line_for(frame) + "\n" for frame in frames(count))
    elif name == "pcap":
        with path.open("wb") as file:
            file.write(struct.pack("<IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 65535, socketcan.LINKTYPE))
            for frame in frames(count):
                file.write(struct.pack("<4I", frame.time_ns // 10**9, micros(frame), 16, 16))
                file.write(socketcan.pack_frame(frame))
    else:
        write_events(frames(count), path, print)


def read(path: Path) -> tuple[int, float, float]:
    """Frames, seconds, and peak megabytes."""
    started = time.process_time()
    with Capture(path, Options(), lambda remark: None) as capture:
        count = sum(1 for _ in capture.received())
    seconds = time.process_time() - started
    return count, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def read_with_python_can(path: Path) -> float:
    import can

    started = time.process_time()
    for _ in can.LogReader(path):
        pass
    return time.process_time() - started


def row(name: str, usual: int, folder: Path, pool: ProcessPoolExecutor) -> str:
    path = folder / f"frames.{name}"
    results, other = [], "-"
    for count in (usual, 10 * usual):
        pool.submit(make, path, name, count).result()
        found, seconds, megabytes = pool.submit(read, path).result()
        if found != count:
            raise SystemExit(f"{name}: wrote {count} frames, read {found}")
        results.append((seconds, megabytes))
        if count == usual and name in PYTHON_CAN_READS:
            other = f"{pool.submit(read_with_python_can, path).result() / count * 1e6:.1f}"
    path.unlink()
    (small_s, small_mb), (large_s, large_mb) = results
    return (
        f"| {name} | {small_s:.2f} | {large_s:.2f} | {large_s / small_s:.1f} "
        f"| {small_mb:.0f} | {large_mb:.0f} | {large_s / usual * 1e5:.1f} | {other} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("formats", nargs="*", metavar="FORMAT", help=", ".join(FORMATS))
    parser.add_argument("--frames", type=int, default=100_000, help="the usual size")
    arguments = parser.parse_args()
    print("| Format | 1× (s) | 10× (s) | Ratio | 1× (MB) | 10× (MB) | µs a frame | python-can |")
    print("|---" * 8 + "|")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        for name in arguments.formats or FORMATS:
            print(row(name, arguments.frames, Path(folder), pool), flush=True)


if __name__ == "__main__":
    main()
