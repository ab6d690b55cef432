"""Which traffic is evidently CANopen, and how long frames are held to find out."""

import random

import pytest

import canwire
from canwire.meaning import explain
from canwire.options import Options
from canwire_can.events import Finding, Frame, Tick
from canwire_canopen.gate import LOOK_AHEAD_EVENTS
from tests.canopen.traffic import Run, frame_of, frames_of, read
from tests.support import real, real_names

OTHER_BUSES = (
    "logs/nmea2000*",
    "logs/savvycan*",
    "logs/scapy*",
    "logs/canxl*",
    "kvaser/*.sr",
    "sigrok/mcp2515*100percent.sr",
    "sigrok/nmea2000*snippet.sr",
)


def labelled(traffic):
    return [text is not None for text in Run(traffic, canopen=None).texts]


@pytest.mark.parametrize(
    "traffic",
    [
        "185#01 080# 185#02 080#",
        "185#01 080#07 080#08",
        "705#7F 705#7F",
        "000#0100 185#01",
        "705#R 705#05",
        "080# 705#0500000000000000 080#",
        read(5, 0x2000, 0, 1),
        "585#1048494A4B4C4D4E 605#6000000000000000 585#0048494A4B4C4D4E "
        "605#7000000000000000 585#1B48490000000000",
        "7E5#5100000000800000 7E4#4F00000000000000",
    ],
)
def test_a_little_canopen_is_enough(traffic):
    assert all(labelled(traffic))


@pytest.mark.parametrize(
    "traffic",
    [
        "185#0102030405060708 205#01 " * 50,
        "705#05",
        "705#00 " * 50,
        "080#01 " * 50,
        "080#0102030405060708 705#05 705#05 023#00 040#00",
        "7E5#0211010000000000 7E4#0422F19000000000 7E5#0401000000000000 " * 9,
        "00000705#05 00000080# " * 9,
    ],
)
def test_look_alikes_are_not(traffic):
    assert not any(labelled(traffic))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("count", [3, 30, 20_000])
def test_random_frames_are_not(seed, count):
    chance = random.Random(seed)
    frames = [
        Frame(n * 10**7, "can0", chance.randrange(0x800), chance.randbytes(chance.randrange(9)))
        for n in range(count)
    ]
    assert not any(labelled(frames))


@pytest.mark.parametrize("name", [name for glob in OTHER_BUSES for name in real_names(glob)])
def test_real_traffic_of_other_buses_is_not(name):
    frames = [event for event in canwire.read(real(name)) if isinstance(event, Frame)]
    assert frames
    assert not [frame for frame in frames if frame.meaning and frame.meaning.layer == "canopen"]


@pytest.mark.parametrize("name", real_names("logs/boat-*") + real_names("canopen/*"))
def test_real_canopen_is_from_its_first_frame(name):
    frames = [event for event in canwire.read(real(name)) if isinstance(event, Frame)]
    # One machine uses two identifiers that CANopen leaves to the maker or reserves.
    assert {frame.id for frame in frames if frame.meaning is None} <= {0x10A, 0x7EA}


def test_each_bus_is_judged_by_itself():
    words = [("a", "185#01"), ("b", "185#01"), ("a", "080#"), ("b", "080#0102"), ("a", "080#")]
    frames = [frame_of(word, bus=bus) for bus, word in words]
    assert labelled(frames) == [True, False, True, False, True]


def test_no_canopen():
    assert Run("080# 080# 705#05", canopen=False).texts == [None] * 3


def test_a_late_start_is_explained_from_then_on_with_a_remark():
    run = Run("185#01 " * LOOK_AHEAD_EVENTS + "080# 080# 185#01", canopen=None)
    assert run.texts[-4:] == [None, None, "SYNC", "node 5 TPDO1 01"]
    assert len(run.remarks) == 1
    assert "--canopen" in run.remarks[0]


def test_held_frames_come_out_before_an_error_in_the_input():
    def source():
        yield from frames_of("080# 080#")
        raise canwire.CanwireError("broken")

    events = explain(source(), Options(), print)
    assert [next(events).meaning.text for _ in range(2)] == ["SYNC", "SYNC"]
    with pytest.raises(canwire.CanwireError):
        next(events)


def lags(events):
    """For each event that comes out, how far the input had been read ahead of it."""
    taken = []

    def source():
        for event in events:
            taken.append(event)
            yield event

    out = [(e, taken[-1].time_ns - e.time_ns) for e in explain(source(), Options(), print)]
    assert [event for event, _ in out] == events
    return [lag_ns for _, lag_ns in out]


def test_the_look_ahead_is_bounded_in_frames():
    assert max(lags(frames_of("123#00 " * 10_000, gap_ns=1))) < LOOK_AHEAD_EVENTS


@pytest.mark.parametrize("word", ["705#05", "123#00"])
def test_a_live_source_waits_two_seconds_at_most_and_only_once(word):
    events = []
    for tenth in range(100):
        time_ns = tenth * 10**8
        events += [frame_of(word, time_ns)] * (tenth % 5 == 0) + [Tick(time_ns, "can0")]
    events.insert(3, Finding(10**8, "can0", "glitch", "short"))
    waits_ns = lags(events)
    assert max(waits_ns) == 2 * 10**9
    assert not any(waits_ns[30:])
