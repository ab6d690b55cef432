"""Where sigrok and Wireshark look for a user's own files, on each system."""

import os
import sys
from pathlib import Path


def is_windows() -> bool:
    return sys.platform == "win32"


def _variable(name: str, default: Path) -> Path:
    return Path(os.environ.get(name) or default)


def sigrok_decoders() -> Path:
    """libsigrokdecode asks GLib for the user's data folder, which on macOS is as on Linux."""
    if is_windows():
        data = _variable("LOCALAPPDATA", Path.home() / "AppData" / "Local")
    else:
        data = _variable("XDG_DATA_HOME", Path.home() / ".local" / "share")
    return data / "libsigrokdecode" / "decoders"


def wireshark_configuration() -> Path:
    if is_windows():
        roaming = _variable("APPDATA", Path.home() / "AppData" / "Roaming")
        usual = _variable("WIRESHARK_APPDATA", roaming / "Wireshark")
    else:
        usual = _variable("XDG_CONFIG_HOME", Path.home() / ".config") / "wireshark"
        # Wireshark reads the old folder only while there is no new one. To make the new one
        # would hide all the user's settings.
        old = Path.home() / ".wireshark"
        if old.is_dir() and not usual.is_dir():
            usual = old
    return _variable("WIRESHARK_CONFIG_DIR", usual)


def wireshark_plugins() -> Path:
    if is_windows():
        return wireshark_configuration() / "plugins"
    return Path.home() / ".local" / "lib" / "wireshark" / "plugins"
