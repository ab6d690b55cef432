"""Times `canwire convert` and the sigrok decoder beside sigrok's own `can` decoder.

    python benchmarks/convert.py [--frames 40000] [--keep FOLDER]

The capture has back-to-back frames of 8 random bytes, at 500 kbit/s and 24 MS/s. On the sick bus,
most tries fail. Every figure is a whole process. The best of three rounds counts.
"""

import argparse
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

from common import CANWIRE, best_of, interpreted_copy, run

import canwire
from canwire.synth import synthesize
from canwire.synth.scenario import parse_scenario

ROUNDS = 3
STOCK = "can:nominal_bitrate=500000"
INFLATE = """
import sys, zipfile
from importlib import import_module
zipfile.zlib = import_module(sys.argv[2])
zipfile.crc32 = zipfile.zlib.crc32
with zipfile.ZipFile(sys.argv[1]) as archive:
    for name in archive.namelist():
        with archive.open(name) as member:
            while member.read(1 << 20): pass
"""


def capture(path, count, **keys):
    """Makes the capture unless it was kept, and checks that all of it decodes."""
    if not path.exists():
        frames = [
            {"id": 0x123 + 0x55 * n, "random": 8, "count": count // 8, **keys} for n in range(8)
        ]
        synthesize(parse_scenario({"frame": frames}), path)
    if [event.type for event in canwire.read(path)] != ["frame"] * (count // 8 * 8):
        sys.exit(f"{path} does not decode to {count} frames")
    return path


def sick_capture(path, tries):
    """Nine tries in ten are destroyed, in four ways, and flagged."""
    if not path.exists():
        count, faults = tries // 40, ("stuff-error", "crc-error", "no-ack", "form-error")
        hit = {"random": 8, "count": count, "fault_at": list(range(1, count + 1)), "tries": 9}
        frames = [{"id": 0x123 + 0x55 * n, "fault": kind, **hit} for n, kind in enumerate(faults)]
        synthesize(parse_scenario({"frame": frames}), path)
    return path


def main(folder, count):
    busy = capture(folder / f"busy-{count}.sr", count)
    longer = capture(folder / f"busy-{4 * count}.sr", 4 * count)
    fd = capture(folder / f"fd-{count // 2}.sr", count // 2, format="fd", random=64)
    idle = capture(folder / "idle.sr", 8, gap="1s")
    sick = sick_capture(folder / f"sick-{count}.sr", count)
    with tempfile.TemporaryDirectory() as plain:
        interpreted_copy(plain)
        decoders = Path(plain, "decoders")
        shutil.copytree(Path(plain, "canwire_can"), decoders / "canwire_can")
        convert, inflate = partial(run, *CANWIRE, "convert"), (sys.executable, "-c", INFLATE, busy)
        stock = partial(run, "sigrok-cli", "-P", STOCK, "-i")
        ours = partial(run, "sigrok-cli", "-P", "canwire_can", "-i", SIGROKDECODE_DIR=decoders)
        on_the_busy_bus = {
            "sigrok-cli -P can": partial(stock, busy),
            "canwire convert": partial(convert, busy),
            "only inflating, with isal": partial(run, *inflate, "isal.isal_zlib"),
            "only inflating, with zlib": partial(run, *inflate, "zlib"),
            "canwire analyze": partial(run, *CANWIRE, "analyze", busy),
            "canwire convert, interpreted": partial(convert, busy, PYTHONPATH=plain),
            "sigrok-cli -P canwire_can, interpreted": partial(ours, busy),
        }
        jobs = on_the_busy_bus | {
            f"canwire convert, {4 * count:,} frames": partial(convert, longer),
            f"canwire convert, {count // 2:,} FD frames of 64": partial(convert, fd),
            f"canwire convert, {count:,} tries, sick": partial(convert, sick),
            f"canwire analyze, {count:,} tries, sick": partial(run, *CANWIRE, "analyze", sick),
            "sigrok-cli -P can, 8 frames in 8 s": partial(stock, idle),
            "sigrok-cli -P canwire_can, 8 frames in 8 s": partial(ours, idle),
        }
        best = best_of(jobs, ROUNDS)
    stock_s = best["sigrok-cli -P can"].wall_s
    for title, result in best.items():
        factor = f"  {stock_s / result.wall_s:5.1f} times as fast as the first"
        print(f"{title:44}{result}{factor * (title in on_the_busy_bus)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=40_000)
    parser.add_argument("--keep", type=Path, help="keep the captures here, for the next run")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments.keep or Path(scratch), arguments.frames)
