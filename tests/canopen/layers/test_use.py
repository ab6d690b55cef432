"""The layers in scapy's own tools: stacking, summaries, answers, files, sockets, sessions."""

import threading

import pytest
from scapy.contrib.cansocket_python_can import PythonCANSocket
from scapy.layers.can import CAN
from scapy.sendrecv import sniff
from scapy.utils import rdpcap

from canwire import canopen as co
from canwire.output import write_events
from tests.canopen.layers.test_bytes import record
from tests.canopen.traffic import Run, eds_file, remap, write
from tests.decoders.canopen.test_sdo import BLOCK_DOWNLOAD
from tests.support import real, run_canwire

pytestmark = pytest.mark.usefixtures("bound")


def test_without_bind_scapy_is_as_it_was():
    co.unbind()
    assert not CAN(record("705#05")).payload
    assert bytes(CAN(identifier=0x705) / co.Heartbeat()) == record("705#05")


@pytest.mark.parametrize("wire", ["8000070501000000 05", "2000008008000000" + "00" * 8])
def test_extended_and_error_frames_get_no_layer(wire):
    assert not CAN(bytes.fromhex(wire)).payload


def test_fields_are_reached_from_the_frame():
    packet = CAN(record("585#43181001A4010000"))
    assert (packet.node, packet.index, packet.subindex) == (5, 0x1018, 1)
    assert packet[co.SDO] is packet[co.CANopen] is packet[co.SDOUploadResponse]
    assert co.PDO not in packet


def test_a_change_on_either_level_is_built():
    packet = CAN(record("185#0102"))
    packet[co.PDO].data = b"\1\2\3"
    assert bytes(packet) == record("185#010203")
    packet.data = b"\4"
    assert bytes(packet) == record("185#04")


@pytest.mark.parametrize(
    ("word", "text"),
    [
        ("000#0100", "all nodes NMT start"),
        ("705#85", "node 5 guard response operational, toggle 1"),
        ("585#43181001A4010000", "node 5 SDO upload response 1018:01 Vendor-ID = 0x000001A4"),
        ("585#8000210000000206", "node 5 SDO abort 2100:00, code object does not exist"),
        ("605#7000000000000000", "node 5 SDO upload segment request, toggle 1"),
        ("651##001104011810", "USDO upload request 1018:01 Vendor-ID (from 81 to all, session 4)"),
        ("7DA#", "LSS nibble scan answer, next nibble A"),
        ("085#", "node 5 EMCY, malformed: 0 bytes, expected 8 bytes"),
    ],
)
def test_summary(word, text):
    assert CAN(record(word)).summary().endswith(" / " + text)


NIBBLE_SCAN = "7E5##650A0700" + "00" * 16


@pytest.mark.parametrize(
    ("request_", "response", "expected"),
    [
        ("605#4018100100000000", "585#43181001A4010000", True),
        ("605#4018100100000000", "585#8018100100000206", True),
        ("605#4018100100000000", "586#43181001A4010000", False),
        ("605#4018100100000000", "585#43181002A4010000", False),
        ("605#4018100100000000", "585#8018100200000206", False),
        ("605#4018100100000000", "585#6018100100000000", False),
        ("605#4018100100000000", "605#4018100100000000", False),
        ("605#2F00200001000000", "585#6000200000000000", True),
        ("605#7000000000000000", "585#1041424344454647", True),
        ("605#7000000000000000", "585#0041424344454647", False),
        ("605#A41810017F000000", "585#43181001A4010000", True),
        ("605#D5C3310000000000", "585#A100000000000000", True),
        ("705#R", "705#85", True),
        ("705#R", "705#05", True),
        ("705#R", "706#05", False),
        ("185#R", "185#01", True),
        ("000#8100", "705#00", True),
        ("000#8106", "705#00", False),
        ("000#0105", "705#00", False),
        ("7E5#5100000000800000", "7E4#4F00000000000000", True),
        ("7E5#5A00000000000000", "7E4#5B00000000000000", False),
        (NIBBLE_SCAN, "7D3#", True),
        ("651##151104011810", "595##513104011810.0704.A4010000", True),
        ("651##001104011810", "596##517F0401181033", True),
        ("651##151104011810", "595##513105011810.0704.A4010000", False),
        ("651##151104011810", "595##523104011810.0704.A4010000", False),
        ("651##151104011810", "596##513104011810.0704.A4010000", False),
    ],
)
def test_answers(request_, response, expected):
    asked, answer = CAN(record(request_)), CAN(record(response))
    assert bool(answer.hashret() == asked.hashret() and answer.answers(asked)) == expected


def test_rdpcap_on_a_converted_log(tmp_path):
    output = tmp_path / "out.pcapng"
    assert run_canwire("convert", real("canopen/hilch_ixxat1.trc"), "-o", output).returncode == 0
    packets = rdpcap(str(output))
    assert len(packets) == 781
    assert all(co.CANopen in packet for packet in packets)
    assert sum(co.SDO in packet for packet in packets) == 116
    assert sum(co.GuardRequest in packet for packet in packets) == 40


def test_sr1_on_a_python_can_socket():
    where = {"interface": "virtual", "channel": "test_sr1"}
    with PythonCANSocket(**where) as client, PythonCANSocket(**where) as server:

        def serve():
            (asked,) = server.sniff(count=1, timeout=20)
            server.send(co.Heartbeat().frame(5))
            answer = co.SDOUploadResponse(index=asked.index, subindex=asked.subindex, data=b"\x2a")
            server.send(answer.frame(asked.node))

        thread = threading.Thread(target=serve)
        thread.start()
        question = co.SDOUploadRequest(index=0x1018, subindex=1).frame(5)
        answer = client.sr1(question, timeout=20, verbose=False)
        thread.join()
    assert answer[co.SDOUploadResponse].data == b"\x2a"


def test_fd_and_remote_frames_on_a_python_can_socket():
    where = {"interface": "virtual", "channel": "test_fd", "fd": True}
    layers = [
        co.USDODownloadRequest(destination=5, index=0x2000, data=bytes(30)),
        co.GuardRequest(),
    ]
    with PythonCANSocket(**where) as sender, PythonCANSocket(**where) as receiver:
        for layer in layers:
            sender.send(layer.frame(1))
        received = receiver.sniff(count=2, timeout=20)
    assert [type(packet.payload) for packet in received] == [type(layer) for layer in layers]
    assert (received[0].length, received[0].size) == (48, 30)


def test_a_session_knows_what_one_frame_cannot(tmp_path):
    eds = eds_file(tmp_path, ("2001", "Trim", 3))
    traffic = " ".join(BLOCK_DOWNLOAD) + remap(5, 0x1A00, 0x20010010) + write(5, 0x1800, 1, 0x123)
    write_events(
        iter(Run(traffic + "705#R 705#05 123#FEFF 185#00").events), tmp_path / "a.pcapng", print
    )
    session = co.CANopenSession(eds={5: eds})
    packets = sniff(offline=str(tmp_path / "a.pcapng"), session=session)
    segment = packets[3][co.SDOBlockDownloadSegment]
    assert (segment.sequence, segment.last, segment.index) == (2, 1, 0x2000)
    assert session.transfers[0].data == b"123456789"
    assert co.GuardResponse in packets[-3]
    assert packets[-2].summary() == "CAN / node 5 TPDO1 Trim=-2"
    assert co.CANopen not in packets[-1]
    mapping = packets[-2][co.PDO].meaning.mapping
    assert bytes(co.PDO.from_values(mapping, {"Trim": -2})) == b"\xfe\xff"
    with pytest.raises(ValueError, match="does not fit the 16 bits of Trim"):
        co.PDO.from_values(mapping, {"Trim": 40_000})
