"""The timing analyzer: one streaming object, for files and live sources alike.

    configuration = load_configuration(parse_options(AnalysisOptions, {"sync_period": "20ms"}))
    with Capture(path, options) as capture:
        analyzer = Analyzer.for_capture(capture, configuration)
        for event in analyzer.events_of(capture):   # meaning, checks, then the output filters
            ...
    statistics = analyzer.statistics()

Without a `Capture`, `Analyzer(configuration, resolution_ns=..., live=True).run(events)` takes
events that `canwire.meaning.explain` has been over. It gives back the same events, and its
findings, in time order. A `Tick` moves its clock, so that a lost heartbeat comes out on a silent
bus. Events are held back only while a finding may yet belong before them, and at most for
`LONGEST_HOLD_NS` of bus time. Findings depend on the traffic alone, never on how it was ticked.

`statistics()` may be called at any time, and covers what was fed in. `statistics.py` describes
the result, and `configuration.py` the configuration. `wire_time_ns(frame, rates)` is the time for
which a frame occupies the bus. `ADVICE` has the cause and remedy of every kind of finding.

To add a check, subclass `check.Check` in a file of its own and list it in `checks/__init__.py`.
"""

from canwire.analysis.advice import ADVICE
from canwire.analysis.analyzer import Analyzer
from canwire.analysis.config_files import load_configuration
from canwire.analysis.configuration import Configuration
from canwire.analysis.statistics import Statistics
from canwire.analysis.timeline import LONGEST_HOLD_NS
from canwire.analysis.wire_time import wire_time_ns

__all__ = [
    "ADVICE",
    "LONGEST_HOLD_NS",
    "Analyzer",
    "Configuration",
    "Statistics",
    "load_configuration",
    "wire_time_ns",
]
