import gzip

import numpy as np
import pytest

import canwire
from canwire.errors import CanwireError
from canwire_can.events import Frame
from tests.readers.waveforms import traces
from tests.support import real

RATE = 8_000_000
EDGES = np.rint(traces.frame_edges_s() * RATE).astype(int)


@pytest.mark.parametrize("name", ["charger-txd", "charger-power-on"])
def test_the_newer_layout_has_the_edges_of_its_conversion(name):
    capture, twin = (traces.read(real(f"field/{name}.{end}")) for end in ("logicdata", "sr"))
    assert list(capture.edges_s) == [f"Channel {number}" for number in range(8)]
    assert (capture.samplerate, capture.end_s) == (24e6, 24_064_000 / 24e6)
    # The conversion ends at the last edge.
    traces.assert_edges(capture.edges_s["Channel 0"], [*twin.only, twin.end_s])
    assert not any(len(edges) for edges in list(capture.edges_s.values())[1:])
    assert not capture.remarks


@pytest.mark.parametrize(("name", "extended"), [("standard_500k", False), ("extended_1M", True)])
def test_the_older_layout_spells_a_licence(name, extended):
    events = list(canwire.read(real(f"formats/logic1_{name}.logicdata")))
    assert {(type(event), event.bus) for event in events} == {(Frame, "CAN")}
    assert {event.extended for event in events} == {extended}
    text = b"".join(event.data for event in events)
    assert b"Redistribution and use in source and binary forms" in text
    assert b"POSSIBILITY OF" in text[-60:]


def test_only_inputs_that_were_switched_on_and_runs_of_every_width(tmp_path):
    slow = np.cumsum([5, 300, 70_000, 3, 1 << 32, 9])
    channels = {2: ("Tür", slow), 3: ("idle", []), 6: ("RX", EDGES)}
    (path := tmp_path / "a.gz").write_bytes(
        gzip.compress(traces.logicdata(RATE, 1 << 33, channels))
    )
    capture = traces.read(path)
    assert list(capture.edges_s) == ["Tür", "idle", "RX"]
    traces.assert_edges(capture.edges_s["Tür"], slow / RATE)
    assert traces.frames(path) == [traces.FRAME]


def test_arrays_of_many_chunks(tmp_path):
    edges = (np.arange(9000)[:, np.newaxis] * 2000 + EDGES).ravel()
    (path := tmp_path / "a").write_bytes(traces.logicdata(RATE, 18_000_000, {0: ("RX", edges)}))
    traces.assert_edges(traces.read(path).only, edges / RATE)


def test_a_cut_or_a_wrong_run_is_told(tmp_path):
    data = traces.logicdata(RATE, 90_000, {0: ("A", EDGES), 1: ("B", EDGES)})
    (path := tmp_path / "a").write_bytes(data[:-50])
    assert "left out B, as cut off" in traces.read(path).remarks[0]
    runs = np.diff(EDGES[:5]).astype("u1") | np.array([0, 128, 0, 128], "u1")
    path.write_bytes(data.replace(runs.tobytes(), (runs + 1).tobytes()))
    with pytest.raises(CanwireError, match=r"damaged after sample 0; in Logic 1, use"):
        traces.read(path)
