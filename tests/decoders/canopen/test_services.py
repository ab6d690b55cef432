"""The services that need one frame, or two."""

import json
import random

import pytest

from canwire_can.events import CC, FD, FD_LENGTHS, Frame
from canwire_export.jsonl import json_line
from tests.canopen.traffic import Run, frames_of, read, remap, write

IDENTITY = "A4010000.02000000.03000000.78563412"


@pytest.mark.parametrize(
    ("word", "text"),
    [
        ("000#0105", "node 5 NMT start"),
        ("000#8200", "all nodes NMT reset communication"),
        ("000#0705", "node 5 NMT unknown command 0x07"),
        ("000#01", "NMT, malformed: 1 byte, expected 2 bytes"),
        ("080#", "SYNC"),
        ("080#C8", "SYNC 200"),
        ("100#F42F93F26E01", "TIME 1985-01-01 12:00:00.500"),
        ("085#0000000000000000", "node 5 EMCY 0x0000 error reset"),
        ("085#0001000000000000", "node 5 EMCY 0x0100 unknown class"),
        (
            "085#3081110000000000",
            "node 5 EMCY 0x8130 life guard or heartbeat error, "
            "register 0x11 (generic, communication)",
        ),
        ("085#1723000100000000", "node 5 EMCY 0x2317 current, output side, data 01 00 00 00 00"),
        ("085#", "node 5 EMCY, malformed: 0 bytes, expected 8 bytes"),
        (
            "085##02.00.9201.1042.08.0000000000.10.00.E80300000100",
            "node 5 EMCY 0x4210 device temperature, register 0x08 (temperature), "
            "logical device 2, CiA 402, status 0x10, at 1984-01-02 00:00:01.000",
        ),
        ("705#00", "node 5 boot-up"),
        ("705#0007", "node 5 boot-up, data 07"),
        ("77F#7F", "node 127 heartbeat pre-operational"),
        ("185#0102", "node 5 TPDO1 01 02"),
        ("505#", "node 5 RPDO4"),
        ("285#R", "node 5 TPDO2 request"),
        ("7E5#0401000000000000", "LSS switch state global, configuration"),
        ("7E5#1105000000000000", "LSS configure node-ID, node-ID 5"),
        ("7E4#1101000000000000", "LSS configure node-ID response, node-ID out of range"),
        ("7E5#1300020000000000", "LSS configure bit timing, table 0, 500 kbit/s"),
        (
            "7E5#51A40100001F0001",
            "LSS Fastscan, id number 0x000001A4, bit checked 31, sub 0, next 1",
        ),
        ("7E4#5D78563412000000", "LSS inquiry response, serial 0x12345678"),
        ("180#00", None),
        ("7D3#", None),
        ("00000705#05", None),
    ],
)
def test_one_frame(word, text):
    assert Run(word).texts == [text]


def test_nibble_scan():
    run = Run(f"7E5##640A0700.{IDENTITY} 7D4# 7E4##64000000.{IDENTITY}")
    assert run.meanings[0].fields["nibbles"] == 7
    assert run.texts[1] == "LSS nibble scan answer, next nibble 4"
    assert run.meanings[2].fields == {
        "vendor": 0x1A4,
        "product": 2,
        "revision": 3,
        "serial": 0x12345678,
    }


def test_guarding_is_told_from_heartbeat():
    run = Run("705#05 705#R 705#05 705#R 705#85 705#R 705#00 705#7F")
    states = [meaning for meaning in run.meanings if meaning.service != "guard-request"]
    assert [(meaning.service, meaning.state, meaning.toggle) for meaning in states] == [
        ("heartbeat", 5, None),
        ("guard-response", 5, 0),
        ("guard-response", 5, 1),
        ("boot-up", 0, None),
        ("heartbeat", 127, None),
    ]


def test_guarding_in_a_log_without_remote_frames():
    assert [meaning.toggle for meaning in Run("705#85 705#05 705#85").meanings] == [1, 0, 1]


def test_a_heartbeat_producer_does_not_answer_guarding():
    assert Run(write(5, 0x1017, 0, 100, 2) + "705#R 705#05").meanings[-1].service == "heartbeat"


def test_only_accepted_frames_count():
    frames = frames_of(write(5, 0x1017, 0, 100, 2))
    frames[1].accepted = False
    run = Run(frames)
    assert (run.texts[1], run.transfers) == (None, [])


def test_json_carries_the_same_as_data():
    run = Run("000#0105 080#07 705#7F 085#1081110102030405")
    assert [{k: v for k, v in m.as_json().items() if k != "text"} for m in run.meanings] == [
        {"service": "nmt", "node": 5, "command": 1, "command_name": "start"},
        {"service": "sync", "counter": 7},
        {
            "service": "heartbeat",
            "node": 5,
            "state": 127,
            "state_name": "pre-operational",
            "extra": "",
        },
        {
            "service": "emcy",
            "node": 5,
            "code": 0x8110,
            "name": "CAN overrun, frames lost",
            "register": 0x11,
            "register_names": ["generic", "communication"],
            "extra": "0102030405",
        },
    ]


@pytest.mark.parametrize("seed", range(4))
def test_no_payload_raises(seed):
    """Good traffic with bytes changed, cut and added, so that every state is reached."""
    chance = random.Random(seed)
    good = frames_of(
        read(5, 0x1000, 0, (401, 402, 406, 425)[seed])
        + remap(5, 0x1A00, 0x60410010, 0x60640020, 0x10080040)
        + write(5, 0x1800, 1, 0x185)
        + write(5, 0x1201, 1, 0x6C5)
        + write(5, 0x1A01, 0, 254, 1)
        + """185#0102030405060708 285#8500100001020304 085#0102030405060708 100#010203040506
        605#4008100000000000 585#4108100008000000 605#6000000000000000 585#0041424344454647
        605#7000000000000000 585#1D48000000000000 605#C600200009000000 585#A400200002000000
        605#0141424344454647 605#8248490000000000 585#A202020000000000 605#D500000000000000
        585#A100000000000000 605#A400200002000000 585#C600200002000000 605#A300000000000000
        585#8141420000000000 605#A201020000000000 585#D500000000000000 605#A100000000000000
        651##050601000020.0F00.3D000000 585##512601000020.0000 651##05080101.41 585##512801
        651##001101011810 585##513101011810.0704.A4010000 585##517F0100002133
        7E5#51A40100001F0001 7E4#1101000000000000 705#R 705#85 705#00 000#0105"""
    )
    frames = []
    for frame in good * 150:
        data, form = bytearray(frame.data), frame.format
        if chance.random() < 0.15:
            form = chance.choice((CC, FD, form))
            length = chance.choice(
                (len(data), chance.choice(FD_LENGTHS if form == FD else range(9)))
            )
            data = (data + chance.randbytes(64))[:length]
            if data:
                data[chance.randrange(len(data))] = chance.randrange(256)
        copies = chance.choices((0, 1, 2), (1, 30, 1))[0]
        frames += [Frame(0, "can0", frame.id, bytes(data), format=form) for _ in range(copies)]
    run = Run(frames)
    assert run.frames == frames
    assert all(json.loads(json_line(event))["bus"] == "can0" for event in run.events)
    assert all(text.isprintable() for text in filter(None, run.texts))
