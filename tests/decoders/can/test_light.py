"""CAN FD Light."""

import pytest

from tests.waves import Wave

COMMAND = {"id": 0x10, "format": "fd", "brs": False, "random": 8, "ack": False}


def test_a_missing_ack_is_no_fault():
    got = Wave.of(COMMAND, COMMAND).receive(fd_light=True)
    assert got.kinds == []
    assert [(frame.ack, frame.accepted) for frame in got.frames] == [(False, True)] * 2


@pytest.mark.parametrize("first", ["0%", "-6%", "6%"])
def test_responders_clocks_may_be_off_by_several_percent(first):
    errors = [first, "-7%", "7%", "0%", "-4%", "4%"]
    frames = [{**COMMAND, "random": 32, "clock_error": error, "count": 4} for error in errors]
    got = Wave.of(*frames, bitrate="1M").receive(fd_light=True)
    assert (len(got.frames), got.kinds, got.auto.rates) == (24, [], {"bitrate": 1e6})


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ({"id": 1}, "is CAN CC"),
        ({**COMMAND, "extended": True}, "extended"),
        ({**COMMAND, "brs": True}, "switches"),
        ({**COMMAND, "fault": "stuff-error"}, "error flag"),
    ],
)
def test_violations(keys, text):
    wave = Wave.of(COMMAND, keys)
    found = [f for f in wave.receive(fd_light=True).findings if f.kind == "fd-light-violation"]
    assert len(found) == 1 and text in found[0].message
    assert "fd-light-violation" not in wave.receive().kinds
