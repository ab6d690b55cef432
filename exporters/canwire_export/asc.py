"""Vector's ASC logs, through python-can."""

import io
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

import can

from canwire_can.events import Event
from canwire_can.quantities import SECOND_NS
from canwire_export import Remark
from canwire_export.frame_logs import Capacity, Channels, fitting, with_start
from canwire_export.messages import vector_message_for

_CAPACITY = Capacity(title="ASC")
_HEADER = """\
date {date}
base hex  timestamps absolute
internal events logged
Begin Triggerblock {date}
 0.000000 Start of measurement
"""


def write(events: Iterable[Event], path: Path, remark: Remark) -> None:
    start_ns, records = with_start(fitting(events, _CAPACITY, remark))
    weekday, month, day, clock, year = (
        datetime.fromtimestamp(start_ns // SECOND_NS, UTC).ctime().split()
    )
    channels = Channels()
    # python-can's own header has today's date, and moves all times by up to a millisecond.
    writer = can.ASCWriter(io.StringIO())
    writer.header_written = True
    with path.open("w", encoding="ascii", newline="\r\n") as writer.file:
        writer.file.write(_HEADER.format(date=f"{weekday} {month} {day:0>2} {clock}.000 {year}"))
        for event in records:
            timestamp = (event.time_ns - start_ns) // 1000 / 1e6
            writer.on_message_received(vector_message_for(event, timestamp, channels[event.bus]))
        writer.stop()
    channels.explain(remark)
