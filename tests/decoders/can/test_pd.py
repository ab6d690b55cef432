"""The decoder in the real sigrok-cli, interpreted, from a folder that was merely copied."""

import os
import re
import subprocess
import textwrap
from itertools import pairwise

import pytest

import canwire
from canwire.output import write_events
from canwire_can.annotations import CLASSES, ROWS
from canwire_can.kinds import WIRE_KINDS
from tests.answers import CAPTURES, check_answer
from tests.support import ROOT, interpreted_copy, real, tool
from tests.waves import Wave, make_capture

FAULTS = ROOT / "captures" / "faults.sr"
CANFD = ROOT / "captures" / "canfd.sr"


@pytest.fixture(scope="module")
def decoders(tmp_path_factory):
    return interpreted_copy(tmp_path_factory.mktemp("decoders"), "canwire_can")


@pytest.fixture
def sigrok(decoders):
    def run(path, *arguments, options="", quiet=True):
        command = [tool("sigrok-cli"), "-i", path, "-P", f"canwire_can{options}", *arguments]
        environment = os.environ | {"SIGROKDECODE_DIR": str(decoders)}
        done = subprocess.run(command, env=environment, capture_output=True, check=False)
        assert not (quiet and done.stderr), done.stderr.decode()
        return done.stdout if quiet else done.stderr.decode()

    return run


@pytest.fixture
def annotations(sigrok):
    def run(path, shown, options=""):
        arguments = ("-A", f"canwire_can={shown}", "--protocol-decoder-samplenum")
        text = sigrok(path, *arguments, options=options).decode()
        lines = re.findall(r"(\d+)-(\d+) canwire_can-1: (.*)", text)
        return [(int(start), int(end), label) for start, end, label in lines]

    return run


def labels(found):
    return [label for _, _, label in found]


def packets(path):
    """What a pcapng holds, whatever its interface is called."""
    return [event.as_json() | {"bus": ""} for event in canwire.read(path, canopen=False)]


@pytest.mark.parametrize("name", CAPTURES)
def test_the_known_answer_and_the_same_pcapng_as_convert(name, sigrok, tmp_path):
    options = ":can_rx=CAN_RX" if "mcp2515" in name else ""
    (tmp_path / "a.pcapng").write_bytes(
        sigrok(real(name), "-B", "canwire_can=pcapng", options=options)
    )
    write_events(canwire.read(real(name)), tmp_path / "b.pcapng", print)
    check_answer(name, packets(tmp_path / "a.pcapng"))
    assert packets(tmp_path / "a.pcapng") == packets(tmp_path / "b.pcapng")


def test_sof_once_for_each_frame(annotations):
    frames = [event for event in canwire.read(FAULTS) if event.type == "frame"]
    assert [start for start, _, _ in annotations(FAULTS, "sof")] == [f.sample for f in frames]


def test_the_fields_of_an_fd_frame(annotations):
    assert labels(annotations(real("sigrok/can_fd_std_brs_8.sr"), "fields"))[:9] == [
        "Start of frame",
        "Identifier: 66 (0x42)",
        "Remote request substitution: 0",
        "Identifier extension bit: standard frame",
        "FD format bit: CAN FD or XL",
        "Reserved bit: 0",
        "Bit rate switch: switch",
        "Error state indicator: error-active",
        "Data length code: 8",
    ]
    assert len(annotations(real("sigrok/can_fd_std_brs_8.sr"), "fixed-stuff-bit")) == 6


@pytest.mark.parametrize("name", ["faults", "canfd", "canxl"])
@pytest.mark.parametrize("row", ["bits", "fields", "frames", "notes", "timing"])
def test_nothing_overlaps_within_a_row(annotations, name, row):
    found = sorted(annotations(FAULTS.with_stem(name), row, ":deviation=yes"))
    assert found and all(start < end for start, end, _ in found)
    assert all(before[1] <= after[0] for before, after in pairwise(found))


def test_each_kind_can_be_selected_and_sits_on_its_bit(annotations):
    assert {kind for kind, _ in WIRE_KINDS} <= {name for name, _ in CLASSES}
    for kind in ("stuff-error", "ack-error", "double-receive"):
        (finding,) = [e for e in canwire.read(FAULTS) if e.type == "finding" and e.kind == kind]
        wanted = (finding.sample, finding.sample + 64, f"{kind}: {finding.message}")
        assert annotations(FAULTS, kind) == [wanted]
    assert "CRC-15 sequence: received 0x646F, computed 0x647F" in labels(
        annotations(FAULTS, "fields")
    )


def test_ids_are_unique_across_classes_and_rows():
    names = [entry[0] for entry in CLASSES + ROWS]
    assert len(names) == len(set(names))


def test_payload_as_ascii(annotations):
    assert labels(annotations(CANFD, "frame", ":payload=hex+ascii"))[0] == (
        '0x123 FD BRS [8] 43 41 4E 20 46 44 21 00 "CAN FD!."'
    )


def test_the_stock_decoders_options(annotations):
    stock = ":can_rx=CAN_L:nominal_bitrate=1000000:fast_bitrate=2000000:sample_point=70"
    path = real("sigrok/can_fd_ext_brs_8.sr")
    assert labels(annotations(path, "full-id:warnings", stock)) == ["Full identifier: 66 (0x42)"]
    assert annotations(path, "frame", ":nominal_bitrate=500000") == []


def test_pulse_deviation(annotations, tmp_path):
    path = make_capture(tmp_path / "a.sr", {"id": 0x555}, asymmetry="100ns", samplerate="100M")
    assert set(labels(annotations(path, "timing", ":deviation=yes"))) == {
        "Dominant pulse: +100 ns (to within 10 ns)",
        "Recessive pulse: -100 ns (to within 10 ns)",
    }
    assert annotations(path, "timing") == []


def test_fd_light(annotations, tmp_path):
    command = {"id": 1, "format": "fd", "brs": False, "ack": False}
    path = make_capture(tmp_path / "a.sr", command, {"id": 2})
    (label,) = labels(annotations(path, "warnings", ":fd_light=yes"))
    assert label.startswith("fd-light-violation: frame 0x002")


def raw_capture(path, ticks, end):
    bounds = [0, *ticks, end]
    runs = (bytes([~n & 1]) * (bounds[n + 1] - bounds[n]) for n in range(len(bounds) - 1))
    path.write_bytes(b"".join(runs))
    return path


@pytest.mark.parametrize("keys", [{}, {"format": "fd"}, {"format": "fd", "random": 64}], ids=str)
def test_one_frame_that_ends_with_the_capture(sigrok, tmp_path, keys):
    ticks, _ = Wave.of({"id": 0x123, **keys}).ticks()
    path = raw_capture(tmp_path / "a.bin", ticks, ticks[-1] + 11 * 48)
    assert b"0x123" in sigrok(path, "-I", "binary:samplerate=24000000", "-A", "canwire_can=frame")


def test_a_bus_that_is_stuck_until_the_capture_ends(sigrok, tmp_path):
    ticks, end = Wave.of({"id": 0x123}).ticks()
    path = raw_capture(tmp_path / "a.bin", [*ticks, end], end + 400 * 48)
    shown = sigrok(path, "-I", "binary:samplerate=24000000", "-A", "canwire_can=stuck-dominant")
    assert b"more than 20 bits" in shown


def test_a_missing_sample_rate_and_a_bad_option(sigrok, tmp_path):
    path = raw_capture(tmp_path / "a.bin", [10], 100)
    assert "needs the sample rate" in sigrok(path, "-I", "binary", quiet=False)
    assert "in bit/s" in sigrok(CANFD, options=":nominal_bitrate=500", quiet=False)


def test_a_decoder_for_the_stock_tuple_stacks_on_ours(sigrok, decoders):
    (decoders / "echo").mkdir()
    (decoders / "echo" / "__init__.py").write_text(
        textwrap.dedent("""
            import sigrokdecode as srd
            class Decoder(srd.Decoder):
                api_version, id, name, longname, desc, license = 3, "echo", "e", "e", "e", "mit"
                inputs, outputs, tags, annotations = ["can"], [], ["Util"], (("text", "Text"),)
                def reset(self): pass
                def start(self): self.out = self.register(srd.OUTPUT_ANN)
                def decode(self, start, end, data):
                    frame_type, identifier, rtr_type, dlc, payload = data
                    kinds = [finding.kind for finding in data.findings]
                    text = "%r %s %r" % (data, data.frame.brs, kinds)
                    self.put(start, end, self.out, [0, [text]])
        """)
    )
    assert sigrok(FAULTS, "-A", "echo", options=",echo").decode().splitlines()[1] == (
        "echo-1: ('standard', 531, 'data', 2, [17, 34]) False ['stuff-error', 'error-frame']"
    )
    assert b"('standard', 801, None, 4, [222, 173, 190, 239]) False" in sigrok(
        CANFD, "-A", "echo", options=",echo"
    )
