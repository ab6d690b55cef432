"""Asks sigrok-cli what a logic analyzer will send, since raw samples do not tell."""

import configparser
import re
import subprocess
import tempfile
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from canwire.hosts.part import Trouble
from canwire.hosts.programs import complaint
from canwire.hosts.sigrok import SIGROK_CLI
from canwire.options.units import parse_rate
from canwire.readers.source import Source

# Most analyzers start at a rate far too low for CAN, and each has its own list of rates.
_USUAL_RATES = (24e6, 25e6, 20e6, 16e6, 10e6)
_TRIAL_SAMPLES = 4096


@dataclass(frozen=True, kw_only=True)
class Stream:
    command: Sequence[str]
    """Writes the samples to its standard output."""
    samplerate: float
    unitsize: int
    names: Mapping[int, str]
    """Of the logic channels, by their bit in a sample."""
    is_file: bool = False


def prepare(device: str, settings: Mapping[str, str], source: Source) -> Stream:
    """`device` is a driver with its options, as for `sigrok-cli -d`, or a file for its `-i`."""
    try:
        program = SIGROK_CLI.find()
    except Trouble as trouble:
        raise source.error(f"a logic analyzer needs sigrok-cli; {trouble.remedy}") from None
    if Path(device).is_file():
        return _from_file(program, str(Path(device).absolute()), source)
    if "samplerate" in settings:
        raise source.error("give the sample rate with --samplerate")
    rates = [source.options.samplerate] if source.options.samplerate else _USUAL_RATES
    for rate in rates:
        pairs = {"samplerate": f"{rate:.0f}", **settings}.items()
        arguments = ["-d", device, "-c", ":".join(map("=".join, pairs))]
        metadata, said = _trial(arguments, source.options.channel, source)
        if metadata or "option" not in said:
            break
    if not metadata:
        raise source.error(
            f"sigrok-cli cannot record from it ({said}); close PulseView, and check the plug, "
            f"--samplerate and --channel against sigrok-cli -d {device} --show"
        )
    return _from_device([program, *arguments], metadata, source)


def _run(source: Source, *arguments: str | Path) -> subprocess.CompletedProcess[str]:
    try:
        return SIGROK_CLI.run(*arguments)
    except Trouble as trouble:
        raise source.error(f"{trouble.cause}; plug the analyzer in again") from None


def _trial(
    arguments: Sequence[str], channels: Sequence[str], source: Source
) -> tuple[dict[str, str], str]:
    """Records a moment as a session file. Returns its metadata, and what sigrok-cli said."""
    chosen = ["-C", ",".join(channels)] if channels else []
    with tempfile.TemporaryDirectory(prefix="canwire-") as folder:
        path = Path(folder, "trial.sr")
        done = _run(source, *arguments, *chosen, "--samples", str(_TRIAL_SAMPLES), "-o", path)
        metadata = configparser.ConfigParser(interpolation=None, strict=False)
        try:
            with zipfile.ZipFile(path) as archive:
                metadata.read_string(archive.read("metadata").decode(errors="replace"))
            return dict(metadata["device 1"]), ""
        except (OSError, KeyError, zipfile.BadZipFile, configparser.Error):
            return {}, complaint(done).rstrip(".")


def _from_device(command: list[str], metadata: Mapping[str, str], source: Source) -> Stream:
    names = {int(key[5:]) - 1: name for key, name in metadata.items() if re.match(r"probe\d", key)}
    if not names or "unitsize" not in metadata:
        raise source.error("it sends no logic samples; choose a logic analyzer, or its channels")
    return Stream(
        command=[*command, "-C", ",".join(names.values()), "--continuous", "-O", "binary"],
        samplerate=_samplerate(metadata.get("samplerate"), source),
        unitsize=source.options.unitsize or int(metadata["unitsize"]),
        names=names,
    )


def _from_file(program: str, path: str, source: Source) -> Stream:
    done = _run(source, "-i", path, "--show")
    channels = re.findall(r"^- (.*): logic$", done.stdout, re.M)
    facts = dict(re.findall(r"^(Samplerate|Logic unitsize): (\d+)$", done.stdout, re.M))
    if not channels or "Logic unitsize" not in facts:
        raise source.error(
            f"sigrok-cli finds no logic samples in it ({complaint(done)}); leave out sigrok:"
        )
    return Stream(
        command=[program, "-i", path, "-O", "binary"],
        samplerate=source.options.samplerate or _samplerate(facts.get("Samplerate"), source),
        unitsize=source.options.unitsize or int(facts["Logic unitsize"]),
        names=dict(enumerate(channels)),
        is_file=True,
    )


def _samplerate(text: str | None, source: Source) -> float:
    try:
        return parse_rate(text)
    except ValueError:
        raise source.error("sigrok-cli tells no sample rate; check --samplerate") from None
