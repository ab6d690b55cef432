"""The texts of annotations. Each list goes from long to short, to suit every zoom."""

from . import fields
from .checksums import FD_STUFF_COUNTS, XL_STUFF_COUNTS
from .events import CC, FD_LENGTHS, Finding, Frame, hex_text, id_text
from .quantities import count_text

_MNEMONICS = {row[0]: row[2] for row in fields.TABLE}
_TITLES = {name: title[0].upper() + title[1:] for name, title in fields.TITLES.items()}

# What a one-bit field says when it is dominant, and when it is recessive.
_MEANINGS = {
    fields.RTR: ("data frame", "remote frame"),
    fields.IDE: ("standard frame", "extended frame"),
    fields.FDF: ("CAN CC", "CAN FD or XL"),
    fields.BRS: ("no switch", "switch"),
    fields.ESI: ("error-active", "error-passive"),
    fields.ACK: ("ACK", "NACK"),
}
_FORM_FIELDS = (fields.CRC_DELIMITER, fields.ACK_DELIMITER, fields.EOF)
_PLAIN_FIELDS = (
    fields.SOF,
    fields.BROKEN_SOF,
    fields.ADS,
    fields.DAS,
    fields.INTERMISSION,
    fields.DELIMITER,
)
_HEX_DIGITS = {fields.SDT: 2, fields.VCID: 2, fields.AF: 8}
_SHORT_KINDS = {
    "double-receive": "Double",
    "fd-light-violation": "Light",
    "non-iso-fd": "Non-ISO",
    "probe-fault": "Probe",
    "retransmission": "Repeat",
    "stuff-count-error": "Count",
}
_LONGEST_PAYLOAD = 64


def field_labels(name: str, value: object) -> "list[str]":
    """For any field but data bytes and the DLC."""
    title, short = _TITLES[name], _MNEMONICS[name]
    if isinstance(value, tuple):
        return _check_labels(name, *value)
    if not isinstance(value, int):
        return [title + ", broken off", short + " broken", short + "?", "?"]
    if name in _PLAIN_FIELDS or (name in _FORM_FIELDS and value):
        return [title, short, short[0]]
    if name in _FORM_FIELDS:
        return [title + ": dominant", short + "!", "!"]
    if name in (fields.ID, fields.EXT_ID):
        value &= 0x3FFFF
        return ["%s: %d (0x%x)" % (title, value, value), "%s 0x%X" % (short, value), "%X" % value]
    if name in _HEX_DIGITS:
        text = "0x%0*X" % (_HEX_DIGITS[name], value)
        return [title + ": " + text, short + " " + text, short]
    if name in (fields.ERROR_FLAG, fields.OVERLOAD_FLAG):
        return ["%s: %s" % (title, count_text(value, "bit")), title, title.split()[0], short]
    if name == fields.ACK:
        meaning = _MEANINGS[name][value]
        return [title + ": " + meaning, meaning, meaning[0]]
    meaning = _MEANINGS[name][value] if name in _MEANINGS else str(value)
    return [title + ": " + meaning, "%s %d" % (short, value), short, short[0]]


def _check_labels(name: str, received: int, computed: int, length_bits: int) -> "list[str]":
    title, short = _TITLES[name], _MNEMONICS[name]
    if name == fields.STUFF_COUNT:
        counts = FD_STUFF_COUNTS if length_bits == 4 else XL_STUFF_COUNTS
        got = str(counts.index(received)) if received in counts else "wrong parity"
        wanted = str(counts.index(computed))
    elif name == fields.FCP:
        got, wanted = format(received, "04b"), format(computed, "04b")
    else:
        title = "CRC-%d sequence" % length_bits if name == fields.CRC else title
        got, wanted = ("0x%0*X" % ((length_bits + 3) // 4, value) for value in (received, computed))
    if received == computed:
        return [title + ": " + got, short + " " + got, short, short[0]]
    both = "received %s, computed %s" % (got, wanted)
    return [title + ": " + both, "%s %s, not %s" % (short, got, wanted), short + " wrong", "!"]


def full_id_labels(identifier: int) -> "list[str]":
    text = id_text(identifier, extended=True)
    return ["Full identifier: %d (0x%x)" % (identifier, identifier), "ID " + text, text[2:]]


def dlc_labels(dlc: int, frame_format: str) -> "list[str]":
    lengths = {"cc": min(dlc, 8), "fd": FD_LENGTHS[dlc & 15], "xl": dlc + 1}
    text = "Data length code: %d" % dlc
    if lengths[frame_format] != dlc:
        text += " (%s)" % count_text(lengths[frame_format], "byte")
    return [text, "DLC %d" % dlc, str(dlc)]


def data_labels(number: int, byte: int, with_ascii: bool) -> "list[str]":
    char = " '%c'" % byte if with_ascii and 32 <= byte < 127 else ""
    return [
        "Data byte %d: 0x%02x%s" % (number, byte, char),
        "%02X%s" % (byte, char),
    ] + ["%02X" % byte] * bool(char)


def frame_labels(frame: Frame, with_ascii: bool, *, doubled: bool) -> "list[str]":
    head = frame.id_text
    if frame.format != CC:
        head += " " + frame.format.upper() + " BRS" * frame.brs + " ESI" * frame.esi
    if frame.remote:
        head += " remote, DLC %d" % frame.dlc
    else:
        head += " [%d]" % len(frame.data)
    verdict = "" if frame.accepted else " (no ACK)" if frame.ack is False else " (not accepted)"
    verdict += " " + frame.rates_text if frame.rates else ""
    verdict += " (double receive)" * doubled
    labels = []
    if frame.data:
        payload = head + " " + hex_text(frame.data)
        if with_ascii:
            text = "".join(chr(byte) if 32 <= byte < 127 else "." for byte in frame.data)
            labels.append('%s "%s"%s' % (payload, text, verdict))
        labels.append(payload + verdict)
        labels += [
            "%s %s ...%s" % (head, hex_text(frame.data[:count]), verdict)
            for count in (_LONGEST_PAYLOAD, 16, 4)
            if count + 1 < len(frame.data)
        ]
    return labels + [head + verdict, frame.id_text, "%X" % frame.id]


def _kind_title(kind: str) -> str:
    words = [
        word.upper() if word in ("crc", "ack", "fd", "iso") else word for word in kind.split("-")
    ]
    title = " ".join(words)
    return title[0].upper() + title[1:]


def broken_frame_labels(finding: Finding) -> "list[str]":
    title = _kind_title(finding.kind)
    if finding.id is None:
        return ["Broken frame: " + title, "Broken", "X"]
    name = id_text(finding.id, extended=bool(finding.details["extended"]))
    return ["Broken frame %s: %s" % (name, title), name + " broken", "Broken", "X"]


def finding_labels(finding: Finding) -> "list[str]":
    title = _kind_title(finding.kind)
    labels = [finding.kind + ": " + finding.message, title]
    short = _SHORT_KINDS.get(finding.kind, title.split()[0])
    return labels + [short] * (short != title) + ["!"]
