"""Decodes the signals of one message of a database."""

import math
import re

import cantools
from cantools.database.can import Message, Signal
from cantools.database.namedsignalvalue import NamedSignalValue

from canwire.meaning.message import Part
from canwire_can.events import Meaning
from canwire_can.quantities import MILLISECOND_NS
from canwire_canopen.datatypes import json_value, one_line

Value = int | float | str | bytes

# Send types that allow a message to stop, in the spellings of several tools.
_ON_DEMAND = re.compile(r"if_?active|^(on_?)?(event|change|request|write|spontan)[a-z]{0,4}$", re.I)


class Signals(Meaning):
    """A frame's message `name`, its scaled `values`, and the `labels` of those that have one.

    `cycle_ns` is its declared period, or 0. `part` is what another protocol made of the frame.
    """

    __slots__ = ("cycle_ns", "cyclic", "labels", "name", "part", "units", "values")

    def __init__(self, message: Message, text: str) -> None:
        super().__init__("dbc", text)
        self.name = message.name
        self.cyclic = not _ON_DEMAND.search(message.send_type or "")
        self.cycle_ns = round((message.cycle_time or 0) * MILLISECOND_NS)
        self.part: Part | None = None
        self.values: dict[str, Value] = {}
        self.labels: dict[str, str] = {}
        self.units: dict[str, str] = {}

    def as_json(self) -> dict[str, object]:
        values = {name: json_value(value) for name, value in self.values.items()}
        fields: dict[str, object] = {"text": self.text, "name": self.name, "values": values}
        extras = {"labels": self.labels, "units": self.units}
        if self.part is not None:
            fields |= self.part.keys
        return fields | {key: extra for key, extra in extras.items() if extra}


def decode(message: Message, data: bytes) -> Signals:
    signals = Signals(message, message.name)
    try:
        raw = message.decode_simple(data, decode_choices=False, scaling=False, allow_truncated=True)
    except cantools.database.DecodeError as error:
        signals.text += f" (cannot be decoded: {one_line(str(error))})"
        return signals
    pairs = [_add(signals, s, raw[s.name]) for s in message.signals if s.name in raw]
    signals.text = f"{message.name} {', '.join(pairs)}".rstrip()
    if len(data) < message.length:
        signals.text += f" ({len(data)} bytes, but {message.length} are defined)"
    return signals


def _add(signals: Signals, signal: Signal, raw: int | float | str | NamedSignalValue) -> str:
    assert isinstance(raw, int | float)
    name, value = signal.name, signal.conversion.raw_to_scaled(raw, decode_choices=False)
    assert isinstance(value, int | float)
    if isinstance(value, float) and math.isfinite(value):
        value = float(f"{value:.{7 if signal.is_float and signal.length == 32 else 15}g}")
    signals.values[name] = value
    if signal.unit:
        signals.units[name] = signal.unit
    if signal.choices and isinstance(raw, int) and raw in signal.choices:
        signals.labels[name] = str(signal.choices[raw])
        return one_line(f"{name}={signals.labels[name]}")
    number = f"{value:.15g}" if isinstance(value, float) else value
    return one_line(f"{name}={number} {signal.unit or ''}".rstrip())
