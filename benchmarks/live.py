"""Follows a fully loaded 1 Mbit/s bus at 24 MS/s with `canwire monitor`, on one core (Linux).

    python benchmarks/live.py [--seconds 60]

A stand-in for sigrok-cli, on another core, sends eight channels at the pace of a real analyzer, one
of them back-to-back frames. `monitor` detects channel and rate, runs every check and records. It
has kept up if the recording holds every frame that was sent. The CPU time includes start-up and
the stand-in's own.
"""

import argparse
import logging
import os
import sys
import tempfile
import zipfile
from pathlib import Path

from common import CANWIRE, machine, run

import canwire
from canwire.synth import synthesize
from canwire.synth.scenario import parse_scenario

SAMPLERATE = 24_000_000
METADATA = "[device 1]\nsamplerate=24 MHz\nunitsize=1\n" + "".join(
    f"probe{n + 1}=D{n}\n" for n in range(8)
)
STAND_IN = """#!{python} -S
import itertools, os, shutil, sys, time
os.sched_setaffinity(0, [{core}])
if "-o" in sys.argv:
    shutil.copy({trial!r}, sys.argv[-1])
    sys.exit()
if "--continuous" not in sys.argv:  # it is asked for its options, and for a trial
    if "--samples" in sys.argv:
        sys.stdout.buffer.write(bytes(int(sys.argv[sys.argv.index("--samples") + 1])))
    sys.exit()
with open({samples!r}, "rb") as file:
    samples = memoryview(file.read())
size = 1 << 18  # about what an fx2lafw hands over at once
pieces = [samples[start : start + size] for start in range(0, len(samples), size)]
due_s = time.monotonic()
for piece in itertools.chain(*[pieces] * {rounds}, itertools.repeat(b"\\1" * size)):
    due_s += len(piece) / {samplerate}
    time.sleep(max(0, due_s - time.monotonic()))
    sys.stdout.buffer.write(piece)
"""
LONG = [{"id": 0x123 + 0x55 * n, "random": 8, "count": 250} for n in range(8)]
SHORT = [{"id": 0x123 + 0x55 * n, "count": 600} for n in range(8)]
CYCLE = [
    {"id": 0x080},
    *({"id": base + node, "random": 8} for base in (0x180, 0x280) for node in range(1, 21)),
    *({"id": 0x700 + node, "data": "05"} for node in range(1, 21)),
]


def count_frames(path):
    return sum(event.type == "frame" for event in canwire.read(path, canopen=False))


def follow(title, frames, seconds, folder, spare_core):
    session, trial, samples = folder / "round.sr", folder / "trial.sr", folder / "round.bin"
    scenario = parse_scenario({"samplerate": SAMPLERATE, "bitrate": "1M", "frame": frames})
    round_s = synthesize(scenario, session) / SAMPLERATE
    with zipfile.ZipFile(session) as archive, zipfile.ZipFile(trial, "w") as answer:
        chunks = [name for name in archive.namelist() if name.startswith("logic")]
        samples.write_bytes(b"".join(map(archive.read, chunks)))
        answer.writestr("metadata", METADATA)
    rounds = round(seconds / round_s)
    places = {"trial": str(trial), "samples": str(samples), "python": sys.executable}
    script = STAND_IN.format(core=spare_core, rounds=rounds, samplerate=SAMPLERATE, **places)
    (folder / "sigrok-cli").write_text(script)
    (folder / "sigrok-cli").chmod(0o755)
    recording = folder / "run.pcapng"
    options = ("--json", "-o", recording, "--until", f"{seconds + 1}s")
    path = f"{folder}{os.pathsep}{os.environ['PATH']}"
    result = run(*CANWIRE, "monitor", "sigrok:stand-in", *options, PATH=path)
    sent, recorded = rounds * count_frames(session), count_frames(recording)
    print(
        f"{title:22}{seconds:4} s of bus {result}  {result.cpu_s / seconds:4.0%} of the core  "
        f"{recorded:,} of {sent:,} frames",
        flush=True,
    )


def main(seconds):
    logging.disable()  # what reading a round back detects
    print(machine())
    cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, cores[:1])
    with tempfile.TemporaryDirectory() as name:
        for title, frames, length_s in (
            ("8 bytes a frame", LONG, seconds // 6),
            ("8 bytes a frame", LONG, seconds),
            ("no data, most frames", SHORT, seconds // 3),
            ("CANopen, 20 nodes", CYCLE * 40, seconds // 3),
        ):
            follow(title, frames, length_s, Path(name), cores[-1])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=int, default=60, help="length of the longest run")
    main(parser.parse_args().seconds)
