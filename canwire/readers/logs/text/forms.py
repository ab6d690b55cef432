"""The line formats of known programs. To add one, add an entry.

A pattern's groups are named for their roles. Blanks in it mean any white space, and case is free.
"""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from canwire.readers.source import Source

_SEARCHED_LINES = 500
_SEARCHED_CHARACTERS = 500
_MINUTE_NS = 60 * 10**9
_PARTS = {
    "ID": r"(?P<id>[0-9a-f]{1,10})",
    "LENGTH": r"(?P<length>\d\d?)",
    "BYTES": r"(?P<data>(?:\s+[0-9a-f]{1,2}(?!\S))*+)",
    "SECONDS": r"(?P<time>\d+[.,]\d+)",
    "NOTE": r"(?:\s+(?![0-9a-f]+\s*$)(?P<note>.*))?",
}

Row = dict[str, str]


class Form(NamedTuple):
    name: str
    title: str
    line: str
    mark: str = ""
    """How an early line starts, for a format whose own lines are not telling enough."""
    ignored: str = ""
    """How the lines start that are in order, but no frames."""
    unit: str = "s"
    wrap_ns: int = 0
    flag_bits: Mapping[int, str] = {}
    mend: Callable[[Row], Row] | None = None
    """Works out `mended`, the roles that are no group, and may change others."""
    mended: tuple[str, ...] = ()
    base: str = "hex"
    spans: tuple[str, str] | None = None
    """How the first and the last line start, where a frame has several. They are joined."""

    @property
    def pattern(self) -> re.Pattern[str]:
        line = re.sub("|".join(_PARTS), lambda part: _PARTS[part[0]], self.line)
        return re.compile(line.replace(" ", r"\s+"), re.I)

    def recognise(self, source: Source) -> bool:
        match = re.compile(self.mark, re.I).match if self.mark else self.pattern.fullmatch
        lines = source.head_lines[:_SEARCHED_LINES]
        return any(match(line[:_SEARCHED_CHARACTERS].replace('"', "").strip()) for line in lines)


def _canboat(row: Row) -> Row:
    pgn, destination = int(row["pgn"]), int(row["destination"])
    if pgn >> 17 or max(destination, int(row["source"])) > 255 or int(row["length"]) > 8:
        return {"id": "0", "flags": "reassembled"}
    pgn |= destination if pgn >> 8 & 0xFF < 240 else 0
    return {"id": f"{int(row['priority']) << 26 | pgn << 8 | int(row['source']):X}x"}


def _slcan(row: Row) -> Row:
    """The case of the first letter tells the width of the identifier."""
    kind, digits = row["kind"], row["digits"]
    width = 8 if kind.isupper() else 3
    dlc, rest = int(digits[width], 16), digits[width + 1 :]
    size = 0 if kind in "rR" else 2 * (dlc if dlc <= 8 else (12, 16, 20, 24, 32, 48, 64)[dlc - 9])
    if len(rest) not in (size, size + 4):
        raise ValueError("the data does not match the length")
    flags = {"r": "rtr", "d": "fd", "b": "brs"}.get(kind.lower(), "") + " ext" * kind.isupper()
    time = rest[size:] and f"0x{rest[size:]}"
    return {
        "id": digits[:width],
        "length": str(dlc),
        "data": rest[:size],
        "flags": flags,
        "time": time,
    }


def _python_can(row: Row) -> Row:
    letters = {"x": "ext", "e": "error", "r": "rtr", "f": "fd", "bs": "brs", "ei": "esi"}
    return {"flags": " ".join(letters.get(word, "") for word in row["flags"].lower().split())}


def _canking(row: Row) -> Row:
    letters = {"x": "ext", "r": "rtr", "f": "fd", "b": "brs"}
    return {"flags": " ".join(letters.get(letter, "") for letter in row["flags"].lower())}


def _saleae(row: Row) -> Row:
    if "can_error" in row["fields"]:
        return {"flags": "error"}
    values = re.findall(r"(control|data)_field,[^,]*,[^,]*,+0x0*([0-9a-f]+)", row["fields"], re.I)
    lengths = ["0x" + value for field, value in values if field == "control"]
    data = " ".join(value.zfill(2) for field, value in values if field == "data")
    return {"length": lengths[0], "data": data, "flags": "rtr" * (not data and lengths[0] != "0x0")}


def _elm327(row: Row) -> Row:
    return {"id": row["id"].replace(" ", "") + "x"}


def _boat_unit(row: Row) -> Row:
    return {"time": str(int(row["seconds"]) * 1000 + int(row["milliseconds"]))}


FORMS = (
    Form(
        "canhacker",
        "CANHacker or CarBus Analyzer trace",
        r"SECONDS (?P<bus>\d+) (?P<flags>[0-9a-f]{4,8}) ID LENGTH"
        r"(?P<data>(?:\s+[0-9a-f]{2}(?!\S))*+)(?:\s.*)?",
        mark=r"@ TEXT @",
        ignored=r"@|---",
        wrap_ns=_MINUTE_NS,
        flag_bits={1: "extended", 2: "remote", 0x10: "fd", 0x20: "brs"},
    ),
    Form(
        "canhacker",
        "CANHacker trace",
        r"(?P<time>\d\d[.,]\d{3}) ID (?P<length>\d)"
        r"(?P<data> (?:rtr|remote)|(?:\s+[0-9a-f]{2}(?!\S)){0,8}+)NOTE",
        mark=r"time\s+id\s+dlc data\s+comment",
        ignored=r"time\s",
        wrap_ns=_MINUTE_NS,
    ),
    Form(
        "crtd",
        "CRTD log (OVMS, GVRET)",
        r"(?P<time>\d+(?:[.,]\d+)?) (?P<bus>\d?)[rt](?:11|(?P<flags>29)) IDBYTESNOTE",
        ignored=r"[\d.,]+\s+\d?c[a-z]{2}\b",
        flag_bits={1: "extended"},
    ),
    Form(
        "yacht-devices",
        "Yacht Devices RAW log",
        r"(?P<time>\d\d:\d\d:\d\d[.,]\d{3}) [rt] (?P<id>[01][0-9a-f]{7})"
        r"(?P<data>(?:\s+[0-9a-f]{2}(?!\S)){1,8}+)NOTE",
    ),
    Form(
        "canboat",
        "canboat plain log",
        r"(?P<time>[\d-]+[t\s-][\d:.]+z?|\d+\.\d+|[\d:.]{8,}),(?P<priority>[0-7]),(?P<pgn>\d{5,6}),"
        r"\s*(?P<source>\d+),\s*(?P<destination>\d+),(?P<length>\d+)(?P<data>(?:,[0-9a-f]{2})*)",
        mend=_canboat,
        mended=("id", "flags"),
    ),
    Form(
        "boat",
        "boat network log",
        r"(?P<time>\d\d?:\d\d:\d\d:\d{1,3}:\d{1,3})[,;\s]+[rt]x[,;\s]+LENGTH[,;\s]+0xID\b[,;\s]*+"
        r"(?P<data>remote request|(?:[0-9a-f]{2}\b[^\S\t]*)*+)(?:[,;\t].*|(?<=[,;\t]).*)?",
    ),
    Form(
        "boat",
        "boat network log",
        r"(?P<seconds>\d{1,10}) (?P<milliseconds>\d{1,4}):\s*<0xID>\s*\[LENGTH\]"
        r"(?P<data> remote request|(?:\s*[0-9a-f]{2}(?!\S))*+)NOTE",
        unit="ms",
        mend=_boat_unit,
        mended=("time",),
    ),
    Form(
        "candump-old",
        "candump log of canutils",
        r"<0xID>\s*\[LENGTH\](?P<data> remote request|(?:\s*[0-9a-f]{2}(?!\S))*+)NOTE",
        ignored=r"interface\s*=",
    ),
    Form(
        "python-can-print",
        "python-can's printed messages",
        r"(?:.{0,200}?\W)??timestamp: SECONDS id: ID"
        r"(?P<flags>(?: (?:[sxerf]|[rt]x|bs|ei)\b)++) dlc?:"
        r"\s*LENGTH(?P<data>(?:\s+[0-9a-f]{2}(?!\S))*+)(?: '.*')?(?: channel: (?P<bus>\S+))?NOTE",
        mend=_python_can,
    ),
    Form(
        "canking",
        "Kvaser CanKing log",
        r"(?P<bus>\d+) ID(?P<flags>(?: [a-z]{1,3}(?=\s))*?)"
        r"(?: (?P<error>errorframe)| LENGTH(?P<data>(?: [0-9a-f]{1,3})*)) SECONDS [rt]NOTE",
        ignored=r"chn\s|logging\s",
        mend=_canking,
        base="",
    ),
    Form(
        "microchip",
        "Microchip CAN BUS Analyzer log",
        r"(?P<time>\d+(?:[.,]\d+)?);[rt]x;(?P<id>(?:0x)?[0-9a-f]{1,10}x?);LENGTH"
        r"(?P<data>(?:;(?:0x)?[0-9a-f]{1,3})*);*NOTE",
        mark=r"microchip technology",
        ignored=r"microchip|can bus analyzer|logging\s|savvycan|released",
        unit="ms",
        base="",
    ),
    Form(
        "socketcand",
        "socketcand's raw mode",
        r"< frame ID SECONDS(?P<data>(?: [0-9a-f]+)*) >",
        ignored=r"< (hi|ok|open|rawmode)\b",
    ),
    Form(
        "seeed-print",
        "print of Seeed's CAN-BUS Shield",
        r".{0,40}?get data from id:\s*(?:0x)?IDBYTES",
        mark=r"get data from id:\s*(0x)?[0-9a-f]+$",
        ignored=r"-{5}",
        spans=(r"get data from id", r""),
    ),
    Form(
        "saleae-fields",
        "Saleae Logic 2 data table",
        r"[^,]*,identifier_field,(?P<time>[^,]+),[^,]*,+0x0*ID\b(?P<fields>.*)",
        mark=r"[^,]*,identifier_field,",
        ignored=r"name,|[^,]*,ack_field",
        mend=_saleae,
        mended=("length", "data", "flags"),
        spans=(r"[^,]*,identifier_field", r"[^,]*,(crc_field|can_error)"),
    ),
    Form(
        "candrive",
        "CanDrive serial print",
        r"(?P<id>[0-9a-f]{2,8}),0(?P<remote>[01]),0(?P<extended>[01]),(?P<data>(?:[0-9a-f]{2}){0,8})",
        mark=r"[0-9a-f]{3,8},00,0[01],([0-9a-f]{2}){3,8}$",
    ),
    Form(
        "elm327",
        "ELM327 print with 29-bit headers",
        # Only the priorities and groups of diagnostics and J1939 tell this from any row of bytes.
        r"(?:SECONDS )?(?P<id>[01][0-9a-f](?:\x20[0-9a-f]{2}){3})"
        r"(?P<data>(?:\x20[0-9a-f]{2}(?!\S)){1,8}+)(?: <.*)?",
        mark=r"(\d+\.\d+ )?(18 d[ab] (f1 \w\w|\w\w f1)( \w\w){2,8}"
        r"|(0c f0 0[0-4]|18 fe (f[0-2]|e[ef]|ca)) \w\w( \w\w){8})$",
        ignored=r">|ok$|searching|elm327\b",
        mend=_elm327,
    ),
    Form(
        "slcan",
        "SLCAN (Lawicel) log",
        r"(?-i:(?P<kind>[trdb](?=[0-7]\w\w[0-8])|[TRDB](?=[01]\w{7}[0-8])|[db](?=[0-7]\w{27})"
        r"|[DB](?=[01]\w{32})))(?P<digits>[0-9a-f]{4,141})NOTE",
        ignored=r"(?-i:[CLOzZ]|[SZ]\d|[VvNF]\w{0,4})$",
        unit="ms",
        wrap_ns=_MINUTE_NS,
        mend=_slcan,
        mended=("time", "id", "length", "data", "flags"),
    ),
)
