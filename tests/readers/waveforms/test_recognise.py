from contextlib import closing

import can
import pytest

from canwire.options import Options
from canwire.readers.source import Source
from canwire.readers.waveforms import FORMATS
from tests.support import real, real_names

LOGS = [
    name
    for folder in ("logs", "log-cases", "canopen", "signals")
    for name in real_names(f"{folder}/**/*.*")
]


def claims(path):
    with closing(Source(path, Options(samplerate=24e6), print)) as source:
        source.read_head()
        return [known.name for known in FORMATS if known.recognise(source)]


@pytest.mark.parametrize("name", LOGS)
def test_no_real_log_is_taken_for_a_waveform(name):
    assert claims(real(name)) == []


@pytest.mark.parametrize("suffix", ["csv", "asc", "log", "trc", "blf", "txt", "csv.gz"])
@pytest.mark.parametrize("data", [b"", b"\x01\x00"])
def test_nothing_that_python_can_writes_is_taken_for_a_waveform(tmp_path, suffix, data):
    with can.Logger(path := tmp_path / f"a.{suffix}") as logger:
        for number in range(50):
            logger(can.Message(timestamp=number / 8, arbitration_id=1, data=data))
    assert claims(path) == []


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("Time Stamp,ID,Extended,Bus,LEN,D1\n", "{},123,0,0,1,10"),
        ("Time [s];Identifier;Data\n", "0.{};385;1"),
        ("", "0.{} 181 2 10 20"),
        ("", "0.{},080,1,01"),
    ],
)
def test_tables_of_frames_in_digits_only(tmp_path, heading, row):
    (tmp_path / "a.csv").write_text(heading + "\n".join(map(row.format, range(100, 200))))
    assert claims(tmp_path / "a.csv") == []
