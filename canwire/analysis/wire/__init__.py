"""Errors, their patterns, and bit timing."""

from canwire.analysis.wire.advice import ADVICE as ADVICE
from canwire.analysis.wire.error_burst import ErrorBurst
from canwire.analysis.wire.error_counter import ErrorCounter
from canwire.analysis.wire.layer import Wire
from canwire.analysis.wire.retransmission import Retransmission
from canwire.analysis.wire.signal.quality import SignalQuality

LAYER = Wire
CHECKS = (Retransmission, ErrorCounter, ErrorBurst, SignalQuality)
