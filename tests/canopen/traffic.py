"""Traffic written as candump writes it, and what the model makes of it."""

from canwire.meaning import explain
from canwire.options import Options, parse_options
from canwire_can.events import CC, FD, Finding, Frame
from canwire_canopen.messages import Transfer


def frame_of(word, time_ns=0, bus="can0"):
    """`605#4018`, `705#R` for a remote frame, or `651##1511` for CAN FD (with no flags digit)."""
    identifier, _, data = word.partition("#")
    remote = data == "R"
    return Frame(
        time_ns,
        bus,
        int(identifier, 16),
        b"" if remote else bytes.fromhex(data.lstrip("#").replace(".", "")),
        extended=len(identifier) > 3,
        remote=remote,
        format=FD if data.startswith("#") else CC,
    )


def frames_of(text, gap_ns=10**6):
    return [frame_of(word, number * gap_ns) for number, word in enumerate(text.split())]


class Run:
    def __init__(self, traffic, **options):
        events = frames_of(traffic) if isinstance(traffic, str) else traffic
        options = parse_options(Options, {"canopen": True, **options})
        self.remarks = []
        self.events = list(explain(iter(events), options, self.remarks.append))
        self.frames = [event for event in self.events if isinstance(event, Frame)]
        self.meanings = [frame.meaning for frame in self.frames]
        self.texts = [meaning and meaning.text for meaning in self.meanings]
        self.transfers = [event for event in self.events if isinstance(event, Transfer)]
        self.findings = [event for event in self.events if isinstance(event, Finding)]
        self.kinds = [finding.kind for finding in self.findings]


def _expedited(command, index, subindex, value, size):
    address = index.to_bytes(2, "little").hex() + f"{subindex:02x}"
    data = value.to_bytes(size, "little", signed=value < 0).ljust(4, b"\0")
    return address, f"{command | (4 - size) << 2:02x}{address}{data.hex()}"


def write(node, index, subindex, value, size=4):
    address, request = _expedited(0x23, index, subindex, value, size)
    return f" {0x600 + node:03X}#{request} {0x580 + node:03X}#60{address}00000000 "


def read(node, index, subindex, value, size=4):
    address, response = _expedited(0x43, index, subindex, value, size)
    return f" {0x600 + node:03X}#40{address}00000000 {0x580 + node:03X}#{response} "


def remap(node, index, *words):
    entries = "".join(write(node, index, sub, word) for sub, word in enumerate(words, 1))
    return write(node, index, 0, 0, 1) + entries + write(node, index, 0, len(words), 1)


def eds_file(folder, *objects, head=""):
    """Each object is its section's name, its name, its data type, and perhaps its default."""
    lines = [head]
    for section, name, data_type, *default in objects:
        lines += [f"[{section}]", f"ParameterName={name}", f"DataType={data_type}"]
        lines += [f"DefaultValue={value}" for value in default]
    path = folder / "device.eds"
    path.write_text("\n".join(lines), encoding="utf-8")
    return path
