"""What the benchmarks share: timing a whole process, and saying on which machine."""

import os
import platform
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import canwire
import canwire_can
import canwire_canopen
import canwire_export

CANWIRE = (sys.executable, "-P", "-m", "canwire")

# A child's peak memory starts from that of its parent, so a small process goes between.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
figures = time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss
os.write(int(sys.argv[1]), " ".join(map(str, figures)).encode())
sys.exit(status != 0)
"""


@dataclass(frozen=True)
class Run:
    wall_s: float
    cpu_s: float
    peak_mb: float

    def __str__(self):
        return f"{self.wall_s:7.2f} s  {self.cpu_s:7.2f} s CPU  {self.peak_mb:4.0f} MB"


def run(*command, stdin=None, stdout=subprocess.DEVNULL, **environment):
    """Runs a command to its end, start-up included. A failure ends the benchmark."""
    reader, writer = os.pipe()
    done = subprocess.run(
        [sys.executable, "-S", "-c", _LAUNCHER, str(writer), *map(str, command)],
        env=os.environ | {name: str(value) for name, value in environment.items()},
        stdin=stdin,
        stdout=stdout,
        stderr=subprocess.PIPE,
        pass_fds=[writer],
        check=False,
    )
    os.close(writer)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed: {done.stderr.decode()}")
    with os.fdopen(reader) as figures:
        wall_s, cpu_s, peak = map(float, figures.read().split())
    return Run(wall_s, cpu_s, peak / (2**20 if sys.platform == "darwin" else 2**10))


def best_of(jobs, rounds):
    """The jobs take turns, since speed drifts. Gives each one's quickest run, by its title."""
    print(machine(), flush=True)
    turns = zip(*([job() for job in jobs.values()] for _ in range(rounds)), strict=True)
    return {
        title: min(runs, key=lambda one: one.wall_s)
        for title, runs in zip(jobs, turns, strict=True)
    }


def interpreted_copy(folder):
    """Copies the installed packages without their compiled modules, for use as a search path."""
    leave_out = shutil.ignore_patterns("*.so", "*.pyd")
    for package in (canwire, canwire_can, canwire_canopen, canwire_export):
        source = Path(package.__file__).parent
        shutil.copytree(source, Path(folder, source.name), ignore=leave_out)
    return folder


def machine():
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = models[0] if models else platform.machine()
    version = subprocess.check_output([*CANWIRE, "--version"], text=True).strip()
    return (
        f"{version}, Python {platform.python_version()}, {processor}, {os.cpu_count()} cores, "
        f"{time.strftime('%Y-%m-%d')}"
    )
