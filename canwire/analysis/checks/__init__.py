"""Every check. Each event goes to them in this order."""

from canwire.analysis.check import Check
from canwire.analysis.checks.traffic import Traffic

CHECKS: tuple[type[Check], ...] = (Traffic,)
