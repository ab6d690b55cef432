"""What Wireshark gets: a configuration profile and a Lua plugin."""

from pathlib import Path

PROFILE_NAME = "canwire"
PROFILE_FOLDER = Path(__file__).parent / "profile"
PLUGIN_FILE = Path(__file__).parent / "canwire.lua"
