"""Names frames and their signals from DBC files, through cantools."""

import logging
import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import cantools
from cantools.database.can import Database, Message, Signal
from cantools.database.namedsignalvalue import NamedSignalValue

from canwire.errors import CanwireError
from canwire.readers.source import Remark
from canwire_can.events import XL, Event, Frame, Meaning
from canwire_canopen import eds_text
from canwire_canopen.datatypes import json_value, one_line
from canwire_canopen.messages import Pdo

Value = int | float | str | bytes

_FIRST_BROADCAST_FORMAT = 0xF0
_REMEMBERED = 8192


class Signals(Meaning):
    """A frame's message `name`, its scaled `values`, and the `labels` of those that have one."""

    __slots__ = ("labels", "name", "units", "values")

    def __init__(self, name: str, text: str) -> None:
        super().__init__("dbc", text)
        self.name = name
        self.values: dict[str, Value] = {}
        self.labels: dict[str, str] = {}
        self.units: dict[str, str] = {}

    def as_json(self) -> dict[str, object]:
        values = {name: json_value(value) for name, value in self.values.items()}
        fields: dict[str, object] = {"text": self.text, "name": self.name, "values": values}
        extras = {"labels": self.labels, "units": self.units}
        return fields | {key: extra for key, extra in extras.items() if extra}


class Databases:
    """The messages of several files. Where two define one identifier, the first file holds."""

    def __init__(self, paths: Iterable[str], remark: Remark) -> None:
        self._remark = remark
        self._paths = list(paths)
        self._exact: dict[tuple[int, bool], Message] = {}
        self._by_pgn: dict[int, Message] = {}
        self._last: dict[tuple[int, bool], tuple[bytes, Signals]] = {}
        for path in self._paths:
            database = _load(path, remark)
            for message in database.messages:
                self._exact.setdefault((message.frame_id, message.is_extended_frame), message)
                if message.is_extended_frame and _is_j1939(database, message):
                    self._by_pgn.setdefault(_pgn(message.frame_id), message)

    def explain(self, events: Iterator[Event]) -> Iterator[Event]:
        """CANopen keeps its frames, but a PDO with no mapping takes its values from here."""
        frames = found = 0
        for event in events:
            if isinstance(event, Frame) and event.accepted and event.format != XL:
                frames += 1
                if (signals := self._read(event)) is not None:
                    found += 1
                    event.meaning = _joined(event.meaning, signals)
            yield event
        if frames and not found:
            self._remark(f"{', '.join(self._paths)}: no frame has an identifier that it defines")

    def _read(self, frame: Frame) -> Signals | None:
        key = (frame.id, frame.extended)
        message = self._exact.get(key)
        if message is None and frame.extended:
            message = self._by_pgn.get(_pgn(frame.id))
        if message is None:
            return None
        if frame.remote:
            return Signals(message.name, f"{message.name} request")
        last = self._last.get(key)
        if last is None or last[0] != frame.data:
            if len(self._last) >= _REMEMBERED:
                self._last.clear()
            last = self._last[key] = frame.data, _decode(message, frame.data)
        return last[1]


def _load(path: str, remark: Remark) -> Database:
    try:
        raw = Path(path).read_bytes()
    except OSError as error:
        raise CanwireError(f"{path}: cannot open it ({error.strerror}); check the path") from None
    text = eds_text.decode(raw, lambda line, warning: None)  # a DBC is in cp1252 by custom
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
    logger, notes = logging.getLogger("cantools"), _Notes(path, remark)
    logger.addHandler(notes)
    try:
        database = cantools.database.load_string(text, "dbc", strict=False)
    except Exception as error:  # cantools lets all kinds through for a damaged file
        reason = one_line(str(getattr(error, "e_dbc", None) or error))[:200]
        raise CanwireError(f"{path}: cannot read it as a DBC file ({reason}); mend it") from None
    finally:
        logger.removeHandler(notes)
    if not isinstance(database, Database) or not database.messages:
        raise CanwireError(f"{path}: it defines no message; is it a DBC file?")
    return database


class _Notes(logging.Handler):
    """Turns what cantools logs about a file into remarks."""

    def __init__(self, path: str, remark: Remark) -> None:
        super().__init__(logging.WARNING)
        self._path = path
        self._remark = remark

    def emit(self, record: logging.LogRecord) -> None:
        self._remark(f"{self._path}: {record.getMessage()}")


def _is_j1939(database: Database, message: Message) -> bool:
    attribute = database.dbc.attributes.get("ProtocolType") if database.dbc else None
    declared = str(attribute.value).upper() if attribute else ""
    return message.protocol == "j1939" or declared in ("J1939", "NMEA2000", "ISO11783")


def _pgn(identifier: int) -> int:
    """priority (3) | pages (2) | format (8) | destination or group (8) | source (8)"""
    pgn = identifier >> 8 & 0x3FFFF
    return pgn if pgn >> 8 & 0xFF >= _FIRST_BROADCAST_FORMAT else pgn & ~0xFF


def _decode(message: Message, data: bytes) -> Signals:
    signals = Signals(message.name, message.name)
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


def _joined(meaning: Meaning | None, signals: Signals) -> Meaning:
    if meaning is None:
        return signals
    if not isinstance(meaning, Pdo) or meaning.remote or meaning.config.multiplexed:
        return meaning
    if meaning.mapping is not None and meaning.mapping.origin != "profile":
        return meaning
    text = f"node {meaning.node} {meaning.config.name} {signals.text}"
    pdo = Pdo(text, meaning.config, None, meaning.data)
    pdo.devices, pdo.named = meaning.devices, signals.values
    return pdo
