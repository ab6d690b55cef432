"""Third-party captures with known answers, with no options given."""

import pytest

import canwire
from canwire.capture import Capture
from canwire.cli.overview import Overview
from canwire.options import Options
from tests.answers import CAPTURES, check_answer
from tests.support import real


@pytest.mark.parametrize("name", CAPTURES)
def test_the_known_answer(name):
    check_answer(name, [event.as_json() for event in canwire.read(real(name))])


@pytest.mark.parametrize(
    ("name", "detected"),
    [
        ("sigrok/can_fd_std_brs_8.sr", {"name": "CAN_L", "bitrate": 1e6, "data_bitrate": 2e6}),
        ("sigrok/mcp2515dm-bm-125kbits_msg_222_5bytes.sr", {"name": "CAN_RX", "bitrate": 125e3}),
        ("sigrok/nmea2000_fuel_flow_gps.sr", {"description": "CAN at 250 kbit/s, 2 samples a bit"}),
        ("kvaser/set2-10MHz.sr", {"bitrate": 500e3, "data_bitrate": 2e6, "inverted": False}),
        ("faults/inverted.sr", {"bitrate": 250e3, "inverted": True}),
        ("faults/fast-clock.sr", {"bitrate": 250e3}),
    ],
)
def test_what_is_detected(name, detected):
    with Capture(real(name), Options()) as capture:
        (channel,) = [one for one in Overview(capture).as_json()["channels"] if one["can"]]
    assert detected.items() <= channel.items()
