"""The capture interfaces that Wireshark lists for canwire, and their options dialogs."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

USUAL_DRIVER = "fx2lafw"
USUAL_ADAPTER = "socketcan" if sys.platform == "linux" else "slcan"


@dataclass(frozen=True)
class Field:
    """One line of a dialog. Most are the flag of `canwire monitor` that has their name."""

    name: str
    label: str
    tooltip: str
    form: str = "{type=string}"
    choices: Callable[[], Mapping[str, str]] = dict
    """Labels by value. The first is chosen at the start."""


@dataclass(frozen=True)
class Interface:
    title: str
    source: str
    """The SOURCE of `canwire monitor`, with the names of fields in braces."""
    fields: Sequence[Field]


def _adapters() -> dict[str, str]:
    from canwire.live.sources import adapter_kinds

    return {kind: kind for kind in (USUAL_ADAPTER, *adapter_kinds())}


def _text(name: str, label: str, tooltip: str, hint: str) -> Field:
    return Field(name, label, tooltip, f"{{type=string}}{{placeholder={hint}}}")


def _file(name: str, label: str, tooltip: str, more: str = "") -> Field:
    return Field(name, label, tooltip, "{type=fileselect}{mustexist=true}" + more)


INTERFACES = {
    "canwire-logic": Interface(
        "CAN from a logic analyzer",
        "sigrok:{driver}",
        (
            Field(
                "driver",
                "sigrok driver",
                "As sigrok-cli --scan names it, such as fx2lafw or dreamsourcelab-dslogic",
                f"{{type=string}}{{default={USUAL_DRIVER}}}",
            ),
            _text("samplerate", "Sample rate", "8 times the fastest bit rate, or more", "24M"),
            _text("channel", "Channel", "The probe on CAN RX, such as D0", "detected"),
            _text("bitrate", "Bit rate", "Such as 500k", "detected"),
            _text("data-bitrate", "FD data bit rate", "Such as 2M", "detected"),
        ),
    ),
    "canwire-adapter": Interface(
        "CAN from an adapter",
        "{adapter}:{port}",
        (
            Field(
                "adapter",
                "Adapter",
                "Its driver in python-can",
                "{type=selector}{required=true}",
                _adapters,
            ),
            Field(
                "port",
                "Channel",
                "Such as can0, /dev/ttyACM0, COM3 or PCAN_USBBUS1",
                "{type=string}{required=true}{placeholder=can0, COM3, PCAN_USBBUS1}",
            ),
            _text(
                "bitrate", "Bit rate", "Sets the adapter, and gives the bus load", "such as 500k"
            ),
            _text("data-bitrate", "FD data bit rate", "Such as 2M", "no FD"),
        ),
    ),
    "canwire-replay": Interface(
        "CAN replayed from a file",
        "{file}",
        (
            _file("file", "Capture or log", "Anything that canwire reads", "{required=true}"),
            Field("speed", "Speed", "1 is real time; or 0.1, 10, max", "{type=string}{default=1}"),
        ),
    ),
}
_CHECK_FIELDS = (
    Field(
        "protocol",
        "CANopen",
        "Whether frames are read and checked as CANopen",
        "{type=selector}",
        lambda: {"auto": "Where it is evident", "canopen": "Always", "no-canopen": "Never"},
    ),
    _file("config", "Configuration", "What the traffic is held against: a TOML or .conf file"),
    _file("dbc", "DBC file", "Names frames and signals"),
    _text("more", "More options", "Any options of canwire monitor", "--eds 5=drive.eds"),
)


def dialog(interface: Interface) -> Iterator[str]:
    tabs = [("Source", field) for field in interface.fields]
    for number, (tab, field) in enumerate(tabs + [("Checks", field) for field in _CHECK_FIELDS]):
        yield (
            f"arg {{number={number}}}{{call=--{field.name}}}{{display={field.label}}}"
            f"{{tooltip={field.tooltip}}}{field.form}{{group={tab}}}"
        )
        for place, (value, label) in enumerate(field.choices().items()):
            chosen = "{default=true}" * (not place)
            yield f"value {{arg={number}}}{{value={value}}}{{display={label}}}{chosen}"
