import gzip
import subprocess
import tomllib
from importlib.metadata import entry_points

import can
import pytest

from tests.readers.logs.samples import load
from tests.support import ROOT, missing, real, tool

MESSAGES = [
    can.Message(1_700_000_000.000001, 0x123, False, data=b"\1\2", channel="can0"),
    can.Message(1_700_000_000.5, 0x12, True, is_remote_frame=True, dlc=4, channel="can1"),
    can.Message(
        1_700_000_001, 5, False, data=bytes(64), is_fd=True, bitrate_switch=True, channel="can0"
    ),
    can.Message(1_700_000_002, 0x20, False, is_error_frame=True, data=bytes(8), channel="can0"),
]


@pytest.fixture(autouse=True)
def installed():
    if not entry_points(group="can.io.message_writer", name=".pcapng"):
        missing("needs canwire to be installed, for its entry points")


def test_every_declared_entry_point_loads():
    groups = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["entry-points"]
    for group, base in (("reader", "MessageReader"), ("writer", "MessageWriter")):
        for suffix in groups[f"can.io.message_{group}"]:
            (plugin,) = entry_points(group=f"can.io.message_{group}", name=suffix)
            assert issubclass(plugin.load(), getattr(can.io.generic, base))


def test_log_reader_decodes_a_logic_capture():
    (path,) = real("sigrok").glob("can_fd_std_brs_8.sr")
    (message,) = can.LogReader(path)
    assert (message.arbitration_id, message.data) == (0x42, bytes(range(8)))
    assert message.is_fd and message.bitrate_switch and not message.is_extended_id


@pytest.mark.parametrize("name", ["out.pcapng", "out.pcapng.gz"])
def test_logger_and_reader_round_trip(tmp_path, name):
    with can.Logger(tmp_path / name) as logger:
        for message in MESSAGES:
            logger(message)
    with can.LogReader(tmp_path / name) as reader:
        assert all(a.equals(b, timestamp_delta=1e-7) for a, b in zip(reader, MESSAGES, strict=True))
    command = [tool("tshark"), "-r", tmp_path / name, "-Tfields", "-eframe.interface_name"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert output.split() == ["can0", "can1", "can0", "can0"]


def test_append_and_options(tmp_path):
    for message in MESSAGES[:2]:
        with can.Logger(tmp_path / "out.pcapng", append=True) as logger:
            logger(message)
    assert len(load(tmp_path / "out.pcapng").frames) == 2
    (message,) = can.LogReader(tmp_path / "out.pcapng", bus="can1", unrelated=1)
    assert message.arbitration_id == 0x12


def test_an_impossible_message_does_not_end_a_recording(tmp_path, caplog):
    with can.Logger(tmp_path / "out.pcapng.gz") as logger:
        logger(can.Message(data=bytes(65)))
        logger(MESSAGES[0])
    assert gzip.decompress((tmp_path / "out.pcapng.gz").read_bytes())
    assert len(load(tmp_path / "out.pcapng.gz").frames) == 1
    assert "left out a message" in caplog.text


def test_canwire_reads_the_formats_of_other_plugins(tmp_path, monkeypatch):
    info = tmp_path / "other-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: other\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[can.io.message_reader]\n.other = can:CSVReader\n")
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "in.other").write_text("its own header\n1.5,0x12,0,0,0,1,BQ==\n")
    assert load(tmp_path / "in.other").outline == [(0, 0x12, False, "05")]
