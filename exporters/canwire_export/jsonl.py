"""JSON Lines: one object for each event."""

import json
from collections.abc import Iterable
from pathlib import Path

from canwire_can.events import Event
from canwire_export import Remark

_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False, allow_nan=False).encode


def json_line(event: Event) -> str:
    return _encode(event.as_json()) + "\n"


def write(events: Iterable[Event], path: Path, remark: Remark) -> None:
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.writelines(map(json_line, events))
