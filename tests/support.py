"""What tests of every part need: real captures, real tools, and the command line."""

import json
import os
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
REAL_CAPTURES = Path(os.environ.get("CANWIRE_CAPTURES", ROOT.parent / "shared" / "captures"))


def missing(reason):
    """Skips the test on a user's machine. CI must have everything, so there it fails."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def real(name):
    """The path of a third-party capture. They keep their own licences, so they live elsewhere."""
    if not REAL_CAPTURES.is_dir():
        missing("needs the third-party captures; set CANWIRE_CAPTURES to their folder")
    return REAL_CAPTURES / name


def real_names(pattern):
    """Names for `real`, to parametrize with. Without the captures, one name that skips."""
    names = sorted(str(path.relative_to(REAL_CAPTURES)) for path in REAL_CAPTURES.glob(pattern))
    return names or [pattern]


def tool(name):
    return shutil.which(name) or missing(f"needs {name}, which is not installed")


def interpreted_copy(folder, *packages):
    """Copies installed packages without their compiled modules, and returns the folder."""
    for name in packages:
        source = Path(import_module(name).__file__).parent
        shutil.copytree(source, folder / name, ignore=shutil.ignore_patterns("*.so", "*.pyd"))
    return folder


def run_canwire(*arguments, **keywords):
    command = [sys.executable, "-m", "canwire", *map(str, arguments)]
    keywords = {"capture_output": True, "text": True, "timeout": 120, **keywords}
    return subprocess.run(command, check=False, **keywords)


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]
