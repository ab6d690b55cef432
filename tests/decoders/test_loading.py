"""The real sigrok-cli lists both decoders, in whichever order it comes upon their folders."""

import os
import subprocess
import sys

import pytest

from tests.support import interpreted_copy, tool

BOTH = ("canwire_can", "canwire_canopen")
OTHER = """
import sigrokdecode as srd
class Decoder(srd.Decoder):
    api_version, id, name, longname, desc, license = 3, "other", "o", "o", "o", "mit"
    inputs, outputs, tags = ["logic"], [], ["Util"]
    def reset(self): pass
    def start(self): pass
    def decode(self): pass
"""


def sigrok(tmp_path, *arguments):
    """It loads from `first`, then from its own decoders, and from `last` after those."""
    folders = {"XDG_DATA_HOME": str(tmp_path), "SIGROKDECODE_DIR": str(tmp_path / "first")}
    command = [tool("sigrok-cli"), *map(str, arguments)]
    return subprocess.run(
        command, env=os.environ | folders, capture_output=True, text=True, check=False
    )


def last(tmp_path):
    return tmp_path / "libsigrokdecode" / "decoders"


def add_other(folder):
    (folder / "other").mkdir(parents=True)
    (folder / "other" / "__init__.py").write_text(OTHER)


@pytest.mark.parametrize("order", [BOTH, BOTH[::-1]], ids="+".join)
def test_both_are_listed_with_the_stock_decoders_between_them(order, tmp_path):
    interpreted_copy(tmp_path / "first", order[0])
    interpreted_copy(last(tmp_path), order[1])
    done = sigrok(tmp_path, "-L")
    assert set(BOTH) <= set(done.stdout.split())
    assert "canwire" not in done.stderr


@pytest.mark.parametrize("other", [[], ["other"]], ids=["alone", "after another"])
@pytest.mark.parametrize("order", [BOTH, BOTH[::-1]], ids="+".join)
def test_both_load_in_this_order_and_stack(order, other, tmp_path):
    """Each -P is loaded in its turn, by the function that the listing calls for each folder."""
    interpreted_copy(tmp_path / "first", *BOTH)
    add_other(tmp_path / "first")
    wanted = [word for name in (*other, *order) for word in ("-P", name)]
    done = sigrok(tmp_path, *wanted, "--show")
    ids = [line[4:] for line in done.stdout.splitlines() if line.startswith("ID: ")]
    assert (ids, done.stderr) == ([*other, *order], "")


def test_a_damaged_canopen_decoder_does_not_hide_the_other(tmp_path):
    (interpreted_copy(tmp_path / "first", BOTH[1]) / BOTH[1] / "network.py").write_text("def (")
    interpreted_copy(last(tmp_path), BOTH[0])
    assert set(BOTH) & set(sigrok(tmp_path, "-L").stdout.split()) == {"canwire_can"}


def test_the_package_that_is_made_anew_has_its_modules_as_python_3_4_needs(tmp_path):
    script = """
import sys, types
sys.modules["sigrokdecode"] = types.SimpleNamespace(Decoder=object)
import canwire_canopen
assert "canwire_can" not in sys.modules
import canwire_can
assert canwire_can.events.Frame is canwire_canopen.pd.Frame is canwire_can.pd.Frame
"""
    folder = interpreted_copy(tmp_path, *BOTH)
    subprocess.run([sys.executable, "-S", "-c", script], cwd=folder, check=True)
