"""Says what an LSS frame asks or answers."""

from canwire_can.events import hex_text

from . import services
from .datatypes import unsigned
from .lss_commands import BIT_RATES, ERRORS, FASTSCAN_RESET, MODES, REQUESTS, RESPONSES
from .messages import Lss, Malformed, Message

_OPTIONAL = ("network_id", "vendor_error")  # zero where they mean nothing


def read(data: bytes, *, request: bool) -> Message:
    if not data:
        return Malformed(services.LSS, None, "LSS, malformed: no data")
    command = data[0]
    name, layout = (REQUESTS if request else RESPONSES).get(command, ("", ()))
    if not name:
        text = "unknown command 0x%02X %s" % (command, hex_text(data[1:]))
        return Lss(text.rstrip(), command, {}, request=request)
    fields, words, offset = {}, [name], 1
    for field, size in layout:
        piece = data[offset : offset + size]
        offset += size
        if field == "reserved" or (field in _OPTIONAL and not any(piece)):
            continue
        if len(piece) < size:
            return Malformed(services.LSS, None, "LSS %s, malformed: too short" % name)
        fields[field] = unsigned(piece)
        words.append(_field_text(command, field, size, fields))
    return Lss(", ".join(words), command, fields, request=request)


def read_nibble(identifier: int) -> Message:
    nibble = identifier - services.LSS_NIBBLE_ID
    text = "nibble scan answer, next nibble %X" % nibble
    return Lss(text, None, {"nibble": nibble}, request=False)


def _field_text(command: int, field: str, size: int, fields: "dict[str, int]") -> str:
    value = fields[field]
    if field == "mode" and value in MODES:
        return MODES[value]
    if field == "table_index" and not fields["table"] and value in BIT_RATES:
        return BIT_RATES[value]
    if field == "error":
        return ERRORS[command].get(value, "error %d" % value) if value else "done"
    if field == "bit_checked" and value == FASTSCAN_RESET:
        return "restart"
    if field.endswith("_ms"):
        return "%s %d ms" % (field[:-3].replace("_", " "), value)
    name = field.replace("_id", "-ID").replace("_", " ")
    return ("%s 0x%08X" if size == 4 else "%s %d") % (name, value)
