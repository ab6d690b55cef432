import pytest

from canwire.report import describe
from canwire.report.subject import Subject
from canwire_export.report.content import Callout, Eye, Gauge, Traces
from canwire_export.report.page import render
from tests.report.test_report import analysed, sections
from tests.support import ROOT, real


def of_kind(items, kind):
    return [item for item in items if isinstance(item, kind)]


def test_each_cause_has_its_trace_and_each_sender_its_eye():
    page = describe(Subject(*analysed(ROOT / "captures/cable.sr")))
    shown = dict(page.sections)
    titles = [plot.title for plot in shown["On the scope"]]
    assert titles == ["ground-shift: 0x303", "For comparison: 0x101", "termination: 0x101"]
    eyes, gauges = of_kind(shown["Voltages"], Eye), of_kind(shown["Voltages"], Gauge)
    assert [eye.title for eye in eyes] == ["0x101", "0x202", "0x303"]
    assert [mark.at for mark in eyes[0].limits] == [0.9, 0.5]
    assert gauges[0].shades[0][:2] == (1.5, 3.0)
    assert [row[1] for row in gauges[1].rows] == pytest.approx([3.93, 3.93, 6.86], abs=0.03)
    assert len(render(page)) < 600_000


def test_a_dead_pair_has_its_cause_and_its_trace():
    shown = sections(real("wiring/high-to-low.csv.gz"))
    assert "wiring-fault" in of_kind(shown["What matters"], Callout)[0].title
    (trace,) = of_kind(shown["On the scope"], Traces)
    assert max(trace.panels[1][1][0].ys) > 2


def test_no_limits_are_drawn_where_they_do_not_hold():
    shown = sections(real("wiring/rc-healthy-fault-tolerant.csv.gz"))["Voltages"]
    assert not of_kind(shown, Gauge)
    assert {len(eye.limits) for eye in of_kind(shown, Eye)} == {0}
