import json
import os
from dataclasses import replace

import pytest

from canwire.hosts import PARTS, folders, sigrok
from canwire.hosts.installation import Installation
from canwire.hosts.part import Part
from tests.hosts.home import listing
from tests.support import run_canwire

DECODERS = ".local/share/libsigrokdecode/decoders"


def part(files, **keywords):
    return Part(name="p", title="P", folder=None, files=lambda: files, prove=None, **keywords)


def test_install_repeats_and_undoes(home):
    assert run_canwire("install").stdout.count("installed:") == len(PARTS)
    for name in (
        f"{DECODERS}/canwire_can/pd.py",
        f"{DECODERS}/canwire_canopen/profiles/cia402.py",
        ".local/lib/wireshark/plugins/canwire.lua",
        ".config/wireshark/profiles/canwire/colorfilters",
    ):
        assert (home / name).is_file()
    assert run_canwire("install").stdout.count("up to date:") == len(PARTS)
    assert run_canwire("install", "--uninstall").stdout.count("removed:") == len(PARTS)
    assert listing(home) == []
    again = run_canwire("install", "--uninstall")
    assert (again.returncode, again.stdout.count("not installed:")) == (0, len(PARTS))


def test_dest_gets_the_decoders_alone_and_keeps_its_own(home, tmp_path):
    dest = tmp_path / "DS View" / "decoders"
    (dest / "uart").mkdir(parents=True)
    (dest / "uart" / "pd.py").touch()
    run_canwire("install", "--dest", dest)
    assert sorted(os.listdir(dest)) == ["canwire_can", "canwire_canopen", "uart"]
    assert listing(home) == []
    (dest / "canwire_can" / "notes.txt").touch()
    run_canwire("install", "--dest", dest, "--uninstall")
    assert listing(dest) == ["canwire_can", "canwire_can/notes.txt", "uart", "uart/pd.py"]


def test_only_source_files_are_copied(tmp_path):
    for name in ("pd.py", "bits.cpython-311-x86_64-linux-gnu.so", "bits.pyd", "bits.pxd", "bits.c"):
        (tmp_path / name).touch()
    package = type("Package", (), {"__path__": [str(tmp_path)]})
    assert list(sigrok._decoder(package, "", None).files()) == ["pd.py"]


def test_an_upgrade_removes_stale_files_and_their_byte_code(tmp_path):
    Installation(part({"a.py": b"1", "old/b.py": b"1"}), tmp_path).install()
    (tmp_path / "old/__pycache__").mkdir()
    (tmp_path / "old/__pycache__/b.cpython-34.pyc").touch()
    (tmp_path / "mine.py").touch()
    newer = Installation(part({"a.py": b"2"}), tmp_path)
    assert newer.outdated() == ["a.py", "old/b.py"]
    assert newer.install() == "updated"
    assert listing(tmp_path) == [".p-receipt.json", "a.py", "mine.py"]
    assert (tmp_path / "a.py").read_bytes() == b"2"


def test_changed_settings_are_kept_until_forced(tmp_path):
    old = part({"a": b"1", "b": b"1", "recent": b"1"}, editable=True, volatile={"recent"})
    new = replace(old, files=lambda: dict.fromkeys(old.files(), b"2"))
    Installation(old, tmp_path).install()
    for name in ("a", "recent"):
        (tmp_path / name).write_bytes(b"mine")
    upgrade = Installation(new, tmp_path)
    upgrade.install()
    assert (upgrade.kept, upgrade.outdated()) == (["a"], [])
    assert [(tmp_path / name).read_bytes() for name in old.files()] == [b"mine", b"2", b"mine"]
    assert Installation(new, tmp_path).uninstall() == "partly removed"
    assert listing(tmp_path) == [".p-receipt.json", "a"]
    Installation(new, tmp_path).install(force=True)
    assert (tmp_path / "a").read_bytes() == b"2"


def test_a_copy_made_by_hand_is_not_removed(tmp_path):
    (tmp_path / "a.py").write_bytes(b"1")
    assert Installation(part({"a.py": b"1"}), tmp_path).uninstall().startswith("left")
    assert listing(tmp_path) == ["a.py"]


def test_a_link_to_the_package_is_left_alone(tmp_path):
    source = tmp_path / "source"
    source.mkdir()
    (source / "a.py").write_bytes(b"1")
    (tmp_path / "link").symlink_to(source)
    linked = Installation(part({"a.py": b"1"}, source=source), tmp_path / "link")
    assert linked.install() == "in place"
    linked.uninstall()
    assert listing(source) == ["a.py"]


@pytest.mark.parametrize("receipt", ["", "[]", json.dumps({"files": {"../other": ""}})])
def test_a_damaged_receipt_harms_nothing(tmp_path, receipt):
    (tmp_path / "other").touch()
    (tmp_path / "p").mkdir()
    (tmp_path / "p" / ".p-receipt.json").write_text(receipt)
    assert Installation(part({"a": b"1"}), tmp_path / "p").install() == "installed"
    assert listing(tmp_path) == ["other", "p", "p/.p-receipt.json", "p/a"]


def test_a_part_can_be_executable(tmp_path):
    Installation(part({"run": b""}, executable=True), tmp_path).install()
    assert os.access(tmp_path / "run", os.X_OK)


def test_a_dest_that_is_a_file_is_explained(home):
    (home / "file").touch()
    done = run_canwire("install", "--dest", home / "file")
    assert done.returncode == 2
    assert "check that the path names a folder" in done.stderr
    assert "Traceback" not in done.stderr


def test_folders_on_windows(home, monkeypatch):
    monkeypatch.setattr(folders, "is_windows", lambda: True)
    monkeypatch.setenv("LOCALAPPDATA", str(home / "L"))
    monkeypatch.setenv("APPDATA", str(home / "R"))
    assert [each.folder().relative_to(home).as_posix() for each in PARTS[:4]] == [
        "L/libsigrokdecode/decoders/canwire_can",
        "L/libsigrokdecode/decoders/canwire_canopen",
        "R/Wireshark/plugins",
        "R/Wireshark/profiles/canwire",
    ]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [(["a.zip", "--uninstall"], "leave out"), (["a"], "with .zip"), (["no/a.zip"], "the folder")],
)
def test_a_zip_that_cannot_be_meant_is_refused(home, arguments, said):
    done = run_canwire("install", "--zip", *arguments, cwd=home)
    assert (done.returncode, said in done.stderr, listing(home)) == (2, True, [])
