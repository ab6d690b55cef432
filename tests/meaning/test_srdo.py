import pytest

from tests.canopen.traffic import eds_file, write
from tests.meaning.buses import printed, run
from tests.support import json_lines

LATE, MISMATCH = "srdo-late", "srdo-mismatch"


def pairs(*, leave=(), delay_ms=None, copies=None, count=20):
    """One every 25 ms from 200 ms on, among another node's PDOs."""
    sent = [(200 + 10 * n + 0.5, "186#00") for n in range(50)]
    for n in set(range(count)) - set(leave):
        sent.append((200 + 25 * n, f"109#{n:02X}A5"))
        if copy := (copies or {}).get(n, f"{n ^ 255:02X}5A"):
            sent.append((200 + 25 * n + (delay_ms or {}).get(n, 1), f"10A#{copy}"))
    return " 705#05 706#05 " + " ".join(f"{ms}:{word}" for ms, word in sorted(sent))


def test_a_healthy_pair():
    result = run(pairs())
    assert not result.findings
    assert result.texts[2:5:2] == ["SRDO 0x109", "SRDO 0x109, inverted copy"]


@pytest.mark.parametrize(
    ("traffic", "said", "words"),
    [
        (pairs(copies={9: "F65B"}), (MISMATCH, "error"), "should be F6 5A, not F6 5B"),
        (pairs(copies={0: "FF"}), (MISMATCH, "error"), "should be FF 5A, not FF"),
        (pairs(copies={9: ""}), (LATE, "error"), "no inverted copy"),
        (pairs().replace("425:109#09A5", ""), (MISMATCH, "error"), "no original"),
        (pairs(delay_ms={9: 22}), (LATE, "warning"), "after 22 ms"),
        (pairs(leave=[9]), (LATE, "warning"), "at least every 25 ms"),
        (pairs(count=10), (LATE, "warning"), "has not come for"),
    ],
    ids=["bit", "length", "no copy", "no original", "slow copy", "pair left out", "stops"],
)
def test_faults(traffic, said, words):
    result = run(traffic)
    assert result.said == [said]
    assert words in result.findings[0].message


def test_a_stopped_node_owes_none():
    assert not run(pairs(count=10).replace("430.5:186#00", "430.5:000#8005")).findings


@pytest.mark.parametrize("origin", ["dcf", "sdo"])
def test_a_consumers_times_hold(tmp_path, origin):
    record = ((1, 2, 1), (2, 60, 2), (3, 5, 1), (5, 0x109, 4))
    objects = ((f"1301sub{n}", "Any", 7, f"0\nParameterValue={value}") for n, value, _ in record)
    traffic = pairs(leave=[3, 9, 10], delay_ms={14: 6})
    if origin == "dcf":
        result = run(traffic, eds={6: eds_file(tmp_path, *objects)})
    else:
        result = run("".join(write(6, 0x1301, *entry) for entry in record) + traffic)
    assert result.said == [(LATE, "error")] * 2
    assert "the cycle time is 60 ms (1301:02 of node 6)" in result.findings[0].message
    assert "the validation time is 5 ms (1301:03 of node 6)" in result.findings[1].message


@pytest.mark.parametrize("traffic", ["705#05 101#0102 102#0304 ", "101#0000 102#FFFF "])
def test_other_uses_of_the_identifiers(traffic):
    result = run(traffic * 20)
    assert not result.findings
    assert not any("SRDO" in (text or "") for text in result.texts)


def test_it_can_be_forced_and_forbidden():
    assert run("101#01 102#01", srdo=True).kinds == [MISMATCH]
    assert not run(pairs(copies={9: "00"}), srdo=False).findings


@pytest.mark.parametrize("command", ["decode", "analyze"])
def test_no_timing_is_judged_where_the_clock_steps(tmp_path, command):
    words = [word.split(":") for word in pairs(leave=[9]).split()[2:]]
    for back_s, count in ((0, 1), (5, 0)):
        lines = (
            f"({9 + float(ms) / 1e3 - back_s * (float(ms) > 415):.6f}) can0 {w}\n"
            for ms, w in words
        )
        (tmp_path / "bus.log").write_text("".join(lines))
        output = printed(command, tmp_path / "bus.log", "--json", "--canopen")
        assert [line.get("kind") for line in json_lines(output)].count(LATE) == count
