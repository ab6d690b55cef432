import random
import tomllib
import tracemalloc

import pytest

from canwire.analysis import LONGEST_HOLD_NS, Analyzer, Configuration
from canwire.analysis.check import Check
from canwire.analysis.configuration.toml import parse_configuration
from canwire.analysis.configuration.writer import as_toml, learned_configuration
from canwire.analysis.statistics import Section
from canwire.meaning import explain
from canwire.options import Options
from canwire.report.summary import Summary
from canwire.report.summary_json import summary_json
from canwire_can.events import Finding, Frame, Tick
from tests.analysis.simulation import MS, STRICT, Network, Quiet, analyze, findings_in, kinds


def test_every_event_comes_back_once_and_in_order():
    frames = Network(seconds=3).frames()
    events, statistics = analyze(frames, MS)
    assert events == frames
    assert statistics.frames == len(frames)
    assert statistics.verdict == "No faults found"


def test_a_lost_heartbeat_comes_out_at_the_first_tick_after_it_falls_due():
    network, fed = Network(seconds=3), []
    last_ns = round(max(sent.ms for sent in network.sent if sent.id == 0x702)) * MS

    def source():
        yield from network.frames()
        for tick_ms in range(3000, 6000, 10):
            fed.append(tick_ms * MS)
            yield Tick(tick_ms * MS, "")

    events = Analyzer(resolution_ns=MS, live=True).run(
        explain(source(), Options(canopen=True), print)
    )
    lost = {
        e.node: (e.time_ns, fed[-1]) for e in events if getattr(e, "kind", "") == "heartbeat-lost"
    }
    assert set(lost) == {1, 2, 3, 4}
    assert lost[2][0] == pytest.approx(last_ns + 250 * MS, abs=5 * MS)
    assert all(0 < out_ns - due_ns <= 10 * MS for due_ns, out_ns in lost.values())


def test_a_healthy_live_bus_is_passed_on_without_delay_once_it_is_learned():
    frames, fed = Network().frames(), []

    def source():
        for frame in frames:
            fed.append(frame.time_ns)
            yield frame

    events = Analyzer(resolution_ns=MS, live=True).run(
        explain(source(), Options(canopen=True), print)
    )
    delays = sorted(fed[-1] - event.time_ns for event in events if event.time_ns > 2000 * MS)
    assert delays[len(delays) // 2] == 0
    assert delays[-1] < 1000 * MS


def test_a_finding_that_is_known_too_late_says_so_and_keeps_the_order():
    network = Quiet()
    network.repeat(0, 90_000, 8000, 0x705, "05")
    network.repeat(1, 90_000, 20, 0x080)
    network.repeat(2, 41_000, 20, 0x185, "01")
    network.add(56_000.5, 0x705, "05")
    network.drop(48_000, 56_000.1, lambda identifier: identifier == 0x705)
    missing = next(found for found in network.findings() if found.kind == "pdo-missing")
    assert missing.details["happened_ns"] == 41_021 * MS
    assert 0 < 56_001 * MS - missing.time_ns <= LONGEST_HOLD_NS
    assert "earlier" in missing.message


def test_a_lasting_fault_is_listed_once_a_minute_and_counted():
    network = Quiet()
    network.repeat(0, 130_000, 25, 0x080)
    events, statistics = analyze(network.frames(), sync_period="20ms", sync_jitter="1ms")
    findings = findings_in(events)
    assert [found.time_ns // MS for found in findings] == [25, 60_025, 120_025]
    assert findings[1].details["repeats"] == 2399
    assert [group.count for group in statistics.groups] == [5200]
    assert sum(record.count for record in statistics.findings) == statistics.counts["warning"]


def test_buses_are_judged_apart():
    healthy, faulty = Network(1, seconds=3).frames(), Network(2, seconds=3)
    faulty.first(0x080, 2000).ms += 5
    other = faulty.frames()
    for frame in other:
        frame.bus = "can1"
    events, statistics = analyze(sorted(healthy + other, key=lambda frame: frame.time_ns), MS)
    assert [(found.bus, found.kind) for found in findings_in(events)] == [("can1", "sync-late")]
    assert sorted(bus.name for bus in statistics.buses) == ["can0", "can1"]


def test_statistics_of_the_simulated_network():
    network = Network(resolution_ns=1000)
    network.write(3000, 2, 0x2000, 0, 1)
    _, statistics = analyze(network.frames(), rates={"bitrate": 500e3})
    (bus,) = statistics.buses
    assert bus.sync.period.value == pytest.approx(20 * MS, rel=1e-3)
    assert (bus.sync.count, bus.sync.overflow.value) == (500, 50)
    pdos = {pdo.id: pdo for pdo in bus.pdos}
    assert (pdos[0x282].every_syncs.value, pdos[0x282].start_slot) == (5, 3)
    assert 0.9 * MS <= pdos[0x282].delay.min_ns < pdos[0x282].delay.max_ns <= 1.101 * MS
    assert pdos[0x383].every_syncs is None
    assert bus.nodes[2].sdo_response.median_ns == 2 * MS
    assert bus.nodes[4].heartbeat_gaps.mean_ns == pytest.approx(200 * MS, rel=2e-3)
    assert [state for _, state in bus.nodes[3].states] == ["operational"]
    ids = {row.id: row for row in bus.ids}
    assert ids[0x182].period.median_ns == pytest.approx(20 * MS, rel=0.01)
    assert sum(count for _, count in ids[0x182].period.bins) == 499
    assert 50 * 111 * 2e-6 < ids[0x182].load < 50 * 135 * 2e-6
    assert bus.load.mean == pytest.approx(sum(row.load for row in bus.ids))
    assert bus.nodes[2].load == pytest.approx(sum(row.load for row in bus.ids if row.node == 2))
    assert sum(bus.load.frames_over_time) == bus.frames
    assert len(bus.load.over_time) == len(bus.nodes[2].load_over_time) <= 512


def test_memory_stays_flat_however_much_goes_wrong():
    def source(count):
        for number in range(count):
            time_ns = number * 3 * MS + number % 7 * 1001
            yield Frame(
                time_ns, "can0", (0x080, 0x085, 0x705)[number % 3], bytes([0, number % 251])
            )
            yield Finding(time_ns, "can0", "crc-error", "noise", record=(8, bytes(8)))

    def held_bytes(count):
        tracemalloc.start()
        analyzer = Analyzer()
        for _ in analyzer.run(explain(source(count), Options(canopen=True), print)):
            pass
        size = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        assert analyzer.statistics().unlisted_findings
        return size

    assert held_bytes(6000) < 1.2 * held_bytes(2000)


def mangled(seed):
    """The simulated network, with frames lost, moved, altered and made up."""
    network, chance = Network(seed, seconds=4), random.Random(seed)
    for _ in range(chance.choice((5, 40, 400))):
        at_ms, node, sent = (
            chance.uniform(0, 4000),
            chance.randrange(1, 6),
            chance.choice(network.sent),
        )
        index = chance.choice(
            (0x1005, 0x1006, 0x1007, 0x100C, 0x100D, 0x1016, 0x1017, 0x1800, 0x1A00)
        )
        value = chance.choice((0, 1, 5, 100, 255, 0x182, 0x20064, 0x40000080))
        match chance.randrange(9):
            case 0:
                network.silence(node, at_ms, at_ms + chance.choice((30, 300, 3000)))
            case 1:
                sent.ms += chance.uniform(0, 50)
            case 2:
                sent.data = chance.randbytes(chance.randrange(9))
            case 3:
                network.add(at_ms, 0, bytes([chance.choice((1, 2, 0x80, 0x81)), node - 1]))
            case 4:
                network.add(at_ms, 0x700 + node, chance.choice(("00", "04", "7F", "85")))
            case 5:
                network.add(at_ms, 0x700 + node, remote=True)
            case 6:
                network.add(at_ms, chance.choice((0x80, 0x580, 0x600)) + node, chance.randbytes(8))
            case _:
                subindex = chance.randrange(6) if index in (0x1016, 0x1800, 0x1A00) else 0
                network.write(at_ms, node, index, subindex, value)
    network.add(1.7e12, 0x000, "01 00")  # the logger's clock is set, from 1970 to today
    return network.frames()


@pytest.mark.parametrize("seed", range(12))
def test_whatever_comes_the_order_holds_and_ticks_change_nothing(seed):
    options = STRICT if seed % 2 else {}
    _, statistics = analyze(mangled(seed), MS, **options)
    ticked = [event for frame in mangled(seed) for event in (Tick(frame.time_ns, ""), frame)]
    live, _ = analyze(ticked, MS, live=True, **options)
    plain, _ = analyze(mangled(seed), MS, live=True, **options)
    assert [e.as_json() for e in live if e.type != "tick"] == [e.as_json() for e in plain]
    assert str(Summary(statistics, width=80, colour=False)).startswith(statistics.verdict)
    assert parse_configuration(
        tomllib.loads(as_toml(learned_configuration(statistics, Configuration()))), "learned"
    ).nodes


def test_a_check_adds_findings_and_a_section():
    class Odd(Check):
        count = 0

        def on_frame(self, frame):
            if frame.id % 2:
                self.count += 1
                self.bus.report("clock-deviation", frame, "it is odd")

        def sections(self):
            rows = [("odd\x1b[2J", str(self.count))]
            return {"odd": Section(title="Oddness", columns=("a", "b"), rows=rows, data=[0.5])}

    analyzer = Analyzer(checks=[Odd])
    events = list(analyzer.run([Frame(1, "can0", 1), Frame(2, "can0", 2)]))
    assert kinds(events[1:2]) == ["clock-deviation"]
    statistics = analyzer.statistics()
    assert "odd\\x1b[2J  1" in str(Summary(statistics, width=80, colour=False))
    assert summary_json(statistics)["buses"][0]["sections"]["odd"]["data"] == [0.5]


def test_a_clock_set_centuries_ahead_changes_nothing():
    """Compiled, some times are 64-bit numbers."""
    results = []
    for start_ns in (0, 9 * 10**18):
        network = Network(seconds=2)
        network.drop(0, 100, lambda identifier: identifier == 0x080)
        network.drop(1000, 1015, lambda identifier: identifier == 0x183)
        frames = network.frames()
        for frame in frames:
            frame.time_ns += start_ns
        events, _ = analyze(frames, MS, rates={"bitrate": 500e3})
        results.append([event.kind for event in events if event.type == "finding"])
    assert results[0] == results[1] == ["pdo-missing"]
