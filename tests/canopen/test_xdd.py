import pytest

from canwire.canopen import load_eds
from canwire.errors import CanwireError
from tests.support import real

XDC = """<?xml version="1.0" encoding="ISO-8859-1"?>
<co:ISO15745ProfileContainer xmlns:co="http://www.canopen.org/xml/1.0"><CANopenObjectList>
<CANopenObject index="1017" name="Beat" dataType="0006" defaultValue="0" actualValue="0x64"/>
<CANopenObject index="2000" name="Limits" objectType="9" subNumber="2">
<CANopenSubObject subIndex="0A" name="High" denotation="Größe" dataType="0003" lowLimit="-5"/>
</CANopenObject></CANopenObjectList>
<deviceCommissioning NodeID="7" nodeName="Pump"/></co:ISO15745ProfileContainer>"""


def test_an_xdd_says_what_the_eds_of_the_same_device_says():
    remarks = []
    xdd = load_eds(real("formats/canopennode_demoDevice.xdd"), 5, remarks.append)
    eds = load_eds(real("eds/canopennode_demoDevice.eds"), 5)
    assert remarks == [] and len(xdd.entries) > 200

    def facts(dictionary):
        values = {key: setting.value for key, setting in dictionary.settings.items()}
        return {k: (e.name, e.data_type, values.get(k)) for k, e in dictionary.entries.items()}

    # The editor leaves a disabled object out of the EDS, and has no type in XML for a domain.
    differing = {index for (index, _), _ in facts(xdd).items() ^ facts(eds).items()}
    assert differing == {0x1280, 0x2122}


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16"])
def test_an_xdc_names_its_node_and_values(tmp_path, encoding):
    (tmp_path / "a.xdc").write_text(XDC, encoding=encoding)
    xdc = load_eds(tmp_path / "a.xdc")
    assert (xdc.node, xdc.node_name, xdc.entries[0x2000, 10].name) == (7, "Pump", "Größe")
    assert (xdc.settings[0x1017, 0].value, xdc.settings[0x1017, 0].origin) == (100, "dcf")
    assert xdc.limits[0x2000, 10] == (-5, None)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (XDC[:300], "line 4 is not valid XML"),
        (XDC.replace('index="2000"', 'index="x"'), "line 4 has no hexadecimal index"),
        ("<html/>", "it has no CANopenObject"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "line 1 declares an XML entity"),
    ],
)
def test_xml_of_no_use(tmp_path, text, complaint):
    (tmp_path / "a.xdd").write_text(text, encoding="utf-8")
    with pytest.raises(CanwireError, match=f"a.xdd: {complaint}"):
        load_eds(tmp_path / "a.xdd", 5)


def test_a_hash_in_an_eds_is_a_comment_except_in_a_name_or_a_radix(tmp_path):
    (tmp_path / "a.eds").write_text(
        "[2000]\nParameterName=Input #1 # left\nDataType=0x0003#signed\nDefaultValue=16#FF\n"
    )
    remarks = []
    eds = load_eds(tmp_path / "a.eds", 5, remarks.append)
    assert (eds.entries[0x2000, 0].name, eds.entries[0x2000, 0].data_type) == ("Input #1", 3)
    assert eds.settings == {} and "skipped DefaultValue" in remarks[0]
