"""The stacked decoder in the real sigrok-cli."""

import os
import re
import shutil
import subprocess

import pytest

import canwire
from tests.canopen.traffic import eds_file, frames_of, read, remap
from tests.decoders.canopen.test_sdo import BLOCK_DOWNLOAD
from tests.support import ROOT, run_canwire, tool

TRAFFIC = (
    "705#00"
    + read(5, 0x1000, 0, 402)
    + remap(5, 0x1A00, 0x60410010, 0x60640020)
    + " ".join(BLOCK_DOWNLOAD)
    + " 605#4000210000000000 585#8000210000000206 000#0105 080#01 185#3702B0040000 705#R 705#05"
    + " 651##151104011810 595##513104011810.0704.A4010000"
)

PLAIN_DECODER = """
import sigrokdecode as srd

class Decoder(srd.Decoder):
    api_version = 3
    id = name = longname = desc = license = "plain"
    inputs, outputs, tags = ["logic"], ["can"], []
    channels = ({"id": "can_rx", "name": "RX", "desc": "RX"},)

    def reset(self):
        pass

    def start(self):
        self.output = self.register(srd.OUTPUT_PYTHON)

    def decode(self):
        self.put(0, 1, self.output, ("standard", 0x705, "data", 1, [5]))
        self.put(2, 3, self.output, ("standard", 0x705, "remote", 1, []))
        while True:
            self.wait({0: "e"})
"""


def waveform(folder, traffic):
    lines = ["version = 1", 'samplerate = "20M"']
    for frame in frames_of(traffic):
        content = "remote = true" if frame.remote else f'data = "{frame.data.hex()}"'
        lines += ["[[frame]]", f"id = {frame.id}", f'format = "{frame.format}"', content]
        lines += ['gap = "50us"']
    (folder / "bus.toml").write_text("\n".join(lines))
    assert run_canwire("synth", folder / "bus.toml", "-o", folder / "bus.sr").returncode == 0
    return folder / "bus.sr"


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    return waveform(tmp_path_factory.mktemp("canopen"), TRAFFIC)


def annotations(path, row, options="", lower="canwire_can", folder=ROOT / "decoders"):
    stack = f"{lower}:can_rx=CAN_RX,canwire_canopen{options}"
    result = subprocess.run(
        [tool("sigrok-cli"), "-i", path, "-P", stack, "-A", f"canwire_canopen={row}"],
        env={**os.environ, "SIGROKDECODE_DIR": str(folder)},
        capture_output=True,
        encoding="utf-8",
        check=True,
    )
    assert not result.stderr
    return re.findall(r"(?m)^canwire_canopen-1: (.*)$", result.stdout)


def test_it_says_what_the_command_line_says(capture):
    events = list(canwire.read(capture))
    meanings = annotations(capture, "meanings")
    assert meanings == [event.meaning.text for event in events if event.type == "frame"]
    assert "node 5 TPDO1 Statusword=Operation enabled, Position=1200" in meanings
    (finding,) = (event for event in events if event.type == "finding")
    assert annotations(capture, "findings") == ["sdo-abort: " + finding.message]


def test_service_and_node(capture):
    assert annotations(capture, "services")[-7:] == [
        "NMT",
        "SYNC",
        "TPDO1",
        "Guard request",
        "Guard response",
        "USDO",
        "USDO",
    ]
    assert annotations(capture, "nodes")[-3:] == ["Node 5", "Node 21", "Node 21"]


def test_options(capture, tmp_path):
    eds = eds_file(tmp_path, ("6064", "Where", 4))
    meanings = annotations(capture, "meanings", f":eds=5={eds}:profile=5=406")
    assert "node 5 TPDO1 6041:00=567, Where=1200" in meanings


def test_a_bad_option_is_shown_and_decoding_goes_on(capture):
    remark, finding = annotations(capture, "findings", ":eds=5=absent.eds")
    assert remark.startswith("Options ignored: absent.eds: cannot open it")
    assert finding.startswith("sdo-abort")


def test_on_a_decoder_that_gives_plain_tuples(capture, tmp_path):
    """As sigrok's own `can` decoder does, in versions after libsigrokdecode 0.5.3."""
    for package in ("canwire_can", "canwire_canopen"):
        shutil.copytree(ROOT / "decoders" / package, tmp_path / package)
    (tmp_path / "plain").mkdir()
    (tmp_path / "plain" / "__init__.py").write_text(PLAIN_DECODER)
    meanings = annotations(capture, "meanings", lower="plain", folder=tmp_path)
    assert meanings == ["node 5 heartbeat operational", "node 5 guard request"]
