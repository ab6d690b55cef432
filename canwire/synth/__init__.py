"""Makes waveforms from scenario files, with faults where they are asked for."""

import os
from pathlib import Path

from canwire.output import replacing
from canwire.synth.player import simulate
from canwire.synth.scenario import Scenario, load_scenario
from canwire.synth.session import write_session

__all__ = ["Scenario", "load_scenario", "simulate", "synthesize"]


def synthesize(scenario: Scenario, target: str | os.PathLike[str]) -> int:
    """Writes a sigrok session, and returns its number of samples."""
    with replacing(Path(target)) as draft:
        return write_session(simulate(scenario), scenario, draft)
