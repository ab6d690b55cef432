"""Names frames, messages and their signals from the user's databases."""

from collections.abc import Iterable, Iterator

from cantools.database.can import Database, Message

from canwire.meaning import message as transported
from canwire.meaning.dbc.files import load
from canwire.meaning.dbc.signals import Signals, decode
from canwire.meaning.j1939 import fast_packets, groups
from canwire.meaning.message import Part
from canwire.readers.source import Remark
from canwire_can.events import CC, XL, Event, Frame, Meaning
from canwire_canopen.messages import Pdo

_REMEMBERED = 8192
_CC_BYTES, _FD_BYTES = 8, 64


class Databases:
    """The messages of several files. Where two define one identifier, the first file holds."""

    def __init__(self, paths: Iterable[str], remark: Remark) -> None:
        self._remark = remark
        self._paths = list(paths)
        self._exact: dict[tuple[int, bool], Message] = {}
        self._by_source: dict[tuple[int, int], Message] = {}
        self._declared_pgns: dict[int, Message] = {}
        """Those of files that say they are J1939, and so hold on any bus."""
        self._other_pgns: dict[int, Message] = {}
        self._last: dict[tuple[int, bool], tuple[bytes, Meaning | None, Signals]] = {}
        self.long_pgns: set[int] = set()
        """Those that would need a fast packet on NMEA 2000."""
        for path in self._paths:
            database = load(path, remark)
            for message in database.messages:
                self._exact.setdefault((message.frame_id, message.is_extended_frame), message)
                if message.is_extended_frame:
                    self._add_group(message, declared=_is_j1939(database, message))

    def _add_group(self, message: Message, *, declared: bool) -> None:
        pgn, source, _ = groups.split(message.frame_id)
        self._by_source.setdefault((pgn, source), message)
        if declared:
            self._declared_pgns.setdefault(pgn, message)
        elif source >= groups.NO_ADDRESS or not groups.is_proprietary(pgn):
            self._other_pgns.setdefault(pgn, message)
        long = _spans_frames(message) and message.length <= fast_packets.LONGEST
        if long and pgn >> 16 == 1:
            self.long_pgns.add(pgn)

    def explain(self, events: Iterator[Event]) -> Iterator[Event]:
        """CANopen keeps its frames, but a PDO with no mapping takes its values from here."""
        frames = found = 0
        for event in events:
            if isinstance(event, Frame) and event.accepted and event.format != XL:
                frames += 1
                found += self._explain(event)
            yield event
        if frames and not found:
            self._remark(f"{', '.join(self._paths)}: no frame has an identifier that it defines")

    def _explain(self, frame: Frame) -> bool:
        part = frame.meaning if isinstance(frame.meaning, Part) else None
        if part is not None:
            if any([self._explain_message(message) for message in part.messages]):  # noqa: C419
                part.wording = ""
                return True
            if part.fragment:
                return (frame.id, frame.extended) in self._exact
        message = self._exact.get((frame.id, frame.extended))
        if message is None and frame.extended:
            pgn, source, _ = groups.split(frame.id)
            message = self._group(pgn, source, evident=part is not None and "pgn" in part.keys)
        if message is not None:
            signals = self._read(frame, message, part)
            frame.meaning = signals if part is not None else _joined(frame.meaning, signals)
        return message is not None

    def _explain_message(self, whole: transported.Message) -> bool:
        if isinstance(whole, groups.Group):
            message = self._group(whole.pgn, whole.source, evident=True)
        else:  # a definition that fits one frame is of the frame, with ISO-TP's own bytes
            message = self._exact.get((whole.id, whole.extended))
            message = message if message is not None and _spans_frames(message) else None
        if message is not None:
            whole.dbc = decode(message, whole.data)
        return message is not None

    def _group(self, pgn: int, source: int, *, evident: bool) -> Message | None:
        """A definition for this sender comes first. `evident` says that the bus has PGNs."""
        declared = self._declared_pgns.get(pgn)
        if declared is None and not evident:
            return None
        return self._by_source.get((pgn, source)) or declared or self._other_pgns.get(pgn)

    def _read(self, frame: Frame, message: Message, part: Part | None) -> Signals:
        if frame.remote:
            return Signals(message, f"{message.name} request")
        key = (frame.id, frame.extended)
        last = self._last.get(key)
        if last is None or last[0] != frame.data or last[1] is not part:
            if len(self._last) >= _REMEMBERED:
                self._last.clear()
            signals = _unjoined(frame, message, part) or decode(message, frame.data)
            signals.part = part
            signals.cyclic &= part is None or part.cyclic
            last = self._last[key] = frame.data, part, signals
        return last[2]


def _spans_frames(message: Message) -> bool:
    return message.length > (_FD_BYTES if message.is_fd else _CC_BYTES)


def _unjoined(frame: Frame, message: Message, part: Part | None) -> Signals | None:
    """A full frame of a longer message may be any piece of it. J1939 alone has no such pieces."""
    if frame.format != CC or len(frame.data) < _CC_BYTES or not _spans_frames(message):
        return None
    is_group = part is not None or message.protocol == "j1939"
    if is_group and frame.extended and not groups.split(frame.id)[0] & groups.PAGE:
        return None
    return Signals(
        message, f"{message.name} (not decoded: {message.length} bytes need more frames)"
    )


def _is_j1939(database: Database, message: Message) -> bool:
    attribute = database.dbc.attributes.get("ProtocolType") if database.dbc else None
    declared = str(attribute.value).upper() if attribute else ""
    return message.protocol == "j1939" or declared in ("J1939", "NMEA2000", "ISO11783")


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
