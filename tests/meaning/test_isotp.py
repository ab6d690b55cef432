import random
import subprocess

import pytest
from scapy.contrib.automotive.uds import UDS
from scapy.contrib.isotp import ISOTPMessageBuilder
from scapy.layers.can import CAN

from canwire.meaning.isotp import uds
from tests.meaning.buses import of_type, read, run
from tests.support import real, tool

ASK = "7E0#0322F19055555555 "
FIRST, GO = "7E8#101462F190574442 ", "7E0#3000005555555555 "
ONE, TWO = "7E8#2131323334353637 ", "7E8#2238394142434445 "


@pytest.mark.parametrize(
    ("name", "count", "faults"),
    [("protocols/uds_css.log", 270, 29), ("logs/scapy_ecu_trace.pcap.gz", 58, 0)],
)
def test_real_traffic_as_scapy_joins_it(name, count, faults):
    events, builder = read(name), ISOTPMessageBuilder(use_ext_address=False)
    for frame in of_type("frame", events):
        assert frame.meaning.layer == "isotp"
        builder.feed(CAN(identifier=frame.id, length=len(frame.data), data=frame.data))
    ours = [(message.id, message.data) for message in of_type("message", events)]
    assert (ours, len(ours)) == ([(message.rx_id, message.data) for message in builder], count)
    assert [finding.kind for finding in of_type("finding", events)] == [
        "transport-protocol"
    ] * faults


def test_wireshark_finds_the_same_services():
    name = "logs/scapy_ecu_trace.pcap.gz"
    command = [tool("tshark"), "-r", real(name), "-o", "iso15765.can.ids:1792-2047", "-Y", "uds"]
    command += ["-d", "iso15765.subdissector,uds", "-Tfields", "-euds.sid"]
    theirs = [int(word, 16) for word in subprocess.check_output(command, text=True).split()]
    assert [message.data[0] & ~0x40 for message in of_type("message", read(name))] == theirs


def test_the_services_are_those_that_scapy_names():
    requests = {service for service in UDS.services if not service & 0x40}
    assert uds.SERVICES - set(uds.OBD_SERVICES) == requests


def test_a_real_car_has_it_on_can_fd_and_identifiers_of_its_own():
    events = read("field/car-healthy.sal")
    texts = {message.id: message.content for message in of_type("message", events)}
    assert texts.keys() == {0x540, 0x18E0618D, 0x18E06185, 0x18E1948D, 0x18E19485}
    assert texts[0x18E19485].startswith("UDS ReadDTCInformation")
    assert texts[0x540] == ""
    assert {finding.severity for finding in of_type("finding", events)} <= {"info"}


def test_texts():
    assert run(ASK + FIRST + GO + ONE + TWO + "7DF#02010D 7E8#03410D32").texts == [
        "UDS ReadDataByIdentifier 0xF190, request",
        "ISO-TP on 0x7E8: first frame, 6 of 20 bytes",
        "ISO-TP flow control: send all",
        "ISO-TP on 0x7E8: consecutive frame 1, 13 of 20 bytes",
        "ISO-TP on 0x7E8: UDS ReadDataByIdentifier 0xF190, response "
        "(20 bytes: 62 F1 90 57 44 42 31 32 33 34 35 36 37 38 39 41 42 43 44 45)",
        "OBD CurrentPowertrainDiagnosticData 0x0D, request",
        "OBD CurrentPowertrainDiagnosticData 0x0D, response",
    ]


def test_pending_is_no_refusal():
    (finding,) = run(ASK + "7E8#037F2278AAAAAAAA 7E8#037F2231AAAAAAAA").findings
    assert finding.kind == "uds-negative"
    assert finding.message == "0x7E8 refuses UDS ReadDataByIdentifier: requestOutOfRange (0x31)"


@pytest.mark.parametrize(
    ("traffic", "kinds"),
    [
        (FIRST + GO + TWO + ONE, ["transport-protocol"]),
        (FIRST + GO + "7E8#213132 " + TWO, ["transport-protocol"]),
        (FIRST + "7E0#3200005555555555", ["transport-abort"]),
        (FIRST + "1000:123#FF 2000:123#FF 3000:123#FF", ["transport-protocol"]),
        (FIRST + "2000:7E0#310000 4000:7E0#310000 4100:123#FF", []),
        (FIRST + GO + ONE, []),
    ],
)
def test_faults(traffic, kinds):
    result = run(ASK + traffic)
    assert (result.kinds, len(result.messages)) == (kinds, 1)


def test_long_messages_on_can_fd():
    data = random.Random(1).randbytes(5000)
    words = ["18DA10F1##1000" + "00001388" + data[:58].hex()]
    for number, start in enumerate(range(58, 5000, 63), 1):
        words.append(f"18DA10F1##2{number % 16:X}" + data[start : start + 63].hex().ljust(126, "C"))
    result = run(" ".join(words) + " 18DA10F1##000A" + data[:10].hex())
    assert [message.data for message in result.messages] == [data, data[:10]]


def test_four_gigabytes_are_not_gathered():
    result = run(ASK + "7E8##1000FFFFFFFF" + "62" * 58 + " 7E8##21" + "00" * 63)
    assert (len(result.messages), result.kinds, len(result.remarks)) == (1, [], 1)


def test_a_tester_that_comes_late_on_any_identifiers():
    idle = " ".join(f"{100 * n}:123#FF" for n in range(400))
    result = run(f"{idle} 241#0322F19000000000 641#037F223300000000")
    assert (result.kinds, len(result.messages)) == (["uds-negative"], 2)


@pytest.mark.parametrize(
    "payloads",
    [
        [f"{n:02X}00000000000000" for n in range(256)],
        [f"{n % 16:02X}{n:02X}0102030405{n:02X}" for n in range(256)],
        [f"1{n % 16:X}0A000000000000" for n in range(64)],
        [f"2{n % 16:X}0A000000000000" for n in range(64)],
        ["0201000000000000"] * 64,
        ["0210010000000000"] * 64,
        ["3000000000000000"] * 64,
    ],
)
def test_counters_and_idle_frames_are_not_iso_tp(payloads):
    ids = ("123", "6A0", "710", "7E5", "12345678")
    assert run(" ".join(f"{n}#{data}" for data in payloads for n in ids)).layers == {None}


def test_a_cars_own_use_of_a_diagnostic_identifier():
    assert run("7E2#0400F800FA00D900 7E2#05375E07CB137503 7E2#061101859BAB7403").layers == {None}


def test_it_can_be_forced_and_forbidden():
    assert run(ASK, isotp=False).layers == {None}
    assert run("123#021003", isotp=True).texts == ["UDS DiagnosticSessionControl 0x03, request"]


def test_a_transfer_that_nobody_steers_says_so():
    first = "7E8#1014490201414243 "
    (unsteered,) = run(first * 2).findings
    (steered,) = run(first + "7E0#3000000000000000 " + first).findings
    assert "no flow control" in unsteered.message and "flow control" not in steered.message
    whole = first + "7E8#2144454647484950 7E8#2251525354555657 "
    assert "flow control" not in run(whole + first * 2).findings[0].message
