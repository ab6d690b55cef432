import cantools
import pytest

import canwire
from canwire import CanwireError, Frame
from tests.canopen.traffic import Run, remap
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
    frames = [event for event in events if isinstance(event, Frame) and event.meaning]
    assert {frame.meaning.name for frame in frames} == {m.name for m in database.messages}
    for frame in frames[::50]:
        message = database.get_message_by_name(frame.meaning.name)
        assert frame.id != message.frame_id
        assert frame.meaning.values == pytest.approx(
            message.decode(frame.data, decode_choices=False)
        )
