"""Vector's BLF logs, through python-can."""

from collections.abc import Iterable
from pathlib import Path

import can

from canwire_can.events import Event
from canwire_can.quantities import SECOND_NS
from canwire_export import Remark
from canwire_export.frame_logs import Capacity, Channels, fitting, with_start
from canwire_export.messages import vector_message_for

_CAPACITY = Capacity(title="BLF", step_ns=1)


def write(events: Iterable[Event], path: Path, remark: Remark) -> None:
    start_ns, records = with_start(fitting(events, _CAPACITY, remark))
    channels = Channels()
    timestamp = 0.0
    with can.BLFWriter(path) as writer:
        # A float of seconds since 1970 has no room for nanoseconds. So the writer gets times that
        # count from 0, and the date only for the header, which it writes last.
        writer.start_timestamp = 0.0
        for event in records:
            timestamp = (event.time_ns - start_ns + 0.5) / SECOND_NS  # the writer rounds down
            writer.on_message_received(vector_message_for(event, timestamp, channels[event.bus]))
        writer.start_timestamp = start_ns / SECOND_NS
        writer.stop_timestamp = start_ns / SECOND_NS + timestamp
    channels.explain(remark)
