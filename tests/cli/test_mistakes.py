"""What a hurried user types, and what canwire answers."""

import lzma
import os
from pathlib import Path

import pytest

from canwire.cli.main import main
from tests.readers.waveforms.traces import write_zip
from tests.support import json_lines, run_canwire

LOG = "(1.000000) can0 123#11\n(2.000000) can1 456#22\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("a.log").write_text(LOG)

    def run(line):
        with pytest.raises(SystemExit) as ending:
            main(line.split())
        return ending.value.code, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("a.log", "canwire analyze a.log"),
        ("analyse a.log", "choose from decode, convert, analyze"),
        ("decode a.log --sync-period 20ms", "an option of analyze, monitor"),
        ("decode a.log --samplerate 24", "like 24M"),
        ("decode a.log --channel can7", "choose from can0, can1"),
        ("convert a.log b.asc", "put -o before it"),
        ("analyze a.log -o a.log", "replace its own input"),
        ("analyze a.log -o b.pcapng --html ./b.pcapng", "two outputs"),
    ],
)
def test_misuse_names_its_remedy_and_writes_nothing(run, line, remedy):
    status, _, said = run(line)
    assert status == 2 and remedy in said and said.count("\n") == 1
    assert os.listdir() == ["a.log"] and Path("a.log").read_text() == LOG


@pytest.mark.parametrize(
    ("name", "content", "remedy"),
    [
        ("b.log.xz", lzma.compress(LOG.encode()), "packed with xz; unpack"),
        ("b.dbc", b'VERSION ""\n', "with --dbc"),
        ("b.eds", b"[FileInfo]\n", "with --eds"),
        ("b.log", b"\r\n\r\n", "only blank lines"),
        ("b.txt", b"\nSIOCGIFINDEX: No such device\n", "begins 'SIOCGIFINDEX: No such device'"),
    ],
    ids=["xz", "dbc", "eds", "blank", "text"],
)
def test_a_file_that_is_no_capture_is_named_for_what_it_is(run, name, content, remedy):
    Path(name).write_bytes(content)
    status, _, said = run(f"decode {name}")
    assert status == 2 and said.startswith(f"canwire: {name}: ") and remedy in said


def test_a_spreadsheet_is_to_be_saved_as_csv(run):
    write_zip("b.xlsx", {"xl/workbook.xml": ""})
    assert "save it as CSV" in run("decode b.xlsx")[2]


def test_the_channel_of_a_log_is_its_bus(run):
    assert [e["id"] for e in json_lines(run("decode a.log --channel can1 --json")[1])] == [0x456]
    assert json_lines(run("analyze a.log --channel can1 --json")[1])[-1]["frames"] == 1


def test_an_option_without_effect_is_pointed_out(run):
    status, _, said = run("decode a.log --columns id:dec --no-invert --timestamps absolute")
    assert status == 0 and said.endswith("has no use for --columns, --invert\n")


@pytest.mark.parametrize("descriptor", [1, 2])
def test_a_closed_stream_is_no_failure(run, descriptor):
    result = run_canwire(
        "decode", "a.log", "--json", "--invert", preexec_fn=lambda: os.close(descriptor)
    )
    assert result.returncode == 0
    assert len(json_lines(result.stdout)) == (2 if descriptor == 2 else 0)
