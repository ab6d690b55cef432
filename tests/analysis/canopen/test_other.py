import pytest

from canwire_can.events import Finding
from tests.analysis.simulation import MS, Quiet, analyze, faults, findings_in, kinds

EMCY = {
    "A": "10 42 09 00 00 00 00 00",
    "B": "10 31 05 00 00 00 00 00",
    "a": "10 42 09 01 00 00 00 00",
    "0": "00 00 00 00 00 00 00 00",
    # The boat network: the real code is in bytes 3 and 4, and byte 5 counts.
    "X": "00 FF 21 00 20 01 00 00",
    "Y": "00 FF 21 00 10 01 00 00",
    "x": "00 FF 21 00 20 02 00 00",
    "-": "00 00 21 00 20 03 00 00",
}
READ = "40 00 20 00 00 00 00 00"
ANSWER = "4F 00 20 00 01 00 00 00"


def emergencies(letters):
    network = Quiet()
    for number, letter in enumerate(letters):
        network.add(100 * number, 0x085, EMCY[letter])
    return network


@pytest.mark.parametrize(
    ("letters", "wanted"),
    [
        ("A0A0", ["emcy", "emcy"]),
        ("AA", ["emcy", "emcy-double-set"]),
        ("Aa", ["emcy", "emcy"]),
        ("A00", ["emcy", "emcy-double-reset"]),
        ("AB00", ["emcy", "emcy"]),
        ("0", []),
    ],
)
def test_emcy(letters, wanted):
    assert kinds(emergencies(letters).findings()) == wanted


@pytest.mark.parametrize(
    ("letters", "last"),
    [("XY", "emcy"), ("XYx", "emcy-double-set"), ("X-x", "emcy"), ("XY--", "emcy-double-reset")],
)
def test_emcy_identity_in_vendor_bytes(tmp_path, letters, last):
    config = tmp_path / "boat.toml"
    config.write_text('[[emcy.field]]\nname = "code"\nbyte = 3\nbits = 16\nidentifies = true')
    found = kinds(emergencies(letters).findings(config=config))
    assert found == ["emcy"] * (len(found) - 1) + [last]


def test_a_slow_answer_is_a_timeout_only_against_a_limit():
    network = Quiet()
    network.add(0, 0x605, READ)
    network.add(2500, 0x585, ANSWER)
    assert network.findings() == []
    (finding,) = network.findings(sdo_timeout="500ms")
    assert "within 500 ms (from an option)" in finding.message


@pytest.mark.parametrize("options", [{}, {"sdo_timeout": "100ms"}])
def test_a_client_that_gives_up_is_one_fault(options):
    network = Quiet()
    network.add(0, 0x605, READ)
    network.add(500, 0x605, "80 00 20 00 00 00 04 05")
    network.add(9000, 0x000, "01 00")
    assert len(faults(network.findings(**options))) == 1


def test_a_request_that_is_answered_only_at_its_repeat():
    network = Quiet()
    for at_ms, identifier, data in ((0, 0x605, READ), (400, 0x605, READ), (402, 0x585, ANSWER)):
        network.add(at_ms, identifier, data)
    (finding,) = network.findings()
    assert finding.message.startswith(
        "node 5 did not answer the SDO request for 2000:00 within 400"
    )


def test_a_scan_for_nodes_is_one_note():
    network = Quiet()
    for node in range(1, 128):
        network.add(10 * node, 0x600 + node, "40 00 10 00 00 00 00 00")
    network.add(9000, 0x000, "01 00")
    assert [(f.kind, f.severity) for f in network.findings()] == [("sdo-timeout", "info")]


@pytest.mark.parametrize(
    ("share", "wanted"), [(0.4, []), (0.5, ["warning"]), (0.7, ["error"]), (0.95, ["error"])]
)
def test_load(share, wanted):
    """Frame 0x2AA with eight bytes 55 has one stuff bit: 112 bits, or 224 µs."""
    network = Quiet()
    network.repeat(0, 6000, 50, 0x080)
    network.repeat(2030, 4500, 0.224 / share, 0x2AA, "55" * 8)
    events, statistics = analyze(network.frames(), rates={"bitrate": 500e3})
    assert [(f.kind, f.severity) for f in findings_in(events)] == [("bus-load", s) for s in wanted]
    assert statistics.buses[0].load.peak == pytest.approx(share, abs=0.012)
    assert all(2030 * MS < found.time_ns < 3130 * MS for found in findings_in(events))
    assert network.findings() == []  # nothing is known of the load without a bit rate


def test_signal_range(tmp_path):
    config = tmp_path / "signals.toml"
    config.write_text(
        '[[signal]]\nname = "Current"\nid = 0x185\nbyte = 1\nbits = 16\nsigned = true\n'
        'scale = 0.1\nunit = "A"\nmin = -5\nmax = 0.3\n'
    )
    network = Quiet()
    for number, raw in enumerate([0, 3, 4, 9, 9, 0, 0, -50, -51, 0]):
        network.add(10 * number, 0x185, b"\xff" + raw.to_bytes(2, "little", signed=True))
    network.add(200, 0x185, "00")
    events, statistics = analyze(network.frames(), config=config)
    assert [found.message.split(". ")[0] for found in findings_in(events)] == [
        "Current in frame 0x185 is 0.4 A, above the allowed 0.3 A",
        "Current in frame 0x185 is -5.1 A, below the allowed -5 A",
    ]
    assert [record.count for record in statistics.findings] == [3, 1]
    assert [low for _, low, _ in statistics.buses[0].signals[0].points][:3] == [0, 0.3, 0.4]


def test_a_signal_by_its_name_in_the_mapping(tmp_path):
    config = tmp_path / "signals.toml"
    config.write_text('[[signal]]\nname = "2000:01"\nid = 0x185\nmax = 100')
    network = Quiet()
    network.write(0, 5, 0x1A00, 1, 0x20000108)
    network.write(5, 5, 0x1A00, 0, 1, 1)
    network.repeat(10, 30_000, 10, 0x185, "01")
    network.add(20_005, 0x185, "65")
    events, statistics = analyze(network.frames(), config=config)
    assert [(f.kind, f.node) for f in findings_in(events)] == [("signal-range", 5)]
    points = statistics.buses[0].signals[0].points
    assert len(points) <= 1000
    assert max(high for _, _, high in points) == 101


def test_a_burst_of_errors_that_an_adapter_reported():
    errors = [
        Finding(number * 5 * MS, "can0", "error-frame", "reported", record=(0x80, bytes(8)))
        for number in range(30)
    ]
    (burst,) = [f for f in analyze(errors)[0] if f.kind == "error-burst"]
    assert burst.message.startswith("30 errors in 145 ms")
