import canwire
from tests.meaning.buses import of_type, read
from tests.support import real

NAME = "logs/canxl_cia613_testcase_11.log"


def test_fragments_join_to_the_frames_that_they_were_cut_from():
    events = read(NAME)
    whole = {frame.id: frame for frame in of_type("frame", events) if frame.meaning is None}
    messages = of_type("message", events)
    assert [message.id for message in messages] == [0x021, 0x001]
    assert all(message.data == whole[0x400 | message.id].data for message in messages)
    assert messages[0].as_json()["sec"] is False
    assert not of_type("finding", events)
    assert not of_type("message", read(NAME, xl_fragments=False))


def test_a_lost_fragment(tmp_path):
    lines = real(NAME).read_text().splitlines(keepends=True)
    (tmp_path / "xl.log").write_text("".join(lines[:2] + lines[3:]))
    events = list(canwire.read(tmp_path / "xl.log", messages=True))
    assert [message.id for message in of_type("message", events)] == [0x021]
    (finding,) = of_type("finding", events)
    assert finding.message == "XL frame 0x001 has fragment 3 where 2 is due, after 128 bytes"
