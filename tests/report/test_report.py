import html
import itertools
import json
import os
import random
import re
import shutil
import subprocess
import zipfile
from collections import deque
from html.parser import HTMLParser

import matplotlib
import pytest

from canwire.analysis import Analyzer
from canwire.capture import Capture
from canwire.options import Options, parse_options
from canwire.report import describe, write_report
from canwire.report.subject import Subject
from canwire.synth import synthesize
from canwire.synth.scenario import parse_scenario
from canwire_export.report.content import Histogram, Lanes, Levels, Stack
from canwire_export.report.page import render
from tests.hosts.home import tshark
from tests.support import ROOT, real, run_canwire, tool

FAULTS = ROOT / "captures" / "faults.sr"
HOSTILE = ["<script>alert(1)</script>", "=1+1", r"$\bad{x$", '"><img src=x>', "--></svg>&lt;漢"]


def analysed(path, **options):
    with Capture(path, parse_options(Options, options), lambda text: None) as capture:
        analyzer = Analyzer.for_capture(capture)
        deque(analyzer.events_of(capture), maxlen=0)
    return analyzer.statistics(), capture


def sections(path, **options):
    return dict(describe(Subject(*analysed(path, **options))).sections)


class Parsed(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], {}
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes += attrs

    def handle_data(self, data):
        if self.tags:
            self.texts[self.tags[-1]] = self.texts.get(self.tags[-1], "") + data


def machine_log(path, cycles):
    """Nodes 1 to 5 send a PDO after every second SYNC, and a heartbeat."""
    chance, lines = random.Random(1), ["(1.000000) can0 000#0100"]
    for cycle in range(cycles):
        at = 1.01 + cycle / 50 + chance.uniform(0, 1e-4)
        lines.append(f"({at:.6f}) can0 080#{cycle % 20 + 1:02X}")
        for node in range(1, 6):
            if cycle % 2 == node % 2:
                lines.append(f"({at + node / 1000:.6f}) can0 18{node}#{cycle % 100:02X}00")
        if cycle % 5 == 0:
            lines += [f"({at + 0.01 + node / 1000:.6f}) can0 70{node}#05" for node in range(1, 6)]
    path.write_text("\n".join(lines) + "\n")
    return path


def test_names_stay_text_and_the_page_needs_nothing_else(tmp_path):
    lines = ["version = 1"]
    for node, name in enumerate(map(json.dumps, HOSTILE), 1):
        lines += ["[[node]]", f"id = {node}", f"name = {name}"]
        lines += ["[[signal]]", "id = 0x181", "byte = 0", f"name = {name}", f"unit = {name}"]
    (tmp_path / "c.toml").write_text("\n".join([*lines, "max = 50"]))
    log, target = machine_log(tmp_path / "<b>&.log", 100), tmp_path / "r.html"
    options = "--config", tmp_path / "c.toml", "--bitrate", "500k"
    done = run_canwire("analyze", log, *options, "--html", target)
    assert (done.returncode, "Warning" in done.stderr) == (0, False)
    text = target.read_text("utf-8")
    page = Parsed(text)
    assert (page.tags.count("script"), page.tags.count("img")) == (1, 0)
    assert page.texts["title"].startswith("<b>&.log")
    for name in HOSTILE:
        assert all(name in page.texts[tag] for tag in ("td", "h3", "text"))
    assert all(value[0] == "#" for key, value in page.attributes if key.endswith(("href", "src")))
    assert not re.search(r"https?:|@import|url\((?!#)", text)


def test_a_users_matplotlib_settings_change_nothing():
    page = describe(Subject(*analysed(FAULTS)))
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        styled = render(page)
    assert styled == render(page)


def test_slots_states_load_and_jitter_are_those_of_the_traffic(tmp_path):
    found = sections(machine_log(tmp_path / "a.log", 500), bitrate="500k")
    slots = dict(found["PDO slots"][0].lanes)
    assert [round((span.start + span.end) / 2) for span in slots["TPDO1 of node 1"][:3]] == [
        2,
        4,
        6,
    ]
    assert [round((span.start + span.end) / 2) for span in slots["TPDO1 of node 2"][:3]] == [
        1,
        3,
        5,
    ]
    states = next(item for item in found["Nodes"] if isinstance(item, Lanes))
    assert {lane[-1].tone for _, lane in states.lanes} == {"operational"}
    sync = found["Jitter"][0]
    assert isinstance(sync, Histogram)
    assert sum(count for _, count in sync.bins) == 499
    assert all(19.85 < start < 20.15 for start, _ in sync.bins)
    load = found["Load"][0]
    assert isinstance(load, Stack)
    # A cycle has 2 frames of 55 bits and 2.5 of 63, and stuff bits, in 10,000 bit times.
    totals = [sum(step) for step in zip(*(values for _, values in load.layers), strict=True)]
    assert all(2.4 < total < 3.4 for total in totals)


def test_the_page_stays_light_for_ten_times_the_frames(tmp_path):
    sizes = []
    for cycles in (1_000, 10_000):
        log = machine_log(tmp_path / "a.log", cycles)
        write_report(*analysed(log, bitrate="500k"), tmp_path / "a.html")
        sizes.append((tmp_path / "a.html").stat().st_size)
    assert sizes[1] < 2 * sizes[0] < 400_000


@pytest.mark.parametrize("invert", [False, True])
@pytest.mark.parametrize("start_time", [None, "2025-03-01T14:30:00Z"])
def test_the_shaded_flag_is_a_dominant_pulse_of_the_waveform(tmp_path, invert, start_time):
    frames = [{"id": 0x120, "data": "01"}, {"id": 0x213, "gap": "700ms", "fault": "crc-error"}]
    scenario = parse_scenario({"samplerate": "8M", "invert": invert, "frame": frames})
    synthesize(scenario, tmp_path / "a.sr")
    (plot,) = sections(tmp_path / "a.sr", start_time=start_time)["On the wire"]
    assert isinstance(plot, Levels)
    (flag,) = plot.shades
    before = [edge for edge in plot.edges if edge < flag.start + 0.3]
    assert plot.starts_recessive
    assert len(before) % 2 == 1
    assert [before[-1], plot.edges[len(before)]] == pytest.approx([flag.start, flag.end], abs=0.3)
    assert flag.end - flag.start == pytest.approx(6 * 2)
    if start_time is None:
        assert (plot.marks[1].label, plot.marks[1].at) == ("SOF", pytest.approx(plot.edges[0]))


def test_the_page_repeats_nothing_and_has_the_summarys_times():
    page = sections(ROOT / "captures" / "machine.sr")
    assert len([item for item in page["On the wire"] if not isinstance(item, str)]) == 2
    assert "mode" not in page["Drives"][-1].columns
    assert "at 0.530484 s" in [item.place[:13] for item in page["What matters"]]


def test_load_limits_are_drawn_only_where_they_are_judged():
    assert sections(ROOT / "captures" / "cable.sr")["Load"][0].limits == []
    assert sections(ROOT / "captures" / "machine.sr")["Load"][0].limits


def test_packet_numbers_are_wiresharks(tmp_path):
    run_canwire("analyze", FAULTS, "-o", tmp_path / "a.pcapng")
    comments = tshark("-r", tmp_path / "a.pcapng", "-T", "fields", "-e", "frame.comment")
    table = sections(FAULTS)["Findings"][1]
    assert len(table.rows) >= 9
    for row in (dict(zip(table.columns, row, strict=True)) for row in table.rows):
        assert f"{row['Kind']}: {row['Message']}" in comments[row["Packet"].order - 1]


def test_the_page_says_why_there_is_no_waveform(tmp_path):
    target = tmp_path / "a.html"
    with zipfile.ZipFile(FAULTS) as session:
        samples = session.read("logic-1-1")
    raw = "--format", "raw", "--samplerate", "16M", "--channel", "0"
    run_canwire("analyze", "-", *raw, "--html", target, input=samples, text=False)
    assert "A pipe cannot be read again" in target.read_text("utf-8")
    run_canwire("convert", FAULTS, "-o", tmp_path / "a.pcapng")
    assert "A frame log has no waveform" in sections(tmp_path / "a.pcapng")["On the wire"][0]
    copy = shutil.copy(FAULTS, tmp_path)
    subject = Subject(*analysed(copy))
    os.remove(copy)
    assert "could not be read again" in dict(describe(subject).sections)["On the wire"][0]


@pytest.mark.parametrize(
    "name",
    [
        "canopen/hilch_pcan1.trc",
        "formats/scope_canh_canl.csv",
        "sigrok/can_fd_std_brs_8.sr",
    ],
)
def test_real_captures_give_a_page(tmp_path, name):
    statistics, capture = analysed(real(name))
    write_report(statistics, capture, tmp_path / "a.html")
    page = Parsed((tmp_path / "a.html").read_text("utf-8"))
    assert page.texts["h1"] == statistics.verdict
    assert "svg" in page.tags


def test_sorting_and_filtering_in_a_real_browser(tmp_path):
    write_report(*analysed(FAULTS), tmp_path / "report.html")
    # The page allows only its own script, so this one drives it from a frame around it.
    (tmp_path / "driver.html").write_text(
        """<pre></pre><iframe src="report.html"></iframe><script>onload = () => {
        const table = frames[0].document.querySelector(".table"), seen = [];
        const look = () => seen.push([...table.querySelectorAll("tbody tr:not([hidden])")]
            .map((row) => Number(row.cells[1].textContent)));
        const set = (control, value) => {
            control.value = value;
            control.dispatchEvent(new Event("input", { bubbles: true }));
            look();
        };
        table.querySelectorAll("th")[1].click();
        table.querySelectorAll("th")[1].click();
        set(table.querySelectorAll("select")[1], "error-frame");
        set(table.querySelector("input"), "0X213 flag");
        document.querySelector("pre").textContent = JSON.stringify(seen);
        }</script>"""
    )
    command = [tool("chromium"), "--headless", "--no-sandbox", "--disable-background-networking"]
    command += ["--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'chromium'}"]
    command += ["--dump-dom", (tmp_path / "driver.html").as_uri()]
    environment = os.environ | {"HOME": str(tmp_path)}
    dom = subprocess.run(
        command, capture_output=True, text=True, env=environment, timeout=60
    ).stdout
    assert json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dom)[1])) == [[13, 9, 6, 3], [3]]


def test_an_even_spread_is_drawn_even(tmp_path):
    gaps_us = [10_000 + step % 60 for step in range(600)]
    times_us = itertools.accumulate(gaps_us, initial=1_000_000)
    log = tmp_path / "a.log"
    log.write_text("".join(f"({at / 1e6:.6f}) can0 18FEF100#00\n" for at in times_us))
    (histogram,) = sections(log)["Jitter"]
    assert [count for _, count in histogram.bins] == [20] * 30


def test_a_fault_does_not_seem_to_stop_where_its_list_is_cut(tmp_path):
    log = tmp_path / "a.log"
    log.write_text("".join(f"({at}.0) can0 20000020#{'00' * 8}\n" for at in range(1, 1001)))
    timeline, table, *_ = sections(log)["Findings"]
    assert len(table.rows) < 1000
    assert dict(timeline.lanes)["ack-error"][-1].end == 1000
