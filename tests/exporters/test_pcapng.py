"""Stock tshark reads back what we wrote."""

import random

import pytest

import canwire
from canwire.output import write_events
from canwire.synth.encoder import encode
from canwire_can.events import Finding, Frame
from tests.support import ROOT, real
from tests.waves import INTERMISSION, Wave, random_frame
from tests.wireshark import dissected


def through_tshark(events, tmp_path):
    write_events(events, tmp_path / "a.pcapng", print)
    return dissected(tmp_path / "a.pcapng")


def is_set(layer, name):
    return layer.get(name) in ("1", "True")


def layer(packet, name):
    """Comments come first in tshark's output, and then pyshark takes them for the frame layer."""
    return next(
        (one for one in [packet.frame_info, *packet.layers] if one.layer_name == name), None
    )


def comments(packet):
    found = layer(packet, "pkt_comment")
    return [field.show for field in found.get_field("frame.comment").all_fields] if found else []


def time_ns(packet):
    seconds, fraction = packet.frame_info.time_epoch.split(".")
    return int(seconds) * 10**9 + int(fraction)


def check_frames(frames, tmp_path):
    for frame, packet in zip(frames, through_tshark(frames, tmp_path), strict=True):
        can = packet.layers[0]
        data = packet.data.data if frame.data else ""
        assert (int(can.get("can.id")), time_ns(packet)) == (frame.id, frame.time_ns)
        assert data.replace(":", "") == frame.data.hex()
        assert int(can.get("can.len")) == (min(frame.dlc, 8) if frame.remote else len(frame.data))
        assert (can.get("canfd.flags.brs") is not None) == (frame.format == "fd")
        names = ("can.flags.xtd", "can.flags.rtr", "canfd.flags.brs", "canfd.flags.esi")
        assert [is_set(can, name) for name in names] == [
            frame.extended,
            frame.remote,
            frame.brs,
            frame.esi,
        ]
        assert packet.frame_info.interface_name == frame.bus


def test_frames_of_every_shape(tmp_path):
    rng = random.Random(1)
    bits = [bit for _ in range(80) for bit in encode(random_frame(rng)) + INTERMISSION]
    check_frames(Wave.of_bits(bits).receive().frames, tmp_path)


def test_frames_from_hardware(tmp_path):
    check_frames(list(canwire.read(real("kvaser/set2-10MHz.sr")))[:150], tmp_path)


def test_errors_have_their_class_type_location_and_comment(tmp_path):
    events = list(canwire.read(ROOT / "captures" / "faults.sr"))
    packets = through_tshark(events, tmp_path)
    findings = [event for event in events if isinstance(event, Finding)]
    said = [comment for packet in packets for comment in comments(packet)]
    assert said == [f"{finding.kind}: {finding.message}" for finding in findings]
    assert all(f"(sample {finding.sample})" in finding.message for finding in findings)

    by_kind = {comment.split(":")[0]: p.can for p in packets for comment in comments(p)}
    for kind, flag, location in [
        ("stuff-error", "can.err.prot.type.stuff", "data section"),
        ("crc-error", "can.err.buserror", "crc sequence"),
        ("ack-error", "can.err.ack", "ack slot"),
        ("error-frame", "can.err.prot.type.active", "unspecified"),
        ("overload-frame", "can.err.prot.type.overload", "intermission"),
    ]:
        assert is_set(by_kind[kind], "can.flags.err") and is_set(by_kind[kind], flag), kind
        assert location in by_kind[kind].get("can.err.prot.location").showname.lower()
    assert int(by_kind["double-receive"].get("can.id")) == 0x310


@pytest.mark.parametrize("between", [0, 3])
def test_where_a_comment_goes(tmp_path, between):
    first, last = Frame(1, "A", 1), Frame(9, "A", 2)
    events = [
        Finding(0, "A", "glitch", "before"),
        first,
        *[Frame(2, "B", 7) for _ in range(between)],
        Finding(3, "A", "glitch", "about", frame=first),
        Finding(4, "A", "glitch", "next"),
        last,
        Finding(10, "A", "glitch", "at the end"),
    ]
    packets = through_tshark(events, tmp_path)
    assert comments(packets[0]) == ["glitch: before", "glitch: about"]
    assert comments(packets[-1]) == ["glitch: next", "glitch: at the end"]
    assert [layer(packet, "frame").interface_name for packet in packets] == [
        "A",
        *"B" * between,
        "A",
    ]


def test_xl_records_and_their_summary(tmp_path):
    remarks = []
    write_events(
        canwire.read(ROOT / "captures" / "canxl.sr"), tmp_path / "a.pcapng", remarks.append
    )
    record = bytes.fromhex("00450078 81 03 0400 44332211 01020304")
    assert record in (tmp_path / "a.pcapng").read_bytes()
    assert comments(dissected(tmp_path / "a.pcapng")[1]) == [
        "can-xl: priority 0x078, SDT 0x03, SEC 1, VCID 0x45, AF 0x11223344, 4 bytes"
    ]
    assert len(remarks) == 1 and "Wireshark 4.0" in remarks[0]


def test_a_finding_with_no_packet_is_not_dropped_silently(tmp_path):
    remarks = []
    write_events([Finding(0, "A", "glitch", "alone")], tmp_path / "a.pcapng", remarks.append)
    assert "glitch" in remarks[0] and dissected(tmp_path / "a.pcapng") == []
