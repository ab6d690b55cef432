import subprocess
import sys
from collections import Counter

import pytest

import canwire
from canwire.analysis import Analyzer
from canwire.capture import Capture
from canwire.options import Options
from canwire.output import write_events
from canwire.synth import load_scenario, synthesize
from tests.analysis.injections import INJECTIONS
from tests.analysis.simulation import Network
from tests.support import ROOT, json_lines, run_canwire, tool

MACHINE = ROOT / "captures" / "machine.sr"


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    network = Network(seconds=8)
    for name in ("late_sync", "node_2_dies", "emergency"):
        INJECTIONS[name](network)
    network.first(0x283, 3000).ms += 20
    network.write(1000, 3, 0x2000, 0, 7)
    return network.save(tmp_path_factory.mktemp("log") / "machine.log")


def found(*arguments):
    lines = json_lines(run_canwire("analyze", "--json", *arguments).stdout)
    return [line["kind"] for line in lines if line["type"] == "finding"]


def test_the_bundled_capture_is_what_its_scenario_makes(tmp_path):
    synthesize(load_scenario(MACHINE.with_suffix(".toml")), tmp_path / "again.sr")
    again = [event.as_json() for event in canwire.read(tmp_path / "again.sr")]
    assert again == [event.as_json() for event in canwire.read(MACHINE)]


def test_the_bundled_capture_tells_its_story_with_no_options(monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    result = run_canwire("analyze", MACHINE)
    text = " ".join(result.stdout.split())
    story = [
        "cause bitrate-mismatch",
        "a node runs slower than the bus's 250 kbit/s",
        "node 2 (Drive, CiA 402, inferred) goes from Operation enabled to Fault",
        "sync-missing",
        "Mend the cause first",
        "Not checked",
        "3 (Door), 4 (Encoder): operational",
    ]
    assert result.returncode == 0
    assert sorted(story, key=text.index) == story
    assert len((result.stderr + result.stdout).splitlines()) <= 24
    assert "Signal quality" not in text
    assert "Signal quality" in run_canwire("analyze", MACHINE, "--all").stdout


@pytest.mark.parametrize("name", ["machine", "faults", "marginal", "cable", "alone"])
def test_the_summary_fits_a_small_terminal(name, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = run_canwire("analyze", MACHINE.with_stem(name)).stdout.splitlines()
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 80


def test_balance_improves_the_bundled_capture():
    [plan] = json_lines(run_canwire("balance", MACHINE, "--json").stdout)
    assert plan["peak"]["after"]["wire_ns"] < 0.6 * plan["peak"]["before"]["wire_ns"]


def test_json_has_findings_and_transfers_in_time_order_and_then_a_summary(log):
    *events, summary = json_lines(run_canwire("analyze", log, "--json").stdout)
    assert [event.get("kind", event["type"]) for event in events] == [
        "transfer",
        "pdo-late",
        "emcy",
        "sync-late",
        "heartbeat-lost",
    ]
    assert [event["time_ns"] for event in events] == sorted(event["time_ns"] for event in events)
    assert (summary["type"], summary["worst"]) == ("summary", "error")
    assert summary["counts"] == {"info": 1, "warning": 2, "error": 1}
    assert [node["node"] for node in summary["buses"][0]["nodes"]] == [1, 2, 3, 4]


@pytest.mark.parametrize("filters", [{}, {"exclude_id": ((range(0x080, 0x081),),)}])
def test_packet_numbers_are_wiresharks(log, tmp_path, filters):
    for path in (log, ROOT / "tests/released/b70208a/machine.sr"):
        with Capture(path, Options(**filters)) as capture:
            analyzer = Analyzer.for_capture(capture)
            write_events(analyzer.events_of(capture), tmp_path / "out.pcapng", print)
        fields = ["-T", "fields", "-e", "frame.comment"]
        command = [tool("tshark"), "-r", tmp_path / "out.pcapng", *fields]
        comments = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        records = analyzer.statistics().findings
        assert len(records) >= 3
        for record in records:
            comment = f"{record.finding.kind}: {record.finding.message}"
            assert comment in comments.splitlines()[record.packet - 1]


@pytest.mark.parametrize("suffix", [".pcapng", ".jsonl"])
def test_analysing_our_own_output_doubles_nothing(log, tmp_path, suffix):
    for path in (log, ROOT / "tests/released/b70208a/machine.sr"):
        output = tmp_path / f"out{suffix}"
        first = found(path, "-o", output)
        assert Counter(found(output)) == Counter(first)


@pytest.mark.parametrize("capture", [MACHINE, MACHINE.with_stem("alone")])
def test_our_own_output_keeps_the_error_states(capture, tmp_path):
    first, again = found(capture, "-o", tmp_path / "a.pcapng"), found(tmp_path / "a.pcapng")
    assert "error-passive" in first
    for kind in ("error-passive", "error-active"):
        assert again.count(kind) == first.count(kind)


def test_filters_come_after_the_checks(log):
    assert found(log, "--id", "0x283") == ["pdo-late"]
    assert found(log, "--since", "5.1s") == ["heartbeat-lost"]
    assert run_canwire("analyze", log, "--until", "5.1s", "--fail-on", "error").returncode == 0


def test_fail_on(log, tmp_path):
    healthy = Network(seconds=2).save(tmp_path / "healthy.log")
    assert run_canwire("analyze", healthy, "--fail-on", "info").returncode == 0
    assert run_canwire("analyze", log, "--fail-on", "error").returncode == 1


def test_a_closed_pipe_changes_neither_the_status_nor_the_file(log, tmp_path):
    arguments = ["analyze", log, "--json", "--fail-on", "error", "-o", tmp_path / "out.pcapng"]
    with subprocess.Popen(
        [sys.executable, "-m", "canwire", *arguments], stdout=subprocess.PIPE
    ) as run:
        run.stdout.close()
    assert run.returncode == 1
    assert (tmp_path / "out.pcapng").stat().st_size > 100_000


def test_write_config_and_hold_a_later_capture_against_it(tmp_path):
    config, later = tmp_path / "machine.toml", Network(2, seconds=4)
    run_canwire("analyze", Network(seconds=4).save(tmp_path / "a.log"), "--write-config", config)
    later.silence(4, 0)
    assert found(later.save(tmp_path / "b.log"), "--config", config) == ["node-missing"]


def test_a_name_stays_text(log, tmp_path):
    config = tmp_path / "names.toml"
    config.write_text(
        'allow_other_nodes = true\n[[node]]\nid = 2\nname = "[red]\\u001b[2J<script>"'
    )
    text = run_canwire("analyze", log, "--config", config).stdout
    assert "node 2 ([red]\\x1b[2J<script>)" in text
    assert "\x1b" not in text


def test_expectations_that_were_not_used_are_told():
    result = run_canwire("analyze", ROOT / "captures" / "faults.sr", "--sync-period", "10ms")
    assert "no bus is evidently CANopen" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--sync-period", "20"], "--sync-period: '20' is not a duration"),
        (["--config", "absent.toml"], "absent.toml"),
        (["--config", MACHINE], "no valid TOML"),
        (["--write-config", "absent/a.toml"], "cannot write it"),
    ],
)
def test_misuse_is_one_line(arguments, said):
    result = run_canwire("analyze", MACHINE, *arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert said in result.stderr
    assert len(result.stderr.splitlines()) == 1
