"""Reads packet comments back into the findings and meanings that they were made from."""

import re

from canwire_can import txd
from canwire_can.events import Event, Finding, Frame, Meaning
from canwire_can.kinds import INFO, SEVERITY_OF, WIRE_KINDS
from canwire_can.pcapng import XL_COMMENT

MEANING_LAYERS = ("canopen", "dbc", "j1939", "nmea2000", "isotp", "xl")

_SAMPLE = re.compile(r"\(sample (\d{1,18})\)", re.A)
_WIRE_KINDS = dict(WIRE_KINDS)


def with_comments(packet: Frame | Finding, comments: list[str]) -> list[Event]:
    """The packet and its findings, in the order that puts each comment back where it was."""
    findings: list[Finding] = []
    foreign = []
    for comment in comments:
        label, colon, text = comment.partition(": ")
        if colon and label in SEVERITY_OF:
            findings.append(_finding(packet, label, text))
        elif not (colon and isinstance(packet, Frame) and _absorb(packet, label, text)):
            foreign.append(comment)
    if isinstance(packet, Frame):
        packet.comments = tuple(foreign)
        return [packet, *findings]
    if findings and (findings[0].kind == packet.kind or findings[0].kind in _WIRE_KINDS):
        own = findings.pop(0)
        own.record = packet.record
        if own.kind == packet.kind:
            own.severity = packet.severity
        packet = own
    if foreign:
        packet.details["comments"] = foreign
    return [*findings, packet]


def _absorb(frame: Frame, label: str, text: str) -> bool:
    if label in MEANING_LAYERS and frame.meaning is None:
        frame.meaning = Meaning(label, text)
        return True
    return label == XL_COMMENT and frame.xl is not None  # it only repeats the record


def _finding(packet: Frame | Finding, kind: str, message: str) -> Finding:
    finding = Finding(packet.time_ns, packet.bus, kind, message)
    if isinstance(packet, Frame):
        # Its `id` stays open: the comment may be here only because this packet came next.
        finding.frame = packet
    if message.startswith(txd.HARMLESS):
        finding.severity = INFO
    if match := _SAMPLE.search(message):
        finding.sample = int(match[1])
    return finding
