"""The real sigrok-cli lists both decoders, in whichever order it comes upon their folders."""

import os
import subprocess
import sys

import pytest

from tests.support import interpreted_copy, tool

BOTH = ("canwire_can", "canwire_canopen")
INSIDE = "libsigrokdecode/decoders"


def listing(first, second, *, after_others=False):
    """It searches SIGROKDECODE_DIR, the user's folder, its own decoders, and XDG_DATA_DIRS."""
    folders = {"SIGROKDECODE_DIR": str(first / INSIDE), "XDG_DATA_HOME": str(second)}
    if after_others:
        folders = {"XDG_DATA_HOME": str(first / "none"), "XDG_DATA_DIRS": f"{first}:{second}"}
    environment = {name: value for name, value in os.environ.items() if "SIGROK" not in name}
    command = [tool("sigrok-cli"), "-L"]
    done = subprocess.run(command, env=environment | folders, capture_output=True, check=True)
    return set(BOTH) & set(done.stdout.decode().split()), done.stderr.decode()


@pytest.mark.parametrize("after_others", [False, True], ids=["first of all", "after others"])
@pytest.mark.parametrize("order", [BOTH, BOTH[::-1]], ids="+".join)
def test_both_are_listed(order, after_others, tmp_path):
    for name in order:
        interpreted_copy(tmp_path / name / INSIDE, name)
    listed, said = listing(*(tmp_path / name for name in order), after_others=after_others)
    assert (listed, "canwire" in said) == (set(BOTH), False)


def test_a_damaged_canopen_decoder_does_not_hide_the_other(tmp_path):
    for name in BOTH:
        interpreted_copy(tmp_path / name / INSIDE, name)
    (tmp_path / BOTH[1] / INSIDE / BOTH[1] / "network.py").write_text("def (")
    assert listing(tmp_path / BOTH[1], tmp_path / BOTH[0])[0] == {"canwire_can"}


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
