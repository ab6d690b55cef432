import pytest
from nmea2000.backend import canboat, is_fast_pgn

from canwire.meaning.j1939.fast_packets import FAST_PGNS
from canwire.meaning.j1939.groups import split
from tests.meaning.buses import of_type, read, run

PACKET = "19F51374#C00EFFFFFFFFFFFF 19F51374#C11C4B2400790300 19F51374#C200FFFFFFFFFFFF "
BROKEN = PACKET.replace("19F51374#C11C4B2400790300", "")


def test_the_fast_groups_are_those_of_canboat():
    assert all(is_fast_pgn(pgn) is not False for pgn in FAST_PGNS)


@pytest.mark.parametrize(
    ("name", "notes"), [("nmea2000_candumpSample3.txt", 0), ("nmea2000_can0-2.pcap", 1)]
)
def test_real_boats_as_canboat_reads_them(name, notes):
    events, reassembler, theirs = read(f"logs/{name}"), canboat.Reassembler(), []
    for frame in of_type("frame", events):
        assert frame.meaning.layer == "nmea2000"
        pgn, source, destination = split(frame.id)
        if is_fast_pgn(pgn) or pgn >= 0x1FF00:
            data = reassembler.push(pgn, frame.data, source, destination, frame.id >> 26)
            theirs += [(pgn, source, bytes(data))] if data is not None else []
    assert len(theirs) > 200
    assert [(m.pgn, m.source, m.data) for m in of_type("message", events)] == theirs
    assert [finding.severity for finding in of_type("finding", events)] == ["info"] * notes


def test_a_broken_packet_is_a_note_only_among_many_whole_ones():
    assert run(PACKET + BROKEN + PACKET).said == [("transport-protocol", "warning")]
    assert run(PACKET * 30 + BROKEN + PACKET).said == [("transport-protocol", "info")]


def test_frames_of_two_packets_are_not_joined():
    result = run(PACKET + PACKET.replace("#C1", "#E1").replace("#C2", "#E2"))
    assert (len(result.messages), result.kinds) == (1, ["transport-protocol"])


def test_rv_c_has_the_same_identifiers_and_no_fast_packets():
    tanks = "19FFB742#000A10FFFFFFFFFF 19FFB742#010210FFFF000000 19FFFD80#01780A0100943577 "
    result = run("18EEFF42#0100E00100000090 " + tanks * 40)
    assert (result.layers, result.messages, result.findings) == ({"j1939"}, [], [])


def test_it_can_be_forced_and_forbidden():
    assert not run(PACKET, nmea2000=False).messages
    assert run("1DFF0816#60027D99FFFFFFFF", nmea2000=True).messages[0].data == b"\x7d\x99"
