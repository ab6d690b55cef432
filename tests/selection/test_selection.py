from datetime import UTC, datetime

import pytest

import canwire
from canwire import CanwireError
from canwire.options import Options, parse_options
from canwire.selection import display_filter, select, set_clock
from canwire_can import socketcan
from canwire_can.events import Finding, Frame, Meaning, Tick
from tests.support import ROOT, json_lines, run_canwire, tool

SECOND_NS = 10**9
DATE_NS = 1_700_000_000 * SECOND_NS


def traffic(start_ns=0):
    """One event a second."""
    frames = [
        Frame(start_ns + second * SECOND_NS, bus, number, b"\5")
        for second, bus, number in (
            (1, "a", 0x80),
            (2, "b", 0x181),
            (4, "a", 0x701),
            (6, "a", 0x1FF),
        )
    ]
    frames[2].meaning = Meaning("canopen", "heartbeat of node 1")
    record = socketcan.protocol_error(socketcan.TYPE_STUFF, 0)
    return [
        *frames[:2],
        Finding(start_ns + 3 * SECOND_NS, "a", "stuff-error", "six bits", record=record),
        frames[2],
        Finding(start_ns + 5 * SECOND_NS, "a", "heartbeat-late", "by 9 ms", frame=frames[2]),
        frames[3],
        Finding(start_ns + 7 * SECOND_NS, "a", "sync-missing", "none since"),
    ]


def kept(start_ns=0, **options):
    events = select(iter(traffic(start_ns)), parse_options(Options, options))
    return [(event.time_ns - start_ns) // SECOND_NS for event in events]


@pytest.mark.parametrize(
    ("options", "seconds"),
    [
        ({"id": "701"}, [4, 5]),
        ({"id": 0x701}, [4, 5]),
        ({"id": "0x80, 180-1ff"}, [1, 2, 6]),
        ({"id": ["80", range(0x180, 0x1FF)]}, [1, 2]),
        ({"exclude_id": "100..7FF"}, [1, 3, 7]),
        ({"id": "0-7FF", "exclude_id": "181"}, [1, 4, 5, 6]),
        ({"bus": "b"}, [2]),
        ({"since": "2s", "until": "4000ms"}, [2, 3]),
        ({"since": "2s", "bus": "a", "id": "80-1FF"}, [6]),
    ],
)
def test_filters(options, seconds):
    assert kept(**options) == seconds


def test_times_on_the_wall_clock():
    assert kept(DATE_NS, until="2s") == [1, 2]
    assert kept(DATE_NS, since="2023-11-14 22:13:26") == [6, 7]
    assert kept(DATE_NS, since="1700000006") == [6, 7]
    assert kept(DATE_NS, since="2023-11-14T23:13:26", timezone="Europe/Berlin") == [6, 7]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"id": "xyz"}, "--id: 'xyz' is no ID"),
        ({"id": "200-100"}, "lower ID first"),
        ({"id": "20000000"}, "0 to 1FFFFFFF"),
        ({"bus": "c"}, "choose from a, b"),
        ({"since": "5"}, "--since: '5' is no time"),
        ({"since": "2s", "until": "1s"}, "later than --since"),
        ({"since": "2023-11-14"}, "has no dates"),
        ({"start_time": "01/02/2023"}, "is no date"),
        ({"start_time": "1960-01-01"}, "1970"),
        ({"timezone": "Mars/Olympus"}, "no time zone"),
    ],
)
def test_misuse(options, words):
    with pytest.raises(CanwireError, match=words):
        kept(**options)


@pytest.mark.parametrize(
    ("start", "start_ns"),
    [
        ("2023-11-14T22:13:20", DATE_NS),
        ("2023-11-14 23:13:20.123456789+01:00", DATE_NS + 123_456_789),
        ("1700000000.5", DATE_NS + SECOND_NS // 2),
        (datetime(2023, 11, 14, 22, 13, 20, tzinfo=UTC), DATE_NS),
    ],
)
def test_start_time_dates_the_first_sample_or_record(start, start_ns):
    options = parse_options(Options, {"start_time": start})
    events = traffic(500)
    events[0].end_ns = events[0].time_ns + 7
    moved = list(set_clock(iter(events), options, 500))
    assert (moved[0].time_ns, moved[0].end_ns) == (start_ns + SECOND_NS, start_ns + SECOND_NS + 7)
    assert moved[4].frame is moved[3]
    assert next(set_clock(iter(events), options, None)).time_ns == start_ns


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("can.id == 0x80 || frame.number == 2", [1, 2]),
        ("can.flags.err == 1", [3]),
        ('frame.comment contains "canopen: heartbeat"', [4, 5]),
        ('frame.comment contains "sync-missing"', [6, 7]),
        ("canopen.node_id == 1", [2, 4, 5]),
    ],
)
def test_display_filter(text, seconds):
    tool("tshark")
    assert kept(display_filter=text) == seconds


def test_display_filter_over_several_batches(monkeypatch):
    tool("tshark")
    monkeypatch.setattr(display_filter, "BATCH_EVENTS", 2)
    events = traffic()
    events[5].signal = lambda: "cannot be pickled"
    events += [Frame(8 * SECOND_NS, "a", 0x702)]
    events += [Finding(9 * SECOND_NS, "a", "emcy", "text", frame=events[-1])]
    passed = list(display_filter.matching(iter(events), "can.id > 0x700"))
    assert [event.time_ns // SECOND_NS for event in passed] == [4, 5, 7, 8, 9]
    assert passed[1].frame is passed[0] and passed[4].frame is passed[3]


def test_display_filter_misuse():
    tool("tshark")
    with pytest.raises(CanwireError, match=r"-Y: tshark says: .*can\.nonsense"):
        kept(display_filter="can.nonsense == 1")
    with pytest.raises(CanwireError, match="live source"):
        list(display_filter.matching(iter([Tick(0, "")]), "can"))


def test_display_filter_without_tshark(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(CanwireError, match="install Wireshark"):
        kept(display_filter="can")


def test_from_the_command_line_and_from_python(tmp_path):
    path = tmp_path / "in.log"
    path.write_text("(5.0) a 123#01\n(6.0) a 124#02\n(7.0) a 125#03\n")
    tool("tshark")
    flags = ("--id", "123-124", "-Y", "can.id > 0x123", "--start-time", "2023-11-14T22:13:20Z")
    (frame,) = json_lines(run_canwire("decode", path, "--json", *flags).stdout)
    assert (frame["id"], frame["time_ns"]) == (0x124, DATE_NS + SECOND_NS)
    assert [frame.id for frame in canwire.read(path, id=0x125)] == [0x125]


def test_the_start_time_moves_every_time_of_a_finding():
    path = ROOT / "captures" / "faults.sr"
    moved = canwire.read(path, start_time="1970-01-02 00:00:00")
    durations = {"flag_ns", "fast_runs_ns"}
    for before, after in zip(canwire.read(path), moved, strict=True):
        fields = before.as_json()
        times = {key: fields[key] for key in fields.keys() - durations if key.endswith("_ns")}
        assert {key: after.as_json()[key] - 86_400 * 10**9 for key in times} == times
