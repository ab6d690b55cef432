import gzip
import struct
import sys

import numpy as np
import pytest

from canwire.errors import CanwireError
from tests.readers.waveforms import traces
from tests.support import real

RATE = 10e6
EDGES_S = traces.frame_edges_s()
DOMINANCE = traces.dominance_at(np.arange(2200) / RATE, EDGES_S)
KEYSIGHT_FRAME = (0x0296A95D, bytes.fromhex("6080002040"))


def test_a_real_keysight_file(tmp_path):
    path = real("formats/keysight_can.bin")
    assert traces.frames(path) == [KEYSIGHT_FRAME]
    assert traces.read(path).samplerate == 2e6
    (packed := tmp_path / "any name.gz").write_bytes(gzip.compress(path.read_bytes()))
    assert traces.frames(packed) == [KEYSIGHT_FRAME]


def test_a_real_rigol_file():
    capture = traces.read(real("formats/rigol_DS1054Z-A.wfm"))
    assert list(capture.edges_s) == ["CH1", "CH2", "CH3", "CH4"]
    assert capture.samplerate == 250e6  # what its data sheet gives for four channels


def test_two_channels_become_a_pair(tmp_path):
    (path := tmp_path / "a.bin").write_bytes(
        traces.keysight(RATE, 2.5 + DOMINANCE, 2.5 - DOMINANCE)
    )
    assert list(traces.read(path).edges_s) == ["CH1-CH2"]
    assert traces.frames(path) == [traces.FRAME]


def test_tektronix_isf(tmp_path):
    codes = np.rint(DOMINANCE * 100).astype("i1").tobytes()
    header = (
        ":WFMPRE:BYT_NR 1;BIT_NR 8;ENCDG BIN;BN_FMT RI;BYT_OR MSB;NR_PT 2200;PT_FMT Y;"
        'WFID "Ch1, DC coupling";XUNIT "s";XINCR 100.0E-9;XZERO -20.0E-6;PT_OFF 0;YUNIT "V";'
        "YMULT 10.0E-3;YOFF 0;YZERO 2.5;:CURVE #42200"
    )
    (path := tmp_path / "tek0000CH1.isf").write_bytes(header.encode() + codes)
    assert traces.frames(path) == [traces.FRAME]


def test_siglent_which_has_no_mark(tmp_path):
    header = bytearray(0x800)
    struct.pack_into("<I", header, 0, 1)  # CH1 is on
    for channel in range(4):
        struct.pack_into("<dII", header, 0x10 + 16 * channel, 1, 8, 0)  # volts a division
        struct.pack_into("<dII", header, 0x50 + 16 * channel, 0, 8, 0)  # offset
    struct.pack_into("<dIIdIIIdII", header, 0xD4, 20, 6, 14, 0, 8, 14, 2200, 10, 10, 15)
    codes = np.rint(190 + DOMINANCE * 25).astype("u1").tobytes()
    (path := tmp_path / "SDS00001.bin").write_bytes(header + codes)
    assert traces.frames(path) == [traces.FRAME]


def test_a_cut_file_is_named(tmp_path):
    (path := tmp_path / "a.bin").write_bytes(traces.keysight(RATE, DOMINANCE)[:900])
    with pytest.raises(
        CanwireError, match=r"Keysight oscilloscope file: it is cut off; save .* CSV"
    ):
        traces.read(path)


def test_without_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "RigolWFM", None)
    (path := tmp_path / "a.bin").write_bytes(traces.keysight(RATE, DOMINANCE))
    with pytest.raises(CanwireError, match=r"Keysight .* pip install 'canwire\[scopes\]'"):
        traces.read(path)
