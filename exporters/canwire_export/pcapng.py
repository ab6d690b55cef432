"""pcapng files. The blocks come from the encoder that the sigrok decoder uses too."""

from collections.abc import Iterable
from pathlib import Path

from canwire_can.events import Event, Finding, Frame
from canwire_can.pcapng import PcapngEncoder
from canwire_export import Remark

_EVENTS_PER_WRITE = 4096

XL_REMARK = (
    "it holds CAN XL frames (experimental). Wireshark 4.0 misreads their records, "
    "so each has its fields in a packet comment"
)


def write(events: Iterable[Event], path: Path, remark: Remark) -> None:
    encoder = PcapngEncoder()
    holds_xl = False
    with path.open("wb") as file:
        for count, event in enumerate(events):
            encoder.add(event)
            if type(event) is Frame and event.xl is not None:
                holds_xl = True
            if not count % _EVENTS_PER_WRITE:
                file.write(encoder.take())
        file.write(encoder.finish())
    if holds_xl:
        remark(XL_REMARK)
    if encoder.unplaced:
        remark(_left_out(encoder.unplaced))


def _left_out(findings: list[Finding]) -> str:
    kinds = ", ".join(sorted({finding.kind for finding in findings}))
    return f"there is no packet to carry the findings ({kinds}); canwire decode lists them"
