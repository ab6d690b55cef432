"""The launcher through which Wireshark captures from canwire's live sources."""

import re
import shlex
import sys
import tempfile
from pathlib import Path

from canwire.hosts.folders import is_windows, wireshark_configuration, wireshark_plugins
from canwire.hosts.part import Part, Trouble
from canwire.hosts.programs import complaint
from canwire.hosts.wireshark import TSHARK

# -P, so that no file in Wireshark's working folder is taken for a module.
_ARGUMENTS = "-P -m canwire.live.extcap"
_INTERFACE = "canwire-replay"
_MOVED_IN_VERSION = (4, 2)
_HEARTBEAT_ID = 0x705


def _folder() -> Path:
    """Except on Windows, Wireshark 4.2 moved it from the configuration to beside the plugins."""
    if is_windows() or _version() < _MOVED_IN_VERSION:
        return wireshark_configuration() / "extcap"
    return wireshark_plugins().parent / "extcap"


def _version() -> tuple[int, ...]:
    try:
        match = re.search(r"\b(\d+)\.(\d+)\.\d", TSHARK.run("--version").stdout)
    except Trouble:
        match = None
    return tuple(map(int, match.groups())) if match else _MOVED_IN_VERSION


def _files() -> dict[str, bytes]:
    """It names this Python, since Wireshark's PATH seldom leads to a virtual environment."""
    if is_windows():
        python = sys.executable.replace("%", "%%")
        script = f'@echo off\r\nchcp 65001 >nul\r\n"{python}" {_ARGUMENTS} %*\r\n'
        return {"canwire.bat": script.encode()}
    script = f'#!/bin/sh\nexec {shlex.quote(sys.executable)} {_ARGUMENTS} "$@"\n'
    return {"canwire": script.encode(errors="surrogateescape")}


def _prove(folder: Path) -> str:
    with tempfile.TemporaryDirectory(prefix="canwire-") as scratch:
        log = Path(scratch, "heartbeat.log")
        log.write_text(f"(1.000000) can {_HEARTBEAT_ID:X}#05\n", "ascii")
        choice = f"extcap.{_INTERFACE.replace('-', '_')}.file:{log}"
        done = TSHARK.run("-n", "-o", choice, "-i", _INTERFACE, "-T", "fields", "-e", "can.id")
    if {str(_HEARTBEAT_ID), f"0x{_HEARTBEAT_ID:08x}"} & set(done.stdout.split()):
        return f"tshark -i {_INTERFACE} captured the test frame"
    if "unknown preference" in done.stderr:
        raise Trouble(
            f"tshark does not list the interfaces in {folder}",
            "copy canwire from there to the extcap folder under Help > About Wireshark > Folders",
        )
    raise Trouble(
        f"tshark cannot capture from it: {complaint(done)}",
        "make sure that you may run dumpcap (on Debian and Ubuntu: join the group wireshark)",
    )


EXTCAP = Part(
    name="canwire_extcap",
    title="Wireshark extcap",
    folder=_folder,
    files=_files,
    prove=_prove,
    executable=True,
)
