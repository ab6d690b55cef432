"""Errors, their patterns, and bit timing."""

from canwire.analysis.wire.advice import ADVICE as ADVICE
from canwire.analysis.wire.causes import Diagnosis
from canwire.analysis.wire.error_burst import ErrorBurst
from canwire.analysis.wire.layer import Wire
from canwire.analysis.wire.retransmission import Retransmission
from canwire.analysis.wire.signal.quality import SignalQuality
from canwire.analysis.wire.states.receivers import ReceiverStates
from canwire.analysis.wire.states.senders import SenderStates

LAYER = Wire
CHECKS = (Retransmission, ReceiverStates, SenderStates, ErrorBurst, Diagnosis, SignalQuality)
