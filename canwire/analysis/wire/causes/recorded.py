"""The causes that an earlier analysis of the waveform left in a pcapng, as packet comments."""

import re
from collections.abc import Iterator

from canwire.analysis.statistics import Cause
from canwire.analysis.wire.causes.evidence import SYMPTOMS
from canwire.readers.base import Log

_COMMENT = re.compile(r"cause: ([a-z-]{1,40}): (.+?) \((certain|likely|possible)\)\. (.*)", re.S)


def causes_in(log: Log, bus: str) -> Iterator[Cause]:
    for packet, comment in log.causes:
        if packet.bus == bus and (match := _COMMENT.fullmatch(comment)):
            name, message, confidence, remedy = match.groups()
            yield Cause(
                cause=name,
                confidence=confidence,
                bus=bus,
                time_ns=packet.time_ns,
                message=message,
                evidence=["so says a comment in this file; the evidence is in the waveform"],
                remedy=remedy,
                explains=("probe-fault", "glitch") if name.startswith("probe-") else SYMPTOMS,
            )
