"""The host lists both decoders, in whichever order it comes upon their folders."""

import os
import subprocess
from itertools import permutations

import pytest

from tests.support import interpreted_copy, tool


@pytest.mark.parametrize(("own", "extra"), list(permutations(["canwire_can", "canwire_canopen"])))
def test_both_are_listed(own, extra, tmp_path):
    interpreted_copy(tmp_path / "data" / "libsigrokdecode" / "decoders", own)
    folders = {
        "XDG_DATA_HOME": str(tmp_path / "data"),
        "SIGROKDECODE_DIR": str(interpreted_copy(tmp_path / "extra", extra)),
    }
    listed = subprocess.check_output([tool("sigrok-cli"), "-L"], env=os.environ | folders).split()
    assert {b"canwire_can", b"canwire_canopen"} <= set(listed)
