"""python-can's CSV."""

from collections.abc import Iterable
from pathlib import Path

import can

from canwire_can.events import Event
from canwire_export import Remark
from canwire_export.frame_logs import Capacity, fitting
from canwire_export.messages import message_for

_CAPACITY = Capacity(
    title="python-can's CSV", fd_flags=False, long_dlc=False, buses=False, reports=True
)


def write(events: Iterable[Event], path: Path, remark: Remark) -> None:
    with can.CSVWriter(path) as writer:
        for event in fitting(events, _CAPACITY, remark):
            writer.on_message_received(message_for(event, event.time_ns // 1000 / 1e6, None))
