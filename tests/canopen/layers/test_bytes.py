"""Each layer against literal bytes, both ways."""

import random

import pytest
from scapy.layers.can import CAN, CANFD

from canwire import canopen as co
from canwire.canopen.layers import sdo, usdo
from canwire_can import socketcan
from canwire_can.events import FD_LENGTHS
from tests.canopen.traffic import frame_of

pytestmark = pytest.mark.usefixtures("bound")

VENDOR = {"index": 0x1018, "subindex": 1}
BLOB = {"index": 0x2000, "subindex": 3}
IDENTITY = {"vendor": 0x1A4, "product": 2, "revision": 3, "serial": 0x12345678}
IDENTITY_BYTES = "A4010000.02000000.03000000.78563412"
SIXTY = bytes(range(60))
TO_SERVER = {"destination": 0x15, "session": 7}
TO_CLIENT = {"destination": 0x51, "session": 7}

FRAMES = [
    ("000#8105", co.NMT, {"cmd": 0x81, "target": 5}),
    ("080#", co.SYNC, {"counter": None}),
    ("080#00", co.SYNC, {"counter": 0}),
    ("080#C8", co.SYNC, {"counter": 200}),
    ("100#F42F93026E01", co.TIME, {"milliseconds": 43_200_500, "days": 366}),
    ("085#3081110102030405", co.EMCY, {"code": 0x8130, "register": 0x11, "extra": b"\1\2\3\4\5"}),
    (
        "085##02.00.9201.1042.08.0000000000.10.00.E80300000100",
        co.LongEMCY,
        {"logical_device": 2, "specification": 402, "code": 0x4210, "register": 8}
        | {"status": 0x10, "milliseconds": 1000, "days": 1},
    ),
    ("185#010203", co.PDO, {"data": b"\1\2\3"}),
    ("185##" + "AB" * 64, co.PDO, {"data": b"\xab" * 64}),
    ("705#7F", co.Heartbeat, {"state": 0x7F}),
    ("705#05B4", co.Heartbeat, {"state": 5, "extra": b"\xb4"}),
    ("705#00", co.BootUp, {"state": 0}),
    ("705#85", co.GuardResponse, {"state": 5, "toggle": 1}),
    ("605#4018100100000000", co.SDOUploadRequest, VENDOR),
    ("585#43181001A4010000", co.SDOUploadResponse, VENDOR | {"data": b"\xa4\1\0\0"}),
    ("585#4100200310010000", co.SDOUploadResponse, BLOB | {"expedited": 0, "size": 0x110}),
    ("605#7000000000000000", co.SDOUploadSegmentRequest, {"toggle": 1}),
    ("585#1B41420000000000", co.SDOUploadSegment, {"toggle": 1, "last": 1, "data": b"AB"}),
    ("605#2B002003D0070000", co.SDODownloadRequest, BLOB | {"data": b"\xd0\7"}),
    (
        "605#2200200301020304",
        co.SDODownloadRequest,
        BLOB | {"size_indicated": 0, "data": b"\1\2\3\4"},
    ),
    ("605#2000200300000000", co.SDODownloadRequest, BLOB | {"expedited": 0, "size_indicated": 0}),
    ("585#6000200300000000", co.SDODownloadResponse, BLOB),
    ("605#0031323334353637", co.SDODownloadSegment, {"data": b"1234567"}),
    ("585#3000000000000000", co.SDODownloadSegmentResponse, {"toggle": 1}),
    ("585#8000200300000206", co.SDOAbort, BLOB | {"code": 0x06020000}),
    ("605#8000200300000405", co.SDOClientAbort, BLOB | {"code": 0x05040000}),
    ("605#C600200309000000", co.SDOBlockDownloadRequest, BLOB | {"size": 9}),
    ("585#A400200310000000", co.SDOBlockDownloadResponse, BLOB | {"block_size": 16}),
    ("585#A202100000000000", co.SDOBlockDownloadAck, {"acknowledged": 2, "block_size": 16}),
    ("605#D5C3310000000000", co.SDOBlockDownloadEnd, {"unused": 5, "crc": 0x31C3}),
    ("585#A100000000000000", co.SDOBlockDownloadEndResponse, {}),
    ("605#A40020037F150000", co.SDOBlockUploadRequest, BLOB | {"switch_threshold": 21}),
    ("585#C200200309000000", co.SDOBlockUploadResponse, BLOB | {"crc_supported": 0, "size": 9}),
    ("605#A300000000000000", co.SDOBlockUploadStart, {}),
    ("605#A2027F0000000000", co.SDOBlockUploadAck, {"acknowledged": 2}),
    ("585#D5C3310000000000", co.SDOBlockUploadEnd, {"unused": 5, "crc": 0x31C3}),
    ("605#A100000000000000", co.SDOBlockUploadEndResponse, {}),
    ("7E5#0401000000000000", co.LSSRequest, {"cmd": 0x04, "mode": 1}),
    ("7E5#1105000000000000", co.LSSRequest, {"cmd": 0x11, "node_id": 5}),
    ("7E5#1300020000000000", co.LSSRequest, {"cmd": 0x13, "table_index": 2}),
    ("7E5#15F4010000000000", co.LSSRequest, {"cmd": 0x15, "delay_ms": 500}),
    ("7E5#4378563412000000", co.LSSRequest, {"cmd": 0x43, "serial": 0x12345678}),
    (
        "7E5#51A40100001F0203",
        co.LSSRequest,
        {"cmd": 0x51, "id_number": 0x1A4, "bit_checked": 31, "sub": 2, "next": 3},
    ),
    (
        "7E5##650A0700" + IDENTITY_BYTES,
        co.LSSRequest,
        {"cmd": 0x65, "response_time_ms": 10, "nibbles": 7} | IDENTITY,
    ),
    ("7E4#4F00000000000000", co.LSSResponse, {"cmd": 0x4F}),
    ("7E4#11FF070000000000", co.LSSResponse, {"cmd": 0x11, "error": 255, "vendor_error": 7}),
    ("7E4#5AA4010000000000", co.LSSResponse, {"cmd": 0x5A, "vendor": 0x1A4}),
    ("7E4##64000000" + IDENTITY_BYTES, co.LSSResponse, {"cmd": 0x64} | IDENTITY),
    ("7D0#", co.LSSNibble, {}),
    # The next six were sent by real devices.
    ("651##151104011810", co.USDOUploadRequest, VENDOR | {"destination": 0x15, "session": 4}),
    (
        "595##513104011810.0704.A4010000",
        co.USDOUploadResponse,
        VENDOR | {"destination": 0x51, "session": 4, "data_type": 7, "data": b"\xa4\1\0\0"},
    ),
    (
        "651##15011A001710.0002.D0070000",
        co.USDODownloadRequest,
        {"destination": 0x15, "session": 0x1A, "index": 0x1017, "data": b"\xd0\7"},
    ),
    ("595##51211A001710", co.USDODownloadResponse, TO_CLIENT | {"session": 0x1A, "index": 0x1017}),
    ("651##151110000021", co.USDOUploadRequest, TO_SERVER | {"session": 0x10, "index": 0x2100}),
    (
        "595##517F1000002133",
        co.USDOAbort,
        TO_CLIENT | {"session": 16, "index": 0x2100, "code": 0x33},
    ),
    ("651##001107030020", co.USDOUploadRequest, BLOB | {"destination": 0, "session": 7}),
    (
        "651##150207030020.0F00.7D000000",
        co.USDOSegmentedDownloadRequest,
        TO_SERVER | BLOB | {"data_type": 15, "size": 125},
    ),
    ("595##512207030020", co.USDOSegmentedDownloadResponse, TO_CLIENT | BLOB),
    (
        "651##15030701" + SIXTY.hex(),
        co.USDODownloadSegment,
        TO_SERVER | {"counter": 1, "data": SIXTY},
    ),
    ("595##51230701", co.USDODownloadSegmentResponse, TO_CLIENT | {"counter": 1}),
    ("651##150407024142", co.USDODownloadEnd, TO_SERVER | {"data": b"AB"}),
    ("595##512407", co.USDODownloadEndResponse, TO_CLIENT),
    ("651##150607030020.0000.7D000000", co.USDOBulkRequest, TO_SERVER | BLOB | {"size": 125}),
    ("595##512607030020.0A00", co.USDOBulkResponse, TO_CLIENT | BLOB | {"processing_time": 10}),
    ("651##15070700" + SIXTY.hex(), co.USDOBulkSegment, TO_SERVER | {"data": SIXTY}),
    ("651##1508071D" + "41" * 29 + "00" * 15, co.USDOBulkEnd, TO_SERVER | {"data": b"A" * 29}),
    ("595##512807", co.USDOBulkEndResponse, TO_CLIENT),
    (
        "595##513207030020.0000.7D000000",
        co.USDOSegmentedUploadResponse,
        TO_CLIENT | BLOB | {"size": 125},
    ),
    ("651##15130702", co.USDOUploadSegmentRequest, TO_SERVER | {"counter": 2}),
    (
        "595##51330702" + SIXTY.hex(),
        co.USDOUploadSegment,
        TO_CLIENT | {"counter": 2, "data": SIXTY},
    ),
    ("595##5134070141", co.USDOUploadEnd, TO_CLIENT | {"data": b"A"}),
    ("651##1591070102", co.USDOUnknown, TO_SERVER | {"cmd": 0x91, "data": b"\1\2"}),
]
BLOCK_SEGMENTS = (co.SDOBlockDownloadSegment, co.SDOBlockUploadSegment)


def record(word):
    frame = frame_of(word)
    return socketcan.pack_frame(frame)[: 8 + len(frame.data)]


@pytest.mark.parametrize(("word", "kind", "fields"), FRAMES)
def test_build(word, kind, fields):
    frame = frame_of(word)
    layer = kind(**fields)
    assert bytes(layer) == frame.data
    assert bytes(layer.frame(frame.id & 0x7F, fd="##" in word)) == record(word)
    assert layer.summary()


@pytest.mark.parametrize(("word", "kind", "fields"), FRAMES)
def test_dissect(word, kind, fields):
    packet = CAN(record(word))
    assert type(packet.payload) is kind
    assert {name: getattr(packet.payload, name) for name in fields} == fields
    assert packet.data == frame_of(word).data
    assert bytes(packet) == bytes(packet.copy()) == record(word)
    packet.clear_cache()
    assert bytes(packet) == record(word)
    assert packet.show(dump=True)


def test_every_command_is_listed_above():
    kinds = {kind for _, kind, _ in FRAMES}
    assert kinds >= {*sdo.LAYERS.values(), *usdo.USDO_LAYERS.values()} - set(BLOCK_SEGMENTS)


@pytest.mark.parametrize("kind", BLOCK_SEGMENTS)
def test_block_segments(kind):
    assert bytes(kind(last=1, sequence=2, data=b"89")) == b"\x8289\0\0\0\0\0"
    assert kind(b"\x7f1234567").fields == {"last": 0, "sequence": 127, "data": b"1234567"}


@pytest.mark.parametrize(
    ("kind", "wire"), [(co.GuardRequest, "4000070501000000"), (co.PDORequest, "4000018500000000")]
)
def test_remote_frames(kind, wire):
    assert bytes(kind().frame(5)).hex() == wire
    assert type(CAN(bytes.fromhex(wire)).payload) is kind
    assert bytes(CAN(bytes.fromhex(wire))).hex() == wire


@pytest.mark.parametrize(
    "layer",
    [
        co.SDODownloadRequest(data=b"12345"),
        co.SDODownloadRequest(data=b""),
        co.SDODownloadSegment(data=b"12345678"),
        co.USDODownloadRequest(data=bytes(57)),
    ],
    ids=range(4),
)
def test_data_that_does_not_fit_is_refused(layer):
    with pytest.raises(ValueError, match="bytes"):
        bytes(layer)


def test_no_payload_raises_and_each_is_rebuilt_as_it_came():
    chance = random.Random(1)
    for word, _, _ in FRAMES:
        frame = frame_of(word)
        for length in FD_LENGTHS if "##" in word else range(9):
            data = bytearray((frame.data + chance.randbytes(64))[:length])
            if data and chance.random() < 0.5:
                data[chance.randrange(min(length, 2))] = chance.randrange(256)
            wire = bytes((CANFD if "##" in word else CAN)(identifier=frame.id, data=bytes(data)))
            packet = CAN(wire)
            assert packet.summary()
            assert bytes(packet) == wire
