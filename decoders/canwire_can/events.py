"""What flows from stage to stage: frames and findings, in time order.

Attributes are spelled like the keys of the JSON output.
"""

import sys

from .edges import FrameEdges  # noqa: F401 (named in a type comment)
from .kinds import SEVERITY_OF
from .quantities import rate_text

CC = "cc"
FD = "fd"
XL = "xl"

# Data bytes for each DLC of an FD frame. A CC frame stops at 8.
FD_LENGTHS = (0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64)
_RATES = (("bitrate", "at "), ("data_bitrate", "data at "))


def dlc_for(length: int, frame_format: str) -> int:
    """The smallest DLC that holds this many bytes."""
    if frame_format == XL:
        return length - 1
    if length <= 8:
        return length
    return min(dlc for dlc, size in enumerate(FD_LENGTHS) if size >= length)


def id_text(identifier: int, *, extended: bool) -> str:
    """An identifier as CAN tools write it: three digits, or eight when extended."""
    return ("0x%08X" if extended else "0x%03X") % identifier


def hex_text(data: "bytes | bytearray", separator: str = " ") -> str:
    if separator and _HAS_HEX:
        return data.hex(separator).upper()  # novermin
    return separator.join([_HEX[byte] for byte in data])


_HAS_HEX = sys.version_info >= (3, 8)
_HEX = ["%02X" % byte for byte in range(256)]


class Event:
    """Something that happened on a bus."""

    __slots__ = ("bus", "time_ns")
    type = ""

    def __init__(self, time_ns: int, bus: str) -> None:
        self.time_ns = time_ns
        self.bus = bus

    def as_json(self) -> "dict[str, object]":
        return {"type": self.type, "time_ns": self.time_ns, "bus": self.bus}

    def __getstate__(self) -> "tuple[object, dict[str, object]]":
        """Copy and pickle would not find the slots of a compiled class."""
        names = [name for kind in type(self).__mro__ for name in vars(kind).get("__slots__", ())]
        slots = {name: getattr(self, name) for name in names if hasattr(self, name)}
        return getattr(self, "__dict__", None), slots

    def __repr__(self) -> str:
        fields = self.as_json()
        del fields["type"]
        pairs = ", ".join("%s=%r" % pair for pair in fields.items())
        return "%s(%s)" % (self.__class__.__name__, pairs)


class Tick(Event):
    """A live source's word that nothing more happened, on any bus, before this time."""

    __slots__ = ()
    type = "tick"


class Meaning:
    """What a higher layer makes of a frame. Layers subclass it to carry their data."""

    __slots__ = ("layer", "text")

    def __init__(self, layer: str, text: str) -> None:
        self.layer = layer
        self.text = text

    def as_json(self) -> "dict[str, object]":
        return {"text": self.text}


class XlHeader:
    """The fields that only a CAN XL frame has."""

    __slots__ = ("af", "pcrc_covers_last_stuff_bit", "rrs", "sdt", "sec", "vcid")

    def __init__(self, *, sdt: int, sec: bool, vcid: int, af: int, rrs: bool = False) -> None:
        self.sdt = sdt
        self.sec = sec
        self.vcid = vcid
        self.af = af
        self.rrs = rrs
        # Sources disagree on this. Known only from the wire, for a priority that has such a bit.
        self.pcrc_covers_last_stuff_bit = None  # type: bool | None

    def as_json(self) -> "dict[str, object]":
        names = ("sdt", "sec", "vcid", "af", "rrs", "pcrc_covers_last_stuff_bit")
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def __str__(self) -> str:
        return "SDT 0x%02X, SEC %d, VCID 0x%02X, AF 0x%08X" % (
            self.sdt,
            self.sec,
            self.vcid,
            self.af,
        )


class FrameFields(Event):
    """Compiled, this is a C structure. `Frame` stays a class whose signature can be read."""

    __slots__ = (
        "accepted",
        "ack",
        "brs",
        "comments",
        "data",
        "dlc",
        "end_ns",
        "esi",
        "extended",
        "format",
        "id",
        "meaning",
        "rates",
        "remote",
        "sample",
        "signal",
        "xl",
    )

    def _start(self, time_ns: int, bus: str, id: int, data: bytes, dlc: int) -> None:
        self.time_ns, self.bus, self.id, self.data, self.dlc = time_ns, bus, id, data, dlc
        self.extended = self.remote = self.brs = self.esi = False
        self.format = CC
        self.xl = None  # type: XlHeader | None
        self.ack = None  # type: bool | None
        self.accepted = True
        self.sample = None  # type: int | None
        self.end_ns = None  # type: int | None
        self.signal = None  # type: FrameEdges | None
        self.rates = None  # type: dict[str, int] | None
        self.meaning = None  # type: Meaning | None
        self.comments = ()  # type: tuple[str, ...]


class Frame(FrameFields):
    """A frame whose CRC is right. Its time is the SOF edge, or the time stamp of a log.

    `dlc` is the raw code. `accepted` is false where no receiver would have taken the frame.
    Only the wire tells `ack`, `sample` (of SOF), `end_ns` (of EOF) and `signal`; they are None
    for a log. `rates` has the frame's `bitrate` or `data_bitrate`, where the bus has another too.
    `comments` are packet comments of an input file that are not canwire's own.
    """

    __slots__ = ()
    type = "frame"

    def __init__(
        self,
        time_ns: int,
        bus: str,
        id: int,
        data: bytes = b"",
        *,
        extended: bool = False,
        remote: bool = False,
        format: str = CC,
        brs: bool = False,
        esi: bool = False,
        dlc: "int | None" = None,
        xl: "XlHeader | None" = None
    ) -> None:  # fmt: skip
        self._start(time_ns, bus, id, data, dlc_for(len(data), format) if dlc is None else dlc)
        self.extended, self.remote, self.format = extended, remote, format
        self.brs, self.esi, self.xl = brs, esi, xl

    @property
    def id_text(self) -> str:
        return id_text(self.id, extended=self.extended)

    @property
    def rates_text(self) -> str:
        rates = self.rates or {}
        return ", ".join(text + rate_text(rates[name]) for name, text in _RATES if name in rates)

    def as_json(self) -> "dict[str, object]":
        fields = {
            "type": "frame",
            "time_ns": self.time_ns,
            "bus": self.bus,
            "id": self.id,
            "extended": self.extended,
            "remote": self.remote,
            "format": self.format,
            "brs": self.brs,
            "esi": self.esi,
            "dlc": self.dlc,
            "data": hex_text(self.data, "").lower(),
            "ack": self.ack,
            "accepted": self.accepted,
        }  # type: dict[str, object]
        if self.xl is not None:
            fields.update(self.xl.as_json())
        if self.sample is not None:
            fields["sample"] = self.sample
        if self.rates is not None:
            fields.update(self.rates)
        if self.meaning is not None:
            fields[self.meaning.layer] = self.meaning.as_json()
        if self.comments:
            fields["comments"] = list(self.comments)
        return fields


class Finding(Event):
    """A fault, or something else worth the user's attention.

    `frame` is the frame it concerns, which comes before it in the stream. A wire error has a
    `record` instead: the class bits and 8 data bytes of a SocketCAN error frame, and so is a packet
    of its own. `details` are further JSON keys, such as what could be read of a broken frame.
    """

    __slots__ = (
        "details",
        "frame",
        "id",
        "kind",
        "message",
        "node",
        "record",
        "sample",
        "severity",
    )
    type = "finding"

    def __init__(
        self,
        time_ns: int,
        bus: str,
        kind: str,
        message: str,
        *,
        severity: "str | None" = None,
        id: "int | None" = None,
        node: "int | None" = None,
        frame: "Frame | None" = None,
        record: "tuple[int, bytes] | None" = None,
        sample: "int | None" = None,
        details: "dict[str, object] | None" = None
    ) -> None:  # fmt: skip
        self.time_ns = time_ns
        self.bus = bus
        self.kind = kind
        self.message = message
        self.severity = severity or SEVERITY_OF[kind]
        self.id = frame.id if id is None and frame is not None else id
        self.node = node
        self.frame = frame
        self.record = record
        self.sample = sample
        self.details = details or {}

    def as_json(self) -> "dict[str, object]":
        fields = super().as_json()
        fields.update(kind=self.kind, severity=self.severity, message=self.message)
        for key, value in (("id", self.id), ("node", self.node), ("sample", self.sample)):
            if value is not None:
                fields[key] = value
        fields.update(self.details)
        return fields
