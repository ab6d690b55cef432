"""No timing is judged, or shown, where a log's times cannot bear it out."""

import re

import pytest

from canwire.analysis import Analyzer
from canwire.capture import Capture
from canwire.options import Options, parse_options
from canwire.report import write_report
from canwire.report.summary import Summary
from canwire_export.listing import Listing

UNTIMED = """can0 705 [1] 7F
can0 705 [1] 7F
can0 605 [8] 40 00 21 00 00 00 00 00
can0 585 [8] 80 00 21 00 00 00 02 06
"""


def analyzed(tmp_path, text, **options):
    (path := tmp_path / "a.log").write_text(text)
    with Capture(path, parse_options(Options, options), [].append) as capture:
        analyzer = Analyzer.for_capture(capture)
        events = list(analyzer.events_of(capture))
    return capture, events, analyzer.statistics()


def kinds(statistics):
    return [record.finding.kind for record in statistics.findings]


def beats(times_s):
    return "".join(f"({at:.6f}) can0 080#\n({at + 0.045:.6f}) can0 705#05\n" for at in times_s)


@pytest.mark.parametrize("offset_s", [0.02, 1.3, -1.3, -5000, 999])
def test_requests_and_answers_from_two_clocks(tmp_path, offset_s):
    text = "(1000.0) can0 705#7F\n" + "".join(
        f"({1000 + n / 10 + max(0, offset_s):.6f}) can0 605#40002{n}0100000000\n"
        f"({1000.001 + n / 10 - min(0, offset_s):.6f}) can0 585#4B002{n}0105000000\n"
        for n in range(1, 7)
    )
    _, events, statistics = analyzed(tmp_path, text)
    assert [event.id for event in events if event.type == "frame"] == [0x705, *[0x605, 0x585] * 6]
    assert kinds(statistics) == []
    assert statistics.buses[0].nodes[5].sdo_response is None
    assert statistics.not_checked[0].startswith("timing: its stamps disagree")


@pytest.mark.parametrize("options", [{}, {"start_time": "2024-01-01 12:00:00"}])
@pytest.mark.parametrize("step_s", [-0.35, -50, 1e6])
def test_a_step_is_no_fault_and_later_faults_are_found(tmp_path, step_s, options):
    stamps = [100 + n / 10 + step_s * (n >= 100) for n in range(300)]
    _, _, quiet = analyzed(tmp_path, beats(stamps), **options)
    assert kinds(quiet) == []
    assert quiet.not_checked[0] == "timing: where its clock steps (1 time)"
    sync = f"({stamps[200]:.6f}) can0 080#"
    late = beats(stamps).replace(sync, f"({stamps[200] + 0.04:.6f}) can0 080#")
    assert "sync-late" in kinds(analyzed(tmp_path, late, **options)[2])


def test_a_log_without_times_shows_none(tmp_path):
    capture, events, statistics = analyzed(tmp_path, UNTIMED, bitrate="250k")
    assert statistics.not_checked[0] == "timing: the log has no times"
    assert "sdo-abort" in kinds(statistics)
    listing = Listing(colour=False, timed=capture.timed)
    write_report(statistics, capture, tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text().partition("<body")[2].partition("<script")[0]
    summary = str(Summary(statistics, width=100, colour=False))
    for text in (summary, "".join(map(listing.lines, events)), page):
        assert not re.search(r"\d [nµm]?s\b|0\.000000|(?i:time \(s\))|\d%", text)
