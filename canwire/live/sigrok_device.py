"""Asks sigrok-cli what a logic analyzer will send, since raw samples do not tell."""

import configparser
import re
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
from canwire.readers.waveforms.recognise import RAW_PREAMBLE

# Most analyzers start at a rate far too low for CAN, and each has its own list of rates.
_USUAL_RATES = (24e6, 25e6, 20e6, 16e6, 12e6, 10e6)
# What is said of a rate that is not in that list, or too fast for all the channels.
_REFUSED_RATE = re.compile(r"option|unable to sample|sample ?rate", re.I)
# Bits a second that an analyzer with a memory of its own can stream over USB 2.
_MOST_STREAMED_BITS = 200e6
_TRIAL_SAMPLES = 4096
_TRIAL_LIMIT = ("--samples", str(_TRIAL_SAMPLES))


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
    try:
        if Path(device).is_file():
            return _from_file(program, str(Path(device).absolute()), source)
        if "samplerate" in settings:
            raise source.error("give the sample rate with --samplerate")
        return _from_device(program, device, settings, source)
    except Trouble as trouble:
        raise source.error(f"{trouble.cause}; plug the analyzer in again") from None


def _from_device(program: str, device: str, settings: Mapping[str, str], source: Source) -> Stream:
    channels, rates = source.options.channel, list(_USUAL_RATES)
    shown = SIGROK_CLI.run("-d", device, "--show").stdout
    # --continuous only asks whether there is such an option. Where it can be off, it is.
    streaming = re.search(r"^ +continuous\b.*", shown, re.M)
    if not streaming and "Supported configuration options" in shown:
        raise source.error(
            "it records into its own memory, and cannot stream; "
            "save a capture from PulseView, and give that to canwire analyze"
        )
    if streaming and "off (current)" in streaming[0]:
        settings = {"continuous": "on", **settings}
        every = re.search(r"with (\d+) channels", shown)
        count = len(channels) or (int(every[1]) if every else 1)
        rates = [rate for rate in rates if rate * count <= _MOST_STREAMED_BITS] or rates[-1:]
    for rate in [source.options.samplerate] if source.options.samplerate else rates:
        pairs = {"samplerate": f"{rate:.0f}", **settings}.items()
        arguments = ["-d", device, "-c", ":".join(map("=".join, pairs))]
        metadata, samples, said = _trial(arguments, channels)
        if metadata or not _REFUSED_RATE.search(said):
            break
    if not metadata:
        raise source.error(
            f"sigrok-cli cannot record from it ({said}); close PulseView, and check the plug, "
            f"--samplerate and --channel against sigrok-cli -d {device} --show"
        )
    names = {int(key[5:]) - 1: name for key, name in metadata.items() if re.match(r"probe\d", key)}
    if not names or "unitsize" not in metadata:
        raise source.error("it sends no logic samples; choose a logic analyzer, or its channels")
    arguments += ["-C", ",".join(names.values())]
    return Stream(
        command=[program, *arguments, "--continuous", "-O", "binary"],
        samplerate=_samplerate(metadata.get("samplerate"), source),
        unitsize=source.options.unitsize or _unitsize(arguments, samples, max(names), source),
        names=names,
    )


def _trial(arguments: Sequence[str], channels: Sequence[str]) -> tuple[dict[str, str], int, str]:
    """Records a moment as a session file: its metadata, its samples, and what sigrok-cli said."""
    chosen = ["-C", ",".join(channels)] if channels else []
    with tempfile.TemporaryDirectory(prefix="canwire-") as folder:
        path = Path(folder, "trial.sr")
        done = SIGROK_CLI.run(*arguments, *chosen, *_TRIAL_LIMIT, "-o", path)
        parser = configparser.ConfigParser(interpolation=None, strict=False)
        try:
            with zipfile.ZipFile(path) as archive:
                parser.read_string(archive.read("metadata").decode(errors="replace"))
                logic = [part for part in archive.infolist() if part.filename.startswith("logic")]
            metadata = dict(parser["device 1"])
            unitsize = max(1, int(metadata.get("unitsize", 1)))
            return metadata, sum(part.file_size for part in logic) // unitsize, ""
        except (OSError, KeyError, ValueError, zipfile.BadZipFile, configparser.Error):
            return {}, 0, complaint(done).rstrip(".")


def _unitsize(arguments: Sequence[str], samples: int, last_bit: int, source: Source) -> int:
    """Measured, since a session file may be padded to all channels where the stream is not.

    `samples` is how many the first trial gave: some drivers send more than they are asked for.
    """
    sent = SIGROK_CLI.run_binary(*arguments, *_TRIAL_LIMIT, "-O", "binary").stdout
    preamble = RAW_PREAMBLE.match(sent)
    size = len(sent) - (preamble.end() if preamble else 0)
    width = size / max(samples, _TRIAL_SAMPLES)
    if abs(width - round(width)) < 0.05 and round(width) > last_bit // 8:
        return round(width)
    raise source.error(
        f"cannot tell how wide its samples are ({size:,} bytes came for {_TRIAL_SAMPLES:,}); "
        "give --unitsize 1 for up to 8 channels, or 2 for 16"
    )


def _from_file(program: str, path: str, source: Source) -> Stream:
    done = SIGROK_CLI.run("-i", path, "--show")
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
