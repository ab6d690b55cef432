"""The sigrok decoder. It stacks on canwire_can, and feeds the model that the command line feeds."""

import sigrokdecode as srd

from canwire_can.events import CC, FD, Finding, Frame

from . import eds, services
from .messages import Message, Pdo
from .network import Network, Setup
from .profiles import parse_profile

# Each class of annotation. A frame has one in each of the first three rows.
_SERVICES = (
    (services.NMT, "NMT"),
    (services.SYNC, "SYNC"),
    (services.TIME, "TIME"),
    (services.EMCY, "EMCY"),
    (services.PDO, "PDO"),
    (services.SDO, "SDO"),
    (services.USDO, "USDO"),
    (services.HEARTBEAT, "Heartbeat"),
    (services.BOOT_UP, "Boot-up"),
    (services.GUARD_REQUEST, "Guard request"),
    (services.GUARD_RESPONSE, "Guard response"),
    (services.LSS, "LSS"),
)
_ANNOTATIONS = _SERVICES + (
    ("node", "Node"),
    ("meaning", "Meaning"),
    ("finding", "Finding"),
    ("remark", "Remark"),
)
_CLASS = {name: number for number, (name, _) in enumerate(_ANNOTATIONS)}
_TITLE = dict(_SERVICES)


class Decoder(srd.Decoder):  # type: ignore[misc]
    api_version = 3
    id = "canwire_canopen"
    name = "CANopen (canwire)"
    longname = "CANopen and CANopen FD"
    desc = "Service, node and meaning of each frame, with SDO transfers and PDO values."
    license = "mit"
    inputs = ["can"]
    outputs = []  # type: list[str]
    tags = ["Embedded/industrial"]
    options = (
        {"id": "eds", "desc": "EDS or DCF files (5=drive.eds; 6=io.dcf)", "default": ""},
        {"id": "profile", "desc": "Profiles (402, or 5=402; 6=401)", "default": ""},
    )
    annotations = _ANNOTATIONS
    annotation_rows = (
        ("services", "Service", tuple(range(len(_SERVICES)))),
        ("nodes", "Node", (_CLASS["node"],)),
        ("meanings", "Meaning", (_CLASS["meaning"],)),
        ("findings", "Findings", (_CLASS["finding"], _CLASS["remark"])),
    )

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._network = Network()
        self._remarks = []  # type: list[str]

    def start(self) -> None:
        self._output = self.register(srd.OUTPUT_ANN)
        self.reset()
        # The host has replaced the table of options with their values.
        chosen = vars(self)["options"]
        try:
            files = [eds.parse_assignment(item) for item in _items(chosen["eds"])]
            profiles = dict(map(parse_profile, _items(chosen["profile"])))
            self._network = Network(Setup(eds.load_all(files, self._remarks.append), profiles))
        except ValueError as error:  # PulseView would show an exception only as "decoder error"
            self._remarks.append("Options ignored: %s" % error)

    def decode(self, start: int, end: int, data: "tuple[str, int, str, int, list[int]]") -> None:
        frame = getattr(data, "frame", None) or _from_stock_decoder(data)
        if self._remarks:
            self._put(start, end, "remark", "; ".join(self._remarks), "Options", "!")
            self._remarks = []
        message = self._network.read(frame)
        if message is not None:
            self._show(start, end, message)
        for event in self._network.events:
            if isinstance(event, Finding):
                self._put(start, end, "finding", event.kind + ": " + event.message, event.kind, "!")
        del self._network.events[:]

    def _show(self, start: int, end: int, message: Message) -> None:
        title = message.config.name if isinstance(message, Pdo) else _TITLE[message.service]
        self._put(start, end, message.service, title, title[0])
        text = message.text
        if message.node is not None:
            self._put(start, end, "node", "Node %d" % message.node, str(message.node))
            text = text.split(" ", 2)[2]
        # PulseView draws the longest text that fits, and the other rows say node and service.
        brief = text[len(title) :].lstrip(", ") if text.lower().startswith(title.lower()) else text
        self._put(start, end, "meaning", message.text, brief or text)

    def _put(self, start: int, end: int, name: str, *texts: str) -> None:
        self.put(start, end, self._output, [_CLASS[name], list(texts)])


def _items(option: str) -> "list[str]":
    return [item.strip() for item in option.split(";") if item.strip()]


def _from_stock_decoder(data: "tuple[str, int, str, int, list[int]]") -> Frame:
    """sigrok's own `can` decoder has an output of the same name. It does not check the CRC."""
    frame_type, identifier, rtr_type, dlc, payload = data
    remote = rtr_type == "remote"
    return Frame(
        0,
        "can",
        identifier,
        b"" if remote else bytes(payload),
        extended=frame_type == "extended",
        remote=remote,
        format=FD if len(payload) > 8 else CC,
        dlc=dlc,
    )
