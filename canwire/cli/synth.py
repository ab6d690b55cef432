"""`canwire synth`"""

from pathlib import Path

import click

from canwire.cli.terminal import progress, remark
from canwire.errors import CanwireError
from canwire.synth import load_scenario, synthesize
from canwire_can.quantities import duration_text, rate_text


@click.command("synth")
@click.argument("path", metavar="SCENARIO.toml", type=Path)
@click.option("-o", "--output", type=Path, metavar="OUT.sr", help="Default: the scenario's name.")
def command(path: Path, output: Path | None) -> None:
    """Make a logic capture or scope trace with chosen faults.

    docs/synth.md describes the scenario file.

    \b
    Example:
      canwire synth captures/faults.toml -o test.sr
    """
    scenario = load_scenario(path)
    output = output or path.with_suffix(".sr")
    if output.suffix.lower() != ".sr":
        raise CanwireError(f"{output}: synth writes sigrok sessions; end the name with .sr")
    with progress(str(output), lambda: None):
        samples = synthesize(scenario, output)
    length = duration_text(1e9 * samples / scenario.samplerate)
    remark(f"{output}: {length} at {rate_text(scenario.samplerate, 'S/s')}")
