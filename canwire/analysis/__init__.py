"""The timing analyzer: one streaming object, for files and live sources alike.

`Analyzer.run` takes events that `canwire.meaning.explain` has been over, and gives back the same
events and its findings, in time order. A `Tick` moves its clock, so that a lost heartbeat comes out
on a silent bus. Events are held back only while a finding may yet belong before them, and at most
for `LONGEST_HOLD_NS` of bus time. Findings depend on the traffic alone, never on how it was ticked.
`statistics()` may be called at any time, and covers what was fed in.
"""

from canwire.analysis.analyzer import Analyzer
from canwire.analysis.checks import ADVICE
from canwire.analysis.configuration import Configuration
from canwire.analysis.configuration.files import load_configuration
from canwire.analysis.engine.timeline import LONGEST_HOLD_NS
from canwire.analysis.statistics import Statistics
from canwire.analysis.wire.occupancy import wire_time_ns

__all__ = [
    "ADVICE",
    "LONGEST_HOLD_NS",
    "Analyzer",
    "Configuration",
    "Statistics",
    "load_configuration",
    "wire_time_ns",
]
