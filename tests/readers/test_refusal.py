import io
import random
import zipfile

import pytest

import canwire
from canwire.errors import CanwireError

NOISE = random.Random(1).randbytes(3000)


def zipped():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("content", "1")
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.kvdat", b'<?xml version="1.0"?>\n<settings>\n' + NOISE, "KingstVIS capture; in King"),
        ("a.psdata", NOISE, "PicoScope capture; in PicoScope, save it as CSV"),
        ("a.dwf3work", zipped(), "WaveForms workspace or acquisition; in WaveForms"),
        ("a.xlsx", zipped(), "spreadsheet; save it as CSV"),
        ("a.zip", zipped(), "a ZIP file, but no capture; unpack"),
        ("dump.vcd", bytes(7) + b"\x01\x49" + NOISE, "FST dump; convert it with GTKWave's fst2vcd"),
        ("wave", b"GHDLwave\n" + NOISE, "run GHDL again with --vcd"),
        ("a.raw", "Title: *\nDate: 1\nPlotname: T".encode("utf-16-le") + NOISE, "SPICE raw file"),
        ("a.bin", b"SPBXDS" + NOISE, "OWON"),
        ("A.KME50", NOISE, "Kvaser Memorator log; in Kvaser's converter"),
        ("a.vsb", b"icsbin\x04\x01" + NOISE, "Vehicle Spy"),
        ("a.sr", b"version https://git-lfs.github.com/spec/v1\noid sha256:1\nsize 9\n", "lfs pull"),
        ("a.csv", b"\n\n<!DOCTYPE html>\n<html>\n", "web page"),
        ("a.png", b"\x89PNG\r\n\x1a\n" + NOISE, "picture"),
        ("cut.csv", b"Time [s],A\n2024-02-29", "neither frames nor samples"),
        ("a.dat", NOISE, "binary data of no known format"),
        ("a.bin", NOISE, "--samplerate 24M"),
        ("a.txt", b"Dear\x1b[2J Sir,\n" + b"the bus is dead.\n" * 9, "begins 'Dear [2J Sir,'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_is_short_and_names_the_way_out(tmp_path, name, content, words):
    (path := tmp_path / name).write_bytes(content)
    with pytest.raises(CanwireError) as refusal:
        list(canwire.read(path))
    text = str(refusal.value).removeprefix(f"{path}: ")
    assert words in text
    assert len(text) < 200 and text.isascii() and text.isprintable() and "\\x" not in text


def test_a_suffix_does_not_overrule_the_content(tmp_path):
    (path := tmp_path / "a.can").write_text("(1.0) can0 123#01\n")
    assert [frame.id for frame in canwire.read(path)] == [0x123]
