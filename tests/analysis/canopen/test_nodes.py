import pytest

from tests.analysis.simulation import MS, Quiet, analyze, faults, kinds


def beating(to_ms=3000, period_ms=100, node=5):
    network = Quiet()
    network.repeat(0, to_ms, period_ms, 0x700 + node, "05")
    return network


def with_config(tmp_path, text):
    path = tmp_path / "machine.toml"
    path.write_text(text)
    return path


def test_options_outrank_the_configuration_then_sdo_then_the_dcf(tmp_path):
    dcf = tmp_path / "node.dcf"
    dcf.write_text("[1017]\nParameterName=Beat\nDataType=0x0006\nParameterValue=60\n")
    config = with_config(tmp_path, '[[node]]\nid = 5\nheartbeat_period = "80ms"\n')
    network = Quiet()
    network.repeat(10, 3000, 100, 0x705, "05")

    def message(**options):
        (finding,) = network.findings(eds={5: dcf}, **options)
        return finding.message

    assert "expected 60 ms (from the DCF)" in message()
    network.write(0, 5, 0x1017, 0, 70, 2)
    assert "expected 70 ms (from SDO traffic)" in message()
    assert "expected 80 ms (from the configuration)" in message(config=config)
    assert "expected 75 ms (from an option)" in message(config=config, heartbeat_period="75ms")


def test_an_eds_default_that_the_node_plainly_does_not_use_is_only_a_note(tmp_path):
    eds = tmp_path / "node.eds"
    eds.write_text("[1017]\nParameterName=Beat\nDataType=0x0006\nDefaultValue=20\n")
    (finding,) = beating().findings(eds={5: eds})
    assert (finding.kind, finding.severity) == ("heartbeat-late", "info")


def test_a_new_period_that_is_written_is_no_fault_and_neither_is_zero():
    network = beating()
    network.write(3020, 5, 0x1017, 0, 1000, 2)
    network.repeat(3030, 8030, 1000, 0x705, "05")
    network.write(8100, 5, 0x1017, 0, 0, 2)
    network.add(20_000, 0x000, "01 05")
    assert network.findings() == []


@pytest.mark.parametrize("period_ms", [50, 200])
def test_a_period_that_changes_by_itself_is_one_finding(period_ms):
    network = beating()
    network.repeat(3000 + period_ms, 9000, period_ms, 0x705, "05")
    assert len(network.findings()) == 1


def test_a_heartbeat_that_announces_a_new_state_is_not_early():
    for next_ms in (3100, 3130):
        network = beating()
        network.add(3029, 0x000, "80 05")
        network.add(3030, 0x705, "7F")
        network.repeat(next_ms, 4000, 100, 0x705, "7F")
        assert network.findings(heartbeat_period="100ms", heartbeat_jitter="5ms") == []


def test_a_consumer_time_says_when_a_node_is_lost():
    network = beating()
    network.write(500, 6, 0x1016, 1, 5 << 16 | 150)
    network.add(4000, 0x000, "01 06")
    (finding,) = network.findings()
    assert (finding.kind, finding.time_ns // MS) == ("heartbeat-lost", 3150)


def test_a_power_cycle_is_one_fault_and_gives_the_reset_cause(tmp_path):
    config = with_config(
        tmp_path,
        '[[heartbeat.field]]\nname = "reset cause"\nbyte = 1\n'
        'flags = { 0x01 = "power-on", 0x20 = "watchdog" }',
    )
    network = beating()
    network.add(5000, 0x705, "00 21")
    network.add(5300, 0x705, "00")
    lost, back = network.findings(config=config)
    assert (lost.kind, back.kind, back.severity) == ("heartbeat-lost", "node-reboot", "info")
    assert back.message.endswith("reset cause 0x21 (power-on, watchdog)")
    states = analyze(network.frames())[1].buses[0].nodes[5].states
    assert [name for _, name in states][:3] == ["operational", "lost", "boot-up"]


def test_a_node_that_boots_again_and_again():
    network = Quiet()
    network.repeat(0, 800, 400, 0x705, "00")
    assert kinds(network.findings()) == ["node-reboot"]


def test_a_listed_node_must_come_back_after_a_reset(tmp_path):
    network = beating()
    network.add(3050, 0x000, "81 05")
    network.add(20_000, 0x000, "01 05")
    assert faults(network.findings()) == []
    config = with_config(tmp_path, "[[node]]\nid = 5")
    assert kinds(faults(network.findings(config=config))) == ["heartbeat-lost"]


def guarded(answers):
    network = Quiet()
    network.write(0, 5, 0x100C, 0, 100, 2)
    network.write(10, 5, 0x100D, 0, 3, 1)
    for number, answer in enumerate(answers, 1):
        network.add(100 * number, 0x705, remote=True)
        if answer != "-":
            network.add(100 * number + 1, 0x705, bytes([int(answer) << 7 | 5]))
    return network


@pytest.mark.parametrize(
    ("answers", "wanted"),
    [
        ("01010101", []),
        ("0101--01", []),
        ("0101-101", []),
        ("01011010", [("guard-toggle", 501)]),
        ("01000101", [("guard-toggle", 401)]),
        ("0101--------", [("guard-timeout", 800)]),
    ],
)
def test_guarding(answers, wanted):
    assert [(f.kind, f.time_ns // MS) for f in guarded(answers).findings()] == wanted


def test_a_guarded_node_that_dies_is_one_finding_unless_nobody_asks_any_more():
    for answers, wanted in (("0101010101--------", "guard-timeout"), ("0101010101", "pdo-missing")):
        network = guarded(answers)
        network.repeat(50, 5000, 20, 0x080)
        network.repeat(51, 1011, 20, 0x185, "01")
        assert kinds(network.findings()) == [wanted]


def test_the_first_heartbeat_after_a_reboot_is_not_early():
    network = beating()
    network.add(1025, 0x705, "00")
    assert kinds(network.findings(heartbeat_period="100ms")) == ["node-reboot"]


def test_membership(tmp_path):
    config = with_config(
        tmp_path,
        '[[node]]\nid = 5\nvendor_id = 0x1A4\n[[node]]\nid = 7\nname = "Pump"\n'
        "[[node]]\nid = 8\noptional = true\n",
    )
    network = beating()
    network.repeat(1000, 3000, 100, 0x709, "7F")
    network.add(2000, 0x605, "40 18 10 01 00 00 00 00")
    network.add(2002, 0x585, "43 18 10 01 FB 00 00 00")
    unknown, other, missing = network.findings(config=config)
    assert [(f.kind, f.node) for f in (unknown, other, missing)] == [
        ("node-unknown", 9),
        ("node-unknown", 5),
        ("node-missing", 7),
    ]
    assert "vendor ID 0x000000FB, expected 0x000001A4" in other.message
    assert "node 7 (Pump)" in missing.message


def test_a_short_capture_proves_no_absence(tmp_path):
    config = with_config(
        tmp_path, 'allow_other_nodes = true\n[[node]]\nid = 7\nheartbeat_period = "2s"'
    )
    assert beating().findings(config=config) == []
