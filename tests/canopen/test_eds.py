import io
import logging
import re

import canopen
import pytest

from canwire import CanwireError
from canwire.canopen import load_eds
from canwire_canopen.device import Device
from tests.canopen.traffic import Run
from tests.support import real, real_names

VARIABLE = "[2000]\nParameterName=Größe in °C\nDataType={type}\nDefaultValue={value}\n"

DCF = """[DeviceComissioning]
NodeID=0x10
NodeName=Pump
[1804]
ObjectType=9
[1804sub1]
DataType=7
DefaultValue=$NODEID+0x180
ParameterValue=0x123
[1A04sub0]
DataType=5
DefaultValue=1
[1A04sub1]
DataType=7
DefaultValue=0x20000210
[2000]
ParameterName=Speed
ObjectType=8
DataType=3
DefaultValue=0xFFFF
CompactSubObj=3
[2000Name]
NrOfEntries=1
2=Rear speed
[2000Value]
NrOfEntries=1
3=7
"""


@pytest.fixture
def load(tmp_path):
    def load(content, node=5):
        path = tmp_path / "a.eds"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        remarks = []
        dictionary = load_eds(path, node, remarks.append)
        return dictionary, [text.removeprefix(f"{path}, ") for text in remarks]

    return load


def library_variables(path):
    """What the canopen library reads, once the file is in a form that it takes."""
    text = path.read_text(encoding="cp850" if "cp850" in path.name else "utf-8", errors="replace")
    file = io.StringIO(re.sub(r"(?m)^[ \t]+", "", text))
    file.name = "a.eds"
    for found in canopen.import_od(file, 5).values():
        members = getattr(found, "subindices", {0: found}).values()
        yield from (variable for variable in members if variable.index >= 0x1000)


@pytest.mark.parametrize("name", real_names("eds/*"))
def test_real_files_read_as_the_canopen_library_reads_them(name):
    remarks = []
    ours = load_eds(real(name), 5, remarks.append)
    assert not [text for text in remarks if "skipped" in text and "gives it again" not in text]
    variables = list(library_variables(real(name)))
    assert len(variables) == len(ours.entries) > 100
    for variable in variables:
        address = (variable.index, variable.subindex)
        entry = ours.entries[address]
        assert entry.data_type == variable.data_type
        assert "\ufffd" in variable.name or entry.name.startswith(variable.name.replace("\t", " "))
        value = variable.default if variable.value is None else variable.value
        if isinstance(value, int):  # the library leaves 0xFFFF positive in a signed type
            assert (ours.settings[address].value - value) % 2 ** len(variable) == 0
    assert any(pdo.mapping for pdo in Device(5, ours).pdos()) or "sevcon" in name


@pytest.mark.parametrize(
    ("encoding", "remarks"),
    [("utf-8", 0), ("utf-8-sig", 0), ("utf-16", 0), ("utf-16-be", 0), ("cp1252", 1), ("cp850", 1)],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings(load, encoding, remarks, line_end):
    text = VARIABLE.format(type=5, value=1).replace("\n", line_end)
    dictionary, said = load(text.encode(encoding))
    assert dictionary.entries[0x2000, 0].name == "Größe in °C"
    assert [f"line 2: not UTF-8, so read as {encoding}" in text for text in said] == [
        True
    ] * remarks


@pytest.mark.parametrize(
    ("data_type", "text", "value"),
    [
        (7, "$NODEID", 5),
        (7, "$NODEID+0x180", 0x185),
        (7, "0x180 + $NodeID", 0x185),
        (7, "0x80000000+$NODEID+512", 0x80000205),
        (7, "001", 1),
        (7, "09", 9),
        (7, "0X1f ; a comment", 31),
        (3, "0xFFFF", -1),
        (3, "-5", -5),
        (0x10, "0x800000", -(2**23)),
        (6, "0xFFFF", 65535),
        (1, "TRUE", 1),
        (8, "1,5", 1.5),
        (8, "0x3F800000", 1.0),
        (9, "007; a=b", "007; a=b"),
        (0x0A, "01 AB", b"\x01\xab"),
    ],
)
def test_values(load, data_type, text, value):
    dictionary, remarks = load(VARIABLE.format(type=data_type, value=text))
    assert (dictionary.settings[0x2000, 0].value, remarks) == (value, [])


def test_a_leading_zero_is_octal_with_a_remark(load):
    dictionary, (remark,) = load(VARIABLE.format(type=5, value="010"))
    assert dictionary.settings[0x2000, 0].value == 8
    assert remark.startswith("line 4: DefaultValue=010 is read as octal")


def test_keys_and_sections_in_any_case_and_limits(load):
    text = "[1a00SUB0A]\nparametername = x\nDATATYPE=0x3\nlowlimit=0x8000\nHighLimit=$NODEID+1"
    dictionary, remarks = load(text)
    assert (dictionary.limits, remarks) == ({(0x1A00, 10): (-32768, 6)}, [])


def test_what_is_skipped_is_named_by_its_line(load):
    dictionary, remarks = load(
        "junk=1\n[2000]\nParameterName=Old\nno equals sign\nParameterName=New\nDataType=5\n"
        "DefaultValue=many\n[2001\nDataType=7\n[2002]\nDataType=0x99\n[2003]\nParameterName=x\n"
    )
    assert remarks == [
        'line 1: skipped "junk=1": it stands before the first section',
        "line 3: skipped ParameterName: line 5 gives it again",
        'line 4: skipped "no equals sign": it is not key=value',
        'line 7: skipped DefaultValue: "many" is not a number',
        'line 8: skipped the section "[2001": its ] is missing',
        "line 11: DataType 0x0099 is unknown; the value is shown as bytes",
        "line 12: 2003:00 has no DataType",
    ]
    entry = dictionary.entries[0x2000, 0]
    assert (entry.name, entry.data_type) == ("New", 5)


def test_a_dcf_with_compact_objects_and_a_gap_in_its_pdos(load, tmp_path):
    dictionary, remarks = load(DCF, node=None)
    assert (dictionary.node, dictionary.node_name, remarks) == (16, "Pump", [])
    settings = [dictionary.settings[0x2000, subindex] for subindex in range(4)]
    assert [(s.value, s.origin) for s in settings] == [
        (3, "eds"),
        (-1, "eds"),
        (-1, "eds"),
        (7, "dcf"),
    ]
    run = Run("123#FEFF", canopen=None, eds=tmp_path / "a.eds")
    assert run.texts == ["node 16 TPDO5 Rear speed=-2"]


def test_a_dcf_for_another_node(load):
    dictionary, (remark,) = load(DCF, node=5)
    assert dictionary.node == 5
    assert remark.startswith("line 2: the file is for node 16")


def test_compact_pdos(load):
    dictionary, _ = load("[DeviceInfo]\nCompactPDO=3\nNrOfTXPDO=2\n[1000]\nDataType=7")
    assert [pdo.cob_id.value for pdo in Device(5, dictionary).pdos()] == [0x185, 0x285]


def test_a_name_stays_one_line_of_text(load):
    dictionary, _ = load("[2000]\nParameterName=a\x1b[2J\x0cb\nDataType=5")
    assert dictionary.entries[0x2000, 0].name == r"a\x1b[2J\x0cb"


def test_remarks_go_to_the_logger_by_default(tmp_path, caplog):
    (tmp_path / "a.eds").write_text("[1000]\nodd")
    with caplog.at_level(logging.WARNING, "canwire"):
        load_eds(tmp_path / "a.eds", 5)
    assert "line 2" in caplog.text


@pytest.mark.parametrize(
    ("content", "node", "complaint"),
    [
        (b"", 5, "is it an EDS or DCF"),
        (bytes(range(256)), 5, "is it an EDS or DCF"),
        (b"[1000]\nDataType=7", None, "put NODE= before its name"),
        (b"[1000]\nDataType=7", 128, "no node ID"),
    ],
)
def test_a_file_of_no_use(load, content, node, complaint):
    with pytest.raises(CanwireError, match=f"a.eds: .*{complaint}"):
        load(content, node)
