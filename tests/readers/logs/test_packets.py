import struct
import subprocess

import pytest

from canwire import CanwireError
from canwire.output import write_events
from canwire_can import socketcan
from canwire_can.events import Finding, Frame, Meaning, XlHeader
from tests.readers.logs.binaries import block, interface, packet, pcap, section
from tests.readers.logs.samples import fields_of, load
from tests.support import tool

CLASSIC = bytes.fromhex("00000123 02 00 00 00 1122")


@pytest.mark.parametrize(
    ("record", "fields"),
    [
        ("80000012 01 00 00 00 aa", (0x12, True, "cc", False, 1, False)),
        ("40000123 05 00 00 00", (0x123, False, "cc", True, 5, False)),
        ("00000123 08 00 00 0e" + "00" * 8, (0x123, False, "cc", False, 14, False)),
        ("00000123 01 ff 7f 33" + "00" * 8, (0x123, False, "cc", False, 1, False)),
        ("00000123 02 05 00 00 1122", (0x123, False, "fd", False, 2, True)),
        ("00000123 08 00 00 00" + "00" * 64, (0x123, False, "fd", False, 8, False)),
    ],
)
def test_socketcan_records(read, record, fields):
    (frame,) = read(pcap(227, [bytes.fromhex(record)])).events
    assert fields_of(frame, "id", "extended", "format", "remote", "dlc", "brs") == fields


def test_xl_record(read):
    (frame,) = read(pcap(227, [bytes.fromhex("00450078 83 03 0200 44332211 0102")])).events
    assert fields_of(frame, "id", "format", "data") == (0x78, "xl", b"\1\2")
    assert frame.xl.as_json() == {
        "sdt": 3,
        "sec": True,
        "vcid": 0x45,
        "af": 0x11223344,
        "rrs": True,
    }


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("link_type", [113, 276])
def test_cooked_captures_are_in_the_order_of_the_host(read, order, link_type):
    def cooked(protocol, record):
        if link_type == 113:
            return bytes(14) + protocol.to_bytes(2) + record
        return protocol.to_bytes(2) + bytes((0, 0, 0, 0, 0, 7)) + bytes(12) + record

    plain = struct.pack(order + "I4B", 0x123, 1, 0, 0, 0) + b"\xaa"
    xl = struct.pack(order + "IBBHI", 0x123, 0, 1, 1, 9) + b"\xaa"
    packets = [cooked(12, plain), cooked(0x800, bytes(20)), cooked(13, plain), cooked(14, xl)]
    log = read(pcap(link_type, packets, order))
    assert [fields_of(frame, "id", "format", "data") for frame in log.events] == [
        (0x123, name, b"\xaa") for name in ("cc", "fd", "xl")
    ]
    assert log.frames[0].bus == ("can" if link_type == 113 else "if7")
    assert "left out 1 packet other than CAN" in log.remarks[0]


def test_pcap_in_nanoseconds(read):
    log = read(pcap(227, [CLASSIC, CLASSIC], magic=0xA1B23C4D))
    assert (log.times_ns, log.resolution_ns) == ([100 * 10**9, 100 * 10**9 + 1], 1)


def test_a_short_packet_is_counted(read):
    log = read(pcap(227, [CLASSIC, CLASSIC[:-1], CLASSIC]))
    assert len(log.frames) == 2
    assert "1 packet could not be read; the first is packet 2" in log.remarks[0]


@pytest.mark.parametrize(
    "content", [pcap(1, [bytes(60)]), section() + interface(1) + packet(0, bytes(60))]
)
def test_ethernet_is_refused(read, content):
    with pytest.raises(CanwireError, match="SocketCAN interface"):
        read(content)


@pytest.mark.parametrize(
    "content", [pcap(227, [CLASSIC] * 3), section() + interface() + packet(0, CLASSIC) * 3]
)
def test_cut_off(read, content):
    for lost in range(1, 26):
        log = read(content[:-lost])
        assert len(log.frames) == 2
        assert "cut off after 2 whole packets" in log.remarks[0]


@pytest.mark.parametrize(
    "content",
    [
        pcap(227, []) + struct.pack("<4I", 0, 0, 2**32 - 4, 16),
        section() + interface() + struct.pack("<3I", 6, 2**32 - 4, 0),
    ],
)
def test_a_huge_claim_is_refused(read, content):
    with pytest.raises(CanwireError, match="claims 4,294,967,292 bytes"):
        read(content)


def test_pcapng_sections_clocks_and_block_types(read):
    clock = [(2, b"vcan3"), (9, b"\x8a"), (14, struct.pack(">q", 50))]
    log = read(
        section()
        + interface()
        + block("<", 5, bytes(12))
        + packet(1_000_000, CLASSIC)
        + block("<", 3, struct.pack("<I", len(CLASSIC)) + CLASSIC)
        + section(">")
        + interface(227, clock, ">")
        + packet(512, CLASSIC, order=">")
    )
    assert [(frame.bus, frame.time_ns) for frame in log.events] == [
        ("can", 10**9),
        ("can", 10**9),
        ("vcan3", 50_500_000_000),
    ]


def test_a_foreign_comment_on_an_error_is_kept(read):
    error = socketcan.pack_error(socketcan.protocol_error(4, 0))
    (finding,) = read(section() + interface() + packet(0, error, [(1, b"here!")])).events
    assert (finding.kind, finding.details) == ("stuff-error", {"comments": ["here!"]})


def wire_events():
    frames = [Frame(n * 1001, "RX ä", 0x700 + n, bytes([n])) for n in range(1, 5)]
    frames[3].xl, frames[3].format = XlHeader(sdt=1, sec=False, vcid=2, af=3), "xl"
    frames[3].dlc = 0
    for frame, ack, accepted in zip(frames, (1, 0, 1, 1), (1, 0, 0, 1), strict=True):
        frame.ack, frame.accepted = bool(ack), bool(accepted)
    frames[0].meaning = Meaning("canopen", "heartbeat: node 1")
    frames[0].comments = ("note: look here", "two\nlines")
    frames[1].meaning = Meaning("dbc", "Speed 3")
    record = socketcan.protocol_error(0, socketcan.AT_CRC)
    return [
        Finding(5, "RX ä", "glitch", "short"),
        Finding(10, "RX ä", "stuff-count-error", "3, not 2 (sample 7)", record=record, sample=7),
        frames[0],
        Finding(1001, "RX ä", "heartbeat-late", "by 1 ms", frame=frames[0]),
        *frames[1:],
        Frame(9000, "log", 5, extended=True, remote=True, dlc=11),
    ]


def test_our_own_pcapng_reads_back_whole(tmp_path):
    first, second = tmp_path / "first.pcapng", tmp_path / "second.pcapng"
    events = wire_events()
    write_events(events, first, print)
    log = load(first)
    write_events(log.events, second, print)
    assert second.read_bytes() == first.read_bytes()
    assert [f.as_json() for f in log.frames] == [e.as_json() for e in events if e.type == "frame"]
    assert [fields_of(finding, "kind", "message", "record") for finding in log.findings] == [
        fields_of(event, "kind", "message", "record") for event in events if event.type == "finding"
    ]


def test_a_comment_added_with_wireshark_survives(tmp_path):
    ours, edited = tmp_path / "ours.pcapng", tmp_path / "edited.pcapng"
    write_events(wire_events(), ours, print)
    subprocess.run([tool("editcap"), "-a", "4:why this?", ours, edited], check=True)
    frame = load(edited).frames[2]
    assert fields_of(frame, "comments", "ack", "accepted") == (("why this?",), True, False)


def test_our_own_json_lines_read_back_whole(tmp_path):
    path, events = tmp_path / "events.jsonl", wire_events()
    write_events(events, path, print)
    log = load(path)
    assert [event.as_json() for event in log.events] == [event.as_json() for event in events]
    assert [bool(finding.record) for finding in log.findings] == [False, True, False]
    assert log.findings[2].frame is log.frames[0]


@pytest.mark.parametrize("container", ["pcap", "pcapng"])
@pytest.mark.parametrize(("link_type", "order"), [(227, "<"), (113, ">")])
def test_identifiers_in_the_wrong_byte_order(read, container, link_type, order):
    """Read as specified, 0x181 would pass for an extended ID, and 0x123 for an error."""
    cooked = bytes(15) + b"\x0c" if link_type == 113 else b""
    words = [0x181, 0x123, 0x701, 0x98EA004A]
    packets = [cooked + struct.pack(order + "IB3x8s", word, 1, b"\5") for word in words]
    blocks = section() + interface(link_type) + b"".join(packet(1, each) for each in packets)
    log = read(pcap(link_type, packets) if container == "pcap" else blocks)
    assert [frame.id for frame in log.events] == [0x181, 0x123, 0x701, 0x18EA004A]
    assert "byte order" in log.remarks[0]


def test_one_damaged_identifier_does_not_turn_the_others_round(read):
    words = [0x01070000] + [0x98EA0080] * 20
    log = read(pcap(227, [struct.pack(">IB3x8s", word, 1, b"") for word in words]))
    assert [frame.id for frame in log.events] == [0x18EA0080] * 20
