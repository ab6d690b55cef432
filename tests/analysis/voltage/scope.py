"""Analyzes scope traces, from files or from arrays of volts."""

from collections import deque
from functools import cache

import numpy as np

from canwire.analysis import Analyzer
from canwire.capture import Capture
from canwire.options import Options, parse_options
from tests.readers.waveforms.traces import sr_members, write_zip
from tests.support import real


def analyze(path, **options):
    with Capture(path, parse_options(Options, options), lambda text: None) as capture:
        analyzer = Analyzer.for_capture(capture)
        deque(analyzer.events_of(capture), maxlen=0)
        return analyzer.statistics()


def analyze_volts(folder, rate, wires, **options):
    channels = {f"CH{number}": volts for number, volts in enumerate(wires, 1)}
    return analyze(write_zip(folder / "a.sr", sr_members(rate, channels)), **options)


@cache
def circuit(name):
    """The sample rate and the wires of a simulated circuit."""
    rows = np.loadtxt(real(f"wiring/{name}.csv.gz"), delimiter=",", skiprows=1)
    return round(1 / (rows[1, 0] - rows[0, 0])), rows[:, 1:].T


def causes(statistics):
    return [cause.cause for cause in statistics.causes]


def senders(statistics):
    return statistics.buses[0].sections["voltages"].data.senders
