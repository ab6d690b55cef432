import numpy as np
import pytest

from canwire.errors import CanwireError
from tests.readers.waveforms import traces
from tests.readers.waveforms.traces import FRAME, assert_edges, frames, read, write_zip
from tests.support import real

RATE = 25e6
LEVELS = traces.levels_at(np.arange(8000) / RATE, traces.frame_edges_s())


def test_the_fd_demo():
    path = real("formats/dsview_protocol_demo_canfd.dsl")
    capture = read(path)
    assert list(capture.edges_s).index("CAN-FD") == 9
    assert (capture.samplerate, capture.end_s) == (25e6, 131072 / 25e6)
    assert [(identifier, len(data)) for identifier, data in frames(path)] == [(0x100, 64)] * 3


def test_the_uart_demo_is_read_whole_and_holds_no_frame():
    path = real("formats/dsview_demo_uart.dsl")
    capture = read(path)
    assert capture.end_s == 399999616 / 40e6
    assert capture.waveform.start_ns == 1_622_596_846_029 * 10**6
    assert frames(path) == []


def test_probe_numbers_with_gaps_and_many_blocks(tmp_path):
    members = traces.dsl_members(RATE, {2: ("low", 0 * LEVELS), 11: ("RX", LEVELS)})
    path = write_zip(tmp_path / "renamed.zip", dict(sorted(members.items())))
    capture = read(path)
    assert_edges(capture.edges_s["RX"], traces.frame_edges_s())
    assert capture.edges_s["low"].tolist() == [0]
    assert frames(path) == [FRAME]


@pytest.mark.parametrize(("total", "length"), [(10**15, 8000), (7001, 7001)])
def test_the_length_is_bounded_by_header_and_members(tmp_path, total, length):
    padded = np.where(np.arange(8000) < length, LEVELS, 0)
    members = traces.dsl_members(RATE, {0: ("RX", padded)}, total=total)
    capture = read(write_zip(tmp_path / "a.dsl", members))
    assert capture.end_s == length / RATE
    assert_edges(capture.only, traces.frame_edges_s())


def test_a_missing_block_is_named(tmp_path):
    members = traces.dsl_members(RATE, {0: ("RX", LEVELS)})
    del members["L-0/3"]
    with pytest.raises(CanwireError, match="'L-0/3' is missing"):
        read(write_zip(tmp_path / "a.dsl", members))
