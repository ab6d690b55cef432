import random

import pytest

from canwire.analysis import Analyzer
from canwire.capture import Capture
from canwire.options import Options, parse_options
from canwire_can.events import Finding
from tests.analysis.simulation import Quiet
from tests.support import real


def car(end_ms=12000, **periods):
    """Each keyword is a stretch of some identifier: `x123=(from_ms, to_ms, period_ms)`."""
    bus = Quiet()
    bus.repeat(0.3, end_ms, 20, 0x400, "FF")
    for name, stretch in periods.items():
        bus.repeat(*stretch, int(name[1:4], 16), "FF")
    return bus


def findings_of(path, **options):
    with Capture(path, parse_options(Options, options)) as capture:
        events = list(Analyzer.for_capture(capture).events_of(capture))
    assert [event.time_ns for event in events] == sorted(event.time_ns for event in events)
    return [event for event in events if isinstance(event, Finding)]


@pytest.fixture
def stops(tmp_path):
    def find(bus, **options):
        found = findings_of(bus.save(tmp_path / "bus.log"), **options)
        return [(f.severity, f.message) for f in found if f.kind == "id-stopped"]

    return find


def test_a_message_that_stops_for_good():
    (finding,) = findings_of(real("protocols/periodic-stops.log"))
    assert (finding.kind, finding.severity, finding.id) == ("id-stopped", "warning", 0x0CF00421)
    assert finding.message.startswith("0x0CF00421 stops at 0.990 s, and is still missing")
    assert finding.time_ns < 1.3e9


def test_a_pause_and_a_hiccup(stops):
    assert stops(car(x123=(0, 3000, 10), x123_=(3500, 12000, 10))) == [
        ("warning", "0x123 pauses at 3.000 s for 500 ms; expected every 10 ms (learned)")
    ]
    assert stops(car(x123=(0, 3000, 10), x123_=(3150, 12000, 10)))[0][0] == "info"


def test_a_change_of_rate_is_one_note(stops):
    found = stops(car(x123=(0, 3000, 10), x123_=(3500, 12000, 500)))
    assert [severity for severity, _ in found] == ["info"]


def test_those_that_stop_together_are_one_finding(stops):
    node = {"x123": (0, 40000, 10), "x124": (1, 40000, 100), "x125": (2, 40000, 1000)}
    found = stops(car(70000, **node, x126=(3, 40000, 5000), x200=(4, 45000, 50)))
    assert [severity for severity, _ in found] == ["warning"] * 2
    assert found[0][1].endswith("With it stop 0x124, 0x125")


@pytest.mark.parametrize("pause_ms", [120, 600, 3000, 600_000])
def test_a_pause_of_everything_is_one_note(stops, pause_ms):
    bus = car(x123=(0, 12000, 10), x124=(1, 12000, 100), x125=(2, 12000, 1000))
    bus.drop(8000, 8000 + min(pause_ms // 3, 400), lambda identifier: identifier == 0x124)
    for sent in bus.between(8000, 13000, bool):
        sent.ms += pause_ms
    ((severity, message),) = stops(bus)
    assert (severity, message[:23]) == ("info", "the whole bus is silent")


def test_a_car_that_goes_to_sleep_in_stages(stops):
    first = {f"x1{n}0": (n, 3000, 50) for n in range(8)}
    found = stops(car(**first, x300=(0, 5000, 50)))
    assert [severity for severity, _ in found] == ["info"] * 2


@pytest.mark.parametrize("seed", range(8))
def test_what_is_sent_on_events_may_stop(stops, seed):
    bus, chance = car(x123=(2000, 5000, 10), x124=(0, 150, 10)), random.Random(seed)
    for identifier, gap in (
        (0x200, lambda: chance.expovariate(0.02)),
        (0x201, lambda: chance.uniform(50, 150)),
    ):
        now_ms = 0
        while (now_ms := now_ms + gap()) < 6000:
            bus.add(now_ms, identifier, "FF")
    assert stops(bus) == []


def test_requests_and_their_answers_may_stop(stops):
    bus = car()
    for ms in range(0, 5000, 50):
        bus.add(ms, 0x7DF, "02010D")
        bus.add(ms + 2, 0x7E8, "03410D00")
        bus.add(ms + 4, 0x333, remote=True)
        bus.add(ms + 5, 0x333, "FF")
        bus.add(ms + 6, 0x18EA00F9, "E5FE00")
        bus.add(ms + 7, 0x18FEE500, "FF" * 8)
        bus.add(ms + 8, 0x0C000003, "FF" * 8)
    assert stops(bus) == []


def test_a_databases_cycle_time_counts_as_declared(stops, tmp_path):
    dbc = tmp_path / "car.dbc"
    dbc.write_text(
        'VERSION ""\nBU_:\nBO_ 291 Door: 1 A\nBA_DEF_ BO_ "GenMsgCycleTime" INT 0 9999;\n'
        'BA_ "GenMsgCycleTime" BO_ 291 100;\n'
    )
    bus = car(x123=(2000, 2200, 100))
    assert stops(bus) == []
    ((severity, message),) = stops(bus, dbc=dbc)
    assert (severity, message[:18]) == ("warning", "0x123 (Door) stops")
    assert message.endswith("expected every 100 ms (from the database)")


def test_canopen_tells_of_its_own_nodes(stops):
    bus = car(x185=(0, 5000, 10), x6E1=(0, 5000, 10), x6E2=(0, 8000, 10))
    bus.repeat(1, 5000, 100, 0x705, "05")
    bus.repeat(2, 12000, 100, 0x706, "05")
    assert [message[:11] for _, message in stops(bus)] == ["0x6E2 stops"]


@pytest.mark.parametrize("name", ["savvycan_GVRET_Log.csv", "savvycan_candump.log"])
def test_a_real_car_with_a_coarse_clock(name):
    assert findings_of(real(f"logs/{name}")) == []


def test_a_full_bus_is_a_note_unless_it_is_canopen():
    found = findings_of(real("protocols/load-ordinary-car.log"), bitrate="500k")
    assert [(finding.kind, finding.severity) for finding in found] == [("bus-load", "info")]
