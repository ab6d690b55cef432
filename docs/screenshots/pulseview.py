"""Takes the PulseView pictures of the manual: python docs/screenshots/pulseview.py"""

import time
from pathlib import Path

from desktop import IMAGES, act, fresh_home, run, running, screen, shoot, window

from canwire.synth import synthesize
from canwire.synth.scenario import parse_scenario

WIDTH, HEIGHT = 1500, 520
# The toolbars and the empty space below the rows are left out.
SHOWN = f"{WIDTH - 18}x260+0+90"
# PulseView takes the decoder from a session file of the same name as the capture.
SESSION = r"""[General]
decode_signals=1
views=1

[decode_signal0]
name=CAN
enabled=true
decoders=1
decoder0\id=canwire_can
decoder0\visible=true
decoder0\options=0
channels=1
channel0\name=CAN RX
channel0\initial_pin_state=2
channel0\assigned_signal_name=CAN_RX
"""
PICTURES = {
    "pulseview-fd.png": {"id": 0x123, "format": "fd", "data": "CA FE 01 02"},
    "pulseview-stuff-error.png": {
        "id": 0x213,
        "data": "11 22 33",
        "fault": "stuff-error",
        "fault_bit": 31,
        "resend": False,
    },
    "pulseview-double-receive.png": {"id": 0x310, "data": "01", "fault": "double-receive"},
}


def take(home: Path, name: str, frame: dict[str, object]) -> None:
    capture = home / "capture.sr"
    frames = [{"id": 0x80}, frame] if frame.get("resend") is False else [frame]
    keys = {"samplerate": "40M", "data_bitrate": "1M", "frame": frames}
    synthesize(parse_scenario(keys), capture)
    capture.with_suffix(".pvs").write_text(SESSION)
    with running("pulseview", "-D", "-c", "-i", capture, "-s", capture.with_suffix(".pvs")):
        shown = window("PulseView", WIDTH, HEIGHT)
        time.sleep(2)
        act("mousemove", WIDTH // 2, HEIGHT - 60, "click", 1, "key", "f")
        act("mousedown", 1, "mousemove_relative", 0, 10, "mousemove_relative", 0, 14, "mouseup", 1)
        act("mousemove", WIDTH + 50, HEIGHT + 50)
        shoot(shown, name)
    run("mogrify", "-crop", SHOWN, "+repage", IMAGES / name)


if __name__ == "__main__":
    with fresh_home() as folder, screen(WIDTH + 100, HEIGHT + 100):
        for picture, sending in PICTURES.items():
            take(folder, picture, sending)
