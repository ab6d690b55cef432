"""error-passive and bus-off-pattern: what a sender's error counter must have come to.

A failed try adds 8 to it. From 128 on the sender is passive, and from 256 on it is off the bus.
A missing ACK alone takes it no further than passive.
"""

from canwire.analysis.engine.bus import Key
from canwire.analysis.wire.history import Incident
from canwire.analysis.wire.layer import WireCheck
from canwire_can.events import Frame, id_text
from canwire_can.kinds import WARNING

_TRIES_TO_PASSIVE = 16
_TRIES_TO_BUS_OFF = 32
_QUIET_RETRIES = 3
_MOST_SENDERS = 2048


class ErrorCounter(WireCheck):
    def on_start(self) -> None:
        self._failures: dict[Key, int] = {}
        self._passive: set[Key] = set()
        self._previous: Incident | None = None
        self._quiet_retries = 0

    def on_frame(self, frame: Frame) -> None:
        if not (frame.esi or self._failures or self._passive) or not frame.accepted:
            return
        key = frame.id, frame.extended
        # Its other identifiers count down too, unseen. So two successes in a row clear the count.
        if self.wire.history.tries is None:
            self._failures.pop(key, None)
        if not frame.esi:
            self._passive.discard(key)
        elif key not in self._passive:
            self._remember_passive(key)
            node = self.bus.sender_of(key)
            self.bus.report(
                "error-passive",
                frame,
                f"frame {frame.id_text} has its ESI bit set",
                cause="its sender is error-passive, or a gateway passes that on",
                node=node,
                severity=WARNING,
                about=("esi", node),
            )

    def on_incident(self, incident: Incident) -> None:
        previous, self._previous = self._previous, incident
        if incident.key is None or incident.tries is None:
            return
        if incident.finding.kind == "ack-error":
            self._count_lone_try(incident.key, incident, previous)
            return
        if len(self._failures) >= _MOST_SENDERS:
            self._failures.clear()
        failures = self._failures[incident.key] = self._failures.get(incident.key, 0) + 1
        if failures == _TRIES_TO_BUS_OFF:
            del self._failures[incident.key]
            text = f"{failures} tries at frame {{}} were destroyed, which takes its sender bus-off"
            cause = "a second node sends this identifier, or destroys it on purpose"
            self._report("bus-off-pattern", incident.key, incident, text, cause)

    def _count_lone_try(self, key: Key, incident: Incident, previous: Incident | None) -> None:
        """A probe on TXD shows no ACK and no flag either, but then the frame is not repeated."""
        assert incident.tries is not None
        quiet = previous is not None and previous.key == key and not previous.flagged
        self._quiet_retries = (
            self._quiet_retries + 1 if quiet and _at_once(previous, incident) else 0
        )
        if key in self._passive:
            self.wire.history.explained_ns = incident.finding.time_ns
            return
        if incident.tries.flags >= _TRIES_TO_PASSIVE:
            text = f"frame {{}} got no ACK in {_TRIES_TO_PASSIVE} tries"
        elif self._quiet_retries >= _QUIET_RETRIES:
            text = "frame {} is tried again and again, with no ACK and no error flag"
        else:
            return
        self._remember_passive(key)
        text += ", so its sender is error-passive"
        cause = "it is alone on the bus, or the others have another bit rate"
        self._report("error-passive", key, incident, text, cause)

    def _remember_passive(self, key: Key) -> None:
        if len(self._passive) >= _MOST_SENDERS:
            self._passive.clear()
        self._passive.add(key)

    def _report(self, kind: str, key: Key, incident: Incident, text: str, cause: str) -> None:
        """`text` has a place for the identifier."""
        bus, time_ns = self.bus, incident.finding.time_ns
        self.wire.history.explained_ns = time_ns
        text = text.format(id_text(key[0], extended=key[1]))
        bus.report(kind, time_ns, text, cause=cause, id=key[0], node=bus.sender_of(key))


def _at_once(previous: Incident | None, incident: Incident) -> bool:
    if previous is None or previous.finding.frame is None or incident.finding.frame is None:
        return False
    same = previous.finding.frame.data == incident.finding.frame.data
    return same and incident.start_ns - previous.end_ns < previous.end_ns - previous.start_ns
