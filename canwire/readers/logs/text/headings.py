"""What the heading of a column says that it holds."""

import re
from typing import NamedTuple

_OF_A_FRAME = r"(can|canfd|frame|msg|message|packet|raw|rx|报文|帧)*"
# In order: the first that fits counts. Of several columns with one role, the earlier entry wins.
_ROLES = (
    ("id", r"(can|frame|msg|message|arb|arbitration|cob|std|rx|报文|帧)+(id|identifier)号?|id号"),
    ("id", r"id|ident|identifier|identifiant|identificador|kennung|(can|帧)?标识符|aid"),
    ("id", r"addr|address|arbitration|header"),
    ("length", rf"{_OF_A_FRAME}(dlc|dl|datalengthcode)"),
    ("length", rf"{_OF_A_FRAME}((data|payload)?(len|length|size)|(数据)?长度)|(daten)?länge"),
    ("length", r"numdatabytes|bytecount|n?bytes|control|longitud|longueur"),
    ("byte", rf"{_OF_A_FRAME}(d|b|db|dat|data|byte|databyte|payload|数据|字节)\d\d?"),
    ("data", rf"{_OF_A_FRAME}((data|payload)(bytes?|field)?(\d\d)?|数据)|daten|données|d[01]d[78]"),
    ("data", r"(can|raw)?(message|msg)|raw|bytes|content|hex|datos|dados|данные"),
    ("bus", r"(can|bus)?(bus|ch|chn|chan|channel|kanal|port)(id|no|nr|name|number|index)?"),
    ("bus", r"(can|源)?通道号?|network|net|interface|iface"),
    ("extended", r"(is)?(extended|ext|xtd|ide|eff)(id|frame|flag)?"),
    ("remote", r"(is)?(remote|rtr)(frame|request|flag)?"),
    ("fd", r"(is)?(can)?(fd|fdf|edl)(frame)?"),
    ("brs", r"(is)?(brs|bitrateswitch)"),
    ("esi", r"(is)?(esi|errorstateindicator)"),
    ("error", r"(is)?(error|errors|err|er)(frame|flag)?"),
    ("valid", r"(is|frame)?valid"),
    ("valid", r"(crc|checksum)(valid|ok)"),
    ("flags", rf"{_OF_A_FRAME}(id|event)?(type|typ|flags?|flg|format|state|status|kind|类型|格式)"),
    ("flags", r"dir|direction|状态|(传输)?方向"),
    ("date", r"date|datum|日期"),
    ("delta", r".*(delta|diff|间隔).*|dt|(end|stop)time|timeend|cycletime"),
    ("time", r"(?!rel|.*rel$).*(time|stamp|zeit|时间|tiempo|tempo|temps|tijd|zaman|время).*"),
    (
        "time",
        r"t|ts|tick|ticks|epoch|elapsed|offset|.*time.*|(milli|micro|nano|[mun])?s(ec(ond)?s?)?",
    ),
    ("time", r"millis|micros|start[mun]?s|t[mun]s|iso"),
)
_PATTERNS = [(role, re.compile(pattern).fullmatch) for role, pattern in _ROLES]
_UNITS = {
    "ms": r"ms|msecs?|millis|milliseconds?|毫秒",
    "us": r"us|usecs?|micros|microseconds?|微秒",
    "ns": r"ns|nsecs?|nanos|nanoseconds?",
    "s": r"s|secs?|seconds?|秒",
}
_BASES = {"hex": r"hex|h|0x|hexadecimal|十六进制", "dec": r"dec|decimal|十进制"}


class Heading(NamedTuple):
    place: int
    title: str
    role: str
    rank: int
    notation: str


def headings_in(titles: list[str]) -> list[Heading]:
    """Those that have a role, the likeliest of each role first."""
    found = filter(None, (_heading(place, title) for place, title in enumerate(titles)))
    return sorted(found, key=lambda each: (each.rank, each.notation != "hex", each.place))


def is_of_another_bus(line: str) -> bool:
    """LIN, I2C and SPI have tables of small identifiers and data too."""
    return bool(re.search(r"checksum|parity|\bpid\b|read/write|mosi", line, re.I))


def _heading(place: int, title: str) -> Heading | None:
    if not 0 < len(title) <= 40:
        return None
    text = re.sub("[µ\u03bc]", "u", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower())
    text = re.sub(r"^can.data.?frame\.", "", text)  # asammdf's export
    words = re.findall(r"[^\W_]+", text)
    bare = re.findall(r"[^\W_]+", re.sub(r"[(\[\uff08]\D.*", "", text))
    base = _named(_BASES, words)
    if base and len(bare) > 1:
        bare = [word for word in bare if not _named(_BASES, [word])]
    for rank, (role, fits) in enumerate(_PATTERNS):
        if fits("".join(bare)):
            notation = _named(_UNITS, words) if role in ("time", "delta") else base
            return Heading(place, title, role, rank, notation)
    return None


def _named(names: dict[str, str], words: list[str]) -> str:
    found = (name for name in names for word in words if re.fullmatch(names[name], word))
    return next(found, "")
