"""What the error records in a frame log allow to conclude. They tell of one controller only."""

from collections.abc import Callable, Iterator

from canwire.analysis.statistics import LIKELY, POSSIBLE, Cause
from canwire.analysis.wire.causes import alone
from canwire.analysis.wire.causes.evidence import Evidence
from canwire.analysis.wire.tries import Try
from canwire.readers.logs import error_frames
from canwire_can import socketcan
from canwire_can.kinds import ERROR
from canwire_can.quantities import count_text

_IN_A_ROW = 8
_NO_DOMINANT, _NO_RECESSIVE = 0x08, socketcan.TYPE_NO_RECESSIVE
_UNREADABLE = ("stuff-error", "form-error", "crc-error")


def _classes(attempt: Try) -> int:
    return (attempt.findings[0].record or (0,))[0]


def _protocol(attempt: Try) -> tuple[int, int]:
    """The type of the error, and its place."""
    record = attempt.findings[0].record
    return (
        (record[1][2], record[1][3]) if record and record[0] & socketcan.CLASS_PROTOCOL else (0, 0)
    )


def _is_unheard(attempt: Try) -> bool:
    kind, place = _protocol(attempt)
    return bool(kind & _NO_DOMINANT or (kind & error_frames.TYPE_BIT and place == socketcan.AT_SOF))


def _collides(attempt: Try) -> bool:
    kind, place = _protocol(attempt)
    bit_error = kind & (error_frames.TYPE_BIT | _NO_RECESSIVE)
    return bool(bit_error) and place in (socketcan.AT_DATA, socketcan.AT_DLC)


def judge(evidence: Evidence) -> Iterator[Cause]:
    wire, tries = evidence.wire, evidence.tries
    dead = not wire.bus.frames

    def in_a_row(test: Callable[[Try], bool], fewest: int = _IN_A_ROW) -> list[Try]:
        rows = ([each for each in streak.tries if test(each)] for streak in evidence.streaks)
        return [
            each for row in rows if len(row) >= (min(3, fewest) if dead else fewest) for each in row
        ]

    if wiring := [each for each in tries if _classes(each) & error_frames.CLASS_TRANSCEIVER]:
        yield evidence.cause(
            "wiring-fault",
            LIKELY,
            wiring,
            "the adapter's transceiver reports a fault of the wires",
            [wiring[0].findings[0].message],
            "Switch off, and measure CAN_H and CAN_L against each other, ground and the supply.",
        )
    if row := in_a_row(_is_unheard):
        yield evidence.cause(
            "no-loopback",
            LIKELY,
            row,
            "the adapter does not read back the dominant bits that it sends",
            [f"{count_text(len(row), 'bit error')} in a row"],
            "Check its transceiver's supply and standby pin, and that CAN_H and CAN_L are not "
            "shorted.",
        )
    if row := in_a_row(lambda each: each.kind == "ack-error", 3):
        line = f"{count_text(len(row), 'missing ACK')} in a row"
        message = "no node acknowledges the frames that are sent"
        yield evidence.cause("alone-on-bus", LIKELY, row, message, [line], alone.REMEDY)
    if row := in_a_row(_collides):
        yield evidence.cause(
            "duplicate-id",
            POSSIBLE,
            row,
            "another node may send the adapter's identifier, or flag its frames",
            [f"{count_text(len(row), 'bit error')} in a row, all in the payload"],
            "Stop sending, and see whether that identifier still comes.",
        )
    row = in_a_row(
        lambda each: each.kind in _UNREADABLE or (dead and each.findings[0].severity == ERROR)
    )
    if row and (dead or not any(each.flag_bits for each in row)):
        yield evidence.cause(
            "bitrate-mismatch",
            LIKELY if dead and any(each.kind in _UNREADABLE for each in row) else POSSIBLE,
            row,
            "the adapter or a node may be at another bit rate than the bus",
            [f"{count_text(len(row), 'error')} in a row, with no frame between them"],
            "Try the other common bit rates on the adapter, in listen-only mode.",
        )
    rest = [each for each in evidence.tries if each.kind in _UNREADABLE]
    scattered = all(len(streak.tries) < _IN_A_ROW for streak in evidence.streaks)
    if len(rest) >= 3 and scattered and not dead and not evidence.has_claims:
        yield evidence.cause(
            "disturbance",
            POSSIBLE,
            rest,
            "errors come now and then between good frames, as they do from noise",
            [f"{evidence.count_text(rest)} failed, among {count_text(wire.bus.frames, 'frame')}"],
            "A log cannot tell more. Record the RXD pin with a logic analyzer.",
        )
