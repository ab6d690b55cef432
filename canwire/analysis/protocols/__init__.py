"""J1939, NMEA 2000, ISO-TP, SRDOs and XL fragments. `canwire.meaning` finds their faults."""

from canwire.analysis.protocols.advice import ADVICE as ADVICE
from canwire.analysis.protocols.overview import Overview

CHECKS = (Overview,)
