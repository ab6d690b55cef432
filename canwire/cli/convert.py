"""`canwire convert`"""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import click

from canwire.capture import Capture
from canwire.cli.flags import FINDINGS_FOUND, GroupedCommand, fail_on_flag, option_flags
from canwire.cli.terminal import progress, remark
from canwire.errors import CanwireError
from canwire.options import GROUPS, Options, parse_options
from canwire.output import refuse_own_input, write_events
from canwire.readers.source import Remark
from canwire_export import WRITERS, find_writer
from canwire_export.listing import Tally


@click.command("convert", cls=GroupedCommand)
@click.argument("paths", metavar="IN...", nargs=-1, required=True)
@click.option(
    "-o", "--output", metavar="OUT", help="A file, whose suffix names the format, or a folder."
)
@click.option("--to", metavar="SUFFIX", help="The format, if -o names no file. Default: pcapng.")
@click.option(
    "-j",
    "--jobs",
    type=click.IntRange(min=1),
    metavar="COUNT",
    help="Files to convert at once. Default: one for each core.",
)
@fail_on_flag
@option_flags(*GROUPS)
def command(
    paths: Sequence[str],
    output: str | None,
    to: str | None,
    jobs: int | None,
    fail_on: str | None,
    **given: Any,
) -> int:
    """Write captures or logs as pcapng, or in another format.

    For causes and timing findings too, use analyze -o. Many files are converted on all cores,
    and a bad one does not stop the rest.

    \b
    Examples:
      canwire convert capture.sr
      canwire convert *.blf --to asc -o converted
    """
    options = parse_options(Options, given)
    targets = _targets(paths, output, to)
    if len(paths) == 1:
        tallies = [_convert(paths[0], targets[paths[0]], options, remark, progress)]
        if sys.stderr.isatty():
            remark("convert looks for no causes and judges no timing; canwire analyze -o does")
    else:
        tallies = _convert_all(targets, options, jobs)
    return FINDINGS_FOUND if fail_on and any(tally.reaches(fail_on) for tally in tallies) else 0


def _convert(
    path: str,
    target: Path,
    options: Options,
    say: Remark,
    showing: Callable[..., AbstractContextManager[None]] = lambda *_: nullcontext(),
) -> Tally:
    refuse_own_input(target, path)
    tally = Tally()
    with Capture(path, options, say) as capture, showing(path, lambda: capture.source.progress()):
        write_events(tally.counting(capture.events()), target, say)
    tally.dead = capture.is_dead
    say(f"{target}: {tally}")
    return tally


def _convert_all(targets: Mapping[str, Path], options: Options, jobs: int | None) -> list[Tally]:
    from canwire.cli.batch import for_each_file

    tallies = []
    for result in for_each_file(partial(_convert_quietly, targets, options), list(targets), jobs):
        if isinstance(result, CanwireError):
            remark(f"canwire: {result}")
            continue
        tally, remarks = result
        tallies.append(tally)
        for text in remarks:
            remark(text)
    if failed := len(targets) - len(tallies):
        raise CanwireError(f"{failed:,} of {len(targets):,} files could not be converted")
    return tallies


def _convert_quietly(
    targets: Mapping[str, Path], options: Options, path: str
) -> tuple[Tally, list[str]]:
    """Keeps the remarks of one file together, and makes each line say which file it is about."""

    def named(text: str) -> str:
        return text if text.startswith((path, str(targets[path]))) else f"{path}: {text}"

    remarks: list[str] = []
    try:
        tally = _convert(path, targets[path], options, remarks.append)
    except CanwireError as error:
        raise CanwireError(named(str(error))) from None
    return tally, list(map(named, remarks))


def _targets(paths: Sequence[str], output: str | None, to: str | None) -> dict[str, Path]:
    suffix = "." + (to or "pcapng").removeprefix(".")
    if suffix.lower().removesuffix(".gz") not in WRITERS:
        raise CanwireError(f"--to: there is no format {to}; choose from {', '.join(WRITERS)}")
    if len(paths) == 2 and not (output or to) and _looks_like_an_output(*paths):
        raise CanwireError(f"{paths[1]}: no such file; if it is the output, put -o before it")
    if output and _names_a_file(output, several=len(paths) > 1, to=to):
        if len(paths) > 1:
            raise CanwireError(f"{output}: several inputs need a folder for -o, and --to a format")
        if to and not output.lower().endswith(suffix.lower()):
            raise CanwireError(f"{output}: its suffix is not that of --to {to}; leave out --to")
        return {paths[0]: Path(output)}
    if "-" in paths:
        raise CanwireError("standard input has no name; give it alone, with -o OUT.pcapng")
    folder = Path(output) if output else None
    targets = {path: _renamed(Path(path), folder, suffix) for path in paths}
    _refuse_clashes(targets)
    if folder is not None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise CanwireError(
                f"{folder}: cannot make this folder ({error.strerror}); give -o another"
            ) from None
    return targets


def _looks_like_an_output(first: str, second: str) -> bool:
    """As in `convert IN OUT`. A missing file among its like is just one bad input."""
    alike = Path(first).suffix == Path(second).suffix
    return not (alike or os.path.exists(second)) and find_writer(Path(second)) is not None


def _names_a_file(output: str, *, several: bool, to: str | None) -> bool:
    if output.endswith(("/", os.sep)) or os.path.isdir(output):
        return False
    return not (several or to) or find_writer(Path(output)) is not None


def _renamed(path: Path, folder: Path | None, suffix: str) -> Path:
    unpacked = path.stem if path.suffix.lower() == ".gz" else path.name
    return (folder or path.parent) / (Path(unpacked).stem + suffix)


def _refuse_clashes(targets: Mapping[str, Path]) -> None:
    def identity(path: str | Path) -> str:
        real = os.path.realpath(path)
        return real if sys.platform == "linux" else real.casefold()

    inputs = set(map(identity, targets))
    makers: dict[str, str] = {}
    for path, target in targets.items():
        first = makers.setdefault(identity(target), path)
        if first != path:
            raise CanwireError(
                f"{first} and {path} would both give {target}; convert one of them alone, with -o"
            )
        if identity(target) in inputs and identity(target) != identity(path):
            raise CanwireError(f"{path} would replace the input {target}; give -o another folder")
