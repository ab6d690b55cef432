import itertools
import json
import math
import random

import pytest

from canwire.analysis.balancing.plan import Demand, greedy, peak, plan
from tests.support import run_canwire


def fullest(demands, starts):
    """The peak, counted the slow way."""
    return max(
        sum(wire for (gap, wire), start in zip(demands, starts, strict=True) if slot % gap == start)
        for slot in range(math.lcm(*(gap for gap, _ in demands)))
    )


def some_demands(seed, gaps, count):
    chance = random.Random(seed)
    return [Demand(chance.choice(gaps), chance.randint(55, 135)) for _ in range(count)]


def test_the_baseline_takes_short_gaps_first_and_the_emptiest_start():
    demands = [Demand(gap, 100) for gap in (4, 2, 4, 1, 4, 2)]
    assert greedy(demands, 200) == [0, 0, 1, 0, 2, 1]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("gaps", [(1, 5, 20, 50, 200), (2, 3, 4, 5, 6)])
def test_never_worse_than_greedy(seed, gaps):
    demands = some_demands(seed, gaps, 25)
    starts = plan(demands, 200, [0] * 25)
    assert all(0 <= start < gap for start, (gap, _) in zip(starts, demands, strict=True))
    assert peak(demands, starts).wire_ns == fullest(demands, starts)
    assert fullest(demands, starts) <= fullest(demands, greedy(demands, 200))


@pytest.mark.parametrize("seed", range(5))
def test_small_networks_get_the_best_plan_there_is(seed):
    demands = some_demands(seed, (2, 4, 6), 5)
    every_plan = itertools.product(*(range(gap) for gap, _ in demands))
    best = min(fullest(demands, starts) for starts in every_plan)
    assert fullest(demands, plan(demands, 12, [0] * 5)) == best


def test_wire_time_beats_counting_frames():
    demands = [Demand(2, wire) for wire in (130, 50, 130, 50)]
    assert fullest(demands, greedy(demands, 2)) == 260
    assert fullest(demands, plan(demands, 2, [0] * 4)) == 180


def test_a_good_plan_is_left_alone():
    assert plan([Demand(4, 100)] * 4, 4, [2, 3, 0, 1]) == [2, 3, 0, 1]


def test_no_start_lies_beyond_the_counter():
    assert sorted(plan([Demand(10, 100)] * 4, 2, [0] * 4)) == [0, 0, 1, 1]


@pytest.fixture
def boat(tmp_path):
    nodes, gaps = tmp_path / "SystemConfig.conf", tmp_path / "SyncGap.conf"
    nodes.write_text("".join(f"CAT::Battery.COMP::X.ID::{node}\n" for node in range(1, 6)))
    gaps.write_text("Battery_TPDO__GAP1_5__GAP2_200__GAP3_50__GAP4_0\n")
    return nodes, gaps


def test_from_a_configuration(boat):
    done = run_canwire("balance", *boat, "--json")
    answer = json.loads(done.stdout)
    assert [answer["peak"][name]["frames"] for name in ("before", "after")] == [15, 2]
    assert sorted(pdo["start"] for pdo in answer["pdos"] if pdo["every"] == 5) == [1, 2, 3, 4, 5]
    assert all(111 <= pdo["wire_bits"] <= 135 for pdo in answer["pdos"])
    assert "give --bitrate" in done.stderr
    assert "200 would do" in done.stderr


def test_a_full_slot_fails_clearly(boat):
    done = run_canwire("balance", *boat, "--bitrate", "125k", "--sync-window", "1.5ms")
    assert done.returncode == 2
    assert "a slot is full" in done.stderr.splitlines()[-1]
    assert "1800:06 = " in done.stdout


def test_from_a_log(tmp_path):
    lines = ["(0.5) can0 000#0100"]
    for cycle in range(200):
        at = 1 + cycle / 50
        lines.append(f"({at:.6f}) can0 080#{cycle % 8 + 1:02X}")
        if cycle % 4 == 1:
            lines += [f"({at + n / 1000:.6f}) can0 18{n}#1122334455667788" for n in range(1, 5)]
    (tmp_path / "bus.log").write_text("\n".join(lines) + "\n")
    done = run_canwire("balance", tmp_path / "bus.log", "--bitrate", "500k", "--json")
    answer = json.loads(done.stdout)
    assert [(pdo["every"], pdo["start_before"]) for pdo in answer["pdos"]] == [(4, 2)] * 4
    assert sorted(pdo["start"] for pdo in answer["pdos"]) == [1, 2, 3, 4]
    assert [answer["peak"][name]["frames"] for name in ("before", "after")] == [4, 1]
    assert (answer["overflow"], answer["fits"]) == (8, True)


def test_nothing_to_balance_is_explained(tmp_path):
    (tmp_path / "empty.toml").write_text("version = 1\n")
    done = run_canwire("balance", tmp_path / "empty.toml")
    assert (done.returncode, done.stdout) == (2, "")
    assert "no PDO is known to follow SYNC" in done.stderr
    assert "Give one capture" in run_canwire("balance").stderr
