"""A wheel, with a compiler and without, and a git URL install and run outside the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.support import ROOT, tool

LEAVE_OUT = shutil.ignore_patterns(
    ".*", "build", "dist", "*.so", "*.pyd", "*.egg-info", "__pycache__"
)


def run(*command, **keywords):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, check=False, **keywords
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def new_environment(folder):
    """It sees our dependencies, pip and build tools, but not the checkout's canwire."""
    venv.create(folder, symlinks=True)
    packages = sysconfig.get_path("purelib", "venv", {"base": folder})
    Path(packages, "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    return folder / "bin"


@pytest.mark.parametrize(
    ("route", "receiver"), [("wheel", "compiled"), ("wheel", "interpreted"), ("git", "interpreted")]
)
def test_it_installs_and_runs(tmp_path, route, receiver):
    compiler = (
        {"CC": tool("cc"), "CFLAGS": "-O0 -g0"} if receiver == "compiled" else {"CC": "no-cc"}
    )
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment |= compiler
    source = shutil.copytree(ROOT, tmp_path / "source", ignore=LEAVE_OUT)
    if route == "wheel":  # by way of the source distribution
        run(sys.executable, "-m", "build", "--no-isolation", source, env=environment)
        (package,) = (source / "dist").glob("*.whl")
    else:
        git = (tool("git"), "-C", source, "-c", "user.name=test", "-c", "user.email=test@invalid")
        for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]):
            run(*git, *step)
        package = f"git+{source.as_uri()}"
    programs = new_environment(tmp_path / "environment")
    offline = (
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--no-cache-dir",
        "--ignore-installed",
    )
    run(programs / "python", "-m", "pip", "install", *offline, package, env=environment)
    shutil.rmtree(source)

    def canwire(*arguments):
        return run(
            programs / "canwire",
            *arguments,
            cwd=tmp_path,
            env=environment | {"HOME": str(tmp_path)},
        )

    assert f"({receiver} receiver)" in canwire("--version")
    canwire("convert", ROOT / "captures" / "faults.sr", "-o", "a.pcapng")
    assert "8 frames, 10 findings" in canwire("decode", "a.pcapng")
    canwire("analyze", ROOT / "captures" / "machine.sr", "--html", "a.html")
    canwire("install", "--dest", "decoders")
    assert (tmp_path / "decoders" / "canwire_canopen" / "profiles" / "cia402.py").exists()
