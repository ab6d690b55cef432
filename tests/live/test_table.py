import os
import re
from contextlib import suppress

from tests.live.running import as_log, monitoring


def last_screen(*arguments, lines=24):
    master, slave = os.openpty()
    size = {"TERM": "xterm", "COLUMNS": "100", "LINES": str(lines)}
    shown = b""
    with monitoring(*arguments, "--speed", "max", stdout=slave, env=os.environ | size) as run:
        os.close(slave)
        with suppress(OSError):
            while piece := os.read(master, 1 << 16):
                shown += piece
        assert run.end() == 0
    os.close(master)
    assert shown.rfind(b"\x1b[?25h") > shown.rfind(b"\x1b[?25l")  # the cursor is back
    return re.sub(r"\x1b\[[0-9;?]*\w|\r", "", shown.decode().rpartition("\x1b[2K")[2])


def test_nodes_states_load_and_findings(log):
    screen = last_screen(log, "--bitrate", "125k")
    assert re.search(r"can0: 125 kbit/s, 341 frames, 1\d\d a second, load [4-6]%", screen)
    assert re.search(r"^ +5 +operational .* 100 ms +181 ", screen, re.M)
    assert re.search(r"^ +6 +lost +2.1 s ago", screen, re.M)
    assert "heartbeat-lost: node 6" in screen


def test_a_lost_node_keeps_its_place_on_a_small_screen(tmp_path):
    beats = [(n / 10 + node / 1000, 0x700 + node, "05") for n in range(20) for node in range(1, 61)]
    path = tmp_path / "many.log"
    path.write_text(as_log(beat for beat in beats if beat[1] != 0x700 + 59 or beat[0] < 1))
    screen = last_screen(path, lines=16)
    assert re.search(r"^ +59 +lost", screen, re.M)
    assert re.search(r"and \d+ more", screen)
    assert len(screen.splitlines()) <= 16


def test_other_buses_list_identifiers_and_names_stay_text(tmp_path):
    path = tmp_path / "[red]\x1b[2J.log"
    path.write_text(as_log((n / 100, 0x123, "AABB") for n in range(50)).replace("can0", "[b]"))
    screen = last_screen(path)
    assert re.search(r"^0x123 +10 ms +2 +50", screen, re.M)
    assert "[b]: 50 frames" in screen
    assert "[red]\\x1b[2J.log" in screen
    assert "load needs --bitrate" in screen
