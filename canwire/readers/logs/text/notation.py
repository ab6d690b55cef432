"""How identifiers, bytes and flags are written, and what tells hexadecimal from decimal."""

import codecs
import re
from base64 import b64decode
from collections.abc import Callable, Sequence
from functools import lru_cache

from canwire.readers.logs.records import LAST_BASE_ID, LAST_EXTENDED_ID

HEX, DEC, BASE64 = "hex", "dec", "base64"

_NUMBER = re.compile(r"(0x|\$|#x?|x)?([0-9a-f]{1,12})(?:[.,]0)? ?(h)? ?(x)?", re.I | re.A).fullmatch
_BYTE_WORDS = re.compile(r"""[^\s,;:|\[\](){}'"-]+""").findall
_PYTHON_BYTES = re.compile(r"""(?:bytearray\()?b(['"])(.*)\1\)?""").fullmatch
_IS_HEX = re.compile(r"[a-fx$h]", re.I).search
_IDS_THAT_WOULD_SHOW_A_LETTER = 16

# A spreadsheet writes these in its own language.
_YES = "1 true t yes y x wahr vrai verdadero vero waar ja ok valid ✓ ✔ 是"
_NO = "0 false f no n - none falsch faux falso onwaar nein invalid ✗ ✘ 否"
TRUTH = dict.fromkeys(_YES.split(), True) | dict.fromkeys(["", *_NO.split()], False)
_FLAG_WORDS = {
    "extended": r"xr?|ext|extend(ed)?(frame)?|xtd|eff|ide|29 ?bit|扩展帧?",
    "standard": r"sr?|std|standard|sff|11 ?bit|标准帧?",
    "remote": r"rtr|[sx]r|remote(frame)?|远程帧?",
    "request": r"r",
    "fd": r"(can)?fd|fdf|edl|canfd加速",
    "brs": r"brs|(canfd)?加速",
    "esi": r"esi",
    "error": r"err|error(frame)?|错误帧?",
    "invalid": r"invalid|fail(ed|ure)?|txrq|(发送)?失败",
    "message": r"reassembled",
    "other": r"lin\d*|flexray|ethernet|neovi",
}
_FLAGS = [(flag, re.compile(words).fullmatch) for flag, words in _FLAG_WORDS.items()]


@lru_cache(maxsize=1024)
def flags_in(text: str) -> frozenset[str]:
    """`request` is a lone R, which more often means received."""
    words = re.findall(
        r"[^\W_]+", re.sub(r"\b(no|non)[ _-]\w+|error.(act|pass)ive", "", text.lower())
    )
    return frozenset(flag for flag, names in _FLAGS if any(map(names, words)))


@lru_cache(maxsize=8192)
def identifier_in(text: str, notation: str) -> tuple[int, int, bool]:
    """Its value, its count of digits, and whether an x marks it as extended."""
    match = _NUMBER(text)
    if match is None:
        raise ValueError("not an identifier")
    prefix, digits, suffix, mark = match.groups()
    return int(digits, 16 if prefix or suffix or notation == HEX else 10), len(digits), bool(mark)


@lru_cache(maxsize=256)
def length_in(text: str) -> int:
    text = text.strip("[]() ")
    return identifier_in(text, DEC if text[:1].isdigit() else HEX)[0]


def byte_words(text: str) -> list[str]:
    return _BYTE_WORDS(text.removeprefix("x|"))


def _hex_bytes(text: str) -> bytes:
    try:
        return bytes.fromhex(text)
    except ValueError:
        return _bytes(text, HEX)


def _bytes(text: str, notation: str = DEC) -> bytes:
    if match := _PYTHON_BYTES(text):
        if not re.fullmatch(r"""(?:[ -\[\]-~]|\\[\\'"nrt]|\\x[0-9a-f]{2})*""", match[2]):
            raise ValueError("not Python's bytes")
        return codecs.decode(match[2], "unicode_escape").encode("latin-1")
    data = bytearray()
    for word in byte_words(text):
        if word[:2] in ("0x", "0X") and len(word) != 3:
            data += bytes.fromhex(word[2:])
        elif notation == HEX and len(word) > 3 and word.isalnum():
            data += bytes.fromhex(word)
        else:
            data.append(identifier_in(word, notation)[0])
    return bytes(data)


DATA_READERS: dict[str, Callable[[str], bytes]] = {
    HEX: _hex_bytes,
    DEC: _bytes,
    BASE64: lambda text: b64decode(text, validate=True),
}


def shows_hex(words: Sequence[str]) -> bool:
    """By a letter, a prefix, or a leading zero, which few write before a decimal number."""
    return any(_IS_HEX(word) or (word[0] == "0" and word[1:2].isdigit()) for word in words if word)


def data_notation(cells: Sequence[str]) -> str | None:
    """None if nothing tells."""
    if any(map(_PYTHON_BYTES, cells)):
        return HEX
    words = [
        word
        for cell in cells
        for word in byte_words(cell)
        if re.match(r"[\da-f]*(x|\W|$)", word, re.I)
    ]
    words = [word.removesuffix(".0") for word in words]
    letters = sum(bool(_IS_HEX(word)) for word in words)
    if sum(len(word) == 3 and word.isdigit() and word < "256" for word in words) > letters:
        return DEC
    if shows_hex(words):
        return HEX
    if any(cell.startswith("[") for cell in cells):
        return DEC
    return HEX if len("".join(words)) > 2 and all(len(word) % 2 == 0 for word in words) else None


def id_notation(frames: Sequence[tuple[str, bytes]]) -> str | None:
    """From each identifier as written, with its data. None if nothing tells."""
    words = [word.removesuffix(".0").rstrip("xX") for word, _ in frames]
    if any(map(_IS_HEX, words)):
        return HEX
    numbers = {word for word in words if word.isascii() and word.isdigit()}
    if any(_is_only_decimal(word) for word in numbers):
        return DEC
    if shows_hex(words) or all(len(word) == 1 for word in numbers):
        return HEX
    if any(_is_well_known(int(word, 16), data) for word, data in frames if word in numbers):
        return HEX
    if len(numbers) > 1 and _are_pdos([int(word, 16) for word in numbers]):
        return HEX
    # As hexadecimal these would be extended identifiers, and oddly small ones.
    small = [word for word in numbers if LAST_BASE_ID < int(word, 16) <= 0x2047]
    return DEC if small or len(numbers) >= _IDS_THAT_WOULD_SHOW_A_LETTER else None


def _is_only_decimal(word: str) -> bool:
    return int(word, 16) > LAST_EXTENDED_ID and not (len(word) == 8 and word[0] in "89")


def _are_pdos(identifiers: list[int]) -> bool:
    """Of CANopen's first nine nodes, which need no letter."""
    sent = any(0x180 < each < 0x500 and each & 0x80 and each & 0x7F for each in identifiers)
    return sent and all(each & 0x7F < 10 and each < 0x780 for each in identifiers)


def _is_well_known(identifier: int, data: bytes) -> bool:
    """A CANopen heartbeat, or an SDO for the communication or the device profile."""
    if 0x701 <= identifier <= 0x77F:
        return data in (b"\x00", b"\x04", b"\x05", b"\x7f")
    is_sdo = 0x581 <= identifier <= 0x67F and len(data) == 8
    return is_sdo and data[0] in b"\x23\x2b\x2f\x40\x43\x4b\x4f\x60" and data[2] in b"\x10\x20\x60"
