"""The logic channels of sigrok sessions."""

import subprocess
import zipfile

import pytest

import canwire
from tests.support import ROOT, tool

BUNDLED = ROOT / "captures" / "canfd.sr"


def ids(path, **options):
    return [(event.time_ns, event.id) for event in canwire.read(path, **options)]


def rewrite(path, *, unitsize=1, bit=0, chunks=0, rate="40 MHz", version="2", leave_out=""):
    with zipfile.ZipFile(BUNDLED) as archive:
        samples = archive.read("logic-1-1")
    data = b"".join((sample << bit).to_bytes(unitsize, "little") for sample in samples)
    members = {"version": version}
    members["metadata"] = (
        f"[global]\n[device 1]\ncapturefile = logic-1\nunitsize = {unitsize}\n"
        + (f"samplerate = {rate}\n" if rate else "")
        + f"probe{bit + 1} = 100% CAN\n"
    )
    size = len(data) // max(chunks, 1) + 1
    pieces = {f"logic-1-{n + 1}": data[n * size :][:size] for n in reversed(range(chunks))}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (members | (pieces or {"logic-1": data})).items():
            if name != leave_out:
                archive.writestr(name, content)
    return path


@pytest.mark.parametrize(
    "form",
    [
        {"version": "1"},
        {"chunks": 12},
        {"unitsize": 2, "bit": 9},
        {"unitsize": 3, "bit": 23, "chunks": 11},
        {"unitsize": 8, "bit": 40},
        {"rate": "0.04 GHz"},
    ],
    ids=str,
)
def test_every_layout_gives_the_same_frames(tmp_path, form):
    assert ids(rewrite(tmp_path / "a.sr", **form)) == ids(BUNDLED) != []


def test_what_sigrok_itself_writes(tmp_path):
    subprocess.run([tool("sigrok-cli"), "-i", BUNDLED, "-o", tmp_path / "a.sr"], check=True)
    assert ids(tmp_path / "a.sr") == ids(BUNDLED)


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ({"rate": None}, "--samplerate"),
        ({"version": "3"}, "version '3'"),
        ({"chunks": 3, "leave_out": "logic-1-2"}, "'logic-1-2' is missing"),
        ({"leave_out": "logic-1"}, "no samples"),
    ],
)
def test_what_is_wrong_is_named(tmp_path, form, words):
    with pytest.raises(canwire.CanwireError, match=words):
        ids(rewrite(tmp_path / "a.sr", **form))


def test_a_missing_sample_rate_can_be_given(tmp_path):
    assert ids(rewrite(tmp_path / "a.sr", rate=None), samplerate="40M") == ids(BUNDLED)
