"""The Lua plugin and the profile, for Wireshark and tshark."""

import os
import tempfile
from pathlib import Path
from subprocess import CompletedProcess

from canwire.hosts.folders import wireshark_configuration, wireshark_plugins
from canwire.hosts.part import Part, Trouble, read_files
from canwire.hosts.programs import Program, complaint
from canwire_can.events import Finding, Frame
from canwire_can.pcapng import PcapngEncoder
from canwire_wireshark import PLUGIN_FILE, PROFILE_FOLDER, PROFILE_NAME

TSHARK = Program(
    name="tshark",
    folders=(r"$PROGRAMFILES\Wireshark", "/Applications/Wireshark.app/Contents/MacOS"),
    sources={
        "linux": "on Debian and Ubuntu: sudo apt install tshark",
        "darwin": "it comes with Wireshark, from wireshark.org",
        "win32": "it comes with Wireshark, from wireshark.org",
    },
)

_FILTER = 'canwire.kind == "sync-late"'


def _dissect(*arguments: str) -> CompletedProcess[str]:
    """Runs tshark on a file that holds one late SYNC."""
    sync = Frame(0, "can", 0x080)
    encoder = PcapngEncoder()
    encoder.add(sync)
    encoder.add(Finding(0, "can", "sync-late", "a test", frame=sync))
    with tempfile.TemporaryDirectory(prefix="canwire-") as scratch:
        capture = Path(scratch, "sync.pcapng")
        capture.write_bytes(encoder.finish())
        return TSHARK.run("-n", "-r", capture, "-T", "fields", *arguments)


def _prove_plugin(folder: Path) -> str:
    done = _dissect("-Y", _FILTER, "-e", "frame.number")
    if PLUGIN_FILE.name in done.stderr:
        raise Trouble(
            f"tshark fails on the plugin: {complaint(done)}",
            f"remove other copies of {PLUGIN_FILE.name}; tshark -G plugins lists them",
        )
    if "1" not in done.stdout.splitlines():
        raise _why_not_loaded(folder, complaint(done))
    return f"tshark found the test packet with {_FILTER}"


def _why_not_loaded(folder: Path, said: str) -> Trouble:
    version = " ".join(TSHARK.run("--version").stdout.split())
    if not version:
        return Trouble(f"tshark does not run: {said}", "install Wireshark again")
    if "without Lua" in version or "-Lua" in version.split():
        return Trouble(
            "this Wireshark was built without Lua",
            'install a build with Lua, or filter with frame.comment contains "sync-late"',
        )
    for line in TSHARK.run("-G", "folders").stdout.splitlines():
        label, _, searched = (cell.strip() for cell in line.partition(":"))
        if label == "Personal Lua Plugins" and Path(searched).resolve() != folder.resolve():
            return Trouble(
                f"tshark looks for plugins in {searched}", f"copy {folder / PLUGIN_FILE.name} there"
            )
    switch_on = "set enable_lua = true in Wireshark's init.lua"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        return Trouble(
            "tshark does not load the plugin; run as root, it may refuse a user's Lua",
            f"run canwire install and Wireshark as an ordinary user; or else {switch_on}",
        )
    return Trouble(
        f"tshark does not use the plugin: {said}",
        f"{switch_on}, and tick canwire under Analyze > Enabled Protocols",
    )


def _prove_profile(folder: Path) -> str:
    done = _dissect("-C", PROFILE_NAME, "-e", "canopen.function_code")
    if done.returncode:
        raise Trouble(
            f"tshark does not take the profile: {complaint(done)}",
            f"copy {folder} into profiles/ of the personal configuration (tshark -G folders)",
        )
    if any(line.startswith("0x") for line in done.stdout.splitlines()):
        return f"tshark -C {PROFILE_NAME} decoded it as CANopen"
    if (folder / "decode_as_entries").read_bytes() != PROFILE.files()["decode_as_entries"]:
        return f"tshark -C {PROFILE_NAME} runs, with your own choice under Decode As"
    raise Trouble(
        "with the profile, tshark does not decode CANopen",
        "tick CANopen under Analyze > Enabled Protocols",
    )


PLUGIN = Part(
    name="canwire_plugin",
    title="Wireshark plugin",
    folder=wireshark_plugins,
    files=lambda: {PLUGIN_FILE.name: PLUGIN_FILE.read_bytes()},
    prove=_prove_plugin,
    source=PLUGIN_FILE.parent,
)
PROFILE = Part(
    name="canwire_profile",
    title="Wireshark profile",
    folder=lambda: wireshark_configuration() / "profiles" / PROFILE_NAME,
    files=lambda: read_files(PROFILE_FOLDER, "*"),
    prove=_prove_profile,
    source=PROFILE_FOLDER,
    editable=True,
    volatile=frozenset({"recent"}),
)
