"""The two protocol decoders, for PulseView, sigrok-cli and DSView."""

import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from subprocess import CompletedProcess
from types import ModuleType

import canwire_can
import canwire_canopen
from canwire.hosts.folders import sigrok_decoders
from canwire.hosts.part import Part, Trouble, read_files
from canwire.hosts.programs import Program, complaint
from canwire_can.events import Frame

SIGROK_CLI = Program(
    name="sigrok-cli",
    folders=(
        r"$PROGRAMFILES\sigrok\sigrok-cli",
        r"${PROGRAMFILES(X86)}\sigrok\sigrok-cli",
        "/Applications/sigrok-cli.app/Contents/MacOS",
    ),
    sources={
        "linux": "on Debian and Ubuntu: sudo apt install sigrok-cli",
        "darwin": "brew install sigrok-cli",
        "win32": "from sigrok.org/wiki/Downloads",
    },
)

_HEARTBEAT = Frame(0, "", 0x705, b"\x05")
_MEANING = "node 5 heartbeat operational"
_CAN = "canwire_can:can_rx=CAN_RX"


def _run(folder: Path, *arguments: str | Path) -> CompletedProcess[str]:
    # The usual folder is not named, since sigrok must find that by itself.
    moved = {} if folder.parent == sigrok_decoders() else {"SIGROKDECODE_DIR": str(folder.parent)}
    return SIGROK_CLI.run(*arguments, **moved)


def _decode(folder: Path, *arguments: str) -> tuple[str, str]:
    """What sigrok-cli makes of one heartbeat, and what it complains of."""
    from canwire.synth import synthesize
    from canwire.synth.scenario import parse_scenario

    scenario = parse_scenario({"frame": [{"id": _HEARTBEAT.id, "data": _HEARTBEAT.data.hex()}]})
    with tempfile.TemporaryDirectory(prefix="canwire-") as scratch:
        capture = Path(scratch, "heartbeat.sr")
        synthesize(scenario, capture)
        done = _run(folder, "-i", capture, *arguments)
    if f"'{folder.name}' not found" in done.stderr and "srd:" not in done.stderr:
        raise Trouble(
            f"sigrok-cli does not look in {folder.parent}",
            "set SIGROKDECODE_DIR to that folder, or give install a --dest where it does look",
        )
    return done.stdout, complaint(done)


def _prove(folder: Path, stack: str, expected: str) -> None:
    output, said = _decode(folder, "-P", stack, "-A", folder.name)
    if expected not in output:
        raise Trouble(
            f"sigrok-cli did not decode the test frame: {said}",
            "use libsigrokdecode 0.5 or later (sigrok-cli --version), and remove other copies "
            f"of {folder.name} from the folders that sigrok-cli -l 5 -L names",
        )
    # -P loads one decoder by name. PulseView's menu, like -L, has what a walk of the folders finds.
    done = _run(folder, "-L")
    if not re.search(rf"^ +{folder.name} ", done.stdout, re.M):
        raise Trouble(
            "it decodes, but is not in the list of sigrok-cli -L, so PulseView will not offer it"
            + (f": {complaint(done)}" if folder.name in done.stderr else ""),
            "remove older copies of canwire's decoders, and any other decoder that imports "
            f"{folder.name}, from the folders that sigrok-cli -l 5 -L names",
        )


def _prove_can(folder: Path) -> str:
    _prove(folder, _CAN, _HEARTBEAT.id_text)
    return f"sigrok-cli lists it, and decoded the test frame, ID {_HEARTBEAT.id_text}"


def _prove_canopen(folder: Path) -> str:
    _prove(folder, f"{_CAN},canwire_canopen", _MEANING)
    return f'sigrok-cli lists it, and read that as "{_MEANING}"'


def _decoder(package: ModuleType, title: str, prove: Callable[[Path], str]) -> Part:
    source = Path(package.__path__[0])
    return Part(
        name=package.__name__,
        title=title,
        folder=lambda: sigrok_decoders() / package.__name__,
        # Source only: the host's Python is not ours, and could not load our compiled modules.
        files=lambda: read_files(source, "**/*.py"),
        prove=prove,
        source=source,
        is_decoder=True,
    )


CAN_DECODER = _decoder(canwire_can, "CAN decoder", _prove_can)
CANOPEN_DECODER = _decoder(canwire_canopen, "CANopen decoder", _prove_canopen)
