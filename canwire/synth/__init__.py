"""Makes waveforms from scenario files, with faults where they are asked for."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from canwire.output import replacing
from canwire.synth.nodes.bus import run_nodes
from canwire.synth.player import play
from canwire.synth.scenario import Scenario, load_scenario
from canwire.synth.session import write_session

__all__ = ["Scenario", "load_scenario", "run_nodes", "simulate", "synthesize"]


def _channels(scenario: Scenario) -> Mapping[str, Iterable[float]]:
    return run_nodes(scenario).channels if scenario.network else {scenario.channel: play(scenario)}


def simulate(scenario: Scenario) -> Iterator[float]:
    """The times in ns at which the first channel flips, from high. The last is its end."""
    yield from next(iter(_channels(scenario).values()))


def synthesize(scenario: Scenario, target: str | os.PathLike[str]) -> int:
    """Writes a sigrok session, and returns its number of samples."""
    with replacing(Path(target)) as draft:
        if scenario.scope:
            from canwire.synth.scope.trace import write_trace

            return write_trace(simulate(scenario), scenario, scenario.scope, draft)
        return write_session(_channels(scenario), scenario, draft)
