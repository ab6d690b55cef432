import cantools
import pytest

import canwire
from canwire import CanwireError, Frame
from tests.canopen.traffic import Run, remap
from tests.meaning.buses import of_type, read, run
from tests.support import real

DBC = """VERSION ""
BU_: ECU
BO_ 291 Engine: 4 ECU
 SG_ Speed : 0|16@1+ (0.1,0) [0|0] "km/h" ECU
 SG_ Oil : 16|8@1- (1,0) [0|0] "°C" ECU
 SG_ Gear : 31|4@0+ (1,0) [0|0] "" ECU
BO_ 389 Pump: 2 ECU
 SG_ Page M : 0|8@1+ (1,0) [0|0] "" ECU
 SG_ Flow m1 : 8|8@1+ (1,0) [0|0] "" ECU
VAL_ 291 Gear 0 "Neutral" ;
"""


@pytest.fixture
def dbc(tmp_path):
    path = tmp_path / "car.dbc"
    path.write_text(DBC, encoding="cp1252")
    return path


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16"])
def test_signals(dbc, encoding):
    dbc.write_text(DBC, encoding=encoding)
    (frame,) = Run("123#0300F600", canopen=None, dbc=dbc).frames
    assert frame.as_json()["dbc"] == {
        "text": "Engine Speed=0.3 km/h, Oil=-10 °C, Gear=Neutral",
        "name": "Engine",
        "values": {"Speed": 0.3, "Oil": -10, "Gear": 0},
        "labels": {"Gear": "Neutral"},
        "units": {"Speed": "km/h", "Oil": "°C"},
    }


def test_odd_frames(dbc):
    run = Run("123#0A00 123# 123#R 185#0107FF 185#0207 00000123#00 124#00", canopen=None, dbc=dbc)
    assert run.texts[:4] == [
        "Engine Speed=1 km/h (2 bytes, but 4 are defined)",
        "Engine (0 bytes, but 4 are defined)",
        "Engine request",
        "Pump Page=1, Flow=7",
    ]
    assert run.texts[4].startswith("Pump (cannot be decoded")
    assert run.texts[5:] == [None, None]


def test_on_a_canopen_bus_it_fills_in_for_a_missing_mapping(dbc):
    run = Run("123#00000010 185#0107" + remap(5, 0x1A00, 0x20000010) + "185#0100", dbc=dbc)
    assert run.meanings[0].layer == "dbc"
    assert run.texts[1] == "node 5 TPDO1 Pump Page=1, Flow=7"
    assert run.meanings[1].values == {"Page": 1, "Flow": 7}
    assert run.texts[-1] == "node 5 TPDO1 2000:00=1"


def test_a_file_that_fits_nothing_is_remarked_on(dbc):
    assert "no frame has an identifier" in Run("124#00", canopen=None, dbc=dbc).remarks[0]


@pytest.mark.parametrize("content", [None, "", "BO_ nonsense"])
def test_a_file_of_no_use(tmp_path, content):
    path = tmp_path / "bad.dbc"
    if content is not None:
        path.write_text(content)
    with pytest.raises(CanwireError, match=r"bad\.dbc: "):
        Run("123#00", dbc=path)


def test_real_j1939_is_matched_whatever_its_source_address():
    path = real("signals/CSS-Electronics-SAE-J1939-DEMO.dbc")
    database = cantools.database.load_file(path)
    events = canwire.read(real("signals/FCBF0606.MF4"), dbc=path)
    frames = [
        event for event in events if isinstance(event, Frame) and event.meaning.layer == "dbc"
    ]
    assert {frame.meaning.name for frame in frames} == {m.name for m in database.messages}
    for frame in frames[::50]:
        message = database.get_message_by_name(frame.meaning.name)
        assert frame.id != message.frame_id
        assert frame.meaning.values == pytest.approx(
            message.decode(frame.data, decode_choices=False)
        )


@pytest.mark.parametrize("suffix", ["kcd", "sym"])
def test_other_kinds_of_database(suffix):
    events = read("protocols/database.log", dbc=real(f"protocols/database.{suffix}"))
    assert events[0].meaning.text == "Tank level=17"


ARXML = """<?xml version="1.0" encoding="UTF-8"?>
<AUTOSAR xmlns="http://autosar.org/schema/r4.0"><AR-PACKAGES><AR-PACKAGE><SHORT-NAME>P</SHORT-NAME>
<ELEMENTS><CAN-CLUSTER><SHORT-NAME>Bus</SHORT-NAME><CAN-CLUSTER-VARIANTS><CAN-CLUSTER-CONDITIONAL>
<PHYSICAL-CHANNELS><CAN-PHYSICAL-CHANNEL><SHORT-NAME>Wire</SHORT-NAME><FRAME-TRIGGERINGS>
<CAN-FRAME-TRIGGERING><SHORT-NAME>T</SHORT-NAME><FRAME-REF DEST="CAN-FRAME">/P/Tank</FRAME-REF>
<IDENTIFIER>417</IDENTIFIER></CAN-FRAME-TRIGGERING></FRAME-TRIGGERINGS></CAN-PHYSICAL-CHANNEL>
</PHYSICAL-CHANNELS></CAN-CLUSTER-CONDITIONAL></CAN-CLUSTER-VARIANTS></CAN-CLUSTER>
<CAN-FRAME><SHORT-NAME>Tank</SHORT-NAME><FRAME-LENGTH>1</FRAME-LENGTH><PDU-TO-FRAME-MAPPINGS>
<PDU-TO-FRAME-MAPPING><SHORT-NAME>M</SHORT-NAME><PDU-REF DEST="I-SIGNAL-I-PDU">/P/Pdu</PDU-REF>
</PDU-TO-FRAME-MAPPING></PDU-TO-FRAME-MAPPINGS></CAN-FRAME>
<I-SIGNAL-I-PDU><SHORT-NAME>Pdu</SHORT-NAME><LENGTH>1</LENGTH><I-SIGNAL-TO-PDU-MAPPINGS>
<I-SIGNAL-TO-I-PDU-MAPPING><SHORT-NAME>M</SHORT-NAME>
<I-SIGNAL-REF DEST="I-SIGNAL">/P/level</I-SIGNAL-REF><START-POSITION>0</START-POSITION>
</I-SIGNAL-TO-I-PDU-MAPPING></I-SIGNAL-TO-PDU-MAPPINGS></I-SIGNAL-I-PDU>
<I-SIGNAL><SHORT-NAME>level</SHORT-NAME><LENGTH>8</LENGTH></I-SIGNAL>
</ELEMENTS></AR-PACKAGE></AR-PACKAGES></AUTOSAR>"""


def test_arxml(tmp_path):
    (tmp_path / "car.arxml").write_text(ARXML, encoding="utf-8-sig")
    assert run("1A1#11", dbc=tmp_path / "car.arxml").texts == ["Tank level=17"]


@pytest.mark.parametrize(
    "stray", ['VAL_ 291 Removed 0 "off" ;', "<<<<<<< HEAD", 'CM_ SG_ 291 Oil "no semicolon"']
)
@pytest.mark.parametrize("place", [6, 9])
def test_a_stray_line_is_left_out_and_named(dbc, stray, place):
    lines = DBC.splitlines()
    dbc.write_text("\n".join([*lines[:place], stray, *lines[place:], ""]), encoding="utf-8")
    result = run("123#0300F600", dbc=dbc)
    assert result.texts == ["Engine Speed=0.3 km/h, Oil=-10 °C, Gear=Neutral"]
    (remark,) = result.remarks
    assert f"line {place + 1} is left out" in remark
    assert remark.endswith(stray)


@pytest.mark.parametrize("damaged", ["BO_ 389 Pump 2", "O_ 389 Pump: 2"])
def test_signals_never_slip_into_the_message_before(dbc, damaged):
    dbc.write_text(DBC.replace("BO_ 389 Pump: 2", damaged), encoding="utf-8")
    with pytest.raises(CanwireError, match="line 7"):
        run("123#00", dbc=dbc)


def test_a_message_is_decoded_whole_and_a_fragment_never():
    name, path = "protocols/dbc-fast-packet.log", real("protocols/dbc-fast-packet.dbc")
    first, last, message = (event.as_json() for event in read(name, dbc=path))
    assert message["dbc"]["values"] == {"sid": 7, "level": 100}
    assert "Tank sid=7, level=100 l" in last["nmea2000"]["text"]
    assert "dbc" not in first.keys() | last.keys()
    assert [frame.meaning.values for frame in read(name, dbc=path, nmea2000=False)] == [{}, {}]


def test_a_real_bam_is_matched_by_its_pgn():
    path = real("signals/tp_j1939.dbc")
    messages = of_type("message", read("signals/FCBF0606.MF4", dbc=path))
    messages = [message for message in messages if message.dbc or message.pgn == 65251]
    speeds = [int.from_bytes(message.data[12:14], "little") / 8 for message in messages]
    assert [message.dbc.values["EngineSpeedAtPoint5"] for message in messages] == speeds
    assert len(speeds) > 10


def test_a_makers_own_group_is_matched_only_from_its_sender(dbc):
    dbc.write_text(DBC.replace("291", str(0x98FF1021)), encoding="utf-8")
    result = run("18EEFF21#0100E00100000010 0CFF1021#0300F600 18FF1022#0300F600", dbc=dbc)
    assert [meaning.layer for meaning in result.meanings] == ["j1939", "dbc", "j1939"]
    assert result.frames[1].as_json()["dbc"]["source"] == 0x21
