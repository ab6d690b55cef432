"""The log form of can-utils' candump, which canplayer sends again.

python-can's writer would lose a remote frame's DLC, the class of an error, and CAN XL.
"""

import re
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from canwire_can import socketcan
from canwire_can.events import FD, Event, Finding, Frame
from canwire_can.quantities import SECOND_NS
from canwire_export import Remark
from canwire_export.frame_logs import Capacity, fitting

_CAPACITY = Capacity(title="a candump log", xl=True, reports=True)


class _Names(dict[str, str]):
    """A name is one word of ASCII, and no two buses share one."""

    def __missing__(self, bus: str) -> str:
        word = re.sub(r"[^\w.:+-]", "_", bus, flags=re.A) or "can"
        names = (f"{word}_{number}" if number > 1 else word for number in count(1))
        name = self[bus] = next(name for name in names if name not in self.values())
        return name


def write(events: Iterable[Event], path: Path, remark: Remark) -> None:
    names = _Names()
    with path.open("w", encoding="ascii", newline="\n") as file:
        for event in fitting(events, _CAPACITY, remark):
            seconds, rest_ns = divmod(event.time_ns, SECOND_NS)
            file.write(f"({seconds:010}.{rest_ns // 1000:06}) {names[event.bus]} {_text(event)}\n")


def _text(event: Frame | Finding) -> str:
    if isinstance(event, Finding):
        assert event.record is not None
        return f"{socketcan.ERR_FLAG | event.record[0]:08X}#{event.record[1].hex().upper()}"
    identifier, data = event.id_text[2:], event.data.hex().upper()
    if (xl := event.xl) is not None:
        flags = socketcan.XL_XLF | socketcan.XL_SEC * xl.sec | socketcan.XL_RRS * xl.rrs
        return f"{xl.vcid:02X}{identifier}#{flags:02X}:{xl.sdt:02X}:{xl.af:08X}#{data}"
    if event.format == FD:
        return f"{identifier}##{socketcan.FD_BRS * event.brs | socketcan.FD_ESI * event.esi}{data}"
    if event.remote:
        data = f"R{min(event.dlc, 8) or ''}"
    return f"{identifier}#{data}_{event.dlc:X}" if event.dlc > 8 else f"{identifier}#{data}"
