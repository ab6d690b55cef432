"""What only the wire can tell, on waveforms from the synthesizer."""

import pytest

from canwire.analysis import Analyzer, load_configuration
from canwire.capture import Capture
from canwire.options import Options, parse_options
from canwire.options.analysis import AnalysisOptions
from canwire.synth import synthesize
from canwire.synth.scenario import parse_scenario
from canwire_can.kinds import SIGNAL_KINDS, WIRE_KINDS
from tests.analysis.simulation import faults, findings_in, kinds

SYNC = {"id": 0x080, "at": "1ms", "every": "10ms", "count": 50}
PDO = {"id": 0x185, "at": "1.5ms", "every": "10ms", "count": 50, "data": "11 22 33 44"}
STRICT = {"sync_period": "10ms", "sync_jitter": "200us"}


@pytest.fixture
def run(tmp_path):
    def run(*frames, holds=(), **options):
        scenario = {"bitrate": "125k", "samplerate": "2M", "frame": [*frames], "hold": [*holds]}
        synthesize(parse_scenario(scenario), tmp_path / "bus.sr")
        configuration = load_configuration(parse_options(AnalysisOptions, options))
        with Capture(tmp_path / "bus.sr", Options(bitrate=125e3)) as capture:
            findings = findings_in(Analyzer.for_capture(capture, configuration).events_of(capture))
        return [found for found in findings if found.kind not in dict(WIRE_KINDS + SIGNAL_KINDS)]

    return run


def test_a_pdo_is_late_because_two_error_frames_destroyed_it(run):
    (finding,) = faults(run(SYNC, PDO | {"fault": "crc-error", "fault_at": 30, "tries": 2}))
    assert (finding.kind, finding.node) == ("pdo-late", 5)
    assert "2 error frames (crc-error) destroyed it" in finding.message


def test_a_retry_within_the_window_is_only_a_note(run):
    pdo = PDO | {"fault": "stuff-error", "fault_at": 30, "tries": 2}
    (finding,) = run(SYNC, pdo, sync_window="5ms")
    assert (finding.kind, finding.severity, finding.details["tries"]) == (
        "retransmission",
        "info",
        3,
    )


def test_pdos_that_queue_behind_a_destroyed_one_are_no_findings_of_their_own(run):
    pdo = PDO | {"fault": "crc-error", "fault_at": 30, "tries": 4}
    others = [PDO | {"id": 0x186 + number} for number in range(2)]
    (finding,) = faults(run(SYNC, pdo, *others, sync_window="2.5ms"))
    assert (finding.kind, finding.id) == ("pdo-outside-window", 0x185)


def test_sync_waits_behind_a_frame(run):
    blocker = {"id": 0x605, "at": "300.9ms", "data": "00 00 00 00 00 00 00 00"}
    (finding,) = faults(run(SYNC, blocker | {"id": 0x385}, **STRICT))
    assert finding.kind == "sync-late"
    assert finding.message.endswith("it waited behind frame 0x385")
    assert run(SYNC, blocker | {"id": 0x385}) == []  # without a limit, that is how CAN works


def test_a_frame_that_was_over_in_time_is_not_blamed(run):
    bystander = {"id": 0x385, "at": "300ms", "data": "00"}
    (finding,) = run(SYNC | {"count": 30}, bystander, SYNC | {"at": "303ms", "count": 9}, **STRICT)
    assert finding.message.endswith("the bus was free, so its sender was late")


def test_a_command_arrives_twice(run):
    command = PDO | {"id": 0x205, "fault": "double-receive", "fault_at": 30}
    (finding,) = run(SYNC, command, **STRICT)
    assert finding.kind == "retransmission"
    assert "(node 5 RPDO1 11 22 33 44) arrived twice" in finding.message


def test_the_second_copy_of_a_sync_or_an_emcy_is_not_judged(run):
    emcy = {"id": 0x085, "at": "95ms", "data": "10 42 09 00 00 00 00 00", "fault": "double-receive"}
    findings = run(SYNC | {"fault": "double-receive", "fault_at": 30}, emcy, **STRICT)
    assert kinds(faults(findings)) == ["emcy"]


def test_a_frame_that_is_not_sent_again_has_no_retransmission(run):
    lost = PDO | {"fault": "crc-error", "fault_at": 30, "resend": False}
    (finding,) = run(SYNC, lost)
    assert finding.kind == "pdo-missing"
    assert "1 error frame (crc-error) destroyed it, and it was not sent again" in finding.message


@pytest.mark.parametrize(
    ("fault", "tries", "wanted"),
    [
        ("stuff-error", 4, []),
        ("stuff-error", 12, ["error-burst"]),
        ("stuff-error", 32, ["bus-off-pattern"]),
        ("no-ack", 40, ["error-passive"]),
    ],
)
def test_patterns_of_errors(run, fault, tries, wanted):
    good = {"id": 0x123, "data": "01", "count": 3}
    findings = run(good, {"id": 0x234, "data": "55 AA", "fault": fault, "tries": tries}, good)
    assert [(found.kind, found.id) for found in faults(findings)] == [(k, 0x234) for k in wanted]
    assert all(found.details.get("errors", tries) == tries for found in findings)


def test_a_lone_node_that_is_passive_already(run):
    lone = {"id": 0x234, "data": "55", "fault": "no-ack", "flagged": False, "resend": True}
    assert kinds(faults(run(lone | {"tries": 10}))) == ["error-passive"]


def test_a_probe_on_txd_shows_no_passive_node(run):
    unanswered = {"id": 0x234, "data": "55", "ack": False, "every": "200ms", "count": 20}
    assert run(unanswered) == []


def test_esi_is_said_once(run):
    frame = {"id": 0x234, "format": "fd", "brs": False, "esi": True, "every": "5ms", "count": 9}
    assert kinds(run(frame)) == ["error-passive"]


def test_silence_at_the_end_of_a_waveform_counts(run):
    beats = {"id": 0x705, "data": "05", "at": "1ms", "every": "50ms", "count": 8}
    (finding,) = run(beats, holds=[{"at": "360ms", "length": "300ms"}])
    assert finding.kind == "heartbeat-lost"
    assert "stuck dominant" in finding.message
