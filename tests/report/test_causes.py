"""A cause leads every view, with its symptoms folded under it."""

import json
import subprocess

import pytest

from canwire.analysis import Analyzer
from canwire.analysis.check import Check
from canwire.analysis.statistics import Cause
from canwire.output import write_events
from canwire.report.result import CauseNote
from canwire.report.summary import Summary
from canwire.report.summary_json import summary_json
from canwire_can.events import Finding, Frame
from tests.support import ROOT, run_canwire, tool


def cause(name, confidence, **more):
    words = {"message": "it is so", "evidence": ["3 of 3 tries"], "remedy": "Mend it."}
    return Cause(cause=name, confidence=confidence, bus="can", time_ns=2000, **words, **more)


class Doctor(Check):
    def describe(self, statistics):
        statistics.causes.append(cause("reflection", "possible"))
        statistics.causes.append(cause("disturbance", "likely", explains=["crc-error"]))
        statistics.not_checked.append("timing: the log has no times")


@pytest.fixture
def analyzed():
    analyzer = Analyzer(checks=[Doctor])
    events = [Frame(1000 * n, "can", n) for n in range(4)]
    events += [Finding(4000, "can", kind, "seen") for kind in ("crc-error", "crc-error", "emcy")]
    return list(analyzer.run(events)), analyzer.statistics()


def test_the_summary(analyzed):
    text = str(Summary(analyzed[1], width=100, colour=False))
    wanted = ["disturbance  likely", "symptoms: 2 crc-error", "reflection", "warning  emcy", "Not"]
    places = [text.index(words) for words in wanted]
    assert places == sorted(places)
    assert "error    crc-error" not in text


def test_json(analyzed):
    summary = json.loads(json.dumps(summary_json(analyzed[1])))
    assert summary["causes"][0] == {
        "cause": "disturbance",
        "confidence": "likely",
        "bus": "can",
        "time_ns": 2000,
        "message": "it is so",
        "evidence": ["3 of 3 tries"],
        "remedy": "Mend it.",
    }
    assert summary["not_checked"] == ["timing: the log has no times"]
    assert summary["kinds"] == {"crc-error": 2, "emcy": 1}


def test_pcapng_has_it_on_the_packet_with_the_first_sign(analyzed, tmp_path):
    events, statistics = analyzed
    write_events([*events, CauseNote(statistics.causes[0])], tmp_path / "a.pcapng", print)
    command = [tool("tshark"), "-r", tmp_path / "a.pcapng", "-Tfields", "-eframe.comment"]
    comments = subprocess.check_output(command, text=True).splitlines()
    assert comments[:3] == ["", "", "cause: disturbance: it is so (likely). Mend it."]
    assert comments[3].startswith("crc-error: seen")


def test_a_dead_bus_fails_and_gets_no_clean_verdict(tmp_path):
    (tmp_path / "dead.csv").write_text("Time [s],RX\n0,1\n0.5,1\n1.0,1\n")
    done = run_canwire("analyze", tmp_path / "dead.csv", "--fail-on", "error")
    assert (done.returncode, done.stdout.splitlines()[0]) == (1, "No frames to judge")
    for command in ("decode", "convert"):
        assert run_canwire(command, tmp_path / "dead.csv", "--fail-on", "error").returncode == 1
    assert run_canwire("analyze", ROOT / "captures/canfd.sr", "--fail-on", "error").returncode == 0
