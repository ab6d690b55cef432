"""`convert` with many files, and the names of its outputs."""

import gzip
import os
import signal
import sys
import time
from functools import partial
from pathlib import Path

import pytest

from canwire.cli.batch import for_each_file
from canwire.errors import CanwireError
from tests.support import ROOT, run_canwire

LOG = "(1.000000) can0 123#11\n(1.100000) can0 124#22\n"


@pytest.fixture
def convert(tmp_path):
    (tmp_path / "a.log").write_text(LOG)
    (tmp_path / "b.log.gz").write_bytes(gzip.compress(LOG.encode()))
    return partial(run_canwire, "convert", cwd=tmp_path)


def names(folder):
    return sorted(os.listdir(folder))


def test_one_bad_file_does_not_stop_the_rest(convert, tmp_path):
    (tmp_path / "bad.log").write_text("no log at all\n")
    capture = ROOT / "captures" / "faults.sr"
    done = convert("bad.log", "a.log", "gone.sr", capture, "b.log.gz", "-o", "new/out")
    assert done.returncode == 2
    assert names(tmp_path / "new/out") == ["a.pcapng", "b.pcapng", "faults.pcapng"]
    assert "canwire: bad.log: " in done.stderr
    assert "canwire: gone.sr: cannot open" in done.stderr
    assert done.stderr.endswith("2 of 5 files could not be converted\n")
    convert(capture, "-o", "alone.pcapng")
    alone = (tmp_path / "alone.pcapng").read_bytes()
    assert (tmp_path / "new/out/faults.pcapng").read_bytes() == alone


@pytest.mark.parametrize(
    ("arguments", "made"),
    [
        (["b.log.gz"], ["b.pcapng"]),
        (["a.log", "b.log.gz", "--to", "asc"], ["a.asc", "b.asc"]),
        (["a.log", "--to", ".jsonl.gz", "-o", "out"], ["out/a.jsonl.gz"]),
        (["a.log", "-o", "out/"], ["out/a.pcapng"]),
        (["a.log", "a.log"], ["a.pcapng"]),
    ],
)
def test_names_of_outputs(convert, tmp_path, arguments, made):
    assert convert(*arguments).returncode == 0
    files = [str(path.relative_to(tmp_path)) for path in tmp_path.rglob("*") if path.is_file()]
    assert sorted(files) == sorted(["a.log", "b.log.gz", *made])


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (["c.pcapng"], "give -o another name"),
        (["a.log", "-o", "./a.log"], "give -o another name"),
        (["a.log", "-o", "link.log"], "give -o another name"),
        (["-", "-o", "a.log"], "give -o another name"),
        (["-"], "with -o OUT.pcapng"),
        (["a.log", "other/a.sr", "-o", "out"], "would both give out/a.pcapng"),
        (["a.log", "link.log", "--to", "log", "-o", "."], "would both give"),
        (["a.log", "b.log.gz", "-o", "all.pcapng"], "need a folder"),
        (["a.log", "b.log.gz", "-o", "a.log/out"], "cannot make this folder"),
        (["a.log", "--to", "doc"], "choose from .pcapng"),
        (["a.log", "--to", "asc", "-o", "x.blf"], "leave out --to"),
    ],
)
def test_refusals_touch_nothing(convert, tmp_path, arguments, remedy):
    (tmp_path / "c.pcapng").write_text(LOG)
    (tmp_path / "link.log").symlink_to("a.log")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with (tmp_path / "a.log").open() as piped:
        done = convert(*arguments, stdin=piped)
    assert (done.returncode, done.stderr.count("\n"), remedy in done.stderr) == (2, 1, True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_fail_on_looks_at_every_file(convert):
    capture = ROOT / "captures" / "faults.sr"
    assert convert("a.log", capture, "-o", "out", "--fail-on", "error").returncode == 1


def test_one_file_needs_no_second_process(convert):
    done = convert("a.log", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert "canwire.capture" in done.stderr
    assert "multiprocessing" not in done.stderr


def fickle(path):
    if path == "killed":
        os.kill(os.getpid(), signal.SIGKILL)
    return 1 / len(path.removeprefix("broken"))


def test_a_crash_or_a_bug_costs_one_file():
    results = list(for_each_file(fickle, ["a", "killed", "broken", "bb"], jobs=1))
    failures = sorted(str(result) for result in results if isinstance(result, CanwireError))
    assert [text.split(":")[0] for text in failures] == ["broken", "killed"]
    assert {1, 0.5} < set(results)


def meet(path):
    Path(path).touch()
    for _ in range(1000):
        if len(os.listdir(Path(path).parent)) == 2:
            return os.getpid()
        time.sleep(0.02)
    sys.exit()


def test_files_are_worked_on_at_the_same_time(tmp_path):
    pids = list(for_each_file(meet, [str(tmp_path / name) for name in "ab"], jobs=2))
    assert len({pid for pid in pids if isinstance(pid, int)}) == 2
