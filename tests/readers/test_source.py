import gzip
import os
import threading
from contextlib import contextmanager

import pytest

from canwire import CanwireError
from canwire.capture import Capture
from canwire.options import Options, parse_options
from canwire.readers.source import LONGEST_LINE, Source
from tests.readers.logs import binaries
from tests.support import json_lines, run_canwire

LINES = [f"({number}.000000) can0 123#{number:08X}\n" for number in range(20_000)]


def opened(path, remarks=None, **options):
    source = Source(
        path, parse_options(Options, options), print if remarks is None else remarks.append
    )
    source.read_head()
    return source


@pytest.fixture
def lines_of(tmp_path):
    def lines_of(content, remarks=None, **options):
        (tmp_path / "in").write_bytes(content)
        source = opened(tmp_path / "in", remarks, **options)
        try:
            return list(source.lines())
        finally:
            source.close()

    return lines_of


@contextmanager
def pipe(folder):
    """The path of a named pipe, and its open writing end."""
    path = folder / "pipe"
    os.mkfifo(path)
    with open(os.open(path, os.O_RDWR), "wb", buffering=0) as writer:
        yield path, writer


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-32"])
def test_lines_across_pieces(lines_of, encoding):
    lines = [f"µ{number}\x0c\u2028\n" for number in range(60_000)]
    assert lines_of("".join(lines).replace("\n", "\r\n").encode(encoding)) == lines


def test_code_pages(lines_of):
    assert lines_of("5 µs\n".encode("cp1252")) == ["5 µs\n"]
    assert lines_of("5 µs\n".encode("cp850"), encoding="cp850") == ["5 µs\n"]
    assert lines_of("5 µs\n".encode("utf-16-le"), encoding="utf-16") == ["5 µs\n"]


def test_undecodable_utf_16_is_marked_and_not_misread(lines_of):
    content = "a\n".encode("utf-16") + b"\x31\xd8" + "b\n1".encode("utf-16-le") + b"2"
    assert lines_of(content) == ["a\n", "\ufffdb\n", "1\ufffd"]


def test_a_wrong_encoding_is_named(lines_of):
    with pytest.raises(CanwireError, match="check --encoding"):
        lines_of(b"hello there\n", encoding="idna")


def test_a_line_that_is_too_long(lines_of):
    with pytest.raises(CanwireError, match="line 2: a line of more than 1,048,576"):
        lines_of(b"a\n" + b"b" * (LONGEST_LINE + 1))


@pytest.mark.parametrize("count", [100, len(LINES)])
def test_cut_off_gzip(lines_of, count):
    remarks = []
    lines = lines_of(gzip.compress("".join(LINES[:count]).encode())[:-30], remarks)
    assert count * 0.8 < len(lines) < count
    assert lines[:-1] == LINES[: len(lines) - 1]
    assert ["gzip file is cut off" in remark for remark in remarks] == [True]


@pytest.mark.parametrize(
    "content", [b"\x1f\x8b\x08", gzip.compress(b"abc", mtime=0)[:10] + b"\xff" * 20]
)
def test_useless_gzip(lines_of, content):
    with pytest.raises(CanwireError, match="copy it again"):
        lines_of(content)


def test_cut_off_gzip_on_standard_input():
    content = gzip.compress("".join(LINES[:100]).encode())[:-4]
    done = run_canwire("decode", "-", "--json", input=content, text=False)
    assert (done.returncode, len(json_lines(done.stdout))) == (0, 100)
    assert b"standard input: the gzip file is cut off" in done.stderr


@pytest.mark.parametrize(
    ("header", "record"),
    [
        (b"", b"(1.000000) can0 123#11\n"),
        (b"# a comment\n", b"  can0  123   [1]  11\n"),
        (binaries.pcap(227, []), binaries.pcap(227, [bytes.fromhex("0000012301000000 11")])[24:]),
        (
            binaries.section() + binaries.interface(),
            binaries.packet(0, bytes.fromhex("0000012301000000 11")),
        ),
    ],
)
def test_a_live_pipe_yields_each_record_before_the_next_is_written(tmp_path, header, record):
    with pipe(tmp_path) as (path, writer):
        watchdog = threading.Timer(20, writer.close)  # ends the input, should a read wait for more
        watchdog.start()
        writer.write(header)
        threading.Timer(0.05, writer.write, [record]).start()
        try:
            with Capture(path, Options(), live=True) as capture:
                events = capture.received()
                for _ in range(3):
                    assert next(events).data == b"\x11"
                    writer.write(record)
        finally:
            watchdog.cancel()
