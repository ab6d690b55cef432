"""What holds for the frames of any protocol."""

from canwire.analysis.traffic.advice import ADVICE as ADVICE
from canwire.analysis.traffic.identifiers import Identifiers
from canwire.analysis.traffic.layer import Traffic
from canwire.analysis.traffic.load import Load
from canwire.analysis.traffic.payload_range import PayloadRange
from canwire.analysis.traffic.stops.check import Stops

LAYER = Traffic
CHECKS = (Identifiers, Load, PayloadRange, Stops)
