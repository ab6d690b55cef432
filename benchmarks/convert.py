"""Times `canwire convert` and the sigrok decoder beside sigrok's own `can` decoder.

    python benchmarks/convert.py [--frames 40000] [--keep FOLDER]

The capture has back-to-back frames of 8 random bytes, at 500 kbit/s and 24 MS/s. Every figure is a
whole process. The short ones are the median of five runs.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from common import CANWIRE, interpreted_copy, machine, median_run, run

import canwire
from canwire.synth import synthesize
from canwire.synth.scenario import parse_scenario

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


def show(title, result, stock=None):
    factor = f"  {stock.wall_s / result.wall_s:5.1f} times as fast as stock" if stock else ""
    print(f"{title:44}{result}{factor}", flush=True)


def main(folder, count):
    busy = capture(folder / f"busy-{count}.sr", count)
    longer = capture(folder / f"busy-{4 * count}.sr", 4 * count)
    fd = capture(folder / f"fd-{count // 2}.sr", count // 2, format="fd", random=64)
    idle = capture(folder / "idle.sr", 8, gap="1s")
    with tempfile.TemporaryDirectory() as plain:
        interpreted_copy(plain)
        decoders = Path(plain, "decoders")
        shutil.copytree(Path(plain, "canwire_can"), decoders / "canwire_can")
        print(machine())
        stock = run("sigrok-cli", "-i", busy, "-P", STOCK)
        show(f"sigrok-cli -P can, {count:,} frames", stock)
        show("canwire convert", median_run(5, *CANWIRE, "convert", busy), stock)
        for library in ("isal.isal_zlib", "zlib"):
            result = median_run(5, sys.executable, "-c", INFLATE, busy, library)
            show(f"only inflating, with {library}", result, stock)
        show(
            "canwire convert, interpreted", run(*CANWIRE, "convert", busy, PYTHONPATH=plain), stock
        )
        show("canwire analyze", median_run(3, *CANWIRE, "analyze", busy), stock)
        show(f"canwire convert, {4 * count:,} frames", median_run(3, *CANWIRE, "convert", longer))
        show(
            f"canwire convert, {count // 2:,} FD frames of 64",
            median_run(5, *CANWIRE, "convert", fd),
        )

        ours = {"SIGROKDECODE_DIR": decoders}
        result = run("sigrok-cli", "-i", busy, "-P", "canwire_can", **ours)
        show("sigrok-cli -P canwire_can, interpreted", result, stock)
        stock = run("sigrok-cli", "-i", idle, "-P", STOCK)
        show("sigrok-cli -P can, 8 frames in 8 s", stock)
        show(
            "sigrok-cli -P canwire_can, the same",
            run("sigrok-cli", "-i", idle, "-P", "canwire_can", **ours),
            stock,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=40_000)
    parser.add_argument("--keep", type=Path, help="keep the captures here, for the next run")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments.keep or Path(scratch), arguments.frames)
