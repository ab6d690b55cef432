"""Finds and runs a host program."""

import os
import shutil
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from canwire.hosts.part import Trouble

_PATIENCE_S = 60


@dataclass(frozen=True, kw_only=True)
class Program:
    name: str
    folders: tuple[str, ...]
    """Where its installers put it without adding it to PATH. Variables are expanded."""
    sources: Mapping[str, str]
    """How to get it, by `sys.platform`."""

    def find(self) -> str:
        elsewhere = os.pathsep.join(map(os.path.expandvars, self.folders))
        path = shutil.which(self.name) or shutil.which(self.name, path=elsewhere)
        if path is None:
            source = self.sources.get(sys.platform, self.sources["linux"])
            raise Trouble(
                f"its files are in place, but {self.name} is not there to try them",
                f"install {self.name} ({source}), or add its folder to PATH",
            )
        return path

    def run(self, *arguments: str | Path, **variables: str) -> subprocess.CompletedProcess[str]:
        done = self.run_binary(*arguments, **variables)
        out, err = (
            data.decode(errors="replace").replace("\r\n", "\n")
            for data in (done.stdout, done.stderr)
        )
        return subprocess.CompletedProcess(done.args, done.returncode, out, err)

    def run_binary(
        self, *arguments: str | Path, **variables: str
    ) -> subprocess.CompletedProcess[bytes]:
        command = [self.find(), *map(str, arguments)]
        try:
            return subprocess.run(
                command,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                env=os.environ | variables,
                timeout=_PATIENCE_S,
                check=False,
            )
        except subprocess.TimeoutExpired:
            cause = f"{command[0]} gave no answer in {_PATIENCE_S} s"
        except OSError as error:
            cause = f"{command[0]} does not start ({error.strerror})"
        raise Trouble(cause, f"install {self.name} again")


def complaint(done: subprocess.CompletedProcess[str]) -> str:
    """The start of what a program said on standard error, as one line."""
    lines = [line.strip() for line in done.stderr.splitlines()]
    told = [line for line in lines if line and not line.startswith("Running as user")]
    return " ".join(told[:2]) or f"no message, status {done.returncode}"
