import gzip
import struct

import can
import pytest

from canwire import CanwireError
from canwire.readers.logs import blf as blf_reader
from canwire.readers.logs import python_can
from tests.readers.logs.binaries import blf, blf_message, blf_object
from tests.readers.logs.samples import fields_of, load
from tests.support import real, run_canwire

MESSAGES = b"".join(blf_message(n * 1001, n, bytes([n])) for n in range(100))


@pytest.mark.parametrize("level", [0, 6])
@pytest.mark.parametrize("container_bytes", [7, 50, 10_000])
def test_objects_may_span_containers(read, level, container_bytes):
    log = read(blf(MESSAGES, container_bytes, level))
    assert log.outline == [(n * 1001, n, False, f"{n:02x}") for n in range(100)]
    assert (log.times_ns[0], log.remarks) == (1_700_000_000 * 10**9, [])


@pytest.mark.parametrize(("level", "at_least"), [(0, 99), (6, 90)])
def test_a_cut_off_container_yields_what_it_has(read, level, at_least):
    log = read(blf(MESSAGES, 10_000, level)[:-20])
    assert at_least <= len(log.frames) < 100
    assert "cut off" in log.remarks[0]


def test_errors_and_other_buses(read):
    extended = struct.pack("<HHIB11xH10x", 2, 0, 1, 0x78, 0)
    fd = struct.pack("<4BHH36x", 3, 0, 0, 0, 2, 4 << 6)
    objects = [(2, b"\1\0\0\0"), (3, b"\1\0\0\0"), (73, extended), (104, fd), (57, bytes(8))]
    log = read(blf(b"".join(blf_object(number, 0, content) for number, content in objects)))
    assert [(finding.bus, finding.kind) for finding in log.events] == [
        ("1", "error-frame"),
        ("1", "overload-frame"),
        ("2", "form-error"),
        ("3", "crc-error"),
    ]
    assert "left out 1 object" in log.remarks[0]


def test_limits(read, monkeypatch):
    with pytest.raises(CanwireError, match="claims 4,294,967,295 bytes"):
        read(blf(b"") + struct.pack("<4sHHII", b"LOBJ", 16, 1, 2**32 - 1, 10))
    monkeypatch.setattr(blf_reader, "LARGEST_OBJECT_BYTES", 2000)
    with pytest.raises(CanwireError, match="unpacks to more than"):
        read(blf(MESSAGES, 10_000))


@pytest.mark.parametrize("suffix", [".db", ".mf4", ".asc", ".blf", ".trc", ".csv", ".log"])
def test_what_python_can_writes(tmp_path, read, suffix):
    path = tmp_path / f"theirs{suffix}"
    with can.Logger(path) as writer:
        for number in range(3):
            timestamp = 1_700_000_000.005 + number / 4
            writer(can.Message(timestamp, 0x10 + number, number == 1, data=[number] * 8, channel=0))
    for log in load(path), read(gzip.compress(path.read_bytes())):
        assert [fields_of(frame, "id", "extended", "data") for frame in log.events] == [
            (0x10 + number, number == 1, bytes([number] * 8)) for number in range(3)
        ]
        assert log.outline[-1][0] == pytest.approx(500_000_000, abs=1000)


@pytest.mark.parametrize("size", [300, 5000])
def test_damaged_mf4_gives_one_line(tmp_path, size):
    (tmp_path / "in.mf4").write_bytes(real("signals/FCBF0606.MF4").read_bytes()[:size])
    done = run_canwire("decode", tmp_path / "in.mf4")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "python-can cannot read it" in done.stderr


def test_mf4_without_its_extra(monkeypatch):
    monkeypatch.setattr(python_can, "find_spec", lambda name: None)
    with pytest.raises(CanwireError, match=r"pip install 'canwire\[mf4\]'"):
        load(real("signals/FCBF0606.MF4"))
