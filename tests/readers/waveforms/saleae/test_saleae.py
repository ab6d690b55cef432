import json
import struct

import numpy as np
import pytest

from canwire.errors import CanwireError
from tests.readers.waveforms import traces
from tests.readers.waveforms.traces import FRAME, assert_edges, frames, read, write_zip
from tests.support import real, run_canwire

RATE = 50e6
EDGES = np.rint(traces.frame_edges_s() * RATE).astype(int)
CAP1 = "formats/saleae_cap1/"


def sal(tmp_path, member, meta="{}"):
    return write_zip(tmp_path / "a.sal", {"digital-3.bin": member, "meta.json": meta})


def export(tmp_path, *arguments):
    path = tmp_path / "digital_2.bin"
    path.write_bytes(traces.saleae_export(*arguments))
    return path


@pytest.mark.parametrize(
    "name", ["digital.csv", "digital_isotimestamps.csv", "digital_0.bin", "digital_1.bin"]
)
def test_a_capture_and_its_exports_give_the_same_edges(name):
    capture, exported = read(real(CAP1 + "cap1.sal")), read(real(CAP1 + name))
    assert [len(edges) for edges in capture.edges_s.values()] == [926, 927]
    for channel, edges_s in exported.edges_s.items():
        assert_edges(edges_s, capture.edges_s[channel])
    assert exported.samplerate == capture.samplerate == 50e6


def test_the_capture_and_iso_times_agree_on_the_wall_clock():
    for name in ("cap1.sal", "digital_isotimestamps.csv"):
        assert read(real(CAP1 + name)).waveform.start_ns == 1_656_096_668_852_112_100


def test_the_analog_exports_give_the_same_edges():
    binary, table = read(real(CAP1 + "analog_1_ds4.bin")), read(real(CAP1 + "analog_ds4.csv"))
    assert len(binary.only) > 100
    assert binary.samplerate == table.samplerate == 156_250
    assert_edges(binary.edges_s["Channel 1"], table.edges_s["Channel 1"], 0.5 / 156_250)


def test_a_trimmed_capture_has_the_span_that_logic_shows():
    capture = read(real("formats/saleae_usb_pd.sal"))
    assert capture.end_s == pytest.approx(0.20755952 - 0.14640352, abs=1e-9)
    assert capture.waveform.start_ns == 1_593_048_143_328_651_000 + 146_403_520
    # USB PD is biphase mark code at 300 kbit/s, so pulses last half a bit or a whole one.
    half_bits = np.diff(capture.only[capture.only > 0]) * 600e3
    assert set(np.rint(half_bits[half_bits < 3])) == {1, 2}


@pytest.mark.parametrize("version", [1, 2, 3])
def test_every_member_version_with_a_block_that_begins_on_an_edge(tmp_path, version):
    bounds = [0, 1000, EDGES[4], EDGES[9] + 1, 3_000_000]
    path = sal(tmp_path, traces.sal_member(version, RATE, EDGES, bounds))
    assert_edges(read(path).edges_s["Channel 3"], EDGES / RATE)
    assert frames(path) == [FRAME]


def test_the_published_run_codes(tmp_path):
    header = traces.sal_member(3, RATE, [], [0, 1])[:51]
    runs = bytes.fromhex("4122 4503 7a39 419220 05")
    member = header + struct.pack("<QQHQ", 0, 27016, 1, len(runs)) + runs
    assert_edges(read(sal(tmp_path, member)).only * RATE, np.cumsum([163, 644, 7482, 18721]), 1e-6)


def test_trimming_in_a_low_pulse(tmp_path):
    kept = (EDGES[2] + 7, EDGES[6])
    capture = read(sal(tmp_path, traces.sal_member(2, RATE, EDGES, [0, 500, 99_000], kept)))
    assert_edges(capture.only, [0, *(EDGES[3:7] - kept[0]) / RATE])


@pytest.mark.parametrize(
    "row", [{"type": "Digital", "index": 3}, {"channel": {"type": "Digital", "deviceChannel": 3}}]
)
def test_channels_keep_their_names(tmp_path, row):
    meta = json.dumps({"data": {"rowsSettings": [{"name": "CAN RX", **row}]}})
    member = traces.sal_member(3, RATE, EDGES, [0, 99_000])
    assert list(read(sal(tmp_path, member, meta)).edges_s) == ["CAN RX"]


def test_unknown_versions_and_wild_sizes_are_refused(tmp_path):
    member = traces.sal_member(3, RATE, EDGES, [0, 99_000])
    with pytest.raises(CanwireError, match=r"version 9.*Export"):
        read(sal(tmp_path, member[:8] + b"\x09" + member[9:]))
    with pytest.raises(CanwireError, match="impossible 1,099,511,627,776 bytes"):
        read(sal(tmp_path, member[:69] + struct.pack("<Q", 1 << 40) + member[77:]))
    with pytest.raises(CanwireError, match="analog ones need exporting"):
        read(write_zip(tmp_path / "b.sal", {"meta.json": "{}", "analog-0.bin": ""}))


@pytest.mark.parametrize(("version", "fields"), [(0, (1, -1e-3, 0)), (1, (1, RATE, -1e-3, 0))])
def test_digital_exports_with_negative_times(tmp_path, version, fields):
    path = export(tmp_path, version, 0, [(fields, EDGES / RATE - 1e-3)])
    assert_edges(read(path).edges_s["Channel 2"], EDGES / RATE)
    assert frames(path) == [FRAME]


def test_parts_of_an_export_have_a_gap_between_them(tmp_path):
    parts = [((1, RATE, at, at + 1e-3), EDGES / RATE + at) for at in (0, 5)]
    path = export(tmp_path, 1, 0, parts)
    assert read(path).gaps_s == [(1e-3, 5)]
    assert frames(path) == [FRAME, FRAME]


@pytest.mark.parametrize("version", [0, 1])
def test_analog_exports(tmp_path, version):
    volts = 2.5 + traces.dominance_at(np.arange(3000) / 12.5e6, traces.frame_edges_s())
    parts = (
        [((at, 0, 50e6, 4), volts) for at in (-1, 2)] if version else [((-1, 50_000_000, 4), volts)]
    )
    path = export(tmp_path, version, 1, parts)
    assert frames(path) == [FRAME] * len(parts)
    assert len(read(path).gaps_s) == version
    with path.open("rb") as file:
        assert run_canwire("decode", "-", "--json", stdin=file).stdout.count("0102ff00") == len(
            parts
        )


def test_a_cut_off_export_gives_the_rest_and_says_so(tmp_path):
    path = export(tmp_path, 0, 0, [((1, 0, 1), EDGES / RATE)])
    path.write_bytes(path.read_bytes()[:-11])
    capture = read(path)
    assert_edges(capture.only, EDGES[:-2] / RATE)
    assert ["cut off" in remark for remark in capture.remarks] == [True]
