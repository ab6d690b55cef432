import pytest

from tests.analysis.simulation import MS, STRICT, Network, Quiet, analyze, findings_in, kinds


def cyclic(to_ms=2000):
    network = Quiet()
    network.repeat(100, to_ms, 20, 0x080)
    network.repeat(50, to_ms, 100, 0x705, "05")
    return network


def configured(tmp_path, text):
    path = tmp_path / "machine.toml"
    path.write_text(f"[[node]]\nid = 5\n[[node.tpdo]]\nnumber = 1\n{text}")
    return path


def test_outside_the_window():
    network = Network()
    pdo = network.first(0x282, 5000)
    pdo.ms += 11
    (finding,) = network.findings(**STRICT)
    assert (finding.kind, finding.node, finding.id) == ("pdo-outside-window", 2, 0x282)
    assert "the window is 10 ms (from an option)" in finding.message


def test_a_delay_far_beyond_the_usual_is_late_without_a_window():
    network = cyclic()
    network.repeat(101, 2000, 20, 0x185, "01")
    network.first(0x185, 1000).ms += 14
    assert [(f.kind, f.time_ns // MS) for f in network.findings()] == [("pdo-late", 1015)]


def test_type_and_window_are_taken_from_sdo_traffic():
    network = cyclic()
    network.write(0, 5, 0x1007, 0, 4000)
    network.write(5, 5, 0x1800, 2, 2, 1)
    network.repeat(105, 2000, 40, 0x185, "01")
    network.sent.remove(network.first(0x185, 180))
    events, statistics = analyze(network.frames())
    assert kinds(findings_in(events)) == ["pdo-outside-window", "pdo-missing"]
    assert "expected every 2 SYNCs (from SDO traffic)" in findings_in(events)[1].message
    assert statistics.groups[1].count == 47


@pytest.mark.parametrize("transmission_type", [0, 254])
def test_a_pdo_that_is_declared_not_cyclic_is_never_missing(transmission_type):
    network = cyclic()
    network.write(5, 5, 0x1800, 2, transmission_type, 1)
    network.repeat(101, 1000, 20, 0x185, "01")
    assert network.findings() == []


def test_a_pdo_that_is_turned_off_is_not_missing():
    network = cyclic()
    network.repeat(101, 1001, 20, 0x185, "01")
    network.write(1005, 5, 0x1800, 1, 0x80000185)
    assert network.findings() == []


@pytest.mark.parametrize(("period_ms", "every"), [(100, 4), (100, 10), (20, 2), (40, 1), (200, 5)])
def test_another_rate_than_the_configured_one_is_one_finding(tmp_path, period_ms, every):
    network = cyclic(6000)
    network.repeat(101, 6000, period_ms, 0x185, "01")
    (finding,) = network.findings(config=configured(tmp_path, f"every = {every}"))
    assert finding.kind == ("pdo-late" if period_ms > 20 * every else "pdo-early") or (
        finding.kind == "pdo-missing" and period_ms == 40 * every
    )


def test_a_configured_pdo_that_never_comes(tmp_path):
    (finding,) = cyclic().findings(config=configured(tmp_path, "every = 5"))
    assert (finding.kind, finding.id) == ("pdo-missing", 0x185)
    assert "does not come" in finding.message


def test_a_configured_pdo_on_an_identifier_of_its_own(tmp_path):
    network = cyclic()
    network.repeat(101, 2000, 20, 0x10A, "01")
    network.sent.remove(network.first(0x10A, 150))
    (finding,) = network.findings(config=configured(tmp_path, "id = 0x10A\nevery = 1"))
    assert (finding.kind, finding.node, finding.id) == ("pdo-missing", 5, 0x10A)


@pytest.mark.parametrize(("data", "severity"), [("01 02", "error"), ("01 02 03 04 05", "warning")])
def test_length_against_the_mapping(data, severity):
    network = cyclic()
    network.write(0, 5, 0x1A00, 1, 0x60640020)
    network.write(5, 5, 0x1A00, 0, 1, 1)
    network.repeat(101, 2000, 20, 0x185, data)
    (finding,) = network.findings()
    assert (finding.kind, finding.severity) == ("pdo-length", severity)
    assert "expected 4 (from SDO traffic)" in finding.message


def test_inhibit_time():
    network = cyclic()
    network.write(0, 5, 0x1800, 3, 100, 2)
    for at_ms in (200, 210, 219.8, 300, 304):
        network.add(at_ms, 0x185, "01")
    assert [(f.kind, f.time_ns // MS) for f in network.findings()] == [("pdo-inhibit", 304)]


@pytest.mark.parametrize(
    ("last_ms", "dies", "wanted"),
    [
        (1107, False, []),
        (1147, False, ["pdo-late"]),
        (1900, False, ["pdo-missing"]),
        (None, True, ["heartbeat-lost"]),
    ],
)
def test_event_timer(last_ms, dies, wanted):
    network = cyclic()
    network.write(0, 5, 0x1800, 2, 255, 1)
    network.write(3, 5, 0x1800, 5, 100, 2)
    network.repeat(7, 1007, 100, 0x185, "01")
    if dies:
        network.silence(5, 1010)
    else:
        network.repeat(last_ms, 2000, 100, 0x185, "01")
    assert kinds(network.findings()) == wanted


def test_a_node_that_starts_itself_may_send_before_its_heartbeat_says_so():
    network = Quiet()
    network.add(0, 0x705, "00")
    network.repeat(100, 300, 100, 0x705, "7F")
    network.repeat(350, 1000, 20, 0x185, "01")
    network.repeat(400, 1000, 100, 0x705, "05")
    assert network.findings() == []


def test_pdos_between_two_pre_operational_heartbeats():
    network = Quiet()
    network.repeat(0, 1000, 100, 0x705, "7F")
    network.repeat(350, 1000, 20, 0x185, "01")
    assert [(f.kind, f.time_ns // MS) for f in network.findings()] == [("pdo-state", 350)]
