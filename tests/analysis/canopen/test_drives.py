import random

import pytest
from canopen.profiles.p402 import State402

from canwire.analysis import Analyzer
from canwire.capture import Capture
from canwire.options import Options
from canwire.report.sections.drives import timeline
from canwire.report.subject import Subject
from canwire_canopen.profiles import cia402
from tests.analysis.simulation import Quiet, analyze, faults, findings_in
from tests.analysis.untidy import analyzed
from tests.canopen.traffic import read, remap, write

OFF, READY, ON, ENABLED, FAULT = 0x0250, 0x0231, 0x0233, 0x0237, 0x0218
START_UP = [(0x00, OFF), (0x06, OFF), (0x06, READY), (0x07, READY), (0x07, ON), (0x0F, ON)]


def test_the_masks_are_those_of_the_canopen_library():
    for word in range(0x100):
        theirs = [name for name, (mask, bits) in State402.SW_MASK.items() if word & mask == bits]
        assert [cia402.STATES.state(word).upper()] == (theirs or [""])
    commands = {"Shutdown": State402.CW_SHUTDOWN, "Switch on": State402.CW_SWITCH_ON}
    commands |= {"Enable operation": State402.CW_OPERATION_ENABLED}
    commands |= {
        "Quick stop": State402.CW_QUICK_STOP,
        "Disable voltage": State402.CW_DISABLE_VOLTAGE,
    }
    assert all(cia402.COMMANDS.state(word) == name for name, word in commands.items())


def said(network, traffic, from_ms=0, gap_ms=2):
    for number, word in enumerate(traffic.split()):
        identifier, _, data = word.partition("#")
        network.add(from_ms + number * gap_ms, int(identifier, 16), data)
    return network


def drive(way, *phases):
    """Each phase is a controlword, a statusword, and perhaps a number of cycles of 20 ms."""
    network, now_ms = said(Quiet(), "705#05"), 100
    if way == "mapped":
        said(network, remap(5, 0x1600, 0x60FF0020, 0x60400010), 2)
        said(network, remap(5, 0x1A00, 0x60640020, 0x60410010), 30)
    for command, status, *cycles in phases:
        for _ in range(cycles[0] if cycles else 3):
            words = command.to_bytes(2, "little"), status.to_bytes(2, "little")
            if way == "sdo":
                said(
                    network, write(5, 0x6040, 0, command, 2) + read(5, 0x6041, 0, status, 2), now_ms
                )
            else:
                pad = bytes(4)
                rx, tx = (pad + word if way == "mapped" else word + pad for word in words)
                said(network, f"080# 205#{rx.hex()} 185#{tx.hex()}", now_ms)
            now_ms += 20
    return network


WAYS = pytest.mark.parametrize("way", ["sdo", "mapped", "unmapped"])


@WAYS
def test_a_drive_that_follows_is_no_fault(way):
    network = drive(way, *START_UP, (0x0F, ENABLED, 50), (0x06, ENABLED, 1), (0x06, READY, 50))
    events, statistics = analyze(network.frames())
    assert findings_in(events) == []
    section = statistics.buses[0].sections["drives"]
    assert section.rows == [("5", "inferred", "Shutdown", "Ready to switch on", "", "")]
    states = [name for _, name in section.data[0].states]
    assert states[-3:] == ["Switched on", "Operation enabled", "Ready to switch on"]


@WAYS
@pytest.mark.parametrize(
    ("phases", "kind", "words"),
    [
        ([(0x0F, OFF, 60)], "drive-not-enabled", "missing step is Shutdown (0x06), which was not"),
        ([(0x06, 0x0240, 60)], "drive-not-enabled", "step Shutdown (0x06), and its statusword"),
        ([*START_UP, (0x0F, ON, 60)], "drive-not-enabled", "not take the step Enable operation"),
        ([(0x0F, ENABLED), (0x0F, OFF, 60)], "drive-not-enabled", "falls from Operation enabled"),
        ([(0x0F, ENABLED), (0x0F, 0x0217, 60)], "drive-not-enabled", "Disable voltage (0x00)"),
        ([(0x0F, FAULT, 60)], "drive-fault", "is in Fault when first heard"),
        ([(0x0F, ENABLED), (0x0F, 0x021F), (0x0F, FAULT)], "drive-fault", "No fault reset was"),
        ([(0x0F, ENABLED), *[(0, FAULT), (0x80, FAULT)] * 2], "drive-fault", "2 fault resets did"),
        (
            [(0x0F, ENABLED), (0x80, FAULT), *START_UP, (0x0F, ENABLED)],
            "drive-fault",
            "until it is",
        ),
    ],
)
def test_why_it_does_not_move(way, phases, kind, words):
    (finding,) = drive(way, *phases).findings()
    assert (finding.kind, finding.severity, finding.node) == (kind, "error", 5)
    assert words in finding.message


@WAYS
def test_a_fault_that_the_start_up_resets_is_a_note(way):
    network = drive(way, (0, FAULT), (0x80, FAULT, 6), *START_UP, (0x0F, ENABLED))
    assert [(f.kind, f.severity) for f in network.findings()] == [("drive-fault", "info")]


@WAYS
def test_a_log_that_ends_within_the_start_up_is_no_fault(way):
    assert drive(way, *START_UP).findings() == []


def test_a_state_that_comes_before_its_command_is_confirmed_is_no_fault():
    network = said(Quiet(), read(5, 0x1000, 0, 0x20192))
    network.repeat(10, 30_000, 100, 0x705, "05")
    steps = [(6, READY), (7, ON), (15, ENABLED)]
    for at_ms, (command, status) in zip(
        (100, 200, 300, 2000, 20_000, 20_100), steps * 2, strict=True
    ):
        request, response = write(5, 0x6040, 0, command, 2).split()
        pdo = f"185#{status.to_bytes(2, 'little').hex()}"
        said(
            network,
            f"{request} {response} {pdo}" if command == 7 else f"{request} {pdo} {response}",
            at_ms,
        )
    assert network.findings() == []


def test_a_drive_that_sits_in_fault_while_nobody_commands_it():
    network = said(Quiet(), read(5, 0x1000, 0, 0x20192))
    network.repeat(10, 1000, 100, 0x185, "08 06 10 27 00 00")
    assert [finding.kind for finding in network.findings()] == ["drive-fault"]


def test_a_fault_names_its_emcy():
    network = drive("mapped", (0x0F, ENABLED, 5), (0x0F, FAULT))
    network.add(199, 0x085, "11 86 21 00 00 00 00 00")
    assert network.findings()[-1].message.endswith("It sent EMCY 0x8611 (following error)")


def test_a_live_fault_is_told_within_a_second():
    network = drive("mapped", (0x0F, ENABLED), (0x0F, FAULT, 200))
    (finding,) = network.findings(live=True)
    assert finding.time_ns < 1.2e9


@pytest.mark.parametrize(("shown", "count"), [(1, 1), (3, 0)])
def test_a_mode_that_is_not_taken(shown, count):
    network = said(Quiet(), write(5, 0x6060, 0, 3, 1))
    said(network, read(5, 0x6061, 0, shown, 1) * 5, 10, 100)
    messages = [finding.message for finding in network.findings()]
    wanted = 'is told mode "Profile velocity" (6060h), but reports "Profile position"'
    assert [wanted in message for message in messages] == [True] * count


def test_a_target_for_a_drive_that_nobody_enables():
    network = said(Quiet(), write(5, 0x60FF, 0, 500))
    said(network, read(5, 0x6041, 0, OFF, 2) * 4, 10, 300)
    (finding,) = network.findings()
    assert "is given a target, but is in Switch on disabled" in finding.message


def test_the_report_has_the_timeline(tmp_path):
    network = drive("mapped", *START_UP, (0x0F, ENABLED), (0x010F, ENABLED), (0x0F, FAULT))
    with Capture(network.save(tmp_path / "a.log"), Options()) as capture:
        analyzer = Analyzer.for_capture(capture)
        list(analyzer.events_of(capture))
        (plot,) = timeline(Subject(analyzer.statistics(), capture))
    tones = {name: [span.tone for span in spans] for name, spans in plot.lanes}
    assert tones["node 5 reports"] == ["stopped", "pale", "data", "operational", "error"]
    assert tones["node 5 told"][:4] == tones["node 5 reports"][:4]


def test_a_second_axis():
    traffic = (
        read(5, 0x1000, 0, 0x20192) + read(5, 0x6041, 0, OFF, 2) + read(5, 0x6841, 0, FAULT, 2)
    )
    (finding,) = said(Quiet(), traffic).findings()
    assert finding.message.startswith("node 5 axis 2 (CiA 402) is in Fault")


def test_an_excerpt_without_times(tmp_path):
    traffic = write(5, 0x6040, 0, 0x0F, 2) + read(5, 0x6041, 0, OFF, 2)
    pairs = (word.split("#") for word in traffic.split())
    lines = [f"  can0  {id_}   [8]  {bytes.fromhex(data).hex(' ')}\n" for id_, data in pairs]
    (tmp_path / "a.txt").write_text("".join(lines))
    (finding,) = findings_in(analyzed(tmp_path / "a.txt")[0])
    assert "stays in Switch on disabled, though it is told Enable operation" in finding.message


@pytest.mark.parametrize("seed", range(4))
def test_other_nodes_are_not_taken_for_drives(seed):
    network, chance = Quiet(), random.Random(seed)
    for node in range(1, 30):
        network.add(node / 10, 0x700 + node, "05")
        level, outputs = chance.randrange(0x300), chance.choice([0, 1, 6, 7, 15, 0x80])
        for cycle in range(60):
            level = max(0, level + chance.choice([-1, 0, 0, 1]))
            network.add(10 * cycle + 4, 0x200 + node, outputs.to_bytes(2, "little"))
            network.add(10 * cycle + 5, 0x180 + node, level.to_bytes(2, "little"))
    events, statistics = analyze(network.frames())
    assert faults(findings_in(events)) == [] and "drives" not in statistics.buses[0].sections


@pytest.mark.parametrize("traffic", [read(5, 0x1000, 0, 408), ""], ids=["declared", "battery"])
def test_other_profiles_are_not_taken_for_drives(traffic):
    traffic += read(5, 0x6041, 0, 0x08, 2) if traffic else read(5, 0x6060, 0, 48 << 10)
    assert "drives" not in analyze(said(Quiet(), traffic).frames())[1].buses[0].sections
