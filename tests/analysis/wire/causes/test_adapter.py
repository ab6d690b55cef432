"""What a log's error records allow. They are as linux/can/error.h lays them out."""

import pytest

from tests.analysis.diagnosing import Diagnosed

FRAME = "123#0102"
NO_ACK = "200000A8#0000001900000000"
STUFF_ERROR = "20000088#0000040A00000000"
NO_DOMINANT = "20000088#0000880300000000"
BIT_ERROR_IN_DATA = "20000088#0000900A00000000"
CAN_H_GROUNDED = "20000010#0000000007000000"
WARNING_LEVEL = "20000004#0008000000006000"


@pytest.mark.parametrize(
    ("records", "causes"),
    [
        ([NO_ACK] * 16, [("alone-on-bus", "likely")]),
        ([STUFF_ERROR] * 20, [("bitrate-mismatch", "likely")]),
        ([FRAME] + [STUFF_ERROR] * 15 + [FRAME], [("bitrate-mismatch", "possible")]),
        ([NO_DOMINANT] * 32, [("no-loopback", "likely")]),
        ([FRAME] + [BIT_ERROR_IN_DATA] * 16 + [FRAME], [("duplicate-id", "possible")]),
        ([FRAME, CAN_H_GROUNDED], [("wiring-fault", "likely")]),
        ([FRAME, FRAME, STUFF_ERROR] * 5, [("disturbance", "possible")]),
        ([FRAME, STUFF_ERROR, FRAME, NO_ACK, FRAME], []),
        ([FRAME] + [WARNING_LEVEL] * 20, []),
        ([WARNING_LEVEL] * 20, []),
    ],
)
def test_conclusions(tmp_path, records, causes):
    lines = [f"({1 + n / 1000:.6f}) can0 {record}\n" for n, record in enumerate(records)]
    (tmp_path / "a.log").write_text("".join(lines))
    got = Diagnosed(tmp_path / "a.log")
    assert [(cause.cause, cause.confidence) for cause in got.causes] == causes
    assert any(line.startswith("the wire") for line in got.statistics.not_checked)
    if FRAME not in records:
        assert got.statistics.fails("error")
