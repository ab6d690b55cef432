"""Every field that Wireshark's own CANopen dissector gives, against the layers and the model."""

from collections import Counter

import pytest
from scapy.sendrecv import sniff

import canwire
from canwire.canopen import CANopen, CANopenSession, Malformed
from canwire.output import write_events
from canwire_can.events import Frame
from canwire_canopen.codes import ERROR_REGISTER_BITS
from tests.canopen.traffic import Run
from tests.decoders.canopen.test_sdo import DOWNLOAD
from tests.support import real, real_names
from tests.wireshark import dissected

FUNCTION_CODES = {"nmt": 0, "sync": 1, "emcy": 1, "time": 2}

# Wireshark's name, and the field of our layer.
NUMBERS = {
    "nmt_ctrl.cd": "cmd",
    "nmt_ctrl.node_id": "target",
    "nmt_guard.state": "state",
    "nmt_guard.toggle": "toggle",
    "sync.counter": "counter",
    "time_stamp_ms": "milliseconds",
    "time_stamp_days": "days",
    "em.err_code": "code",
    "em.err_reg": "register",
    "sdo.ccs": "specifier",
    "sdo.scs": "specifier",
    "sdo.cs": "subcommand",
    "sdo.ss": "subcommand",
    "sdo.n": "unused",
    "sdo.e": "expedited",
    "sdo.s": "size_indicated",
    "sdo.c": "last",
    "sdo.toggle": "toggle",
    "sdo.main_idx": "index",
    "sdo.sub_idx": "subindex",
    "sdo.abort_code": "code",
    "sdo.crc_support": "crc_supported",
    "sdo.blksize": "block_size",
    "sdo.ackseq": "acknowledged",
    "lss.cs": "cmd",
    "lss.switch.mode": "mode",
    "lss.nid": "node_id",
    "lss.addr.vendor": "vendor",
    "lss.addr.product": "product",
    "lss.addr.revision": "revision",
    "lss.addr.serial": "serial",
    "lss.addr.revision_low": "revision_low",
    "lss.addr.serial_high": "serial_high",
    "lss.fastscan.id": "id_number",
    "lss.fastscan.check": "bit_checked",
    "lss.fastscan.sub": "sub",
    "lss.fastscan.next": "next",
    "lss.bt.tbl_selector": "table",
    "lss.bt.tbl_index": "table_index",
    "lss.abt_delay": "delay_ms",
    "lss.conf_id.err_code": "error",
    "lss.conf_bt.err_code": "error",
    "lss.store_conf.err_code": "error",
    "lss.spec_err": "vendor_error",
}
# The same for the model, where it has the field.
IN_MODEL = {"cmd": "command", "target": "node"}
REGISTER_BITS = {
    f"em.err_reg_{ws}": bit
    for bit, ws in enumerate(["ge", "cu", "vo", "te", "co", "de", "re", "ma"])
}
# Labels and other spellings of fields that are compared.
DERIVED = ("", "reserved", "pdo.data.string", "time_stamp")


def function_code(meaning):
    if meaning.service == "pdo":
        return 1 + 2 * meaning.number + (meaning.direction == "rx")
    if meaning.service == "sdo":
        return 11 + meaning.request
    return FUNCTION_CODES.get(meaning.service, 15 if meaning.service == "lss" else 14)


def check_field(name, text, layer, frame):
    meaning = frame.meaning
    if name.endswith((".bytes", "err_field")):
        theirs = bytes.fromhex(text.replace(":", ""))
        if "size" in layer.fields:  # Wireshark calls the size of a transfer its data
            assert int.from_bytes(theirs, "little") == layer.size
        else:  # and it shows the unused bytes too
            ours = layer.extra if name == "em.err_field" else layer.data
            assert theirs == ours + layer.fields.get("padding", b"")
        return
    number = {"True": 1, "False": 0}.get(text) if text.isalpha() else int(text, 0)
    if name == "cob_id":
        assert number == frame.id
    elif name == "function_code":
        assert number == function_code(meaning)
    elif name == "node_id":  # Wireshark takes the low 7 bits of any identifier for a node
        assert not layer.has_node or number == meaning.node == layer.node
    elif name == "sdo.cmd":
        assert number == bytes(layer)[0]
    elif name in REGISTER_BITS:
        assert number == (ERROR_REGISTER_BITS[REGISTER_BITS[name]] in meaning.register_names)
    else:
        field = NUMBERS[name]
        assert number == int(getattr(layer, field))
        ours = "abort" if name == "sdo.abort_code" else IN_MODEL.get(field, field)
        value = getattr(meaning, "fields", {}).get(ours, getattr(meaning, ours, number))
        assert number == (value or 0)


def compare(frames, path):
    """Returns how often each field was compared."""
    write_events(iter(frames), path, print)
    ours = sniff(offline=str(path), session=CANopenSession())
    compared = Counter()
    for theirs, packet, frame in zip(
        dissected(path, "-d", "can.subdissector,canopen", "-J", "canopen"),
        ours,
        frames,
        strict=True,
    ):
        if frame.remote:  # Wireshark hands no remote frame to its dissector
            continue
        fields = {key.removeprefix("canopen."): v for key, v in theirs.canopen._all_fields.items()}
        if frame.meaning is None:
            assert "Unknown" in fields[""]
            continue
        if Malformed in packet:  # an EMCY with no data: Wireshark gives only the identifier
            assert set(fields) == {"", "cob_id", "function_code", "node_id"}
            assert int(fields["node_id"], 0) == frame.meaning.node
            continue
        for name, text in fields.items():
            if name not in DERIVED:
                check_field(name, str(text), packet[CANopen], frame)
                compared[name] += 1
    return compared


@pytest.mark.parametrize("name", real_names("canopen/*") + real_names("logs/boat-*"))
def test_real_logs(name, tmp_path):
    # pyshark is slow, and a frame that was seen before tells nothing new.
    distinct = {
        (event.id, event.remote, event.meaning and event.data): event
        for event in canwire.read(real(name))
        if isinstance(event, Frame)
    }
    frames = sorted(distinct.values(), key=lambda frame: frame.time_ns)
    compared = compare(frames, tmp_path / "distinct.pcapng")
    assert compared["function_code"] > 0.8 * len(frames)


def test_what_no_real_log_holds(tmp_path):
    """But for block segments: having no state, Wireshark takes them for commands."""
    lss = """7E5#0401000000000000 7E5#1105000000000000 7E4#11FF070000000000 7E5#1300020000000000
    7E4#1301000000000000 7E5#15F4010000000000 7E4#1702000000000000 7E5#40A4010000000000
    7E5#4102000000000000 7E5#4803000100000000 7E5#4B78563412000000 7E5#51A40100001F0203
    7E4#5C03000100000000 7E4#5D78563412000000 7E4#5E05000000000000"""
    blocks = """605#C600200009000000 585#A400200002000000 585#A200030000000000 585#8000200004000405
    605#A400200002050000 585#C600200009000000 605#A300000000000000 605#A200020000000000"""
    frames = Run(" ".join([lss, *DOWNLOAD, blocks])).frames
    compared = compare(frames, tmp_path / "made.pcapng")
    assert {"lss.fastscan.check", "sdo.blksize", "sdo.ackseq"} <= set(compared)
