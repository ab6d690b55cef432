"""A home folder of its own, so that no test sees or touches the real one."""

import subprocess

from tests.support import tool

_FOLDER_VARIABLES = (
    "XDG_CONFIG_HOME",
    "XDG_DATA_HOME",
    "SIGROKDECODE_DIR",
    "WIRESHARK_CONFIG_DIR",
    "WIRESHARK_APPDATA",
    "APPDATA",
    "LOCALAPPDATA",
    "PYTHONDONTWRITEBYTECODE",
)


def move_home(monkeypatch, folder):
    folder.mkdir(exist_ok=True)
    for name in _FOLDER_VARIABLES:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(folder))
    monkeypatch.setenv("USERPROFILE", str(folder))
    return folder


def listing(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*"))


def tshark(*arguments):
    """Its lines of output. Any complaint, as about a preference or a colour rule, fails."""
    command = [tool("tshark"), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    assert [line for line in done.stderr.splitlines() if "Running as user" not in line] == []
    assert done.returncode == 0
    return done.stdout.splitlines()
