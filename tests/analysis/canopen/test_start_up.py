import pytest

from tests.analysis.canopen.test_drives import said
from tests.analysis.simulation import Quiet, analyze, faults, findings_in, kinds
from tests.analysis.untidy import analyzed
from tests.canopen.traffic import read, remap, write


def started(traffic="", to_ms=4000):
    network = said(Quiet(), "705#00" + traffic + " 000#0105")
    network.repeat(100, to_ms, 100, 0x705, "05")
    return network


def section(network, name):
    return analyze(network.frames())[1].buses[0].sections[name]


def untimed(tmp_path, traffic):
    pairs = [(word[:3], bytes.fromhex(word[4:])) for word in traffic.split()]
    lines = (f"  can0  {id_}   [{len(data)}]  {data.hex(' ')}\n" for id_, data in pairs)
    (tmp_path / "a.txt").write_text("".join(lines))
    return findings_in(analyzed(tmp_path / "a.txt")[0])


def test_the_verdict_for_each_node():
    network = started(write(5, 0x1017, 0, 100, 2) + "706#00" + write(6, 0x2000, 0, 1))
    network.add(200, 0x185, "01")
    network.add(210, 0x18A, "01")
    (bus,) = analyze(network.frames())[1].buses
    assert not bus.sections["start_up"].minor
    assert bus.sections["start_up"].rows == [
        ("6", "yes", "1 write", "no", "none", "got no NMT start"),
        ("5", "yes", "1 write", "yes", "1 sent", "running"),
    ]
    assert [number for number, node in bus.nodes.items() if node.guessed] == [10]
    network.add(300, 0x000, "01 06")
    network.add(310, 0x186, "01")
    assert section(network, "start_up").minor


def test_the_pdo_set_up():
    traffic = write(5, 0x1800, 1, 0x1C0) + write(5, 0x1800, 2, 255, 1) + write(5, 0x1800, 5, 500, 2)
    traffic += remap(5, 0x1A00, 0x60410010, 0x60640020) + read(5, 0x1401, 1, 0x80000305)
    assert section(started(traffic), "pdo_set_up").rows == [
        ("5", "RPDO2", "0x305 off", "", "", "", "0", "SDO", ""),
        (
            *("5", "TPDO1", "0x1C0", "event-driven", "", "500 ms", "0", "SDO"),
            "Statusword (16), Position (32)",
        ),
    ]


def test_a_manager_need_not_obey_its_own_broadcast():
    network = said(Quiet(), "701#05 000#8200 705#00 000#8000")
    network.repeat(100, 6000, 100, 0x701, "05")
    assert network.findings() == []


def test_rpdos_and_starts_while_a_node_comes_up_are_no_fault():
    network = Quiet()
    network.repeat(0, 1400, 100, 0x705, "7F")
    network.repeat(1500, 3000, 100, 0x705, "05")
    network.repeat(5, 3000, 10, 0x205, "01")
    network.repeat(1010, 1450, 200, 0x000, "01 05")
    assert network.findings() == []


def test_an_rpdo_that_is_disabled():
    network = started(write(5, 0x1400, 1, 0x80000205))
    network.repeat(105, 4000, 100, 0x205, "01")
    (finding,) = network.findings()
    assert finding.kind == "pdo-ignored" and "has it disabled" in finding.message


@pytest.mark.parametrize(
    ("traffic", "rpdos", "severities"),
    [
        (write(5, 0x1400, 2, 1, 1), True, ["warning"]),
        (write(5, 0x1400, 2, 1, 1), False, []),
        (read(5, 0x1800, 2, 1, 1) + write(5, 0x1800, 2, 1, 1), False, ["info"]),
        (write(5, 0x1800, 2, 1, 1) + write(5, 0x1800, 1, 0x80000185), False, []),
    ],
)
def test_pdos_that_wait_for_a_sync(traffic, rpdos, severities):
    network = started(traffic)
    network.repeat(105, 4000 * rpdos, 100, 0x205, "01")
    assert [finding.severity for finding in network.findings()] == severities
    network.add(3990, 0x080)
    assert network.findings() == []


@pytest.mark.parametrize(("allowed_ms", "wanted"), [(80, 1), (100, 1), (150, 0)])
def test_a_heartbeat_that_is_slower_than_its_consumer_allows(allowed_ms, wanted):
    network = started(write(6, 0x1016, 1, 5 << 16 | allowed_ms))
    assert kinds(network.findings()) == ["heartbeat-consumer"] * wanted


@pytest.mark.parametrize(
    ("late_ms", "allowed_ms", "severity"),
    [(30, 0, "info"), (60, 0, "warning"), (30, 140, "warning"), (60, 300, "info")],
)
def test_jitter_is_a_fault_only_where_it_endangers_a_consumer(late_ms, allowed_ms, severity):
    network = started(write(6, 0x1016, 1, 5 << 16 | allowed_ms))
    network.first(0x705, 3500).ms += late_ms
    assert [(f.kind, f.severity) for f in network.findings()] == [("heartbeat-late", severity)]


@pytest.mark.parametrize(
    ("period_ms", "offset_ms", "state"), [(100, 37, "7F"), (100, 21, "05"), (500, 37, "7F")]
)
def test_two_nodes_with_one_id_are_one_finding(period_ms, offset_ms, state):
    network = Quiet()
    network.repeat(0, 4000, 100, 0x705, "05")
    network.repeat(offset_ms, 4000, period_ms, 0x705, state)
    network.repeat(3, 4000, 50, 0x185, "01")
    assert kinds(network.findings()) == ["node-duplicate"]


def test_a_coarse_timer_is_not_two_nodes():
    network = Quiet()
    network.repeat(0, 4000, 300, 0x705, "05")
    network.repeat(100, 4000, 300, 0x705, "05")
    assert "node-duplicate" not in kinds(network.findings())


@pytest.mark.parametrize(("copies", "wanted"), [((1, 2), ["node-duplicate"]), ((2, 2), [])])
def test_two_answers_to_each_request_unless_the_log_has_everything_twice(copies, wanted):
    pairs = (read(5, 0x2000 + number, 0, 1).split() for number in range(4))
    words = [word for pair in pairs for word, n in zip(pair, copies, strict=True) for _ in range(n)]
    assert kinds(said(Quiet(), " ".join(words)).findings()) == wanted


@pytest.mark.parametrize(
    ("set_up", "code", "words"),
    [
        (
            remap(5, 0x1601, 0x20000020),
            "1082",
            "RPDO2 0x305 to node 5 has 3 bytes, and the node maps 4",
        ),
        (
            remap(5, 0x1601, 0x20000010),
            "2082",
            "RPDO2 0x305 to node 5 has 3 bytes, and the node maps 2",
        ),
        ("", "1082", "was RPDO2 0x305 with 3 bytes"),
    ],
)
def test_the_pdo_behind_an_emcy(set_up, code, words):
    network = said(started(set_up), f"305#010203 205#{'00' * 8} 085#{code}110000000000", 200)
    assert words in network.findings()[-1].message


def test_an_emcy_that_goes_on_and_on_is_not_a_thousand_warnings():
    network = started()
    network.repeat(105, 4000, 10, 0x085, "10 42 09 00 00 00 00 00")
    assert analyze(network.frames())[1].counts["warning"] == 2


@pytest.mark.parametrize(
    ("values", "wanted"), [([7] * 20, 1), ([0, 1] * 10, 1), ([*range(256)] * 2, 1), ([1, 2] * 9, 0)]
)
def test_a_sync_byte_that_is_no_counter_is_one_note(values, wanted):
    network = Quiet()
    for slot, value in enumerate(values):
        network.add(10 * slot, 0x080, bytes([value]))
    assert [finding.severity for finding in network.findings()] == ["info"] * wanted


def test_refused_writes_lead_and_are_grouped_by_object_and_code():
    def refused(index, code):
        return f" 605#2F00{index}0001000000 585#8000{index}00{code}"

    traffic = " 085#1042090000000000" + refused(20, "30000906") * 2 + refused(21, "30000906")
    groups = analyze(started(traffic + refused(21, "02000106")).frames())[1].groups
    assert [(g.first.finding.details.get("index"), g.count) for g in groups] == [
        *((0x2000, 2), (0x2100, 1), (0x2100, 1), (None, 1))
    ]


@pytest.mark.parametrize(
    ("traffic", "wanted"),
    [
        ("705#7F 000#0105 705#7F 705#7F 705#7F", ["nmt-ignored"]),
        ("705#7F 000#0105 705#7F 705#05 185#01 705#05", []),
        ("705#7F 205#000100 080# 205#000100 705#7F", ["pdo-ignored"]),
        ("705#00" + write(5, 0x1800, 2, 1, 1) + "000#0105 705#05 705#05", ["sync-missing"]),
        ("705#00 000#8205" + " 606#4000200000000000" * 2, ["sdo-timeout"]),
        ("705#00 605#4000200000000000", []),
        ("705#05 705#7F " * 3, ["node-duplicate"]),
    ],
)
def test_excerpts_without_times_are_judged_by_their_order(tmp_path, traffic, wanted):
    assert kinds(faults(untimed(tmp_path, traffic))) == wanted
