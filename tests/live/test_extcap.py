import signal
import subprocess
import sys

import pytest

from canwire.hosts import extcap
from canwire.hosts.installation import Installation
from canwire.live.dialogs import INTERFACES
from canwire.live.extcap import main
from tests.hosts.home import move_home
from tests.live.running import machine, packets, running, wait_for
from tests.support import ROOT, run_canwire, tool


@pytest.fixture
def tshark(monkeypatch, tmp_path):
    move_home(monkeypatch, tmp_path / "home")
    program = tool("tshark")
    Installation(extcap.EXTCAP, extcap.EXTCAP.folder()).install()

    def command(interface, **fields):
        prefix = f"extcap.{interface.replace('-', '_')}"
        choices = [word for key in fields for word in ("-o", f"{prefix}.{key}:{fields[key]}")]
        return [program, "-n", "-l", *choices, "-i", interface]

    return command


def comments(path):
    """Those of each packet, and the causes apart: a stream has them where they became known."""
    lines = packets(path, "frame.comment", "-E", "aggregator=|")
    texts = [list(filter(None, line.split("|"))) for line in lines]
    findings = [[text for text in own if not text.startswith("cause: ")] for own in texts]
    return findings, {text for own in texts for text in own if text.startswith("cause: ")}


def test_tshark_captures_the_annotated_frames_of_a_logic_analyzer(tshark, tmp_path):
    capture, captured = ROOT / "captures" / "faults.sr", tmp_path / "captured.pcapng"
    command = [*tshark("canwire-logic", driver=capture), "-w", captured]
    subprocess.run(command, capture_output=True, timeout=60, check=True)
    run_canwire("analyze", capture, "-o", tmp_path / "analyzed.pcapng")
    (findings, causes), analyzed = comments(captured), comments(tmp_path / "analyzed.pcapng")
    assert any(text.startswith("crc-error: ") for own in findings for text in own)
    assert (findings, causes) == analyzed


def test_an_adapter_streams_in_and_a_silent_bus_gets_a_note(tshark, adapter):
    more = "--device-option sleep_after_open=0 --heartbeat-period 100ms --heartbeat-timeout 1s"
    fields = {"adapter": "slcan", "port": adapter.port, "bitrate": "500k", "protocol": "canopen"}
    shown = ("-T", "fields", "-e", "can.id", "-e", "frame.comment", "-e", "_ws.col.Info")
    with running(*tshark("canwire-adapter", more=more, **fields), *shown) as run:
        adapter.wait_until_open()
        adapter.play((n / 10, 0x705, "05") for n in range(5))
        id, comment, info = run.wait_for("heartbeat-lost").split("\t")
        assert run.end(signal.SIGINT) == 0
    assert (id, comment[:22], "heartbeat-lost" in info) == ("", "heartbeat-lost: node 5", True)
    assert sum(line.startswith("1797\tcanopen: node 5 heartbeat") for line in run.output) == 5
    assert wait_for(lambda: adapter.commands()[-1] == "C")


def test_a_mistake_in_the_dialog_reaches_the_user(tshark, log):
    command = tshark("canwire-replay", file=log, more="--sync-period soon")
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    assert "canwire: --sync-period: 'soon' is not a duration" in done.stderr


@pytest.mark.parametrize("interface", INTERFACES)
def test_every_field_of_a_dialog_is_understood(interface, capsys):
    from canwire.live.extcap import _settings

    assert main(["--extcap-interface", interface, "--extcap-config"]) == 0
    lines = capsys.readouterr().out.splitlines()
    calls = [line.split("{call=")[1].split("}")[0] for line in lines if line.startswith("arg")]
    given = _settings([f"{call}=x" for call in calls if call != "--more"], "")
    assert sum(value in ("x", ["x"]) for value in given.values()) == len(calls) - 1


def test_a_capture_filter_is_refused_rather_than_ignored(log, tmp_path, capsys):
    call = ["--extcap-interface", "canwire-replay", "--extcap-capture-filter", "x"]
    assert main([*call, "--capture", "--fifo", str(tmp_path / "out"), "--file", str(log)]) == 2
    assert "takes no capture filter" in capsys.readouterr().err


def test_monitor_streams_into_a_named_pipe(log, tmp_path):
    subprocess.run(["mkfifo", tmp_path / "fifo"], check=True)
    with running(sys.executable, "-m", "canwire", "monitor", log, "-o", tmp_path / "fifo") as run:
        (tmp_path / "copy.pcapng").write_bytes((tmp_path / "fifo").read_bytes())
        assert run.end() == 0
    assert len(packets(tmp_path / "copy.pcapng")) == len(machine())


def test_the_folder_follows_wiresharks_version(monkeypatch, tmp_path):
    home = move_home(monkeypatch, tmp_path / "home")
    for version, folder in [((4, 0), ".config"), ((4, 2), ".local/lib")]:
        monkeypatch.setattr(extcap, "_version", lambda version=version: version)
        assert extcap.EXTCAP.folder() == home / folder / "wireshark" / "extcap"
