"""Mappings, COB-IDs and what else the model learns."""

import pytest

from tests.canopen.traffic import Run, eds_file, read, remap, write

DRIVE = read(5, 0x1000, 0, 0x00020192) + remap(5, 0x1A00, 0x60410010, 0x60640020)
MOVING = " 185#3706B0040000 "
SAVE = 0x65766173


def test_a_drive_with_no_eds():
    meaning = Run(DRIVE + MOVING).meanings[-1]
    assert meaning.as_json() == {
        "text": "node 5 TPDO1 Statusword=Operation enabled, Position=1200",
        "service": "pdo",
        "node": 5,
        "number": 1,
        "direction": "tx",
        "values": {"Statusword": 0x0637, "Position": 1200},
        "labels": {"Statusword": "Operation enabled"},
        "mapping": "sdo",
    }
    assert meaning.config.mapping.length_bytes == 6


def test_each_frame_has_its_own_values():
    run = Run(DRIVE + MOVING + "185#8800FFFFFFFF" + MOVING)
    assert [meaning.values["Position"] for meaning in run.meanings[-3:]] == [1200, -1, 1200]
    assert run.texts[-2] == "node 5 TPDO1 Statusword=Fault (warning), Position=-1"


def test_bits_signs_gaps_and_reals(tmp_path):
    path = eds_file(
        tmp_path,
        ("2000", "Run", 1),
        ("2001", "Trim", 2),
        ("2002", "Load %s", 0x10),
        ("2003", "Gain", 8),
    )
    mapping = remap(5, 0x1A00, 0x20000001, 0x00050003, 0x20010004, 0x20020018, 0x20030020)
    run = Run(mapping + "185#DF.FEFFFF.CDCCCC3D 185#70.FFFF7F.0000C07F", eds={5: path})
    assert run.texts[-2] == "node 5 TPDO1 Run=1, Trim=-3, Load %s=-2, Gain=0.1"
    assert run.meanings[-1].as_json()["values"] == {
        "Run": 0,
        "Trim": 7,
        "Load %s": 0x7FFFFF,
        "Gain": "nan",
    }


def test_64_bytes():
    mapping = remap(5, 0x1A00, *[0x20000020 | sub << 8 for sub in range(1, 17)])
    data = b"".join(number.to_bytes(4, "little") for number in range(16))
    assert list(Run(mapping + "185##" + data.hex()).meanings[-1].values.values()) == [*range(16)]


def test_the_padding_of_an_fd_frame_is_no_wrong_length():
    run = Run(remap(5, 0x1A00, 0x20000040, 0x20010008) + "185##" + "00" * 12)
    assert run.texts[-1] == "node 5 TPDO1 2000:00=0, 2001:00=0"


def test_a_short_pdo_gives_only_whole_values():
    meaning = Run(DRIVE + "185#3706B0").meanings[-1]
    assert meaning.text.endswith("Statusword=Operation enabled (3 bytes, but the mapping has 6)")
    assert meaning.values == {"Statusword": 0x0637}


def test_equal_names_are_told_apart(tmp_path):
    path = eds_file(tmp_path, ("2000sub1", "Value", 5), ("2000sub2", "Value", 5))
    run = Run(remap(5, 0x1A00, 0x20000108, 0x20000208) + "185#0102", eds={5: path})
    assert run.meanings[-1].values == {"Value 2000:01": 1, "Value 2000:02": 2}


@pytest.mark.parametrize("answer", ["", "585#80001A0141000406"])
def test_only_confirmed_writes_count(answer):
    run = Run(DRIVE + f"605#23001A0110004060 {answer}" + MOVING)
    assert "Statusword" in run.meanings[-1].values


def test_reads_teach_too():
    run = Run(read(5, 0x1600, 0, 1, 1) + read(5, 0x1600, 1, 0x20000010) + "205#3412")
    assert run.texts[-1] == "node 5 RPDO1 2000:00=4660"


def test_half_a_mapping_is_none():
    run = Run(write(5, 0x1A00, 0, 2, 1) + write(5, 0x1A00, 2, 0x20000008) + "185#0102")
    assert run.texts[-1] == "node 5 TPDO1 01 02"


def test_a_moved_pdo():
    run = Run(DRIVE + write(5, 0x1800, 1, 0x40000123) + MOVING + "123#3706B0040000")
    assert run.texts[-2:] == [None, "node 5 TPDO1 Statusword=Operation enabled, Position=1200"]


def test_pdo_five_on_an_extended_identifier():
    run = Run(write(5, 0x1804, 1, 0x20012345) + "00012345#01 345#01")
    assert run.texts[-2:] == ["node 5 TPDO5 01", "node 69 RPDO2 01"]


def test_a_disabled_pdo_claims_nothing():
    assert Run(write(5, 0x1800, 1, 0x80000186) + "186#01").texts[-1] == "node 6 TPDO1 01"


@pytest.mark.parametrize(("emcy", "tpdo"), [("0x80", "0x180"), ("0x81", "0x181")])
def test_an_eds_without_nodeid_takes_nobodys_identifier(tmp_path, emcy, tpdo):
    path = eds_file(tmp_path, ("1014", "EMCY", 7, emcy), ("1800sub1", "COB-ID", 7, tpdo))
    run = Run("080# 081#0000 085#0000 181#01 185#01", eds={5: path})
    assert [meaning.node for meaning in run.meanings] == [None, 1, 5, 1, 5]


def test_a_linked_pdo_is_named_for_its_producer_and_read_by_either_mapping():
    consumer = write(6, 0x1400, 1, 0x185) + remap(6, 0x1600, 0x20000008)
    run = Run(consumer + "185#07 705#05 185#07")
    assert run.texts[-3::2] == ["node 6 RPDO1 2000:00=7", "node 5 TPDO1 2000:00=7"]
    assert run.meanings[-1].config.mapping is None


def test_moved_sync_and_emcy():
    run = Run(write(5, 0x1005, 0, 0x40000101) + write(5, 0x1014, 0, 0x102) + "101# 102#001001 085#")
    assert [m and (m.service, m.node) for m in run.meanings[-3:]] == [
        ("sync", None),
        ("emcy", 5),
        None,
    ]


def test_a_reboot_undoes_what_was_not_stored():
    assert Run(DRIVE + "705#00" + MOVING).meanings[-1].values == {}
    stored = DRIVE + write(5, 0x1010, 1, SAVE) + remap(5, 0x1A00, 0x20000008)
    assert Run(stored + "705#00" + MOVING).meanings[-1].values["Position"] == 1200


def test_a_reboot_keeps_what_was_only_read():
    traffic = read(5, 0x1017, 0, 100, 2) + write(5, 0x1017, 0, 200, 2) + read(5, 0x1018, 1, 9)
    device = Run(traffic + "705#00").meanings[-1].device
    assert (device.number(0x1017), device.number(0x1018, 1)) == (100, 9)


def test_each_message_keeps_the_knowledge_of_its_moment(tmp_path):
    path = eds_file(tmp_path, ("1017", "Heartbeat", 6, 1000))
    run = Run("705#05" + write(5, 0x1017, 0, 200, 2) + "705#05 080#", eds={5: path})
    settings = [meaning.devices[5].setting(0x1017) for meaning in run.meanings]
    assert [(s.value, s.origin) for s in settings] == [(1000, "eds")] * 2 + [(200, "sdo")] * 3


def test_a_multiplexed_pdo():
    run = Run(write(5, 0x1A00, 0, 255, 1) + "185#86171000F4010000")
    assert run.texts[-1] == "node 5 TPDO1 multiplexed, to node 6: Producer heartbeat time=500 ms"


@pytest.mark.parametrize(
    ("profile", "traffic", "text"),
    [
        (401, "185#0180", "Digital inputs 1=0x01, Digital inputs 2=0x80 (default mapping assumed)"),
        (401, "285#18FC", "TPDO2 Analog input 1=-1000 (default mapping assumed)"),
        (402, "305#0F0008", "Controlword=Enable operation, Modes of operation=Cyclic synchronous"),
        (402, "185#400000", "TPDO1 40 00 00"),
        (402, read(5, 0x6041, 0, 0x0640, 2), "0x0640 (Switch on disabled, remote, target reached)"),
        (402, read(5, 0x6864, 0, -5), "Position [2] = -5"),
        (402, "085#1186000000000000", "EMCY 0x8611 following error"),
        (406, "185#10270000", "Position value=10000"),
        (406, read(5, 0x6503, 0, 1, 2), "Alarms = 0x0001 (position error)"),
        (425, "185#01000080", "Status word=0x80000001"),
        (425, read(5, 0x6007, 0, 0x105), "0x00000105 (remote arming, ECG, mixed flow)"),
        (425, read(5, 0x6008, 1, 0xFFE7, 2), "implemented = 0xFFE7 (XDS, KVO)"),
        (425, read(5, 0x6008, 2, 0x0020, 2), "remote control = 0x0020 (lock arm)"),
        (425, read(5, 0x6020, 2, 4, 1), "Configured phase type 2 = 4 (test bolus)"),
        (425, read(5, 0x6042, 1, 0x4403FD01), "0x4403FD01 (ml/s, increment 1)"),
        (
            425,
            read(5, 0x6042, 1, 0x4403FC00) + read(5, 0x6043, 1, 0x22000300) + "285#0A00F4011900",
            "volume=10, Current pressure=500 kPa, Current total flow rate=25 × 10^-4 l/s",
        ),
    ],
)
def test_profiles_by_device_type_or_by_option(profile, traffic, text):
    by_type = Run(read(5, 0x1000, 0, 0x20000 + profile) + traffic)
    for run in (by_type, Run(traffic, profile=profile), Run(traffic, profile={5: profile})):
        assert text in run.texts[-1]


def test_a_profile_for_all_nodes_yields_to_a_device_type():
    traffic = read(5, 0x1000, 0, 406) + read(5, 0x6004, 0, 7)
    assert "Position value" in Run(traffic, profile=402).texts[-1]
    assert "Position value" not in Run(traffic, profile="5=402").texts[-1]


def test_an_eds_decides_over_a_profile(tmp_path):
    path = eds_file(tmp_path, ("1000", "Type", 7, 402), ("6041", "Level", 4), ("6040", "CW", 6))
    run = Run(read(5, 0x6041, 0, -2) + read(5, 0x6040, 0, 6, 2), eds={5: path})
    assert run.texts[1].endswith("Level = -2")
    assert run.texts[3].endswith("CW = 0x0006 (Shutdown)")
