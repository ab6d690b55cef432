import random
from collections import Counter

import pytest
from j1939 import DTC
from scapy.contrib.j1939 import J1939SoftSocket
from scapy.layers.can import CAN

from canwire.meaning import transfers
from tests.meaning.buses import of_type, read, run
from tests.support import real

RTS = "1CEC4221#10140003FF00EF00 "
CTS = "1CEC2142#110301FFFF00EF00 "
ONE, TWO, THREE = (f"1CEB4221#0{n}{f'{n}{n}' * 7} " for n in (1, 2, 3))
WHOLE = bytes.fromhex("11" * 7 + "22" * 7 + "33" * 6)
BAM = "1CECFF21#20140003FF00FF00 "
FAULT = ("transport-protocol", "warning")


def broadcast(*packets):
    return "".join(packets).replace("4221#", "FF21#")


@pytest.fixture(scope="module")
def truck():
    return read("protocols/j1939_css.log.gz")


def test_a_real_truck(truck):
    messages = of_type("message", truck)
    assert Counter(message.pgn for message in messages) == {0xFECA: 127, 0xFEE3: 25}
    (finding,) = of_type("finding", truck)
    assert finding.message.startswith("0x00 reports malfunction lamp on and 4 active trouble codes")
    data = next(message.data for message in messages if message.pgn == 0xFECA)
    codes = [DTC(dtc=int.from_bytes(data[n : n + 4], "little")) for n in range(2, len(data), 4)]
    assert finding.details["codes"] == [{"spn": c.spn, "fmi": c.fmi, "count": c.oc} for c in codes]
    frames = of_type("frame", truck)
    assert all((frame.meaning is not None) == frame.extended for frame in frames)
    assert next(frame for frame in frames if frame.id == 0x0CF00400).as_json()["j1939"] == {
        "text": "PGN 61444 (0xF004) from 0x00",
        "priority": 3,
        "pgn": 61444,
        "source": 0,
        "destination": 255,
    }


class Quiet:
    """A socket that has nothing to read."""

    closed = False

    @staticmethod
    def select(sockets, remain=None):
        return []


def test_scapy_joins_the_same_messages(truck):
    theirs = []
    with J1939SoftSocket(Quiet(), src_addr=0xF9, listen_only=True) as socket:
        for frame in of_type("frame", truck):
            if frame.id >> 16 in (0x1CEB, 0x1CEC):
                packet = CAN(identifier=frame.id, flags="extended", length=8, data=frame.data)
                socket.impl.on_can_recv(packet)
                if socket.impl.rx_queue.select([socket.impl.rx_queue], 0):
                    theirs.append(socket.impl.rx_queue.recv()[0])
    ours = [(message.pgn, message.source, message.data) for message in of_type("message", truck)]
    assert ours == [(message.pgn, message.src, bytes(message.data)) for message in theirs]


def test_j1939_22_as_its_writer_meant_it():
    events = read("protocols/j1939-22.log")
    lines = [f"{message.pgn:#x} {message.data.hex()}" for message in of_type("message", events)]
    assert lines == real("protocols/j1939-22.messages").read_text().splitlines()
    assert not of_type("finding", events)


def test_a_claim_trouble_codes_and_an_abort():
    events = read("protocols/j1939-dm1-abort.log")
    assert "address claim by NAME 0x1000000001E00001 (maker 15, serial 1)" in events[0].meaning.text
    assert of_type("message", events)[0].as_json() == {
        "type": "message",
        "time_ns": 1_400_000_000,
        "bus": "can0",
        "protocol": "j1939",
        "id": 0x1CECFF21,
        "extended": True,
        "pgn": 65226,
        "source": 33,
        "destination": 255,
        "data": "14ff640001026e000005",
        "text": "DM1, red stop and amber warning lamps on, SPN 100 FMI 1 OC 2, SPN 110 FMI 0 OC 5",
    }
    codes, abort = of_type("finding", events)
    assert (codes.kind, abort.kind) == ("j1939-dtc", "transport-abort")
    assert abort.message.startswith("0x42 aborts PGN 61184 (0xEF00) from 0x21 to 0x42")
    assert abort.details["reason"] == 2


@pytest.mark.parametrize(
    ("traffic", "whole", "said"),
    [
        (RTS + CTS + ONE + TWO + THREE + "1CEC2142#13140003FF00EF00", 1, []),
        (RTS + CTS + ONE + ONE + TWO + THREE + THREE, 1, []),
        (RTS + CTS + ONE + TWO + "1CEC2142#110202FFFF00EF00 " + TWO + THREE, 1, []),
        (RTS + CTS + ONE + THREE + "1CEC2142#110202FFFF00EF00 " + TWO + THREE, 1, [FAULT]),
        (RTS + CTS + ONE + THREE + TWO, 0, [FAULT]),
        (RTS + CTS + ONE + TWO + "1CEC2142#13140003FF00EF00", 0, [FAULT]),
        (RTS + "1000:123#00 2000:123#00 3000:123#00", 0, [FAULT]),
        (RTS + "2000:1CEC2142#1100FFFFFF00EF00 4000:" + CTS + ONE + TWO + THREE, 1, []),
        (RTS + CTS + ONE + "60000:123#00 " + TWO + THREE, 1, []),
        (broadcast(TWO, THREE, BAM, ONE, TWO, THREE, BAM, ONE), 1, []),
        (broadcast(BAM, ONE, TWO, BAM, ONE, TWO, THREE), 1, [FAULT]),
        (broadcast(BAM, ONE, TWO, THREE, ONE, TWO, THREE), 1, [FAULT]),
        (BAM + RTS + CTS + broadcast(ONE) + ONE + TWO + broadcast(TWO, THREE) + THREE, 2, []),
        (BAM + "1CEBFF21#0111 " + broadcast(TWO, THREE), 0, [FAULT]),
    ],
)
def test_transport(traffic, whole, said):
    result = run(traffic)
    assert ([message.data for message in result.messages], result.said) == ([WHOLE] * whole, said)


def test_one_finding_for_each_change_of_dm1():
    states = ["00FF00000000FFFF", "04FF64000101FFFF", "04FF64000102FFFF", "10FF6E00A001FFFF"]
    result = run(" ".join(f"18FECA00#{data} " * 2 for data in [*states, states[0]]))
    assert [(finding.severity, finding.message[13:]) for finding in result.findings] == [
        ("warning", "amber warning lamp on and 1 active trouble code: SPN 100 FMI 1 OC 1"),
        (
            "warning",
            "red stop lamp on and 1 active trouble code. New: SPN 327790 FMI 0 OC 1. "
            "Gone: SPN 100 FMI 1",
        ),
        ("info", "no lamp on and no active trouble codes. Gone: SPN 327790 FMI 0"),
    ]


LOW, HIGH, MOVABLE = "0100E00100000010", "0200E00100000010", "0200E00100000090"


@pytest.mark.parametrize(
    ("claims", "severities"),
    [
        ([(0x21, LOW), (0x21, LOW), (0x22, HIGH)], []),
        ([(0x21, LOW), (0x22, LOW), (0x21, HIGH)], []),
        ([(0x21, LOW), (0x21, HIGH), (0x21, LOW), (0xFE, HIGH), (0xFE, HIGH)], ["warning"] * 2),
        ([(0x80, MOVABLE), (0x80, LOW), (0x81, MOVABLE), (0x80, LOW)], ["info"]),
        ([(0x80, LOW), (0x80, MOVABLE)] * 5, ["info", "warning"]),
    ],
)
def test_address_claims(claims, severities):
    result = run(" ".join(f"18EEFF{address:02X}#{name}" for address, name in claims))
    assert result.said == [("j1939-address", severity) for severity in severities]


def test_it_can_be_forced_and_forbidden():
    assert run("18FF1021#01").layers == run(BAM, j1939=False).layers == {None}
    assert run("18FF1021#01", j1939=True).texts == ["PGN 65296 (0xFF10) from 0x21"]


@pytest.mark.parametrize("seed", range(20))
def test_any_extended_identifiers_are_not_j1939(seed):
    chance = random.Random(seed)
    ids = [chance.getrandbits(29) for _ in range(chance.choice((3, 30, 300)))]
    traffic = " ".join(f"{n:08X}#{chance.randbytes(8).hex()}" for n in ids * 3)
    assert run(traffic).layers == {None}


def test_open_transfers_are_bounded(monkeypatch):
    monkeypatch.setattr(transfers, "MOST_OPEN", 4)
    starts = "".join(f"1CECFF{source:02X}#20140003FF00FF00 " for source in range(0x1D, 0x22))
    result = run(
        starts + broadcast(ONE, TWO, THREE) + broadcast(ONE, TWO, THREE).replace("21#", "1D#")
    )
    assert [message.source for message in result.messages] == [0x21]
    assert not result.findings
    assert "more than 4 transfers" in result.remarks[0]
