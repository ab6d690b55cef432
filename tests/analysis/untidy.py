"""What loggers and tools do to a healthy network's log. Each leaves the time around 5 s alone."""

from canwire.analysis import Analyzer, load_configuration
from canwire.capture import Capture
from canwire.options import Options, parse_options
from canwire.options.analysis import AnalysisOptions
from tests.analysis.simulation import findings_in

UNTIDINESS = {}
OTHER_CLOCK_MS = 1300


def untidiness(function):
    UNTIDINESS[function.__name__] = function
    return function


def rush(network, from_ms, to_ms):
    """The logger stalls, and then reads what has waited at ten times the pace."""
    length_ms = (to_ms - from_ms) * 10 / 9
    for sent in network.between(from_ms, from_ms + length_ms, lambda identifier: True):
        sent.ms = to_ms + (sent.ms - from_ms) / 10


@untidiness
def backlog(network):
    rush(network, 0, 1500)


@untidiness
def pauses(network):
    network.drop(2210, 2510, lambda identifier: True)
    rush(network, 3010, 3160)
    rush(network, 7605, 7665)


@untidiness
def scans(network):
    for number, index in enumerate([0x1008, 0x1009, 0x100C, *range(0x2000, 0x2030)]):
        address = index.to_bytes(2, "little") + b"\0"
        network.add(1800 + 8 * number, 0x603, b"\x40" + address + bytes(4))
        network.add(1802 + 8 * number, 0x583, b"\x80" + address + bytes.fromhex("00000206"))
    for node in range(20, 40):
        network.add(2600 + 5 * node, 0x600 + node, "40 00 10 00 00 00 00 00")


@untidiness
def two_clocks(network):
    """A tool stamps its own requests by the computer's clock."""
    for number in range(6):
        network.add(1800 + 100 * number, 0x604, "40 01 10 00 00 00 00 00").skew_ms = OTHER_CLOCK_MS
        network.add(1802 + 100 * number, 0x584, "4F 01 10 00 00 00 00 00")


def findings_of_log(network, path, step_ms, **options):
    """Writes it with six digits whatever the step, as loggers do."""
    lines = (
        f"({100 + (s.ms + getattr(s, 'skew_ms', 0)) // step_ms * step_ms / 1000:.6f}) "
        f"can0 {s.id:03X}#{'R' if s.remote else s.data.hex()}\n"
        for s in sorted(network.sent, key=lambda sent: sent.ms)
    )
    path.write_text("".join(lines))
    return findings_in(analyzed(path, **options)[0])


def analyzed(path, *, eds=None, dbc=None, **options):
    configuration = load_configuration(parse_options(AnalysisOptions, options))
    with Capture(path, parse_options(Options, {"eds": eds, "dbc": dbc}), lambda text: None) as log:
        analyzer = Analyzer.for_capture(log, configuration)
        return list(analyzer.events_of(log)), analyzer.statistics()
