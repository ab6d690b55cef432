"""Prints the requirements of pyproject.toml, with those of the extras that are named.

--oldest pins each to its lower bound. --windows chooses those that Windows needs, which pip cannot
do from another system. --build adds what setup.py needs.
"""

import argparse
import tomllib
from collections.abc import Iterator
from pathlib import Path

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

WINDOWS = {
    "os_name": "nt",
    "sys_platform": "win32",
    "platform_system": "Windows",
    "platform_machine": "AMD64",
}


def requirements(extras: list[str], *, oldest: bool, windows: bool, build: bool) -> Iterator[str]:
    path = Path(__file__).parent.parent / "pyproject.toml"
    settings = tomllib.loads(path.read_text("utf-8"))
    project = settings["project"]
    lines = project["dependencies"] + settings["build-system"]["requires"] * build
    lines += [line for extra in extras for line in project["optional-dependencies"][extra]]
    for wanted in map(Requirement, lines):
        if wanted.marker and not wanted.marker.evaluate(WINDOWS if windows else None):
            continue
        wanted.marker = None
        bounds = [each.version for each in wanted.specifier if each.operator == ">="]
        if oldest and bounds:
            wanted.specifier = SpecifierSet(f"=={bounds[0]}")
        yield str(wanted)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("extras", nargs="*")
    for flag in ("--oldest", "--windows", "--build"):
        parser.add_argument(flag, action="store_true")
    print("\n".join(requirements(**vars(parser.parse_args()))))
