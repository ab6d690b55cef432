"""Every text format, as people and their programs save it, and as accidents leave it."""

import gzip

import pytest

from canwire import CanwireError
from tests.readers.logs.samples import FRAMES, TEXTS

every_format = pytest.mark.parametrize("name", TEXTS)

SAVED = {
    "as it is": str.encode,
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a BOM": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n \n"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@every_format
@pytest.mark.parametrize("way", SAVED)
def test_the_same_frames_and_no_remark(read, name, way):
    log = read(SAVED[way](TEXTS[name]))
    assert (log.outline, log.remarks) == (FRAMES, [])


# JSON and base64 depend on case.
@pytest.mark.parametrize("name", sorted(set(TEXTS) - {"jsonl", "python-can"}))
@pytest.mark.parametrize("change", [str.upper, str.lower])
def test_letter_case(read, name, change):
    assert read(change(TEXTS[name])).outline == FRAMES


@pytest.mark.parametrize("name", ["candump", "console", "asc", "trc", "busmaster", "boat-unit"])
def test_tabs_for_spaces(read, name):
    assert read(TEXTS[name].replace(" ", "\t")).outline == FRAMES


@pytest.mark.parametrize("name", ["candump", "console", "asc", "trc", "ixxat"])
def test_decimal_commas(read, name):
    lines = TEXTS[name].splitlines(keepends=True)
    text = "".join(lines[:-3]) + "".join(lines[-3:]).replace(".", ",")
    assert read(text).outline == FRAMES


@pytest.mark.parametrize("name", ["savvycan", "python-can"])
@pytest.mark.parametrize("separator", ";\t")
def test_tables_from_a_german_spreadsheet(read, name, separator):
    text = TEXTS[name].replace(",", separator).replace(".", ",") + separator * 6 + "\n"
    log = read(text.replace("false", "FALSCH").replace("true", "WAHR"))
    assert (log.outline, log.remarks) == (FRAMES, [])


@every_format
def test_title_rows(read, name):
    log = read("2023 Prüfstand 3\n\n" + TEXTS[name])
    assert log.outline == FRAMES
    assert "1 line could not be read; the first is line 1: '2023 Prüfstand 3'" in log.remarks[0]


@every_format
def test_unreadable_lines_are_counted_and_the_first_shown(read, name):
    *lines, last = TEXTS[name].splitlines(keepends=True)
    log = read("".join(lines) + "what \x1b[2J?\n%%%\n" + last)
    assert log.outline == FRAMES
    (remark,) = log.remarks
    assert f"2 lines could not be read; the first is line {len(lines) + 1}: 'what \\x1b" in remark


@every_format
def test_a_missing_last_line_end_loses_nothing(read, name):
    assert read(TEXTS[name].rstrip()).outline == FRAMES


@every_format
def test_a_cut_anywhere_in_the_last_record_invents_no_frame(read, name):
    last = TEXTS[name].splitlines()[-1]
    for length in range(len(last) - len(last.lstrip(' "')) + 1, len(last)):
        log = read(TEXTS[name] + last[:length])
        assert log.outline == FRAMES, last[:length]
        assert "cut off" in log.remarks[0]


@every_format
def test_zeros_after_a_power_cut(read, name):
    log = read(TEXTS[name].encode() + bytes(3 << 20))
    assert log.outline == FRAMES
    assert "cut off" in log.remarks[0]


def test_a_doubtful_last_frame_is_kept_with_a_warning(read):
    log = read("(1.0) can0 100#11\n(2.0) can0 200#2233")
    assert len(log.frames) == 2
    assert "line 2: no line end, so this frame may lack data" in log.remarks[0]


def test_no_record_at_all_is_an_error(read):
    with pytest.raises(CanwireError, match=r"log.txt, line 1: no record could be read.*'hello'"):
        read("hello\n" * 20_000, format="candump")


@pytest.mark.parametrize("name", ["candump", "console", "asc", "trc", "busmaster", "boat-unit"])
@pytest.mark.parametrize(
    "note", [" # door", "\t<-- 2 bad ones", " be careful", "   added 10 ms later"]
)
def test_a_note_after_a_frame_loses_nothing(read, name, note):
    *lines, last = TEXTS[name].splitlines(keepends=True)
    log = read("".join(lines) + last.rstrip() + note + "\n")
    assert (log.outline, log.remarks) == (FRAMES, [])


def test_candump_keeps_a_note_as_a_comment_and_a_second_frame_is_none(read):
    log = read("(1.0) can0 100#11 <-- door\n(2.0) can0 100#11 (2.1) can0 200#22\n")
    assert [frame.comments for frame in log.frames] == [("door",)]
    assert "1 line could not be read" in log.remarks[0]
