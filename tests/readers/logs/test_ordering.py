import random

import pytest

from canwire import CanwireError
from canwire.readers.logs.ordering import HELD_EVENTS, MOST_BUSES


def candump(times_ms, bus="can0"):
    return "".join(f"({ms / 1000:.6f}) {bus} {n % 2048:03X}#\n" for n, ms in enumerate(times_ms))


def milliseconds(log):
    return [time_ns // 10**6 for time_ns in log.times_ns]


def test_negative_times_start_at_zero(read):
    log = read(candump([-1500, -500, 250]))
    assert milliseconds(log) == [0, 1000, 1750]
    assert "starts at -1.5 s" in log.remarks[0]


@pytest.mark.parametrize(
    ("stamps_ms", "times_ms", "remark"),
    [
        ([10, 30, 20, 25, 40], [10, 30, 30, 30, 40], "goes back by 10 ms at record 3"),
        ([10, 30, 29.5, 40], [10, 30, 30, 40], "goes back 1 time, by up to 500 µs"),
        ([9000, 9010, 500, 510], [9000, 9010, 9010, 9020], "goes back by 8.51 s"),
        ([9000, 10, 20, 30, 9015], [9000, 9000, 9005, 9010, 9015], "goes back by 8.99 s"),
        ([9000, 10, 20, 9050], [9000, 9000, 9010, 9050], "goes back by 8.99 s"),
        ([10, 20, 7e6, 7e6 + 1, 40], [10, 20, 20, 30, 40], "goes back by"),
        ([10, 20, 7e9, 40], [10, 20, 20, 40], "jumps ahead by"),
        ([10, 7e9, 7e9 + 10], [10, 7e9, 7e9 + 10], "jumps ahead by"),
        ([5000, 0, 2000, 4000, 6000], [5000, 5000, 7000, 9000, 11000], "goes back by 5 s"),
    ],
)
def test_the_order_of_the_file_stands_and_a_step_is_told(read, stamps_ms, times_ms, remark):
    log = read(candump(stamps_ms))
    assert [frame.id for frame in log.frames] == list(range(len(stamps_ms)))
    assert milliseconds(log) == times_ms
    assert len(log.remarks) == 1 and remark in log.remarks[0]


def test_buses_that_were_saved_one_after_the_other_are_merged(read):
    log = read(candump(range(0, 9000, 100)) + candump(range(50, 9000, 100), "can1"))
    assert milliseconds(log) == list(range(0, 9000, 50))


@pytest.mark.parametrize("count", [100, HELD_EVENTS + 100])
def test_a_clock_that_is_set_back_keeps_the_order_of_the_file(read, count):
    log = read(candump([*range(60_000, 60_000 + count), 5000, 5020, 5040]))
    last = 60_000 + count - 1
    assert milliseconds(log)[-4:] == [last, last, last + 20, last + 40]
    assert "its clock goes back" in log.remarks[0]


def test_one_record_without_a_time_does_not_move_the_others(read):
    log = read(candump([*range(60_000, 60_100), 0, 60_200]))
    assert milliseconds(log)[-3:] == [60_099, 60_099, 60_200]


@pytest.mark.parametrize(
    ("times_ms", "resolution_ns"),
    [
        ([0, 20, 40, 60], 1000),
        ([0, 20, 20, 40, 60], 1_000_000),
        ([0, 0, 0, 10, 10, 10, 30, 30], 10_000_000),
        ([0, 0, 0, 0, 0.5], 100_000),
    ],
)
def test_only_shared_times_show_a_coarse_clock(read, times_ms, resolution_ns):
    assert read(candump(times_ms)).resolution_ns == resolution_ns


def test_too_many_buses(read):
    with pytest.raises(CanwireError, match="more than 1,024 buses"):
        read("".join(candump([1], f"can{number}") for number in range(MOST_BUSES + 1)))


def test_a_time_that_no_format_can_hold(read):
    with pytest.raises(CanwireError, match="2262"):
        read("(9999999999.000000) can0 123#\n")


@pytest.mark.parametrize("seed", range(40))
def test_any_clock_gives_rising_times_and_keeps_each_buses_order(read, seed):
    chance = random.Random(seed)
    steps_ms = [0.5, 30, 900, 5000, 1e5, 2e8]
    count = HELD_EVENTS + 900 if seed < 4 else 60
    lines, now_ms, offsets_ms = [], 1e10, [0, *chance.sample(steps_ms, 2)]
    for number in range(count):
        now_ms += chance.random() * 20
        if chance.random() < 3 / count:
            now_ms += chance.choice([-1, 1]) * chance.choice(steps_ms)
        at_ms = now_ms + (chance.choice(offsets_ms) if chance.random() < seed % 4 / 8 else 0)
        lines.append(f"({at_ms / 1000:.6f}) can{chance.randrange(1 + seed % 3)} {number:08X}#\n")
    log = read("".join(lines))
    assert len(log.frames) == count and log.times_ns == sorted(log.times_ns)
    for bus in ("can0", "can1", "can2"):
        numbers = [frame.id for frame in log.frames if frame.bus == bus]
        assert numbers == sorted(numbers)
