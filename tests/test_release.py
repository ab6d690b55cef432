"""Holds what each release offered, and the files that users stored with it.

A folder in `released/` is named after its commit. Its `offered.txt` has a line for each name, and
NAME.pcapng.read is what that release read from NAME.pcapng.
"""

import inspect
import json
import re
import subprocess
import tomllib
from collections import defaultdict
from functools import cache
from pkgutil import resolve_name
from zipfile import ZipFile

import pytest

import canwire
import canwire.report
from canwire.analysis import Analyzer, load_configuration
from canwire.analysis.check import Check
from canwire.analysis.checks import CHECKS
from canwire.analysis.configuration.writer import as_toml
from canwire.analysis.statistics import Section
from canwire.capture import Capture
from canwire.options import Options, parse_options
from canwire.options.analysis import AnalysisOptions
from canwire.synth import load_scenario, synthesize
from canwire_can.kinds import SEVERITY_OF
from canwire_export.report.content import Table
from tests.support import ROOT, interpreted_copy, json_lines, run_canwire, tool

RELEASED = ROOT / "tests" / "released"
OFFERED = defaultdict(list)
for listing in RELEASED.glob("*/offered.txt"):
    for line in listing.read_text("utf-8").splitlines():
        OFFERED[line.split()[0]].append(line.split()[1:])
CAPTURES = sorted(RELEASED.glob("*/*.sr"))
each_capture = pytest.mark.parametrize("capture", CAPTURES, ids=lambda path: path.name)


@cache
def printed(*arguments):
    done = run_canwire(*arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout


def keys_of(value, path):
    if isinstance(value, list):
        return {path}.union(*(keys_of(item, path) for item in value))
    if isinstance(value, dict):
        return {path}.union(*(keys_of(item, f"{path}.{key}") for key, item in value.items()))
    return {path}


def holds(new, old):
    """Keys may be added, and wording may change."""
    if isinstance(old, dict):
        return all(key in ("message", "text") or holds(new[key], old[key]) for key in old)
    return new == old


def test_the_list_has_only_sorts_that_are_held_here():
    assert set(OFFERED) == {"decoder", "flag", "json", "kind", "python"}


def test_python_names():
    for name, *field in OFFERED["python"]:
        name, _, argument = name.rstrip(")").partition("(")
        thing = resolve_name(name)
        if argument:
            assert argument in inspect.signature(thing).parameters, (name, argument)
        if field:
            assert field[1] in [known.name for known in thing.fields_desc], (name, field)


def test_flags():
    for command, flag in OFFERED["flag"]:
        assert flag in printed(command, "--help").replace(",", " ").split(), (command, flag)


def test_kinds():
    assert {kind for [kind] in OFFERED["kind"]} <= SEVERITY_OF.keys()


@pytest.mark.parametrize("decoder", sorted({words[0] for words in OFFERED["decoder"]}))
def test_decoder_options_and_annotations(decoder, tmp_path, monkeypatch):
    folder = interpreted_copy(tmp_path, "canwire_can", "canwire_canopen")
    monkeypatch.setenv("SIGROKDECODE_DIR", str(folder))
    shown = subprocess.check_output([tool("sigrok-cli"), "-P", decoder, "--show"], text=True)
    annotations, options = shown.split("Annotation classes:")[1].split("Options:")
    for owner, sort, name in OFFERED["decoder"]:
        if owner == decoder:
            assert re.search(rf"^- {name}[: ]", options if sort == "option" else annotations, re.M)


def test_json_keys():
    outputs = [printed(c, path, "--json") for path in CAPTURES for c in ("decode", "analyze")]
    found = set().union(*(keys_of(line, line["type"]) for line in json_lines("".join(outputs))))
    assert [key for [key] in OFFERED["json"] if key not in found] == []


@each_capture
@pytest.mark.parametrize("suffix", [".sr", ".jsonl"])
def test_captures_and_json_lines_read_as_they_did(capture, suffix):
    stored = json_lines(capture.with_suffix(".jsonl").read_text("utf-8"))
    events = [event.as_json() for event in canwire.read(capture.with_suffix(suffix))]
    assert len(events) == len(stored)
    for new, old in zip(json.loads(json.dumps(events)), stored, strict=True):
        assert holds(new, old), (new, old)


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*/*.pcapng")), ids=lambda path: path.name)
def test_pcapng_reads_as_it_did(path):
    stored = json_lines(path.with_suffix(".pcapng.read").read_text("utf-8"))
    for new, old in zip(json_lines(printed("decode", path, "--json")), stored, strict=True):
        assert holds(new, old), (new, old)


@each_capture
def test_a_scenario_makes_the_waveform_that_it_did(capture, tmp_path):
    synthesize(load_scenario(capture.with_suffix(".toml")), tmp_path / "new.sr")
    with ZipFile(capture) as old, ZipFile(tmp_path / "new.sr") as new:
        assert {n: old.read(n) for n in old.namelist()} == {n: new.read(n) for n in new.namelist()}


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*/config.toml")))
def test_a_configuration_loses_nothing(path):
    configuration = load_configuration(parse_options(AnalysisOptions, {"config": str(path)}))
    assert tomllib.loads(as_toml(configuration)) == tomllib.loads(path.read_text("utf-8"))


class Outsider(Check):
    """Written for release b70208a."""

    def __init__(self, bus):
        super().__init__(bus)
        self.frames = 0
        bus.alarm(self.ring).set(bus.start_ns + 10**8)

    def ring(self, now_ns):
        self.bus.report("mine", now_ns, f"{self.bus.rates['bitrate']:.0f}", severity="warning")

    def on_frame(self, frame):
        self.frames += self.bus.history.repeat_of is None

    def on_pdo(self, frame, pdo):
        if (frame.id, self.bus.cycle.slot) == (0x182, 30) and pdo.in_turn:
            node = self.bus.sender_of((frame.id, False))
            assert node is self.bus.node(2) and self.bus.configuration.nodes == {}
            self.bus.report("signal-range", frame, f"every {pdo.every_syncs.value}", node=node)

    def sections(self):
        return {"mine": Section(title="Mine", columns=("frames",), rows=[(str(self.frames),)])}


def test_a_check_and_a_report_section_from_outside(tmp_path, monkeypatch):
    def section(subject):
        yield Table(columns=["bus"], rows=[[f"{subject.buses[0].name} is mine"]])

    monkeypatch.setattr(canwire.report, "SECTIONS", (*canwire.report.SECTIONS, ("Own", section)))
    analyzer = Analyzer(checks=(*CHECKS, Outsider), find_rates=lambda bus: {"bitrate": 250e3})
    with Capture(RELEASED / "b70208a" / "machine.sr", Options()) as capture:
        found = {e.kind: e for e in analyzer.events_of(capture) if isinstance(e, canwire.Finding)}
    assert (found["mine"].message, found["signal-range"].message) == ("250000", "every 1")
    assert found["signal-range"].node == 2
    assert analyzer.statistics().buses[0].sections["mine"].rows == [("304",)]
    canwire.report.write_report(analyzer.statistics(), capture, tmp_path / "report.html")
    assert " is mine" in (tmp_path / "report.html").read_text("utf-8")
